"""Agents that stay up: proposals, decisions, limits and results."""

import json
import os
import signal
from pathlib import Path

import pytest
from federation import MODEL, PLAIN, SUBSET, Federation, answer, until
from policy_sites import ITERATIVE, MEMBERS, write_site
from studies import analyses


@pytest.fixture
def plain(lab):
    return Federation(lab).start()


@pytest.fixture
def asking(lab):
    return Federation(lab, policy="").start()


def test_study_after_study_gives_what_fit_does(lab, plain):
    several = analyses(
        a={"formula": "y ~ x"}, b={"formula": "y ~ x + h"}, test={"compare": ["a", "b"]}
    )
    for study in (MODEL, several, MODEL + ITERATIVE, MODEL):
        assert answer(plain.run(study, "--json")) == plain.pooled(study)
    ids = list(plain.inbox("cy"))
    assert len(ids) == 4
    assert plain.reaches("cy", ids[-1], "done")["analyst"] == "ana"
    assert [line["proposal"] for line in plain.audit("cy", "start")] == ids
    assert (lab.folder / "cy/ledger.jsonl").exists()


def test_the_analyst_gets_only_the_common_result(lab, plain):
    write_site(lab, "ann", PLAIN, keys='constraints = ["x <= 7.25"]\n')
    done = plain.run(analyses(a={"formula": "y ~ x"}), "--out", "got")
    got = {path.name: path.read_text() for path in (lab.folder / "got").rglob("*.*")}
    assert {"result.json", "public.html", "a.csv"} <= set(got)
    assert "site.json" not in got
    assert not any("7.25" in text for text in [done.out, got["report.html"]])
    (own,) = (lab.folder / "ann/studies").iterdir()
    assert "7.25" in (own / "report.html").read_text()
    assert (own / "result.json").read_text() == got["result.json"]


def test_nothing_runs_until_every_steward_has_approved(lab, asking):
    waiting = asking.submit(MODEL, "--json")
    waiting.wait_for_log("waiting for ann, bob, cy to agree")
    (study,) = until(lambda: asking.inbox("ann"))
    asking.approve(study, "ann", "cy")
    waiting.wait_for_log("waiting for bob to agree")
    assert json.loads(asking.fetch(study, "--json").out)["state"] == "waiting"
    assert not any(asking.audit(name, "start") for name in MEMBERS)
    shown = lab.run("inbox", "bob", study[:8]).out
    for words in ("How y depends on x and g", "up to 120 of your rows", '| formula = "y ~ x + g"'):
        assert words in shown
    asking.approve(study, "bob")
    assert answer(waiting.finish()) == asking.pooled(MODEL)
    assert answer(asking.fetch(study[:8], "--json")) == asking.pooled(MODEL)
    assert asking.audit("bob", "decision")[0]["decision"] == "agreed"


def test_a_rejection_ends_the_study_everywhere_with_its_reason(lab, asking):
    study = asking.propose(MODEL)
    asking.approve(study, "ann", "bob")
    assert lab.run("reject", "bob", study, "--why", "No consent for \x1b[2J g").returncode == 0
    done = asking.fetch(study, "--wait")
    assert done.returncode == 4
    assert 'steward of member "bob" rejected the study: No consent for <U+001B>[2J g' in done.err
    for name in MEMBERS:
        asking.reaches(name, study, "refused")
    assert "too late" in lab.run("approve", "cy", study).err


def test_a_refusal_that_depends_on_rows_waits_for_the_steward_who_cannot_override_it(lab, plain):
    study = plain.propose(MODEL + 'subset = "id < 4"\n')
    for name in MEMBERS:
        assert not plain.reaches(name, study, "waiting")["allowed"]
    assert "min_rows" in lab.run("inbox", "ann", study).out
    assert "does not override" in lab.run("approve", "ann", study).err
    done = plain.fetch(study, "--wait")
    assert done.returncode == 4
    assert "min_rows" not in done.err
    assert not plain.audit("ann", "start")


def test_what_depends_on_no_row_is_told_at_once(lab, asking):
    write_site(lab, "bob", 'columns = ["x", "y"]')
    assert "the policy refuses the study (columns)" in asking.run(MODEL, status=4).err
    write_site(lab, "bob")
    assert 'no column "z"' in asking.run('[model]\nformula = "y ~ z"', status=2).err


