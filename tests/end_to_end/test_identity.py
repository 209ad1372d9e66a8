"""Mutual TLS between real processes on loopback: who gets in, and what the others are told."""

import json
import queue
import re
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from certificates import Caller, certify, new_key, read_key, write_key
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from services import TIMEOUT

MEMBERS = ["ann", "bob", "cy"]
ATTEND = "/cofit.v1.CoordinatorService/Attend"
EXCHANGE = "/cofit.v1.ExchangeService/Exchange"
HEALTH = "/grpc.health.v1.Health/Check"
REFLECTION = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
METHODS = {"coordinator": ATTEND, "ann": EXCHANGE}


@pytest.fixture
def study(lab):
    return lab.write_secured_study(MEMBERS)


def start(lab, name, study="study.toml"):
    if name == "coordinator":
        return lab.start("coordinator", study, COFIT_LOG="info")
    return lab.start("agent", study, f"{name}.csv", "--json", COFIT_LOG="info")


def listening(lab, name, study="study.toml"):
    process = start(lab, name, study)
    process.wait_for_log("listening")
    return process


def variant(lab, replacements, name="other.toml"):
    """Another copy of the study, with some of its text replaced."""
    pattern = "|".join(map(re.escape, replacements))
    text = (lab.folder / "study.toml").read_text()
    return lab.write(name, re.sub(pattern, lambda found: replacements[found[0]], text))


def calling_as(lab, name, server):
    return Caller(lab, server, read_key(lab, name), (lab.folder / f"{name}.crt").read_text())


def assert_run_succeeds(lab, **running):
    """Starts whoever is not running yet. Every member must get the result of one process."""
    services = {name: running.get(name) or start(lab, name) for name in [*MEMBERS, "coordinator"]}
    expected = lab.run("fit", "study.toml", *[f"{name}.csv" for name in MEMBERS], "--json").out
    assert json.loads(expected)["status"] == "converged"
    for name, process in services.items():
        assert process.finish().returncode == 0, process.err
        assert process.out == ("" if name == "coordinator" else expected)


def test_a_secured_run_is_quiet_and_gives_the_result_of_one_process(lab, study):
    coordinator = start(lab, "coordinator")
    assert_run_succeeds(lab, coordinator=coordinator)
    assert "refused" not in coordinator.err


def test_renewed_and_company_certificates_need_no_change_elsewhere(lab, study):
    company = (new_key(), "Company CA")
    for name in ["ann", "coordinator"]:
        issued = certify(read_key(lab, name), "host.company.invalid", company)
        lab.write(f"{name}-new.crt", issued + certify(*company))
    assert lab.run("keygen", "bob", "--renew").returncode == 0
    # The copy that others hold has even expired. Only its key counts.
    lab.write("ann.crt", certify(read_key(lab, "ann"), "ann", days=(-9, -2)))
    own = variant(lab, {"ann.crt": "ann-new.crt", "coordinator.crt": "coordinator-new.crt"})
    assert_run_succeeds(lab, ann=start(lab, "ann", own), coordinator=start(lab, "coordinator", own))


def test_keys_of_other_kinds_work_together(lab, study):
    for name, key in [
        ("ann", rsa.generate_private_key(65537, 2048)),
        ("bob", ed25519.Ed25519PrivateKey.generate()),
        ("cy", ec.generate_private_key(ec.SECP521R1())),
        ("coordinator", ec.generate_private_key(ec.SECP384R1())),
    ]:
        write_key(lab, name, key)
        lab.write(f"{name}.crt", certify(key, name))
    assert_run_succeeds(lab)


def test_a_service_may_listen_elsewhere_than_it_advertises(lab, study):
    own = variant(lab, {lab.address("coordinator"): "hub.invalid:7400"})
    hub = lab.start("coordinator", own, "--listen", lab.address("coordinator"))
    assert_run_succeeds(lab, coordinator=hub)


