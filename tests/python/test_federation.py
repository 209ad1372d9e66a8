"""An analyst in Python, and a standing federation of real processes."""

import os
import signal
import subprocess
import sys

import cofit
import federation
import numpy as np
import pandas as pd
import pytest
from policy_sites import MEMBERS
from reference import assert_estimates, design, least_squares
from services import TIMEOUT, Lab

ASKS_STEWARDS = {"model": {"formula": "y ~ x", "subset": "id > 30"}}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("federation"))
    try:
        yield federation.Federation(lab).start()
    finally:
        lab.close()


@pytest.fixture
def ana(running, monkeypatch):
    with monkeypatch.context() as patch:
        patch.chdir(running.lab.folder)
        return cofit.Federation("federation.toml", key="ana.key")


@pytest.fixture
def rows(running):
    return pd.concat([pd.read_csv(running.lab.folder / f"{name}.csv") for name in MEMBERS])


def test_a_fit_is_that_of_the_pooled_rows(ana, rows):
    fit = ana.fit("y ~ x + g", levels={"g": ["secret", "common"]})
    x = design(rows.x, rows.g == "common")
    beta = least_squares(x, rows.y)
    assert_estimates(fit, beta)
    variance = np.sum((rows.y - x @ beta) ** 2) / (len(rows) - 3)
    np.testing.assert_allclose(fit.vcov, variance * np.linalg.inv(x.T @ x), rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(fit.predict(rows).prediction, x @ beta, atol=1e-8)
    assert "g[common]" in fit.summary()
    assert "g[common]" in fit.study.report
    assert fit.study.sites.empty


def test_a_study_file_of_several_analyses(ana, rows, tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(
        '[[analysis]]\nname = "small"\nformula = "y ~ x"\n'
        '[[analysis]]\nname = "large"\nformula = "y ~ x + age"\n'
    )
    study = ana.run(path)
    assert_estimates(study["small"], least_squares(design(rows.x), rows.y))
    assert_estimates(study["large"], least_squares(design(rows.x, rows.age), rows.y))


def test_a_study_is_fetched_once_the_stewards_agree(ana, running, rows):
    study_id = ana.submit(ASKS_STEWARDS)
    assert ana.state(study_id) == "waiting"
    running.approve(study_id)
    kept = rows[rows.id > 30]
    assert_estimates(ana.fetch(study_id).model(), least_squares(design(kept.x), kept.y))
    assert ana.state(study_id) == "ended"


def test_a_rejection_gives_the_stewards_reason(ana, running):
    study_id = ana.submit(ASKS_STEWARDS)
    running.reaches("bob", study_id, "waiting")
    assert running.lab.run("reject", "bob", study_id, "--why", "no consent").returncode == 0
    with pytest.raises(cofit.RefusedError, match="no consent"):
        ana.fetch(study_id)


def test_waiting_shows_the_id_and_an_interrupt_leaves_the_study(ana, running):
    code = f"""
import signal, cofit
signal.signal(signal.SIGINT, signal.default_int_handler)
cofit.Federation("federation.toml", key="ana.key").run({ASKS_STEWARDS!r})
"""
    with subprocess.Popen(
        [sys.executable, "-c", code], cwd=running.lab.folder, stderr=subprocess.PIPE, text=True
    ) as python:
        line = python.stderr.readline()
        os.kill(python.pid, signal.SIGINT)
        assert "KeyboardInterrupt" in python.communicate(timeout=TIMEOUT)[1]
    assert "waiting for" in line
    assert ana.state(line.split()[1].rstrip(":")) == "waiting"
