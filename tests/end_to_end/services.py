"""Starts cofit as real processes on loopback, and ends whatever a test leaves running."""

import os
import random
import signal
import socket
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COFIT = os.environ.get("COFIT", str(ROOT / "build/bin/cofit"))
TIMEOUT = 120  # Seconds. Only a hang reaches it.


class Process(subprocess.Popen):
    def finish(self):
        """Waits for the end, and keeps the output as `out` and `err`."""
        self.out, self.err = self.communicate(timeout=TIMEOUT)
        return self

    def wait_for_log(self, text):
        """Reads standard error up to a line with `text`, and not a byte further, and gives it."""
        seen = b""
        while not (seen.endswith(b"\n") and text.encode() in seen):
            byte = os.read(self.stderr.fileno(), 1)
            assert byte, f"it ended without logging {text!r}: {seen!r}"
            seen += byte
        return seen.decode()

    def children(self):
        path = Path(f"/proc/{self.pid}/task/{self.pid}/children")
        return [int(pid) for pid in path.read_text().split()]


class Lab:
    """A folder in which to write studies and run them."""

    def __init__(self, folder):
        self.folder = folder
        self.processes = []
        self.sockets = {}

    def address(self, owner):
        """A loopback address that is held for `owner` until the test ends."""
        if owner not in self.sockets:
            held = self.sockets[owner] = socket.socket()
            held.bind(("127.0.0.1", 0))
            held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        return f"127.0.0.1:{self.sockets[owner].getsockname()[1]}"

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return name

    def write_study(self, settings, members, name="study.toml", secured=False):
        """A secured study names PARTY.crt, which is made with PARTY.key unless it is there."""
        text = f'name = "test"\n{settings}\n'
        for party in ["coordinator", *members]:
            text += f'[[member]]\nname = "{party}"\n' if party in members else "[coordinator]\n"
            text += f'address = "{self.address(party)}"\n'
            if secured:
                text += f'certificate = "{party}.crt"\n'
                if not (self.folder / f"{party}.crt").exists():
                    assert self.run("keygen", party).returncode == 0
        return self.write(name, text)

    def write_secured_study(self, members):
        """A small regression that a default policy accepts, with the tables MEMBER.csv."""
        for member in members:
            draw = random.Random(member)
            rows = [(draw.uniform(-1, 1), draw.gauss(0, 1)) for _ in range(40)]
            self.write(f"{member}.csv", "x,y\n" + "".join(f"{x},{2 * x + e}\n" for x, e in rows))
        return self.write_study('[model]\nformula = "y ~ x"', members, secured=True)

    def start(self, *arguments, **environment):
        process = Process(
            [COFIT, *map(str, arguments)],
            cwd=self.folder,
            env={**os.environ, **environment},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.processes.append(process)
        return process

    def run(self, *arguments, **environment):
        return self.start(*arguments, **environment).finish()

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()
        for held in self.sockets.values():
            held.close()
