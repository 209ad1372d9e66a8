"""Poisson regressions on factors of many levels."""

from functools import partial
from pathlib import Path

import inputs
from harness import Bench, Failure, Sample, Table, figure, python_peer, run_peer, verdict
from regressions import SITE_ROWS
from services import Services

LEVELS = (300, 100, 20)
NUMBERS = "x0 + x1 + x2 + x3 + x4"
MOST_MEGABYTES = 150


def study(tables: list[Path], terms: str) -> str:
    """Real agents need the levels in the study."""
    levels = inputs.toml(**inputs.levels_of(tables, "abc"))
    model = inputs.toml(formula=f"y ~ {NUMBERS} + {terms}", loss="poisson")
    return f"[model]\n{model}[model.levels]\n{levels}"


def fit(bench: Bench, tables: list[Path], terms: str = "a + b + c") -> Sample:
    formula = f"y ~ {NUMBERS} + {terms}"
    return bench.fit("--processes", "--formula", formula, "--loss", "poisson", *tables)


def against_glum(bench: Bench) -> Table:
    tables = inputs.coded_tables(bench.size(SITE_ROWS), LEVELS)
    peers = {"polars + glum": partial(run_peer, python_peer("glum", *tables))}
    path = bench.folder / "study.toml"
    path.write_text(study(tables, "a + b + c"))
    ours = {
        "in the study": partial(bench.fit, "--processes", path, *tables),
        "found by reading the tables first": partial(fit, bench, tables),
    }
    runs = bench.in_turn(ours, peers)
    if "polars + glum" not in runs:
        raise Failure(bench.notes[-1])
    peer = runs["polars + glum"]
    table = Table(["levels", "cofit", "polars + glum, less start-up", "ratio", "target"])
    for name in ours:
        bench.agree(name, runs[name].estimates, peer.estimates, 1e-5)
        ratio = peer.inner / runs[name].seconds
        times = figure(runs[name].seconds, " s"), figure(peer.inner, " s")
        table.add(name, *times, figure(ratio, "×"), verdict("2×", ratio >= 2))
    return table


def costs(bench: Bench) -> Table:
    """Models of about one width. Memory is that of real agents, which apply their policies."""
    bench.untimed_turns = 0
    rows = bench.size(SITE_ROWS)
    base = inputs.coded_tables(rows, LEVELS)
    models = {
        "three factors": (base, "a + b + c"),
        "factor × factor": (inputs.coded_tables(rows, (16, 100, 20)), "b + a * c"),
        "factor × numbers": (base, "b + c + b:x0 + b:x1 + b:x2"),
        "ten times the rows": (inputs.coded_tables(10 * rows, LEVELS), "a + b + c"),
    }
    runs = bench.in_turn({name: partial(fit, bench, *model) for name, model in models.items()})
    grown = models["ten times the rows"][0]
    peer = run_peer(python_peer("glum", *grown))
    bench.agree("glum", runs["ten times the rows"].estimates, peer.estimates, 1e-5)
    bench.notes.append(
        f"On ten times the rows, polars + glum take {figure(peer.inner, ' s')} less start-up, "
        f"and {figure(peer.megabytes, ' MB')}, in one run."
    )

    table = Table(["model", "terms", "`fit --processes`", "real agents", "peak", "target"])
    for name, (tables, terms) in models.items():
        real = Services(bench, study(tables, terms), tables).run()
        bench.raw.append(vars(real))
        bench.agree(name, real.estimates, runs[name].estimates, 0)
        met = verdict(f"{MOST_MEGABYTES} MB", real.megabytes <= MOST_MEGABYTES)
        table.add(
            f"{name}: `{terms}`",
            str(len(real.estimates)),
            figure(runs[name].seconds, " s"),
            figure(real.seconds, " s"),
            figure(real.megabytes, " MB"),
            "" if tables is grown else met,
        )
    return table
