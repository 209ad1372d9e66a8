"""Follows the guides as a reader would, and checks the links of all Markdown files.

A guide is run in one shell, from a folder that has a copy of `examples`:

- An `sh` block is run, and must succeed.
- In a `console` block, each line after `$ ` is run, and must print the lines below it. `...` stands
  for any text. The command must fail if what it prints starts with `cofit: `, and else succeed.
- A block after "Save this as `FILE`:" or "Add this to `FILE`:" is written to that file.
- "In `FILE`, replace `OLD` with `NEW`" is done.
"""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
from pathlib import Path
from urllib.parse import unquote

import pytest
from services import COFIT, ROOT, TIMEOUT

# Each guide, and a file that following it must leave.
GUIDES = {
    "tutorial": "tutorial/results/public.html",
    "studies": "results/public.html",
    "federation": "regions/results/public.html",
    "keys": "single/west/result.json",
    "results": "results/report.html",
    "paper": "paper/example1.svg",
    "tables": "west.toml",
    "constraints": "west.toml",
    **dict.fromkeys(["commands", "files", "formulas", "methods", "models", "newton"]),
}
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
REPLACE = re.compile(r"In `([^`]+)`, replace `([^`]+)` with `([^`]+)`")
WRITE = re.compile(r"(Save this as|Add this to) `([^`]+)`:$")
PRELUDE = r"""set -e
trap 'echo "failed: $BASH_COMMAND" >&2' ERR
replace() { local text; text=$(<"$1"); [[ $text == *"$2"* ]]; echo "${text/"$2"/"$3"}" >"$1"; }
"""


def as_script(guide, outputs):
    """The guide as a script, and each console command with its shown output and its real one."""
    lines, shown, end = [PRELUDE], [], 0
    for block in BLOCK.finditer(guide):
        prose, end = " ".join(guide[end : block.start()].split()), block.end()
        language, body = block.groups()
        lines += [shlex.join(["replace", *edit]) for edit in REPLACE.findall(prose)]
        if write := WRITE.search(prose):
            arrow = ">" if write[1].startswith("Save") else ">>"
            lines.append(f"printf %s {shlex.quote(body)} {arrow} {shlex.quote(write[2])}")
        elif language == "sh":
            lines.append(body)
        elif language == "console":
            for step in re.split(r"^\$ ", body, flags=re.MULTILINE)[1:]:
                command, _, text = step.partition("\n")
                output = outputs / str(len(shown))
                shown.append((command, text, output))
                line = f"{{ {command}; }} > {shlex.quote(str(output))}"
                fails = text.startswith("cofit: ")
                lines.append(f"if {line} 2>&1; then false; fi" if fails else line)
    return "\n".join(lines), shown


def matches(shown, printed):
    parts = re.split(r"^\.\.\.\n| ?\.\.\. ?", shown, flags=re.MULTILINE)
    return re.fullmatch(".*".join(map(re.escape, parts)), printed, re.DOTALL) is not None


def with_free_ports(text, lab):
    return re.sub(r"127\.0\.0\.1:74\d\d", lambda found: lab.address(found[0]), text)


def follow(guide, lab):
    shutil.copytree(ROOT / "examples", lab.folder / "examples")
    for file in lab.folder.glob("examples/*/*.toml"):
        file.write_text(with_free_ports(file.read_text(), lab))
    own = lab.folder / ".test"
    own.mkdir()
    (own / "cofit").symlink_to(Path(COFIT).resolve())
    script, shown = as_script(with_free_ports(guide, lab), own)
    with open(own / "log", "w") as log:
        shell = subprocess.Popen(
            ["bash", "-c", script],
            cwd=lab.folder,
            env=os.environ | {"PATH": f"{own}:{os.environ['PATH']}", "LC_ALL": "C.UTF-8"},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        with contextlib.suppress(subprocess.TimeoutExpired):
            shell.wait(TIMEOUT)
    finally:
        # The group also has the services that the guide left running.
        with contextlib.suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    assert shell.wait() == 0, (own / "log").read_text()[-4000:]
    for command, text, output in shown:
        assert matches(text, output.read_text()), f"{command} printed:\n{output.read_text()}"


@pytest.mark.parametrize("name", GUIDES)
def test_a_guide_does_what_it_says(name, lab, no_proxies):
    guide = (ROOT / f"docs/{name}.md").read_text()
    assert re.search(r"^```(sh|console)$", guide, re.MULTILINE)
    follow(guide, lab)
    assert not GUIDES[name] or (lab.folder / GUIDES[name]).is_file()


@pytest.mark.parametrize(
    "guide",
    [
        "```sh\ncofit no-such-command\ntrue\n```",
        "```console\n$ echo 1.5\n1.4...\n```",
        "```console\n$ echo cofit: fine\ncofit: fine\n```",
        "Save this as `a`:\n```\nb\n```\nIn `a`, replace `c` with `d`.\n```sh\ntrue\n```",
    ],
)
def test_a_wrong_guide_is_noticed(guide, lab):
    with pytest.raises(AssertionError):
        follow(guide, lab)


def test_every_command_and_flag_is_in_the_manual(lab):
    page = (ROOT / "docs/commands.md").read_text()
    commands = re.findall(r"^  (\w+) ", lab.run("--help").out, re.MULTILINE)
    assert "fit" in commands
    for command in commands:
        flags = re.findall(r"^  (--[\w-]+)", lab.run(command, "--help").out, re.MULTILINE)
        for word in {command, *flags} - {"--help"}:
            assert re.search(rf"`{word}[` ]", page), f"{command}: {word}"


def markdown_files():
    for folder, below, names in os.walk(ROOT):
        below[:] = [name for name in below if name != "build" and not name.startswith(".")]
        yield from (Path(folder, name) for name in names if name.endswith(".md"))


def anchors(file):
    """Those that GitHub gives the headings."""
    found = set()
    for heading in re.findall(r"^#+ (.*)", BLOCK.sub("", file.read_text()), re.MULTILINE):
        words = re.sub(r"\]\(.*?\)", "", heading).lower()
        anchor = plain = re.sub(r"[^\w -]", "", words).replace(" ", "-")
        repeats = 0
        while anchor in found:
            repeats += 1
            anchor = f"{plain}-{repeats}"
        found.add(anchor)
    return found


def relative_links(file):
    prose = re.sub(r"(`+).+?\1", "", BLOCK.sub("", file.read_text()))
    links = re.findall(r'(?:\]\(|^\[[^]]+\]: |\b(?:src|href)=")([^\s)"]+)', prose, re.MULTILINE)
    return [unquote(link) for link in links if not re.match(r"\w+:", link)]


def test_every_relative_link_leads_somewhere():
    links = [(file, link) for file in markdown_files() for link in relative_links(file)]
    assert (ROOT / "README.md", "docs/tutorial.md") in links
    broken = []
    for file, link in links:
        path, _, anchor = link.partition("#")
        target = file.parent / path if path else file
        if not target.exists() or (
            anchor and target.suffix == ".md" and anchor not in anchors(target)
        ):
            broken.append(f"{file.relative_to(ROOT)}: {link}")
    assert not broken, "\n".join(broken)
