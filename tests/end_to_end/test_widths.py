"""Bandwidths and Huber's threshold, where they are chosen from the data."""

import numpy as np
import pytest
from pooled import Loss, Rows, column, fit
from scipy import optimize, sparse, stats


def fit_rows(lab, x, y, *flags, weights=None, **keys):
    """`x` has a column for each predictor."""
    rows = Rows(0, Loss(keys.pop("loss"), keys.pop("tau", 0.5)), len(y), x.shape[1])
    rows.a[:, 1:], rows.y, rows.w = x, y, np.ones(len(y)) if weights is None else weights
    return fit(lab, rows.model(**keys), rows.write(lab, 3), *flags)


def smoothed(lab, x, y, tau, smoothing="auto", **keys):
    return fit_rows(lab, x, y, loss="quantile", tau=tau, smoothing=smoothing, **keys)


def exact_quantile(x, y, tau):
    """By the dual of the linear programme."""
    a = sparse.csr_matrix(np.column_stack([np.ones(len(y)), x]).T)
    found = optimize.linprog(-y, A_eq=a, b_eq=np.zeros(a.shape[0]), bounds=(tau - 1, tau))
    return -found.eqlin.marginals


def draw(design, random, tau, rows=900):
    """Predictors, responses, and the true coefficients."""
    u, z, e = random.uniform(size=rows), *random.normal(size=(2, rows))
    group, q = 1.0 * (u > 0.5), stats.norm.ppf(tau)
    return {
        "normal": (np.c_[u, z], 1 + u + z + e, [1 + q, 1, 1]),
        "skewed": (np.c_[u, z], u + np.exp(1.5 * e), [np.exp(1.5 * q), 1, 0]),
        "fanned": (np.c_[u], u + (0.05 + 2 * u) * e, [0.05 * q, 1 + 2 * q]),
        "two groups": (np.c_[group], np.exp(e) * (1 + 99 * group), np.exp(q) * np.array([1, 99])),
    }[design]


def test_intervals_cover_the_truth(lab):
    random = np.random.default_rng(12)
    coverage = {}
    for design in ("normal", "skewed", "fanned", "two groups"):
        for tau in (0.1, 0.5, 0.9):
            hits = []
            for _ in range(50):
                x, y, truth = draw(design, random, tau)
                result = smoothed(lab, x, y, tau)
                low, high = column(result, "conf_low"), column(result, "conf_high")
                hits.append((low <= truth) & (truth <= high))
            coverage[design, tau] = np.mean(hits, axis=0)
    each = np.concatenate(list(coverage.values()))
    print(f"coverage: mean {each.mean():.3f}, least {each.min():.2f}")
    assert 0.9 <= each.mean() <= 0.98, coverage
    assert each.min() >= 0.8, coverage


@pytest.mark.parametrize("tau", [0.1, 0.5, 0.8])
@pytest.mark.parametrize("kind", ["counts", "mostly zero", "two values", "constant"])
def test_responses_with_many_ties(lab, kind, tau):
    random = np.random.default_rng(3)
    x = np.c_[1.0 * (random.uniform(size=900) < 0.5), random.normal(size=900)]
    y = {
        "counts": 1.0 * random.poisson(2 + 3 * x[:, 0]),
        "mostly zero": random.lognormal(size=900) * (random.uniform(size=900) < 0.35),
        "two values": 1.0 * (random.uniform(size=900) < 0.3),
        "constant": np.r_[np.full(899, 4.0), 50],
    }[kind]
    result = smoothed(lab, x, y, tau)
    exact = exact_quantile(x, y, tau)
    assert np.all(abs(column(result) - exact) <= 3 * column(result, "std_error") + 1e-9)
    assert column(result) == pytest.approx(exact, abs=0.5)


