"""What a new user waits for before the first run."""

import os
import resource
import subprocess

from harness import ROOT, Bench, Failure, Table, figure, verdict

MOST_MINUTES = 8


def children_minutes() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return (usage.ru_utime + usage.ru_stime) / 60


def first_build(bench: Bench) -> Table:
    """One run of `scripts/build`, into an empty folder and with an empty compiler cache."""
    folders = {"COFIT_BUILD": bench.folder / "build", "CCACHE_DIR": bench.folder / "cache"}
    environment = os.environ | {name: str(path) for name, path in folders.items()}
    environment.pop("COFIT_CMAKE_ARGS", None)
    before = children_minutes()
    done = subprocess.run(
        [ROOT / "scripts/build"], env=environment, capture_output=True, text=True, check=False
    )
    if done.returncode != 0:
        raise Failure(f"the build ended with status {done.returncode}: {done.stdout[-500:]}")
    minutes = children_minutes() - before
    table = Table(["build", "CPU time", "target"])
    target = verdict(f"{MOST_MINUTES} min", minutes <= MOST_MINUTES)
    table.add("`cofit`", figure(minutes, " min"), target)
    return table
