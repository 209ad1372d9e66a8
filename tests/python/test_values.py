"""What a frame holds reaches the program unchanged, or there is an error."""

import datetime
import decimal

import cofit
import numpy as np
import pandas as pd
import polars as pl
import pytest
from reference import (
    HEALTH,
    assert_estimates,
    design,
    health_design,
    least_squares,
    pooled,
    relabelled,
    terms,
)

with_gaps_in_predictions = pytest.mark.filterwarnings("ignore:rows with a missing input")


def each(sites, change):
    return {name: change(frame) for name, frame in sites.items()}


def categories(order, **keys):
    return lambda values: pd.Categorical(values, order, **keys)


def assert_like_health(fit, sites, names):
    rows = pooled(sites)
    assert terms(fit)[2:] == [f"g[{name}]" for name in names]
    assert_estimates(fit, least_squares(health_design(rows), rows.y))


@pytest.mark.parametrize(
    "labels",
    [
        ["NA", "null", "."],
        ["1", "01", "001"],
        ["b", "B", "a"],
        ["Total", 'say \\"a\\", b', "=1+1;é😀"],
        [3, 1, 2],
        [2.5, 0.1, 1e-7],
    ],
)
def test_categories_keep_their_labels_and_order(sites, labels):
    fit = cofit.fit("y ~ x + g", relabelled(sites, labels, categories(labels)))
    assert_like_health(fit, sites, labels[1:])


@pytest.mark.parametrize(
    "labels",
    [["EU", "NA", "SA"], ["a", "B", "c"], ["?", "n/a", "null"], ["false", "maybe", "true"]],
)
def test_text_is_sorted_and_never_missing(sites, labels):
    assert_like_health(cofit.fit("y ~ x + g", relabelled(sites, labels)), sites, labels[1:])


def test_text_that_looks_like_numbers_stays_text(sites):
    with pytest.warns(cofit.CofitWarning, match='"g" is text'):
        fit = cofit.fit("y ~ x + g", relabelled(sites, ["01", "1", "10"]))
    assert_like_health(fit, sites, ["1", "10"])
    with pytest.raises(cofit.InputError, match='"x" is text, but has 270 numbers'):
        cofit.fit("y ~ x", each(sites, lambda frame: frame.astype({"x": str})))


@pytest.mark.parametrize("labels", [["7", "8", "NA"], ["2024-01-01", "2024-01-02", "NA"]])
def test_values_that_a_missing_mark_made_text_are_refused(sites, labels):
    with pytest.raises(cofit.InputError, match='"g" is text, but has 2 numbers or dates'):
        cofit.fit("y ~ g", relabelled(sites, labels))


def test_a_subset_can_name_a_label_that_looks_missing(sites):
    fit = cofit.fit("y ~ x", relabelled(sites, ["EU", "NA", "SA"]), subset="g == 'NA'")
    rows = pooled(sites).query("health == 'average'")
    assert_estimates(fit, least_squares(design(rows.x), rows.y))


def test_labels_that_would_be_altered_are_errors(sites, tmp_path):
    with pytest.raises(cofit.InputError, match="both 'a' and 'a '"):
        cofit.fit("y ~ g", relabelled(sites, ["a", "a ", "b"]))
    coded = relabelled(sites, ["EU", "NA", "SA"])
    with pytest.raises(cofit.InputError, match='site "west": column "g" has the text "NA"'):
        cofit.fit("y ~ g", coded, levels={"g": ["EU", "SA"]})
    coded["east"].to_csv(tmp_path / "east.csv", index=False)
    with pytest.raises(cofit.InputError, match="in a file that means a missing value"):
        cofit.fit("y ~ g", {**coded, "east": tmp_path / "east.csv"})


def test_blank_text_is_missing_with_a_warning(sites):
    with pytest.warns(cofit.CofitWarning, match="blank text"):
        assert cofit.fit("y ~ g", relabelled(sites, ["a", "", "b"])).rows == 180


def test_a_name_in_another_case_keeps_its_order(sites):
    sites["east"] = sites["east"].rename(columns={"health": "Health"})
    assert terms(cofit.fit("y ~ HEALTH", sites))[1:] == ["HEALTH[average]", "HEALTH[good]"]


def test_odd_column_names(sites):
    names = {"x": 'a, "b"`c`', "health": "état de.santé"}
    fit = cofit.fit(
        'y ~ `a, "b"``c``` + `état de.santé`', each(sites, lambda f: f.rename(columns=names))
    )
    rows = pooled(sites)
    assert_estimates(fit, least_squares(health_design(rows), rows.y))