@pytest.mark.parametrize("code", [99999, 1e9])
@pytest.mark.parametrize("share", [0.01, 0.1, 0.2])
def test_hubers_threshold_is_its_own_fixed_point(lab, code, share):
    random = np.random.default_rng(5)
    x = random.normal(size=(600, 2))
    y = np.where(
        np.arange(600) % round(1 / share) == 0, code, 5 + x[:, 0] + random.normal(size=600)
    )
    result = fit_rows(lab, x, y, loss="huber")
    r = y - np.c_[np.ones(600), x] @ column(result)
    delta = result["settings"]["model"]["huber_delta"]
    assert np.mean(r**2 / (r**2 + 0.3746 * (delta / 1.345) ** 2)) == pytest.approx(0.5, abs=1e-3)
    assert np.clip(r, -delta, delta).mean() == pytest.approx(0, abs=1e-6)
    assert column(result) == pytest.approx([5, 1, 0], abs=0.2 + 3 * share)


@pytest.mark.parametrize("code", [99999, 1e9])
@pytest.mark.parametrize("keys", [{}, {"smoothing": "auto"}, {"smoothing": 0.1}])
def test_codes_for_unknown_do_not_move_a_median(lab, code, keys):
    random = np.random.default_rng(6)
    x = random.normal(size=(600, 2))
    y = np.where(np.arange(600) % 10 == 0, code, 5 + x[:, 0] + random.normal(size=600))
    found = column(fit_rows(lab, x, y, loss="absolute", **keys))
    exact = exact_quantile(x, np.minimum(y, 100), 0.5)
    assert found == pytest.approx(exact, abs=0.08 if keys else 1e-4)


@pytest.mark.parametrize("outlier", [100, 1e8])
@pytest.mark.parametrize(
    "keys", [{"loss": "huber"}, {"loss": "absolute", "smoothing": "auto"}, {"loss": "absolute"}]
)
def test_one_outlier_does_not_move_an_exact_line(lab, outlier, keys):
    x = np.arange(60.0)[:, None]
    y = 2 + 3 * x[:, 0]
    y[50] += outlier
    assert column(fit_rows(lab, x, y, **keys)) == pytest.approx([2, 3], abs=1e-4)


def test_a_bandwidth_that_biases_the_fit_is_warned_of(lab):
    x, y, _ = draw("two groups", np.random.default_rng(7), 0.1)
    assert "in intercept" in smoothed(lab, x, y, 0.1, 5)["warnings"][0]
    x, y, _ = draw("skewed", np.random.default_rng(7), 0.5)
    assert "more than a standard error" in smoothed(lab, x, y, 0.5, 1000)["warnings"][0]
    assert "warnings" not in smoothed(lab, x, y, 0.5, 0.08)
    assert "warnings" not in smoothed(lab, x, y, 0.5)


@pytest.mark.parametrize("loss", [{"loss": "huber"}, {"loss": "quantile", "smoothing": "auto"}])
def test_chosen_widths_serve_constraints_penalties_weights_and_every_driver(lab, loss):
    random = np.random.default_rng(8)
    x, y, _ = draw("fanned", random, 0.5)
    weights = random.uniform(0.5, 2, len(y))

    def estimates(*flags, **keys):
        return column(fit_rows(lab, x, y, *flags, weights=weights, **loss, **keys))

    free = estimates()
    assert list(estimates("--processes")) == list(free)
    assert estimates(constraints=["x1 <= 9"]) == pytest.approx(free, abs=1e-6)
    bound = estimates(constraints=["x1 <= 0.5"])
    assert bound[1] == pytest.approx(0.5)
    admm = estimates("--method", "admm", "--iterations", "400", constraints=["x1 <= 0.5"])
    assert admm == pytest.approx(bound, abs=1e-3)
    assert estimates("--method", "subgradient-averaging") == pytest.approx(free, abs=0.02)
    assert 0 < estimates(**{"lambda": 0.02})[1] < free[1]
    assert estimates(**{"lambda": 5})[1] == 0
