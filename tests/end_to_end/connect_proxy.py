"""An HTTP proxy on loopback that tunnels to a few made-up names, and to nowhere else."""

import base64
import socket
import threading

from relay import Relay


class ConnectProxy(Relay):
    """`routes` maps HOST:PORT to a loopback address. `requests` has the head of each request.

    It asks for `credentials`, as USER:PASSWORD, if there are any.
    """

    def __init__(self, routes, credentials=""):
        self.routes, self.requests = routes, []
        self.token = base64.b64encode(credentials.encode())
        super().__init__("127.0.0.1:0")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def _accept(self):
        for _ in range(10000):
            try:
                near = self.server.accept()[0]
            except OSError:
                return
            self.sockets.append(near)
            threading.Thread(target=self._tunnel, args=[near], daemon=True).start()

    def _tunnel(self, near):
        head = b""
        while not head.endswith(b"\r\n\r\n"):
            if not (byte := near.recv(1)):
                return
            head += byte
        self.requests.append(head.decode())
        if self.token and b"Proxy-Authorization: Basic %s\r\n" % self.token not in head:
            near.sendall(b"HTTP/1.0 407 Proxy Authentication Required\r\n\r\n")
            return
        try:
            host, port = self.routes[head.decode().split()[1]].split(":")
            far = socket.create_connection((host, int(port)))
        except (KeyError, OSError):
            near.sendall(b"HTTP/1.0 502 Bad Gateway\r\n\r\n")
            return
        self.sockets.append(far)
        near.sendall(b"HTTP/1.0 200 OK\r\n\r\n")
        threading.Thread(target=self._pump, args=[far, near], daemon=True).start()
        self._pump(near, far)

    def targets(self):
        return {head.split()[1] for head in self.requests}
