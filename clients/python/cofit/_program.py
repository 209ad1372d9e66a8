"""One run of the program: the files that it is given, and what it leaves."""

from __future__ import annotations

import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ._errors import CofitError, error_for, warn
from ._locate import find_program

_PROGRESS = re.compile(r"study [0-9a-f]{12}: ")
# These tell how to write files for agents. `Fit.levels` has the same facts.
_ADVICE = ("levels were taken from the tables", "some labels are only in dropped rows")


@dataclass(frozen=True)
class Outcome:
    output: bytes
    warnings: list[str]
    error: CofitError | None

    def check(self) -> Outcome:
        for message in self.warnings:
            warn(message)
        if self.error is not None:
            raise self.error
        return self


class Workspace:
    """The user never sees these files, so messages name what each one stands for."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cofit-")))
        self._descriptors: list[int] = []
        self._shown: dict[str, str] = {}

    def write(self, ending: str, text: str, shown: str) -> str:
        path = self.folder / f"{len(self._shown)}{ending}"
        path.write_text(text, encoding="utf-8")
        self._shown[str(path)] = shown
        return str(path)

    def table(self, shown: str) -> tuple[IO[bytes], str]:
        """A file for rows, and the path by which the program can open it.

        It is in no folder, so nothing remains even if Python is killed. A pipe would not do,
        since the program reads a table more than once.
        """
        file = self._stack.enter_context(tempfile.TemporaryFile(dir=self.folder))
        self._descriptors.append(file.fileno())
        path = f"/proc/self/fd/{file.fileno()}"
        self._shown[path] = shown
        return file, path

    def run(self, *arguments: str) -> Outcome:
        program = find_program()
        with tempfile.TemporaryFile(dir=self.folder) as output:
            try:
                child = subprocess.Popen(
                    [program, *arguments],
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=subprocess.PIPE,
                    pass_fds=self._descriptors,
                    env={**os.environ, "COFIT_LOG": "warning"},
                )
            except OSError as error:
                raise CofitError(f"cannot start {program}: {error.strerror}.") from error
            log = self._reworded(_follow(child))
            output.seek(0)
            return _outcome(child.returncode, output.read(), log)

    def _reworded(self, log: str) -> str:
        def shown(match: re.Match[str]) -> str:
            path, line = match.groups()
            if path not in self._shown:
                return match[0]
            if line is None or not path.startswith("/proc/"):
                return self._shown[path]
            return f"{self._shown[path]}, row {int(line) - 2}"

        paths = rf"(/proc/self/fd/\d+|{re.escape(str(self.folder))}/\d+\.\w+)(?::(\d+)(?::\d+)?)?"
        return re.sub(paths, shown, log)


@contextmanager
def workspace() -> Iterator[Workspace]:
    with ExitStack() as stack:
        yield Workspace(stack)


def _follow(child: subprocess.Popen[bytes]) -> str:
    """Gives the child's log once it has ended, and ends it if Python is interrupted."""
    assert child.stderr is not None
    log = []
    try:
        for raw in child.stderr:
            line = raw.decode(errors="replace")
            # A study may wait days for a steward, and this line has the id to fetch it by.
            if _PROGRESS.match(line):
                print(line, end="", file=sys.stderr, flush=True)
            else:
                log.append(line)
        child.wait()
    finally:
        child.stderr.close()
        # Neither `fit` nor `submit` has anything to save, and the workspace is removed anyway.
        child.kill()
        child.wait()
    return "".join(log)


def _outcome(status: int, output: bytes, log: str) -> Outcome:
    # A message may go on for several lines. Text before the first is a `command`'s or the loader's.
    other, *parts = re.split(r"^(warning|error|cofit): ", log, flags=re.MULTILINE)
    messages = [(parts[k], parts[k + 1].strip()) for k in range(0, len(parts), 2)]
    warnings = [text for label, text in messages if label != "cofit"]
    warnings = [text for text in warnings if not text.startswith(_ADVICE)]
    if status == 0:
        return Outcome(output, [text for text in (other.strip(), *warnings) if text], None)
    causes = [text for label, text in messages if label == "cofit"]
    if status < 0:
        causes.append(f"the program was ended by signal {-status} ({signal.strsignal(-status)}).")
    cause = "\n".join([other, *causes]).strip() or f"the program ended with status {status}."
    return Outcome(output, warnings, error_for(status, cause))
