"""What a site's policy makes of events, classes, risk sets, clusters and folds."""

import pytest
from policy_sites import (
    MEMBERS,
    assert_refused,
    check,
    exits,
    refusals,
    run_all,
    write_site,
    write_study,
)

COX = "Surv(age, e) ~ x + strata(site)"
GRADES = 'levels.e = ["0", "1", "2"]\n'


def half(i):
    return i // 4 % 2


@pytest.mark.parametrize(("formula", "loss"), [(COX, "cox"), ("Surv(age, e) ~ x", "weibull")])
def test_events_are_counted_like_a_class(lab, formula, loss):
    def keys(events):
        return refusals(check(lab, formula, f'loss = "{loss}"\n', e=lambda i: int(i < events)))

    assert [keys(events) for events in (0, 2, 40, 118)] == [[], ["min_level_rows"]] * 2


@pytest.mark.parametrize("loss", ["ordinal", "multinomial"])
def test_a_rare_class_is_refused(lab, loss):
    run = check(lab, "e ~ x", f'loss = "{loss}"\n{GRADES}', e=lambda i: 2 if i < 2 else half(i))
    assert refusals(run) == ["min_level_rows"]
    assert "e[2] has 2" in run.err


def test_events_that_are_compared_with_no_row_do_not_count(lab):
    # Rows 0 to 39 are strata of their own, and row 50 has the only other event.
    run = check(
        lab,
        COX + " + strata(s)",
        'loss = "cox"\n',
        e=lambda i: int(i < 40 or i == 50),
        s=lambda i: min(i, 40),
        age=lambda i: 1 + (i != 50) + i / 200,
    )
    assert refusals(run) == ["min_level_rows"]
    assert "share a risk set" in run.err


def test_strata_cannot_leave_one_pair_to_be_compared(lab):
    def keys(stratum):
        columns = {"e": lambda i: 1, "x": lambda i: i % 10, "s": stratum}
        return refusals(check(lab, COX + " + strata(s)", 'loss = "cox"\n', **columns))

    assert keys(lambda i: i // 12) == []
    assert keys(lambda i: 99 if i < 2 else i % 10) == ["min_level_rows"]


def test_a_few_small_clusters_are_refused_but_many_are_not(lab):
    def keys(cluster):
        return refusals(check(lab, "y ~ x", 'cluster = "c"\n', c=cluster))

    assert keys(lambda i: i % 6) == keys(lambda i: i // 2) == []
    assert keys(lambda i: 99 if i == 7 else i % 6) == ["min_level_rows"]


def test_each_fold_is_judged_by_itself(lab):
    def run(fold):
        return check(lab, "y ~ x", 'lambda = "cv"\nfolds = "f"\n', f=fold)

    assert refusals(run(lambda i: 1 + i % 4)) == []
    alone = run(lambda i: 5 if i == 7 else 1 + i % 4)
    assert "min_rows" in refusals(alone)
    assert "in fold 5" in alone.err


@pytest.mark.parametrize(
    ("formula", "keys", "term"),
    [
        (COX, 'loss = "cox"\n', "x"),
        ("Surv(age, e) ~ x", 'loss = "exponential"\n', "x"),
        ("e ~ x", 'loss = "ordinal"\nlevels.e = ["0", "1"]\n', "x"),
        ("e ~ x", 'loss = "multinomial"\nlevels.e = ["0", "1"]\n', "e[1]:x"),
        ("e ~ x", 'loss = "negative-binomial"\ntheta = 1e9\n', "x"),
        ("e ~ x", 'loss = "poisson"\nlambda = [0.1, 0.01]\nfolds = 3\n', "x"),
    ],
)
def test_real_agents_run_a_model_but_refuse_to_be_steered_to_a_few_rows(lab, formula, keys, term):
    write_study(lab, formula, keys)
    for name in MEMBERS:
        write_site(lab, name, e=half)
    services = run_all(lab)
    assert exits(services) == {0}, [process.err for process in services.values()]
    for result in lab.folder.glob("*/result.json"):
        result.unlink()
    write_site(lab, "cy", e=half, keys=f'constraints = ["{term} >= 300"]\n')
    assert "nearly all of this site's curvature" in assert_refused(
        lab, run_all(lab, "--fresh"), "min_level_rows"
    )
