"""The pods of the manifests run a study to its end, as containers."""

import os

import pytest
from pods import Pods
from tools import (
    COFIT,
    REGIONS,
    SITES,
    collected_coefficients,
    fitted_coefficients,
    inspect,
    of_kind,
    render,
    run,
    wait_until,
)

# Passes `kubectl ... exec ... -- COMMAND` to the container $POD, and lets all else succeed.
KUBECTL = """#!/bin/sh
case $* in *"get pods"*) echo "$POD Pending false" ;; esac
while [ $# -gt 0 ] && [ "$1" != -- ]; do shift; done
[ $# = 0 ] || { shift && exec docker exec --interactive "$POD" "$@"; }
"""


class Party:
    def __init__(self, pods, name, folder, host):
        self.pods, self.name, self.folder = pods, name, folder
        self.objects = render(folder)
        self.job = of_kind(self.objects, "Job")[f"cofit-{name}"]
        self.pod = self.job["spec"]["template"]["spec"]
        self.host = host if f"cofit-{name}" in of_kind(self.objects, "Service") else None

    def start(self):
        self.running = self.pods.start(self.objects, self.job, self.pod["containers"][0], self.host)

    def upload(self):
        waiting = self.pods.start(self.objects, self.job, self.pod["initContainers"][0])
        assert inspect(waiting)["State"]["Running"]
        self.shell(f"./upload {self.name}", waiting)
        return waiting

    def passes_probes(self):
        probes = ["startupProbe", "livenessProbe", "readinessProbe"]
        return all(self.pods.passes(self.running, self.pod["containers"][0], p) for p in probes)

    def shell(self, command, container):
        """Runs a command in the deployment's folder, where kubectl reaches `container`."""
        stub = self.folder / "bin/kubectl"
        stub.parent.mkdir(exist_ok=True)
        stub.write_text(KUBECTL)
        stub.chmod(0o755)
        environment = {"POD": container, "PATH": f"{stub.parent}:{os.environ['PATH']}"}
        run("sh", "-c", command, cwd=self.folder, env=os.environ | environment, input=b"")

    def collect(self):
        reader = of_kind(self.objects, "Deployment")[f"results-{self.name}"]
        container = reader["spec"]["template"]["spec"]["containers"][0]
        self.shell(f"./collect {self.name}", self.pods.start(self.objects, reader, container))
        return collected_coefficients(self.folder, self.name)


def assert_ends_well(container):
    status = run("docker", "wait", container).strip()
    assert status == "0", run("sh", "-c", f"docker logs {container} 2>&1")


@pytest.fixture
def pods(image):
    made = Pods()
    yield made
    made.close()


@pytest.mark.parametrize("apart", [False, True], ids=["one deployment", "one for each party"])
def test_pods_pass_their_probes_and_end_with_the_coefficients_of_fit(
    pods, image, awkward_example, apart
):
    parties = []
    for name in ["coordinator", *REGIONS]:
        choice = ["--coordinator"] if name == "coordinator" else [f"--member={name}", *SITES]
        folder = awkward_example / (name if apart else "all")
        command = [COFIT, "deploy", "kubernetes", "study.toml", "--image", image, "--out", folder]
        run(*command, *(choice if apart else SITES), cwd=awkward_example)
        parties.append(Party(pods, name, folder, f"{name}.test" if apart else f"cofit-{name}"))

    for waiting in [party.upload() for party in parties[1:]]:
        assert_ends_well(waiting)

    # The others are ready while they still wait for west.
    *others, west = parties
    for party in others:
        party.start()
    for party in others:
        wait_until(party.passes_probes, f"{party.name} passes its probes")
    west.start()

    for party in parties:
        assert_ends_well(party.running)
    assert west.collect() == fitted_coefficients(awkward_example)


def test_upload_refuses_a_table_that_has_changed_since_it_was_deployed(pods, image, example):
    run(COFIT, "deploy", "kubernetes", "study.toml", *SITES, "--image", image, cwd=example)
    west = Party(pods, "west", example / "kubernetes", "cofit-west")
    (west.folder / "parties/west/private/table.csv").write_text("visits\n1\n")
    with pytest.raises(AssertionError, match="arrived with another hash"):
        west.upload()
