"""Cells that could be misread are read rightly, or refused with the key that settles them."""

import datetime

import numpy as np
import pytest
from exports import ARMS, LEVELS, changed, estimates, fault, run, table, text


@pytest.fixture
def plain(lab):
    return estimates(run(lab, table()))


def test_a_date_counts_days_from_1970(lab):
    columns = table()
    days = [(day - datetime.date(1970, 1, 1)).days for day in columns["seen"]]
    slope, intercept = np.polyfit(days, columns["y"], 1)
    got = estimates(run(lab, columns, formula="y ~ seen", more=""))[1]
    assert got == pytest.approx({"intercept": intercept, "seen": slope})


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%-d.%-m.%Y",
        "%d%b%Y",
        "%d-%b-%Y",
        '"%B %-d, %Y"',
        "%Y/%m/%d",
        "%F 00:00:00",
        "%FT02:00:00+02:00",
    ],
)
def test_any_spelling_of_a_date_is_that_date(lab, form):
    spelt = changed(seen=lambda day: day.strftime(form))
    later = LEVELS + f"subset = \"seen > '2020-03-01' & seen != '{table()['seen'][1]}'\""
    for more in (LEVELS, later):
        assert estimates(run(lab, spelt, more=more)) == estimates(run(lab, table(), more=more))


def test_dates_in_doubt_need_their_order(lab):
    def early(day):
        return day.replace(day=1 + day.day % 12)

    doubtful = changed(seen=lambda day: early(day).strftime("%m/%d/%Y"))
    assert "`dates`" in fault(run(lab, doubtful))
    assert estimates(run(lab, doubtful, 'dates = "mdy"')) == estimates(
        run(lab, changed(seen=early))
    )
    assert "another order" in fault(
        run(lab, changed(seen=lambda day: day.strftime("%m/%d/%Y")), 'dates = "dmy"')
    )


@pytest.mark.parametrize("cell", ["2021-02-30", "44197", "03/04/21", "soon"])
def test_a_stray_among_dates_is_an_error(lab, cell):
    columns = table()
    columns["seen"][7] = cell
    assert "site.csv:9" in fault(run(lab, columns))
    assert estimates(run(lab, columns, f'missing.seen = ["{cell}"]'))[0] == 59


def test_years_of_two_digits_do_not_become_levels(lab):
    assert "four digits" in fault(run(lab, changed(seen=lambda day: day.strftime("%d/%m/%y"))))


@pytest.mark.parametrize("last", [11, 12, 40])
@pytest.mark.parametrize("place", [0, 2, 4])
def test_two_stray_quotes_swallow_no_rows(lab, plain, place, last):
    note = {
        "note": [
            '"felt faint' if i == 10 else 'height 68"' if i == last else "x" for i in range(60)
        ]
    }
    items = list(table().items())
    columns = dict([*items[:place], *note.items(), *items[place:]])
    assert 'quotes = "one-line"' in fault(run(lab, columns))
    assert estimates(run(lab, columns, 'quotes = "one-line"')) == plain


@pytest.mark.parametrize(
    "note",
    [
        r'"said \"better, thanks\" today"',
        r'"height 68\""',
        '"C:\\notes\\"',
        '"mild" headache',
        '"mild, brief" headache',
        'a 5" scar',
        '"two lines,\nand ""quotes"""',
        '"1 High St, Flat 2, Hull, UK\nnext of kin: wife, son, daughter, friend, aunt"',
    ],
)
def test_quotes_in_a_note_do_no_harm(lab, plain, note):
    assert estimates(run(lab, changed(note=lambda i: note if i % 7 == 3 else '"fine"'))) == plain


