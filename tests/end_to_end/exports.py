"""One made-up table, as sites of all kinds export it."""

import datetime
import json

import numpy as np
import openpyxl
import pytest

ARMS = ["placebo", "low", "high"]
LEVELS = 'levels.arm = ["placebo", "low", "high"]\n'


def table(rows=60):
    random = np.random.default_rng(0)
    days = [
        datetime.date(2020, 1, 1) + datetime.timedelta(int(k))
        for k in random.integers(0, 900, rows)
    ]
    return {
        "y": list(np.round(random.normal(5, 2, rows), 2)),
        "dose": list(np.round(random.uniform(1, 8, rows), 2)),
        "arm": [ARMS[i % 3] for i in range(rows)],
        "seen": days,
    }


def text(columns, delimiter=","):
    lines = [columns, *zip(*columns.values(), strict=True)]
    return "".join(delimiter.join(map(str, line)) + "\n" for line in lines)


def changed(rows=60, **changes):
    """Each change is a function of the cell, or of the row's number for a new column."""
    columns = table(rows)
    return columns | {
        name: list(map(change, columns.get(name, range(rows)))) for name, change in changes.items()
    }


def run(lab, source, keys="", formula="y ~ dose + arm + seen", more=LEVELS):
    """`source` is a table's columns, or a file's name, or nothing if `keys` has a command."""
    if isinstance(source, dict):
        source = lab.write("site.csv", text(source))
    lab.write("site.toml", (f'data = "{source}"\n' if source else "") + keys)
    lab.write("study.toml", f"[model]\nformula = {json.dumps(formula)}\n{more}")
    return lab.run("fit", "study.toml", "site.toml", "--json")


def estimates(done):
    assert done.returncode == 0, done.err
    result = json.loads(done.out)
    return result["rows"], {row["term"]: row["estimate"] for row in result["coefficients"]}


def fault(done):
    assert done.returncode == 2, done.out
    return done.err


def same(got, wanted):
    assert got == (wanted[0], pytest.approx(wanted[1], rel=1e-9))


def workbook(lab, sheets, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(lab.folder / "book.xlsx")
    return "book.xlsx"


def rows_of(columns):
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]
