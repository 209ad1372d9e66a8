"""A standing federation: what a further study costs, and what a thousand leave behind."""

import contextlib
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import inputs
from delay_proxy import DelayProxy
from harness import Bench, Process, Sample, Table, figure, our_sample, reserved_port, verdict
from inputs import toml


class Standing:
    """Doctor visits. With a `delay`, everyone dials a relay over a link that has it."""

    def __init__(self, bench: Bench, stack: contextlib.ExitStack, delay: float | None) -> None:
        self._cofit = bench.cofit
        self._folder = Path(tempfile.mkdtemp(dir=bench.folder))
        self._file = self._folder / "federation.toml"
        self._model, tables = inputs.doctor_visits()
        members = {table.stem: table for table in tables}
        commands: dict[str, list[str | Path]] = {}
        text = ""
        for party in ("ana", "coordinator", *members, *([] if delay is None else ["relay"])):
            with Process([self._cofit, "keygen", party, "--out", self._folder]) as keygen:
                keygen.finish()
            role = "member" if party in members else "analyst" if party == "ana" else party
            text += f"[{role}]\n" if role == party else f"[[{role}]]\n{toml(name=party)}"
            text += toml(certificate=f"{party}.crt")
            port = stack.enter_context(reserved_port())
            serving: list[str | Path] = ["--serve", "--out", self._folder / party]
            if party == "relay":
                commands[party] = ["relay", self._file, "--listen", f"127.0.0.1:{port}"]
                port = stack.enter_context(DelayProxy(delay or 0)).forward(port)
            elif party == "coordinator":
                commands[party] = ["coordinator", self._file, *serving]
            elif party in members:
                site = self._folder / f"{party}.toml"
                site.write_text(
                    f"{toml(data=str(members[party]))}[policy]\n{toml(approve='plain')}"
                )
                commands[party] = ["agent", self._file, site, *serving]
            if party == "relay" or (delay is None and party != "ana"):
                text += toml(address=f"127.0.0.1:{port}")
        self._file.write_text(text)
        self._services = [stack.enter_context(self._serve(each)) for each in commands.values()]

    @contextlib.contextmanager
    def _serve(self, arguments: list[str | Path]) -> Iterator[int]:
        with subprocess.Popen([self._cofit, *arguments], stdout=subprocess.DEVNULL) as service:
            try:
                yield service.pid
            finally:
                service.kill()

    def submit(self, number: int) -> Sample:
        """Each has a name of its own, and so an entry in every ledger."""
        study = self._folder / "study.toml"
        study.write_text(self._model.replace('"doctor-visits"', f'"visits {number}"'))
        with Process([self._cofit, "submit", self._file, study, "--json"]) as process:
            return our_sample(process)

    def held(self) -> tuple[float, int]:
        """The most resident megabytes, and the most descriptors, of any service."""
        folders = [Path(f"/proc/{pid}") for pid in self._services]
        pages = max(int((folder / "statm").read_text().split()[1]) for folder in folders)
        return pages * 4096 / 1e6, max(len(list((folder / "fd").iterdir())) for folder in folders)


def further_study(bench: Bench) -> Table:
    table = Table(["links", "`cofit submit`", "target"])
    exact = bench.fit(inputs.DOCTOR_VISITS / "study.toml", *inputs.doctor_visits()[1]).estimates
    for name, delay, most in (("loopback", None, 0.5), ("50 ms each, through the relay", 0.05, 3)):
        with contextlib.ExitStack() as stack:
            standing = Standing(bench, stack, delay)
            runs = [standing.submit(k) for k in range(1 + bench.repeats)][1:]
        bench.agree(name, runs[-1].estimates, exact, 0)
        seconds = statistics.median(run.seconds for run in runs)
        table.add(name, figure(seconds, " s"), verdict(f"{most} s", seconds <= most))
    return table


def many_studies(bench: Bench) -> Table:
    table = Table(["studies so far", "the last ten, each", "largest service", "most descriptors"])
    with contextlib.ExitStack() as stack:
        standing = Standing(bench, stack, None)
        times = []
        for count in range(1, bench.size(1000) + 1):
            times.append(standing.submit(count).seconds)
            if count in (10, 100, 500, 1000):
                megabytes, descriptors = standing.held()
                seconds = figure(statistics.median(times[-10:]), " s")
                table.add(f"{count:,}", seconds, figure(megabytes, " MB"), str(descriptors))
    return table
