"""Models, sources of rows, study keys and whole studies."""

import html
import json
import pickle

import cofit
import numpy as np
import pandas as pd
import polars as pl
import pytest
from reference import (
    EXAMPLES,
    HEALTH,
    assert_estimates,
    design,
    health_design,
    least_squares,
    poisson,
    pooled,
    terms,
)

COLON = {path.stem: path for path in sorted((EXAMPLES / "colon").glob("*.csv"))}


def test_a_poisson_fit_is_that_of_the_pooled_rows(sites):
    fit = cofit.fit("visits ~ x + health", sites, loss="poisson")
    rows = pooled(sites)
    beta, covariance = poisson(health_design(rows), rows.visits)
    assert terms(fit) == ["intercept", "x", "health[average]", "health[good]"]
    assert_estimates(fit, beta)
    np.testing.assert_allclose(fit.vcov, covariance, rtol=1e-6)
    np.testing.assert_allclose(fit.coefficients.std_error, np.diag(covariance) ** 0.5, rtol=1e-6)
    assert list(fit.vcov.index) == list(fit.vcov.columns) == terms(fit)
    wald = beta[2:] @ np.linalg.solve(covariance[2:, 2:], beta[2:])
    assert fit.term_tests.set_index("term").statistic["health"] == pytest.approx(wald)
    assert fit.rows == 270
    assert fit.levels == {"health": HEALTH}
    assert list(fit.study.sites.name) == list(sites)


