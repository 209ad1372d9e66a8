"""The iterative methods: their recursions, their limits, and when they say they have converged."""

import json

import numpy as np
import pytest
from pooled import Loss, Rows, column, fit, metropolis, toml
from scipy.optimize import lsq_linear
from test_newton import LOSSES, Sets, every_loss

METHODS = ["subgradient-averaging", "projected-subgradient", "proximal", "dual-averaging", "admm"]
MEASURES = ["objective", "disagreement", "violation"]
GRAPHS = [[(0, 1), (2, 3)], [(1, 2)], [(0, 3), (1, 3)]]  # None is connected.
COMPLETE = [[(i, j) for i in range(4) for j in range(i)]]


def network(graphs):
    return "[network]\n" + toml(schedule=[[[f"s{i}", f"s{j}"] for i, j in g] for g in graphs])


class Boxes:
    """Four agents, each with a quadratic cost and a box of its own."""

    def __init__(self, lab, seed):
        random = np.random.default_rng(seed)
        roots = random.normal(size=(4, 3, 3))
        self.q = roots @ roots.transpose(0, 2, 1) / 6 + 0.3 * np.eye(3)
        self.linear = random.normal(1, 2, (4, 3))
        self.low, self.high = -random.uniform(0.2, 2, (4, 3)), random.uniform(0.2, 2, (4, 3))
        self.lab, self.sites = lab, []
        for i in range(4):
            box = [f"{self.low[i, j]} <= {v} <= {self.high[i, j]}" for j, v in enumerate("abc")]
            cost = toml(quadratic=self.q[i].tolist(), linear=self.linear[i].tolist())
            text = toml(constraints=box) + "[objective]\n" + cost
            self.sites.append(lab.write(f"s{i}.toml", text))
        self.best = self.minimise(self.q.sum(0), self.linear.sum(0), slice(None))
        assert np.isin(self.best, [self.low, self.high]).any(), "no constraint binds"

    def minimise(self, q, linear, agents):
        root = np.linalg.cholesky(q).T
        bounds = np.atleast_2d(self.low[agents]).max(0), np.atleast_2d(self.high[agents]).min(0)
        return lsq_linear(root, np.linalg.solve(root.T, -linear / 2), bounds, "bvls", 1e-15).x

    def gradients(self, x):
        return 2 * np.einsum("ijk,ik->ij", self.q, x) + self.linear

    def value(self, x):
        return x @ self.q.sum(0) @ x + self.linear.sum(0) @ x

    def local_steps(self, centres, weights):
        parts = zip(self.q, self.linear, centres, weights, strict=True)
        return np.array(
            [
                self.minimise(q + w / 2 * np.eye(3), linear - w * z, i)
                for i, (q, linear, z, w) in enumerate(parts)
            ]
        )

    def fit(self, method, *flags, graphs=GRAPHS, status=0, **keys):
        study = '[model]\nvariables = ["a", "b", "c"]\n[method]\n' + toml(name=method, **keys)
        return fit(self.lab, study + network(graphs), self.sites, *flags, status=status)


def recursion(boxes, method, graphs, iterations, step):
    x, u, w = np.zeros((4, 3)), np.zeros((4, 3)), np.zeros((4, 4, 3))
    joined = sum(metropolis(4, g) for g in graphs) * (1 - np.eye(4)) > 0
    for k in range(iterations):
        edges, c = graphs[k % len(graphs)], step / np.sqrt(k + 1)
        a = metropolis(4, edges)
        if method == "admm":
            centres = [w[i, joined[i]].mean(0) for i in range(4)]
            x = boxes.local_steps(centres, joined.sum(1) / step)
            for i, j in edges:
                gap = (w[i, j] - w[j, i]) / 2
                w[i, j], w[j, i] = x[j] + gap, x[i] - gap
        elif method == "proximal":
            x = boxes.local_steps(a @ x, [1 / c] * 4)
        elif method == "dual-averaging":
            u = a @ u + boxes.gradients(x)
            x = np.clip(-c * u / 2, boxes.low, boxes.high)
        else:
            mix = a if method == "subgradient-averaging" else np.eye(4)
            x = np.clip(a @ x - c * mix @ boxes.gradients(a @ x), boxes.low, boxes.high)
    return x