def test_categories_that_no_row_has_are_left_out(sites):
    fit = cofit.fit("y ~ health", each(sites, lambda f: f[f.health != "poor"]))
    assert fit.levels == {"health": ["average", "good"]}


@pytest.mark.parametrize("absent", HEALTH)
def test_categories_of_unused_rows_are_left_out(sites, absent):
    rows = pooled(sites).query("health != @absent")
    expected = least_squares(health_design(rows, [h for h in HEALTH if h != absent]), rows.y)
    model = {"formula": "y ~ x + health", "subset": f"health != '{absent}'"}
    assert_estimates(cofit.fit(sites=sites, **model), expected)
    gaps = each(sites, lambda frame: frame.assign(y=frame.y.mask(frame.health == absent)))
    assert_estimates(cofit.fit("y ~ x + health", gaps), expected)
    analyses = [{"name": "part", **model}, {"name": "all", "formula": "y ~ health"}]
    study = cofit.run({"analysis": analyses}, sites)
    assert_estimates(study["part"], expected)
    assert (study["all"].rows, study["all"].levels) == (270, {"health": HEALTH})
    with pytest.raises(cofit.NoAnswerError, match="no site has a usable row"):
        cofit.fit(sites=sites, levels={"health": HEALTH}, **model)


def test_one_category_serves_a_subset_but_no_term(sites):
    good = each(sites, lambda frame: frame[frame.health == "good"])
    assert cofit.fit("y ~ x", good, subset="health == 'good'").rows == 90
    with pytest.raises(cofit.NoAnswerError, match="no site has a usable row"):
        cofit.fit("y ~ health", good)


def test_sites_may_each_lack_a_category(sites):
    coded = relabelled(sites, ["a", "b", "c"])
    lacking = {"west": "a", "east": "b", "north": "c"}
    coded = {n: f[f.g != lacking[n]].astype({"g": "category"}) for n, f in coded.items()}
    assert cofit.fit("y ~ g", coded).levels == {"g": ["a", "b", "c"]}


def test_orders_that_disagree_need_levels(sites):
    sites["east"]["health"] = sites["east"].health.cat.reorder_categories(HEALTH[::-1])
    with pytest.raises(cofit.InputError, match='give no one order.*site "east"'):
        cofit.fit("y ~ health", sites)
    rows = pooled(sites)
    fit = cofit.fit("y ~ x + health", sites, levels={"health": HEALTH})
    assert_estimates(fit, least_squares(health_design(rows), rows.y))


def test_the_second_category_is_the_event(sites):
    coded = relabelled(sites, ["yes", "yes", "no"], categories(["yes", "no"]))
    assert_estimates(cofit.fit("g ~ 1", coded, loss="logistic"), [np.log(1 / 2)])


@pytest.mark.parametrize("through_parquet", [False, True])
def test_polars_enums_have_an_order_and_categoricals_are_sorted(sites, tmp_path, through_parquet):
    def fit(kind):
        frames = {
            name: pl.from_pandas(frame.astype({"health": str})).cast({"health": kind})
            for name, frame in sites.items()
        }
        for name in frames if through_parquet else ():
            frames[name].write_parquet(tmp_path / name, row_group_size=2)
            frames[name] = tmp_path / name
        return cofit.fit("y ~ x + health", frames)

    rows = pooled(sites)
    assert_estimates(fit(pl.Enum(HEALTH)), least_squares(health_design(rows), rows.y))
    assert_estimates(
        fit(pl.Categorical), least_squares(health_design(rows, sorted(HEALTH)), rows.y)
    )


def test_categories_of_numbers_in_parquet_stay_categories(sites, tmp_path):
    pooled(relabelled(sites, [1, 2, 10], categories([1, 2, 10]))).to_parquet(tmp_path / "all")
    with pytest.warns(cofit.CofitWarning, match="rising order"):
        assert_like_health(cofit.fit("y ~ x + g", [tmp_path / "all"]), sites, [2, 10])


@pytest.mark.parametrize("kind", ["float64", "Float64", "Int64", "boolean", "object", "Sparse"])
def test_each_kind_of_missing_value_drops_its_row(sites, kind):
    def with_gaps(frame):
        flag = (frame.x > 0).astype(float).mask(frame.index % 7 == 0)
        return frame.assign(flag=flag.astype(kind), health=frame.health.mask(frame.index == 1))

    fit = cofit.fit("y ~ flag + health", each(sites, with_gaps))
    rows = pooled(each(sites, lambda f: f[(f.index % 7 != 0) & (f.index != 1)]))
    assert fit.rows == len(rows)
    assert_estimates(fit, least_squares(health_design(rows.assign(x=rows.x > 0)), rows.y))
    assert sum(fit.study.sites.dropped[0].values()) == 14


