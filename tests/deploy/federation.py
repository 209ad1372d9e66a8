"""The example as a federation, in which only the steward of `west` is asked."""

import json

from tools import COFIT, REGIONS, run


def roster(folder, addresses):
    """The parties' tables of a study or a federation file. It makes their keys."""
    text = ""
    for party in ["coordinator", *REGIONS, *(["relay"] if "relay" in addresses else [])]:
        run(COFIT, "keygen", party, cwd=folder)
        text += f'[[member]]\nname = "{party}"\n' if party in REGIONS else f"[{party}]\n"
        text += f'address = "{addresses[party]}"\n' if party in addresses else ""
        text += f'certificate = "{party}.crt"\n'
    return text


def route_through_relay(folder, address):
    """Leaves the relay as the only party of the example's study that has an address."""
    model = (folder / "study.toml").read_text().split("[coordinator]")[0]
    (folder / "study.toml").write_text(model + roster(folder, {"relay": address}))


class Federation:
    """Writes federation.toml, and cuts study.toml down to what an analyst proposes."""

    def __init__(self, folder, **addresses):
        self.folder = folder
        study = folder / "study.toml"
        study.write_text(study.read_text().split("[coordinator]")[0])
        run(COFIT, "keygen", "ana", cwd=folder)
        analyst = '[[analyst]]\nname = "ana"\ncertificate = "ana.crt"\n'
        text = f'name = "regions"\n{roster(folder, addresses)}{analyst}'
        (folder / "federation.toml").write_text(text)
        for region in REGIONS:
            approve = "ask" if region == "west" else "plain"
            site = f'data = "{region}.csv"\n[policy]\napprove = "{approve}"\n'
            (folder / f"{region}.toml").write_text(site)

    def ask(self, command, *words):
        return run(COFIT, command, "federation.toml", *words, "--key=ana.key", cwd=self.folder)

    def submit(self):
        return self.ask("submit", "study.toml", "--detach").strip()

    def coefficients(self, study):
        return json.loads(self.ask("fetch", study, "--wait", "--json"))["coefficients"]


def waits_for_steward(inbox, study):
    """`inbox` is what `cofit inbox --json` printed."""
    return any(case["id"] == study and case["state"] == "waiting" for case in json.loads(inbox))
