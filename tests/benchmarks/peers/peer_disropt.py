"""One agent of DISROPT's subgradient method. Arguments: PROBLEM.npz general|box ITERATIONS"""

# mypy: disable-error-code="import-not-found"

import json
import sys
import time

import numpy as np
from disropt.agents import Agent
from disropt.algorithms import SubgradientMethod
from disropt.constraints import Box
from disropt.functions import QuadraticForm, Variable
from disropt.problems import Problem
from mpi4py import MPI


def main(path: str, projection: str, iterations: str) -> None:
    world = MPI.COMM_WORLD
    rank, agents = world.Get_rank(), world.Get_size()
    arrays = np.load(path)
    lower, upper, linear = (arrays[name][rank][:, None] for name in ("lower", "upper", "linear"))
    step = float(arrays["step"])

    box = Box(lower, upper)
    cost = QuadraticForm(Variable(len(lower)), arrays["quadratic"][rank], linear)
    problem = Problem(cost, box.to_constraints())
    if projection == "box":
        # Left to itself, DISROPT solves a quadratic programme for each projection.
        problem.project_on_constraint_set = box.projection
    others = [i for i in range(agents) if i != rank]
    agent = Agent(in_neighbors=others, out_neighbors=others, in_weights=[1 / agents] * agents)
    agent.set_problem(problem)
    method = SubgradientMethod(agent, np.zeros(lower.shape))

    world.Barrier()
    start = time.monotonic()
    method.run(int(iterations), stepsize=lambda k: step / (k + 1) ** 0.5)
    seconds = time.monotonic() - start
    iterates = world.gather(method.get_result().ravel())
    if rank == 0:
        print(json.dumps({"seconds": seconds, "estimates": np.mean(iterates, axis=0).tolist()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