def test_truth_values_are_zero_and_one(sites):
    fit = cofit.fit("big ~ 1", each(sites, lambda f: f.assign(big=f.y > 2)), loss="logistic")
    share = (pooled(sites).y > 2).mean()
    assert_estimates(fit, [np.log(share / (1 - share))])


def test_columns_outside_the_model_are_left_alone(sites):
    def extended(frame):
        return frame.assign(notes=[[k] for k in frame.index], xx=pd.Categorical(frame.index))

    assert cofit.fit("y ~ x", each(sites, extended)).levels == {}
    fit = cofit.fit("y ~ . - notes - xx", each(sites, extended))
    assert fit.levels == {"health": HEALTH}
    assert fit.predict(extended(sites["west"])).prediction.notna().all()


@pytest.mark.parametrize(
    "values",
    [
        [1, "a"],
        [[1], [2]],
        pd.to_timedelta([1, 2], "D"),
        [1j, 2j],
        pd.Series([datetime.date(2024, 1, 1), datetime.datetime(2024, 1, 1, 12)], dtype=object),
        pd.period_range("2024-01", periods=2, freq="M"),
    ],
)
def test_other_types_are_refused(values):
    with pytest.raises(cofit.InputError, match='site "a": column "x" must hold only'):
        cofit.fit("y ~ x", {"a": pd.DataFrame({"x": values, "y": [1, 2]})})


def test_clusters_are_told_apart_and_stay_out_of_the_result(sites):
    wards = np.array(["NA", "1", "1.0", "01", "a", "A", "x y", "x  y", "Ann Smith"])
    named = cofit.fit("y ~ .", each(sites, lambda f: f.assign(w=wards[f.index % 9])), cluster="w")
    counted = cofit.fit("y ~ .", each(sites, lambda f: f.assign(w=f.index % 9)), cluster="w")
    assert named.result["clusters"] == 27
    np.testing.assert_allclose(named.vcov, counted.vcov)
    assert "Smith" not in str(named.result)


@pytest.fixture(scope="module")
def as_read():
    """Gives values as the program read them, by a model that predicts its offset."""
    fit = cofit.fit("y ~ offset(v)", [pd.DataFrame({"y": [-1, 1] * 8, "v": 0})])
    assert fit.coefficients.estimate.item() == 0
    return lambda frame: fit.predict(frame).link.to_numpy()


@with_gaps_in_predictions
def test_floats_make_the_round_trip_exactly(as_read):
    random = np.random.default_rng(1)
    values = random.normal(size=5000) * 10.0 ** random.integers(-30, 30, 5000)
    values[:8] = [1.234, 0.1 + 0.2, 5e-324, 1.7976931348623157e308, 1e22, 1e23, 2.0**53, np.nan]
    np.testing.assert_array_equal(as_read(pd.DataFrame({"v": values})), values)
    np.testing.assert_array_equal(as_read(pl.DataFrame({"v": values})), values)
    singles = values[8:].astype(np.float32)
    np.testing.assert_array_equal(as_read(pd.DataFrame({"v": singles})), singles.astype(float))
    assert as_read(pd.DataFrame({"v": [decimal.Decimal("1.234")]})) == [1.234]


@with_gaps_in_predictions
def test_dates_count_days_from_1970(as_read):
    moments = pd.Series(pd.to_datetime(["1969-12-31 00:00", None, "2024-02-03 18:00"]))
    days = np.array([-1, np.nan, 19756.75])
    for values, expected in [
        (moments, days),
        (moments.dt.date, np.floor(days)),
        (moments.dt.strftime("%Y-%m-%d"), np.floor(days)),
        (moments.dt.tz_localize("Etc/GMT-6"), days - 0.25),
    ]:
        frame = pd.DataFrame({"v": values})
        np.testing.assert_array_equal(as_read(frame), expected)
        np.testing.assert_array_equal(as_read(pl.from_pandas(frame)), expected)


def test_dates_as_text_are_no_category(sites):
    def dated(frame):
        days = pd.to_datetime(frame.index + 19000, unit="D")
        return frame.assign(day=days.strftime("%d.%m.%Y"), number=frame.index + 19000)

    rows = pooled(each(sites, dated))
    fit = cofit.fit("y ~ day", each(sites, dated))
    assert_estimates(fit, least_squares(design(rows.number), rows.y))
