"""Each kind of analysis, against the same computation on the pooled rows."""

import numpy as np
import pytest
from pooled import column, fit, sigmoid, toml
from scipy import stats
from studies import ARMS, DATA, Trial, analyses, run

SEEDS = range(4)


def logistic(a, y):
    beta = np.zeros(a.shape[1])
    for _ in range(30):
        p = sigmoid(a @ beta)
        beta += np.linalg.solve(a.T * (p * (1 - p)) @ a, a.T @ (y - p))
    return beta


@pytest.mark.parametrize("rows", [90, 900])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_description_is_that_of_the_pooled_rows(lab, seed, rows):
    trial, numbers = Trial(seed, rows), ["x", "age", "cost", "lab_value", "ill"]
    study = DATA + analyses(t={"describe": [*numbers, "smoker"], "by": "arm"})
    groups = run(lab, study, trial.write(lab))["analyses"]["t"]["groups"]
    assert [group["name"] for group in groups] == ["all", *ARMS]
    for group in groups:
        inside = (trial["arm"] == group["name"]) | (group["name"] == "all")
        *described, smoker = group["columns"]
        assert group["rows"] == inside.sum()
        counts = {label: np.sum(trial["smoker"][inside] == label) for label in ("no", "yes", "")}
        assert smoker == {"name": "smoker", "missing": counts.pop(""), "counts": counts}
        for name, got in zip(numbers, described, strict=True):
            values = trial[name][inside & ~np.isnan(trial[name])]
            assert set(got) == {"name", "missing", "mean", "sd", "quartiles"}
            assert got["missing"] == inside.sum() - len(values)
            assert [got["mean"], got["sd"]] == pytest.approx([values.mean(), values.std(ddof=1)])
            errors = got["quartiles"] - np.quantile(values, [0.25, 0.5, 0.75])
            assert abs(errors).max() <= got["sd"] / 20, name


def test_a_site_may_lack_a_described_column_in_every_row(lab):
    trial = Trial()
    trial["lab_value"][trial["member"] == 1] = np.nan
    result = run(lab, analyses(t={"describe": ["lab_value"]}), trial.write(lab))
    (got,) = result["analyses"]["t"]["groups"][0]["columns"]
    assert got["mean"] == pytest.approx(np.nanmean(trial["lab_value"]))


@pytest.mark.parametrize("seed", SEEDS)
def test_curves_are_kaplan_and_meiers_on_the_grid(lab, seed):
    trial, times = Trial(seed), [2, 4.5, 8, 15]
    study = DATA + analyses(k={"curves": "Surv(time, event) ~ smoker", "times": times})
    got = run(lab, study, trial.write(lab))["analyses"]["k"]
    place = np.searchsorted(times, trial["time"])
    for group in got["groups"]:
        own = trial["smoker"] == group["name"]
        n = np.array([np.sum(own & (place >= k)) for k in range(4)])
        d = np.array([np.sum(own & (place == k) & (trial["event"] == 1)) for k in range(4)])
        survival = np.cumprod(1 - d / n)
        assert (group["at_risk"], group["events"]) == (list(n), list(d))
        assert group["survival"] == pytest.approx(survival)
        assert group["std_error"] == pytest.approx(survival * np.sqrt(np.cumsum(d / n / (n - d))))
    excess = variance = 0
    known, yes = trial["smoker"] != "", trial["smoker"] == "yes"
    for member, time in set(zip(trial["member"], trial["time"], strict=True)):
        risk = known & (trial["member"] == member) & (trial["time"] >= time)
        fails = risk & (trial["time"] == time) & (trial["event"] == 1)
        if (n := risk.sum()) > 1:
            d, share = fails.sum(), yes[risk].mean()
            excess += (fails & yes).sum() - d * share
            variance += d * (n - d) / (n - 1) * share * (1 - share)
    assert got["log_rank"]["statistic"] == pytest.approx(excess**2 / variance)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_validation_is_that_of_the_out_of_fold_predictions(lab, seed):
    trial = Trial(seed)
    study = analyses(
        ill={"formula": "ill ~ x + lab_value", "loss": "logistic"},
        y={"formula": "y ~ x + lab_value"},
        of_ill={"validate": "ill", "folds": "fold"},
        of_y={"validate": "y", "folds": "fold"},
    )
    found = run(lab, study, trial.write(lab))["analyses"]
    used = ~np.isnan(trial["lab_value"])
    x, value, ill, y, fold = (trial[name][used] for name in ("x", "lab_value", "ill", "y", "fold"))
    a, scores, means = np.column_stack([np.ones_like(x), x, value]), 0 * x, 0 * x
    for out in (fold == k for k in range(1, 5)):
        scores[out] = a[out] @ logistic(a[~out], ill[~out])
        means[out] = a[out] @ np.linalg.lstsq(a[~out], y[~out], rcond=None)[0]
    got = found["of_ill"]
    assert got["auc"] == pytest.approx((scores[ill == 1, None] > scores[ill == 0]).mean(), abs=1e-3)
    assert got["brier"] == pytest.approx(np.mean((ill - sigmoid(scores)) ** 2))
    slope = logistic(np.column_stack([a[:, 0], scores]), ill)[1]
    assert got["calibration_slope"] == pytest.approx(slope)
    bins = np.array([list(each.values()) for each in got["calibration"]])
    assert (len(bins), bins[:, 0].sum()) == (10, used.sum())
    assert bins[:, 0] @ bins[:, 1:] == pytest.approx([sigmoid(scores).sum(), ill.sum()], rel=2e-3)
    assert found["of_y"]["rmse"] == pytest.approx(np.sqrt(np.mean((y - means) ** 2)))
    assert found["of_y"]["r_squared"] == pytest.approx(1 - np.mean((y - means) ** 2) / y.var())


