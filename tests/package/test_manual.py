"""The manual page in man, and completion at the prompt of real shells."""

import os
import pty
import re
import select
import subprocess

import pytest
from installations import BUILT, run

COFIT = BUILT / "cofit"
# Each starts a shell in which `cofit` only echoes its arguments.
SHELLS = {
    "bash": (["bash", "--norc"], 'source ../_cofit; cofit() { echo "<<" "$@" ">>"; }'),
    "zsh": (
        ["zsh", "-f"],
        'fpath=($PWD/.. $fpath); autoload compinit; compinit -uD; cofit() { echo "<<" "$@" ">>" }',
    ),
    "fish": (
        ["fish", "--no-config"],
        'source ../_cofit; function cofit; echo "<<" $argv ">>"; end',
    ),
}
# What is typed before the tab key, and the line that results.
COMPLETIONS = {
    "coo": "coordinator",
    "--ver": "--version",
    "help pre": "help predict",
    "fit --pro": "fit --processes",
    "fit --loss po": "fit --loss poisson",
    "fit --loss=hu": "fit --loss=huber",
    "fit study.toml --method adm": "fit study.toml --method admm",
    "fit --topology st": "fit --topology star",
    "fit --loss gamma st": "fit --loss gamma study.toml",
    "fit --out re": "fit --out results",
    "fit --iterations st": "fit --iterations st",
    "fit --addr": "fit --addr",
    "agent --log-level wa": "agent --log-level warning",
    "deploy --image x ku": "deploy --image x kubernetes",
    "deploy compose st": "deploy compose study.toml",
    "keygen st": "keygen st",
}


def type_into(shell, folder, lines):
    """What the stand-in for cofit echoes for each line."""
    words, start_up = SHELLS[shell]
    environment = {"PATH": os.environ["PATH"], "HOME": str(folder.parent), "TERM": "xterm"}
    keyboard, terminal = pty.openpty()
    streams = {"stdin": terminal, "stdout": terminal, "stderr": terminal}
    process = subprocess.Popen(["setsid", "--ctty", *words], cwd=folder, env=environment, **streams)
    try:
        echoes = []
        for line in [f"{start_up}; cofit ready", *lines]:
            os.write(keyboard, f"{line}\n".encode())
            screen = b""
            while not (echo := re.search(rb"<< (.*) >>", screen)):
                assert select.select([keyboard], [], [], 120)[0], screen
                screen += os.read(keyboard, 4096)
            echoes.append(echo[1].decode().rstrip("/"))
        return echoes[1:]
    finally:
        process.kill()
        process.wait()
        os.close(keyboard)
        os.close(terminal)


@pytest.mark.parametrize("shell", SHELLS)
def test_the_tab_key_completes(shell, tmp_path):
    (tmp_path / "_cofit").write_text(run(COFIT, "--generate", shell))
    (tmp_path / "work/results").mkdir(parents=True)
    for name in ["study.toml", "readings.csv"]:
        (tmp_path / "work" / name).touch()
    lines = type_into(shell, tmp_path / "work", [f"cofit {typed}\t" for typed in COMPLETIONS])
    assert dict(zip(COMPLETIONS, lines, strict=True)) == COMPLETIONS


@pytest.mark.parametrize("flag", ["--loss", "--method", "--topology"])
def test_the_choices_offered_are_those_accepted(flag):
    words = [COFIT, "fit", "--formula", "y ~ x", flag, "?", "absent.csv"]
    error = subprocess.run(words, capture_output=True, text=True).stderr
    accepted = re.search(r"The choices are: (.*)\.", error)[1].split(", ")
    script = f"""source <("$0" --generate bash)
    COMP_WORDS=(cofit fit {flag} '') COMP_CWORD=3; _cofit cofit ''; echo "${{COMPREPLY[@]}}" """
    assert run("bash", "-c", script, COFIT).split() == accepted


def test_the_page_has_what_the_help_has_and_no_warning():
    shown = subprocess.run(
        ["man", "--warnings=w", "--local-file", "-"],
        input=run(COFIT, "--generate", "man"),
        capture_output=True,
        text=True,
        env=os.environ | {"MANWIDTH": "200", "LC_ALL": "C"},
    )
    assert (shown.returncode, shown.stderr) == (0, "")
    page = " ".join(shown.stdout.split())
    commands = re.findall(r"^  (\w+) ", run(COFIT, "--help"), re.MULTILINE)
    assert "fit" in commands
    for command in commands:
        text = run(COFIT, command, "--help").removeprefix("usage:").replace("[options]", "")
        for line in text.splitlines():
            assert " ".join(line.split()) in page


@pytest.mark.parametrize("words", [[], ["csh"], ["man", "bash"]])
def test_generate_says_what_it_can_make(words):
    done = subprocess.run([COFIT, "--generate", *words], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "") and "man, bash, zsh or fish" in done.stderr
