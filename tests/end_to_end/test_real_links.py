"""Slow links and strict proxies, with real processes on loopback."""

import base64
import contextlib
import random
import signal
import socket
import ssl
import threading

import pytest
from connect_proxy import ConnectProxy
from relay_wire import tls
from relayed import Relayed
from slow_link import SlowLink
from test_identity import MEMBERS, assert_run_succeeds, listening, variant

pytestmark = pytest.mark.usefixtures("no_proxies")

FAR = "far.invalid:443"
MEGABIT = 125000  # Bytes a second.


def widen(lab, members, terms):
    for member in members:
        draw = random.Random(member)
        rows = [[f"{draw.gauss(0, 1):.3f}" for _ in range(terms + 1)] for _ in range(6 * terms)]
        lines = [["y", *(f"x{k}" for k in range(terms))], *rows]
        lab.write(f"{member}.csv", "".join(",".join(line) + "\n" for line in lines))


@pytest.mark.parametrize("slow", ["ann", "relay"])
def test_a_link_is_alive_while_bytes_move(lab, slow):
    """A share takes longer to arrive than this patience gives a ping."""
    formula = " + ".join(f"x{k}" for k in range(300))
    settings = f'[model]\nformula = "y ~ {formula}"\n[network]\npatience = "2s"'
    with contextlib.closing(SlowLink(lab.address(slow), MEGABIT)) as link:
        direct = {party: lab.address(party) for party in ["coordinator", "ann"]}
        group = Relayed(lab, ["ann", "bob"], settings, addresses=direct if slow == "ann" else {})
        widen(lab, group.members, 300)
        group.ready("relay")
        far = variant(lab, {lab.address(slow): link.address})
        running = {party: group.ready(party) for party in ["coordinator", "ann"]}
        running["bob"] = group.start("bob", study=far)
        group.assert_same_as_fit(running)
        assert "epoch 2" not in running["coordinator"].err


def test_a_frozen_peer_is_still_noticed(lab):
    lab.write_secured_study(MEMBERS)
    study = variant(lab, {"[coordinator]": '[network]\npatience = "4s"\n[coordinator]'})
    coordinator = listening(lab, "coordinator", study)
    agent = listening(lab, "ann", study)
    agent.wait_for_log("waiting for member")
    coordinator.send_signal(signal.SIGSTOP)
    assert agent.finish().returncode == 4


def test_a_link_that_is_slow_to_open_passes_the_check_and_carries_the_run(lab):
    lab.write_secured_study(MEMBERS)
    running = {party: listening(lab, party) for party in ["coordinator", "ann", "bob"]}
    with contextlib.closing(SlowLink(lab.address("coordinator"), opening=4.3)) as link:
        far = variant(lab, {lab.address("coordinator"): link.address})
        running["cy"] = lab.start("agent", far, "cy.csv", "--json")
        assert_run_succeeds(lab, **running)


@pytest.fixture(params=["coordinator", "relay"])
def behind_proxy(lab, request):
    """The party that FAR stands for in other.toml."""
    if request.param == "relay":
        Relayed(lab)
    else:
        lab.write_secured_study(MEMBERS)
    variant(lab, {lab.address(request.param): FAR})
    return request.param


def test_escapes_in_a_proxys_user_and_password_are_decoded(lab):
    lab.write_secured_study(MEMBERS)
    listening(lab, "coordinator")
    far = variant(lab, {lab.address("coordinator"): FAR})
    with ConnectProxy({FAR: lab.address("coordinator")}, "me@work:p@ss/1") as proxy:
        asked = lab.run("status", far, https_proxy=f"http://me%40work:p%40ss%2F1@{proxy.address}")
        assert asked.returncode == 0, asked.err
        assert base64.b64encode(b"me@work:p@ss/1").decode() in proxy.requests[0]


@pytest.mark.parametrize("scheme", ["https", "socks5"])
def test_a_proxy_of_another_kind_is_refused_and_not_gone_round(lab, behind_proxy, scheme):
    url = f"{scheme}://me:secret@{lab.address('nobody')}"
    for words in [["status", "other.toml"], ["agent", "other.toml", "ann.csv"]]:
        ended = lab.run(*words, https_proxy=url)
        assert ended.returncode == 2
        assert "the proxy in $https_proxy cannot be used: its scheme is not http" in ended.err
        assert "secret" not in ended.err


def test_a_wrong_password_is_sent_once(lab, behind_proxy):
    names = {lab.address(party): f"{party}.invalid:443" for party in [behind_proxy, "ann", "bob"]}
    far = variant(lab, names)
    for words in [["agent", far, "cy.csv"], ["check", far, "cy.csv", "--network"], ["status", far]]:
        with ConnectProxy({}, "me:right") as proxy:
            ended = lab.run(*words, https_proxy=f"http://me:secret@{proxy.address}")
            assert ended.returncode in (2, 4)
            assert "the proxy in $https_proxy refused the user and password" in ended.err
            assert "secret" not in ended.err
            assert len(proxy.requests) == 1


def test_a_proxy_that_inspects_tls_is_named(lab, behind_proxy):
    assert lab.run("keygen", "inspector").returncode == 0
    context = tls(lab, "inspector", ssl.PROTOCOL_TLS_SERVER)
    context.set_alpn_protocols(["h2"])
    port = socket.create_server(("127.0.0.1", 0))

    def inspect():
        for _ in range(100):
            with contextlib.suppress(OSError):
                context.wrap_socket(port.accept()[0], server_side=True).recv(1)

    threading.Thread(target=inspect, daemon=True).start()
    advice = f"The proxy in $https_proxy may be inspecting TLS, and must be told to pass {FAR}"
    with port, ConnectProxy({FAR: f"127.0.0.1:{port.getsockname()[1]}"}) as proxy:
        checked = lab.run("check", "other.toml", "ann.csv", "--network", https_proxy=proxy.address)
        assert checked.returncode == 4 and advice in checked.err
        agent = lab.start("agent", "other.toml", "ann.csv", https_proxy=proxy.address)
        assert "unknown key" in agent.wait_for_log(advice)
