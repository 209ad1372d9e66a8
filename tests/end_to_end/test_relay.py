"""Studies and federations through the relay, with real processes on loopback."""

import json
import signal
import socket

import pytest
from connect_proxy import ConnectProxy
from relayed import MODEL, Relayed
from test_identity import variant

pytestmark = pytest.mark.usefixtures("no_proxies")

FOUR = ["ann", "bob", "cy", "di"]


def settings(method, network="", iterations=60):
    steps = "" if method == "newton" else f"iterations = {iterations}"
    return f'{MODEL}[method]\nname = "{method}"\n{steps}\n[network]\n{network}\n'


@pytest.mark.parametrize(
    ("method", "network"),
    [
        ("newton", 'topology = "complete"'),
        ("newton", 'topology = "line"'),
        ("subgradient-averaging", 'topology = "complete"'),
        ("subgradient-averaging", 'schedule = [[["ann", "bob"], ["cy", "di"]], [["bob", "cy"]]]'),
        ("projected-subgradient", 'topology = "ring"'),
        ("proximal", 'topology = "star"'),
        ("dual-averaging", 'topology = "random"'),
        ("admm", 'topology = "line"'),
    ],
)
def test_every_method_and_topology_gives_the_bits_of_one_process(lab, method, network):
    group = Relayed(lab, FOUR, settings(method, network))
    running = group.start_all()
    group.start("relay")
    group.assert_same_as_fit(running)


def test_sixty_four_members(lab):
    group = Relayed(lab, [f"m{number}" for number in range(64)])
    group.ready("relay")
    group.assert_same_as_fit({})


def test_a_run_goes_through_a_proxy_on_one_connection_each(lab):
    group = Relayed(lab)
    group.ready("relay")
    far = variant(lab, {lab.address("relay"): "relay.invalid:443"})
    with ConnectProxy({"relay.invalid:443": lab.address("relay")}, "me:secret") as proxy:
        url = f"http://me:secret@{proxy.address}"
        group.assert_same_as_fit(group.start_all(study=far, https_proxy=url))
        assert len(proxy.requests) == 4


def test_a_run_survives_the_death_of_the_relay(lab):
    group = Relayed(lab, settings=settings("subgradient-averaging", iterations=3000))
    relay = group.ready("relay")
    running = group.start_all(COFIT_LOG="debug")
    running["coordinator"].wait_for_log("barrier")
    relay.kill()
    running["ann"].wait_for_log("cannot be reached: nothing listens there")
    group.start("relay")
    group.assert_same_as_fit(running)
    assert "epoch 2" in running["coordinator"].err


def test_the_relay_notices_a_frozen_party_and_calls_go_to_its_successor(lab):
    group = Relayed(lab, settings=settings("newton", 'patience = "5s"'))
    relay = group.ready("relay")
    group.ready("coordinator").send_signal(signal.SIGSTOP)
    group.ready("coordinator")
    assert lab.run("status", group.study).returncode == 0
    assert "the coordinator has gone" in relay.wait_for_log("it fell silent")


def test_a_party_notices_a_frozen_relay(lab):
    group = Relayed(lab, settings=settings("newton", 'patience = "5s"'))
    relay = group.ready("relay")
    lab.write("federation.toml", federation_of(lab, group))
    coordinator = group.ready("coordinator", "--serve", study="federation.toml")
    relay.send_signal(signal.SIGSTOP)
    assert "the relay at" in coordinator.wait_for_log("has sent nothing for 5 s")
    relay.send_signal(signal.SIGCONT)
    coordinator.wait_for_log("connected to the relay")


def federation_of(lab, group):
    assert lab.run("keygen", "ana").returncode == 0
    text = (lab.folder / group.study).read_text()
    parties = text[text.index("[network]") :]
    return f'name = "test"\n{parties}[[analyst]]\nname = "ana"\ncertificate = "ana.crt"\n'


