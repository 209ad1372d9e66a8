"""Kills, restarts, torn files and dead links, with real secured processes on loopback."""

import contextlib
import json
import os
import random
import resource
import signal

import pytest
from pooled import toml
from relay import Relay
from test_methods import METHODS

MEMBERS = ["ann", "bob", "cy"]
EVERYONE = ["coordinator", *MEMBERS]


class Run:
    """A study whose services can each be killed and started again."""

    def __init__(self, lab, method="admm", iterations=400, topology="complete", patience="10m"):
        self.lab, self.services = lab, {}
        lab.write_secured_study(MEMBERS)
        settings = '[model]\nformula = "y ~ x"\n[method]\n'
        settings += toml(name=method, iterations=iterations, trace=True)
        settings += "[network]\n" + toml(topology=topology, barrier_every=10, patience=patience)
        lab.write_study(settings, MEMBERS, secured=True)
        for member in MEMBERS:
            site = toml(data=f"{member}.csv", constraints=[f"x <= {1 + len(member) / 10}"])
            lab.write(f"{member}.toml", site + '[policy]\nallow = ["neighbour-vectors"]')

    def start(self, *names, flags=(), study="study.toml"):
        for name in names or EVERYONE:
            role = ["coordinator", study]
            if name != "coordinator":
                role = ["agent", study, f"{name}.toml", "--json", "--trace", f"{name}.trace"]
            self.services[name] = self.lab.start(*role, "--out", name, *flags, COFIT_LOG="debug")
        return self

    def kill(self, *names, sign=signal.SIGKILL):
        for name in names or EVERYONE:
            self.services[name].send_signal(sign)
        for name in names or EVERYONE:
            self.services[name].finish()
        return self

    def wait_for_barrier(self, iteration):
        self.services["coordinator"].wait_for_log(f"passed iteration {iteration}\n")
        return self

    def assert_all_end(self, status, text=""):
        for process in self.services.values():
            assert process.finish().returncode == status, process.err
            assert text in process.err

    def assert_undisturbed(self):
        self.assert_all_end(0)
        sites = [f"{member}.toml" for member in MEMBERS]
        expected = self.lab.run("fit", "study.toml", *sites, "--json", "--trace", "all.trace").out
        for member in MEMBERS:
            assert self.read(f"{member}/result.json") == expected == self.services[member].out
            assert self.read(f"{member}.trace") == self.read("all.trace")
            assert not list((self.lab.folder / member).glob(".*"))

    def read(self, name):
        return (self.lab.folder / name).read_text()


@pytest.mark.parametrize(
    ("method", "victims"),
    zip(METHODS, [["ann"], ["coordinator"], ["cy", "bob"], ["bob"], EVERYONE], strict=True),
)
def test_a_killed_service_goes_on_from_its_checkpoint(lab, method, victims):
    run = Run(lab, method, topology="line").start().wait_for_barrier(50)
    run.kill(*victims).start(*victims).assert_undisturbed()
    starts = [line for line in run.services[victims[0]].err.splitlines() if "starts at" in line]
    assert int(starts[0].split()[-1]) >= 50


@pytest.mark.parametrize("seed", range(int(os.environ.get("COFIT_SEEDS", "6"))))
def test_kills_at_any_moment_change_nothing(lab, seed):
    draw = random.Random(seed)
    run = Run(lab, ["newton", "admm"][seed % 2], 30).start()
    victims = EVERYONE if seed % 3 == 0 else [draw.choice(EVERYONE)]
    moments = ["listening", "starts at", "has its result"]
    run.services[victims[-1]].wait_for_log(draw.choice(moments))
    run.kill(*victims).start(*victims).assert_undisturbed()


def test_sigterm_stops_cleanly_and_the_run_goes_on(lab):
    run = Run(lab).start().wait_for_barrier(20).kill("ann", "coordinator", sign=signal.SIGTERM)
    assert run.services["ann"].returncode == -signal.SIGTERM
    run.start("ann", "coordinator").assert_undisturbed()


def test_a_restart_replaces_a_process_whose_connections_are_still_open(lab):
    run = Run(lab)
    lab.write("study.toml", run.read("study.toml").replace(f'address = "{lab.address("cy")}"', ""))
    frozen = run.start().wait_for_barrier(20).services["cy"]
    frozen.send_signal(signal.SIGSTOP)
    run.start("cy").assert_undisturbed()


