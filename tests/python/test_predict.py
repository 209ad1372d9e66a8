"""Predictions stand beside the rows that they belong to."""

import cofit
import numpy as np
import pandas as pd
import pytest
from reference import health_design, poisson, pooled, relabelled

GAPS = "rows with a missing input"


def test_predictions_keep_the_index_and_the_gaps(sites):
    fit = cofit.fit("visits ~ x + health", sites, loss="poisson")
    rows = pooled(sites)
    beta, _ = poisson(health_design(rows), rows.visits)
    new = pd.DataFrame(
        {
            "note": ["Total", 'two\n"lines"', None, "x,health", ""],
            "health": ["good", None, None, "poor", "average"],
            "prediction": 9.0,
            "x": [0.5, 1, None, -1, 2],
        },
        index=["e", "b", "b", "a", "c"],
    )
    with pytest.warns(cofit.CofitWarning, match=GAPS):
        scores = fit.predict(new)
    link = np.where(new.health.isna(), np.nan, health_design(new) @ beta)
    expected = pd.DataFrame({"link": link, "prediction": np.exp(link)}, index=new.index)
    pd.testing.assert_frame_equal(scores, expected)
    pd.testing.assert_frame_equal(fit.predict(new[:0]), expected[:0])


def test_rows_with_nothing_in_them_keep_their_place(sites):
    fit = cofit.fit("y ~ x", sites)
    with pytest.warns(cofit.CofitWarning, match=GAPS):
        scores = fit.predict(pd.DataFrame({"x": [None, 0, None]}))
    assert list(scores.prediction.isna()) == [True, False, True]
    constant = cofit.fit("y ~ 1", sites).predict(pd.DataFrame(index=[4, 2]))
    assert list(constant.prediction) == pytest.approx([pooled(sites).y.mean()] * 2)


def test_files_are_scored_as_frames_are(sites, tmp_path):
    fit = cofit.fit("y ~ x + health", sites)
    new = sites["west"].assign(link="a\nb", prediction=1)
    new.to_csv(tmp_path / "new.csv")
    new.to_parquet(tmp_path / "new.parquet")
    for name in ["new.csv", "new.parquet"]:
        pd.testing.assert_frame_equal(fit.predict(tmp_path / name), fit.predict(new))


@pytest.mark.parametrize("loss", ["multinomial", "ordinal"])
def test_classes_come_back_as_they_were(sites, loss):
    labels = ["NA", "-low", "01"]
    coded = relabelled(sites, labels, lambda values: pd.Categorical(values, labels))
    fit = cofit.fit("g ~ x + y", coded, loss=loss)
    with pytest.warns(cofit.CofitWarning, match=GAPS):
        scores = fit.predict(pd.DataFrame({"x": 0, "y": [-5, 2, 9, None]}))
    assert list(scores.prediction.cat.categories) == labels
    assert list(scores.prediction.cat.codes) == [0, 1, 2, -1]
    assert ("link" in scores) == (loss == "ordinal")
    chances = scores[[f"p[{label}]" for label in labels]][:3]
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    assert list(chances.to_numpy().argmax(axis=1)) == [0, 1, 2]


@pytest.mark.parametrize(("label", "message"), [("bad", "row 1: .*bad"), ("NA", 'text "NA"')])
def test_an_unknown_label_is_an_error(sites, label, message):
    fit = cofit.fit("y ~ health", sites)
    with pytest.raises(cofit.InputError, match=f"^the new rows.*{message}"):
        fit.predict(pd.DataFrame({"health": ["good", label]}))


def test_a_term_in_site_needs_that_column(sites):
    fit = cofit.fit("y ~ I(site == 'west')", sites)
    scores = fit.predict(pd.DataFrame({"site": ["west"]}))
    assert scores.prediction.item() == pytest.approx(sites["west"].y.mean())
    with pytest.raises(cofit.InputError, match="no such column"):
        fit.predict(sites["west"])
