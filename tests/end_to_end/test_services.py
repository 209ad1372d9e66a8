"""The coordinator, the agents and `fit --processes`, as real processes on loopback."""

import json
import os
import random
import select
import signal
import struct
from pathlib import Path

import grpc
import pytest
from services import TIMEOUT

MEMBERS = ["ann", "bob", "cy"]
TABLES = [f"{member}.csv" for member in MEMBERS]
ENDLESS = 10**12


def write_table(lab, name):
    draw = random.Random(name)
    rows = [(draw.gauss(0, 1), draw.gauss(0, 1)) for _ in range(20)]
    return lab.write(f"{name}.csv", "x,y\n" + "".join(f"{x},{1 + 2 * x + e}\n" for x, e in rows))


def write_study(lab, iterations=250, method="", patience="10m", name="study.toml"):
    for member in MEMBERS:
        policy = '[policy]\nallow = ["neighbour-vectors"]\n'
        lab.write(f"{member}.toml", f'data = "{write_table(lab, member)}"\n{policy}')
    settings = f"""
        [model]
        formula = "y ~ x"
        [method]
        name = "subgradient-averaging"
        iterations = {iterations}
        {method}
        [network]
        topology = "line"
        patience = "{patience}"
    """
    return lab.write_study(settings, MEMBERS, name)


def start_agent(lab, member, study="study.toml", **environment):
    return lab.start("agent", study, f"{member}.toml", "--out", member, **environment)


def start_all(lab, **environment):
    services = {member: start_agent(lab, member, **environment) for member in MEMBERS}
    return services | {"coordinator": lab.start("coordinator", "study.toml", **environment)}


def assert_all_end(processes, status, text):
    for process in processes:
        assert process.finish().returncode == status, process.err
        assert text in process.err


@pytest.mark.parametrize("first", ["coordinator", "cy"])
def test_any_order_of_starting_gives_the_result_of_one_process(lab, first):
    study = write_study(lab)
    proxy = {"http_proxy": f"http://{lab.address('nobody')}", "no_proxy": "", "COFIT_LOG": "info"}

    def start(name):
        if name == "coordinator":
            return lab.start("coordinator", study, **proxy)
        return start_agent(lab, name, **proxy)

    early = start(first)
    early.wait_for_log("listening" if first == "coordinator" else "waiting for the coordinator")
    rest = [start(name) for name in [*MEMBERS, "coordinator"] if name != first]
    assert_all_end([early, *rest], 0, "")
    expected = lab.run("fit", study, *TABLES, "--json").out
    assert json.loads(expected)["iterations"] == 250
    for member in MEMBERS:
        assert (lab.folder / member / "result.json").read_text() == expected


def test_a_good_run_is_quiet(lab):
    write_study(lab)
    for process in start_all(lab).values():
        assert (process.finish().returncode, process.err) == (0, "")


def test_bad_input_is_told_in_full_only_at_its_own_site(lab):
    write_study(lab)
    lab.write("bob.csv", "x,y\n1,2\nsecret,3\n")
    services = start_all(lab)
    assert_all_end([services.pop("bob")], 2, 'bob.csv:3: column "x"')
    assert_all_end(services.values(), 2, 'member "bob" has bad input')
    assert not any("secret" in process.err for process in services.values())


def test_bad_input_needs_no_coordinator(lab):
    write_study(lab)
    lab.write("bob.csv", "x,y\n1,2\nsecret,3\n")
    bob = start_agent(lab, "bob")
    assert_all_end([bob], 2, "bob.csv")
    assert bob.err.count("cofit:") == 1


def test_a_different_study_is_refused_everywhere(lab):
    study = write_study(lab)
    other = write_study(lab, iterations=251, name="other.toml")
    services = [start_agent(lab, name, other if name == "bob" else study) for name in MEMBERS]
    services.append(lab.start("coordinator", study))
    assert_all_end(services, 4, '"bob" and the coordinator hold different studies')


def join_of_version_1(member):
    """An AttendRequest of coordinator.proto, with only a Join's `version` and `name_hash`."""
    fnv = 0xCBF29CE484222325
    for byte in member.encode():
        fnv = (fnv ^ byte) * 0x100000001B3 % 2**64
    join = b"\x08\x01\x19" + struct.pack("<Q", fnv)
    return bytes([0x0A, len(join)]) + join


def test_a_member_of_an_older_protocol_is_refused_in_so_many_words(lab):
    coordinator = lab.start("coordinator", write_study(lab), COFIT_LOG="info")
    coordinator.wait_for_log("listening")
    agents = [start_agent(lab, name) for name in ("ann", "cy")]
    with grpc.insecure_channel(lab.address("coordinator"), [("grpc.enable_http_proxy", 0)]) as bob:
        attend = bob.stream_stream("/cofit.v1.CoordinatorService/Attend")
        call = attend(iter([join_of_version_1("bob")]), timeout=TIMEOUT, wait_for_ready=True)
        assert_all_end([coordinator, *agents], 4, "speaks the older version 1")
        call.cancel()
    for process in [coordinator, *agents]:
        assert '"bob"' in process.err and "Install the same release" in process.err


def test_divergence_is_exit_3_everywhere(lab):
    write_study(lab, method="step = 1e6")
    assert_all_end(start_all(lab).values(), 3, "diverged")


