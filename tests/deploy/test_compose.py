"""deploy/compose/demo, on a real Docker engine."""

import json
import os
import shutil
import signal
import subprocess
import uuid

import pytest
import yaml
from tools import (
    COFIT,
    REGIONS,
    ROOT,
    TIMEOUT,
    collected_coefficients,
    fitted_coefficients,
    inspect,
    remove_labelled,
    run,
    succeeds,
    wait_until,
)

PARTIES = ["coordinator", *REGIONS]
KILL_COFIT = """for process in /proc/[0-9]*; do
  if grep -qa '^cofit.agent' $process/cmdline; then kill -9 ${process#/proc/}; fi
done"""


class Demo:
    """A copy of the demo as git holds it, under a project name of its own."""

    def __init__(self, root, image):
        unversioned = shutil.ignore_patterns("parties", "results", "*.crt", ".env")
        self.folder = root / "deploy/compose"
        shutil.copytree(ROOT / "deploy/compose", self.folder, ignore=unversioned)
        self.project = f"cofit-test-{uuid.uuid4().hex[:8]}"
        self.label = f"com.docker.compose.project={self.project}"
        self.environment = os.environ | {"COFIT_IMAGE": image, "COMPOSE_PROJECT_NAME": self.project}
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

    def container(self, party):
        filters = [f"--filter=label={self.label}"]
        filters.append(f"--filter=label=com.docker.compose.service={party}")
        return run("docker", "ps", "--all", "--quiet", *filters).strip()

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

    def is_healthy(self, party):
        return inspect(self.container(party))["State"]["Health"]["Status"] == "healthy"

    def close(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        remove_labelled(self.label)


@pytest.fixture
def demo(tmp_path, example, image):
    made = Demo(tmp_path, image)
    yield made
    made.close()


def test_compose_accepts_one_party_with_an_override(awkward_example):
    run(COFIT, "deploy", "compose", "study.toml", "west.toml", "--member=west", cwd=awkward_example)
    folder = awkward_example / "compose"
    (folder / "compose.override.yaml").write_text("services: {west: {hostname: mine}}")
    plugin = succeeds("docker", "compose", "version")
    compose = ["docker", "compose"] if plugin else ["docker-compose"]
    (west,) = yaml.safe_load(run(*compose, "config", cwd=folder))["services"].values()
    assert west["hostname"] == "mine"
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


def test_a_killed_and_a_cut_off_container_change_no_bit(demo, example):
    with open(example / "study.toml", "a") as study:
        study.write('\n[method]\nname = "subgradient-averaging"\niterations = 15000\n')
    (demo.folder / "study/study.toml").unlink()
    expected = fitted_coefficients(example)
    demo.start()
    wait_until(lambda: demo.status().get("iteration", 0) > 0, "the run is under way")

    # The run cannot end while west is cut off, however slowly the rest of this test goes.
    network, west = f"{demo.project}_default", demo.container("west")
    run("docker", "network", "disconnect", network, west)

    # `docker kill` would count as the operator's wish, and turn the restart policy off.
    midwest = demo.container("midwest")
    subprocess.run(["docker", "exec", midwest, "sh", "-c", KILL_COFIT], timeout=TIMEOUT)
    wait_until(lambda: inspect(midwest)["RestartCount"] == 1, "midwest is restarted")

    # An evicted pod gets SIGTERM too, and must not end with a status that fails its Job.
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
