"""Runs programs in turn, times them, compares their answers and lays out the figures."""

import contextlib
import dataclasses
import json
import os
import signal
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[2]
CACHE = ROOT / "build/bench"
TIME_LIMIT = 300

Command = Sequence[str | Path]


class Failure(Exception):
    """A program failed, or two answers differ."""


@dataclasses.dataclass
class Sample:
    """One run. `inner` is its own measure of the work, which leaves out start-up and imports."""

    seconds: float
    estimates: list[float]
    inner: float = 0
    megabytes: float = 0
    rounds: int = 0
    payload_bytes: float = 0
    wire_bytes: float = 0


Job = Callable[[], Sample]


class Process:
    """A program in a group of its own, all of which is ended on leaving the `with` block."""

    def __init__(self, command: Command, environment: Mapping[str, str] | None = None) -> None:
        self._name = " ".join(Path(word).name for word in command[:2])
        self._output = tempfile.TemporaryFile("a+")
        self._errors = tempfile.TemporaryFile("a+")
        self._peak = tempfile.NamedTemporaryFile("r")
        self.started = time.monotonic()
        # A direct child's peak memory would start from that of this process.
        self._child = subprocess.Popen(
            ["/usr/bin/time", "-f", "%M", "-o", self._peak.name, *command],
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=self._errors,
            env={**os.environ, **(environment or {})},
            start_new_session=True,
        )
        # Popen's own time limit polls, which would round the times.
        self._limit = threading.Timer(TIME_LIMIT, self._kill)
        self._limit.start()

    def __enter__(self) -> "Process":
        return self

    def __exit__(self, *_: object) -> None:
        self._limit.cancel()
        self._kill()
        self._child.wait()
        for file in (self._output, self._errors, self._peak):
            file.close()

    def _kill(self) -> None:
        if self._child.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._child.pid, signal.SIGKILL)

    def finish(self) -> str:
        """Waits for the end, and gives the standard output."""
        status = self._child.wait()
        if status != 0:
            self._errors.seek(0)
            last_words = " ".join(self._errors.read().strip().splitlines()[-3:])
            raise Failure(f"{self._name} ended with status {status}: {last_words}")
        self._output.seek(0)
        return self._output.read()

    def megabytes(self) -> float:
        """Once it has finished: the peak resident size of its largest process."""
        return int(Path(self._peak.name).read_text()) * 1024 / 1e6


def our_sample(process: Process) -> Sample:
    output = process.finish()
    seconds = time.monotonic() - process.started
    result = json.loads(output)
    models = result.get("analyses", [result])
    estimates = [each["estimate"] for model in models for each in model["coefficients"]]
    return Sample(seconds, estimates, megabytes=process.megabytes(), rounds=result["rounds"])


def run_peer(command: Command, environment: Mapping[str, str] | None = None) -> Sample:
    """A peer's last line of output is a JSON object with `estimates` and `seconds`."""
    with Process(command, environment) as process:
        output = process.finish()
        seconds = time.monotonic() - process.started
        result = json.loads(output.splitlines()[-1])
        return Sample(seconds, result["estimates"], result["seconds"], process.megabytes())


def python_peer(name: str, *arguments: str | Path) -> Command:
    return [sys.executable, HERE / f"peer_{name}.py", *arguments]


@contextlib.contextmanager
def reserved_port() -> Iterator[int]:
    """A loopback port that the system gives to no one else, but a server can still listen on."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


@dataclasses.dataclass
class Bench:
    """The settings and the record of one benchmark. `folder` is removed afterwards."""

    cofit: Path
    folder: Path
    quick: bool
    repeats: int
    untimed_turns: int = 1
    raw: list[object] = dataclasses.field(default_factory=list)
    notes: list[str] = dataclasses.field(default_factory=list)

    def size(self, full: int) -> int:
        return full // 10 if self.quick else full

    def fit(self, *arguments: str | Path) -> Sample:
        with Process([self.cofit, "fit", "--json", *arguments]) as process:
            return our_sample(process)

    def in_turn(
        self, ours: Mapping[str, Job], peers: Mapping[str, Job] | None = None
    ) -> dict[str, Sample]:
        """Each job's medians, after the untimed turns. A peer that fails is noted and left out."""
        jobs = {**ours, **(peers or {})}
        samples: dict[str, list[Sample]] = {name: [] for name in jobs}
        for _ in range(self.untimed_turns + self.repeats):
            for name in list(samples):
                try:
                    samples[name].append(jobs[name]())
                except Failure as failure:
                    if name in ours:
                        raise
                    self.notes.append(f"{name} did not run: {failure}")
                    del samples[name]
        for name in ours:
            if any(each.estimates != samples[name][0].estimates for each in samples[name]):
                raise Failure(f"{name} gave different estimates from one run to the next")
        timed = {name: runs[self.untimed_turns :] for name, runs in samples.items()}
        self.raw.append({name: [vars(each) for each in runs] for name, runs in timed.items()})
        return {name: medians(runs) for name, runs in timed.items()}

    def agree(self, what: str, a: Sequence[float], b: Sequence[float], within: float) -> None:
        if len(a) != len(b):
            raise Failure(f"{what}: {len(a)} estimates against {len(b)}")
        gaps = [abs(x - y) for x, y in zip(a, b, strict=True)]
        self.raw.append({"compared": what, "difference": max(gaps), "allowed": within})
        if not all(gap <= within for gap in gaps):
            raise Failure(f"{what}: the answers differ by {max(gaps):.2g}, over {within:g}")


def medians(runs: Sequence[Sample]) -> Sample:
    measures = ("seconds", "inner", "megabytes", "payload_bytes", "wire_bytes")
    middle = {key: statistics.median(getattr(each, key) for each in runs) for key in measures}
    return dataclasses.replace(runs[-1], **middle)


@dataclasses.dataclass
class Table:
    header: list[str]
    rows: list[list[str]] = dataclasses.field(default_factory=list)

    def add(self, *cells: str) -> None:
        self.rows.append([*cells, *[""] * (len(self.header) - len(cells))])

    def markdown(self) -> str:
        lines = ["| " + " | ".join(row) + " |" for row in [self.header, *self.rows]]
        return "\n".join([lines[0], "|---" * len(self.header) + "|", *lines[1:]])


def figure(value: float, unit: str = "") -> str:
    """Three significant digits, or all those before the point."""
    return (f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}") + unit


def verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else 'missed'}"