@pytest.mark.parametrize("victim", ["cy", "coordinator"])
@pytest.mark.parametrize("sign", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_a_service_that_is_ended_is_waited_for_and_named_by_the_rest(lab, victim, sign):
    write_study(lab, ENDLESS, patience="2s")
    services = start_all(lab, COFIT_LOG="info")
    # An agent that has heard nothing yet cannot tell a dead coordinator from a late one.
    for member in MEMBERS:
        services[member].wait_for_log("have joined")
    ended = services.pop(victim)
    ended.send_signal(sign)
    assert ended.finish().returncode == -sign
    assert_all_end(services.values(), 4, "")
    for process in services.values():
        last = process.err.splitlines()[-1]
        assert victim in last
        assert "waiting for" in process.err


def test_a_frozen_member_is_given_up_after_patience(lab):
    write_study(lab, ENDLESS, patience="4s")
    services = start_all(lab, COFIT_LOG="info")
    services["cy"].wait_for_log("have joined")
    services.pop("cy").send_signal(signal.SIGSTOP)
    assert_all_end(services.values(), 4, '"cy"')


def test_patience_bounds_the_wait_for_the_coordinator(lab):
    write_study(lab, patience="1s")
    assert_all_end([start_agent(lab, "ann")], 4, lab.address("coordinator"))


def test_patience_bounds_the_wait_for_a_member(lab):
    coordinator = lab.start("coordinator", write_study(lab))
    impatient = write_study(lab, patience="3s", name="impatient.toml")
    agents = [start_agent(lab, "ann", impatient), start_agent(lab, "bob")]
    assert_all_end([coordinator, *agents], 4, '"cy" did not join')


@pytest.mark.parametrize("command", [["coordinator"], ["agent", "ann.toml"]])
def test_a_port_in_use_is_an_error(lab, command):
    arguments = [command[0], write_study(lab), *command[1:]]
    lab.start(*arguments, COFIT_LOG="info").wait_for_log("listening")
    assert_all_end([lab.start(*arguments)], 2, "port is in use")


def test_only_loopback_is_served(lab):
    study = write_study(lab, patience="1s")
    text = (lab.folder / study).read_text()
    lab.write("open.toml", text.replace(lab.address("cy"), "cy.invalid:7400"))
    lab.write("ann.toml", 'listen = "ann.invalid:7400"\n' + (lab.folder / "ann.toml").read_text())
    refused = [
        lab.start("coordinator", "open.toml"),
        start_agent(lab, "ann", "open.toml"),
        lab.start("agent", study, "ann.toml"),
    ]
    assert_all_end(refused, 4, "not a loopback address")


def assert_processes_match(lab, status, *arguments):
    one = lab.run("fit", *arguments)
    before = set(lab.folder.iterdir())
    many = lab.run("fit", "--processes", *arguments, TMPDIR=str(lab.folder))
    assert one.returncode == status, one.err
    assert (many.returncode, many.out, many.err) == (status, one.out, one.err)
    assert set(lab.folder.iterdir()) == before


@pytest.mark.parametrize("sites, topology", [(1, "complete"), (6, "complete"), (32, "ring")])
def test_processes_without_a_study_file(lab, sites, topology):
    tables = [write_table(lab, f"site{i}") for i in range(sites)]
    flags = ["--formula", "y ~ x", "--method", "subgradient-averaging", "--iterations", 30]
    assert_processes_match(lab, 0, *flags, "--topology", topology, "--json", *tables)


def test_processes_print_the_same_table(lab):
    assert_processes_match(lab, 0, write_study(lab), *TABLES)


def test_processes_report_the_first_bad_site_once(lab):
    study = write_study(lab)
    lab.write("bob.csv", "x,y\n1,2\nsecret,3\n")
    lab.write("cy.csv", "x\n1\n")
    assert_processes_match(lab, 2, study, *TABLES)


def test_processes_diverge_alike(lab):
    assert_processes_match(lab, 3, write_study(lab, method="step = 1e6"), *TABLES, "--json")


def start_endless_fit(lab):
    fit = lab.start("fit", "--processes", write_study(lab, ENDLESS), *TABLES, COFIT_LOG="info")
    fit.wait_for_log("have joined")
    return fit


@pytest.mark.parametrize("sign", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_processes_leave_no_child(lab, sign):
    fit = start_endless_fit(lab)
    children = [os.pidfd_open(pid) for pid in fit.children()]
    assert len(children) == len(MEMBERS) + 1
    fit.send_signal(sign)
    assert fit.finish().returncode == -sign
    for child in children:
        assert select.select([child], [], [], TIMEOUT if sign == signal.SIGKILL else 0)[0]
        os.close(child)


def test_processes_have_names_of_their_own(lab):
    names = [Path(f"/proc/{pid}/comm").read_text() for pid in start_endless_fit(lab).children()]
    assert names == ["cofit-coord\n", *(f"cofit:{member}\n" for member in MEMBERS)]


def test_processes_name_a_child_that_was_killed(lab):
    fit = start_endless_fit(lab)
    os.kill(fit.children()[2], signal.SIGKILL)
    assert_all_end([fit], 4, 'member "bob" was killed')
