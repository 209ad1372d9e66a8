"""Status, logs, probes and metrics of real processes on loopback."""

import contextlib
import datetime
import http.client
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time

import grpc
import pytest
from services import ROOT, TIMEOUT
from test_faults import EVERYONE, Run
from test_identity import HEALTH, MEMBERS, assert_run_succeeds, calling_as, listening, variant

SERVING = b"\x08\x01"  # grpc.health.v1.HealthCheckResponse


@pytest.fixture
def study(lab):
    return lab.write_secured_study(MEMBERS)


def until(ask, holds):
    deadline = time.monotonic() + TIMEOUT
    while not holds(answer := ask()):
        assert time.monotonic() < deadline, answer
        time.sleep(0.02)
    return answer


def status(lab, *flags):
    asked = lab.run("status", "study.toml", "--json", *flags)
    assert asked.returncode == 0, asked.err
    return json.loads(asked.out)


def get(lab, name, path, method="GET"):
    with contextlib.closing(
        http.client.HTTPConnection(lab.address(f"{name}-monitor"), timeout=TIMEOUT)
    ) as link:
        link.request(method, path)
        response = link.getresponse()
        return response.status, response.read().decode()


def metrics(lab, name):
    lines = get(lab, name, "/metrics")[1].splitlines()
    return {line.split()[0]: int(line.split()[1]) for line in lines if not line.startswith("#")}


def watch(run, *names, study="study.toml"):
    for name in names:
        run.start(name, flags=["--monitor", run.lab.address(f"{name}-monitor")], study=study)
        run.services[name].wait_for_log("listening")


def quieten(run):
    """Nobody reads the logs of a long run, and a full pipe would stop it."""
    start = run.lab.start
    run.lab.start = lambda *words, **_: start(*words, COFIT_LOG="info")
    return run


def test_status_names_those_whom_the_start_waits_for(lab, study):
    running = {name: listening(lab, name) for name in ["coordinator", "bob"]}
    seen = until(lambda: status(lab), lambda seen: seen["waiting_for"] == ["ann", "cy"])
    assert (seen["phase"], seen["epoch"], seen["ending"]) == ("waiting", 0, None)
    assert lab.run("status", study, "--key", "bob.key").out == (
        "test: waiting\n  ann  absent\n  bob  joined\n  cy   absent\n"
        "The start is waiting for ann, cy.\n"
    )
    assert_run_succeeds(lab, **running)
    gone = lab.run("status", study)
    assert gone.returncode == 4 and "connection refused" in gone.err


def test_status_takes_any_pinned_key_and_no_other(lab, study):
    listening(lab, "coordinator")
    (lab.folder / "away").mkdir()
    for name in ["coordinator", "ann", "bob"]:
        (lab.folder / f"{name}.key").rename(lab.folder / f"away/{name}.key")
    assert status(lab) == status(lab, "--key", "away/coordinator.key")
    other = lab.run("status", variant(lab, {"y ~ x": "y ~ 1"}))
    assert other.returncode == 4 and "another study" in other.err
    (lab.folder / "cy.key").unlink()
    assert lab.run("keygen", "eve").returncode == 0
    keyless, stranger = lab.run("status", study), lab.run("status", study, "--key", "eve.key")
    assert keyless.returncode == 2 and "--key" in keyless.err
    assert stranger.returncode == 4 and "does not pin" in stranger.err


def test_status_tells_how_a_run_ended(lab, study):
    listening(lab, "coordinator")
    lab.write("ann.csv", "z\n1\n")
    assert lab.run("agent", study, "ann.csv").returncode == 2
    seen = status(lab)
    assert (seen["phase"], seen["ending"]["exit_status"]) == ("ended", 2)
    assert 'Ending: member "ann" has bad input' in lab.run("status", study).out


def test_status_and_metrics_follow_a_dead_link_and_a_lost_member(lab):
    run = quieten(Run(lab, iterations=10**8))
    watch(run, "coordinator", "ann", "bob")
    watch(run, "cy", study=variant(lab, {lab.address("ann"): lab.address("nobody")}))
    seen = until(lambda: status(lab), lambda seen: seen["iteration"] > 0)
    assert (seen["phase"], seen["iteration_limit"]) == ("running", 10**8)
    assert seen["dead_links"] == [["ann", "cy"]]
    computing = [member["name"] for member in seen["members"] if member["state"] == "computing"]
    assert seen["waiting_for"] == computing != []
    text = lab.run("status", "study.toml").out
    assert "between ann and cy is dead" in text and "The next barrier is waiting for" in text
    for name in EVERYONE:
        shown = until(lambda name=name: metrics(lab, name), lambda m: m["cofit_iteration"] > 0)
        del shown["cofit_iteration"]
        assert abs(shown.pop("process_start_time_seconds") - time.time()) < 3600
        assert shown == {
            'cofit_phase{phase="loading"}': 0,
            'cofit_phase{phase="waiting"}': 0,
            'cofit_phase{phase="running"}': 1,
            'cofit_phase{phase="ending"}': 0,
            "cofit_epoch": seen["epoch"],
            "cofit_members": 3,
            "cofit_members_present": 3,
            "cofit_dead_links": 1,
            "cofit_restarts_total": seen["epoch"] - 1,
        }
    run.kill("bob")
    for name in ["coordinator", "ann"]:
        shown = until(
            lambda name=name: metrics(lab, name), lambda m: m["cofit_members_present"] == 2
        )
        assert shown['cofit_phase{phase="waiting"}'] == 1
        assert shown["cofit_restarts_total"] == seen["epoch"]


