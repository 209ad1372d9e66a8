"""A standing federation of made-up sites, as real processes."""

import json
import time

from policy_sites import LEVELS, MEMBERS, write_site
from services import TIMEOUT

PLAIN = 'approve = "plain"\n'
MODEL = '[model]\nformula = "y ~ x + g"\n'
SUBSET = MODEL + 'subset = "id > 30"\n'
ANALYSTS = ["ana", "otto"]


def until(found):
    """Asks until it gives something true, and gives that."""
    deadline = time.monotonic() + TIMEOUT
    while not (value := found()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


class Federation:
    """Only the parties in `listening` have an address; by default, all but the relay."""

    def __init__(self, lab, policy=PLAIN, more="", members=MEMBERS, listening=None):
        self.lab, self.members, self.up = lab, members, {}
        listening = listening or ["coordinator", *members]
        self.servers = ["coordinator", *(["relay"] if "relay" in listening else [])]
        text = f'name = "trial"\n[data]\n{LEVELS}{more}\n'
        for party in [*self.servers, *members, *ANALYSTS]:
            kind = "member" if party in members else "analyst"
            text += f"[{party}]\n" if party in self.servers else f'[[{kind}]]\nname = "{party}"\n'
            text += f'certificate = "{party}.crt"\n'
            if party in listening:
                text += f'address = "{lab.address(party)}"\n'
            assert lab.run("keygen", party).returncode == 0
        lab.write("federation.toml", text)
        for name in members:
            write_site(lab, name, policy)

    def start(self, *parties, flags=()):
        for party in parties or [*self.servers, *self.members]:
            site = [f"{party}.toml"] if party in self.members else []
            serving = [] if party == "relay" else ["--serve", "--out", party]
            command = "agent" if site else party
            self.up[party] = self.lab.start(command, "federation.toml", *site, *serving, *flags)
        for party in set(parties or self.members) & set(self.members):
            assert "is serving" in self.up[party].stdout.readline(), self.up[party].finish().err
        return self

    def kill(self, party):
        assert self.up[party].poll() is None, self.up[party].finish().err
        self.up[party].kill()
        self.up.pop(party).finish()

    def submit(self, study, *flags, analyst="ana"):
        """The process is left running."""
        name = self.lab.write(f"study{len(self.lab.processes)}.toml", study)
        return self.lab.start("submit", "federation.toml", name, "--key", f"{analyst}.key", *flags)

    def run(self, study, *flags, status=0):
        done = self.submit(study, *flags).finish()
        assert done.returncode == status, done.err
        return done

    def propose(self, study):
        return self.run(study, "--detach").out.strip()

    def fetch(self, study_id, *flags, analyst="ana"):
        return self.lab.run("fetch", "federation.toml", study_id, "--key", f"{analyst}.key", *flags)

    def inbox(self, member):
        done = self.lab.run("inbox", member, "--json")
        assert done.returncode == 0, done.err
        return {entry["id"]: entry for entry in json.loads(done.out)}

    def reaches(self, member, study_id, *states):
        def entry():
            own = self.inbox(member).get(study_id)
            return own if own and own["state"] in states else None

        return until(entry)

    def approve(self, study_id, *members):
        for member in members or self.members:
            self.reaches(member, study_id, "waiting")
            assert self.lab.run("approve", member, study_id).returncode == 0

    def audit(self, member, event):
        lines = (self.lab.folder / member / "audit.jsonl").read_text().splitlines()
        return [line for line in map(json.loads, lines) if line["event"] == event]

    def pooled(self, study):
        """What `fit` makes of the same tables."""
        name = self.lab.write("pooled.toml", f"{study}\n[data]\n{LEVELS}")
        return answer(self.lab.run("fit", name, *(f"{m}.toml" for m in self.members), "--json"))


def answer(done):
    assert done.returncode == 0, done.err
    result = json.loads(done.out)
    return result.get("coefficients") or result["analyses"]