def test_a_comparison_is_on_the_rows_that_both_models_have(lab):
    trial = Trial()
    study = DATA + analyses(
        small={"formula": "y ~ x"},
        large={"formula": "y ~ poly(x, 2) + arm + lab_value"},
        f={"compare": ["large", "small"]},
        fewer={"formula": "ill ~ 1", "loss": "logistic"},
        more={"formula": "ill ~ x", "loss": "logistic"},
        ratio={"compare": ["fewer", "more"]},
    )
    result = run(lab, study, trial.write(lab))
    found, used = result["analyses"], ~np.isnan(trial["lab_value"])
    assert result["rows"] == found["small"]["rows"] == used.sum()
    assert result["rows_incomplete"] == 600 - used.sum()
    x, arm, ill = trial["x"], trial["arm"], trial["ill"][used]
    a = np.column_stack([1 + 0 * x, x, x * x, arm == "b", arm == "c", trial["lab_value"]])[used]
    few, many = (np.linalg.lstsq(a[:, :k], trial["y"][used], rcond=None)[1][0] for k in (2, 6))
    f = (few - many) / 4 / (many / (len(a) - 6))
    assert (found["f"]["statistic"], found["f"]["df"]) == (pytest.approx(f), 4)
    assert found["f"]["p_value"] == pytest.approx(stats.f.sf(f, 4, len(a) - 6))
    null, full = (sigmoid(a[:, :k] @ logistic(a[:, :k], ill)) for k in (1, 2))
    gain = 2 * (stats.bernoulli.logpmf(ill, full) - stats.bernoulli.logpmf(ill, null)).sum()
    assert found["ratio"]["statistic"] == pytest.approx(gain)


@pytest.mark.parametrize(
    ("small", "large", "words"),
    [
        ({}, {"formula": "y ~ x + lab_value"}, "different rows"),
        ({}, {"subset": "age > 50"}, "different rows"),
        ({}, {"formula": "y ~ age + cost"}, "not nested"),
        ({"formula": "y ~ member"}, {}, "not nested"),
        ({"formula": "y ~ x + offset(cost)"}, {}, "not nested"),
        ({}, {"formula": "cost ~ x + age"}, "responses"),
        ({}, {"weights": "fold"}, "weights"),
        ({"formula": "ill ~ x", "loss": "poisson"}, {"formula": "ill ~ x + age"}, "losses differ"),
        (
            {"formula": "Surv(time, event) ~ x", "loss": "weibull"},
            {"formula": "Surv(time, event) ~ x + age + cost", "loss": "exponential"},
            "a free scale",
        ),
        ({}, {"lambda": 0.1}, "no penalty"),
        ({}, {"errors": "robust"}, "term_tests"),
    ],
)
def test_models_that_cannot_be_compared_are_an_error(lab, small, large, words):
    study = '[data]\nrows = "each"\n' + analyses(
        one={"formula": "y ~ x"} | small,
        two={"formula": "y ~ x + age"} | large,
        test={"compare": ["one", "two"]},
    )
    done = lab.run("fit", lab.write("study.toml", study), *Trial().write(lab))
    assert done.returncode == 2
    assert '"one" and "two"' in done.err
    assert words in done.err