def test_frames_and_files_mix(sites, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    west, east, north = sites.values()
    east.set_index(east.index * 3 % 91).to_parquet("-e.parquet", row_group_size=7)
    north[:30].to_csv("n.csv.gz", index=False)
    north[30:60].rename(columns={"x": "old"}).to_csv("s.csv", index=False)
    (tmp_path / "south.toml").write_text('data = "s.csv"\nrename.old = "x"\n')
    last = pl.from_pandas(north[60:]).cast({"health": pl.Enum(HEALTH)})
    sources = [west, "-e.parquet", tmp_path / "n.csv.gz", "south.toml", last]
    rows = pooled(sites)
    expected = least_squares(health_design(rows), rows.y)

    listed = cofit.fit("y ~ . - visits", sources)
    assert listed.result["members"] == ["site1", "-e", "n", "south", "site5"]
    assert_estimates(listed, expected)
    names = ["a", 'b "é"', "c", "south", "e"]
    named = cofit.fit("y ~ x + health", {name: sources[k] for k, name in enumerate(names)})
    assert named.result["members"] == names
    assert_estimates(named, expected)
    with pytest.raises(cofit.InputError, match='this is the site "south", not "other"'):
        cofit.fit("y ~ x", {"other": "south.toml"})


def test_site_is_the_name_in_the_dict(sites):
    fit = cofit.fit("y ~ 0 + site", sites)
    assert terms(fit) == ["site[east]", "site[north]", "site[west]"]
    assert_estimates(fit, [sites[name].y.mean() for name in sorted(sites)])


def test_keys_reach_their_sections(sites):
    sites = {name: frame.assign(w=1 + frame.x**2) for name, frame in sites.items()}
    levels = ["good", "poor", "average"]
    fit = cofit.fit(
        "y ~ half + health",
        sites,
        name="keyed",
        levels={"health": np.array(levels)},
        derive={"half": "x / 2"},
        ranges={"x": (-9.5, np.int64(9))},
        subset="visits > 0",
        weights="w",
        cluster=None,
        tolerance=np.float64(1e-10),
        topology="ring",
    )
    rows = pooled(sites).query("visits > 0")
    root = np.sqrt(rows.w.to_numpy())
    x = health_design(rows.assign(x=rows.x / 2), levels)
    assert_estimates(fit, least_squares(x * root[:, None], rows.y * root))
    assert fit.name == "keyed"
    assert fit.result["settings"]["method"]["tolerance"] == 1e-10
    assert fit.result["settings"]["network"]["topology"] == "ring"


def test_a_penalised_fit_has_no_covariance(sites):
    fit = cofit.fit("y ~ x", sites, lambda_=50, method="admm", iterations=300)
    assert fit.result["method"] == "admm"
    np.testing.assert_allclose(fit.coefficients.estimate, [pooled(sites).y.mean(), 0], atol=1e-4)
    with pytest.raises(cofit.NoAnswerError, match="no covariance: this method"):
        _ = fit.vcov


def test_a_fit_shows_itself_and_outlives_its_run(sites, tmp_path):
    fit = pickle.loads(pickle.dumps(cofit.fit("y ~ x", sites)))
    assert "linear regression on 270 rows at 3 sites" in fit.summary()
    assert repr(fit) == repr(fit.summary()) == str(fit.summary())
    assert "<svg" in fit.study.report
    assert html.escape(fit.study.report) in fit._repr_html_()
    fit.study.save(tmp_path / "out")
    assert json.loads((tmp_path / "out/result.json").read_text()) == fit.study.result
    assert len(fit.predict(sites["west"])) == 90


def test_a_study_file_gives_the_same_from_frames_as_from_files():
    frames = {name: pd.read_csv(path) for name, path in COLON.items()}
    study = cofit.run(EXAMPLES / "colon/study.toml", frames)
    assert study.result == cofit.run(EXAMPLES / "colon/study.toml", list(COLON.values())).result
    assert list(study)[:3] == ["patients", "survival", "crude"]

    rows = pooled(frames).dropna(subset=["nodes"])
    table = study["patients"].table.query("group == 'Lev'")
    treated = rows[rows.arm == "Lev"]
    age = table.query("column == 'age'").iloc[0]
    assert (age["mean"], age["median"]) == pytest.approx((treated.age.mean(), treated.age.median()))
    assert table.query("level == 'male'")["count"].item() == treated.sex.sum()
    assert list(study["survival"].table.query("group == 'Obs'").time) == [1.5, 2, 3, 5]
    gain = study["adjusted"].result["log_likelihood"] - study["crude"].result["log_likelihood"]
    assert study["adjustment"].table.statistic.item() == pytest.approx(2 * gain)
    assert 0.6 < study["accuracy"].table.auc.item() < 0.8
    assert all(
        name in repr(study[name]) and "<table" in study[name]._repr_html_() for name in study
    )

    death = study.model("death")
    x = design(rows.arm == "Lev", rows.arm == "Lev+5FU", rows.age, np.log1p(rows.nodes))
    np.testing.assert_allclose(death.predict(rows).link, x @ death.coefficients.estimate)
    assert study["crude"].predict(rows).prediction.notna().all()
    with pytest.raises(cofit.InputError, match="crude"):
        study.model()


def test_a_study_file_takes_the_order_of_categories(sites, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(
        '[[analysis]]\nname = "plain"\nformula = "y ~ x + health"\n'
        '[[analysis]]\nname = "own"\nformula = "y ~ x + health"\n'
        'levels.health = ["good", "average", "poor"]\n'
        '[[analysis]]\nname = "table"\ndescribe = ["x"]\nby = "health"\n',
        encoding="utf-16",
    )
    study = cofit.run(path, sites)
    rows = pooled(sites)
    assert study.result["study"] == "mine"
    assert_estimates(study["plain"], least_squares(health_design(rows), rows.y))
    assert_estimates(study["own"], least_squares(health_design(rows, HEALTH[::-1]), rows.y))
    assert list(study["table"].table.group) == ["all", *HEALTH]


def test_the_other_analyses_survive_one_with_no_answer(sites):
    formulas = {"good": "y ~ x", "bad": "y ~ x + I(2 * x)"}
    settings = {"analysis": [{"name": name, "formula": f} for name, f in formulas.items()]}
    with pytest.raises(cofit.NoAnswerError, match="bad") as caught:
        cofit.run(settings, sites)
    study, rows = caught.value.study, pooled(sites)
    assert_estimates(study["good"], least_squares(design(rows.x), rows.y))
    with pytest.raises(cofit.NoAnswerError, match="bad"):
        study["bad"]


def test_a_general_problem_runs_from_its_site_files():
    folder = EXAMPLES / "two-boxes"
    with pytest.warns(cofit.CofitWarning, match="outside a site's constraints"):
        study = cofit.run(folder / "study.toml", [folder / "first.toml", folder / "second.toml"])
    fit = study.model()
    assert terms(fit) == ["x1", "x2"]
    with pytest.raises(cofit.InputError, match="general problem"):
        fit.predict(pd.DataFrame({"x1": [1]}))
