"""Made-up sites, and fits of their pooled rows that share no code with cofit."""

from pathlib import Path

import numpy as np
import pandas as pd

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
HEALTH = ["poor", "average", "good"]


def make_sites(rows=90):
    random = np.random.default_rng(7)
    sites = {}
    for name in ["west", "east", "north"]:
        x, code = random.normal(size=rows), random.permutation(rows) % 3
        sites[name] = pd.DataFrame(
            {
                "x": x,
                "health": pd.Categorical.from_codes(code, HEALTH),
                "y": 1 + 2 * x + code + random.normal(size=rows),
                "visits": random.poisson(np.exp(1 + 0.3 * x - 0.3 * code)),
            }
        )
    return sites


def pooled(sites):
    return pd.concat(sites.values(), ignore_index=True)


def relabelled(sites, labels, convert=lambda values: values):
    """With a column `g` that has these labels in place of those of `health`."""
    choices = np.array(labels, dtype=object)
    return {
        name: frame.assign(g=convert(pd.Series(choices[frame.health.cat.codes])))
        for name, frame in sites.items()
    }


def design(*columns):
    return np.column_stack([np.ones(len(columns[0])), *(np.asarray(c, float) for c in columns)])


def health_design(rows, levels=HEALTH):
    return design(rows.x, *(rows.health == level for level in levels[1:]))


def least_squares(x, y):
    return np.linalg.lstsq(x, np.asarray(y, float), rcond=None)[0]


def poisson(x, y):
    """The estimates, and their covariance."""
    y = np.asarray(y, float)
    beta = least_squares(x, np.log(y + 0.5))
    for _ in range(30):
        mean = np.exp(x @ beta)
        covariance = np.linalg.inv(x.T @ (mean[:, None] * x))
        beta = beta + covariance @ x.T @ (y - mean)
    return beta, covariance


def assert_estimates(fit, expected):
    np.testing.assert_allclose(fit.coefficients.estimate, expected, rtol=1e-7, atol=1e-9)


def terms(fit):
    return list(fit.coefficients.term)
