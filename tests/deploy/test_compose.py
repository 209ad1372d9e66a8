"""The demo and a federation, on a real Docker engine.

A test uses the machine's own Compose unless it asks for `compose_v2`.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import uuid

import pytest
import yaml
from federation import Federation, route_through_relay, waits_for_steward
from tools import (
    COFIT,
    LONG_METHOD,
    REGIONS,
    ROOT,
    SITES,
    TIMEOUT,
    collected_coefficients,
    fitted_coefficients,
    free_ports,
    inspect,
    read_page,
    readme_command,
    remove_labelled,
    run,
    signal_cofit,
    succeeds,
    wait_until,
)

PARTIES = ["coordinator", *REGIONS]


class Project:
    """A folder's containers, under a project name of their own."""

    def __init__(self, folder, image):
        self.folder = folder
        self.project = f"cofit-test-{uuid.uuid4().hex[:8]}"
        self.label = f"com.docker.compose.project={self.project}"
        self.environment = os.environ | {"COFIT_IMAGE": image, "COMPOSE_PROJECT_NAME": self.project}

    def shell(self, command):
        return run("sh", "-c", command, cwd=self.folder, env=self.environment, input=b"")

    def container(self, party):
        filters = [f"--filter=label={self.label}"]
        filters.append(f"--filter=label=com.docker.compose.service={party}")
        return run("docker", "ps", "--all", "--quiet", *filters).strip()

    def crash(self, party):
        """`docker kill` would count as the operator's wish, and turn the restart policy off."""
        container = self.container(party)
        succeeds("docker", "exec", container, "sh", "-c", signal_cofit("KILL"))

        def is_back():
            facts = inspect(container)
            return facts["RestartCount"] == 1 and facts["State"]["Status"] == "running"

        wait_until(is_back, f"{party} is restarted")

    def is_healthy(self, party):
        return inspect(self.container(party))["State"]["Health"]["Status"] == "healthy"

    def close(self):
        remove_labelled(self.label)


