"""Made-up sites for the tests of policies, and ways to run them."""

import json
import re

import numpy as np

MEMBERS = ["ann", "bob", "cy"]
ITERATIVE = '[method]\nname = "subgradient-averaging"\niterations = 50\n'
LINE = '[network]\ntopology = "line"\n'
LEVELS = 'levels.g = ["common", "secret"]\nlevels.h = ["p", "q"]\n'


def write_site(lab, name, policy="", rows=120, seed=0, keys="", **changes):
    """`changes` gives columns as functions of the row's number."""
    random = np.random.default_rng([seed, *name.encode()])
    number = np.arange(rows)
    columns = {
        "id": number,
        "x": random.normal(size=rows),
        "age": 6 + random.permutation(rows) / 30,
        "income": random.lognormal(size=rows),
        "y": random.normal(size=rows),
        "w": random.uniform(0.5, 2, rows),
        "g": np.where(number % 2, "common", "secret"),
        "h": np.where(number % 4 < 2, "p", "q"),
    } | {key: [change(i) for i in number] for key, change in changes.items()}
    lines = [columns, *zip(*columns.values(), strict=True)]
    lab.write(f"{name}.csv", "".join(",".join(map(str, line)) + "\n" for line in lines))
    return lab.write(f"{name}.toml", f'data = "{name}.csv"\n{keys}[policy]\n{policy}')


def write_study(lab, formula="y ~ x", more="", members=MEMBERS, secured=False):
    return lab.write_study(f"[model]\nformula = '{formula}'\n{more}", members, secured=secured)


def check(lab, formula="y ~ x", more="", members=MEMBERS, **site):
    return lab.run(
        "check", write_study(lab, formula, more, members), write_site(lab, "ann", **site)
    )


def refusals(run):
    keys = re.findall(r"^ +(?:\d+\. )?([a-z_-]+): ", run.err, re.MULTILINE)
    assert run.returncode == (4 if keys else 0), run.err
    return keys


def start_all(lab, *flags, **environment):
    services = {
        name: lab.start("agent", "study.toml", f"{name}.toml", "--out", name, *flags, **environment)
        for name in MEMBERS
    }
    return services | {"coordinator": lab.start("coordinator", "study.toml", **environment)}


def run_all(lab, *flags):
    return {name: process.finish() for name, process in start_all(lab, *flags).items()}


def kill_all_after(lab, iteration):
    services = start_all(lab, COFIT_LOG="debug")
    services["coordinator"].wait_for_log(f"passed iteration {iteration}\n")
    for process in services.values():
        process.kill()
        process.finish()


def events(lab, name, kind):
    lines = map(json.loads, (lab.folder / name / "audit.jsonl").read_text().splitlines())
    return [line for line in lines if line["event"] == kind]


def exits(services):
    return {process.returncode for process in services.values()}


def assert_refused(lab, services, key):
    """Gives the messages of the sites that refused by `key`."""
    assert exits(services) == {4}, [process.err for process in services.values()]
    assert not list(lab.folder.glob("*/result.json"))
    own = [process.err for process in services.values() if f"{key}: " in process.err]
    assert own
    return " ".join(own)