def test_a_study_cannot_test_a_row_by_naming_its_cells_as_columns(lab, asking):
    for name in MEMBERS:
        write_site(lab, name, who=lambda i: f"person{i}", years=lambda i: 60 + i)
    for years in (66, 67):
        assert "no column" in asking.run(f'[model]\nformula = "person7 ~ `{years}`"', status=2).err


@pytest.mark.parametrize("count", ["site", "pooled"])
def test_levels_of_its_own_do_not_tell_the_analyst_a_largest_value(lab, plain, count):
    write_site(
        lab, "bob", f'{PLAIN}count = "{count}"\n', id=lambda i: 103 if i == 0 else 100 + i % 2
    )
    for top in (102, 103):
        levels = [str(level) for level in range(100, top + 1)]
        study = f'[data]\nlevels.id = {levels}\n[[analysis]]\nname = "d"\ndescribe = ["id"]\n'
        assert not plain.reaches("bob", plain.propose(study), "waiting")["plain"]


def test_a_study_cannot_redefine_what_the_dictionary_chooses_rows_by(lab):
    federation = Federation(lab, more='subset = "age > 7"')
    done = federation.run(MODEL + '[data]\nderive.age = "8 + 0 * x"\n', status=2)
    assert 'says otherwise what "age" is' in done.err


@pytest.mark.parametrize(
    ("keys", "is_plain"),
    [
        ({"formula": "log(income) ~ g * x + sqrt(age) + I(x^2) + offset(log(w))"}, True),
        ({"formula": "y ~ I(age > 7)"}, False),
        ({"formula": "y ~ log(age - 5.99)"}, False),
        ({"formula": "y ~ I(age^9)"}, False),
        ({"formula": "y ~ exp(x)"}, False),
        ({"formula": "y ~ x + site"}, False),
        ({"formula": "y ~ ."}, False),
        ({"formula": "y ~ x", "constraints": ["x >= 0"]}, False),
        ({"formula": "y ~ x", "subset": "age > 7"}, False),
    ],
)
def test_only_plain_studies_run_unasked(plain, keys, is_plain):
    study = plain.propose(analyses(a=keys))
    entry = plain.reaches("cy", study, "waiting", "done", "refused", "failed")
    assert (entry["state"], entry["plain"]) == ("done" if is_plain else "waiting", is_plain)


def test_a_column_of_its_own_or_a_second_grid_is_not_plain(plain):
    def curves(*times):
        return analyses(k={"curves": "Surv(age) ~ 1", "times": list(times)})

    plain.run(curves(7, 8))
    plain.run(curves(7, 8))
    plain.kill("cy")
    plain.start("cy")
    for study in (curves(7.02, 8), '[data]\nderive.v = "x"\n[model]\nformula = "y ~ v"'):
        assert not plain.reaches("cy", plain.propose(study), "waiting")["plain"]


def test_a_study_that_fails_stops_no_service(lab, plain):
    twice = '[model]\nformula = "y ~ x + I(x)"'
    result = json.loads(plain.run(twice, "--json", status=3).out)
    assert result["status"] == "collinear"
    write_site(lab, "bob", PLAIN, x=lambda i: "secret" if i == 9 else i)
    done = plain.run(MODEL, status=2)
    assert '"bob" has bad input' in done.err
    assert "bob.csv" not in done.err
    write_site(lab, "bob", PLAIN)
    assert answer(plain.run(MODEL, "--json")) == plain.pooled(MODEL)


def test_a_changed_table_is_noticed_and_an_unchanged_one_is_not_read_again(lab):
    federation = Federation(lab)
    write_site(lab, "ann", PLAIN, rows=40000)
    federation.start()
    size = (lab.folder / "ann.csv").stat().st_size

    def bytes_read():
        return int(Path(f"/proc/{federation.up['ann'].pid}/io").read_text().split()[1])

    def reads_little():
        before = bytes_read()
        federation.run(MODEL)
        return bytes_read() - before < size

    until(reads_little)
    write_site(lab, "ann", PLAIN, rows=40000, seed=1)
    assert answer(federation.run(MODEL, "--json")) == federation.pooled(MODEL)


