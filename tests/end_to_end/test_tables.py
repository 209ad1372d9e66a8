"""A table gives the same fit however it was saved, or an error that says how to read it."""

import json
import random

import pytest

STUDY = 'name = "t"\n[model]\nformula = "{}"\nlevels.arm = [4, "élevé"]\n'
FORMULA = "y ~ dose + arm + smoker"


def rows():
    draw = random.Random(5)
    return [
        [f"{draw.gauss(5, 2):.2f}", str(draw.randrange(500, 9000)), arm, draw.choice("01")]
        for arm in ["4", "élevé"] * 10
    ]


def lines(table, delimiter=",", end="\n"):
    return "".join(delimiter.join(row) + end for row in table)


HEADER = ["y", "dose", "arm", "smoker"]
CLEAN = lines([HEADER, *rows()])
EUROPEAN = "Étude 7;;;\r\n;;;\r\nY ;DOSE;Arm;Smoker\r\n" + lines(
    [
        [
            y.replace(".", ","),
            f"{int(dose):,}".replace(",", "."),
            arm.replace("4", "4,0"),
            ["FALSE", "TRUE"][int(smoker)],
        ]
        for y, dose, arm, smoker in rows()
    ],
    ";",
    "\r\n",
)
R_TABLE = lines([HEADER, *([f'"{i + 1}"', *row] for i, row in enumerate(rows()))], " ")
SUMS = [f"{sum(float(row[i]) for row in rows()):g}" for i in (0, 1, 3)]


def run(lab, table, keys="", formula=FORMULA, encoding="utf-8", end="\n"):
    (lab.folder / "a.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
    for name, text in ("a.toml", f'data = "a.csv"\n{keys}\n'), ("s.toml", STUDY.format(formula)):
        (lab.folder / name).write_bytes(text.replace("\n", end).encode(encoding))
    return lab.run("fit", "s.toml", "a.toml", lab.write("b.csv", CLEAN), "--json")


def estimates(done):
    assert done.returncode == 0, done.err
    return {row["term"]: row["estimate"] for row in json.loads(done.out)["coefficients"]}


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        pytest.param(EUROPEAN.encode("utf-16"), "", id="utf-16"),
        pytest.param(EUROPEAN.encode("cp1252"), "", id="windows-1252"),
        pytest.param(CLEAN.encode("cp850"), 'encoding = "cp850"', id="encoding"),
        pytest.param(R_TABLE, "", id="write.table"),
        pytest.param(
            CLEAN.replace("dose", '"Dose\n(mg)"'), 'rename."dose (mg)" = "dose"', id="rename"
        ),
        pytest.param(CLEAN + "1,-9.0,4,1\n", "missing = [-9]", id="missing"),
        pytest.param(CLEAN + "Total,1,,1\n", "totals = true", id="totals"),
        pytest.param(
            "Title\n" + lines(rows(), "\t"),
            f'header = {json.dumps(HEADER)}\nskip = 1\ndelimiter = "tab"\ndecimal = "."',
            id="no-header",
        ),
    ],
)
def test_the_fit_is_that_of_the_clean_table(lab, table, keys):
    assert estimates(run(lab, table, keys)) == estimates(run(lab, CLEAN))


def test_a_dot_does_not_take_the_response_in_another_case_for_a_predictor(lab):
    table = CLEAN.replace("y,dose,arm", "Y,dose,ARM")
    assert estimates(run(lab, table, formula="y ~ .")) == estimates(run(lab, CLEAN, "", "y ~ ."))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_settings_may_be_saved_on_windows(lab, encoding):
    assert estimates(run(lab, CLEAN, encoding=encoding, end="\r\n")) == estimates(run(lab, CLEAN))


@pytest.mark.parametrize(
    ("table", "keys", "parts"),
    [
        (CLEAN + "Total,1,,1\n", "", ["a.csv:22", "`totals`"]),
        (CLEAN + "{},{},4,{}\n".format(*SUMS), "", ["a.csv:22", "sums"]),
        (CLEAN + "1,see note,4,1\n", "", ["a.csv:22", '"dose"', "see note"]),
        ("y;dose;arm;smoker\n1;2.500;4;0\n", "", ["a.csv:2", "2.5", "2500", "`decimal`"]),
        (lines(rows()), "", ["`header`"]),
        (b"PK\x03\x04\x14\x00", "", ["a.csv", "workbook"]),
        (CLEAN, 'decimal = "comma"', ["a.toml:2", '"decimal"']),
    ],
    ids=["totals", "unlabelled-totals", "word", "decimal", "header", "xlsx", "key"],
)
def test_a_doubt_is_an_error_with_a_remedy(lab, table, keys, parts):
    done = run(lab, table, keys)
    assert done.returncode == 2
    assert all(part in done.err for part in parts), done.err
