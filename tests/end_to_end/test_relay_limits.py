"""What a relay can do to parties, and parties to a relay. All are the tests' own, on loopback."""

import contextlib
import json
import struct
from pathlib import Path

import pytest
import relay_wire as wire
from relay_wire import BEAT, CLOSE, CREDIT, DATA, OPEN, Party
from relayed import MODEL, Relayed

pytestmark = pytest.mark.usefixtures("no_proxies")

ITERATIVE = MODEL + '[method]\nname = "subgradient-averaging"\niterations = 60\n'
PIECE = bytes(8 << 10)


@pytest.fixture
def group(lab):
    return Relayed(lab, settings=ITERATIVE)


@pytest.fixture
def mock(lab, group):
    with contextlib.closing(wire.MockRelay(lab, ["coordinator", *group.members])) as made:
        yield made


def closed(circuit, cause):
    return CLOSE, circuit, bytes([cause])


def test_a_relay_that_records_holds_only_tls_records(lab, group, mock):
    group.assert_same_as_fit({})
    seen = b"".join(mock.passed)
    assert len(seen) > 50000
    digest = bytes.fromhex(json.loads(group.expected().out)["digest"])  # Every frame carries it.
    for secret in [digest, b"cofit.v1", b"PRI * HTTP/2.0", wire.public_key(lab, "ann")]:
        assert secret not in seen


@pytest.mark.parametrize("fault", ["flip", "replay", "drop"])
def test_a_relay_that_alters_changes_no_bit_of_the_result(group, mock, fault):
    altered = []

    def alter(data):
        if len(mock.passed) not in (5, 150, 400):
            return data
        altered.append(data)
        changes = {"flip": data[:-1] + bytes([data[-1] ^ 1]), "replay": data + data}
        return changes.get(fault, data[1:])

    mock.alter = alter
    running = group.start_all()
    group.assert_same_as_fit(running)
    assert len(altered) == 3
    assert "epoch 2" in running["coordinator"].err


def test_a_relay_that_misroutes_is_found_out(group, mock):
    mock.route = lambda name: "ann" if name == "coordinator" else name
    running = {party: group.ready(party) for party in ["coordinator", "ann"]}
    running["cy"] = group.start("cy")
    warning = running["cy"].wait_for_log("refused the server that answers for the coordinator")
    assert 'it has the key of member "ann". The relay may have misrouted' in warning
    mock.route = lambda name: name
    group.assert_same_as_fit(running)


def test_only_a_partys_key_is_admitted(lab, group):
    group.ready("relay")
    assert lab.run("keygen", "eve").returncode == 0
    for name in ["eve", None, "relay"]:
        assert Party(lab, name).answer == closed(0, wire.UNKNOWN_KEY)
    assert Party(lab, "ann", version=2).answer == closed(0, wire.OTHER_VERSION)
    ann = Party(lab, "ann")
    ann.send(OPEN, 1, wire.public_key(lab, "eve"))
    assert ann.news() == closed(1, wire.UNKNOWN_CALLEE)


def test_links_and_circuits_are_bounded(lab, group):
    group.ready("relay")
    links = [Party(lab, "ann", takes_calls=True) for _ in range(17)]
    assert [link.answer[0] for link in links[:16]] == [BEAT] * 16
    assert links[16].answer == closed(0, wire.TOO_MANY)
    bob = Party(lab, "bob")
    for circuit in range(1, 35, 2):
        bob.send(OPEN, circuit, wire.public_key(lab, "ann"))
    assert bob.news() == closed(33, wire.BUSY)
    assert links[15].news()[0] == OPEN


def test_strangers_are_bounded_and_keep_nobody_out(lab, group):
    relay = group.ready("relay")
    with contextlib.ExitStack() as stack:
        idle = [stack.enter_context(wire.connect(lab)) for _ in range(400)]
        assert Party(lab, "ann").answer[0] == BEAT
        assert len(list(Path(f"/proc/{relay.pid}/fd").iterdir())) < 280
        assert idle[0].recv(1) == b""
        idle[-1].sendall(b"GET / HTTP/1.0\r\n\r\n")
        group.assert_same_as_fit({})


def call(lab):
    """Gives a caller on its circuit 1, the callee, and the callee's circuit."""
    ann, bob = Party(lab, "ann", takes_calls=True), Party(lab, "bob")
    bob.send(OPEN, 1, wire.public_key(lab, "ann"))
    return bob, ann, ann.news()[1]


def test_a_party_that_outruns_its_window_is_dismissed(lab, group):
    group.ready("relay")
    bob, ann, circuit = call(lab)
    pieces = wire.WINDOW // len(PIECE)
    for _ in range(pieces + 1):
        bob.send(DATA, 1, PIECE)
    assert bob.news() == closed(0, wire.BROKE)
    assert [ann.news() for _ in range(pieces)] == [(DATA, circuit, PIECE)] * pieces
    assert ann.news() == closed(circuit, wire.LOST)


def test_a_party_that_gives_credit_but_does_not_read_is_dismissed(lab, group):
    relay = group.ready("relay")
    bob, ann, circuit = call(lab)
    for _ in range(200):
        bob.link.sendall(wire.frame(DATA, 1, PIECE) * (wire.WINDOW // len(PIECE)))
        # The answer to this shows that the relay has taken the data.
        bob.send(OPEN, 3, b"")
        if (heard := bob.news()) != closed(3, wire.UNKNOWN_CALLEE):
            break
        ann.send(CREDIT, circuit, struct.pack(">I", wire.WINDOW))
        assert bob.news()[0] == CREDIT
    assert heard == closed(1, wire.LOST)
    assert '"ann": it does not read' in relay.wait_for_log("dismissed")