@pytest.mark.parametrize("graphs", [GRAPHS, COMPLETE], ids=["changing", "complete"])
@pytest.mark.parametrize("method", METHODS)
def test_each_is_its_recursion_in_one_process_and_in_many(lab, method, graphs):
    boxes = Boxes(lab, 1)
    result = boxes.fit(method, graphs=graphs, iterations=20, step=0.4)
    x = recursion(boxes, method, graphs, 20, 0.4)
    assert column(result) == pytest.approx(x.mean(0), abs=1e-9)
    assert result["disagreement"] == pytest.approx(np.sqrt(x.var(0).sum()), abs=1e-9)
    assert boxes.fit(method, "--processes", graphs=graphs, iterations=20, step=0.4) == result


def test_admm_takes_one_round_an_iteration_and_no_sum_between(lab):
    boxes = Boxes(lab, 1)
    short, long = (boxes.fit("admm", iterations=count) for count in (600, 900))
    assert long["rounds"] - short["rounds"] == 300
    assert column(long) == pytest.approx(boxes.best, abs=1e-9)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_with_a_harmonic_step_the_iterates_approach_the_minimiser(lab, seed):
    boxes = Boxes(lab, seed)
    errors = []
    for count in (300, 3000, 30000, 300000):
        result = boxes.fit("subgradient-averaging", iterations=count, step=2, decay=1)
        errors.append(np.linalg.norm(column(result) - boxes.best) + result["disagreement"])
    assert all(np.diff(np.log10(errors)) < -0.5) and errors[-1] < 1e-3


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_with_a_root_step_the_running_averages_converge_as_log_k_over_root_k(lab, seed):
    boxes = Boxes(lab, seed)
    k = 10 ** np.arange(4, 7)
    runs = [boxes.fit(METHODS[0], iterations=int(count), step=0.5, average=True) for count in k]
    decades = {name: np.array([run[name] for run in runs]) for name in MEASURES}

    def as_fast(measure):
        """(a + b ln k) / sqrt k, times sqrt k, rises by the same amount in each decade."""
        first, second = np.diff(measure * np.sqrt(k))
        return second <= 1.1 * max(first, 0)

    assert not as_fast(k**-0.45) and not as_fast(np.log(k) / np.sqrt(k) + 0.002)
    assert as_fast(abs(decades["objective"] - boxes.value(boxes.best)))
    assert as_fast(decades["disagreement"])
    assert as_fast(decades["violation"]) and decades["violation"][-1] < 0.02


@every_loss
@pytest.mark.parametrize("seed", [0, 2, 4])
def test_admm_reaches_the_exact_fit_untuned(lab, loss, seed):
    rows = Rows(seed, loss, count=120, columns=3)
    kinds = {0: [], 2: ["ball", "<="], 4: ["bound", "=="]}[seed]
    sets = Sets(rows.random, ["intercept", *rows.names], kinds)
    study = rows.model(alpha=0.5, **{"lambda": 0.05 * (seed == 4)}) + network(GRAPHS)
    sites = rows.write(lab, 4, sets.texts)
    exact = fit(lab, study, sites)
    result = fit(lab, study, sites, "--method", "admm", "--iterations", 600)
    kinked = loss.name in ("absolute", "quantile", "huber") and loss.width < 0.1
    assert column(result) == pytest.approx(column(exact), abs=2e-2 if kinked else 1e-4)


@pytest.mark.parametrize("method", METHODS[1:4])
@pytest.mark.parametrize("loss", LOSSES[:5], ids=lambda loss: loss.name)
def test_the_others_near_the_exact_fit_untuned(lab, loss, method):
    rows = Rows(2, loss, count=200, columns=2)
    study, sites = rows.model() + '[network]\ntopology = "ring"', rows.write(lab, 4)
    best = fit(lab, study, sites)["objective"]
    # Under one standard error: the gap is half the squared distance in those, over the rows.
    assert fit(lab, study, sites, "--method", method)["objective"] - best < 0.5 / 200


@every_loss
@pytest.mark.parametrize(("lam", "constraint"), [(0.2, "x1 >= 0.3"), (0, "norm(x1, x2) <= 0.2")])
def test_a_site_of_one_row_steps_as_one_of_two_half_rows(lab, loss, lam, constraint):
    rows = Rows(3, loss, count=4, columns=2)
    study = rows.model(alpha=0.5, **{"lambda": lam}) + "[method]\n"
    study += toml(name="proximal", iterations=10, step=0.7, precondition=False)
    one = fit(lab, study, rows.write(lab, 4, [[constraint]]))
    rows.a, rows.y, rows.w = (np.repeat(part, 2, axis=0) for part in (rows.a, rows.y, rows.w / 2))
    two = fit(lab, study, rows.write(lab, 4, [[constraint]]))
    assert column(one) == pytest.approx(column(two), abs=1e-7)


