"""The build compiles many sources as one. None may be left out, or take another's function."""

import re
from pathlib import PurePath

from services import ROOT
from test_layers import includes, read_tree

FUNCTION = re.compile(r"^[\w\[][^\n(=;{]*?[ &*]([A-Z]\w+)\(", re.MULTILINE)
# Of the comment after a namespace's closing brace, read_tree leaves two spaces.
PRIVATE = re.compile(r"^namespace \{$.*?^\}  $", re.MULTILINE | re.DOTALL)


def test_every_folder_of_tests_is_built():
    listed = set(re.findall(r"[\w/]+", (ROOT / "tests/CMakeLists.txt").read_text()))
    for path in read_tree(ROOT / "tests"):
        assert path.endswith(".h") or listed & set(map(str, PurePath(path).parents)), path


def shared_names(tree, sources):
    """A private function hides a public one of its name from all later sources, and overloads
    another private one. The compiler would not object, if the arguments happened to fit."""
    edges, reached = set(includes(tree)), set(sources)
    while more := {target for path, target in edges if path in reached} - reached:
        reached |= more
    owners, private = {}, set()
    for path in sorted(reached):
        code = tree[path]
        space = tuple(re.findall(r"^namespace (\S+) \{", code, re.MULTILINE))
        if path in sources:
            code = "\n".join(PRIVATE.findall(code))
        for name in set(FUNCTION.findall(code)):
            owners.setdefault((space, name), []).append(path)
            private |= {(space, name)} if path in sources else set()
    return {key[1]: owners[key] for key in private if len(owners[key]) > 1}


def test_a_private_function_has_a_name_of_its_own_in_its_part():
    tree = read_tree(ROOT)
    parts = re.findall(
        r"^cofit_part\([^)]*FOLDERS([^)]*)", (ROOT / "CMakeLists.txt").read_text(), re.M
    )
    assert parts
    for folders in parts:
        sources = {
            p for p in tree if p.endswith(".cc") and str(PurePath(p).parent) in folders.split()
        }
        assert shared_names(tree, sources) == {}


def test_a_shared_name_is_found():
    private = "namespace {\nbool Fits(long n) { return true; }\n}  \n"
    tree = {
        "a.cc": private,
        "b.cc": '#include "b.h"',
        "b.h": "bool Fits(double x);",
        "c.cc": private,
    }
    assert shared_names(tree, {"a.cc"}) == {}
    assert shared_names(tree, {"a.cc", "b.cc"}) == {"Fits": ["a.cc", "b.h"]}
    assert shared_names(tree, {"a.cc", "c.cc"}) == {"Fits": ["a.cc", "c.cc"]}
