"""Seeded tables for the joint models, and their log-likelihoods as the textbooks define them."""

import numpy as np
from pooled import toml
from scipy import special, stats

LAWS = {
    "logit": stats.logistic,
    "probit": stats.norm,
    "cloglog": stats.gumbel_l,
    "loglog": stats.gumbel_r,
    "weibull": stats.gumbel_l,
    "exponential": stats.gumbel_l,
    "lognormal": stats.norm,
    "loglogistic": stats.logistic,
}
CLASSES = ["low", "middle", "high", "top"]
SITES = ["s0", "s1", "s2"]


class Table:
    """Columns by name. Times have many ties, and some rows enter late."""

    def __init__(self, seed=0, rows=240):
        random = np.random.default_rng(seed)
        x, z = random.normal(size=(2, rows))
        eta = 0.6 * x - 0.3 * z
        life, followed = random.weibull(1.4, rows) * np.exp(2 - eta), random.exponential(15, rows)
        time = np.ceil(np.minimum(life, followed))
        self.columns = {
            "x": x,
            "z": z,
            "w": random.uniform(0.5, 2, rows),
            "n": random.integers(1, 4, rows),
            "shift": random.normal(0, 0.2, rows),
            "ward": random.integers(0, 8, rows),
            "fold": 1 + np.arange(rows) // 3 % 4,
            "time": time,
            "entry": np.floor(time * random.uniform(-0.5, 0.9, rows)),
            "event": 1 * (life < followed),
            "grade": np.array(CLASSES)[np.digitize(eta + random.logistic(size=rows), [-1, 0, 1])],
            "count": random.negative_binomial(2, 2 / (2 + np.exp(1 + eta))),
            "member": np.arange(rows) % 3,
        }

    def __getitem__(self, name):
        return self.columns[name]

    def take(self, rows):
        some = Table()
        some.columns = {name: values[rows] for name, values in self.columns.items()}
        return some

    def write(self, lab, constraints=()):
        for number, site in enumerate(SITES):
            own = self.take(self["member"] == number).columns
            lines = [own, *zip(*own.values(), strict=True)]
            lab.write(f"{site}.csv", "".join(",".join(map(str, line)) + "\n" for line in lines))
            lines = list(constraints) if number == 1 else []
            lab.write(f"{site}.toml", toml(data=f"{site}.csv", constraints=lines))
        return [f"{site}.toml" for site in SITES]


class Model:
    """`name` is a loss, and then any link or treatment of ties."""

    def __init__(self, name):
        self.loss, _, self.variant = name.partition(" ")

    def study(self, terms="x + z", **keys):
        shifted = f"{terms} + offset(shift)"
        formula = {
            "ordinal": f"grade ~ {shifted}",
            "multinomial": f"grade ~ {terms}",
            "negative-binomial": f"count ~ {shifted}",
            "cox": f"Surv(entry, time, event) ~ {shifted} + strata(site)",
        }.get(self.loss, f"Surv(time, event) ~ {shifted}")
        if self.variant:
            keys["ties" if self.loss == "cox" else "link"] = self.variant
        if formula.startswith("grade"):
            keys["levels.grade"] = CLASSES
        return "[model]\n" + toml(formula=formula, loss=self.loss, **keys)

    def parameters(self, result):
        estimates = [row["estimate"] for row in result["coefficients"]]
        return np.array(estimates + ([np.log(result["theta"])] if "theta" in result else []))

    def log_likelihood(self, table, p, w):
        if self.loss == "cox":
            return self.partial(table, p, w)
        return w @ self.of_rows(table, p)

    def of_rows(self, table, p):
        a = np.column_stack([np.ones_like(table["x"]), table["x"], table["z"]])
        level = np.array([CLASSES.index(grade) for grade in table["grade"]])
        if self.loss == "ordinal":
            eta, cuts = a[:, 1:] @ p[:2] + table["shift"], np.array([-np.inf, *p[2:], np.inf])
            cdf = LAWS[self.variant].cdf
            return np.log(cdf(cuts[level + 1] - eta) - cdf(cuts[level] - eta))
        if self.loss == "multinomial":
            odds = a @ np.vstack([np.zeros(3), p.reshape(3, 3)]).T
            return special.log_softmax(odds, axis=1)[np.arange(len(a)), level]
        eta = a @ p[:3] + table["shift"]
        scale = np.exp(p[3]) if len(p) > 3 else 1
        if self.loss == "negative-binomial":
            return stats.nbinom.logpmf(table["count"], scale, scale / (scale + np.exp(eta)))
        law, error = LAWS[self.loss], (np.log(table["time"]) - eta) / scale
        density = law.logpdf(error) - np.log(scale * table["time"])
        return np.where(table["event"], density, law.logsf(error))

    def partial(self, table, p, w):
        eta = p[0] * table["x"] + p[1] * table["z"] + table["shift"]
        risk, failed = w * np.exp(eta), table["event"] == 1
        total = w[failed] @ eta[failed]
        for member, time in set(zip(table["member"][failed], table["time"][failed], strict=True)):
            inside = (table["member"] == member) & (table["entry"] < time) & (time <= table["time"])
            failing = inside & failed & (table["time"] == time)
            shares = np.arange(failing.sum()) / failing.sum() * (self.variant == "efron")
            left = risk[inside].sum() - shares * risk[failing].sum()
            total -= w[failing].mean() * np.log(left).sum()
        return total


def slope(function, p, step=1e-5):
    """By central differences. It has a row for each parameter."""
    moves = step * np.eye(len(p))
    return np.array([(function(p + d) - function(p - d)) / (2 * step) for d in moves])


def curvature(function, p):
    return slope(lambda q: slope(function, q, 1e-4), p, 1e-3)
