"""Folders depend one way, only a family knows which it is, and only `cli` knows exit statuses."""

import graphlib
import posixpath
import re

import pytest
from services import ROOT

TOP_FOLDERS = ["common", "agent", "coordinator", "relay", "cli"]
AGENT_FOLDERS = """linalg family study table formula design sets network model method report solve
    privacy analysis plan service federation console check predict""".split()
# What each part may include, beside itself. Users compile against the two folders of headers alone.
MAY_INCLUDE = {
    "agent/include": [],
    "cli/include": ["agent/include"],
    "common": [],
    "agent": ["common", "agent/include"],
    "coordinator": ["common"],
    "relay": ["common"],
    "cli": ["common", "agent", "coordinator", "relay", "agent/include", "cli/include"],
}
STRING = r'"(?:\\.|[^"\\\n])*"'


def without_comments(text):
    tokens = rf"({STRING}|'(?:\\.|[^'\\\n])')|//[^\n]*|/\*.*?\*/"
    return re.sub(tokens, lambda found: found[1] or "", text, flags=re.DOTALL)


def read_tree(root):
    files = (file for top in TOP_FOLDERS for file in sorted((root / top).rglob("*")))
    return {
        str(file.relative_to(root)): without_comments(file.read_text())
        for file in files
        if file.suffix in (".cc", ".h")
    }


def includes(tree):
    """Each pair of a file and a file of the tree that it includes, however that is spelt."""
    for path, code in tree.items():
        for name in re.findall(r'^\s*#\s*include\s*["<](.+?)[">]', code, re.MULTILINE):
            roots = [posixpath.dirname(path), "", "agent/include", "cli/include"]
            places = (posixpath.normpath(posixpath.join(root, name)) for root in roots)
            if target := next((place for place in places if place in tree), None):
                yield path, target


def part(path):
    return next(name for name in MAY_INCLUDE if path.startswith(name + "/"))


def wrong_way_between_parts(tree):
    return [
        f"{path} includes {target}"
        for path, target in includes(tree)
        if part(target) not in [part(path), *MAY_INCLUDE[part(path)]]
    ]


def wrong_way_in_the_agent(tree):
    rank = {path: path.split("/")[1] for path in tree if part(path) == "agent"}
    strays = [f"{path} is in no listed folder" for path in rank if rank[path] not in AGENT_FOLDERS]
    return strays or [
        f"{path} includes {target}"
        for path, target in includes(tree)
        if path in rank and target in rank
        if AGENT_FOLDERS.index(rank[target]) > AGENT_FOLDERS.index(rank[path])
    ]


def machines_use_the_network(tree):
    machines = (
        "common/protocol/",
        "agent/network/protocol/",
        "coordinator/machine",
        "relay/router",
    )
    return [
        f"{path} includes {target}"
        for path, target in includes(tree)
        if path.startswith(machines) and target.startswith(("common/rpc/", "agent/network/grpc/"))
    ]


def cycle_of_folders(tree):
    order = graphlib.TopologicalSorter()
    for pair in includes(tree):
        folder, needed = map(posixpath.dirname, pair)
        if folder != needed:
            order.add(folder, needed)
    try:
        order.prepare()
    except graphlib.CycleError as error:
        return [" <- ".join(error.args[1])]
    return []


def matches(tree, pattern, outside):
    return [
        f"{path}: {found[0]}"
        for path, code in tree.items()
        if not path.startswith(outside)
        for found in re.finditer(pattern, code)
    ]


def loss_names(tree):
    """As the families give them: in `kName`, first in a LossType, or as another's variant."""
    links = "agent/family/link.h"
    family = "\n".join(c for p, c in tree.items() if p.startswith("agent/family/") and p != links)
    starts = [
        r"kName\[\] =",
        r"LossType \w+\(\) \{\s*return \{\s*(?:\.name =)?",
        r"QuasiType<\w+>\(",
        r"type\.name =",
    ]
    return re.findall(rf'(?:{"|".join(starts)})\s*"([\w-]+)"', family)


def asks_which_family(tree):
    """To choose a loss by name is allowed, and so is to print the name."""
    literal = '"(?:' + "|".join(loss_names(tree)) + ')"'
    held = r"(?:\.|->)(?:loss|traits\(\)\.title)\b(?![.(-])|LossTypeOf\([^()]*\)\.name"
    questions = [
        rf"[=!]=\s*{literal}|{literal}\s*[=!]=",
        rf"\b(?:starts_with|ends_with|compare|contains|count|find)\([^;]*?{literal}\)",
        rf"(?:{held})\s*[=!]=(?!\s*nullptr)|[=!]=\s*[\w.]*(?:{held})",
        r"\.loss\.(?:starts_with|ends_with|compare|find)\(",
        r"dynamic_(?:pointer_)?cast<[^>]*(?:Loss|Glm|Likelihood)|typeid\([^)]*[lL]oss",
    ]
    return matches(tree, "|".join(questions), outside="agent/family/")


