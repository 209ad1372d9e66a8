"""What cofit costs by itself: its kernels, its memory, its growth, and its use of the network."""

import json
from functools import partial

import inputs
from harness import Bench, Failure, Process, Table, figure, verdict
from iterations import numpy_recursion
from regressions import SITE_ROWS, fit_processes
from services import Services

# By the start of a benchmark's name: what `other` is, and the least ratio aimed for.
KERNELS: dict[str, tuple[str, float | None]] = {
    "Subgradient": ("one read of the rows", 0.7),
    "WeightedGram": ("OpenBLAS `dsyrk`", 0.7),
    "TenThousandAgents": ("300 agents", 1 / 1.5),
    "SecuredRounds/4": ("no TLS and no masks", 0.7),
    "SecuredRounds": ("no TLS and no masks", None),
    "SecuredBareStream": ("the same without TLS", None),
    "RoundsAgainstBare": ("a bare gRPC stream", 0.7),
}


def kernels(bench: Bench) -> Table:
    """Every C++ benchmark that reports a ratio. Each takes its own turns and medians."""
    program = bench.cofit.parents[1] / "tests/bin/benchmarks"
    chosen = "WeightedGram/20" if bench.quick else "."
    with Process([program, "--benchmark_list_tests", f"--benchmark_filter={chosen}"]) as process:
        names = process.finish().split()
    results = []
    # Together they could outlast the time limit of one process.
    for each in names:
        with Process(
            [program, "--benchmark_format=json", f"--benchmark_filter=^{each}$"]
        ) as process:
            results += json.loads(process.finish())["benchmarks"]
    bench.raw += results
    table = Table(["benchmark", "against", "rate", "other", "ratio", "target"])
    for result in results:
        name = result["name"].partition("/iterations")[0]
        if result.get("error_occurred"):
            raise Failure(f"{name}: {result['error_message']}")
        if "ratio" not in result:
            continue
        against, least = next((v for k, v in KERNELS.items() if name.startswith(k)), ("", None))
        table.add(
            f"`{name}`" + (f" ({result['label']})" if "label" in result else ""),
            against,
            figure(result["ours"], "/s"),
            figure(result["other"], "/s"),
            f"{result['ratio']:.0%}",
            verdict(f"{least:.0%}", result["ratio"] >= least) if least else "",
        )
    return table


def memory(bench: Bench) -> Table:
    table = Table(["agent", "design matrix", "peak", "target"])
    idle = Services(bench, *inputs.doctor_visits()).idle_megabytes()
    table.add("idle, holding a doctor-visits table", "", figure(idle, " MB"))
    for loss, factor in (("logistic", 1.5), ("absolute", 2)):
        small = inputs.regression_tables(loss, bench.size(SITE_ROWS))
        expected = fit_processes(bench, loss, small)
        study = "[model]\n" + inputs.toml(formula="y ~ .", loss=loss)
        for times in (1, 10):
            tables = small if times == 1 else [inputs.repeated(each, times) for each in small]
            run = Services(bench, study, tables).run()
            bench.raw.append(vars(run))
            bench.agree(f"{loss}, {times}×", run.estimates, expected.estimates, 1e-5)
            rows = bench.size(SITE_ROWS) * times
            design = rows * len(run.estimates) * 8 / 1e6
            limit = factor * design + 40
            table.add(
                f"{loss}, {rows:,} rows",
                figure(design, " MB"),
                figure(run.megabytes, " MB"),
                verdict(f"{factor}× + 40 MB = {limit:.0f} MB", run.megabytes <= limit),
            )
    return table


def growth(bench: Bench) -> Table:
    bench.untimed_turns = 0  # These runs are long, and the median passes over a cold one.
    table = Table(["from → to", "job", "time", "ratio", "largest process", "ratio", "rounds"])

    def add(name: str, job: str) -> None:
        a, b = runs["base"], runs["grown"]
        table.add(
            name,
            job,
            f"{figure(a.seconds)} → {figure(b.seconds)} s",
            figure(b.seconds / a.seconds, "×"),
            f"{figure(a.megabytes)} → {figure(b.megabytes)} MB",
            figure(b.megabytes / a.megabytes, "×"),
            f"{a.rounds:,} → {b.rounds:,}",
        )

    fit = partial(fit_processes, bench, "logistic")
    rows = bench.size(SITE_ROWS)
    base = inputs.regression_tables("logistic", rows)
    grown = [inputs.repeated(each, 10) for each in base]
    runs = bench.in_turn({"base": partial(fit, base), "grown": partial(fit, grown)})
    bench.agree("repeated rows", runs["base"].estimates, runs["grown"].estimates, 1e-7)
    add(f"{4 * rows:,} → {40 * rows:,} rows", "10×")

    rows, terms, sites = bench.size(10_000), bench.size(1000), 8 if bench.quick else 64
    tables = partial(inputs.regression_tables, "logistic", rows)
    for name, job, base, grown in (
        (
            f"{terms // 10:,} → {terms:,} terms, {4 * rows:,} rows",
            "10× the cells, 100× the Gram matrix",
            tables(terms=terms // 10),
            tables(terms=terms),
        ),
        (f"4 → {sites} agents of {rows:,} rows", f"{sites // 4}×", tables(), tables(sites=sites)),
    ):
        runs = bench.in_turn({"base": partial(fit, base), "grown": partial(fit, grown)})
        estimates = runs["grown"].estimates
        bench.agree(name, estimates, inputs.logistic_newton_step(grown, estimates), 1e-7)
        add(name, job)

    iterations = bench.size(1000)
    problems = {"base": inputs.boxed_problem(bench, 4), "grown": inputs.boxed_problem(bench, sites)}
    runs = bench.in_turn(
        {
            name: partial(bench.fit, "--processes", each.study("ring", iterations), *each.sites)
            for name, each in problems.items()
        }
    )
    expected = numpy_recursion(problems["grown"], "ring", iterations)
    bench.agree("NumPy", runs["grown"].estimates, expected.estimates, 1e-9)
    add(f"4 → {sites} agents on a ring, Algorithm 1", f"{sites // 4}×")
    return table


def delay(bench: Bench) -> Table:
    """One run each, since the delay sets the time."""
    table = Table(["method", "rounds", "messages", "on the wire", "no delay", "50 ms", "error"])
    model, tables = inputs.doctor_visits()
    iterations = bench.size(100)
    averaging = "[method]\n" + inputs.toml(name="subgradient-averaging", iterations=iterations)
    exact = bench.fit(inputs.DOCTOR_VISITS / "study.toml", *tables).estimates
    for name, settings in (
        ("`newton`", ""),
        (f"Algorithm 1, {iterations} iterations, complete", averaging),
        (
            f"Algorithm 1, {iterations} iterations, ring",
            f"{averaging}[network]\n{inputs.toml(topology='ring')}",
        ),
    ):
        services = Services(bench, model + settings, tables)
        near, far = services.run(delay=0), services.run(delay=0.05)
        bench.raw += [vars(near), vars(far)]
        in_one_process = bench.fit(services.study, *tables)
        for run in (near, far):
            bench.agree(name, run.estimates, in_one_process.estimates, 0)
        error = max(abs(a - b) for a, b in zip(far.estimates, exact, strict=True))
        table.add(
            name,
            str(far.rounds),
            figure(far.payload_bytes / 1000, " kB"),
            figure(far.wire_bytes / 1000, " kB"),
            figure(near.seconds, " s"),
            figure(far.seconds, " s"),
            f"{error:.1g}",
        )
    return table