def test_the_ledger_remembers_from_study_to_study(lab, plain):
    plain.run(MODEL)
    write_site(lab, "cy", PLAIN, x=lambda i: "" if i == 7 else i % 11)
    assert '"cy" refused' in plain.run(MODEL, status=4).err
    (*_, study) = plain.inbox("cy")
    assert "similar-rows" in until(lambda: lab.run("inbox", "cy", study).out)


def test_queued_studies_run_in_turn_and_a_waiting_one_holds_up_none(lab):
    federation = Federation(lab).start(*MEMBERS)
    undecided = federation.propose(SUBSET)
    ids = [federation.propose(f'[model]\nformula = "y ~ {x}"') for x in ("x", "age", "income")]
    federation.reaches("ann", ids[-1], "queued")
    federation.start("coordinator")
    assert federation.fetch(ids[-1], "--wait").returncode == 0
    assert [line["proposal"] for line in federation.audit("ann", "end") if "exit" in line] == ids
    assert federation.inbox("ann")[undecided]["state"] == "waiting"


@pytest.fixture
def hang(lab):
    """Gives a function that makes bob's next reading of the table hang, and waits until it does."""
    script = "if rm hang; then touch hung; exec tail -f /dev/null; fi; cat bob.csv"

    def hang_once():
        lab.write("hang", "")
        lab.write("bob.toml", f"command = {['sh', '-c', script]}\n[policy]\n{PLAIN}")
        until((lab.folder / "hung").exists)

    return hang_once


def test_a_slow_review_of_a_waiting_study_holds_up_neither_a_study_nor_a_stop(lab, plain, hang):
    waiting = plain.propose(SUBSET)
    plain.reaches("bob", waiting, "waiting")
    hang()
    plain.run(MODEL)
    plain.up["bob"].terminate()
    assert plain.up.pop("bob").finish().returncode == -signal.SIGTERM
    plain.start("bob").approve(waiting)
    plain.reaches("ann", waiting, "done")
    assert answer(plain.fetch(waiting, "--json")) == plain.pooled(SUBSET)


def test_a_study_may_choose_its_topology_and_a_member_need_not_listen(lab):
    allow = PLAIN + 'allow = ["neighbour-vectors"]'
    federation = Federation(lab, allow, listening=["coordinator", "bob"]).start()
    line = MODEL + ITERATIVE + '[network]\ntopology = "line"\n'
    study = federation.propose(line)
    federation.reaches("ann", study, "waiting")
    assert "sums of THIS SITE ALONE" in lab.run("inbox", "ann", study).out
    federation.approve(study)
    assert answer(federation.fetch(study, "--wait", "--json")) == federation.pooled(line)
    assert answer(federation.run(MODEL, "--json")) == federation.pooled(MODEL)
    assert "neither has an" in federation.run(line.replace("line", "star"), status=2).err


@pytest.mark.parametrize(
    ("study", "status", "words"),
    [
        ('[model]\nformula = "y ~ incom"', 2, 'Did you mean "income"?'),
        ('[model]\nformula = "y ~ x +"', 2, ".toml:2"),
        (MODEL + 'levels.g = ["common", "rare"]', 2, "levels of"),
        (MODEL + 'constraints = ["g[rare] >= 0"]', 2, "g[rare]"),
        (MODEL + '[data]\nderive.x = "y"', 2, "says otherwise"),
        (MODEL + '[[member]]\nname = "eve"\ncertificate = "/etc/passwd"', 2, "`member`"),
        ('data = "/etc/passwd"\n' + MODEL, 2, "data"),
        (MODEL + "#" * 2000, 4, "[limits] size"),
        (MODEL + "[method]\niterations = 301", 4, "[limits] iterations"),
        ('[model]\nformula = "y ~ g * h * x"', 4, "[limits] terms"),
    ],
)
def test_a_study_is_held_against_the_dictionary_before_anyone_is_asked(lab, study, status, words):
    more = 'columns = ["x", "y", "g", "h", "income"]\n'
    more += "[limits]\nsize = 2000\niterations = 300\nterms = 7"
    assert words in Federation(lab, more=more).run(study, status=status).err


