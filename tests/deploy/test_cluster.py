"""The manifests on the Kubernetes cluster that KUBECONFIG names, each in a new namespace.

The cluster must be able to get the image: one that COFIT_IMAGE names, or else the Docker engine's.
"""

import json
import os
import re
import subprocess
import uuid

import pytest
from federation import Federation, route_through_relay, waits_for_steward
from tools import (
    COFIT,
    LONG_METHOD,
    REGIONS,
    SITES,
    TIMEOUT,
    TOOLS,
    collected_coefficients,
    fitted_coefficients,
    free_ports,
    read_page,
    readme_command,
    run,
    signal_cofit,
    succeeds,
    wait_until,
)

OWNER = "app.kubernetes.io/instance"

pytestmark = pytest.mark.skipif(
    not os.environ.get("KUBECONFIG"), reason="NO KUBECONFIG IS SET: this has not run on a cluster"
)


class Cluster:
    """Runs the commands of a deployment's README."""

    def __init__(self, example, image):
        self.example, self.image, self.folder = example, image, example / "kubernetes"
        self.name = f"test-{uuid.uuid4().hex[:8]}"
        self.namespace = f"cofit-{self.name}"
        self.kubectl = [TOOLS / "kubectl", "--namespace", self.namespace]
        self.environment = os.environ | {"PATH": f"{TOOLS}:{os.environ['PATH']}"}
        self.tunnels = []

    def deploy(self, file, *flags):
        """The file gets a name of its own, and so the deployment a namespace of its own."""
        path = self.example / file
        path.write_text(re.sub('name = ".*"', f'name = "{self.name}"', path.read_text(), count=1))
        words = [file, *SITES, "--image", self.image, *flags]
        run(COFIT, "deploy", "kubernetes", *words, cwd=self.example)

    def shell(self, command):
        return run("sh", "-c", command, cwd=self.folder, env=self.environment, input=b"")

    def do(self, pattern):
        return self.shell(readme_command(self.folder, pattern))

    def start(self):
        for step in ["apply -f", "apply -k", "upload"]:
            self.do(step)

    def get(self, kinds, *words):
        return json.loads(run(*self.kubectl, "get", kinds, *words, "-o", "json"))["items"]

    def ready_pod(self, party):
        def ready():
            labels = f"cofit/party={party},app.kubernetes.io/component=service"
            return [
                pod["metadata"]["name"]
                for pod in self.get("pods", "-l", labels)
                if "deletionTimestamp" not in pod["metadata"]
                and any(c["ready"] for c in pod["status"].get("containerStatuses", []))
            ]

        wait_until(ready, f"{party} is ready")
        return ready()[0]

    def forward(self, pattern):
        command = readme_command(self.folder, f"port-forward {pattern}").split()
        self.tunnels.append(subprocess.Popen(command, env=self.environment, stdout=subprocess.PIPE))
        assert b"Forwarding" in self.tunnels[-1].stdout.readline()

    def delete_in_mid_run(self, file, parties):
        """The run cannot end meanwhile, since the agent of `other` is held still."""
        hold = [*self.kubectl, "exec", self.ready_pod("other"), "-c", "cofit", "--", "sh", "-c"]
        ask = [*self.kubectl, "exec", self.ready_pod("coordinator"), "--", "cofit", "status"]
        ask += [f"/study/{file}", "--key=/private/party.key", "--json"]
        wait_until(lambda: json.loads(run(*ask))["iteration"] > 0, "the run is under way")
        run(*hold, signal_cofit("STOP"))
        assert json.loads(run(*ask))["phase"] == "running"
        run(*self.kubectl, "delete", "pod", *map(self.ready_pod, parties))
        # Its liveness probe may have had it restarted by now.
        succeeds(*hold, signal_cofit("CONT"))

    def await_jobs(self):
        condition = ["--for=condition=Complete", f"--timeout={TIMEOUT - 10}s"]
        run(*self.kubectl, "wait", "jobs", "--all", *condition)

    def end_tunnels(self):
        while self.tunnels:
            with self.tunnels.pop() as tunnel:
                tunnel.kill()

    def close(self):
        self.end_tunnels()
        print(run(*self.kubectl, "get", "pods,events"))  # Shown if the test has failed.
        run(*self.kubectl, "delete", "namespace", self.namespace, "--ignore-not-found")


