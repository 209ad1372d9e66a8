"""A study or a federation whose parties meet at a relay."""

import json
import random

MODEL = '[model]\nformula = "y ~ x"\n'
POLICY = '[policy]\nallow = ["neighbour-vectors"]\n'


class Relayed:
    """Only the relay has an address, and the parties in `addresses`."""

    def __init__(self, lab, members=("ann", "bob", "cy"), settings=MODEL, **options):
        self.lab, self.members = lab, list(members)
        addresses = {"relay": lab.address("relay")} | options.get("addresses", {})
        heads = {"coordinator": "[coordinator]\n", "relay": "[relay]\n"}
        heads |= {name: f'[[member]]\nname = "{name}"\n' for name in members}
        heads |= {name: f'[[analyst]]\nname = "{name}"\n' for name in options.get("analysts", [])}
        text = f'name = "test"\n{settings}\n'
        for party, head in heads.items():
            text += f'{head}certificate = "{party}.crt"\n'
            text += f'address = "{addresses[party]}"\n' if party in addresses else ""
        for keygen in [lab.start("keygen", party) for party in heads]:
            assert keygen.finish().returncode == 0
        self.study = lab.write("study.toml", text)
        for member in members:
            draw = random.Random(member)
            rows = [(draw.uniform(-1, 1), draw.gauss(0, 1)) for _ in range(40)]
            lab.write(f"{member}.csv", "x,y\n" + "".join(f"{x},{2 * x + e}\n" for x, e in rows))
            lab.write(f"{member}.toml", f'data = "{member}.csv"\n{options.get("policy", POLICY)}')

    def start(self, party, *flags, study=None, **environment):
        study = study or self.study
        words = [party, study]
        if party in self.members:
            words = ["agent", study, f"{party}.toml", "--out", party]
            words += [] if "--serve" in flags else ["--json"]
        return self.lab.start(*words, *flags, **{"COFIT_LOG": "info"} | environment)

    def ready(self, party, *flags, **options):
        """Starts the party, and waits until it can be reached through the relay."""
        process = self.start(party, *flags, **options)
        process.wait_for_log("listening" if party == "relay" else "connected to the relay")
        return process

    def start_all(self, **options):
        return {party: self.start(party, **options) for party in ["coordinator", *self.members]}

    def expected(self, *flags):
        sites = [f"{member}.toml" for member in self.members]
        fit = self.lab.run("fit", self.study, *sites, "--json", *flags)
        assert json.loads(fit.out)["coefficients"], fit.err
        return fit

    def assert_same_as_fit(self, running):
        """Starts whoever is not running yet."""
        parties = [*self.members, "coordinator"]
        services = {party: running.get(party) or self.start(party) for party in parties}
        fit = self.expected()
        for party, process in services.items():
            assert process.finish().returncode == fit.returncode, process.err
            assert process.out == ("" if party == "coordinator" else fit.out)
