"""A TCP relay on loopback, which stands for the network between two services."""

import contextlib
import socket
import threading


class Relay:
    """Passes connections on to `target`. While `passing` is clear, it swallows all in silence."""

    def __init__(self, target):
        host, port = target.split(":")
        self.target = (host, int(port))
        self.passing = threading.Event()
        self.passing.set()
        self.server = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.server.getsockname()[1]}"
        self.sockets = [self.server]
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError):
            for _ in range(10000):
                near = self.server.accept()[0]
                try:
                    far = socket.create_connection(self.target)
                except OSError:
                    near.close()
                    continue
                self.sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, sink):
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            intact = True
            while data := source.recv(1 << 16):
                intact = intact and self.passing.is_set()
                if intact:
                    sink.sendall(data)
            if intact:
                sink.shutdown(socket.SHUT_WR)

    def close(self):
        for held in self.sockets:
            with contextlib.suppress(OSError):
                held.shutdown(socket.SHUT_RDWR)
            held.close()
