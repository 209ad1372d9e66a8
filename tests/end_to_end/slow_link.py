"""A slow network between two services on loopback."""

import contextlib
import queue
import socket
import threading
import time

from relay import Relay

PACKET = 1400


class SlowLink(Relay):
    """Takes all that is sent at once, as a deep buffer does, and passes on `rate` bytes a second.

    Each connection is first held for `opening` seconds.
    """

    def __init__(self, target, rate=10**9, opening=0):
        self.rate, self.opening = rate, opening
        super().__init__(target)

    def _pump(self, source, sink):
        waiting = queue.SimpleQueue()
        threading.Thread(target=self._deliver, args=[waiting, sink], daemon=True).start()
        with contextlib.suppress(OSError):
            while data := source.recv(8 * PACKET):
                waiting.put(data)
        waiting.put(b"")

    def _deliver(self, waiting, sink):
        time.sleep(self.opening)
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := waiting.get():
                time.sleep(len(data) / self.rate)
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)
