"""Standard errors, tests and measures of fit, against their definitions in SciPy and against R."""

import json

import numpy as np
import pytest
from pooled import Loss, Rows, column, fit, sigmoid, toml
from scipy import optimize, stats

FAMILIES = ["squared", "logistic", "poisson", "gamma"]


def log_likelihood(name, y, mean, w, dispersion=1.0):
    if name == "squared":
        return stats.norm.logpdf(y, mean, np.sqrt(dispersion / w)).sum()
    if name == "gamma":
        return w @ stats.gamma.logpdf(y, 1 / dispersion, scale=mean * dispersion)
    return w @ (stats.poisson if name == "poisson" else stats.bernoulli).logpmf(y, mean)


@pytest.mark.parametrize("offset", [False, True])
@pytest.mark.parametrize("name", FAMILIES)
def test_a_generalised_linear_model_is_summarised_as_by_glm(lab, name, offset):
    rows = Rows(20, Loss(name), count=80)
    rows.w = np.ceil(2 * rows.w)
    study = rows.model().replace("x4", "offset(x4)" if offset else "x4")
    result = fit(lab, study, rows.write(lab, 3))
    a, shift = (rows.a[:, :4], rows.a[:, 4]) if offset else (rows.a, np.zeros(80))
    y, w, beta, degrees = rows.y, rows.w, column(result), 80 - a.shape[1]
    link = {"squared": lambda eta: eta, "logistic": sigmoid}.get(name, np.exp)
    mean = link(a @ beta + shift)

    def deviance(mean):
        return 2 * (log_likelihood(name, y, y, w) - log_likelihood(name, y, mean, w))

    null = optimize.minimize_scalar(lambda b: deviance(link(b + shift)), (-0.1, 0.1))
    assert result["deviance"] == pytest.approx(deviance(mean), rel=1e-10)
    assert result["null_deviance"] == pytest.approx(null.fun, rel=1e-10)

    scaled = name in ("squared", "gamma")
    likeliest = deviance(mean) / (80 if name == "squared" else w.sum())
    aic = 2 * (len(beta) + scaled) - 2 * log_likelihood(name, y, mean, w, likeliest)
    assert result["aic"] == pytest.approx(aic, rel=1e-10)

    variance = {"logistic": mean * (1 - mean), "poisson": mean, "gamma": mean**2}.get(name, 1)
    dispersion = w @ ((y - mean) ** 2 / variance) / degrees if scaled else 1
    information = a.T * (w * (1 if scaled else variance)) @ a
    errors = np.sqrt(dispersion * np.diag(np.linalg.inv(information)))
    reference = stats.t(degrees) if scaled else stats.norm
    assert column(result, "std_error") == pytest.approx(errors, rel=1e-9)
    assert column(result, "p_value") == pytest.approx(
        2 * reference.sf(abs(beta / errors)), rel=1e-7, abs=0
    )


@pytest.mark.parametrize(
    "loss",
    [*map(Loss, FAMILIES[:3]), Loss("huber", width=1), Loss("quantile", 0.7, 0.3)],
    ids=lambda loss: loss.name,
)
def test_robust_errors_are_the_sandwich(lab, loss):
    rows = Rows(21, loss)
    study = rows.model() if loss.width else rows.model(errors="robust")
    result = fit(lab, study, rows.write(lab, 3))
    assert column(result, "std_error") == pytest.approx(rows.sandwich(column(result)), rel=1e-9)


@pytest.mark.parametrize(
    ("loss", "settings", "constraint", "reason"),
    [
        ("squared", {"lambda": 0.01}, "x1 <= 99", "penalty"),
        ("poisson", {}, "x1 >= 1", "binds"),
        ("absolute", {}, "x1 <= 99", "smoothing"),
    ],
)
def test_errors_that_would_mislead_are_left_out(lab, loss, settings, constraint, reason):
    rows = Rows(22, Loss(loss))
    result = fit(lab, rows.model(**settings), rows.write(lab, 2, [[], [constraint]]))
    assert reason in result["no_inference"]
    assert all(row.get("std_error") is None for row in result["coefficients"])


def test_a_slack_constraint_changes_nothing(lab):
    rows = Rows(23, Loss("logistic"))
    free = fit(lab, rows.model(), rows.write(lab, 2))
    bound = column(free)[1] + 1e-3
    slack = fit(lab, rows.model(), rows.write(lab, 2, [[f"x1 <= {bound}", "norm(x1, x2) <= 9"]]))
    for field in ("estimate", "std_error"):
        assert column(slack, field) == pytest.approx(column(free, field), abs=1e-9)


def test_a_site_alone_learns_which_of_its_constraints_bind(lab):
    rows = Rows(24, Loss("squared"))
    sites = rows.write(lab, 2, [["x1 >= 7.25", "x2 <= 99"]])
    for site in sites:
        lab.write(site, (lab.folder / site).read_text() + "[policy]\nmin_members = 2\n")
    study = lab.write_study(rows.model(), ["s0", "s1"])
    runs = [lab.start("agent", study, site, "--out", site[:2]) for site in sites]
    runs.append(lab.start("coordinator", study))
    assert [run.finish().returncode for run in runs] == [0, 0, 0]
    own = json.loads((lab.folder / "s0/site.json").read_text())["sites"][0]
    assert (own["binding"], own["not_binding"], own["rows"]) == (["x1 >= 7.25"], ["x2 <= 99"], 300)
    assert not any(">= 7.25" in file.read_text() for file in (lab.folder / "s1").glob("*.json"))


def test_a_polynomial_too_ill_conditioned_to_fit_is_refused_and_one_that_is_not_is_right(lab):
    x = np.arange(40, 81)
    for degree, status in [(4, 0), (12, 3)]:
        powers = np.vander(x.astype(float), degree + 1, increasing=True)
        lines = [f"{sum(int(v) ** k for k in range(5))},{v}" for v in x]
        sites = [lab.write(f"s{i}.csv", "\n".join(["y,x", *lines[i::2]])) for i in range(2)]
        formula = "y ~ x + " + " + ".join(f"I(x^{k})" for k in range(2, degree + 1))
        result = fit(lab, "[model]\n" + toml(formula=formula), sites, status=status)
        if status == 0:
            assert column(result) == pytest.approx(np.ones(powers.shape[1]), rel=1e-5)
