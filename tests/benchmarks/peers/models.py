"""Cox's model and the negative binomial against R, and twelve models in one study."""

from functools import partial
from pathlib import Path

import inputs
from harness import HERE, Bench, Sample, Table, figure, run_peer
from regressions import SITE_ROWS, compare
from services import Services

FORMULAS = {"cox": "Surv(time, y) ~ . + strata(site)", "negative-binomial": "y ~ ."}


def fit(bench: Bench, loss: str, rows: int) -> Sample:
    tables = inputs.regression_tables(loss, rows)
    return bench.fit("--processes", "--formula", FORMULAS[loss], "--loss", loss, *tables)


def against_r(loss: str, function: str, bench: Bench) -> Table:
    rows = bench.size(SITE_ROWS)
    tables = inputs.regression_tables(loss, rows)
    command: list[str | Path] = ["Rscript", HERE / "peer_models.R", function, *tables]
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


def twelve_models(bench: Bench) -> Table:
    """One run each, since the delay sets the time."""
    model, tables = inputs.doctor_visits()
    data = "[data]\n" + "".join(f"{x}\n" for x in model.splitlines() if x.startswith("levels."))
    outcomes = {"poisson": "visits", "logistic": "I(visits > 4)", "gamma": "I(visits + 1)"}
    terms = ["health", "health + age", "health + chronic + age", "(health + chronic) * insurance"]
    each = [
        inputs.toml(formula=f"{outcome} ~ {right}", loss=loss)
        for loss, outcome in outcomes.items()
        for right in terms
    ]
    alone = {keys: Services(bench, f"{data}[model]\n{keys}", tables).run().rounds for keys in each}
    together = "".join(f"[[analysis]]\nname = 'm{k}'\n{keys}" for k, keys in enumerate(each))
    table = Table(["study", "rounds", "no delay", "50 ms"])
    for name, settings in (
        ("the slowest model alone", f"[model]\n{max(each, key=alone.__getitem__)}"),
        ("all twelve", together),
    ):
        services = Services(bench, data + settings, tables)
        near, far = services.run(delay=0), services.run(delay=0.05)
        bench.raw += [vars(near), vars(far)]
        table.add(name, str(far.rounds), figure(near.seconds, " s"), figure(far.seconds, " s"))
    return table
