"""Whole regressions, from CSV files to the estimates, against pooling and against Flower."""

import contextlib
import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import inputs
from harness import (
    HERE,
    Bench,
    Job,
    Process,
    Sample,
    Table,
    figure,
    python_peer,
    reserved_port,
    run_peer,
    verdict,
)

SITE_ROWS = 250_000


def fit_processes(bench: Bench, loss: str, tables: list[Path]) -> Sample:
    return bench.fit("--processes", "--formula", "y ~ .", "--loss", loss, *tables)


def compare(
    bench: Bench, ours: Job, peers: Mapping[str, Job], targets: Mapping[str, int], within: float
) -> Table:
    """A target is judged against the peer's whole time, and again with its start-up left out."""
    runs = bench.in_turn({"cofit": ours}, peers)
    mine = runs["cofit"]
    table = Table(["program", "time", "÷ cofit", "less start-up", "÷ cofit", "target"])
    table.add("cofit", figure(mine.seconds, " s"))
    for name in peers:
        if name not in runs:
            table.add(name)
            continue
        peer = runs[name]
        bench.agree(name, mine.estimates, peer.estimates, within)
        whole, inner = peer.seconds / mine.seconds, peer.inner / mine.seconds
        target = ""
        if name in targets:
            target = verdict(f"{targets[name]}×", whole >= targets[name])
            target += " with start-up only" if inner < targets[name] <= whole else ""
        times = figure(peer.seconds, " s"), figure(peer.inner, " s")
        table.add(name, times[0], figure(whole, "×"), times[1], figure(inner, "×"), target)
    return table


def logistic(bench: Bench) -> Table:
    tables = inputs.regression_tables("logistic", bench.size(SITE_ROWS))
    pairs = {
        "pandas + scikit-learn": ("pandas", "scikit-learn"),
        "pandas with pyarrow + scikit-learn": ("pyarrow", "scikit-learn"),
        "polars + scikit-learn": ("polars", "scikit-learn"),
        "polars + glum": ("polars", "glum"),
    }
    peers = {
        name: partial(run_peer, python_peer("pooled", *pair, *tables))
        for name, pair in pairs.items()
    }
    targets = {name: 3 for name in pairs if name.startswith("pandas")}
    return compare(bench, partial(fit_processes, bench, "logistic", tables), peers, targets, 1e-5)


def median(bench: Bench) -> Table:
    tables = inputs.regression_tables("absolute", bench.size(SITE_ROWS))
    peers = {
        f"{reader} + rq": partial(run_peer, ["Rscript", HERE / "peer_rq.R", reader, *tables])
        for reader in ("read.csv", "fread")
    }
    ours = partial(fit_processes, bench, "absolute", tables)
    return compare(bench, ours, peers, {"read.csv + rq": 3}, 1e-5)


def run_flower(tables: list[Path]) -> Sample:
    """Its time ends when the server has the result, since it lingers after that."""
    quiet = {"FLWR_TELEMETRY_ENABLED": "0", "FLWR_DISABLE_UPDATE_CHECK": "1"}
    environment = quiet | {"FLWR_LOG_LEVEL": "ERROR", "OPENBLAS_NUM_THREADS": "1"}
    with reserved_port() as port, contextlib.ExitStack() as stack:
        roles = [("server", str(len(tables))), *(("client", str(table)) for table in tables)]
        server, *clients = (
            stack.enter_context(Process(python_peer("flower", str(port), *role), environment))
            for role in roles
        )
        for client in clients:
            client.finish()
        result = json.loads(server.finish().splitlines()[-1])
        return Sample(result["finished"] - server.started, result["estimates"], result["seconds"])


def flower(bench: Bench) -> Table:
    _, tables = inputs.doctor_visits()
    ours = partial(bench.fit, "--processes", inputs.DOCTOR_VISITS / "study.toml", *tables)
    return compare(bench, ours, {"Flower": partial(run_flower, tables)}, {"Flower": 10}, 1e-8)
