"""The exact method: seeded problems against their optimality conditions, and its verdicts."""

import os

import numpy as np
import pytest
from pooled import Loss, Rows, column, fit, toml
from scipy.optimize import lsq_linear

SEEDS = range(int(os.environ.get("COFIT_SEEDS", "4")))
LOSSES = [Loss(name) for name in ("squared", "absolute", "logistic", "poisson", "gamma")]
LOSSES += [Loss("quantile", 0.9), Loss("quantile", 0.3, 0.2), Loss("absolute", width=0.01)]
LOSSES += [Loss("huber", width=1.2), Loss("huber", width=0.01)]
every_loss = pytest.mark.parametrize("loss", LOSSES, ids=lambda loss: f"{loss.name}{loss.width}")


class Sets:
    """Random constraints around a common point, dealt out to three sites."""

    def __init__(self, random, names, kinds):
        inside = random.normal(0, 0.2, len(names))
        self.lines, self.balls, self.texts = [], [], [[], [], []]
        for kind in kinds:
            normal = random.normal(size=len(names))
            if kind == "bound":
                normal = np.sign(normal) * (abs(normal) == abs(normal).max())
            bound = normal @ inside + (kind != "==") * random.uniform(0, 0.2)
            text = " + ".join(f"{a}*{name}" for a, name in zip(normal, names, strict=True) if a)
            text += f" {'==' if kind == '==' else '<='} {bound}"
            if kind == "ball":
                chosen = random.permutation(len(names))[: random.integers(2, len(names) + 1)]
                radius = np.linalg.norm(inside[chosen]) + random.uniform(0.01, 0.2)
                text = f"norm({', '.join(names[j] for j in chosen)}) <= {radius}"
                self.balls.append((chosen, radius))
            else:
                self.lines.append((normal, bound, kind == "=="))
            self.texts[random.integers(3)].append(text)

    def cone(self, beta):
        """Checks that beta is inside; gives the active normals and their multipliers' ranges."""
        edges = [(a, a @ beta - b, equal) for a, b, equal in self.lines]
        for chosen, radius in self.balls:
            part = beta * np.isin(np.arange(len(beta)), chosen)
            edges.append((part, np.linalg.norm(part) - radius, False))
        assert all(excess < 1e-9 and (not equal or excess > -1e-9) for _, excess, equal in edges)
        return [
            (a, -np.inf if equal else 0, np.inf) for a, excess, equal in edges if excess > -1e-6
        ]


def imbalance(gradient, free):
    """The least norm of the gradient plus multiples, each within its range, of the free vectors."""
    if not free:
        return np.linalg.norm(gradient)
    vectors, lows, highs = zip(*free, strict=True)
    best = lsq_linear(np.transpose(vectors), -gradient, (lows, highs), method="bvls", tol=1e-14)
    return np.linalg.norm(best.fun)


def assert_optimal(rows, beta, free=(), lam=0.0, alpha=1.0):
    loss, w, s = rows.loss, rows.w / rows.w.sum(), rows.deviations()
    slope = loss.parts(rows.y, rows.a @ beta)[1]
    free = list(free)
    if loss.name in ("absolute", "quantile") and not loss.width:
        low, high = loss.parts(np.array([1.0, -1.0]), 0)[1]
        at_kink = abs(rows.y - rows.a @ beta) < 1e-6
        slope[at_kink] = 0
        free += [(w[i] * rows.a[i], low, high) for i in np.flatnonzero(at_kink)]
    gradient = rows.a.T @ (w * slope) + lam * (
        alpha * s * np.sign(beta) + (1 - alpha) * s * s * beta
    )
    if lam * alpha:
        free += [(lam * alpha * s * np.eye(len(s))[j], -1, 1) for j in np.flatnonzero(beta == 0)]
    assert imbalance(gradient, free) < 1e-7


@pytest.mark.parametrize("seed", SEEDS)
@every_loss
def test_a_free_fit_is_optimal(lab, loss, seed):
    rows = Rows(seed, loss, effect=0.2 + 0.2 * (seed % 4))
    result = fit(lab, rows.model(), rows.write(lab, 3))
    assert_optimal(rows, column(result))
    kinked = loss.name in ("absolute", "quantile", "huber") and loss.width < 0.1
    assert result["rounds"] <= (120 if kinked else 30 if loss.name == "gamma" else 20)


@pytest.mark.parametrize("seed", SEEDS)
@every_loss
def test_a_constrained_or_penalised_fit_is_optimal(lab, loss, seed):
    rows = Rows(seed, loss, columns=6)
    kinds = [["bound"] * 5, ["<=", "==", "bound"], ["ball", "<="], ["ball", "ball", "==", "bound"]]
    sets = Sets(rows.random, ["intercept", *rows.names], kinds[seed % 4])
    lam, alpha = [(0, 1), (0.05, 1), (0.1, 0.5)][seed % 3]
    study = rows.model(alpha=alpha, **{"lambda": lam}) + '[network]\ntopology = "line"'
    result = fit(lab, study, rows.write(lab, 3, sets.texts))
    beta = column(result)
    assert_optimal(rows, beta, sets.cone(beta), lam, alpha)
    assert result["rounds"] <= (120 if loss.name in ("absolute", "quantile", "huber") else 60)


