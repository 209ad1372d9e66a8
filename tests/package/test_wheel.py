"""The Python package as pip installs it, in a new environment outside the checkout."""

import json
import os
import shutil
import sys
import time

import pytest
from installations import BUILT, ROOT, STUDY, run

FIT = """
import cofit, pandas, tomllib
with open("study.toml", "rb") as file:
    formula = tomllib.load(file)["model"]["formula"]
sites = {name: pandas.read_csv(f"{name}.csv") for name in ["midwest", "northeast", "other", "west"]}
fit = cofit.fit(formula, sites, loss="poisson")
print(fit.coefficients.set_index("term").estimate["hospital"])
"""
# Neither $COFIT nor PATH can lead to another program than the wheel's.
ALONE = {"PATH": "/nowhere"}


def pip_install(environment, *words, **options):
    """The environment's folder of commands. It has no pip of its own, which saves seconds."""
    run(sys.executable, "-m", "venv", "--without-pip", environment)
    pip = [sys.executable, "-m", "pip", "--python", environment / "bin/python"]
    run(*pip, "install", *words, cwd=environment, **options)
    return environment / "bin"


@pytest.fixture(scope="module")
def wheel(packages):
    (file,) = packages.glob("cofit-*.whl")
    return file


@pytest.fixture(scope="module")
def commands(wheel, tmp_path_factory):
    return pip_install(tmp_path_factory.mktemp("new environment"), "--no-compile", wheel)


@pytest.fixture
def example(tmp_path):
    return shutil.copytree(ROOT / "examples/doctor-visits", tmp_path / "example")


def test_python_fits_the_example_within_a_minute(commands, example):
    start = time.monotonic()
    estimate = float(run(commands / "python", "-c", FIT, cwd=example, env=ALONE))
    assert time.monotonic() - start < 60
    assert estimate == pytest.approx(0.165493, abs=1e-6)  # As in the README.


def test_the_command_comes_with_it(commands, example, expected):
    result = run(commands / "cofit", *STUDY.split(), "--processes", cwd=example, env=ALONE)
    assert json.loads(result)["coefficients"] == expected


def test_it_has_the_programs_version_its_types_and_the_libraries_terms(wheel, commands):
    version = run(commands / "cofit", "--version", env=ALONE).split()[1]
    assert wheel.name == f"cofit-{version}-py3-none-manylinux_2_17_{os.uname().machine}.whl"
    (package,) = commands.parent.glob("lib/*/site-packages/cofit")
    assert (package / "py.typed").is_file()
    assert (package / "_program/share/doc/cofit/libraries/libc6.copyright").is_file()


def test_pip_installs_from_a_git_url(origin, example, expected, tmp_path):
    # The test of a clone covers the compiling.
    ready = os.environ | {"COFIT": str(BUILT / "cofit")}
    commands = pip_install(tmp_path / "environment", "--no-deps", f"git+{origin}", env=ready)
    (program,) = commands.parent.glob("lib/*/site-packages/cofit/_program/bin/cofit")
    assert json.loads(run(program, *STUDY.split(), cwd=example))["coefficients"] == expected
