"""Seeded tables, which are kept under build/bench, and the files of the studies."""

# mypy: disable-error-code="import-not-found"

import dataclasses
import functools
import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
import polars
from harness import CACHE, ROOT, Bench

DOCTOR_VISITS = ROOT / "examples/doctor-visits"
VARIABLES = [f"x{j}" for j in range(10)]
STEP = 0.1


def cached(name: str, write: Callable[[Path], object]) -> Path:
    path = CACHE / "data" / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial")
        write(partial)
        partial.rename(path)
    return path


def regression_table(loss: str, site: int, rows: int, terms: int) -> Path:
    """Correlated predictors of unequal scales, whose means differ among sites. Six decimals."""

    def write(path: Path) -> None:
        random = np.random.default_rng([site, rows, terms])
        standard = random.normal(size=(rows, terms)) + 0.5 * random.normal(size=(rows, 1))
        standard += 0.1 * (site % 4)
        eta = 0.3 + standard @ (np.cos(np.arange(terms)) * 2 / np.sqrt(terms))
        columns = {f"x{j}": standard[:, j] * (1 + j % 5) for j in range(terms)}
        if loss == "logistic":
            y = (random.logistic(size=rows) < eta).astype(np.int8)
        elif loss == "negative-binomial":
            y = random.negative_binomial(2, 2 / (2 + np.exp(0.5 + eta / 2)))
        elif loss == "cox":
            life, followed = random.exponential(size=(2, rows)) * [np.exp(-eta / 2), [1] * rows]
            y = (life < followed).astype(np.int8)
            columns["time"] = 1 + 1000 * np.minimum(life, followed)
        else:
            y = eta + random.standard_t(3, size=rows)
        polars.DataFrame({"y": y, **columns}).write_csv(path, float_precision=6)

    return cached(f"{loss}-{rows}x{terms}/site{site}.csv", write)


def regression_tables(loss: str, rows: int, terms: int = 20, sites: int = 4) -> list[Path]:
    """`rows` is for each site, and `terms` leaves out the intercept."""
    return [regression_table(loss, site, rows, terms) for site in range(sites)]


def coded_tables(rows: int, levels: Sequence[int]) -> list[Path]:
    """Four sites' counts, with five numbers, and factors a, b and c whose levels are uneven."""

    def write(site: int, path: Path) -> None:
        random = np.random.default_rng([site, rows, *levels])
        numbers = random.normal(size=(rows, 5)) + 0.1 * site
        eta = -0.5 + numbers @ (0.2 * np.cos(np.arange(5)))
        columns = {f"x{j}": numbers[:, j] * (1 + j) for j in range(5)}
        for name, count in zip("abc", levels, strict=True):
            shares = 1 / np.sqrt(1 + np.arange(count))
            codes = random.choice(count, rows, p=shares / shares.sum())
            eta += 0.3 * np.sin(codes)
            columns[name] = np.array([f"{name}{k:03}" for k in range(count)])[codes]
        table = polars.DataFrame({"y": random.poisson(np.exp(eta)), **columns})
        table.write_csv(path, float_precision=6)

    folder = f"coded-{rows}x{'-'.join(map(str, levels))}"
    return [cached(f"{folder}/site{i}.csv", functools.partial(write, i)) for i in range(4)]


def levels_of(tables: list[Path], factors: Iterable[str]) -> dict[str, list[str]]:
    pooled = polars.scan_csv(tables)
    return {name: sorted(pooled.select(name).unique().collect()[name]) for name in factors}


def repeated(table: Path, times: int) -> Path:
    def write(path: Path) -> None:
        with table.open("rb") as source, path.open("wb") as sink:
            sink.write(source.readline())
            sink.writelines([source.read()] * times)

    return cached(f"{table.parent.name}-times{times}/{table.name}", write)


def logistic_newton_step(tables: Sequence[Path], estimates: Sequence[float]) -> list[float]:
    """One Newton step on the pooled rows, which leaves the optimum where it is."""
    rows = polars.concat([polars.read_csv(table) for table in tables]).to_numpy()
    y, x = rows[:, 0], np.column_stack([np.ones(len(rows)), rows[:, 1:]])
    mean = 1 / (1 + np.exp(-x @ estimates))
    step = np.linalg.solve(x.T * (mean * (1 - mean)) @ x, x.T @ (y - mean))
    return [float(each) for each in estimates + step]


def toml(**keys: object) -> str:
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


def doctor_visits() -> tuple[str, list[Path]]:
    """The example's name and model, and its tables."""
    study = (DOCTOR_VISITS / "study.toml").read_text().partition("[coordinator]")[0]
    return study, sorted(DOCTOR_VISITS.glob("*.csv"))


@dataclasses.dataclass
class BoxedProblem:
    """Agents with a box each, and a quadratic or one row's absolute loss. Peers read `arrays`."""

    folder: Path
    model: str
    sites: list[Path]
    arrays: Path

    def study(self, topology: str, iterations: int, method: str = "subgradient-averaging") -> Path:
        path = self.folder / f"{method}-{topology}-{iterations}.toml"
        settings = toml(name=method, iterations=iterations, step=STEP, precondition=False)
        path.write_text(
            f"[model]\n{self.model}[method]\n{settings}[network]\n{toml(topology=topology)}"
        )
        return path


def boxed_problem(bench: Bench, agents: int, one_row: bool = False) -> BoxedProblem:
    """The boxes differ, all hold zero, and some of their sides bind at the optimum."""
    folder = bench.folder / f"{agents}-{'rows' if one_row else 'quadratics'}"
    folder.mkdir()
    random, n = np.random.default_rng(agents), len(VARIABLES)
    lower, upper = -random.uniform(1, 2, (agents, n)), random.uniform(1, 2, (agents, n))
    centre = np.linspace(-2, 2, n)
    roots = random.normal(size=(agents, n, n))
    quadratic = np.eye(n) + roots @ roots.transpose(0, 2, 1) / (2 * n)
    linear = -2 * quadratic @ centre + random.normal(size=(agents, n))
    rows = random.normal(size=(agents, n))
    y = rows @ centre + random.normal(size=agents)

    sites = [folder / f"site{i}.toml" for i in range(agents)]
    for i, site in enumerate(sites):
        box = [f"{lower[i, j]} <= {name} <= {upper[i, j]}" for j, name in enumerate(VARIABLES)]
        if one_row:
            table = site.with_suffix(".csv")
            cells = ",".join(str(cell) for cell in [y[i], *rows[i]])
            table.write_text(f"y,{','.join(VARIABLES)}\n{cells}\n")
            site.write_text(toml(constraints=box, data=table.name))
        else:
            objective = toml(quadratic=quadratic[i].tolist(), linear=linear[i].tolist())
            site.write_text(f"{toml(constraints=box)}[objective]\n{objective}")

    arrays = folder / "problem.npz"
    if one_row:
        np.savez(arrays, step=STEP, lower=lower, upper=upper, rows=rows, y=y)
        model = toml(formula="y ~ . - 1", loss="absolute")
    else:
        np.savez(arrays, step=STEP, lower=lower, upper=upper, quadratic=quadratic, linear=linear)
        model = toml(variables=VARIABLES)
    return BoxedProblem(folder, model, sites, arrays)