def knows_exit_statuses(tree):
    """Other code may hand on a status that `cli` gave it, but not work one out, or exit."""
    signs = [
        r"(?<![\w.>])(?:exit|_exit|_Exit|quick_exit|ExitStatus)\s*\(",
        r"\bEXIT_(?:SUCCESS|FAILURE)\b|\bint main\(",
        r"\bexit_(?:status|code)\s*(?:[=!]?=|[<>]=?)\s*\d",
        r"\bcase ErrorKind::\w+:\s*return \d",
    ]
    bare = {path: re.sub(STRING, '""', code) for path, code in tree.items()}
    return matches(bare, "|".join(signs), outside="cli/")


RULES = [
    wrong_way_between_parts,
    wrong_way_in_the_agent,
    machines_use_the_network,
    asks_which_family,
    knows_exit_statuses,
]


@pytest.fixture(scope="module")
def product():
    return read_tree(ROOT)


@pytest.mark.parametrize("rule", RULES)
def test_the_product_keeps_the_rule(product, rule):
    assert rule(product) == []


@pytest.mark.parametrize("top", ["common", "agent", "coordinator", "relay", "cli"])
def test_sub_folders_form_no_cycle(product, top):
    assert cycle_of_folders({p: code for p, code in product.items() if p.startswith(top)}) == []


def test_the_rule_on_families_knows_every_loss_that_the_program_offers(lab, product):
    refusal = lab.run("fit", "--formula", "y ~ x", "--loss", "?", lab.write("s.csv", "y,x\n")).err
    offered = set(re.findall(r"[\w-]+", refusal.split("The choices are:")[1])) - {"and"}
    assert set(loss_names(product)) == offered


SOUND_TREE = {
    "common/error.h": '// Never exit(2) here.\nauto text = "no exit(2)";',
    "common/rpc/socket.h": "",
    "agent/include/cofit/problem.h": "#include <vector>",
    "agent/family/poisson.cc": 'char kName[] = "poisson"; bool own = name == "poisson";',
    "agent/model/objective.h": '#include "common/error.h"\n#include "cofit/problem.h"',
    "agent/model/setup/moments.h": '#include "agent/model/objective.h"',
    "agent/solve/solve.h": '#include "agent/model/objective.h"\nPrint(model.loss); host.Exit(why);',
    "coordinator/machine.h": '#include "common/error.h"',
    "cli/include/cofit/program.h": '#include "cofit/problem.h"',
    "cli/fit.h": '#include "agent/solve/solve.h"\nmodel.loss = "poisson"; std::exit(2);',
}


def made_up(folder, files):
    for path, text in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text)
    return read_tree(folder)


@pytest.mark.parametrize(
    ("rule", "path", "line"),
    [
        (wrong_way_between_parts, "common/new.cc", '#include "agent/solve/solve.h"'),
        (wrong_way_between_parts, "agent/solve/new.cc", '#include "coordinator/machine.h"'),
        (wrong_way_between_parts, "agent/solve/new.cc", "#include <cofit/program.h>"),
        (wrong_way_between_parts, "coordinator/new.cc", '#include "agent/model/objective.h"'),
        (wrong_way_between_parts, "coordinator/new.cc", '#include "../cli/fit.h"'),
        (wrong_way_between_parts, "agent/include/cofit/new.h", '#include "common/error.h"'),
        (wrong_way_in_the_agent, "agent/family/new.cc", '#include "agent/model/setup/moments.h"'),
        (wrong_way_in_the_agent, "agent/unlisted/new.cc", ""),
        (machines_use_the_network, "relay/router.cc", '#include "common/rpc/socket.h"'),
        (cycle_of_folders, "agent/model/new.cc", '#include "setup/moments.h"'),
        (asks_which_family, "agent/model/new.cc", 'if (name == "poisson") {}'),
        (asks_which_family, "agent/model/new.cc", 'if (names.contains("poisson")) {}'),
        (asks_which_family, "agent/model/new.cc", "if (study.model.loss != kCounts) {}"),
        (asks_which_family, "cli/new.cc", "if (loss.traits().title == kCounts) {}"),
        (asks_which_family, "cli/new.cc", "dynamic_cast<const HuberLoss*>(&loss);"),
        (knows_exit_statuses, "common/new.cc", "std::_Exit(4);"),
        (knows_exit_statuses, "agent/solve/new.cc", "Note(ExitStatus(ending));"),
        (knows_exit_statuses, "agent/solve/new.cc", "if (exit_status == 3) {}"),
        (knows_exit_statuses, "coordinator/new.cc", "case ErrorKind::kRefused: return 4;"),
    ],
)
def test_one_line_breaks_the_rule_in_a_made_up_tree(tmp_path, rule, path, line):
    assert rule(made_up(tmp_path, SOUND_TREE)) == []
    (breach,) = rule(made_up(tmp_path, {path: line}))
    assert posixpath.dirname(path) in breach
