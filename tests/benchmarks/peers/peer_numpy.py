"""Algorithm 1 for all agents at once. Arguments: PROBLEM.npz ring|complete ITERATIONS"""

# mypy: disable-error-code="import-not-found,import-untyped"

import json
import sys
import time

import numpy as np
import scipy.sparse


def main(path: str, topology: str, iterations: str) -> None:
    problem = dict(np.load(path))
    lower, upper, step = problem["lower"], problem["upper"], float(problem["step"])
    agents = len(lower)
    joined = np.ones((agents, agents))
    if topology == "ring":
        joined = sum(np.roll(np.eye(agents), shift, axis=1) for shift in (-1, 0, 1)) * joined
    # On a regular graph these are Metropolis's weights.
    weights = scipy.sparse.csr_array(joined / joined.sum(axis=1))
    one_row = "rows" in problem
    if one_row:
        rows, y = problem["rows"], problem["y"]
    else:
        hessians, linear = 2 * problem["quadratic"], problem["linear"]

    x = np.zeros(lower.shape)
    start = time.monotonic()
    for k in range(int(iterations)):
        x = weights @ x
        if one_row:
            subgradients = np.sign(np.einsum("ij,ij->i", rows, x) - y)[:, None] * rows
        else:
            subgradients = (x[:, None, :] @ hessians)[:, 0]  # Faster than einsum or matvec.
            subgradients += linear
        move = weights @ subgradients
        move *= step / (k + 1) ** 0.5
        x -= move
        np.minimum(np.maximum(x, lower, out=x), upper, out=x)
    seconds = time.monotonic() - start
    print(json.dumps({"seconds": seconds, "estimates": x.mean(axis=0).tolist()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