@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("tolerance", [0.2, 1e-2, 1e-8])
@pytest.mark.parametrize("method", METHODS)
def test_converged_means_within_the_tolerance(lab, method, tolerance, average):
    boxes = Boxes(lab, 2)
    study = '[model]\nvariables = ["a", "b", "c"]\n[method]\n'
    study += toml(name=method, tolerance=tolerance, average=average, iterations=3000)
    done = lab.run("fit", lab.write("study.toml", study + network(GRAPHS)), *boxes.sites, "--json")
    assert done.returncode in (0, 3)
    result = boxes.fit(
        method, status=done.returncode, tolerance=tolerance, average=average, iterations=3000
    )
    assert result["status"] == ("iteration_limit" if done.returncode else "converged")
    if done.returncode == 0:
        assert np.linalg.norm(column(result) - boxes.best) <= tolerance
        assert result["iterations"] % 100 == 0
    if not average and method != "dual-averaging":
        assert done.returncode == 0 or (method != "admm" and tolerance < 0.2)


@pytest.mark.parametrize("method", METHODS)
def test_a_step_too_small_to_move_is_not_convergence(lab, method):
    Boxes(lab, 2).fit(method, status=3, step=1e-12, tolerance=1e-3, iterations=300)


def test_a_kinked_loss_can_converge_though_its_subgradients_never_vanish(lab):
    rows = Rows(5, Loss("absolute"))
    sites = rows.write(lab, 3)
    study = rows.model() + "[method]\n" + toml(name="subgradient-averaging", tolerance=1e-3)
    result = fit(lab, study, sites)
    assert result["status"] == "converged"
    assert column(result) == pytest.approx(column(fit(lab, rows.model(), sites)), abs=1e-2)


@pytest.mark.parametrize("flags", [[], ["--processes"]])
@pytest.mark.parametrize("method", ["newton", "admm", "subgradient-averaging"])
def test_a_trace_ends_at_the_result_and_does_not_change_it(lab, method, flags):
    rows = Rows(6, Loss("poisson"), count=90)
    study = rows.model() + '[network]\ntopology = "line"'
    arguments = (rows.write(lab, 3, [["x1 >= 0.5"]]), "--method", method, "--iterations", 40)
    plain = fit(lab, study, *arguments)
    traced = fit(lab, study, *arguments, "--trace", "t.csv", *flags)
    assert (traced["coefficients"], traced["rounds"]) == (plain["coefficients"], plain["rounds"])
    trace = np.genfromtxt(lab.folder / "t.csv", delimiter=",", names=True)
    assert all(np.diff(trace["iteration"]) == 1) and trace["iteration"][-1] == plain["iterations"]
    for measure in MEASURES:
        assert trace[measure][-1] == pytest.approx(plain[measure], abs=1e-12)


@pytest.mark.parametrize(
    ("method", "flags"), [("subgradient-averaging", []), ("admm", ["--processes"])]
)
def test_an_end_far_outside_a_constraint_is_a_warning_and_not_called_binding(lab, method, flags):
    rows = Rows(1, Loss("squared"))
    study = lab.write("study.toml", rows.model() + '[network]\ntopology = "line"')
    sites = rows.write(lab, 3, [["x1 >= 3", "x2 <= 99"]])
    arguments = ["fit", study, *sites, "--out", "out", "--method", method, "--iterations", 3]
    run = lab.run(*arguments, *flags)
    assert run.returncode == 0, run.err
    result = json.loads((lab.folder / "out/result.json").read_text())
    assert result["violation"] == pytest.approx(3 - column(result)[1]) and result["violation"] > 1
    (warning,) = result["warnings"]
    assert "outside a site's constraints" in warning and "raise `iterations`" in warning
    assert ("admm" in warning) == (method != "admm")
    assert warning in run.err and warning in run.out and "violated: x1 >= 3" in run.out
    assert "x1 >= 3" not in json.dumps(result)
    assert warning in lab.run("predict", "out/result.json", "s0.csv").err
    own, *others = json.loads((lab.folder / "out/site.json").read_text())["sites"]
    assert (own["violated"], own["binding"], own["not_binding"]) == (["x1 >= 3"], [], ["x2 <= 99"])
    assert [site["violated"] for site in others] == [[], []]


def test_an_end_on_a_constraint_is_binding_and_no_warning(lab):
    rows = Rows(1, Loss("squared"))
    sites = rows.write(lab, 3, [["x1 >= 3"]])
    assert "warnings" not in fit(lab, rows.model(), sites, "--method", "admm", "--out", "out")
    own = json.loads((lab.folder / "out/site.json").read_text())["sites"][0]
    assert (own["violated"], own["binding"]) == ([], ["x1 >= 3"])
