"""The rate of Algorithm 1, between processes and in one."""

from functools import partial

import inputs
from harness import Bench, Failure, Job, Sample, Table, figure, python_peer, run_peer, verdict

# Shared memory between ranks, and loopback to start them. Open MPI yields if ranks outnumber cores.
MPIRUN = (
    "mpirun --allow-run-as-root --oversubscribe --mca pml ob1 --mca btl self,vader "
    "--mca oob_tcp_if_include lo -x OPENBLAS_NUM_THREADS=1 -n"
).split()


def two_lengths(
    bench: Bench, problem: inputs.BoxedProblem, topology: str, iterations: int, *flags: str
) -> dict[str, Job]:
    return {
        name: partial(bench.fit, *flags, problem.study(topology, length), *problem.sites)
        for name, length in (("short", iterations // 10), ("long", iterations))
    }


def our_rate(runs: dict[str, Sample], iterations: int) -> float:
    """Iterations a second. The difference of the two lengths holds no start-up."""
    seconds = runs["long"].seconds - runs["short"].seconds
    if seconds <= 0:
        raise Failure("the longer run took no longer. Measure on a quiet machine.")
    return (iterations - iterations // 10) / seconds


def numpy_recursion(problem: inputs.BoxedProblem, topology: str, iterations: int) -> Sample:
    return run_peer(python_peer("numpy", problem.arrays, topology, str(iterations)))


def disropt(bench: Bench) -> Table:
    table = Table(["agents", "DISROPT's projection", "cofit", "DISROPT", "ratio", "target"])
    iterations = bench.size(20_000)
    lengths = {"general": bench.size(200), "box": bench.size(3000)}
    for agents in (2, 4):
        problem = inputs.boxed_problem(bench, agents)
        launch = [*MPIRUN, str(agents), *python_peer("disropt", problem.arrays)]
        peers = {way: partial(run_peer, [*launch, way, str(n)]) for way, n in lengths.items()}
        ours = two_lengths(bench, problem, "complete", iterations, "--processes")
        runs = bench.in_turn(ours, peers)
        expected = numpy_recursion(problem, "complete", iterations)
        bench.agree("NumPy", runs["long"].estimates, expected.estimates, 1e-9)
        rate = our_rate(runs, iterations)
        for way, length in lengths.items():
            cells = [str(agents), way, figure(rate, "/s")]
            if way in runs:
                study = problem.study("complete", length, "projected-subgradient")
                same_method = bench.fit(study, *problem.sites)
                within = 1e-9 if way == "box" else 1e-5
                bench.agree(f"DISROPT, {way}", same_method.estimates, runs[way].estimates, within)
                theirs = length / runs[way].inner
                cells += [figure(theirs, "/s"), figure(rate / theirs, "×")]
                cells.append(verdict("10×", rate >= 10 * theirs))
            table.add(*cells)
    return table


def ring(bench: Bench) -> Table:
    table = Table(["each agent has", "cofit", "NumPy", "ratio", "ratio with start-up", "target"])
    iterations = bench.size(30_000)
    for name, one_row in (("a quadratic and a box", False), ("one row and a box", True)):
        problem = inputs.boxed_problem(bench, 300, one_row)
        peers = {"NumPy": partial(numpy_recursion, problem, "ring", iterations)}
        runs = bench.in_turn(two_lengths(bench, problem, "ring", iterations), peers)
        rate = our_rate(runs, iterations)
        cells = [name, figure(rate, "/s")]
        if peer := runs.get("NumPy"):
            bench.agree(name, runs["long"].estimates, peer.estimates, 1e-9)
            theirs = iterations / peer.inner
            cells += [figure(theirs, "/s"), figure(rate / theirs, "×")]
            cells += [figure(peer.seconds / runs["long"].seconds, "×")]
            cells.append(verdict("faster", rate > theirs))
        table.add(*cells)
    return table
