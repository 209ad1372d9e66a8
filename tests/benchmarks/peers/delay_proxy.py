"""TCP proxies on loopback that stand for long links."""

import contextlib
import queue
import socket
import threading
import time
from collections.abc import Callable


def in_background(work: Callable[..., None], *arguments: object) -> None:
    def run() -> None:
        with contextlib.suppress(OSError):  # A closed socket ends the work.
            work(*arguments)

    threading.Thread(target=run, daemon=True).start()


class DelayProxy:
    """Holds every byte for `delay` seconds, each way, with no limit on bandwidth."""

    def __init__(self, delay: float) -> None:
        self._delay = delay
        self._sockets: list[socket.socket] = []
        self._sizes: list[int] = []

    def __enter__(self) -> "DelayProxy":
        return self

    def __exit__(self, *_: object) -> None:
        for held in self._sockets:
            with contextlib.suppress(OSError):
                held.shutdown(socket.SHUT_RDWR)
            held.close()

    @property
    def passed(self) -> int:
        """The bytes so far, in both directions."""
        return sum(self._sizes)

    def forward(self, port: int) -> int:
        """Gives a new port that leads to `port`."""
        server = socket.create_server(("127.0.0.1", 0))
        self._sockets.append(server)
        in_background(self._accept, server, port)
        return int(server.getsockname()[1])

    def _accept(self, server: socket.socket, port: int) -> None:
        for _ in range(1000):
            near = server.accept()[0]
            self._sockets.append(near)
            in_background(self._connect, near, port)

    def _connect(self, near: socket.socket, port: int) -> None:
        time.sleep(2 * self._delay)  # TCP's handshake, which loopback finished at once.
        try:
            far = socket.create_connection(("127.0.0.1", port))
        except ConnectionRefusedError:
            near.close()
            return
        self._sockets.append(far)
        for source, sink in ((near, far), (far, near)):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            in_flight: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
            in_background(self._receive, source, in_flight)
            in_background(self._deliver, in_flight, sink)

    def _receive(
        self, source: socket.socket, in_flight: queue.SimpleQueue[tuple[float, bytes]]
    ) -> None:
        try:
            while data := source.recv(1 << 16):
                self._sizes.append(len(data))
                in_flight.put((time.monotonic() + self._delay, data))
        finally:
            in_flight.put((time.monotonic() + self._delay, b""))

    @staticmethod
    def _deliver(in_flight: queue.SimpleQueue[tuple[float, bytes]], sink: socket.socket) -> None:
        while True:
            due, data = in_flight.get()
            time.sleep(max(0, due - time.monotonic()))
            if not data:
                return sink.shutdown(socket.SHUT_WR)
            sink.sendall(data)
