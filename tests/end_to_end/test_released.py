"""What earlier releases stored still works. make_released.py wrote the folders in released/."""

import csv
import io
import json
import re
import shutil
from pathlib import Path

import pytest
from make_released import (
    EVERYONE,
    FITS,
    KILLED,
    MEMBERS,
    SITES,
    kill_after,
    output,
    start,
    start_all,
)

RELEASES = Path(__file__).with_name("released")
# These describe the path to the answer, and not the answer.
PATH_FIELDS = {"iterations", "rounds", "convergence"}


@pytest.fixture(params=sorted(folder.name for folder in RELEASES.iterdir()))
def stored(request, lab):
    """The release's folder, of which the lab has a copy with free addresses."""
    folder = RELEASES / request.param
    shutil.copytree(folder, lab.folder, dirs_exist_ok=True)
    for file in lab.folder.glob("*.toml"):
        text = re.sub(r"127\.0\.0\.1:\d+", lambda old: lab.address(old[0]), file.read_text())
        file.write_text(text)
    for party in EVERYONE:
        (lab.folder / f"{party}.key.pem").rename(lab.folder / f"{party}.key").chmod(0o600)
    return folder


@pytest.fixture
def renewed(lab, stored):
    """The same with certificates that hold today, for the release's keys."""
    for party in EVERYONE:
        output(lab, "keygen", party, "--renew")
    # The release passed a product of two terms that is one row's value. Today's policy does not.
    for site in SITES:
        text = (lab.folder / site).read_text()
        lenient = "[policy]\nmin_level_rows = 1\n"
        lab.write(
            site, text.replace("[policy]\n", lenient) if "[policy]" in text else text + lenient
        )
    return stored


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {
        place: leaf
        for key, item in items
        if path or key not in PATH_FIELDS
        for place, leaf in leaves(item, (*path, key)).items()
    }


def assert_same_answer(new, old):
    """A result may gain fields."""
    new, old = json.loads(new), json.loads(old)
    assert len(new["coefficients"]) == len(old["coefficients"])
    found, expected = leaves(new), leaves(old)
    assert {path: found.get(path) for path in expected} == pytest.approx(expected, 1e-7, 1e-9)


def finish(processes, status=0):
    for process in processes.values():
        assert process.finish().returncode == status, process.err
    return processes


def starting_iteration(log):
    return int(re.search(r"starts at iteration (\d+)", log)[1])


def checkpoint_formats(folder):
    """`format` is a checkpoint's first field: a tag, and then a byte."""
    return {file.read_bytes()[1] for file in folder.glob("*/checkpoint.?")}


@pytest.mark.parametrize("study", FITS)
def test_its_study_and_site_files_give_the_same_answer(lab, stored, study):
    found = output(lab, "fit", f"{study}.toml", *SITES, "--json")
    assert_same_answer(found, (stored / study / "result.json").read_text())


@pytest.mark.parametrize("study", FITS)
def test_its_results_predict_the_same(lab, stored, study):
    def cells(text):
        rows = list(csv.DictReader(io.StringIO(text)))
        return leaves([row | {k: float(row[k]) for k in ("link", "prediction")} for row in rows])

    found = cells(output(lab, "predict", f"{study}/result.json", "new.csv"))
    assert found == pytest.approx(cells((stored / study / "predicted.csv").read_text()), abs=1e-12)


def test_its_certificates_give_the_digest_and_fingerprints_that_it_logged(lab, stored):
    logged = json.loads((stored / "finished/ann/audit.jsonl").read_text().splitlines()[0])
    told = lab.run("check", "finished.toml", "ann.toml").out
    assert f"study digest: {logged['digest']}" in told
    for party in [logged["coordinator"], logged["self"], *logged["peers"]]:
        assert f"{party['name']}: {party['fingerprint']}" in told


@pytest.mark.parametrize("study", KILLED)
def test_its_killed_run_goes_on_from_the_barrier_and_adds_to_the_audit_log(lab, renewed, study):
    undisturbed = (renewed / study / "undisturbed.json").read_text()
    processes = finish(start_all(lab, study))
    for member in MEMBERS:
        assert starting_iteration(processes[member].err) >= 50
        assert_same_answer(processes[member].out, undisturbed)
        before = (renewed / study / member / "audit.jsonl").read_text()
        log = (lab.folder / study / member / "audit.jsonl").read_text()
        assert log.startswith(before)
        added = [json.loads(line) for line in log.removeprefix(before).splitlines()]
        assert (added[0]["event"], added[-1]["event"], added[-1]["exit"]) == ("start", "end", 0)
        sent = [line for line in added if line["event"] == "totals"][-1]["sent"]
        left = json.loads(undisturbed)["iterations"] - starting_iteration(processes[member].err)
        assert {sort["messages"] for sort in sent if sort["kind"] == "vector"} == {left}


def test_its_killed_run_outlives_a_second_kill(lab, renewed):
    kill_after(start_all(lab, "killed-codes"), 100)
    ann = finish(start_all(lab, "killed-codes"))["ann"]
    assert starting_iteration(ann.err) >= 100
    assert_same_answer(ann.out, (renewed / "killed-codes/undisturbed.json").read_text())


def assert_a_changed_cell_is_refused(lab, name):
    """In the last row of bob's table, which is then put back."""
    table = (lab.folder / "bob.csv").read_text()
    header, *rows, last = table.splitlines()
    cells = dict(zip(header.split(","), last.split(","), strict=True))
    changed = cells | {name: "b" if name == "g" else cells[name] + "1"}
    assert changed != cells
    lab.write("bob.csv", "\n".join([header, *rows, ",".join(changed.values())]) + "\n")
    bob = finish(start_all(lab, "killed-codes"), status=2)["bob"]
    assert "data or constraints have changed" in bob.err
    lab.write("bob.csv", table)


@pytest.mark.parametrize("name", ["g", "z", "w"])
def test_its_checkpoints_still_refuse_changed_data(lab, renewed, name):
    assert_a_changed_cell_is_refused(lab, name)


def test_a_fresh_run_in_its_folder_has_codes_and_goes_on_after_a_kill(lab, renewed):
    kill_after(start_all(lab, "killed-codes", "--fresh"), 20)
    assert checkpoint_formats(lab.folder / "killed-codes") == {2}
    # The first is stored only as a code, and the second only as a code's multiplier.
    for name in ("g", "z"):
        assert_a_changed_cell_is_refused(lab, name)
    ann = finish(start_all(lab, "killed-codes"))["ann"]
    assert starting_iteration(ann.err) >= 20
    assert ann.out == output(lab, "fit", "killed-codes.toml", *SITES, "--json")
    assert_same_answer(ann.out, (renewed / "killed-codes/undisturbed.json").read_text())


@pytest.mark.parametrize("party", ["coordinator", "ann"])
def test_its_finished_run_is_recalled_by_a_party_alone(lab, renewed, party):
    result = (renewed / "finished/ann/result.json").read_text()
    alone = start(lab, "finished", party).finish()
    assert alone.returncode == 0, alone.err
    assert ("The study has finished" if party == "coordinator" else result) in alone.out
    assert (lab.folder / "finished/ann/result.json").read_text() == result
