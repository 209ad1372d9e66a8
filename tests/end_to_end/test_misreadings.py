"""Exports that would give a wrong answer, or a shorter table, if they were taken at face value."""

import datetime
import struct
import subprocess
import zipfile

import pytest
from exports import LEVELS, changed, estimates, fault, rows_of, run, same, table, text, workbook


def in_r(lab, columns, code):
    lab.write("whole.csv", text(columns))
    script = f'library(haven); d <- read.csv("whole.csv"); {code}'
    subprocess.run(["Rscript", "-e", script], cwd=lab.folder, check=True)


def stata_floats(columns):
    """Stata 10's format, with its default type, which R's packages do not write."""
    count, rows = len(columns), rows_of(columns)[1:]
    head = struct.pack("<4BHI99x", 114, 2, 1, 0, count, len(rows)) + b"\xfe" * count
    names = b"".join(struct.pack("33s", name.encode()) for name in columns)
    cells = b"".join(struct.pack(f"<{count}f", *row) for row in rows)
    return head + names + bytes(2 * (count + 1) + (49 + 33 + 81) * count + 5) + cells


@pytest.mark.parametrize("second", [{"note": str}, {"seen": str, "x": str, "z": str}])
def test_rows_above_a_second_header_are_no_title(lab, second):
    first = table(40)
    first["date"] = first.pop("seen") if "seen" in second else first["seen"]
    lab.write("joined.csv", text(first) + text(changed(80, **second, more=str)))
    assert "so does line 1, which has rows under it" in fault(run(lab, "joined.csv"))


def test_a_float_is_the_number_that_was_typed(lab):
    columns = changed(dose=lambda dose: 99.9 if dose > 7 else dose)
    (lab.folder / "t.dta").write_bytes(stata_floats({key: columns[key] for key in ("y", "dose")}))
    keys = 'missing.dose = ["99.9"]'
    wanted = estimates(run(lab, columns, keys, "y ~ dose", ""))
    assert wanted[0] < 60
    same(estimates(run(lab, "t.dta", keys, "y ~ dose", "")), wanted)


def test_a_decimal_comma_holds_for_a_workbooks_text_but_not_its_numbers(lab):
    spelt = {"1.234": 1234, "2,5": 2.5, 1.234: 1.234, "1.000,5": 1000.5, 7.5: 7.5}
    wanted = estimates(run(lab, table() | {"dose": list(spelt.values()) * 12}))
    book = workbook(lab, {"data": rows_of(table() | {"dose": list(spelt) * 12})})
    same(estimates(run(lab, book, 'decimal = ","')), wanted)


def test_a_faulty_sheet_does_not_lose_to_another(lab):
    rows = rows_of(table(200))
    example = {"example": rows_of(table(20))}
    twice = [[*row, row[0]] for row in rows]
    assert "any of the sheets" in fault(run(lab, workbook(lab, {"data": twice} | example)))
    with zipfile.ZipFile(lab.folder / workbook(lab, {"data": rows} | example)) as whole:
        parts = {name: whole.read(name) for name in whole.namelist()}
    with zipfile.ZipFile(lab.folder / "torn.xlsx", "w") as torn:
        for name, part in parts.items():
            torn.writestr(name, part[:5000] if name.endswith("sheet2.xml") else part)
    assert "torn.xlsx" in fault(run(lab, "torn.xlsx"))


@pytest.mark.parametrize("mark", ["01/01/1900", "1900-01-01", "1 Jan 1900"])
def test_a_missing_date_is_known_in_any_spelling(lab, mark):
    columns = changed(seen=lambda day: f"{day} 00:00:00")
    columns["seen"][:5] = ["1900-01-01 00:00:00"] * 5
    assert estimates(run(lab, columns, f'missing.seen = ["{mark}"]'))[0] == 55


def test_a_zone_does_not_move_the_day(lab):
    formula = "y ~ as.Date(seen)"
    zoned = changed(seen=lambda day: f"{day} 00:00:00+01")
    same(estimates(run(lab, zoned, "", formula, "")), estimates(run(lab, table(), "", formula, "")))


def test_a_label_in_another_case_is_not_passed_over_in_a_comparison(lab):
    columns = changed(sex=lambda i: ["female", "male", "Female"][i % 3])
    subset = "subset = 'sex == \"female\"'\n"
    assert "another case" in fault(run(lab, columns, "", "y ~ dose", subset))
    derived = "derive.f = 'as.numeric(sex == \"female\")'"
    assert "another case" in fault(run(lab, columns, derived, "y ~ f", ""))
    levels = 'levels.sex = ["female", "male"]\n'
    assert estimates(run(lab, columns, "", "y ~ dose", subset + levels))[0] == 40
    recoded = 'recode.sex = { Female = "female" }'
    assert estimates(run(lab, columns, recoded, "y ~ dose", subset))[0] == 40