@pytest.mark.parametrize(("tau", "constraints"), [(0.99, []), (0.9, ["x1 >= 2", "x2 <= -1"])])
def test_a_quantile_far_from_its_start_takes_no_more_rounds(lab, tau, constraints):
    rows = Rows(4, Loss("quantile", tau), count=20000)
    assert fit(lab, rows.model(), rows.write(lab, 3, [constraints]))["rounds"] <= 120


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("rank", [0, 2, 5])
def test_a_general_problem_is_solved(lab, rank, seed):
    random = np.random.default_rng(seed)
    names = list("abcde")
    sets = Sets(random, names, ["<=", "bound", "ball", "<=", "=="][: 2 + seed % 4])
    sets.balls.append((np.arange(5), 3))
    sets.texts[0].append("norm(a, b, c, d, e) <= 3")
    roots, linear = random.normal(size=(3, rank, 5)), random.normal(size=(3, 5))
    sites = []
    for i in range(3):
        objective = toml(quadratic=(roots[i].T @ roots[i]).tolist(), linear=linear[i].tolist())
        text = toml(constraints=sets.texts[i]) + "[objective]\n" + objective
        sites.append(lab.write(f"s{i}.toml", text))
    result = fit(lab, "[model]\n" + toml(variables=names), sites, "--method", "newton")
    x = column(result)
    gradient = 2 * np.einsum("ikj,ik->j", roots, roots @ x) + linear.sum(axis=0)
    assert imbalance(gradient, sets.cone(x)) < 1e-7
    assert result["rounds"] <= 60


@every_loss
def test_the_answer_ignores_the_split_and_the_units(lab, loss):
    rows = Rows(7, loss)
    whole = fit(lab, rows.model(), rows.write(lab, 1, [["x1 <= -0.1"]]))
    units = np.array([1, 1e-6, 1e9, 1, 1e3])
    rows.a *= units
    split = fit(lab, rows.model(), rows.write(lab, [1, 3, 300, 599], [[], ["x1 <= -1e5"]]))
    assert column(split) * units == pytest.approx(column(whole), abs=1e-7)


@pytest.mark.parametrize("unit", [1e-9, 1e12])
@pytest.mark.parametrize("name", ["squared", "absolute", "huber"])
def test_the_answer_scales_with_the_response(lab, name, unit):
    rows = Rows(8, Loss(name))
    plain = fit(lab, rows.model(), rows.write(lab, 2, [["x2 <= 0"]]))
    rows.y *= unit
    scaled = fit(lab, rows.model(), rows.write(lab, 2, [["x2 <= 0"]]))
    assert column(scaled) / unit == pytest.approx(column(plain), abs=1e-7)


def test_the_lasso_gives_exact_zeros_with_more_terms_than_rows(lab):
    rows = Rows(9, Loss("squared"), count=20, columns=50)
    beta = column(fit(lab, rows.model(**{"lambda": 0.2}), rows.write(lab, 2)))
    assert 1 < np.count_nonzero(beta) <= 20
    assert_optimal(rows, beta, lam=0.2)


@pytest.mark.parametrize(("loss", "key"), [("huber", "huber_delta"), ("absolute", "smoothing")])
def test_outliers_do_not_widen_the_automatic_corner(lab, loss, key):
    rows = Rows(10, Loss(loss))
    study = rows.model(**({"smoothing": "auto"} if key == "smoothing" else {}))
    clean = fit(lab, study, rows.write(lab, 3))
    rows.y[::50] = 1e7
    dirty = fit(lab, study, rows.write(lab, 3))
    assert dirty["settings"]["model"][key] < 1.2 * clean["settings"]["model"][key]
    assert column(dirty) == pytest.approx(column(clean), abs=0.1)


@pytest.mark.parametrize("constraints", [[], ["x2 <= 5"]])
@pytest.mark.parametrize("kind", ["complete", "quasi", "one row", "no counts"])
def test_separation_is_named(lab, kind, constraints):
    rows = Rows(11, Loss("poisson" if kind == "no counts" else "logistic"))
    if kind == "complete":
        rows.y = 1.0 * (rows.a[:, 1] > 0.3)
    else:
        rows.a[:, 1] = np.arange(600) < (1 if kind == "one row" else 25)
        rows.y[rows.a[:, 1] == 1] = 0
    sites = rows.write(lab, 3, [constraints])
    result = fit(lab, rows.model(), sites, status=3)
    assert result["status"] == "separated" and "x1" in result["message"]
    assert kind == "complete" or "x2" not in result["message"]
    ridged = fit(lab, rows.model(alpha=0, **{"lambda": 1e-4}), sites)
    assert_optimal(rows, column(ridged), [(np.eye(5)[2], 0, np.inf)], 1e-4, 0)