def test_an_agent_is_alive_while_it_loads_and_ready_without_the_others(lab, study):
    site = lab.folder / "ann.toml"
    os.mkfifo(site)  # Reading it takes as long as this test likes.
    monitor = lab.address("ann-monitor")
    assert lab.run("probe", monitor).returncode == 1
    agent = lab.start("agent", study, site.name, "--monitor", monitor, "--log-level", "info")
    with site.open("w") as pipe:
        assert lab.run("probe", monitor).returncode == 0
        unready = lab.run("probe", monitor, "--ready")
        assert unready.returncode == 1 and "not ready" in unready.err
        assert metrics(lab, "ann")['cofit_phase{phase="loading"}'] == 1
        pipe.write('data = "ann.csv"')
    agent.wait_for_log("waiting for the coordinator")
    until(lambda: lab.run("probe", monitor, "--ready").returncode, lambda code: code == 0)
    assert metrics(lab, "ann")["cofit_members_present"] == 0


def test_slow_and_senseless_clients_hold_up_neither_probes_nor_the_run(lab):
    run = Run(lab, iterations=40)
    watch(run, "coordinator", "ann")
    with contextlib.ExitStack() as held:
        host, port = lab.address("ann-monitor").split(":")
        openings = [
            b"",
            b"GET /met",
            b"\xff" * 99999,
            b"PUT / HTTP/1.1\r\nContent-Length: 9\r\n\r\n",
        ]
        for opening in openings * 100:
            link = socket.create_connection((host, int(port)), TIMEOUT, ("127.0.0.2", 0))
            with contextlib.suppress(ConnectionError):
                held.enter_context(link).sendall(opening)
        assert get(lab, "ann", "/healthz?from=test") == (200, "alive\n")
        assert get(lab, "ann", "/")[0] == 404
        assert get(lab, "ann", "/metrics", "POST")[0] == 405
        run.start("bob", "cy").assert_undisturbed()


def test_bad_monitoring_flags_are_refused(lab, study):
    taken = lab.address("taken")
    lab.sockets["taken"].listen()
    for flag, value in [
        ("monitor", taken),
        ("monitor", "9"),
        ("log-format", "xml"),
        ("log-level", "x"),
    ]:
        refused = lab.run("coordinator", study, f"--{flag}", value)
        assert refused.returncode == 2 and f"--{flag}: " in refused.err
    assert lab.run("probe", "9").returncode == 1


def entries(process, role):
    parsed = [json.loads(line) for line in process.finish().err.splitlines()]
    for entry in parsed:
        assert list(entry) == ["time", "level", "message", "role", "member"]
        assert datetime.datetime.fromisoformat(entry["time"]).tzinfo == datetime.UTC
        assert entry["role"] == role
    return parsed


def test_every_line_of_a_json_log_is_an_object_the_last_error_too(lab, study):
    (lab.folder / "ann.csv").write_bytes(b'"\xe9\t\\",y\n1,2\n')
    hub = lab.start(
        "coordinator", study, "--log-format=json", "--log-level", "debug", COFIT_LOG="error"
    )
    agents = {
        name: lab.start("agent", study, f"{name}.csv", COFIT_LOG_FORMAT="json") for name in MEMBERS
    }
    for name, agent in agents.items():
        last = entries(agent, "agent")[-1]
        assert (agent.returncode, last["level"], last["member"]) == (2, "error", name)
    logged = entries(hub, "coordinator")
    assert ("info", "bob joined") in [(entry["level"], entry["message"]) for entry in logged]
    assert 'member "ann" has bad input' in logged[-1]["message"]


def test_a_mistake_in_the_command_is_logged_in_the_chosen_format(lab):
    [entry] = entries(lab.start("agent", "--log-format", "json"), "agent")
    assert "too few arguments.\nusage" in entry["message"] and entry["member"] is None
    plain = lab.run("agent", "--log-format", "text", COFIT_LOG_FORMAT="json")
    assert plain.err.startswith("cofit: too few")


@pytest.mark.parametrize("secured", [True, False])
def test_the_manuals_python_client_reads_status_and_health(lab, study, secured):
    manual = (ROOT / "docs/monitoring.md").read_text()
    generate, client = re.search(
        r"```sh\n(protoc.*?)```\s*```python\n(.*?)```", manual, re.S
    ).groups()
    client = client.replace("127.0.0.1:7400", lab.address("coordinator")).replace("west", "ann")
    client = client.replace("timeout=5", f"timeout={TIMEOUT}")
    if not secured:
        lab.write_study('[model]\nformula = "y ~ x"', MEMBERS)
        client = re.sub(r'secure_channel\((".*?").*', r"insecure_channel(\1)", client)
    client += f"assert channel.unary_unary({HEALTH!r})(b'') == {SERVING!r}"
    shutil.copytree(ROOT / "proto", lab.folder / "proto")
    subprocess.run(["sh", "-c", generate], cwd=lab.folder, check=True)
    listening(lab, "coordinator")
    printed = subprocess.check_output(
        [sys.executable, "-c", client], cwd=lab.folder, env={}, text=True, timeout=TIMEOUT
    )
    assert "phase: PHASE_WAITING" in printed and printed.count("MEMBER_STATE_ABSENT") == 3


def test_health_watchers_are_few_and_do_not_keep_a_service_from_ending(lab, study):
    coordinator = listening(lab, "coordinator")
    channel = calling_as(lab, "ann", "coordinator").channel
    watches = []
    for _ in range(4):
        watches.append(channel.unary_stream(HEALTH.replace("Check", "Watch"))(b"", TIMEOUT))
        assert next(watches[-1]) == SERVING
    surplus = channel.unary_stream(HEALTH.replace("Check", "Watch"))(b"", TIMEOUT)
    assert surplus.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert status(lab)["phase"] == "waiting"
    assert_run_succeeds(lab, coordinator=coordinator)
    assert all(call.code() != grpc.StatusCode.DEADLINE_EXCEEDED for call in watches)