def test_sas_counts_from_1960_in_every_format_of_a_date(lab):
    formats = ["YYQ6", "MMYY7", "YEAR4"]
    days = changed(seen=lambda day: (day - datetime.date(1960, 1, 1)).days)
    write = 'attr(d$seen, "format.sas") <- "{0}"; write_xpt(d, "{0}.xpt")'
    in_r(lab, days, "; ".join(map(write.format, formats)))
    wanted = estimates(run(lab, table()))
    for name in formats:
        same(estimates(run(lab, f"{name}.xpt")), wanted)
    both = (lab.folder / "YYQ6.xpt").read_bytes()
    (lab.folder / "two.xpt").write_bytes(both + both[3 * 80 :])
    assert "2 data sets" in fault(run(lab, "two.xpt"))


def test_a_stata_file_that_has_lost_its_labels_is_refused(lab):
    in_r(lab, table(), 'd$arm <- factor(d$arm); write_dta(d, "t.dta")')
    whole = (lab.folder / "t.dta").read_bytes()
    (lab.folder / "t.dta").write_bytes(whole[: whole.index(b"<lbl>") + 9])
    assert "cut short" in fault(run(lab, "t.dta", more=""))


def test_parallel_zstd_is_read(lab):
    packed = subprocess.check_output(["pzstd", "-qc"], input=text(table()).encode())
    (lab.folder / "t.zst").write_bytes(packed)
    same(estimates(run(lab, "t.zst", more=LEVELS)), estimates(run(lab, table())))


def test_a_command_that_hangs_is_given_up(lab):
    keys = 'command = ["tail", "-f", "/dev/null"]\ntimeout = 1'
    assert "printed nothing for 1 s" in fault(run(lab, "", keys))


def test_a_code_labelled_with_another_number_is_in_doubt(lab):
    columns = changed(dose=lambda dose: int(dose) * 50)
    in_r(lab, columns, 'd$dose <- factor(d$dose); write_dta(d, "t.dta")')
    for formula in ("y ~ dose", "dose ~ y"):
        assert "`value_labels.COLUMN`" in fault(run(lab, "t.dta", "", formula, ""))
    wanted = estimates(run(lab, columns, "", "y ~ dose", ""))
    same(estimates(run(lab, "t.dta", 'value_labels.dose = "labels"', "y ~ dose", "")), wanted)
    by_code = estimates(run(lab, "t.dta", 'value_labels.dose = "codes"', "y ~ dose", ""))
    assert by_code[1]["dose"] == pytest.approx(50 * wanted[1]["dose"])


@pytest.mark.parametrize("label", ["Unknown", "Refused to say", "Don't know"])
def test_a_code_for_no_answer_is_no_number(lab, label):
    columns = changed(dose=lambda dose: 999 if dose > 7 else dose)
    in_r(lab, columns, f'd$dose <- labelled(d$dose, c("{label}" = 999)); write_sav(d, "t.sav")')
    assert f"999, labelled {label}" in fault(run(lab, "t.sav", "", "y ~ dose", ""))
    keys = 'missing.dose = ["999"]'
    wanted = estimates(run(lab, columns, keys, "y ~ dose", ""))
    same(estimates(run(lab, "t.sav", keys, "y ~ dose", "")), wanted)


def test_a_sites_derived_columns_build_on_each_other(lab):
    keys = 'derive.dose = "dose / 2"\nderive.high = "dose > 2"\nderive.both = "high * dose"'
    columns = table()
    halves = [dose / 2 for dose in columns["dose"]]
    ready = columns | {"dose": halves, "both": [(dose > 2) * dose for dose in halves]}
    wanted = estimates(run(lab, ready, "", "y ~ dose + both", ""))
    same(estimates(run(lab, columns, keys, "y ~ dose + both", "")), wanted)
    assert "cycle" in fault(run(lab, columns, 'derive.y = "dose"\nderive.dose = "y"'))


def test_a_formula_with_no_saved_value_asks_for_the_workbook_to_be_saved(lab):
    book = workbook(lab, {"data": rows_of(changed(dose=lambda x: "=1+1" if x > 7 else x))})
    assert "have it calculated" in fault(run(lab, book))
