"""The programs that these tests drive."""

import json
import os
import subprocess
import time
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
COFIT = os.environ.get("COFIT", str(ROOT / "build/bin/cofit"))
TOOLS = ROOT / "build/venv-deploy/bin"
EXAMPLE = ROOT / "examples/doctor-visits"
REGIONS = ["midwest", "northeast", "other", "west"]
SITES = [f"{region}.toml" for region in REGIONS]
TIMEOUT = 300  # Seconds. Only a hang reaches it.


def run(*words, timeout=TIMEOUT, **options):
    """The standard output of a command that must succeed."""
    done = subprocess.run(list(map(str, words)), capture_output=True, timeout=timeout, **options)
    assert done.returncode == 0, f"{words}:\n{done.stdout.decode()}\n{done.stderr.decode()}"
    return done.stdout.decode()


def succeeds(*words):
    try:
        return subprocess.run(words, capture_output=True, timeout=TIMEOUT).returncode == 0
    except FileNotFoundError:
        return False


def inspect(name):
    return json.loads(run("docker", "inspect", name))[0]


def wait_until(condition, what):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.2)


def remove_labelled(label):
    for kind, listing, removal in [
        ("container", ["--all"], ["--force"]),
        ("network", [], []),
        ("volume", [], []),
    ]:
        names = run("docker", kind, "ls", "--quiet", *listing, "--filter", f"label={label}").split()
        if names:
            run("docker", kind, "rm", *removal, *names)


def render(folder):
    return list(yaml.safe_load_all(run(TOOLS / "kubectl", "kustomize", folder)))


def of_kind(objects, kind):
    return {item["metadata"]["name"]: item for item in objects if item["kind"] == kind}


def selects(selector, workload):
    return selector.items() <= workload["spec"]["template"]["metadata"]["labels"].items()


def fitted_coefficients(folder):
    return json.loads(run(COFIT, "fit", "study.toml", *SITES, "--json", cwd=folder))["coefficients"]


def collected_coefficients(folder, party):
    return json.loads((folder / "results" / party / "result.json").read_text())["coefficients"]
