"""`cofit paper`: its optima, its curves, and what they show."""

import csv
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from services import COFIT

ALGORITHM_1 = "subgradient-averaging"
CORNERS = [[-1, 1], [0.5, 2.5]]


class Paper:
    """One run of the command."""

    def __init__(self, folder, *words):
        self.folder = folder
        command = [COFIT, "paper", *words, "--out", folder]
        self.ran = subprocess.run(command, capture_output=True, text=True, timeout=600)

    def numbers(self, name, **options):
        return np.loadtxt(self.folder / f"{name}.csv", delimiter=",", skiprows=1, **options)

    def rows(self, name, **wanted):
        with (self.folder / f"{name}.csv").open() as file:
            return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]

    def curve(self, example, column, **wanted):
        rows = self.rows(f"example{example}", **wanted)
        return {int(row["iteration"]): float(row[column]) for row in rows}

    def path(self, method):
        path = {}
        for row in self.rows("example1-paths", method=method):
            path.setdefault(int(row["iteration"]), []).append([float(row["x1"]), float(row["x2"])])
        return path

    def regression(self, example):
        data, optimum = (self.numbers(f"example{example}-{part}") for part in ["data", "optimum"])
        return data[:, 1], data[:, 2:], optimum[0], optimum[1:]

    def files(self):
        return {file.name: file.read_bytes() for file in self.folder.iterdir()}


def succeed(factory, *words):
    run = Paper(factory.mktemp("paper"), *words)
    assert run.ran.returncode == 0, run.ran.stderr
    return run


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    return succeed(tmp_path_factory)


@pytest.fixture(scope="module", params=[1, 2, 3])
def seeded(request, paper, tmp_path_factory):
    return paper if request.param == 1 else succeed(tmp_path_factory, f"--seed={request.param}")


def test_the_two_boxes_optimum_is_held_by_two_bounds(paper):
    _, q11, q12, q22, q1, q2, r, low, high = paper.numbers("example1-data").T
    objective, *x = paper.numbers("example1-optimum")
    quadratic, linear = np.array([[q11, q12], [q12, q22]]).sum(2), np.array([q1, q2]).sum(1)
    gradient = 2 * quadratic @ x + linear
    assert x == pytest.approx([low.max(), high.min()], abs=1e-12)
    assert gradient[0] > 0 > gradient[1]
    assert objective == pytest.approx(x @ quadratic @ x + linear @ x + r.sum())
    assert objective == pytest.approx(40.005)


def test_dual_averaging_stays_in_the_corners(paper):
    path = paper.path("dual-averaging")
    assert max(path) == 100000
    assert [k for k, points in path.items() if points != CORNERS] == [1]


def test_algorithm_1_leaves_the_corners_as_fast_as_its_step_falls(paper):
    assert paper.path(ALGORITHM_1)[0] == CORNERS
    distance = paper.curve(1, "distance", method=ALGORITHM_1)
    assert distance[100000] < 0.06
    assert distance[1000] / distance[100000] == pytest.approx(10, rel=0.1)


def test_admm_solves_the_two_boxes_in_300_rounds(paper):
    assert paper.curve(1, "rounds", method="admm")[300] == 300
    assert np.linalg.norm(np.array(paper.path("admm")[300]) - [0.5, 1]) < 1e-8


def test_the_robust_optimum_has_a_zero_subgradient(seeded):
    y, b, objective, x = seeded.regression(2)
    assert b.shape == (30, 4)
    assert np.linalg.norm(x) < 5
    residuals = y - b @ x
    kink = abs(residuals) < 1e-7
    slopes = np.linalg.solve(b[kink].T, -b[~kink].T @ np.sign(residuals[~kink]))
    assert abs(slopes).max() <= 1
    assert objective == pytest.approx(abs(residuals).sum())


def test_the_sparse_optimum_has_a_zero_subgradient(seeded):
    y, b, objective, x = seeded.regression(3)
    assert b.shape == (300, 10)
    boxes = seeded.numbers("example3-boxes", usecols=(2, 3)).reshape(300, 10, 2)
    low, high = boxes[:, :, 0].max(0), boxes[:, :, 1].min(0)
    assert np.all((low - 1e-9 <= x) & (x <= high + 1e-9))
    penalty = 5
    gradient = 2 * b.T @ (b @ x - y)
    least = np.where(x < low + 1e-9, -np.inf, gradient + penalty * np.where(x > 0, 1, -1))
    most = np.where(x > high - 1e-9, np.inf, gradient + penalty * np.where(x < 0, -1, 1))
    assert least.max() < 1e-6
    assert most.min() > -1e-6
    assert np.any(x == 0)
    assert np.isinf([least, most]).any()
    assert objective == pytest.approx(((y - b @ x) ** 2).sum() + penalty * abs(x).sum())


def test_a_curve_is_the_published_recursion(paper):
    y, b, best, _ = paper.regression(2)
    weights = (np.eye(30, k=1) + np.eye(30, k=-1)) / 3
    weights += np.diag(1 - weights.sum(1))
    x = np.zeros((30, 4))
    errors = paper.curve(2, "objective_error", method=ALGORITHM_1, graph="line")
    for k in range(100):
        z = weights @ x
        x = z - weights @ (np.sign((b * z).sum(1) - y)[:, None] * b) / np.sqrt(k + 1)
        x /= np.maximum(1, np.linalg.norm(x, axis=1) / 5)[:, None]
        assert errors[k + 1] == pytest.approx(abs(abs(y - (b * x).sum(1)).sum() - best) / best)
    assert paper.curve(2, "rounds", method=ALGORITHM_1, graph="line")[1000] == 2000


@pytest.mark.parametrize(
    ("example", "column", "graph"),
    [(2, "objective_error", "line"), (3, "mean_distance", "four in turn")],
)
def test_admm_ends_ten_times_closer_than_algorithm_1(seeded, example, column, graph):
    admm = seeded.curve(example, column, method="admm", graph=graph)
    other = seeded.curve(example, column, method=ALGORITHM_1, graph=graph)
    # Its error swings through zero, so a single iteration could flatter it.
    assert 10 * max(admm[k] for k in range(900, 1001, 10)) <= other[1000]


def test_every_figure_names_its_three_methods(paper):
    figures = list(paper.folder.glob("*.svg"))
    assert len(figures) == 5
    for figure in figures:
        texts = set(ElementTree.parse(figure).getroot().itertext())
        rival = "proximal" if figure.stem == "example3" else "dual averaging"
        assert {"Algorithm 1", rival, "ADMM"} <= texts


def test_one_example_alone_gives_the_same_bytes(paper, tmp_path_factory):
    alone = succeed(tmp_path_factory, "2")
    assert alone.files() == {n: b for n, b in paper.files().items() if n.startswith("example2")}
    assert "Example 2" in alone.ran.stdout
    assert "Example 1" not in alone.ran.stdout
    other = succeed(tmp_path_factory, "2", "--seed=2")
    assert other.files()["example2-data.csv"] != alone.files()["example2-data.csv"]


@pytest.mark.parametrize(("word", "says"), [("4", "1, 2 or 3"), ("--seed=-1", "whole number")])
def test_bad_arguments_write_nothing(tmp_path, word, says):
    run = Paper(tmp_path / "out", word)
    assert run.ran.returncode == 2
    assert says in run.ran.stderr
    assert not run.folder.exists()
