"""What a new user waits for before the first run."""

import resource
import subprocess

from harness import ROOT, Bench, Failure, Table, figure, verdict

MOST_MINUTES = 8


def children_minutes() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return (usage.ru_utime + usage.ru_stime) / 60


def first_build(bench: Bench) -> Table:
    """One build into an empty folder, with no compiler cache."""
    before = children_minutes()
    for command in (
        ["cmake", "-S", str(ROOT), "-B", str(bench.folder), "-G", "Ninja"],
        ["cmake", "--build", str(bench.folder), "--parallel", "2", "--target", "cofit"],
    ):
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise Failure(f"cmake ended with status {done.returncode}: {done.stdout[-500:]}")
    minutes = children_minutes() - before
    table = Table(["build", "CPU time", "target"])
    target = verdict(f"{MOST_MINUTES} min", minutes <= MOST_MINUTES)
    table.add("`cofit`", figure(minutes, " min"), target)
    return table
