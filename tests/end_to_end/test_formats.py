"""Each format gives the fit that CSV does, and none gives a shorter table."""

import datetime
import gzip
import os
import random
import subprocess
import tempfile
import zipfile
from pathlib import Path

import pytest
from exports import LEVELS, estimates, fault, rows_of, run, same, table, text, workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904

ROWS = 12000  # More than the reader takes at once.
WRITE_PACKAGES = """
library(haven)
d <- read.csv("whole.csv")
d$seen <- as.Date(d$seen)
plain <- d
codes <- c(placebo = 1, low = 2, high = 3)
d$arm <- labelled(unname(codes[d$arm]), codes)
d$dose[2] <- plain$dose[2] <- NA
write_sas(plain, "t.sas7bdat")
write_xpt(plain, "t.xpt")
d$dose[2] <- tagged_na("a")
write_dta(d, "t.dta")
d$dose <- labelled_spss(replace(plain$dose, 2, 99), c(refused = 99), na_values = 99)
write_sav(d, "t.sav")
plain$arm <- factor(plain$arm)
plain$seen <- as.numeric(plain$seen) # write.dta() gives a date no format.
foreign::write.dta(plain, "old.dta", version = 10)
write_sav(d, "t.zsav", compress = "zsav")
"""
PACKAGES = ["t.dta", "old.dta", "t.sav", "t.zsav", "t.sas7bdat", "t.xpt"]


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    (folder / "whole.csv").write_text(text(table(ROWS)))
    subprocess.run(["Rscript", "-e", WRITE_PACKAGES], cwd=folder, check=True)
    return folder


def zstd(data):
    return subprocess.run(["zstd", "-c"], input=data, capture_output=True, check=True).stdout


@pytest.mark.parametrize("name", PACKAGES)
def test_a_packages_file_has_its_labels_dates_and_missing_values(lab, packages, name):
    columns = table(ROWS)
    columns["dose"][1] = "NA"
    for more in (LEVELS, "", "subset = \"arm != 'low'\""):
        same(
            estimates(run(lab, packages / name, more=more)), estimates(run(lab, columns, more=more))
        )


def test_a_labelled_column_can_be_read_by_its_codes(lab, packages):
    by_label = list(estimates(run(lab, packages / "t.dta"))[1].values())
    for keys, more in (
        ("", "levels.arm = [1, 2, 3]"),
        ('recode.arm.1 = "none"', 'levels.arm = ["none", "low", "high"]'),
    ):
        assert (
            list(estimates(run(lab, packages / "t.dta", keys, more=more))[1].values()) == by_label
        )
    assert "arm" in estimates(run(lab, packages / "t.dta", "value_labels = false", more=""))[1]
    assert (
        estimates(run(lab, packages / "t.dta", formula="y ~ 1", more='subset = "arm == 2"'))[0]
        == ROWS / 3
    )


@pytest.mark.parametrize("pack", [gzip.compress, zstd])
def test_a_compressed_table_may_have_several_parts(lab, pack):
    data = text(table(ROWS)).encode()
    (lab.folder / "t.csv.gz").write_bytes(pack(data[:1001]) + pack(data[1001:]))
    assert estimates(run(lab, "t.csv.gz")) == estimates(run(lab, table(ROWS)))


@pytest.mark.parametrize("pack", [gzip.compress, zstd])
def test_a_file_that_unpacks_past_the_limit_is_refused(lab, pack):
    rows = text(table()).partition("\n")[2].encode()
    (lab.folder / "t.gz").write_bytes(pack(text(table()).encode()) + pack(rows * 1000))
    assert "`unpack_mb`" in fault(run(lab, "t.gz", "unpack_mb = 1"))
    (lab.folder / "t.gz").write_bytes(pack(text(table()).encode()) + pack(b"\n" * 10**7) * 1000)
    assert "over 200 times" in fault(run(lab, "t.gz"))


