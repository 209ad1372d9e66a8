"""The rate of rounds through the relay, against direct links."""

import contextlib
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import inputs
from harness import Bench, Failure, Process, Sample, Table, figure, reserved_port, verdict
from inputs import toml

# The ratio of one turn can be off by a fifth.
TURNS_PER_REPEAT = 3


class Parties(contextlib.ExitStack):
    """Services with keys. With a relay, nobody else has an address."""

    def __init__(self, bench: Bench, settings: str, sites: dict[str, str]) -> None:
        super().__init__()
        self.cofit, self.settings, self.sites = bench.cofit, settings, sites
        self.folder = Path(tempfile.mkdtemp(dir=bench.folder))
        self.study = self.folder / "study.toml"

    def start(self, relayed: bool) -> None:
        heads = {"coordinator": "[coordinator]\n"}
        heads |= {name: f"[[member]]\n{toml(name=name)}" for name in self.sites}
        heads |= {"relay": "[relay]\n"} if relayed else {}
        text = self.settings
        for party, head in heads.items():
            with Process([self.cofit, "keygen", party, "--out", self.folder]) as keygen:
                keygen.finish()
            text += head + toml(certificate=f"{party}.crt")
            if party == "relay" or not relayed:
                text += toml(address=f"127.0.0.1:{self.enter_context(reserved_port())}")
        self.study.write_text(text)
        if relayed:
            self._spawn("relay", self.study)
        for name, site in self.sites.items():
            path = self.folder / f"{name}.toml"
            path.write_text(site)
            self.agent = self._spawn("agent", self.study, path, "--json")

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
    cells = [str(agents), *(figure(rate, "/s") for rate in rates)]
    return [*cells, figure(ratio, "×"), verdict("a third", ratio >= 1 / 3)]


def against_direct(bench: Bench) -> Table:
    table = Table(["agents", "direct", "through the relay", "ratio", "target"])
    for agents in (2, 3, 4):
        table.add(*round_rates(bench, agents))
    return table