def test_a_federation_needs_no_address_but_the_relays(lab):
    group = Relayed(lab, settings="", analysts=["ana"], policy='[policy]\napprove = "plain"\n')
    relay = group.ready("relay", "--monitor", lab.address("monitor"))
    for party in ["coordinator", *group.members]:
        group.ready(party, "--serve")
    model = lab.write("model.toml", MODEL)
    fit = json.loads(lab.run("fit", model, "ann.toml", "bob.toml", "cy.toml", "--json").out)
    for _ in range(2):
        for submit in [lab.start("submit", group.study, model, "--json") for _ in range(2)]:
            assert submit.finish().returncode == 0, submit.err
            assert json.loads(submit.out)["coefficients"] == fit["coefficients"]
        relay.kill()
        relay.wait()
        relay = group.ready("relay", "--monitor", lab.address("monitor"))
    assert lab.run("probe", lab.address("monitor")).returncode == 0
    assert lab.run("submit", group.study, model).returncode == 0
    assert lab.run("status", group.study, "--key", "ana.key").returncode == 0
    checked = lab.run("check", group.study, "cy.toml", "--network")
    assert checked.returncode == 0, checked.err
    assert '"ann" answers through the relay' in checked.out


def test_a_direct_link_is_used_where_one_works(lab):
    addresses = {party: lab.address(party) for party in ["coordinator", "ann", "bob"]}
    group = Relayed(lab, addresses=addresses)
    group.assert_same_as_fit({})  # The relay is not running.


def test_the_relay_stands_in_for_addresses_that_refuse_or_are_silent(lab):
    addresses = {party: lab.address(party) for party in ["coordinator", "ann"]}
    lab.sockets["ann"].listen()
    group = Relayed(lab, addresses=addresses)
    lab.write("ann.toml", f'data = "ann.csv"\nlisten = "{lab.address("inside")}"')
    group.ready("relay")
    running = {
        "coordinator": group.ready("coordinator", "--listen", lab.address("hidden")),
        "ann": group.ready("ann"),
    }
    checked = lab.run("check", group.study, "bob.toml", "--network")
    assert checked.returncode == 0, checked.err
    assert f"(but not at {lab.address('ann')})" in checked.out
    group.assert_same_as_fit(running)


def test_questions_say_what_is_missing_and_take_no_calls_away(lab):
    group = Relayed(lab)
    asked = lab.run("status", group.study)
    assert f"relay at {lab.address('relay')} cannot be reached: nothing listens" in asked.err
    group.ready("relay")
    assert "the coordinator is not connected to the relay" in lab.run("status", group.study).err
    running = {party: group.ready(party) for party in ["coordinator", "ann"]}
    assert lab.run("status", group.study, "--key", "coordinator.key").returncode == 0
    assert lab.run("check", group.study, "ann.toml", "--network").returncode == 0
    checked = lab.run("check", group.study, "cy.toml", "--network")
    assert checked.returncode == 4
    assert 'member "bob" is not connected to the relay' in checked.err
    group.assert_same_as_fit(running)


def test_an_agent_that_gives_up_says_why(lab):
    group = Relayed(lab, settings=settings("newton", 'patience = "2s"'))
    group.ready("relay")
    agent = group.start("ann").finish()
    assert agent.returncode == 4
    assert f"the coordinator behind the relay at {lab.address('relay')} did not" in agent.err
    assert "(the coordinator is not connected to the relay)" in agent.err


def test_keys_that_are_not_pinned_are_refused_both_ways(lab):
    group = Relayed(lab)
    assert lab.run("keygen", "eve").returncode == 0
    relay = group.ready("relay", study=variant(lab, {"cy.crt": "eve.crt"}, "relays.toml"))
    agent = group.start("cy").finish()
    assert agent.returncode == 4 and "refuses this key" in agent.err
    assert "unknown key" in relay.wait_for_log("refused a caller")
    asked = lab.run("status", variant(lab, {"relay.crt": "eve.crt"}))
    assert asked.returncode == 4 and "has the wrong identity: unknown key" in asked.err


def test_a_relay_says_why_it_cannot_start(lab):
    group = Relayed(lab)
    assert lab.run("relay", group.study, "--key", "ann.key").returncode == 4
    with socket.create_server(lab.sockets["relay"].getsockname()):
        assert "cannot listen on" in group.start("relay").finish().err
    refused = lab.run("relay", lab.write_study(MODEL, ["ann", "bob"], "plain.toml"))
    assert refused.returncode == 2 and "has no [relay]" in refused.err


def test_local_processes_ignore_the_relay(lab):
    group = Relayed(lab)
    lab.sockets["relay"].listen()
    lab.sockets["relay"].setblocking(False)
    assert group.expected("--processes").out == group.expected().out
    with pytest.raises(BlockingIOError):
        lab.sockets["relay"].accept()
