"""Runs the benchmarks that are named, or all. Prints Markdown, and saves every sample as JSON."""

import argparse
import dataclasses
import importlib.metadata
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import build_time
import categories
import costs
import federation
import iterations
import models
import regressions
from harness import CACHE, Bench, Failure, Table

BENCHMARKS: dict[str, Callable[[Bench], Table]] = {
    "logistic": regressions.logistic,
    "median": regressions.median,
    "cox": partial(models.against_r, "cox", "coxph"),
    "cox-growth": models.cox_growth,
    "counts": partial(models.against_r, "negative-binomial", "glm.nb"),
    "categories": categories.against_glum,
    "codes": categories.costs,
    "flower": regressions.flower,
    "disropt": iterations.disropt,
    "ring": iterations.ring,
    "kernels": costs.kernels,
    "memory": costs.memory,
    "growth": costs.growth,
    "delay": costs.delay,
    "study": models.twelve_models,
    "federation": federation.further_study,
    "thousand": federation.many_studies,
    "build": build_time.first_build,
}
PYTHON_PEERS = "numpy scipy pandas pyarrow scikit-learn polars glum flwr disropt mpi4py"
DEBIAN_PEERS = (
    "r-base-core r-cran-quantreg r-cran-survival r-cran-mass r-cran-data.table openmpi-bin "
    "libopenblas-dev"
)


def describe_machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    cpu = {key.strip(): value.strip() for key, _, value in (x.partition(":") for x in lines)}
    flags = cpu.get("flags", "").split()
    vectors = "AVX-512" if "avx512f" in flags else "AVX2" if "avx2" in flags else "no AVX2"
    return (
        f"{cpu.get('model name', os.uname().machine)} (family {cpu.get('cpu family', '?')}, "
        f"model {cpu.get('model', '?')}, {vectors}), {len(os.sched_getaffinity(0))} cores"
    )


def peer_versions() -> dict[str, str]:
    installed = {each.name.lower(): each.version for each in importlib.metadata.distributions()}
    versions = {"Python": sys.version.split()[0]}
    versions |= {name: installed.get(name, "absent") for name in PYTHON_PEERS.split()}
    for name in DEBIAN_PEERS.split():
        query = f"dpkg-query -W -f '${{source:Upstream-Version}}' {name} 2>/dev/null"
        versions[name] = subprocess.getoutput(query) or "absent"
    return versions


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--quick", action="store_true", help="small sizes, to try the script")
    parser.add_argument("--repeats", type=int, metavar="N", help="timed runs: 3, or 1 if quick")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in BENCHMARKS:
            parser.error(f"there is no benchmark {name}. Choose from {', '.join(BENCHMARKS)}.")
    if arguments.repeats is None:
        arguments.repeats = 1 if arguments.quick else 3
    if arguments.repeats < 1:
        parser.error("--repeats must be 1 or more.")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that children are ended too.
    machine, versions = describe_machine(), peer_versions()
    print(f"{machine}. Medians of {arguments.repeats}.")
    print(", ".join(f"{name} {version}" for name, version in versions.items()) + ".")
    if arguments.quick:
        print("These are small sizes, at which the targets do not apply.")
    results: dict[str, object] = {}
    record = {"machine": machine, "versions": versions, **vars(arguments), "results": results}
    saved = CACHE / time.strftime("results-%Y%m%d-%H%M%S.json")
    failed = []
    for name in arguments.names or BENCHMARKS:
        print(f"\n### {name}\n", flush=True)
        start = time.monotonic()
        with tempfile.TemporaryDirectory(prefix="cofit-bench-") as folder:
            bench = Bench(
                Path(os.environ["COFIT"]), Path(folder), arguments.quick, arguments.repeats
            )
            try:
                table = BENCHMARKS[name](bench)
            except Failure as failure:
                print(f"Failed: {failure}", flush=True)
                failed.append(name)
                results[name] = {"failure": str(failure)}
            else:
                print(table.markdown(), *bench.notes, sep="\n\n", flush=True)
                results[name] = dataclasses.asdict(table) | {"raw": bench.raw, "notes": bench.notes}
        saved.write_text(json.dumps(record, indent=1))
        print(f"{name} took {time.monotonic() - start:.0f} s", file=sys.stderr)
    print(f"The samples are in {saved}", file=sys.stderr)
    if failed:
        print(f"scripts/bench: failed: {' '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
