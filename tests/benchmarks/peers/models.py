"""Cox's model and the negative binomial, from CSV files to the estimates, against R."""

from functools import partial

import inputs
from harness import HERE, Bench, Sample, Table, figure, run_peer
from regressions import SITE_ROWS, compare

FORMULAS = {"cox": "Surv(time, y) ~ . + strata(site)", "negative-binomial": "y ~ ."}


def fit(bench: Bench, loss: str, rows: int) -> Sample:
    tables = inputs.regression_tables(loss, rows)
    return bench.fit("--processes", "--formula", FORMULAS[loss], "--loss", loss, *tables)


def against_r(loss: str, function: str, bench: Bench) -> Table:
    rows = bench.size(SITE_ROWS)
    command = ["Rscript", HERE / "peer_models.R", function, *inputs.regression_tables(loss, rows)]
    name = f"fread + {function}"
    peers = {name: partial(run_peer, command)}
    return compare(bench, partial(fit, bench, loss, rows), peers, {name: 5}, 1e-5)


def cox_growth(bench: Bench) -> Table:
    sizes = [bench.size(SITE_ROWS) * times // 4 for times in (1, 4, 16)]
    for rows in sizes:
        inputs.regression_tables("cox", rows)
    runs = bench.in_turn({f"{rows:,}": partial(fit, bench, "cox", rows) for rows in sizes})
    table = Table(["rows a site", "time", "an agent's memory", "rounds"])
    for name, run in runs.items():
        table.add(name, figure(run.seconds, " s"), figure(run.megabytes, " MB"), str(run.rounds))
    return table
