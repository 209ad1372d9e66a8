"""The programs that these tests drive."""

import json
import os
import re
import socket
import subprocess
import time
import urllib.request
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
COFIT = os.environ.get("COFIT", str(ROOT / "build/bin/cofit"))
TOOLS = ROOT / "build/venv-deploy/bin"
EXAMPLE = ROOT / "examples/doctor-visits"
REGIONS = ["midwest", "northeast", "other", "west"]
SITES = [f"{region}.toml" for region in REGIONS]
TIMEOUT = 300  # Seconds. Only a hang reaches it.
LONG_METHOD = '\n[method]\nname = "subgradient-averaging"\niterations = 15000\n'


def signal_cofit(name):
    """A shell command that signals the service in a container, where tini is process 1."""
    return f"""for process in /proc/[0-9]*; do
      if grep -qaE '^cofit.(agent|coordinator|relay)' $process/cmdline; then
        kill -{name} ${{process#/proc/}}
      fi
    done"""


def run(*words, timeout=TIMEOUT, **options):
    """The standard output of a command that must succeed."""
    done = subprocess.run(list(map(str, words)), capture_output=True, timeout=timeout, **options)
    assert done.returncode == 0, f"{words}:\n{done.stdout.decode()}\n{done.stderr.decode()}"
    return done.stdout.decode()


def succeeds(*words, **options):
    try:
        done = subprocess.run(words, capture_output=True, timeout=TIMEOUT, **options)
    except FileNotFoundError:
        return False
    return done.returncode == 0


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


def free_ports(count):
    """The first of so many ports in a row that nothing on loopback uses."""
    for first in range(20000 + os.getpid() % 5000, 32000, count):
        try:
            for port in range(first, first + count):
                socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            continue
        return first
    raise AssertionError("no port is free")


def readme_command(folder, pattern):
    """The first command in the folder's README that holds the pattern, without its comment."""
    text = (folder / "README.md").read_text()
    blocks = re.findall(r"```sh\n(.*?)```|`([^`\n]+)`", text, re.DOTALL)
    lines = [line for block, inline in blocks for line in (block or inline).splitlines()]
    return next(line for line in lines if re.search(pattern, line)).split("#")[0].strip()


def read_page(link):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(link, timeout=TIMEOUT) as response:
        return response.read().decode()
