"""What the relay costs: the rate of rounds, and the time of a federation's further study."""

import contextlib
import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import inputs
from delay_proxy import DelayProxy
from harness import Bench, Failure, Process, Sample, Table, figure, reserved_port, verdict
from inputs import toml

# The ratio of one turn can be off by a fifth.
TURNS_PER_REPEAT = 3


class Parties(contextlib.ExitStack):
    """Services with keys. With a relay, nobody else has an address, and `delay` is on its links."""

    def __init__(self, bench: Bench, settings: str, sites: dict[str, str]) -> None:
        super().__init__()
        self.cofit, self.settings, self.sites = bench.cofit, settings, sites
        self.folder = Path(tempfile.mkdtemp(dir=bench.folder))
        self.study = self.folder / "study.toml"

    def start(self, relayed: bool, delay: float = 0, serve: bool = False) -> None:
        heads = {"coordinator": "[coordinator]\n"}
        heads |= {name: f"[[member]]\n{toml(name=name)}" for name in self.sites}
        heads |= {"relay": "[relay]\n"} if relayed else {}
        heads |= {"ana": f"[[analyst]]\n{toml(name='ana')}"} if serve else {}
        ports = {party: self.enter_context(reserved_port()) for party in heads}
        outside = {"relay": ports["relay"]} if relayed else ports.copy()
        if delay:
            outside["relay"] = self.enter_context(DelayProxy(delay)).forward(ports["relay"])
        text = self.settings
        for party, head in heads.items():
            with Process([self.cofit, "keygen", party, "--out", self.folder]) as keygen:
                keygen.finish()
            text += head + toml(certificate=f"{party}.crt")
            if party in outside and party != "ana":
                text += toml(address=f"127.0.0.1:{outside[party]}")
        self.study.write_text(text)
        if relayed:
            self._spawn("relay", self.study, "--listen", f"127.0.0.1:{ports['relay']}")
        for name, site in self.sites.items():
            path = self.folder / f"{name}.toml"
            path.write_text(site)
            flags = ["--serve", "--out", str(self.folder / name)] if serve else ["--json"]
            self.agent = self._spawn("agent", self.study, path, *flags)
        if serve:
            self._spawn("coordinator", self.study, "--serve")

    def _spawn(self, *words: str | Path) -> Process:
        return self.enter_context(Process([self.cofit, *words]))

    def coordinate(self) -> Sample:
        """Its seconds are those of one iteration, from the first barrier to the last."""
        command: list[str | Path] = [self.cofit, "coordinator", self.study, "--log-level", "debug"]
        process = self.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        self.callback(process.kill)
        barriers = [
            (time.monotonic(), int(line.split()[-1]))
            for line in process.stderr or ()
            if "all have passed iteration" in line
        ]
        if process.wait() != 0:
            raise Failure("the run failed")
        (began, first), (ended, last) = barriers[0], barriers[-1]
        estimates = [each["estimate"] for each in json.loads(self.agent.finish())["coefficients"]]
        return Sample((ended - began) / (last - first), estimates)

    def submit(self, study: Path) -> Sample:
        began = time.monotonic()
        result = json.loads(self._spawn("submit", self.study, study, "--json").finish())
        estimates = [each["estimate"] for each in result["coefficients"]]
        return Sample(time.monotonic() - began, estimates)


def round_rates(bench: Bench, agents: int) -> list[str]:
    problem = inputs.boxed_problem(bench, agents)
    settings = problem.study("complete", bench.size(3000)).read_text()
    policy = f"[policy]\n{toml(min_members=2, allow=['neighbour-vectors'])}"
    sites = {site.stem: site.read_text() + policy for site in problem.sites}

    def run(relayed: bool) -> Sample:
        with Parties(bench, settings, sites) as parties:
            parties.start(relayed)
            return parties.coordinate()

    turns = [(run(False), run(True)) for _ in range(TURNS_PER_REPEAT * bench.repeats)]
    for direct, relayed in turns:
        bench.raw += [vars(direct), vars(relayed)]
        bench.agree("through the relay", relayed.estimates, direct.estimates, 0)
    ratio = statistics.median(direct.seconds / relayed.seconds for direct, relayed in turns)
    # Algorithm 1 has two rounds an iteration.
    rates = [2 / statistics.median(turn[way].seconds for turn in turns) for way in (0, 1)]
    cells = [f"rounds, {agents} agents", *(figure(rate, "/s") for rate in rates)]
    return [*cells, figure(ratio, "×"), verdict("a third", ratio >= 1 / 3)]


def further_studies(bench: Bench) -> list[list[str]]:
    model, tables = inputs.doctor_visits()
    study = bench.folder / "visits.toml"
    lines = model.splitlines(keepends=True)
    study.write_text("".join(line for line in lines if not line.startswith("levels.")))
    settings = toml(name="regions") + "[data]\n"
    settings += "".join(line for line in lines if line.startswith("levels."))
    policy = f"[policy]\n{toml(approve='plain')}"
    sites = {table.stem: toml(data=str(table)) + policy for table in tables}
    with contextlib.ExitStack() as stack:
        jobs: dict[str, Callable[[], Sample]] = {}
        for name, delay in (("direct", 0), ("near", 0), ("far", 0.05)):
            parties = stack.enter_context(Parties(bench, settings, sites))
            parties.start(name != "direct", delay, serve=True)
            jobs[name] = partial(parties.submit, study)
        runs = bench.in_turn(jobs)
    direct, near, far = (runs[name].seconds for name in jobs)
    bench.agree("through the relay", runs["far"].estimates, runs["direct"].estimates, 0)
    return [
        ["a further study", figure(direct, " s"), figure(near, " s")],
        ["the same, 50 ms each way", "", figure(far, " s"), "", verdict("3 s", far <= 3)],
    ]


def against_direct(bench: Bench) -> Table:
    table = Table(["measure", "direct", "through the relay", "ratio", "target"])
    for row in [round_rates(bench, 2), round_rates(bench, 4), *further_studies(bench)]:
        table.add(*row)
    return table