@pytest.mark.parametrize("server", METHODS)
def test_callers_without_a_valid_pinned_key_are_refused_and_the_run_goes_on(lab, study, server):
    process = listening(lab, server)
    bob, stranger, vouched = read_key(lab, "bob"), new_key(), new_key()
    by_bob = certify(vouched, "cy", (bob, "bob")) + (lab.folder / "bob.crt").read_text()
    for key, certificate, reason in [
        (None, None, "no certificate"),
        (stranger, certify(stranger, "bob"), "unknown key"),
        (vouched, by_bob, "unknown key"),
        (bob, certify(bob, "bob", days=(-9, -2)), 'the certificate of member "bob" expired on'),
        (bob, certify(bob, "bob", days=(2, 9)), 'the certificate of member "bob" is not valid'),
    ]:
        caller = Caller(lab, server, key, certificate)
        for method in [METHODS[server], HEALTH, REFLECTION]:
            assert caller.refusal(method, b"").startswith(f"UNAUTHENTICATED: {reason}")
        process.wait_for_log(f"refused a caller: {reason}")
    assert_run_succeeds(lab, **{server: process})
    assert "refused" not in process.err  # Each reason was logged once, for three calls.


def test_health_answers_to_any_pinned_key(lab, study):
    listening(lab, "ann")
    for name in ["bob", "coordinator"]:
        check = calling_as(lab, name, "ann").channel.unary_unary(HEALTH)
        assert check(b"", timeout=TIMEOUT) == b"\x08\x01"  # status: SERVING


def test_an_agent_with_an_unknown_key_is_told_and_gives_up(lab, study):
    coordinator = listening(lab, "coordinator")
    made = lab.run("keygen", "bob", "--out", "fake")
    fingerprint = re.search("fingerprint: (.*)", made.out)[1]
    lab.write("bob.toml", 'data = "bob.csv"\nkey = "fake/bob.key"\n')
    fake = lab.run("agent", variant(lab, {"bob.crt": "fake/bob.crt"}), "bob.toml")
    assert fake.returncode == 4
    assert f"refused this identity: unknown key {fingerprint}" in fake.err.splitlines()[-1]
    assert "certificate must go to everyone" in fake.err
    coordinator.wait_for_log(f"unknown key {fingerprint}")
    assert_run_succeeds(lab, coordinator=coordinator)


def test_both_sides_hear_of_a_certificate_that_expired_before_the_start(lab, study):
    coordinator = listening(lab, "coordinator")
    lab.write("old.crt", certify(read_key(lab, "bob"), "bob", days=(-9, -2)))
    bob = lab.run("agent", variant(lab, {"bob.crt": "old.crt"}), "bob.csv", "--out", "bob")
    assert bob.returncode == 4
    assert 'old.crt: the certificate of member "bob" expired on' in bob.err
    coordinator.wait_for_log('refused a caller: the certificate of member "bob" expired on')
    assert_run_succeeds(lab, coordinator=coordinator)


def test_the_audit_log_has_a_run_that_ends_on_its_key(lab, study):
    (lab.folder / "bob.key").chmod(0o644)
    bob = lab.run("agent", study, "bob.csv", "--out", "bob")
    start, totals, end = map(json.loads, (lab.folder / "bob/audit.jsonl").read_text().splitlines())
    assert (start["event"], totals["sent"]) == ("start", [])
    assert end["exit"] == bob.returncode != 0


@pytest.mark.parametrize(
    "owner, reason",
    [
        ("cy", 'the key of member "cy" cannot speak under another name'),
        ("coordinator", "the key of the coordinator cannot speak as a member"),
    ],
)
def test_a_pinned_key_cannot_speak_under_another_name(lab, study, owner, reason):
    ann = listening(lab, "ann")
    from_first_member = b"\x0a\x00"  # frame {sender: 0}
    assert reason in calling_as(lab, owner, "ann").refusal(EXCHANGE, from_first_member)
    ann.wait_for_log(reason)
    assert_run_succeeds(lab, ann=ann)


def test_a_member_cannot_join_as_another(lab, study):
    coordinator = listening(lab, "coordinator")
    lab.write("bob.toml", 'data = "bob.csv"\nkey = "cy.key"\n')
    swapped = variant(lab, {"bob.crt": "cy.crt", "cy.crt": "bob.crt"})
    fake = lab.run("agent", swapped, "bob.toml")
    reason = 'the key of member "cy" cannot speak under another name'
    assert fake.returncode == 4
    assert reason in fake.err
    coordinator.wait_for_log(reason)
    assert_run_succeeds(lab, coordinator=coordinator)


