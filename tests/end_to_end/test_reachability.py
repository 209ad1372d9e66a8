"""`cofit check --network` and HTTP proxies, with real processes on loopback."""

import base64

import pytest
from connect_proxy import ConnectProxy
from test_identity import MEMBERS, assert_run_succeeds, listening, start, variant

# No label in DNS may be this long, so the resolver gives up without sending a query.
NOWHERE = "x" * 64 + ".invalid:7400"


@pytest.fixture(autouse=True)
def study(lab, no_proxies):
    return lab.write_secured_study(MEMBERS)


@pytest.fixture
def proxy(lab):
    made = ConnectProxy({})
    yield made
    made.close()


def check(lab, member, study="study.toml", **environment):
    return lab.run("check", study, f"{member}.csv", "--network", **environment)


def fault(checked, party):
    assert checked.returncode == 4, checked.err
    [line] = [line for line in checked.err.splitlines() if f"{party} at " in line]
    return line


def test_a_check_reaches_those_it_would_dial_and_does_not_join(lab):
    running = {name: listening(lab, name) for name in ["coordinator", "ann", "bob"]}
    checked = check(lab, "bob")
    assert checked.returncode == 0, checked.err
    network = checked.out.split("network: ok\n")[1]
    assert "the coordinator answers" in network and '"ann" answers' in network
    assert "this member's agent already listens" in network
    assert "since they dial this member: cy" in network
    assert f"can listen on {lab.address('cy')}" in check(lab, "cy").out
    assert_run_succeeds(lab, **running)
    assert "warning" not in running["coordinator"].err


def test_name_lookup_refusal_and_silence_are_told_apart(lab):
    lab.sockets["bob"].listen()
    checked = check(lab, "cy", variant(lab, {lab.address("coordinator"): NOWHERE}))
    assert "name lookup failed" in fault(checked, "the coordinator")
    assert "connection refused" in fault(checked, '"ann"')
    assert "timed out" in fault(checked, '"bob"')


def test_a_wrong_identity_is_told_from_a_refused_key(lab):
    assert lab.run("keygen", "eve").returncode == 0
    listening(lab, "coordinator", variant(lab, {"cy.crt": "eve.crt"}, "hub.toml"))
    listening(
        lab, "ann", variant(lab, {lab.address("coordinator"): lab.address("nobody")}, "a.toml")
    )
    ann, bob = lab.address("ann"), lab.address("bob")
    checked = check(lab, "cy", variant(lab, {ann: bob, bob: ann}))
    assert "it refuses this key: unknown key" in fault(checked, "the coordinator")
    assert 'wrong identity: it has the key of member "ann"' in fault(checked, '"bob"')


def test_a_port_that_another_party_has_is_a_fault(lab):
    listening(lab, "coordinator")
    lab.write("ann.toml", f'data = "ann.csv"\nlisten = "{lab.address("coordinator")}"')
    checked = lab.run("check", "study.toml", "ann.toml", "--network")
    assert checked.returncode == 4
    assert f"cannot listen on {lab.address('coordinator')}: Address already in use" in checked.err


def test_a_server_without_certificates_fails_the_handshake(lab):
    listening(lab, "coordinator", lab.write_study('[model]\nformula = "y ~ x"', MEMBERS, "p.toml"))
    assert "the handshake failed" in fault(check(lab, "ann"), "the coordinator")


def test_faults_in_the_files_and_in_the_network_are_both_listed(lab):
    lab.write("ann.csv", "z,y\n1,2\n")
    checked = check(lab, "ann")
    assert checked.returncode == 2
    assert "ann.csv" in checked.err and "connection refused" in checked.err


def test_a_run_goes_through_a_proxy_but_for_loopback(lab, proxy):
    names = {lab.address(name): f"{name}.invalid:7400" for name in ["coordinator", "ann"]}
    proxy.routes.update({name: address for address, name in names.items()})
    running = {name: start(lab, name) for name in ["coordinator", "ann", "bob"]}
    url = f"http://cy:secret@{proxy.address}"
    cy = lab.start("agent", variant(lab, names), "cy.csv", "--json", https_proxy=url)
    assert_run_succeeds(lab, cy=cy, **running)
    assert proxy.targets() == set(proxy.routes)
    assert base64.b64encode(b"cy:secret").decode() in proxy.requests[0]


def test_each_variable_names_a_proxy(lab, proxy):
    listening(lab, "coordinator")
    proxy.routes[NOWHERE] = lab.address("coordinator")
    far = variant(lab, {lab.address("coordinator"): NOWHERE})
    for variable in ["grpc_proxy", "https_proxy", "HTTPS_PROXY", "http_proxy"]:
        for url in [proxy.address, f"http://{proxy.address}/"]:
            asked = lab.run("status", far, no_proxy="other.invalid,", **{variable: url})
            assert asked.returncode == 0, asked.err


@pytest.mark.parametrize(
    ("variable", "hosts"),
    [("no_proxy", ".invalid"), ("NO_PROXY", "a, *.invalid"), ("no_proxy", "*")],
)
def test_no_proxy_is_honoured(lab, proxy, variable, hosts):
    far = variant(lab, {lab.address("coordinator"): NOWHERE})
    checked = check(lab, "ann", far, https_proxy=proxy.address, **{variable: hosts})
    assert "name lookup failed" in fault(checked, "the coordinator")
    assert not proxy.requests


def test_a_proxy_is_blamed_for_its_own_failures(lab, proxy):
    far = variant(lab, {lab.address("coordinator"): NOWHERE})
    causes = {
        proxy.address: "HTTP proxy returned response code 502.",
        lab.address("nobody"): "nothing listens there",
        NOWHERE: "its name does not resolve",
    }
    for address, cause in causes.items():
        checked = check(lab, "ann", far, HTTPS_PROXY=f"http://ann:secret@{address}")
        assert f"the proxy in $HTTPS_PROXY failed: {cause}" in fault(checked, "the coordinator")
        assert "secret" not in checked.err
