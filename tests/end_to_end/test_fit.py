"""`cofit fit` with subgradient averaging, against NumPy."""

import json

import numpy as np
import pytest
from pooled import Loss, Rows, column, fit, metropolis, toml
from services import ROOT

ALGORITHM_1 = '[method]\nname = "subgradient-averaging"\n'
LOSSES = [Loss(name) for name in ("squared", "absolute", "logistic", "poisson", "gamma")]
LOSSES += [Loss("quantile", 0.8), Loss("huber", width=0.9)]


@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("loss", LOSSES, ids=lambda loss: loss.name)
def test_without_preconditioning_it_is_the_published_recursion(lab, loss, average):
    rows = Rows(1, loss, count=40, columns=2)
    lows, highs = [0.05, -0.1, -0.3, -0.2], [0.4, 0.3, 0.2, 0.5]
    sites = rows.write(lab, 4, [[f"{a} <= x1 <= {b}"] for a, b in zip(lows, highs, strict=True)])
    graphs = [[(0, 1), (2, 3)], [(1, 2), (1, 3)]]
    study = rows.model(alpha=0.5, **{"lambda": 0.1}) + ALGORITHM_1
    study += toml(iterations=50, step=0.005, decay=0.7, precondition=False, average=average)
    study += "[network]\n" + toml(schedule=[[[f"s{i}", f"s{j}"] for i, j in g] for g in graphs])
    result = fit(lab, study, sites)

    s = rows.deviations()
    x = np.zeros((4, 3))
    x[:, 1] = np.clip(0, lows, highs)
    total, weight = 0 * x, 0
    for k in range(50):
        a = metropolis(4, graphs[k % 2])
        z = a @ x
        g = rows.w.sum() / 4 * 0.05 * (s * np.sign(z) + s * s * z)
        for i, own in enumerate(np.array_split(np.arange(40), 4)):
            g[i] += rows.w[own] * loss.parts(rows.y[own], rows.a[own] @ z[i])[1] @ rows.a[own]
        x = z - 0.005 / (k + 1) ** 0.7 * a @ g
        x[:, 1] = np.clip(x[:, 1], lows, highs)
        total, weight = total + x / (k + 2) ** 0.7, weight + 1 / (k + 2) ** 0.7
    x = total / weight if average else x
    beta = x.mean(axis=0)
    assert column(result) == pytest.approx(beta, abs=1e-12)
    assert result["disagreement"] == pytest.approx(np.sqrt(((x - beta) ** 2).sum() / 4), abs=1e-12)
    penalty = 0.05 * (abs(s * beta) + (s * beta) ** 2 / 2).sum()
    assert result["objective"] == pytest.approx(rows.objective(beta) + penalty, abs=1e-12)


@pytest.mark.parametrize("topology", ["complete", "ring"])
@pytest.mark.parametrize("loss", LOSSES, ids=lambda loss: loss.name)
def test_it_nears_the_pooled_fit_untuned(lab, loss, topology):
    rows = Rows(2, loss)
    # The objective's gap is half the squared distance in standard errors, over the rows.
    kinked = loss.name in ("absolute", "quantile")
    rows.loss = Loss(loss.name, loss.tau, 1e-4) if kinked else loss
    beta = rows.optimum()
    rows.loss = loss
    best = rows.objective(beta)
    rows.a[:, 1:] = rows.a[:, 1:] * [1e-6, 1, 1e3, 1e9] + [0, 2000, 0, 0]
    study = rows.model() + ALGORITHM_1 + "[network]\n" + toml(topology=topology)
    result = fit(lab, study, rows.write(lab, [30, 100, 200]))
    assert result["status"] == "iteration_limit"
    assert rows.objective(column(result)) - best < 0.2**2 / 2 / 600


