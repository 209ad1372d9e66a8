"""A federation in which any process is killed at any step."""

import random

import pytest
from federation import MODEL, SUBSET, Federation, answer
from policy_sites import MEMBERS

LONG = MODEL + '[method]\nname = "subgradient-averaging"\niterations = 1500\n'


def test_a_decision_and_a_result_outlast_every_process(lab):
    federation = Federation(lab, policy="").start()
    study = federation.propose(MODEL)
    federation.approve(study, "ann")
    federation.reaches("bob", study, "waiting")
    for party in list(federation.up):
        federation.kill(party)
    assert lab.run("approve", "bob", study).returncode == 0
    federation.start()
    federation.approve(study, "cy")
    assert answer(federation.fetch(study, "--wait", "--json")) == federation.pooled(MODEL)
    federation.reaches("cy", study, "done")
    for party in list(federation.up):
        federation.kill(party)
    federation.start("cy")
    assert answer(federation.fetch(study, "--json")) == federation.pooled(MODEL)


def test_a_member_may_be_away_for_longer_than_the_patience(lab):
    federation = Federation(lab, more='[network]\npatience = "500ms"').start(*MEMBERS)
    study = federation.propose(MODEL)
    federation.reaches("ann", study, "running")
    federation.kill("bob")
    coordinator = federation.start("coordinator", flags=["--log-level", "info"]).up["coordinator"]
    coordinator.wait_for_log("did not join")
    federation.start("bob")
    assert answer(federation.fetch(study, "--wait", "--json")) == federation.pooled(MODEL)


@pytest.mark.parametrize("seed", range(4))
def test_seeded_kills_lose_no_proposal_decision_or_result(lab, seed):
    draw = random.Random(seed)
    federation = Federation(lab, listening=["relay"] if seed % 2 else None).start()

    def disturb():
        for party in draw.sample(sorted(federation.up), draw.choice([0, 1, 1, 2])):
            federation.kill(party)
            federation.start(party)

    rejected = federation.propose(SUBSET)
    disturb()
    approved = federation.propose(SUBSET)
    waiting = {}
    for study in (LONG, MODEL):
        waiting[study] = federation.submit(study, "--json")
        disturb()
    for member in draw.sample(MEMBERS, 3):
        federation.approve(approved, member)
        disturb()
    member = draw.choice(MEMBERS)
    federation.reaches(member, rejected, "waiting")
    assert lab.run("reject", member, rejected).returncode == 0
    for _ in range(6):
        disturb()
        federation.inbox(draw.choice(MEMBERS))

    for study, process in waiting.items():
        assert answer(process.finish()) == federation.pooled(study)
    assert answer(federation.fetch(approved, "--wait", "--json")) == federation.pooled(SUBSET)
    assert federation.fetch(rejected, "--wait").returncode == 4
    for member in MEMBERS:
        assert len(federation.inbox(member)) == 4
        for study in federation.inbox(member):
            federation.reaches(member, study, "refused" if study == rejected else "done")
        assert rejected not in {line["proposal"] for line in federation.audit(member, "start")}
