"""Seeded tables with missing values, and studies of several analyses."""

import json

import numpy as np
from pooled import sigmoid, toml

ARMS = ["a", "b", "c"]
DATA = '[data]\nlevels.arm = ["a", "b", "c"]\nlevels.smoker = ["no", "yes"]\n'


class Trial:
    """`lab_value` and `smoker` are missing in some rows. A missing number is NaN."""

    def __init__(self, seed=0, rows=600):
        random = np.random.default_rng(seed)
        arm, x = random.integers(0, 3, rows), random.normal(size=rows)
        eta = 0.8 * x + 0.4 * (arm == 1)
        life, followed = random.exponential(np.exp(2 - eta)), random.uniform(0, 20, rows)
        self.columns = {
            "arm": np.array(ARMS)[arm],
            "x": x,
            "age": np.round(random.normal(60, 12, rows)),
            "cost": np.round(random.lognormal(7, 0.7, rows)),
            "lab_value": np.where(random.random(rows) < 0.15, np.nan, random.gamma(3, size=rows)),
            "smoker": random.choice(["no", "yes", ""], rows, p=[0.5, 0.3, 0.2]),
            "y": eta + random.normal(size=rows),
            "ill": 1 * (random.random(rows) < sigmoid(eta)),
            "time": np.round(np.minimum(life, followed), 1) + 0.1,
            "event": 1 * (life < followed),
            "fold": 1 + np.arange(rows) // 3 % 4,
            "member": np.arange(rows) % 3,
        }

    def __getitem__(self, name):
        return self.columns[name]

    def write(self, lab):
        for number in range(3):
            own = [values[self["member"] == number] for values in self.columns.values()]
            lines = (",".join(map(str, line)) for line in [self.columns, *zip(*own, strict=True)])
            lab.write(f"s{number}.csv", "\n".join(lines).replace("nan", "") + "\n")
        return [f"s{number}.csv" for number in range(3)]


def analyses(**each):
    return "".join(f"[[analysis]]\n{toml(name=name, **keys)}" for name, keys in each.items())


def run(lab, study, sites, *flags, status=0):
    """Gives the result, with its analyses by name."""
    done = lab.run("fit", lab.write("study.toml", study), *sites, "--json", *flags)
    assert done.returncode == status, done.err
    result = json.loads(done.out)
    return result | {"analyses": {entry["name"]: entry for entry in result["analyses"]}}