@pytest.mark.parametrize("name", [*PACKAGES, "t.gz", "t.zst", "book.xlsx"])
def test_a_file_that_is_cut_short_is_an_error_and_a_damaged_one_no_crash(lab, packages, name):
    data = text(table(ROWS)).encode()
    whole = {
        "t.gz": lambda: gzip.compress(data),
        "t.zst": lambda: zstd(data),
        "book.xlsx": lambda: (lab.folder / workbook(lab, {"a": rows_of(table())})).read_bytes(),
    }.get(name, (packages / name).read_bytes)()
    draw = random.Random(name)
    for _ in range(4):
        (lab.folder / name).write_bytes(whole[: draw.randrange(len(whole) * 9 // 10) | 1])
        assert name in fault(run(lab, name))
        damaged = bytearray(whole)
        for _ in range(5):
            damaged[draw.randrange(min(len(whole), 3000))] = draw.randrange(256)
        (lab.folder / name).write_bytes(damaged)
        assert run(lab, name).returncode in (0, 2, 3)


@pytest.mark.parametrize("epoch", [None, CALENDAR_MAC_1904])
def test_a_workbooks_table_is_found_with_its_dates_and_row_numbers(lab, epoch):
    rows = [["Trial 7"], [], *([None, *row] for row in rows_of(table()))]
    rows[9] += [None, 'a "note",\nbeside the table']
    sheets = {"read me": [["dose", "in mg"]], "2024": rows}
    same(estimates(run(lab, workbook(lab, sheets, epoch))), estimates(run(lab, table())))
    for cell in ("=1+1", "1,234", "#DIV/0!", datetime.date(2020, 1, 1)):
        rows[20][2] = cell
        assert "book.xlsx:21" in fault(run(lab, workbook(lab, sheets, epoch)))


def test_two_sheets_that_fit_need_a_choice(lab):
    name = workbook(lab, {"2023": rows_of(table(30)), "2024": rows_of(table())})
    assert '"2023", "2024". Set `sheet`' in fault(run(lab, name))
    assert estimates(run(lab, name, "sheet = 2024"))[0] == 60
    assert "no sheet" in fault(run(lab, name, 'sheet = "2025"'))


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "document type"),
        ("<a>" + " " * 10**8 + "</a>", "`unpack_mb`"),
        ("<a>" + '<row><c r="XFD1"><v>1</v></c></row>' * 10**5 + "</a>", "book"),
    ],
    ids=["entities", "spaces", "far cells"],
)
def test_a_workbook_cannot_unpack_without_limit(lab, sheet, words):
    with (
        zipfile.ZipFile(lab.folder / workbook(lab, {})) as sound,
        zipfile.ZipFile(lab.folder / "bad-book.xlsx", "w", zipfile.ZIP_DEFLATED) as bad,
    ):
        for name in sound.namelist():
            bad.writestr(name, sheet if name.endswith("sheet1.xml") else sound.read(name))
    assert words in fault(run(lab, "bad-book.xlsx"))


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("head -9000 t.csv; echo lost >&2; exit 3", "status 3), so the table may not be whole"),
        ("head -9000 t.csv; kill -9 $$", "signal 9"),
        ("head -9000 t.csv | head -c -2", "cut short"),
        ("true", "empty"),
    ],
)
def test_a_command_that_fails_gives_no_shorter_table(lab, script, words):
    lab.write("t.csv", text(table(ROWS)))
    assert words in fault(run(lab, None, f'command = ["sh", "-c", "{script}"]'))


def test_a_command_runs_in_the_site_files_folder_with_no_shell(lab):
    (lab.folder / "own").mkdir()
    lab.write("own/a;b *.csv", text(table()))
    lab.write("own/west.toml", 'command = ["cat", "a;b *.csv"]')
    wanted = estimates(run(lab, table()))
    assert (
        estimates(lab.run("fit", "study.toml", "own/west.toml", "--json", "--processes")) == wanted
    )
    assert "no shell reads it" in fault(run(lab, None, 'command = ["cat t.csv"]'))


@pytest.fixture
def psql():
    """A server of the test's own, which listens on no port. It may not run as root."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
    account = {"user": "nobody", "cwd": "/"} if os.getuid() == 0 else {}
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        data = f"{folder}/data"
        subprocess.run([programs / "initdb", "-NU", "ann", data], check=True, **account)
        control = [
            programs / "pg_ctl",
            "-D",
            data,
            "-l",
            f"{folder}/log",
            "-o",
            f"-h '' -k {folder}",
        ]
        subprocess.run([*control, "start"], check=True, **account)
        yield [
            "psql",
            "-X",
            "--csv",
            "-v",
            "ON_ERROR_STOP=1",
            "-h",
            folder,
            "-U",
            "ann",
            "postgres",
        ]
        subprocess.run([*control, "-m", "immediate", "stop"], check=True, **account)


def test_a_table_comes_from_postgresql(lab, psql):
    lab.write("t.csv", text(table(ROWS)))
    create = "create table t (y float8, dose numeric, arm text, seen timestamptz)"
    steps = ["-c", create, "-c", r"\copy t from t.csv csv header"]
    subprocess.run([*psql, *steps], cwd=lab.folder, check=True, env=os.environ | {"PGTZ": "UTC"})
    command = f"command = {[*psql, '-v', 'FETCH_COUNT=1000', '-f', 'cohort.sql']}"
    lab.write("cohort.sql", "select * from t;")
    same(estimates(run(lab, None, command)), estimates(run(lab, "t.csv")))
    lab.write("cohort.sql", "select *, 1 / (11000 - row_number() over ()) as z from t;")
    assert "division by zero" in fault(run(lab, None, command))