@pytest.mark.parametrize(
    "owner, days, reason",
    [
        (None, (-1, 1), "unknown key"),
        ("bob", (-1, 1), 'it has the key of member "bob"'),
        ("coordinator", (-9, -2), "the certificate of the coordinator expired on"),
    ],
)
def test_an_impostor_server_is_sent_nothing_and_ends_no_run(lab, study, owner, days, reason):
    key = read_key(lab, owner) if owner else new_key()
    write_key(lab, "impostor", key)
    lab.write("impostor.crt", certify(key, "coordinator", days=days))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(lab.folder / "impostor.crt", lab.folder / "impostor.key")
    context.set_alpn_protocols(["h2"])
    host, port = lab.address("coordinator").split(":")
    with socket.create_server((host, int(port))) as server:
        server.settimeout(TIMEOUT)
        ann = start(lab, "ann")
        with context.wrap_socket(server.accept()[0], server_side=True) as link:
            ann.wait_for_log(f"the coordinator at {host}:{port}: {reason}")
            try:
                assert link.recv(1) == b""
            except ConnectionResetError:
                pass
    assert_run_succeeds(lab, ann=ann)


def test_a_study_without_certificates_cannot_join_one_with_them(lab, study):
    coordinator = listening(lab, "coordinator")
    plain = start(lab, "bob", variant(lab, {"certificate = ": "# "}))
    plain.wait_for_log("does its study have certificates")
    coordinator.wait_for_log("no certificate")


@pytest.mark.parametrize("change", [{"y ~ x": "y ~ x - 1"}, {"cy.crt": "spare.crt"}])
def test_a_different_model_or_pin_is_a_different_study(lab, study, change):
    lab.write("spare.crt", certify(new_key(), "cy"))
    other = variant(lab, change)
    services = [start(lab, name, other if name == "bob" else study) for name in MEMBERS]
    for process in [*services, start(lab, "coordinator")]:
        assert process.finish().returncode == 4, process.err
        assert "different studies" in process.err
        assert "study file and certificates" in process.err


def test_bad_messages_end_their_stream_and_not_the_run(lab, study):
    coordinator = listening(lab, "coordinator")
    bob = calling_as(lab, "bob", "coordinator")
    assert "malformed" in bob.refusal(ATTEND, b"\xff\xff")
    assert bob.refusal(ATTEND, bytes(5000)).startswith("RESOURCE_EXHAUSTED")
    assert_run_succeeds(lab, coordinator=coordinator)


def test_a_malformed_reply_ends_its_stream_and_not_the_agent(lab, study):
    def attend(requests, _context):
        yield b"\xff\xff"
        list(requests)  # Holds the call open.

    methods = {"Attend": grpc.stream_stream_rpc_method_handler(attend)}
    service = grpc.method_handlers_generic_handler("cofit.v1.CoordinatorService", methods)
    server = grpc.server(ThreadPoolExecutor(), [service], options=[("grpc.so_reuseport", 0)])
    pair = [(lab.folder / f"coordinator.{ending}").read_bytes() for ending in ["key", "crt"]]
    server.add_secure_port(lab.address("coordinator"), grpc.ssl_server_credentials([pair]))
    server.start()
    try:
        ann = start(lab, "ann")
        ann.wait_for_log("the coordinator sent a malformed message")
    finally:
        server.stop(0).wait()
    assert_run_succeeds(lab, ann=ann)


def test_silent_streams_are_few_and_do_not_last(lab, study):
    coordinator = listening(lab, "coordinator")
    bob = calling_as(lab, "bob", "coordinator")
    ended = queue.SimpleQueue()
    calls = [bob.open(ATTEND) for _ in range(10)]
    for call in calls:
        call.add_done_callback(ended.put)
    reasons = [ended.get(timeout=TIMEOUT).details() for _ in calls]
    assert reasons.count('too many streams from member "bob"') == 2
    assert reasons.count("no message came within 10 s") == 8
    assert_run_succeeds(lab, coordinator=coordinator)


def test_processes_use_tls_with_keys_of_their_own(lab, study):
    endless = '[method]\nname = "subgradient-averaging"\niterations = 1e12\n[coordinator]'
    tables = [f"{member}.csv" for member in MEMBERS]
    other = variant(lab, {"[coordinator]": endless})
    fit = lab.start("fit", "--processes", other, *tables, COFIT_LOG="info")
    servers = re.findall(r"listening on (\S+):(\d+)", fit.wait_for_log("have joined"))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.set_alpn_protocols(["h2"])
    shown = set()
    for host, port in servers:
        with context.wrap_socket(socket.create_connection((host, int(port)), TIMEOUT)) as link:
            shown.add(ssl.DER_cert_to_PEM_cert(link.getpeercert(binary_form=True)))
    assert len(shown) == len(MEMBERS) + 1
    assert shown.isdisjoint(path.read_text() for path in lab.folder.glob("*.crt"))