class Demo(Project):
    """A copy of the demo as git holds it."""

    def __init__(self, root, image):
        super().__init__(root / "deploy/compose", image)
        unversioned = shutil.ignore_patterns("parties", "results", "*.crt", ".env")
        shutil.copytree(ROOT / "deploy/compose", self.folder, ignore=unversioned)
        self.process = None

    def start(self):
        self.process = subprocess.Popen(
            [self.folder / "demo"],
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def finish(self):
        output, _ = self.process.communicate(timeout=TIMEOUT)
        assert self.process.returncode == 0, output
        return output

    def status(self):
        """What the coordinator says, or nothing while it does not answer."""
        assert self.process.poll() is None, self.process.stdout.read()
        command = ["cofit", "status", "/study/study.toml", "--key=/private/party.key", "--json"]
        done = subprocess.run(
            ["docker", "exec", self.container("coordinator"), *command],
            capture_output=True,
            timeout=TIMEOUT,
        )
        return json.loads(done.stdout) if done.returncode == 0 else {}

    def absent(self):
        return [m["name"] for m in self.status().get("members", []) if m["state"] == "absent"]

    def close(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        super().close()


@pytest.fixture
def demo(tmp_path, example, image):
    made = Demo(tmp_path, image)
    yield made
    made.close()


@pytest.fixture
def project(example, image, compose_v2):
    made = Project(example / "compose", image)
    yield made
    made.close()


def test_the_demo_hands_a_relative_path_on_as_its_caller_meant_it(tmp_path):
    (tmp_path / "deploy/compose").mkdir(parents=True)
    shutil.copy(ROOT / "deploy/compose/demo", tmp_path / "deploy/compose")
    builder = tmp_path / "scripts/image"
    builder.parent.mkdir()
    builder.write_text('#!/bin/sh\nrealpath "$2"; exit 1\n')
    builder.chmod(0o755)
    command = ["env", "-u", "COFIT_IMAGE", "deploy/compose/demo", "--binary", "mine"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=TIMEOUT)
    assert done.stdout == f"{tmp_path / 'mine'}\n"


def test_compose_accepts_one_party_with_an_override(awkward_example):
    proxy = "http://me:p%40ss@proxy.test:3128"
    choice = ["west.toml", "--member=west", f"--proxy={proxy}"]
    run(COFIT, "deploy", "compose", "study.toml", *choice, cwd=awkward_example)
    folder = awkward_example / "compose"
    (folder / "compose.override.yaml").write_text("services: {west: {hostname: mine}}")
    plugin = succeeds("docker", "compose", "version")
    compose = ["docker", "compose"] if plugin else ["docker-compose"]
    (west,) = yaml.safe_load(run(*compose, "config", cwd=folder))["services"].values()
    assert west["hostname"] == "mine"
    assert west["environment"] == {"grpc_proxy": proxy}
    assert [int(port["published"]) for port in west["ports"]] == [7400]


def test_the_image_is_small_and_not_root(image):
    facts = inspect(image)
    assert facts["Size"] < 150e6
    assert facts["Config"]["User"] == "65532:65532"


def test_one_command_runs_the_demo_and_running_it_again_is_harmless(demo, example):
    expected = fitted_coefficients(example)
    demo.start()
    assert "insurance[yes]" in demo.finish()
    for party in PARTIES:
        facts = inspect(demo.container(party))
        assert facts["HostConfig"]["ReadonlyRootfs"]
        assert not facts["Config"]["User"].startswith("0:")
        assert (facts["State"]["Status"], facts["RestartCount"]) == ("exited", 0)
        bound = {mount["Source"] for mount in facts["Mounts"] if mount["Type"] == "bind"}
        assert bound == {str(demo.folder / "study"), str(demo.folder / f"parties/{party}/private")}
    for region in REGIONS:
        assert collected_coefficients(demo.folder, region) == expected

    shutil.rmtree(demo.folder / "results")
    demo.start()
    demo.finish()
    assert collected_coefficients(demo.folder, "west") == expected


def test_a_killed_and_a_cut_off_container_change_no_bit(compose_v2, demo, example):
    with open(example / "study.toml", "a") as study:
        study.write(LONG_METHOD)
    (demo.folder / "study/study.toml").unlink()
    expected = fitted_coefficients(example)
    demo.start()
    wait_until(lambda: demo.status().get("iteration", 0) > 0, "the run is under way")

    # The run cannot end while west is cut off, however slowly the rest of this test goes.
    network, west = f"{demo.project}_default", demo.container("west")
    run("docker", "network", "disconnect", network, west)

    demo.crash("midwest")

    # An evicted pod gets SIGTERM too, and must not end with a status that completes its Job.
    other = demo.container("other")
    run("docker", "stop", other)
    assert inspect(other)["State"]["ExitCode"] == 128 + signal.SIGTERM
    run("docker", "start", other)

    wait_until(lambda: demo.absent() == ["west"], "only west is missed")
    wait_until(lambda: all(map(demo.is_healthy, PARTIES)), "all pass their health checks")

    run("docker", "network", "connect", "--alias", "west", network, west)
    demo.finish()
    for region in REGIONS:
        assert collected_coefficients(demo.folder, region) == expected


def test_a_study_ignores_the_hosts_proxy_and_stops_its_relay_at_the_end(project, example):
    expected = fitted_coefficients(example)
    route_through_relay(example, "relay.test:443")
    run(COFIT, "deploy", "compose", "study.toml", *SITES, cwd=example)
    project.shell("./run")
    assert collected_coefficients(project.folder, "west") == expected
    assert inspect(project.container("relay"))["State"]["Status"] == "exited"
    assert "https_proxy=http://127.0.0.1:9" in inspect(project.container("west"))["Config"]["Env"]


def test_a_federation_does_what_its_readme_says_and_outlives_crashes(project, example):
    port = free_ports(1 + len(REGIONS))
    federation = Federation(example, relay=f"127.0.0.1:{port}")
    deploy = [COFIT, "deploy", "compose", "federation.toml", *SITES, f"--console={port + 1}"]
    run(*deploy, cwd=example)
    project.shell(readme_command(project.folder, "compose up"))
    inbox = readme_command(project.folder, "exec west cofit inbox")
    approve = readme_command(project.folder, "exec west cofit approve")

    def propose():
        study = federation.submit()
        wait_until(lambda: waits_for_steward(project.shell(f"{inbox} --json"), study), "west asks")
        return study

    study = propose()
    for party in ["west", "coordinator", "relay"]:
        project.crash(party)
    wait_until(lambda: all(map(project.is_healthy, [*PARTIES, "relay"])), "all are healthy")
    assert "doctor-visits" in read_page(re.search(r"http://\S+", project.shell(inbox))[0])
    for party in [*PARTIES, "relay"]:
        bindings = inspect(project.container(party))["HostConfig"]["PortBindings"] or {}
        hosts = [binding["HostIp"] for port in bindings.values() for binding in port]
        assert hosts == ([] if party == "coordinator" else ["127.0.0.1"])
    project.shell(approve.replace("ID", study))
    first = federation.coefficients(study)
    assert first == fitted_coefficients(example)

    rows = (example / "west.csv").read_text().splitlines(keepends=True)
    (example / "west.csv").write_text("".join(rows[:-100]))
    run(*deploy, "--force", cwd=example)
    study = propose()
    project.shell(approve.replace("ID", study))
    assert federation.coefficients(study) == fitted_coefficients(example) != first