def test_a_model_is_as_small_as_it_is_without_its_aliased_terms(lab):
    study = analyses(
        plain={"formula": "y ~ x"},
        padded={"formula": "y ~ x + I(2 * x) + I(3 * x)", "aliased": "drop"},
        large={"formula": "y ~ x + age"},
        a={"compare": ["plain", "large"]},
        b={"compare": ["padded", "large"]},
        c={"compare": ["large", "padded"]},
    )
    found = run(lab, study, Trial().write(lab))["analyses"]
    assert [found[k]["statistic"] for k in "bc"] == pytest.approx([found["a"]["statistic"]] * 2)


def test_a_time_that_rounding_puts_just_past_the_grid_is_on_it(lab):
    trial, times = Trial(), [0.3, 0.6, 1.2, 5]
    study = analyses(
        exact={"curves": "Surv(round(time * 10) / 10, event) ~ 1", "times": times},
        computed={"curves": "Surv((age + time) - age, event) ~ 1", "times": times},
    )
    found = run(lab, study, trial.write(lab))["analyses"]
    assert found["computed"]["groups"] == found["exact"]["groups"]


def test_a_description_of_no_rows_has_no_answer(lab):
    study = analyses(t={"describe": ["x"], "subset": "age > 500"})
    assert run(lab, study, Trial().write(lab), status=3)["analyses"]["t"]["status"] == "no_estimate"


def test_each_model_is_as_it_would_be_alone_and_they_share_their_rounds(lab):
    sites = Trial().write(lab)
    models = {
        f"{loss}{k}": {"formula": f"{response} ~ {terms}", "loss": loss}
        for loss, response in {"logistic": "ill", "poisson": "ill", "gamma": "cost"}.items()
        for k, terms in enumerate(["x", "x + arm", "age * arm", "x + lab_value"])
    }
    result = run(lab, DATA + 'rows = "each"\n' + analyses(**models), sites)
    alone = {
        name: fit(lab, DATA + "[model]\n" + toml(**keys), sites) for name, keys in models.items()
    }
    for name, own in alone.items():
        for key in ("rows", "aic", "covariance", "term_tests"):
            assert result["analyses"][name][key] == own[key]
    assert result["rounds"] <= 1.5 * max(own["rounds"] for own in alone.values())


def test_a_subgroups_missing_values_do_not_thin_the_other_analyses(lab):
    trial = Trial()
    trial["lab_value"][trial["arm"] == "a"] = np.nan
    study = analyses(
        all={"formula": "y ~ x"}, some={"formula": "y ~ lab_value", "subset": "arm != 'a'"}
    )
    rows = np.sum((trial["arm"] == "a") | ~np.isnan(trial["lab_value"]))
    assert run(lab, study, trial.write(lab))["analyses"]["all"]["rows"] == rows


@pytest.mark.parametrize("method", ["newton", "admm"])
def test_a_sites_constraint_holds_in_each_model_that_has_its_terms(lab, method):
    sites = Trial().write(lab)
    sites[1] = lab.write("s1.toml", toml(data="s1.csv", constraints=["x <= 0.5"]))
    study = analyses(held={"formula": "y ~ x"}, free={"formula": "y ~ age"})
    found = run(lab, study + f"[method]\nname = '{method}'\n", sites)["analyses"]
    assert column(found["held"])[1] == pytest.approx(0.5)
    assert ("covariance" in found["free"]) == (method == "newton")
    lab.write("s1.toml", toml(data="s1.csv", constraints=["xx <= 0.5"]))
    assert "no model of the study" in lab.run("fit", "study.toml", *sites).err
