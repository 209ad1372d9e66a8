"""A site's ledger refuses a study whose rows differ from an earlier one's by only a few."""

import itertools
import json
import random

import pytest
from policy_sites import MEMBERS, exits, kill_all_after, refusals, run_all, write_site, write_study

LEDGER = 'ledger = "{}.ledger"\n'


def write_sites(lab, missing=1, policy=""):
    for name in MEMBERS:
        gaps = missing * (name == "bob")
        height = {"height": lambda i, gaps=gaps: "NA" if i < gaps else 150 + i % 37}
        write_site(lab, name, policy, keys=LEDGER.format(name), **height)


def run(lab, formula):
    write_study(lab, formula)
    return run_all(lab, "--fresh")


def check(lab, formula="y ~ x"):
    return lab.run("check", write_study(lab, formula), "bob.toml")


def change_table(lab, change):
    path = lab.folder / "bob.csv"
    header, *rows = path.read_text().splitlines()
    path.write_text("\n".join(change(header, rows)) + "\n")


@pytest.fixture
def first(lab):
    write_sites(lab)
    assert exits(run(lab, "y ~ x")) == {0}
    return (lab.folder / "bob.ledger").read_text()


def test_one_missing_value_is_refused_and_a_repeat_is_not(lab, first):
    services = run(lab, "y ~ x + height")
    assert exits(services) == {4}
    assert refusals(services["bob"]) == ["similar-rows"]
    for words in ('"test"', json.loads(first)["time"], "by 1 row", "filling in the values"):
        assert words in services["bob"].err
    assert (lab.folder / "bob.ledger").read_text() == first
    assert len((lab.folder / "ann.ledger").read_text().splitlines()) == 1

    assert exits(run(lab, "y ~ x")) == {0}
    assert (lab.folder / "bob.ledger").read_text() == first
    assert exits(run(lab, "y ~ x + age")) == {0}
    assert refusals(check(lab, "income ~ height")) == []


@pytest.mark.parametrize(("least", "missing", "status"), [(3, 2, 4), (3, 3, 0), (11, 10, 4)])
def test_the_limit_is_min_level_rows(lab, least, missing, status):
    write_sites(lab, missing, f"min_level_rows = {least}")
    assert exits(run(lab, "y ~ x + height")) == {0}
    assert check(lab).returncode == status


def test_a_study_that_a_site_has_allowed_can_be_repeated(lab, first):
    write_sites(lab, policy='allow = ["similar-rows"]')
    assert exits(run(lab, "y ~ x + height")) == {0}
    write_sites(lab)
    for formula, status in (("y ~ x + height", 0), ("y ~ x", 0), ("y ~ age", 4)):
        assert check(lab, formula).returncode == status


def edited(row, column):
    cells = row.split(",")
    cells[column] = "1.25"
    return ",".join(cells)


def backwards(line):
    return ",".join(reversed(line.split(",")))


CHANGES = {
    "shuffled": (0, lambda header, rows: [header, *random.Random(1).sample(rows, len(rows))]),
    "columns reversed": (0, lambda header, rows: map(backwards, [header, *rows])),
    "a column added": (0, lambda header, rows: [line + ",z" for line in [header, *rows]]),
    "an unused cell": (0, lambda header, rows: [header, edited(rows[0], 3), *rows[1:]]),
    "five rows lost": (0, lambda header, rows: [header, *rows[5:]]),
    "a row lost": (4, lambda header, rows: [header, *rows[1:]]),
    "a row gained": (4, lambda header, rows: [header, edited(rows[5], 1), *rows]),
    "a row twice": (4, lambda header, rows: [header, rows[5], *rows]),
    "a used cell": (4, lambda header, rows: [header, edited(rows[0], 4), *rows[1:]]),
    "written anew, less a row": (4, lambda head, rows: [x + ",z" for x in [head, *rows[1:]]]),
}


@pytest.mark.parametrize("kind", CHANGES)
def test_a_changed_table(lab, first, kind):
    status, change = CHANGES[kind]
    change_table(lab, change)
    done = check(lab)
    assert done.returncode == status, done.err
    assert ("the table has changed" in done.err) == (status == 4)


def test_it_holds_counts_and_digests_alone(lab, first):
    entry = json.loads(first)
    assert entry.pop("format") == 1
    assert entry.pop("columns") == ["y", "x"]
    assert sum(entry.pop("used")) == sum(entry.pop("table")) == 120
    assert set(entry) == {"time", "study", "digest", "used_digest", "values_digest"}
    assert (lab.folder / "bob.ledger").stat().st_mode & 0o077 == 0


def test_the_hashes_stay_as_stored_ledgers_have_them(lab):
    write_study(lab)
    for name in MEMBERS:
        write_site(lab, name, keys=LEDGER.format(name))
    lab.write("bob.csv", "x,y\n" + "".join(f"{i},{i * i % 17}.5\n" for i in range(30)))
    assert exits(run_all(lab)) == {0}
    entry = json.loads((lab.folder / "bob.ledger").read_text())
    assert (entry["used_digest"][:12], entry["values_digest"][:12]) == (
        "46a2858de619",
        "c3995d2865d9",
    )


def test_the_entry_is_there_before_any_sum_and_outlives_a_kill(lab):
    write_sites(lab)
    write_study(lab, more='[method]\nname = "admm"\niterations = 1e9')
    kill_all_after(lab, 100)
    assert refusals(check(lab, "y ~ height")) == ["similar-rows"]


def test_a_long_ledger_is_read_to_its_end_whatever_the_order_of_its_fields(lab, first):
    entry = json.loads(first)
    others = [entry | {"columns": ["other"], "digest": "0", "used": [k] * 256} for k in range(99)]
    for sort_keys, separators in itertools.product([False, True], [(",", ":"), None]):
        lines = [
            json.dumps(each, sort_keys=sort_keys, separators=separators) + "\n"
            for each in [*others, entry]
        ]
        lab.write("bob.ledger", "".join(lines))
        assert refusals(check(lab, "y ~ x + height")) == ["similar-rows"]
        lab.write("bob.ledger", "".join(lines[:-1]))
        assert refusals(check(lab, "y ~ x + height")) == []


def test_a_torn_entry_is_dropped_and_a_damaged_one_stops_the_agent(lab, first):
    ledger = lab.folder / "bob.ledger"
    ledger.write_text(first + first[:99])
    assert check(lab, "y ~ height").returncode == 4
    assert exits(run(lab, "y ~ age")) == {0}
    assert [json.loads(line)["columns"][1] for line in ledger.read_text().splitlines()] == [
        "x",
        "age",
    ]
    for text in (first[:99] + "\n", first.replace('"format":1', '"format":2'), "x,y"):
        ledger.write_text(text)
        services = run(lab, "y ~ x")
        assert exits(services) == {2}
        assert "bob.ledger:1" in services["bob"].err
        assert ledger.read_text() == text