def test_one_overlapping_pair_or_a_bound_is_not_separation(lab):
    rows = Rows(12, Loss("logistic"), columns=1)
    rows.y = 1.0 * (rows.a[:, 1] > 0)
    assert column(fit(lab, rows.model(), rows.write(lab, 2, [["x1 <= 9"]])))[1] == pytest.approx(9)
    rows.a[:2, 1], rows.y[:2] = [-0.01, 0.01], [1, 0]
    assert_optimal(rows, column(fit(lab, rows.model(), rows.write(lab, 2))))


@pytest.mark.parametrize("method", ["newton", "subgradient-averaging"])
@pytest.mark.parametrize("loss", ["squared", "absolute", "poisson"])
@pytest.mark.parametrize(
    "constraints",
    [
        [["x1 >= 1"], ["x1 + x2 <= 0"], ["x2 >= 0"]],
        [["x1 >= 0.1"], ["x1 <= 0.0999"]],
        [["x1 == 0.1"], ["x1 == 0.2"]],
        [["norm(x1, x2) <= 1"], ["x1 + x2 >= 1.5"]],
    ],
)
def test_contradicting_constraints_are_found(lab, constraints, loss, method):
    rows = Rows(13, Loss(loss), count=90)
    flags = ["--method", method, "--iterations", 200]
    result = fit(lab, rows.model(), rows.write(lab, 3, constraints), *flags, status=3)
    assert (result["status"], result["coefficients"]) == ("infeasible", [])


@pytest.mark.parametrize("loss", ["squared", "absolute", "logistic"])
@pytest.mark.parametrize(
    "constraints",
    [
        [["x1 >= 0.25"], ["x1 <= 0.25"]],
        [["x1 == 0.25"], ["2*x1 == 0.5"], ["x1 <= 1e9"]],
        [["x1 + x2 == 0.25"], ["x2 == 0"]],
    ],
)
def test_sets_that_only_touch_are_feasible(lab, constraints, loss):
    rows = Rows(14, Loss(loss))
    result = fit(lab, rows.model(), rows.write(lab, 3, constraints))
    assert column(result)[1] == pytest.approx(0.25, abs=1e-9)
    assert result["rounds"] <= (120 if loss == "absolute" else 60)


def test_an_unbounded_problem_and_a_spent_budget_are_not_answers(lab):
    site = lab.write("a.toml", 'constraints = ["a >= 0"]\n[objective]\nlinear = [1, 1]')
    study = '[model]\nvariables = ["a", "b"]\n[method]\nname = "newton"'
    assert "unbounded" in fit(lab, study, [site], status=3)["message"]
    rows = Rows(15, Loss("logistic"))
    result = fit(lab, rows.model(), rows.write(lab, 2), "--iterations", 1, status=3)
    assert result["status"] == "iteration_limit"


@pytest.mark.parametrize("flags", [[], ["--processes"]])
@pytest.mark.parametrize(("quadratic", "linear"), [(1e300, 1), (1, 1e200)])
def test_an_overflow_at_one_site_is_named_and_no_step_is_advised(lab, quadratic, linear, flags):
    costs = [toml(quadratic=[[q]], linear=[c]) for q, c in [(1, 1), (quadratic, linear), (1, 1)]]
    sites = [lab.write(f"s{i}.toml", "[objective]\n" + cost) for i, cost in enumerate(costs)]
    study = '[model]\nvariables = ["a"]\n[method]\nname = "newton"'
    result = fit(lab, study, sites, *flags, status=3)
    assert (result["status"], result["coefficients"]) == ("diverged", [])
    assert "newton overflowed" in result["message"] and "`step`" not in result["message"]


@pytest.mark.parametrize(
    ("loss", "constraint"),
    [("poisson", "intercept >= 800"), ("gamma", "intercept == -200"), ("squared", "x1 >= 1e40")],
)
def test_a_bound_that_forces_an_overflow_is_not_the_iteration_limit(lab, loss, constraint):
    rows = Rows(1, Loss(loss))
    result = fit(lab, rows.model(), rows.write(lab, 3, [[constraint]]), status=3)
    assert (result["status"], result["coefficients"]) == ("diverged", [])
    assert "overflow" in result["message"] and "bound" in result["message"]
    assert "`step`" not in result["message"] and "`iterations`" not in result["message"]


def test_collinear_terms_and_an_absent_level_are_named(lab):
    rows = Rows(16, Loss("squared"))
    rows.a[:, 4] = 3 + rows.a[:, 1] - 1e6 * rows.a[:, 3]
    message = fit(lab, rows.model(), rows.write(lab, 2), status=3)["message"]
    assert "x4" in message and "x3" in message and "x2" not in message
    table = lab.write("a.csv", "y,arm\n1,b\n2,c\n4,b\n")
    study = '[model]\nformula = "y ~ arm"\nlevels.arm = ["a", "b", "c"]'
    assert '"a" of arm' in fit(lab, study, [table], status=3)["message"]
