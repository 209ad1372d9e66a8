"""The doctor-visits model on Flower, by Newton steps from summed gradients and Hessians.

Arguments: PORT server CLIENTS, or PORT client TABLE
"""

# mypy: disable-error-code="import-not-found", allow-subclassing-any

import csv
import json
import socket
import sys
import time
from typing import Any

import numpy as np
from flwr.client import NumPyClient, start_client
from flwr.common import FitIns, ndarrays_to_parameters, parameters_to_ndarrays
from flwr.server import ServerConfig, start_server
from flwr.server.strategy import FedAvg

TERMS = (
    "hospital health=poor health=excellent chronic age gender=male school income insurance=yes"
).split()


def term_value(row: dict[str, str], term: str) -> float:
    column, _, level = term.partition("=")
    return float(row[column] == level if level else row[column])


class Site(NumPyClient):
    def __init__(self, table: str) -> None:
        with open(table) as file:
            rows = list(csv.DictReader(file))
        self.y = np.array([float(row["visits"]) for row in rows])
        self.x = np.array([[1, *(term_value(row, term) for term in TERMS)] for row in rows])

    def fit(self, parameters: list[Any], config: object) -> tuple[list[Any], int, dict[str, str]]:
        """The normal equations of the next estimates. With none yet, it starts from the counts."""
        eta = self.x @ parameters[0] if parameters else np.log(self.y + 0.5)
        mean = np.exp(eta)
        sums = [self.x.T * mean @ self.x, self.x.T @ (mean * eta + self.y - mean)]
        return sums, len(self.y), {}


class Newton(FedAvg):
    def __init__(self, clients: int) -> None:
        super().__init__(fraction_evaluate=0, initial_parameters=ndarrays_to_parameters([]))
        self.clients = clients
        self.estimates = np.zeros(1 + len(TERMS))
        self.started = self.finished = 0.0

    def configure_fit(self, server_round: int, parameters: Any, client_manager: Any) -> list[Any]:
        if self.finished:
            return []
        clients = client_manager.sample(self.clients, self.clients)
        self.started = self.started or time.monotonic()
        return [(client, FitIns(parameters, {})) for client in clients]

    def aggregate_fit(self, server_round: int, results: list[Any], failures: object) -> Any:
        parts = [parameters_to_ndarrays(result.parameters) for _, result in results]
        hessian, right = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
        previous, self.estimates = self.estimates, np.linalg.solve(hessian, right)
        # The error that is left is about the square of the last step.
        if np.abs(self.estimates - previous).max() < 1e-5:
            self.finished = time.monotonic()
        return ndarrays_to_parameters([self.estimates]), {}


def serve(address: str, clients: int) -> None:
    newton = Newton(clients)
    start_server(server_address=address, config=ServerConfig(num_rounds=20), strategy=newton)
    if not newton.finished:
        sys.exit("Newton's method did not converge")
    times = {"finished": newton.finished, "seconds": newton.finished - newton.started}
    print(json.dumps({**times, "estimates": newton.estimates.tolist()}))


def await_server(port: int) -> None:
    """Flower's own retries back off by seconds."""
    for _ in range(3000):
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.01)
    sys.exit("the server did not start")


def main(port: str, role: str, argument: str) -> None:
    address = f"127.0.0.1:{port}"
    if role == "server":
        return serve(address, int(argument))
    site = Site(argument)
    await_server(int(port))
    start_client(server_address=address, client=site.to_client(), insecure=True, max_retries=3)


if __name__ == "__main__":
    main(*sys.argv[1:])
