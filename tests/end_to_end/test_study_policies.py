"""What a site's policy makes of Table 1, of curves, and of analyses set against each other."""

import json

import numpy as np
import pytest
from policy_sites import MEMBERS, events, exits, refusals, run_all, write_site
from studies import analyses

DATA = '[data]\nlevels.g = ["common", "secret"]\nlevels.h = ["p", "q"]\n'
MODEL = {"formula": "y ~ x + g"}


def check(lab, study, data="", **columns):
    lab.write_study(DATA + data + study, MEMBERS)
    return lab.run("check", "study.toml", write_site(lab, "ann", **columns))


def test_a_small_cell_of_table_1_is_named(lab):
    study = analyses(t={"describe": ["h", "x"], "by": "g"})
    assert refusals(check(lab, study)) == []
    for policy in ("", 'count = "pooled"'):
        run = check(lab, study, policy=policy, h=lambda i: "q" if i % 2 or i == 0 else "p")
        assert refusals(run) == ["min_level_rows"]
        assert "g[secret]:h[q] has 1" in run.err
        assert "Merge" in run.err


@pytest.mark.parametrize(
    ("value", "key"),
    [
        (lambda i: "" if i == 5 else i, "similar-rows"),
        (lambda i: "" if i < 20 and (i % 2 or i == 0) else i, "similar-rows"),
        (lambda i: 2 if i == 5 else i // 2 % 2, "min_level_rows"),
        (lambda i: 300 if i == 5 else i % 7 if i % 2 else 50 * i, "min_level_rows"),
    ],
    ids=["one missing", "one missing in a group", "one of a third value", "an outlier in a group"],
)
def test_a_count_that_table_1_would_give_by_arithmetic_is_refused(lab, value, key):
    assert refusals(check(lab, analyses(t={"describe": ["v"], "by": "g"}), v=value)) == [key]


def test_some_missing_values_in_table_1_do_not_stand_in_the_way_of_a_model(lab):
    study = analyses(t={"describe": ["v"], "by": "h"}, m={"formula": "y ~ x + age + income + g"})
    assert refusals(check(lab, study, v=lambda i: "" if i in (0, 1, 4) else i)) == []


def test_an_interval_of_a_curve_needs_enough_events_and_enough_censored_rows(lab):
    def run(times, lost=(), **keys):
        study = analyses(k={"curves": "Surv(id, e) ~ g", "times": times, **keys})
        return check(lab, study, e=lambda i: int(i < 100 and i not in lost))

    assert refusals(run([30, 60])) == []
    fine = run([30, 32, 60])
    assert refusals(fine) == ["min_level_rows"]
    assert "secret's events from 30 to 32 has 1" in fine.err
    assert "coarser grid" in fine.err
    assert "common's censored rows up to 30 has 1" in run([30, 60], lost=[7]).err
    assert refusals(run([30, 60], lost=[7], censor_in_groups=3)) == []


@pytest.mark.parametrize(
    "study",
    [
        analyses(a=MODEL, b=MODEL | {"subset": "id != 7"}),
        analyses(b=MODEL | {"subset": "id > 1"}),
        analyses(a=MODEL | {"subset": "id > 50"}, b=MODEL | {"subset": "id > 51"}),
        analyses(a=MODEL, b=MODEL | {"subset": "id > 40 | (g == 'secret' & id > 0)"}),
        analyses(a=MODEL, b=MODEL | {"subset": "id < 60"}, c=MODEL | {"subset": "id > 60"}),
        analyses(a={"formula": "y ~ I(id > 70)"}, b={"formula": "y ~ I(id > 71)"}),
        analyses(a={"formula": "y ~ I(id > 70)"}, t={"describe": ["y"], "subset": "id > 71"}),
        analyses(
            a={"curves": "Surv(id) ~ 1", "times": [30, 60]},
            b={"curves": "Surv(id) ~ 1", "times": [31, 90]},
        ),
    ],
)
def test_analyses_that_differ_by_a_few_rows_are_refused_together(lab, study):
    assert refusals(check(lab, study)) == ["similar-rows"]


def pair(make, first, second, **keys):
    return analyses(a={"formula": make % first, **keys}, b={"formula": make % second, **keys})


CAPPED = ("age", "pmin(age, 9.95)")
CLASSES = "cut(id, c(-1, 40, %d, 200), labels = c('a', 'b', 'c')) ~ g"


@pytest.mark.parametrize(
    ("data", "study"),
    [
        ("", pair("Surv(%s, e) ~ 1", *CAPPED, loss="exponential")),
        ("", pair("Surv(%s, e) ~ x", *CAPPED, loss="weibull")),
        ("", pair("e ~ offset(log(%s))", *CAPPED, loss="poisson")),
        ("", pair(CLASSES, 80, 81, loss="multinomial")),
        ("", pair(CLASSES, 80, 81, loss="ordinal")),
        ("", analyses(a=MODEL | {"frequencies": "twice"}, t={"describe": ["y"]})),
        (
            'derive.u = "1 + (id > 60)"\nderive.v = "1 + (id >= 60)"\n',
            analyses(a=MODEL | {"weights": "u"}, b=MODEL | {"weights": "v"}),
        ),
        (
            'derive.v = "3 * y * (id >= 60)"\n',
            analyses(a={"formula": "y ~ I(id > 60)"}, t={"describe": ["v"]}),
        ),
        (
            'derive.v = "x * (id < 60)"\n',
            analyses(a={"formula": "y ~ x + I(id > 60)"}, t={"describe": ["v"]}),
        ),
        ('derive.v = "pmin(age, 9.95)^2"\n', analyses(t={"describe": ["age", "v"]})),
        ('derive.some = "count > 0"\n', analyses(t={"describe": ["count", "some"]})),
    ],
)
def test_times_weights_and_products_are_set_against_each_other_too(lab, data, study):
    columns = {
        "e": lambda i: int(i % 3 > 0),
        "twice": lambda i: 1 + (i == 7),
        "count": lambda i: 3 if i == 7 else i % 3,
    }
    assert refusals(check(lab, study, data, **columns)) == ["similar-rows"]


def test_caps_that_are_well_apart_pass(lab):
    study = pair("Surv(%s, e) ~ x + g", "age", "pmin(age, 9.88)", loss="weibull")
    assert refusals(check(lab, study, e=lambda i: int(i % 3 > 0))) == []


def test_ordinary_subgroups_pass(lab):
    subsets = {"old": "age > 8", "young": "age <= 8", "p": "h == 'p'"}
    study = analyses(all=MODEL, **{name: MODEL | {"subset": s} for name, s in subsets.items()})
    run = check(lab, study)
    assert refusals(run) == []
    assert 'From the analysis "old", they will learn' in run.out


def test_columns_are_judged_for_every_analysis(lab):
    study = analyses(m=MODEL, t={"describe": ["income"]})
    assert refusals(check(lab, study, policy='columns = ["x", "y", "g"]')) == ["columns"]


def test_a_refused_study_sends_no_sum(lab):
    lab.write_study(DATA + analyses(a=MODEL, b=MODEL | {"subset": "id != 7"}), MEMBERS)
    for name in MEMBERS:
        write_site(lab, name)
    assert exits(run_all(lab)) == {4}
    kinds = {line["kind"] for name in MEMBERS for line in events(lab, name, "first")}
    assert kinds
    assert not kinds & {"share", "total", "vector"}


def test_no_bin_of_a_score_has_a_few_rows_and_guarded_quartiles_stay_near(lab):
    study = analyses(
        m={"formula": "e ~ x", "loss": "logistic"},
        v={"validate": "m", "folds": 2},
        t={"describe": ["x"]},
    )
    lab.write_study(DATA + study, MEMBERS)
    for name in MEMBERS:
        write_site(lab, name, e=lambda i: int(i % 7 == 0))
    assert exits(run_all(lab)) == {0}
    _, validation, table = json.loads((lab.folder / "ann/result.json").read_text())["analyses"]
    for rates, rows in zip(validation["roc"].values(), (306, 54), strict=True):
        steps = np.round(np.diff(rates) * rows)
        assert steps[steps > 0].min() >= 3
    tables = [np.genfromtxt(lab.folder / f"{n}.csv", delimiter=",", names=True) for n in MEMBERS]
    x = np.concatenate([own["x"] for own in tables])
    errors = table["groups"][0]["columns"][0]["quartiles"] - np.quantile(x, [0.25, 0.5, 0.75])
    assert abs(errors).max() < 0.1 * x.std()