def test_restarting_after_the_end_succeeds_alone_and_fresh_runs_again(lab):
    run = Run(lab, iterations=20).start()
    run.assert_undisturbed()
    for name in EVERYONE:
        assert run.start(name).services[name].finish().returncode == 0
    run.assert_undisturbed()
    run.start(flags=["--fresh"]).assert_undisturbed()
    assert "starts at iteration 0" in run.services["coordinator"].err


@pytest.mark.parametrize("torn", [1, 2])
def test_a_torn_checkpoint_falls_back(lab, torn):
    run = Run(lab).start().wait_for_barrier(50).kill()
    files = sorted((lab.folder / "bob").glob("checkpoint*"), key=lambda f: -f.stat().st_mtime_ns)
    for file in files[:torn]:
        file.write_bytes(file.read_bytes()[:-40])
    run.start().assert_undisturbed()
    assert run.services["bob"].err.count("is damaged") == torn
    assert torn == 1 or "starts at iteration 0" in run.services["bob"].err


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("bob.csv", "\n", "\n0.5,1\n", "data"),
        ("bob.toml", "<=", "<= 1 +", "constraints"),
        ("study.toml", "400", "401", "study"),
    ],
)
def test_a_change_is_refused_until_started_afresh(lab, file, old, new, cause):
    run = Run(lab).start().wait_for_barrier(20).kill()
    lab.write(file, run.read(file).replace(old, new, 1))
    run.start().assert_all_end(2)
    assert cause in run.services["bob"].err and "--fresh" in run.services["bob"].err
    run.start(flags=["--fresh"]).assert_undisturbed()


@pytest.mark.parametrize("file", ["audit.jsonl", "checkpoint.1"])
def test_a_file_that_cannot_be_written_is_named_and_loses_nothing(lab, file):
    run = Run(lab, iterations=20).start()
    run.assert_undisturbed()
    earlier = run.read("bob/result.json")

    bob = run.start("bob", flags=["--fresh"]).services["bob"]
    bob.wait_for_log("listening")
    if file == "audit.jsonl":
        resource.prlimit(bob.pid, resource.RLIMIT_FSIZE, (10, 10))
    else:
        (lab.folder / "bob" / file).mkdir()
    run.start("coordinator", "ann", "cy", flags=["--fresh"])
    assert bob.finish().returncode == 2 and f"bob/{file}: " in bob.err
    assert run.read("bob/result.json") == earlier


def test_a_table_that_is_mended_after_a_false_start_needs_no_fresh(lab):
    run = Run(lab, iterations=20)
    lab.write("study.toml", run.read("study.toml").replace("y ~ x", "y ~ ."))
    header, *rows = (table := run.read("bob.csv")).splitlines()
    lab.write("bob.csv", "\n".join([f"{header},id", *(f"{r},{i}" for i, r in enumerate(rows))]))
    run.start().assert_all_end(2)
    assert "different columns" in run.services["bob"].err
    lab.write("bob.csv", table)
    run.start().assert_undisturbed()


def test_after_patience_all_exit_4_and_can_go_on_later(lab):
    run = Run(lab, patience="3s").start().wait_for_barrier(20).kill("cy")
    del run.services["cy"]
    run.assert_all_end(4, '"cy" did not join')
    lab.write("study.toml", run.read("study.toml").replace('"3s"', '"10m"'))
    run.start().assert_undisturbed()


def test_a_link_that_goes_silent_is_routed_around_and_taken_back(lab):
    run = Run(lab, iterations=10**9, patience="6s")
    with contextlib.closing(Relay(lab.address("ann"))) as relay:
        lab.write(
            "bob-study.toml", run.read("study.toml").replace(lab.address("ann"), relay.address)
        )
        run.start("coordinator", "ann", "cy").start("bob", study="bob-study.toml")
        coordinator = run.wait_for_barrier(20).services["coordinator"]
        relay.passing.clear()
        for text in ("is dead", "starts at", "passed iteration"):
            coordinator.wait_for_log(text)
        relay.passing.set()
        for text in ("is back", "starts at", "passed iteration"):
            coordinator.wait_for_log(text)
    events = map(json.loads, run.kill().read("bob/audit.jsonl").splitlines())
    kinds = {event.get("kind") for event in events}
    assert "share" in kinds and "vector" not in kinds
