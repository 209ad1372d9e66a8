"""Errors, warnings, temporary files, interruption, and finding the program."""

import os
import shutil
import signal
import stat
import subprocess
import sys
from pathlib import Path

import cofit
import numpy as np
import pytest
from services import TIMEOUT

PROGRAM = os.environ["COFIT"]


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)
    return path


def test_an_error_names_the_site_and_the_row(sites):
    sites["east"]["g"] = "two\nlines"
    sites["east"].loc[17, "x"] = np.inf
    with pytest.raises(cofit.InputError, match='^site "east", row 17: column "x"') as caught:
        cofit.fit("y ~ x + is.na(g)", {"east": sites["east"]})
    assert caught.value.status == 2


@pytest.mark.parametrize(
    ("formula", "keys", "message"),
    [
        ("y ~ helth", {}, '^site "west": there is no column "helth". Did you mean "health"'),
        ("y ~ x", {"lamda": 1}, '^the study: unknown key "lamda"'),
        ("y ~ (x", {}, "^the study"),
        ("y ~ x", {"levels": ["a"]}, "^the study.*levels"),
    ],
)
def test_no_error_shows_a_temporary_path(sites, scratch, formula, keys, message):
    with pytest.raises(cofit.InputError, match=message) as caught:
        cofit.fit(formula, sites, **keys)
    assert str(scratch) not in str(caught.value)
    assert "/proc" not in str(caught.value)


def test_bad_sites_are_refused(sites):
    west = sites["west"]
    for given, message in [
        ([], "no site"),
        (["a/w.csv", "b/w.csv"], 'two sites are called "w"'),
        (["absent.csv"], "absent.csv: cannot open"),
        (["absent.parquet"], "absent.parquet: .*no such file"),
        ({"a/b": west}, "cannot be a name"),
        ({"west": west, "empty": west[:0]}, 'site "empty"'),
        ([west.rename(columns={"visits": "x"})], 'two columns are called "x"'),
    ]:
        with pytest.raises(cofit.InputError, match=message):
            cofit.fit("y ~ x", given)
    for given in [west, "west.csv", [west.x]]:
        with pytest.raises(TypeError, match="must be a"):
            cofit.fit("y ~ x", given)


def test_collinear_terms_are_an_error_or_a_warning(sites):
    with pytest.raises(cofit.NoAnswerError, match=r"I\(2 \* x\)") as caught:
        cofit.fit("y ~ x + I(2 * x)", sites)
    assert caught.value.study.result["status"] == "collinear"
    with pytest.warns(cofit.CofitWarning, match=r"I\(2 \* x\)") as seen:
        fit = cofit.fit("y ~ x + I(2 * x)", sites, aliased="drop")
    assert {warning.filename for warning in seen} == {__file__}
    assert [str(warning.message) for warning in seen] == fit.study.warnings


def test_a_sites_warning_is_given_whatever_the_log_level(sites, monkeypatch):
    monkeypatch.setenv("COFIT_LOG", "error")
    sites["east"]["x"] *= 100
    with pytest.warns(cofit.CofitWarning) as seen:
        cofit.fit("y ~ x", sites)
    assert any(str(warning.message).startswith("at east, ") for warning in seen)


def test_a_killed_program_is_an_error(sites, tmp_path, monkeypatch):
    monkeypatch.setenv("COFIT", str(script(tmp_path / "dies", "#!/bin/sh\nkill -KILL $$\n")))
    with pytest.raises(cofit.CofitError, match="signal 9") as caught:
        cofit.fit("y ~ x", sites)
    assert caught.type is cofit.CofitError


def test_rows_are_in_no_folder_and_an_interrupt_ends_the_program(tmp_path, scratch):
    pipe = tmp_path / "slow.csv"
    os.mkfifo(pipe)
    code = f"""
import os, signal, cofit, pandas
signal.signal(signal.SIGINT, signal.default_int_handler)
os.umask(0)
cofit.fit("y ~ x", [pandas.DataFrame({{"x": [918273], "y": [1]}}), {str(pipe)!r}])
"""
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE) as python:
        # A pipe opens only once the program is at its other end.
        signal.signal(signal.SIGALRM, lambda *_: pytest.fail("the pipe was never read"))
        signal.alarm(TIMEOUT)
        with open(pipe, "w"):
            signal.alarm(0)
            child = Path(f"/proc/{python.pid}/task/{python.pid}/children").read_text().strip()
            (folder,) = scratch.iterdir()
            assert stat.S_IMODE(folder.stat().st_mode) == 0o700
            assert not any(b"918273" in f.read_bytes() for f in folder.rglob("*") if f.is_file())
            files = [link for link in Path(f"/proc/{child}/fd").iterdir() if link.is_file()]
            holders = [link.stat() for link in files if b"918273" in link.read_bytes()]
            assert {(stat.S_IMODE(s.st_mode), s.st_nlink) for s in holders} == {(0o600, 0)}

            python.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in python.communicate(timeout=TIMEOUT)[1]
            assert not Path(f"/proc/{child}").exists()


def command(*arguments, **environment):
    inherited = {key: value for key, value in os.environ.items() if key != "COFIT"}
    return subprocess.run(
        [sys.executable, "-m", "cofit", *arguments],
        env={**inherited, **{key: str(value) for key, value in environment.items()}},
        capture_output=True,
        text=True,
        timeout=TIMEOUT,
    )


def test_the_command_is_the_program():
    assert command("--version", COFIT=PROGRAM).stdout.startswith("cofit ")
    run = command("fit", COFIT=PROGRAM, PYTHONPROFILEIMPORTTIME=1)
    assert run.returncode == 2
    assert "cofit._locate" in run.stderr
    assert "pandas" not in run.stderr


def test_the_order_in_which_the_program_is_looked_for(tmp_path):
    def saying(path):
        return script(tmp_path / path, f"#!/bin/sh\necho {path}\n")

    shutil.copytree(Path(cofit.__file__).parent, tmp_path / "lib/cofit")
    launcher = f"#!{sys.executable}\nfrom cofit.__main__ import main\nmain()\n"
    script(tmp_path / "venv/cofit", launcher)
    places = {"PYTHONPATH": tmp_path / "lib", "PATH": f"{tmp_path}/venv:{tmp_path}/bin"}
    assert "neither in this package nor on PATH" in command(**places).stderr
    script(tmp_path / "bin/cofit", f"#!/bin/sh\nexec {tmp_path}/venv/cofit\n")
    assert "only starts Python again" in command(**places).stderr
    for path in ["bin/cofit", "lib/cofit/_program/bin/cofit"]:
        saying(path)
        assert command(**places).stdout == f"{path}\n"
    assert command(**places, COFIT=saying("named")).stdout == "named\n"
    assert "which is no program" in command(**places, COFIT=tmp_path / "absent").stderr
