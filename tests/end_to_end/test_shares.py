"""The rule on shares: no sum leaves a site from a point where a few rows are all of it."""

import json

import numpy as np
import pytest
from policy_sites import (
    LEVELS,
    MEMBERS,
    assert_refused,
    events,
    exits,
    kill_all_after,
    run_all,
    write_site,
    write_study,
)

GAMMA = 'loss = "gamma"\n'
METHODS = ["newton", "subgradient-averaging", "projected-subgradient", "proximal", "admm"]


def write_sites(lab, steering="", policy="", **changes):
    """Only cy has the constraint, and its own policy is off."""
    for name in MEMBERS[:2]:
        write_site(lab, name, policy, rows=200, **changes)
    keys = f"constraints = {json.dumps(steering.split(', '))}\n" if steering else ""
    write_site(lab, "cy", "min_level_rows = 1", rows=200, keys=keys, **changes)


def method(name, iterations=300):
    return f'[method]\nname = "{name}"\niterations = {iterations}\n'


@pytest.mark.parametrize("name", METHODS)
def test_a_private_constraint_cannot_steer_a_fit_to_one_row(lab, name):
    write_study(lab, "income ~ x", GAMMA + method(name))
    write_sites(lab, "x == 0.1")
    assert exits(run_all(lab)) == {0}
    for file in lab.folder.glob("*/result.json"):
        file.unlink()
    write_sites(lab, "x == -40")
    message = assert_refused(lab, run_all(lab, "--fresh"), "min_level_rows")
    assert "Separation or an outlier is the usual innocent cause" in message
    assert any(
        line["subject"] == "share" for site in MEMBERS for line in events(lab, site, "policy")
    )


@pytest.mark.parametrize(
    ("formula", "loss", "steering"),
    [
        ("income ~ x", "poisson", "x == 40"),
        ("I(y > 0) ~ x", "logistic", "x == 3000"),
        ("income ~ g*x", "gamma", "g[secret]:x == -40, x == 0"),
        ("income ~ g*x", "gamma", "g[secret]:x == 40, x == -40"),
    ],
)
def test_nor_with_another_loss_or_within_one_level(lab, formula, loss, steering):
    write_study(lab, formula, f'loss = "{loss}"\n{LEVELS}')
    write_sites(lab, steering, g=lambda i: "secret" if i % 3 else "common")
    assert_refused(lab, run_all(lab), "min_level_rows")


def test_a_run_that_resumes_is_judged_before_it_sends(lab):
    more = GAMMA + 'constraints = ["x == -12"]\n' + method("projected-subgradient", "1e9")
    write_study(lab, "income ~ x", more + "step = 1e-30\n")
    write_sites(lab, policy="min_level_rows = 1")
    kill_all_after(lab, 300)
    for name in MEMBERS:
        (lab.folder / name / "audit.jsonl").unlink()
    write_sites(lab, policy="min_level_rows = 11")
    assert_refused(lab, run_all(lab), "min_level_rows")
    sent = {first.get("content") for name in MEMBERS[:2] for first in events(lab, name, "first")}
    assert sent == {None, "set_up"}


def test_fit_says_that_agents_would_refuse(lab):
    study = write_study(lab, "income ~ x", GAMMA + 'constraints = ["x == -12"]')
    write_sites(lab)
    run = lab.run("fit", study, *(f"{name}.toml" for name in MEMBERS))
    assert run.returncode == 0
    assert "would refuse this: min_level_rows" in run.err


@pytest.mark.parametrize(
    ("formula", "changes"),
    [
        ("I(x > 0.3) ~ x", {}),
        ("I(x + y > 0.3) ~ x + y + age", {}),
        ("r ~ x + h", {"r": lambda i: int(i % 4 < 2 and i % 3 == 0)}),
    ],
)
def test_plain_separation_still_has_no_answer(lab, formula, changes):
    write_study(lab, formula, f'loss = "logistic"\n{LEVELS}')
    for name in MEMBERS:
        write_site(lab, name, rows=200, **changes)
    services = run_all(lab)
    assert exits(services) == {3}
    for name in MEMBERS:
        assert "separation" in services[name].err
        result = json.loads((lab.folder / name / "result.json").read_text())
        assert result["status"] == "separated"
        assert not result.get("coefficients")


def quantile(tau, smoothing='"auto"'):
    return f'loss = "quantile"\nquantile = {tau}\nsmoothing = {smoothing}\n'


@pytest.mark.parametrize(
    ("formula", "more"),
    [
        ("income ~ 1", quantile(0.999)),
        ("income ~ 1", quantile(0.001)),
        ("income ~ 1", quantile(0.999, 0.5)),
        ("income ~ 1", quantile(0.5, 1e-4)),
        ("income ~ x + age + w + y", quantile(0.5, 1e-5)),
        ("income ~ I(id < 15)", quantile(0.98)),
        ("income ~ 1", quantile(0.5) + 'constraints = ["intercept >= 60"]'),
        ("income ~ 1", quantile(0.5) + 'constraints = ["intercept >= 60"]\n' + method("admm")),
        ("income ~ 1", quantile(0.999) + method("subgradient-averaging")),
    ],
)
def test_too_few_rows_under_the_kernel_are_refused(lab, formula, more):
    write_study(lab, formula, more)
    write_sites(lab)
    assert_refused(lab, run_all(lab), "kink-rows")
    write_sites(lab, policy='allow = ["kink-rows"]')
    assert exits(run_all(lab, "--fresh")) == {0}


@pytest.mark.parametrize("more", [quantile(0.9), quantile(0.5, 0.2) + method("proximal", 120)])
def test_the_kernel_is_counted_over_all_sites_and_changes_no_bit(lab, more):
    study = write_study(lab, "income ~ x + g", LEVELS + more)
    sizes = zip(MEMBERS, (12, 300, 200), strict=True)
    sites = [write_site(lab, name, rows=rows) for name, rows in sizes]
    assert exits(run_all(lab)) == {0}
    served = json.loads((lab.folder / "ann/result.json").read_text())
    assert served == json.loads(lab.run("fit", study, *sites, "--json").out)
    assert np.isfinite(served["objective"])
