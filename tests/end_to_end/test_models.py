"""Survival, counts, and ordered and several classes, against their likelihoods in SciPy."""

import csv

import numpy as np
import pytest
from likelihoods import CLASSES, Model, Table, curvature, slope
from pooled import column, fit, toml
from scipy import optimize, stats

LIFETIMES = ["weibull", "exponential", "lognormal", "loglogistic"]
ORDINALS = [f"ordinal {link}" for link in ("logit", "probit", "cloglog", "loglog")]
JOINT = [*LIFETIMES, *ORDINALS, "multinomial", "cox efron", "cox breslow"]
KINDS = ["weibull", "ordinal logit", "multinomial", "cox efron", "negative-binomial"]


def failure(lab, study, sites, status):
    done = lab.run("fit", lab.write("study.toml", study), *sites)
    assert done.returncode == status, done.err
    assert status == 2 or "std. error" not in done.out
    return done.err


@pytest.mark.parametrize("name", JOINT)
def test_newton_finds_the_maximum_and_its_covariance(lab, name):
    table, model = Table(), Model(name)
    result = fit(lab, model.study(weights="w"), table.write(lab))
    p = model.parameters(result)

    def log_likelihood(p):
        return model.log_likelihood(table, p, table["w"])

    assert result["log_likelihood"] == pytest.approx(log_likelihood(p), rel=1e-11)
    assert result["aic"] == pytest.approx(2 * len(p) - 2 * log_likelihood(p))
    assert abs(slope(log_likelihood, p)).max() < 1e-6
    covariance = np.linalg.inv(-curvature(log_likelihood, p))
    np.testing.assert_allclose(result["covariance"], covariance, rtol=1e-4, atol=1e-7)
    assert result["rounds"] <= 20