def test_the_agents_hold_to_their_own_limits(lab):
    federation = Federation(lab, "", "[limits]\nqueue = 2\nper_hour = 3\nterms = 3").start()
    path = lab.folder / "federation.toml"
    lab.write("federation.toml", path.read_text().replace("terms = 3", "terms = 30"))
    assert "[limits] terms" in federation.run('[model]\nformula = "y ~ g * h"', status=4).err
    ids = [federation.propose(MODEL) for _ in range(2)]
    assert "[limits] queue" in federation.run(MODEL, status=4).err
    assert federation.submit(MODEL, "--detach", analyst="otto").finish().returncode == 0
    lab.run("reject", "ann", ids[0])
    federation.kill("ann")
    federation.start("ann")
    assert federation.fetch(ids[0], "--wait").returncode == 4
    assert "[limits] per_hour" in federation.run(MODEL, status=4).err


def test_only_a_pinned_analyst_may_submit_and_fetch_only_their_own(lab, plain):
    study = plain.propose(MODEL)
    assert plain.fetch(study, "--wait").returncode == 0
    assert plain.fetch(study, analyst="otto").returncode == 2
    assert plain.submit(MODEL, analyst="ann").finish().returncode == 4
    lab.run("keygen", "eve")
    text = (lab.folder / "federation.toml").read_text()
    lab.write("federation.toml", text.replace("otto", "eve"))
    done = plain.submit(MODEL, analyst="eve").finish()
    assert (done.returncode, "must pin your certificate" in done.err) == (4, True)
    lab.write("federation.toml", text.replace('"p", "q"', '"q", "p"'))
    assert "another federation file" in plain.run(MODEL, status=4).err
    assert list(plain.inbox("ann")) == [study]


def test_two_agents_cannot_share_a_folder(lab, plain):
    done = lab.run("agent", "federation.toml", "bob.toml", "--serve", "--out", "ann")
    assert (done.returncode, "another agent is using" in done.err) == (2, True)
    assert "idle" in until(lambda: lab.run("status", "federation.toml", "--key", "ana.key").out)


def test_a_site_is_checked_against_the_federation(lab):
    Federation(lab, more="ranges.age = [0, 50]")
    done = lab.run("check", "federation.toml", "ann.toml")
    assert done.returncode == 0, done.err
    for words in ("federation digest", "fingerprint of analyst ana", "column age: 6 to"):
        assert words in done.out
    write_site(lab, "ann", g=lambda i: "rare")
    assert "not one of its levels" in lab.run("check", "federation.toml", "ann.toml").err
    assert "--serve" in lab.run("agent", "federation.toml", "ann.toml").err


def test_check_reads_the_columns_that_the_dictionary_only_names(lab):
    Federation(lab, more='columns = ["y", "income", "g", "h"]')
    write_site(lab, "ann", y=lambda i: "five" if i == 7 else i)
    done = lab.run("check", "federation.toml", "ann.toml")
    assert done.out.count("column income: ") == done.out.count("column g: ") == 1
    assert done.err.count("both numbers and other text") == 1
    assert 'column "y" has both' in done.err


def test_only_its_steward_is_told_of_a_sites_other_units(lab, plain):
    write_site(lab, "ann", PLAIN, x=lambda i: i - 60)
    done = plain.run(MODEL)
    (study,) = plain.inbox("ann")
    plain.reaches("ann", study, "done")
    plain.up["ann"].wait_for_log("x has the mean")
    shown = lab.run("inbox", "ann", study).out
    assert ("Check your table" in shown, "x has the mean -0.5" in shown) == (True, True)
    assert "has the mean" not in done.out + done.err


def test_descriptors_and_threads_stay_flat(plain):
    def held():
        folders = (
            f"/proc/{own.pid}/{what}" for own in plain.up.values() for what in ("fd", "task")
        )
        return [len(os.listdir(folder)) for folder in folders]

    plain.run(MODEL)
    before = held()
    for _ in range(30):
        plain.run(MODEL)
    assert all(now <= then + 8 for now, then in zip(held(), before, strict=True))