def test_a_penalty_makes_a_singular_design_solvable(lab):
    rows = Rows(3, Loss("squared"), columns=2)
    rows.a[:, 2] = rows.a[:, 1]
    sites = rows.write(lab, 3)
    assert fit(lab, rows.model() + ALGORITHM_1, sites, status=3)["status"] == "collinear"
    beta = column(fit(lab, rows.model(alpha=0, **{"lambda": 0.1}) + ALGORITHM_1, sites))
    weighted = rows.a.T * rows.w / rows.w.sum()
    ridge = np.diag(0.1 * rows.deviations() ** 2)
    assert beta == pytest.approx(np.linalg.solve(weighted @ rows.a + ridge, weighted @ rows.y))


@pytest.mark.parametrize(
    ("loss", "iterations"), [("squared", 5), ("squared", 500), ("poisson", 50)]
)
def test_divergence_is_exit_3_with_no_estimates(lab, loss, iterations):
    rows = Rows(4, Loss(loss))
    study = rows.model() + ALGORITHM_1 + toml(step=1e3, iterations=iterations)
    result = fit(lab, study, rows.write(lab, 3), status=3)
    assert (result["status"], result["coefficients"]) == ("diverged", [])


def test_a_failed_run_keeps_the_earlier_result(lab):
    rows = Rows(4, Loss("squared"))
    sites = rows.write(lab, 3)
    good = fit(lab, rows.model() + ALGORITHM_1 + toml(iterations=9), sites, "--out", "out")
    fit(lab, rows.model() + ALGORITHM_1 + toml(step=1e3), sites, "--out", "out", status=3)
    assert json.loads((lab.folder / "out/result.json").read_text()) == good
    assert (lab.folder / "out/failed.json").exists()
    fit(lab, rows.model(), sites, "--out", "out")
    assert not list(lab.folder.glob("out/failed*"))


def test_a_dot_binds_columns_by_name_and_reports_in_the_first_order(lab):
    lab.write("a.csv", "y,b,a\n1,0,0\n3,1,0\n")
    lab.write("b.csv", "a,y,b\n1,4,0\n1,6,1\n")
    lab.write("c.csv", "a,y,c\n1,4,0\n1,6,1\n")
    result = fit(lab, '[model]\nformula = "y ~ ."', ["a.csv", "b.csv"])
    assert list(column(result, "term")) == ["intercept", "b", "a"]
    assert column(result) == pytest.approx([1, 2, 3])
    done = lab.run("fit", "study.toml", "a.csv", "c.csv")
    assert done.returncode == 2 and "different columns" in done.err


def test_the_two_boxes_approach_their_optimum(lab):
    files = [ROOT / "examples/two-boxes" / f"{name}.toml" for name in ("study", "first", "second")]

    def distance(iterations):
        done = lab.run("fit", *files, "--json", "--iterations", iterations)
        return np.linalg.norm(column(json.loads(done.out)) - [0.5, 1])

    assert distance(100000) < distance(1000) / 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fitt"], '"fit"'),
        (["fit", "--jsno", "s0.toml"], '"--json"'),
        (["fit", "s0.csv", "s1.csv"], "--formula"),
        (["fit", "--formula", "y ~ x1", "s0.csv", "s0.toml"], "both the site"),
        (["fit", "--formula", "y ~ x1", "--iterations", "0", "s0.csv"], "above 0"),
        (["fit", "--formula", "y ~ x1", "--loss", "poison", "s0.csv"], '"poisson"'),
        (["fit", "--formula", "y ~ x1", "--out", "s0.csv/out", "s0.csv"], "cannot write"),
        (["fit", "--formula", "y ~ x1", "s0.toml", "s1.toml"], "x1 <= 0"),
    ],
)
def test_bad_input_is_exit_2_with_its_cause(lab, arguments, message):
    Rows(5, Loss("squared")).write(lab, 2, [[], ["x1 >= 1", "x1 <= 0"]])
    done = lab.run(*arguments)
    assert (done.returncode, done.out) == (2, "")
    assert message in done.err