@pytest.mark.parametrize("name", ["weibull", "ordinal probit", "multinomial"])
def test_clustered_errors_are_the_sandwich_of_each_sites_wards(lab, name):
    table, model = Table(1), Model(name)
    result = fit(lab, model.study(weights="w", cluster="ward"), table.write(lab))
    p = model.parameters(result)
    scores = slope(lambda q: table["w"] * model.of_rows(table, q), p)
    sums = np.array([np.bincount(8 * table["member"] + table["ward"], row) for row in scores])
    bread = np.linalg.inv(curvature(lambda q: model.log_likelihood(table, q, table["w"]), p))
    assert result["clusters"] == 24
    want = 24 / 23 * bread @ sums @ sums.T @ bread
    np.testing.assert_allclose(result["covariance"], want, rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize("errors", ["model", "robust"])
@pytest.mark.parametrize("name", KINDS)
def test_frequencies_give_what_the_expanded_rows_do(lab, name, errors):
    table, model = Table(2), Model(name)
    counted = fit(lab, model.study(frequencies="n", weights="w", errors=errors), table.write(lab))
    rows = table.take(np.repeat(np.arange(240), table["n"]))
    expanded = fit(lab, model.study(weights="w", errors=errors), rows.write(lab))
    np.testing.assert_allclose(counted["covariance"], expanded["covariance"], rtol=1e-7)
    for key in ("rows", "events", "log_likelihood", "aic", "concordance", "theta", "residual_df"):
        assert counted.get(key) == pytest.approx(expanded.get(key), rel=1e-8), key


def test_weights_that_look_like_counts_get_a_warning(lab):
    sites = Table().write(lab)

    def warnings(**keys):
        study = "[model]\n" + toml(formula="count ~ x", loss="poisson", **keys)
        return " ".join(fit(lab, study, sites).get("warnings", []))

    assert 'frequencies = "n"' in warnings(weights="n", errors="robust")
    assert not warnings(weights="w", errors="robust") + warnings(frequencies="n", errors="robust")


@pytest.mark.parametrize("method", ["newton", "subgradient-averaging", "admm"])
@pytest.mark.parametrize("name", KINDS)
def test_a_private_constraint_gives_the_constrained_maximum(lab, name, method):
    table, model = Table(3), Model(name)
    free = fit(lab, model.study(), table.write(lab))
    place, row = next((j, r) for j, r in enumerate(free["coefficients"]) if r["term"][-1] == "x")
    bound = row["estimate"] + 0.2
    sites = table.write(lab, [f"{row['term']} >= {bound}"])
    limit = {"admm": 300, "subgradient-averaging": 20000}.get(method, 200)
    result = fit(lab, model.study() + "[method]\n" + toml(name=method, iterations=limit), sites)

    def loss(rest):
        return -model.log_likelihood(table, np.insert(rest, place, bound), np.ones(240))

    rest = optimize.minimize(loss, np.delete(model.parameters(free), place), jac="3-point").x
    within = 0.01 if method == "subgradient-averaging" else 1e-5
    np.testing.assert_allclose(model.parameters(result), np.insert(rest, place, bound), atol=within)
    assert "covariance" not in result


def test_a_lifetimes_scale_can_be_bounded_but_not_tied_to_a_term(lab):
    table, study = Table(), Model("weibull").study()
    result = fit(lab, study, table.write(lab, ["log(scale) >= 0.25"]))
    assert column(result)[-1] == pytest.approx(0.25, abs=1e-8)
    for line in ("x + log(scale) <= 1", "norm(x, z) <= 1"):
        assert "convex" in failure(lab, study, table.write(lab, [line]), 2)
        assert "convex" in lab.run("check", "study.toml", "s1.toml").err


@pytest.mark.parametrize("name", ["exponential", "ordinal logit", "cox breslow"])
def test_a_lasso_meets_its_conditions(lab, name):
    table, model = Table(4), Model(name)
    table.columns["z"] = np.random.default_rng(0).normal(size=240)
    result = fit(lab, model.study(**{"lambda": 0.1}), table.write(lab))
    p, terms = model.parameters(result), [row["term"] for row in result["coefficients"]]
    pull = slope(lambda q: model.log_likelihood(table, q, np.ones(240)) / 240, p)
    x, z = terms.index("x"), terms.index("z")
    assert pull[x] == pytest.approx(0.1 * table["x"].std() * np.sign(p[x]), abs=1e-7)
    assert p[z] == 0
    assert abs(pull[z]) < 0.1 * table["z"].std()
    assert abs(np.delete(pull, [x, z])).max(initial=0) < 1e-7


@pytest.mark.parametrize("constraints", [[], ["z >= 0.05"]])
@pytest.mark.parametrize("name", ["weibull", "ordinal logit", "cox efron"])
def test_cross_validation_scores_each_fold_by_the_fit_without_it(lab, name, constraints):
    table, model, lambdas = Table(5), Model(name), [0.01, 0.3]
    keys = {"alpha": 0.8, "weights": "w"}
    study = model.study(**keys, folds="fold", **{"lambda": lambdas})
    result = fit(lab, study, table.write(lab, constraints))
    for given, deviance in zip(lambdas, result["cross_validation"]["deviance"], strict=True):
        held_out = 0
        for fold in range(1, 5):
            rest = table.take(table["fold"] != fold)
            own = fit(lab, model.study(**keys, **{"lambda": given}), rest.write(lab, constraints))
            p = model.parameters(own)
            held_out += model.log_likelihood(table, p, table["w"])
            held_out -= model.log_likelihood(rest, p, rest["w"])
        assert deviance == pytest.approx(-2 * held_out / table["w"].sum(), rel=1e-6)
    assert result["settings"]["model"]["lambda"] == 0.01


def test_folds_share_their_rounds_and_start_warm(lab):
    sites = Table().write(lab)
    study = "[model]\n" + toml(formula="event ~ x + z + w", loss="logistic", **{"lambda": "cv"})
    few, many = (fit(lab, study + f"folds = {folds}\n", sites) for folds in (3, 20))
    assert many["cross_validation"]["folds"] == 20
    for result in (few, many):
        assert result["rounds"] < 60 + 5 * len(result["cross_validation"]["lambda"])


def test_a_constant_column_gets_a_zero_under_a_penalty(lab):
    sites = Table().write(lab)
    study = "[model]\nformula = 'count ~ x {}+ z'\nloss = 'poisson'\nlambda = 0.01\n"
    plain, padded = (fit(lab, study.format(more), sites) for more in ("", "+ I(0 * w + 7) "))
    assert list(column(padded)) == list(np.insert(column(plain), 2, 0))


def test_each_term_has_a_joint_test(lab):
    result = fit(lab, Model("multinomial").study(), Table().write(lab))
    assert [test["term"] for test in result["term_tests"]] == ["x", "z"]
    own, test = [1, 4, 7], result["term_tests"][0]
    beta = column(result)[own]
    statistic = beta @ np.linalg.solve(np.array(result["covariance"])[np.ix_(own, own)], beta)
    assert (test["statistic"], test["df"]) == (pytest.approx(statistic), 3)
    assert test["p_value"] == pytest.approx(stats.chi2.sf(statistic, 3))
    linear = fit(lab, "[model]\nformula = 'w ~ x'", Table().write(lab))
    assert linear["term_tests"][0]["p_value"] == pytest.approx(column(linear, "p_value")[1])


def test_a_site_with_no_event_adds_nothing_to_a_cox_model(lab):
    table, model = Table(), Model("cox efron")
    table["event"][table["member"] == 2] = 0
    sites = table.write(lab)
    three, two = fit(lab, model.study(), sites), fit(lab, model.study(), sites[:2])
    np.testing.assert_allclose(three["covariance"], two["covariance"], rtol=1e-9)
    # Its ones must then be read as censored, which only the other sites can tell it.
    table.columns["event"] += 1
    assert fit(lab, model.study(), table.write(lab))["coefficients"] == three["coefficients"]
    table["event"][table["member"] == 0] -= 1
    assert "0 and 1 at some sites" in failure(lab, model.study(), table.write(lab), 2)


def test_times_that_differ_only_by_rounding_are_ties(lab):
    table, model = Table(), Model("cox efron")
    exact = fit(lab, model.study(), table.write(lab))
    for name in ("time", "entry"):
        table.columns[name] = table[name] + table["w"] - table["w"] + 1e-13 * table["z"]
    np.testing.assert_allclose(column(fit(lab, model.study(), table.write(lab))), column(exact))


def test_a_term_that_the_strata_take_up_is_named_or_dropped(lab):
    sites, model = Table().write(lab), Model("cox efron")
    assert "within every risk set, member is" in failure(lab, model.study("x + member"), sites, 3)
    dropped = fit(lab, model.study("x + member + z", aliased="drop"), sites)
    assert dropped["aliased"] == ["member"]
    np.testing.assert_allclose(column(dropped), column(fit(lab, model.study(), sites)), rtol=1e-9)


@pytest.mark.parametrize("constraints", [[], ["z <= 9"]])
@pytest.mark.parametrize(
    ("name", "term", "word"),
    [
        ("cox efron", "I(1 - event)", "monotone likelihood"),
        ("cox breslow", "I(time)", "monotone likelihood"),
        ("weibull", "I(1 - event)", "monotone likelihood"),
        ("lognormal", "I(1 - event)", "monotone likelihood"),
        ("ordinal logit", "I(grade == 'top')", "separation"),
        ("ordinal probit", "I(grade == 'top' & x > 0)", "separation"),
        ("negative-binomial", "I(count == 0 & x > 0)", "separation"),
    ],
)
def test_a_likelihood_with_no_maximum_is_named(lab, name, term, word, constraints):
    study = Model(name).study(f"z + {term}")
    assert word in failure(lab, study, Table().write(lab, constraints), 3)


def test_other_ways_to_have_no_estimate_are_named(lab):
    table = Table()
    table.columns["even"] = np.random.default_rng(0).binomial(6, 0.5, 240)
    sites = table.write(lab)

    def message(formula, **keys):
        return failure(lab, "[model]\n" + toml(formula=formula, **keys), sites, 3)

    assert "theta grows without bound" in message("even ~ x", loss="negative-binomial")
    assert "boundary of the log link" in message("I(x > z) ~ x", loss="logistic", link="log")
    assert "boundary" in message("I(x > z) ~ x", loss="logistic", link="identity")
    assert "boundary" in message("count ~ I(count == 0)", loss="poisson", link="sqrt")
    assert "no site has an event" in message("Surv(time, x > 99) ~ z", loss="weibull")
    assert "separation" in message("grade ~ I(grade == 'top' & x > 0)", loss="multinomial")
    levels = {"levels.grade": [*CLASSES, "none"]}
    assert '"none" of grade' in message("grade ~ x", loss="ordinal", **levels)


@pytest.mark.parametrize(
    ("keys", "method", "words"),
    [
        ({"loss": "gamma", "link": "identity"}, "admm", "not convex"),
        ({"link": "log", "lambda": 0.1}, "newton", "not convex"),
        ({"link": "log", "constraints": ["x >= 0"]}, "newton", "not convex"),
        ({"loss": "poisson", "link": "probit"}, "newton", "log, identity, sqrt"),
        ({"loss": "negative-binomial", "lambda": "cv"}, "newton", "`theta`"),
        ({"loss": "huber", "lambda": "cv"}, "newton", "huber_delta"),
        ({"ties": "efron"}, "newton", 'loss = "cox"'),
        ({"lambda": [0.1]}, "newton", "without brackets"),
        ({"folds": 5}, "newton", "unless lambda"),
        ({"cluster": "ward", "errors": "model"}, "newton", "robust ones"),
    ],
)
def test_a_combination_with_no_meaning_says_why(lab, keys, method, words):
    study = "[model]\n" + toml(formula="time ~ x", **keys) + f"[method]\nname = '{method}'\n"
    assert words in failure(lab, study, Table().write(lab), 2)


@pytest.mark.parametrize(
    ("name", "ratio", "others"),
    [("cox efron", "hazard", 0), ("weibull", "time", 2), ("ordinal logit", "odds", 3)],
)
def test_only_slopes_have_a_ratio_and_it_has_its_name(lab, name, ratio, others):
    lab.write("study.toml", Model(name).study())
    done = lab.run("fit", "study.toml", *Table().write(lab), "--out", "out")
    assert f"{ratio} ratio" in done.out
    assert f"{ratio} ratio (log scale)" in (lab.folder / "out/report.html").read_text()
    rows = list(csv.DictReader((lab.folder / "out/coefficients.csv").read_text().splitlines()))
    assert [row["term"] for row in rows if row[f"{ratio}_ratio"]] == ["x", "z"]
    assert len(rows) == 2 + others


@pytest.mark.parametrize("name", [*KINDS, "ordinal cloglog", "exponential"])
def test_predict_scores_each_model_from_its_result(lab, name):
    table, model = Table(), Model(name)
    result = fit(lab, model.study(), table.write(lab), "--out", "out")
    p, own = model.parameters(result), table.take(table["member"] == 0)
    lines = ["x,z,shift", *map("{},{},{}".format, own["x"], own["z"], own["shift"])]
    done = lab.run("predict", "out/result.json", lab.write("new.csv", "\n".join(lines) + "\n"))
    assert done.returncode == 0, done.err
    rows = list(csv.DictReader(done.out.splitlines()))
    if "grade" not in model.study():
        a = np.column_stack([np.ones(80), own["x"], own["z"]])[:, model.loss == "cox" :]
        want = np.exp(a @ p[: a.shape[1]] + own["shift"])
        np.testing.assert_allclose([float(row["prediction"]) for row in rows], want)
        return
    chances = np.array([[float(row[f"p[{level}]"]) for level in CLASSES] for row in rows])
    of_own = chances[np.arange(80), [CLASSES.index(grade) for grade in own["grade"]]]
    np.testing.assert_allclose(np.log(of_own), model.of_rows(own, p))
    assert [row["prediction"] for row in rows] == [CLASSES[k] for k in chances.argmax(axis=1)]
