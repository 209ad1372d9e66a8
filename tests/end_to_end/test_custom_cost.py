"""The depot example: a cost and a set given in code."""

import json
from pathlib import Path

import numpy as np
import pytest
import services
from pooled import column
from scipy.optimize import minimize

FOLDER = services.ROOT / "examples/depot"
SITES = sorted(FOLDER.glob("*.shops"))


@pytest.fixture(autouse=True)
def run_the_example(monkeypatch):
    monkeypatch.setattr(services, "COFIT", str(Path(services.COFIT).with_name("depot")))


def test_it_finds_the_optimum_with_the_same_bits_over_grpc(lab):
    shops = [np.loadtxt(site) for site in SITES]
    discs = [{"type": "ineq", "fun": lambda x, s=s: 6 - np.linalg.norm(x - s[0])} for s in shops]
    best = minimize(
        lambda x: np.linalg.norm(np.vstack(shops) - x, axis=1).sum(), [4, 2], constraints=discs
    )
    assert np.linalg.norm(best.x) == pytest.approx(6, abs=1e-5)
    arguments = ["fit", FOLDER / "study.toml", *SITES, "--json"]
    result = json.loads(lab.run(*arguments).out)
    assert column(result) == pytest.approx(best.x, abs=0.05)
    assert result["violation"] == pytest.approx(np.linalg.norm(column(result)) - 6)
    assert json.loads(lab.run(*arguments, "--processes").out) == result


@pytest.mark.parametrize(
    ("site", "method", "message"),
    [
        ("empty.shops", "dual-averaging", "empty.shops: no shop was read"),
        (SITES[0], "admm", "LocalStep"),
        (SITES[0], "newton", "newton"),
        ("bounded.toml", "dual-averaging", "constraints"),
    ],
)
def test_what_it_cannot_do_is_bad_input(lab, site, method, message):
    lab.write("empty.shops", "")
    lab.write("bounded.toml", f'data = "{SITES[0]}"\nconstraints = ["a <= 1"]')
    study = lab.write("study.toml", '[model]\nvariables = ["a", "b"]')
    done = lab.run("fit", study, site, "--method", method)
    assert done.returncode == 2 and message in done.err
