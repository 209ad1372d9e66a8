"""A study run as organisations run it: a coordinator and agents, with keys and audit logs."""

import contextlib
import json
import subprocess
import tempfile
from pathlib import Path

from delay_proxy import DelayProxy
from harness import Bench, Command, Failure, Process, Sample, our_sample, reserved_port
from inputs import toml


class Services:
    """`settings` is a study file less its parties, and each table makes a member."""

    def __init__(self, bench: Bench, settings: str, tables: list[Path]) -> None:
        self._cofit = bench.cofit
        self._folder = Path(tempfile.mkdtemp(dir=bench.folder))
        self._settings = settings
        self._tables = {table.stem: table for table in tables}
        self.study = self._folder / "study.toml"
        for party in ("coordinator", *self._tables):
            with Process([self._cofit, "keygen", party, "--out", self._folder]) as keygen:
                keygen.finish()

    def _lay_out(self, stack: contextlib.ExitStack, proxy: DelayProxy | None) -> list[Command]:
        """Writes the files. Gives the coordinator's command, and then the agents'."""
        study = self._settings
        commands: list[Command] = []
        for party in ("coordinator", *self._tables):
            port = stack.enter_context(reserved_port())
            listen, key = f"127.0.0.1:{port}", str(self._folder / f"{party}.key")
            address = f"127.0.0.1:{proxy.forward(port)}" if proxy else listen
            endpoint = toml(address=address, certificate=f"{party}.crt")
            arguments: Command
            if party == "coordinator":
                study += f"[coordinator]\n{endpoint}"
                arguments = ["coordinator", self.study, "--key", key, "--listen", listen]
            else:
                study += f"[[member]]\n{toml(name=party)}{endpoint}"
                site = self._folder / f"{party}.toml"
                site.write_text(
                    toml(data=str(self._tables[party]), key=key, listen=listen)
                    + f"[policy]\n{toml(allow=['neighbour-vectors', 'kink-rows'])}"
                )
                arguments = ["agent", self.study, site, "--json"]
            commands.append([self._cofit, *arguments])
        self.study.write_text(study)
        return commands

    def run(self, delay: float | None = None) -> Sample:
        """Until the last agent ends. Memory is the largest agent's, and bytes are all parties'."""
        with contextlib.ExitStack() as stack:
            proxy = None if delay is None else stack.enter_context(DelayProxy(delay))
            commands = self._lay_out(stack, proxy)
            folders = [Path(tempfile.mkdtemp(dir=self._folder)) for _ in commands]
            coordinator, *agents = (
                stack.enter_context(Process([*command, "--out", folder]))
                for command, folder in zip(commands, folders, strict=True)
            )
            samples = [our_sample(agent) for agent in agents]
            coordinator.finish()
            if any(each.estimates != samples[0].estimates for each in samples):
                raise Failure("the members' estimates differ")
            return Sample(
                samples[-1].seconds + agents[-1].started - coordinator.started,
                samples[0].estimates,
                megabytes=max(each.megabytes for each in samples),
                rounds=samples[0].rounds,
                payload_bytes=sum(audited_bytes(folder) for folder in folders[1:]),
                wire_bytes=proxy.passed if proxy else 0,
            )

    def idle_megabytes(self) -> float:
        """Of an agent that serves its port and waits for the coordinator."""
        with contextlib.ExitStack() as stack:
            command = [*self._lay_out(stack, None)[-1], "--log-level", "info"]
            agent = stack.enter_context(
                subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
            )
            stack.callback(agent.kill)
            if not any("waiting" in line for line in agent.stderr or ()):
                raise Failure("the idle agent ended")
            status = Path(f"/proc/{agent.pid}/status").read_text().split()
            return int(status[status.index("VmHWM:") + 1]) * 1024 / 1e6


def audited_bytes(folder: Path) -> int:
    events = [json.loads(line) for line in (folder / "audit.jsonl").read_text().splitlines()]
    totals = [event for event in events if event["event"] == "totals"]
    return sum(sort["bytes"] for sort in totals[-1]["sent"])
