"""Seeded regressions, their files, and what NumPy makes of the pooled rows."""

import json
from dataclasses import dataclass

import numpy as np


def toml(**keys):
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


def sigmoid(t):
    return np.exp(-np.logaddexp(0, -t))


def metropolis(size, edges):
    weights = np.zeros((size, size))
    degree = np.bincount(np.ravel(edges), minlength=size)
    for i, j in edges:
        weights[i, j] = weights[j, i] = 1 / (1 + max(degree[i], degree[j]))
    return weights + np.diag(1 - weights.sum(axis=1))


@dataclass
class Loss:
    name: str
    tau: float = 0.5
    width: float = 0

    def settings(self):
        keys = {"loss": self.name}
        if self.name == "quantile":
            keys["quantile"] = self.tau
        if self.width:
            keys["huber_delta" if self.name == "huber" else "smoothing"] = self.width
        return keys

    def parts(self, y, eta):
        """Each row's value, slope and curvature in eta."""
        r, h = y - eta, self.width
        if self.name == "squared":
            return r * r / 2, -r, np.ones_like(r)
        if self.name == "huber":
            clipped = np.clip(r, -h, h)
            return clipped * (r - clipped / 2), -clipped, 1.0 * (abs(r) <= h)
        if self.name == "logistic":
            return np.logaddexp(0, eta) - y * eta, sigmoid(eta) - y, sigmoid(eta) * sigmoid(-eta)
        if self.name == "poisson":
            return np.exp(eta) - y * eta, np.exp(eta) - y, np.exp(eta)
        if self.name == "gamma":
            return y / np.exp(eta) + eta, 1 - y / np.exp(eta), y / np.exp(eta)
        times, tau = 2 if self.name == "absolute" else 1, self.tau
        if h == 0:
            slope = times * ((1 - tau) * (r < 0) - tau * (r > 0))
            return -slope * r, slope, 0 * r
        p = sigmoid(-r / h)
        value = tau * r + h * np.logaddexp(0, -r / h)
        return times * value, times * (p - tau), times * p * (1 - p) / h


class Rows:
    """Correlated columns x1.. that drift down the table, so that sites differ."""

    def __init__(self, seed, loss, count=600, columns=4, effect=0.4):
        self.random = random = np.random.default_rng(seed)
        self.loss = loss
        x = random.normal(size=(count, columns)) + np.linspace(-1, 1, count)[:, None]
        self.a = np.column_stack([np.ones(count), x])
        self.w = random.uniform(0.5, 2, count)
        eta = self.a @ random.normal(0, effect, columns + 1)
        draws = {
            "logistic": lambda: 1.0 * (random.uniform(size=count) < sigmoid(eta)),
            "poisson": lambda: 1.0 * random.poisson(np.exp(eta)),
            "gamma": lambda: random.gamma(2, np.exp(eta) / 2),
        }
        self.y = draws.get(loss.name, lambda: eta + random.standard_t(5, count))()
        self.names = [f"x{j + 1}" for j in range(columns)]

    def model(self, **more):
        formula = "y ~ " + " + ".join(self.names)
        return "[model]\n" + toml(formula=formula, weights="w", **self.loss.settings(), **more)

    def write(self, lab, cuts, constraints=()):
        """Cuts the rows into sites, as numpy.array_split does, and gives their files."""
        table = np.column_stack([self.y, self.w, self.a[:, 1:]])
        header = ",".join(["y", "w", *self.names])
        files = []
        for i, part in enumerate(np.array_split(table, cuts)):
            np.savetxt(lab.folder / f"s{i}.csv", part, "%.17g", ",", header=header, comments="")
            own = list(constraints[i]) if i < len(constraints) else []
            files.append(lab.write(f"s{i}.toml", toml(data=f"s{i}.csv", constraints=own)))
        return files

    def objective(self, beta):
        return self.w @ self.loss.parts(self.y, self.a @ beta)[0] / self.w.sum()

    def deviations(self):
        centred = self.a - self.w @ self.a / self.w.sum()
        return np.sqrt(self.w @ centred**2 / self.w.sum())

    def optimum(self):
        """By Newton's method with halving; the loss must be smooth."""
        beta = np.zeros(self.a.shape[1])
        for _ in range(200):
            _, slope, curvature = self.loss.parts(self.y, self.a @ beta)
            hessian = self.a.T * (self.w * (curvature + 1e-6)) @ self.a
            step = np.linalg.solve(hessian, self.a.T @ (self.w * slope))
            while self.objective(beta - step) > self.objective(beta) + 1e-14:
                step /= 2
            beta -= step
        return beta

    def sandwich(self, beta):
        _, slope, curvature = self.loss.parts(self.y, self.a @ beta)
        bread = np.linalg.inv(self.a.T * (self.w * curvature) @ self.a)
        return np.sqrt(np.diag(bread @ (self.a.T * (self.w * slope) ** 2 @ self.a) @ bread))


def fit(lab, study, sites, *flags, status=0):
    done = lab.run("fit", lab.write("study.toml", study), *sites, "--json", *flags)
    assert done.returncode == status, done.err
    return json.loads(done.out)


def column(result, field="estimate"):
    return np.array([row[field] for row in result["coefficients"]])
