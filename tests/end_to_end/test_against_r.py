"""The models of examples/colon, against what R gives for the pooled rows (make_r_answers.R)."""

import json
from pathlib import Path

import numpy as np
import pytest
from pooled import column, fit, toml

HERE = Path(__file__).parent
COLON = HERE.parents[1] / "examples/colon"
TABLES = sorted(COLON.glob("*.csv"))
ANSWERS = json.loads((HERE / "r_answers.json").read_text())


def study_of(name):
    return "[model]\n" + toml(**ANSWERS[name]["keys"], **{"levels.arm": ["Obs", "Lev", "Lev+5FU"]})


def field(result, path):
    for step in path.split("/"):
        result = result[int(step) if step.isdigit() else step]
    return result


@pytest.mark.parametrize("name", ANSWERS)
def test_a_model_has_the_numbers_of_r(lab, name):
    want, result = ANSWERS[name], fit(lab, study_of(name), TABLES)
    np.testing.assert_allclose(column(result), want["estimates"], rtol=1e-5, atol=1e-8)
    for path, value in want["fields"].items():
        assert field(result, path) == pytest.approx(value, rel=2e-6), path
    if not want["covariance"]:
        return
    covariance = np.reshape(want["covariance"], (len(want["estimates"]), -1))
    errors = np.sqrt(np.diag(covariance))
    assert abs((result["covariance"] - covariance) / np.outer(errors, errors)).max() < 1e-6
    np.testing.assert_allclose(column(result, "std_error"), errors, rtol=1e-6)
    assert result["rounds"] <= (30 if "theta" in result else 20)


@pytest.mark.parametrize(
    "name", ["late entry efron", "weibull", "negative-binomial", "aliased", "cross-validation"]
)
def test_processes_give_the_same_bits(lab, name):
    alone, served = (fit(lab, study_of(name), TABLES, *flags) for flags in ([], ["--processes"]))
    assert served == alone
