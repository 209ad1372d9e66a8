"""count = "pooled": other sites' rows count, as long as no one member holds them all."""

import pytest
from policy_sites import (
    LEVELS,
    MEMBERS,
    assert_refused,
    events,
    exits,
    refusals,
    run_all,
    write_site,
    write_study,
)

POOLED = 'count = "pooled"'
RARE = {
    "y ~ x + r": lambda n: {"r": lambda i: int(i < n)},
    "y ~ x + I(r == 1)": lambda n: {"r": lambda i: int(i < n)},
    "y ~ x + g": lambda n: {"g": lambda i: "common" if i < n else "secret"},
    "y ~ g*x": lambda n: {"g": lambda i: "secret" if i < n else "common"},
    "y ~ x + r + age": lambda n: {"r": lambda i: (i + 2.5) * (i < n)},
    "r ~ x": lambda n: {"r": lambda i: int(i < n)},
}


@pytest.mark.parametrize("formula", RARE)
@pytest.mark.parametrize(
    ("counts", "enough"), [((2, 2, 2), True), ((1, 2, 50), True), ((1, 1, 50), False)]
)
def test_rare_rows_are_counted_over_all_sites(lab, formula, counts, enough):
    study = write_study(lab, formula, LEVELS)
    for name, count in zip(MEMBERS, counts, strict=True):
        write_site(lab, name, POOLED * (name != "cy" or count < 3), **RARE[formula](count))
    checked = lab.run("check", study, "ann.toml")
    assert refusals(checked) == []
    assert "too few rows of its own" in checked.err
    services = run_all(lab)
    if enough:
        assert exits(services) == {0}
    else:
        assert "has 5 of 6" in assert_refused(lab, services, "min_level_rows")


def test_a_site_that_has_not_chosen_it_counts_its_own_rows(lab):
    write_study(lab, "y ~ x + r")
    for name in MEMBERS:
        write_site(lab, name, POOLED * (name != "bob"), r=lambda i: int(i < 2))
    assert 'count = "pooled"' in assert_refused(lab, run_all(lab), "min_level_rows")
    assert {first["to"] for first in events(lab, "bob", "first")} == {"coordinator"}


@pytest.mark.parametrize(("others", "status"), [((40, 40), 0), ((5, 400), 4)])
def test_a_small_site_hides_among_two_others(lab, others, status):
    write_study(lab, "y ~ x + age + income + w")
    for name, rows in zip(MEMBERS, (8, *others), strict=True):
        write_site(lab, name, POOLED, rows=rows)
    assert exits(run_all(lab)) == {status}


@pytest.mark.parametrize(("others", "status"), [(900, 0), (100, 4)])
def test_an_outlier_hides_only_among_others_of_its_size(lab, others, status):
    write_study(lab, "y ~ x")
    write_site(lab, "ann", POOLED, x=lambda i: 1000 if i == 7 else i % 5)
    for name in MEMBERS[1:]:
        write_site(lab, name, x=lambda i: others + i if i < 30 else i % 5)
    assert exits(run_all(lab)) == {status}


def test_a_site_with_a_higher_limit_gets_it(lab):
    write_study(lab, "y ~ x + r")
    write_site(lab, "ann", POOLED + "\nmin_level_rows = 11", r=lambda i: int(i < 2))
    write_site(lab, "bob", r=lambda i: int(i < 4))
    write_site(lab, "cy", r=lambda i: int(i < 60))
    assert_refused(lab, run_all(lab), "min_level_rows")


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ I(id == 7 | age > 99) + I(age > 99)",
        "y ~ I(id > 118) + I(id > 119)",
        "y ~ I(id > 50) + I(id > 51)",
        "y ~ r + I(r | id == 7)",
        "y ~ I(0.5^id)",
    ],
)
def test_what_a_formula_could_cancel_at_other_sites_is_judged_here(lab, formula):
    site = write_site(lab, "ann", POOLED, r=lambda i: int(i > 117))
    assert refusals(lab.run("check", write_study(lab, formula), site)) == ["min_level_rows"]


def test_count_takes_only_its_two_values(lab):
    run = lab.run("check", write_study(lab), write_site(lab, "ann", 'count = "pool"'))
    assert run.returncode == 2
    assert "ann.toml:3" in run.err
