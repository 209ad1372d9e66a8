"""The relay's wire format, as docs/relay.md gives it: a party and a relay that are not cofit."""

import asyncio
import contextlib
import itertools
import socket
import ssl
import struct
import threading

from certificates import read_key
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from services import TIMEOUT

HELLO, BEAT, OPEN, DATA, CREDIT, CLOSE = range(1, 7)
ABSENT, UNKNOWN_CALLEE, BUSY, LOST, UNKNOWN_KEY, TOO_MANY, OTHER_VERSION, BROKE = range(1, 9)
HEADER = struct.Struct(">BIH")
WINDOW = 256 << 10


def frame(kind, circuit=0, payload=b""):
    return HEADER.pack(kind, circuit, len(payload)) + payload


def public_key(lab, name):
    key = read_key(lab, name).public_key()
    return key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)


def tls(lab, name, protocol):
    context = ssl.SSLContext(protocol)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if name:
        context.load_cert_chain(lab.folder / f"{name}.crt", lab.folder / f"{name}.key")
    return context


def connect(lab):
    host, port = lab.address("relay").split(":")
    return socket.create_connection((host, int(port)), TIMEOUT)


class Party:
    """A link to the lab's relay. `answer` is the relay's first frame."""

    def __init__(self, lab, name, takes_calls=False, version=1):
        self.link = tls(lab, name, ssl.PROTOCOL_TLS_CLIENT).wrap_socket(connect(lab))
        self.reader = self.link.makefile("rb")
        self.send(HELLO, 0, bytes([version, takes_calls]))
        self.answer = self.next()

    def send(self, *parts):
        self.link.sendall(frame(*parts))

    def next(self):
        kind, circuit, length = HEADER.unpack(self.reader.read(HEADER.size))
        return kind, circuit, self.reader.read(length)

    def news(self):
        """The next frame that is no beat."""
        for _ in range(TIMEOUT):
            if (heard := self.next())[0] != BEAT:
                return heard
        raise TimeoutError


class MockRelay:
    """Holds the relay's key, and so sees all that a relay can.

    `passed` has each payload of data. `alter` may change one, and `route` the name that is called.
    """

    def __init__(self, lab, parties):
        self.passed, self.alter, self.route = [], lambda data: data, lambda name: name
        self.names = {public_key(lab, name): name for name in parties}
        self.certificates = {
            ssl.PEM_cert_to_DER_cert((lab.folder / f"{name}.crt").read_text()): name
            for name in parties
        }
        self.answerers, self.ends, self.ids = {}, {}, itertools.count(2, 2)
        self.context = tls(lab, "relay", ssl.PROTOCOL_TLS_SERVER)
        self.context.verify_mode = ssl.CERT_REQUIRED
        for name in parties:
            self.context.load_verify_locations(lab.folder / f"{name}.crt")
        self.port = socket.create_server(lab.sockets["relay"].getsockname())
        self.stopped = threading.Event()
        self.thread = threading.Thread(target=asyncio.run, args=[self._serve()], daemon=True)
        self.thread.start()

    def close(self):
        self.stopped.set()
        self.thread.join()

    async def _serve(self):
        async with await asyncio.start_server(self._attend, sock=self.port, ssl=self.context):
            await asyncio.to_thread(self.stopped.wait)

    async def _attend(self, reader, link):
        name = self.certificates[link.get_extra_info("ssl_object").getpeercert(True)]
        with contextlib.suppress(OSError, EOFError, asyncio.CancelledError):
            while True:
                kind, circuit, length = HEADER.unpack(await reader.readexactly(HEADER.size))
                payload = await reader.readexactly(length)
                if kind == HELLO and payload[1]:
                    self.answerers[name] = link
                self._hear(link, kind, circuit, payload)
        if self.answerers.get(name) is link:
            del self.answerers[name]
        for own, circuit in list(self.ends):
            if own is link:
                self._hear(link, CLOSE, circuit, bytes([LOST]))

    def _hear(self, link, kind, circuit, payload):
        if kind in (HELLO, BEAT):
            link.write(frame(BEAT))
        elif kind == OPEN and (callee := self.answerers.get(self.route(self.names[payload]))):
            near, far = (link, circuit), (callee, next(self.ids))
            self.ends |= {near: far, far: near}
            callee.write(frame(OPEN, far[1]))
        elif kind == OPEN:
            link.write(frame(CLOSE, circuit, bytes([ABSENT])))
        elif far := self.ends.get((link, circuit)):
            if kind == DATA:
                self.passed.append(payload)
                payload = self.alter(payload)
            if kind == CLOSE:
                del self.ends[link, circuit], self.ends[far]
            far[0].write(frame(kind, far[1], payload))