def test_a_code_with_a_zero_in_front_is_another_code(lab):
    codes = changed(arm=dict(zip(ARMS, ["01882", "1882", "V10"], strict=True)).get)
    terms = estimates(run(lab, codes, formula="y ~ factor(arm)", more=""))[1]
    assert len(terms) == 3
    assert (
        estimates(run(lab, codes, formula="y ~ dose", more="subset = \"arm == '1882'\""))[0] == 20
    )
    declared = 'levels.arm = ["1882", "V10"]'
    assert "`recode`" in fault(run(lab, codes, more=declared))
    assert estimates(run(lab, codes, 'recode.arm."01882" = "1882"', more=declared))[0] == 60


def test_sites_that_spell_a_label_differently_do_not_make_two_levels(lab):
    for spell, other in ((str.lower, str.title), (lambda arm: f"0{len(arm)}", len)):
        lab.write("a.csv", text(changed(arm=spell)))
        lab.write("b.csv", text(changed(arm=other)))
        assert "has both" in fault(lab.run("fit", "--formula", "y ~ factor(arm)", "a.csv", "b.csv"))


def test_a_label_in_another_case_counts_if_only_one_level_can_be_meant(lab, plain):
    assert estimates(run(lab, changed(arm=str.upper))) == plain
    genes = changed(arm=dict(zip(ARMS, ["AA", "Aa", "aA"], strict=True)).get)
    assert '"aA"' in fault(run(lab, genes, more='levels.arm = ["AA", "Aa", "aa"]'))


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_two_answers_in_a_cell_are_no_decimal(lab, delimiter):
    answers = changed(dose=lambda dose: '"1,2"' if dose < 3 else 1 + int(dose) % 3)
    name = lab.write("answers.csv", text(answers, delimiter))
    assert "`decimal" in fault(run(lab, name))
    expected = estimates(
        run(lab, changed(dose=lambda dose: 1.2 if dose < 3 else 1 + int(dose) % 3))
    )
    assert estimates(run(lab, name, 'decimal.dose = ","')) == expected


@pytest.mark.parametrize(
    ("changes", "keys"),
    [
        (
            {"arm": lambda arm: f"{ARMS.index(arm)}.0"},
            'recode.arm = { 0 = "placebo", 1 = "low", 2 = "high" }',
        ),
        ({"dose": "$ {}".format, "y": "{}%".format}, 'strip = ["%", "$"]'),
        ({"dose": lambda dose: 4 * dose}, 'derive.dose = "dose / 4"'),
        (
            {"arm": lambda arm: arm[0]},
            "derive.arm = \"ifelse(arm == 'p', 'placebo', ifelse(arm == 'l', 'low', 'high'))\"",
        ),
    ],
)
def test_a_site_file_mends_an_export(lab, plain, changes, keys):
    assert estimates(run(lab, changed(**changes), keys)) == plain


def test_a_missing_code_holds_for_its_own_column(lab):
    columns = table()
    columns["y"][3] = columns["dose"][4] = 99
    columns["dose"][5] = columns["y"][6] = -1
    assert estimates(run(lab, columns, 'missing.y = ["99"]'))[0] == 59
    assert estimates(run(lab, columns, 'missing.y = ["99"]\nmissing."*" = ["-1"]'))[0] == 57
    assert estimates(run(lab, columns, 'recode.dose = { 99 = "" }'))[0] == 59
    assert 'no column "why"' in fault(run(lab, columns, 'missing.why = ["99"]'))


def test_a_derived_column_passes_on_what_is_missing_stray_or_undefined(lab):
    def with_cell(cell):
        return run(lab, changed(ug=lambda i: cell if i == 4 else i + 1), 'derive.dose = "log(ug)"')

    assert estimates(with_cell("NA"))[0] == 59
    for cell in ("none", 0):
        assert "site.csv:6" in fault(with_cell(cell))


def test_no_break_spaces_and_capitals_in_a_files_name_are_no_fault(lab, plain):
    assert estimates(run(lab, table(), formula="y\u00a0~ dose\u202f+ arm + seen")) == plain
    (lab.folder / "study.toml").rename(lab.folder / "STUDY.TOML")
    assert estimates(lab.run("fit", "STUDY.TOML", "site.toml", "--json")) == plain