@pytest.fixture
def cluster(example, request):
    made = Cluster(example, os.environ.get("COFIT_IMAGE") or request.getfixturevalue("image"))
    yield made
    made.close()


def lengthen(example):
    with open(example / "study.toml", "a") as study:
        study.write(LONG_METHOD)


def test_a_study_outlives_deleted_pods_and_its_removal_spares_the_namespace(cluster, example):
    lengthen(example)
    cluster.deploy("study.toml")
    cluster.start()
    cluster.delete_in_mid_run("study.toml", ["midwest", "coordinator"])
    cluster.await_jobs()
    cluster.start()  # It has nothing left to do.
    cluster.shell("./collect midwest")
    assert collected_coefficients(cluster.folder, "midwest") == fitted_coefficients(example)

    run(*cluster.kubectl, "create", "job", "neighbour", "--image", cluster.image, "--", "true")
    cluster.do("delete jobs")
    cluster.do("delete -k")
    assert [item["metadata"]["name"] for item in cluster.get("jobs,pvc")] == ["neighbour"]


def test_parties_deployed_alone_meet_at_a_relay_and_share_a_namespace(cluster, example):
    expected = fitted_coefficients(example)
    route_through_relay(example, "cofit-relay:443")
    run(*cluster.kubectl, "create", "namespace", cluster.namespace)
    flags = ["--image", cluster.image, "--namespace", cluster.namespace, "--table-in-secret"]
    for party in ["relay", "coordinator", *REGIONS]:
        choice = [f"{party}.toml", f"--member={party}"] if party in REGIONS else [f"--{party}"]
        cluster.folder = example / party
        words = ["study.toml", *choice, *flags, "--out", cluster.folder]
        run(COFIT, "deploy", "kubernetes", *words, cwd=example)
        cluster.do("apply -k")
    cluster.await_jobs()
    assert [service["metadata"]["name"] for service in cluster.get("services")] == ["cofit-relay"]
    cluster.do("collect")
    assert collected_coefficients(cluster.folder, "west") == expected

    def owners():
        objects = cluster.get("jobs,statefulsets,secrets,configmaps,pvc")
        return [item["metadata"].get("labels", {}).get(OWNER, "") for item in objects]

    kept = [owner for owner in owners() if owner != "cofit-doctor-visits-west"]
    cluster.do("delete -k")
    assert owners() == kept
    assert (
        len(cluster.get("configmaps", "-l", OWNER)) == len(["relay", "coordinator", *REGIONS]) - 1
    )


def test_a_federation_outlives_deleted_pods_and_takes_a_new_table(cluster, example):
    port = free_ports(1 + len(REGIONS))
    federation = Federation(example, relay=f"127.0.0.1:{port}")
    short = (example / "study.toml").read_text()
    lengthen(example)
    cluster.deploy("federation.toml", f"--console={port + 1}")
    cluster.start()

    def inbox(flags=""):
        cluster.ready_pod("west")
        return cluster.shell(readme_command(cluster.folder, "-west-0 .* inbox") + flags)

    def connect():
        cluster.end_tunnels()
        cluster.ready_pod("relay")
        cluster.forward("cofit-relay")

    def approve(study):
        wait_until(lambda: waits_for_steward(inbox(" --json"), study), "west asks")
        cluster.shell(readme_command(cluster.folder, "-west-0 .* approve").replace("ID", study))

    connect()
    first = federation.submit()
    approve(first)
    cluster.delete_in_mid_run("federation.toml", ["midwest", "coordinator", "relay"])
    connect()
    assert federation.coefficients(first) == fitted_coefficients(example)

    (example / "study.toml").write_text(short)
    rows = (example / "west.csv").read_text().splitlines(keepends=True)
    (example / "west.csv").write_text("".join(rows[:-100]))
    cluster.deploy("federation.toml", f"--console={port + 1}", "--force")
    cluster.start()
    second = federation.submit()
    approve(second)
    assert federation.coefficients(second) == fitted_coefficients(example)
    assert {case["id"] for case in json.loads(inbox(" --json"))} == {first, second}
    cluster.forward("cofit-west")
    assert "doctor-visits" in read_page(re.search(r"http://\S+", inbox())[0])

    cluster.do("delete -k")
    assert len(cluster.get("pvc")) == len(["coordinator", *REGIONS])
    cluster.do("delete pvc")
    cluster.do("delete secrets")
    assert not cluster.get("pvc,secrets,configmaps", "-l", OWNER)
