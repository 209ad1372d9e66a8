import json
import os
import re
import shutil
import uuid

import pytest
from tools import COFIT, EXAMPLE, REGIONS, ROOT, TOOLS, run, succeeds


@pytest.fixture(scope="session")
def image():
    """COFIT_IMAGE, or else the Dockerfile's runtime stage with the program under test."""
    if not succeeds("docker", "info"):
        pytest.skip("NO DOCKER ENGINE ANSWERS: this has not run in containers")
    if "COFIT_IMAGE" in os.environ:
        yield os.environ["COFIT_IMAGE"]
        return
    name = f"cofit-test:{uuid.uuid4().hex[:8]}"
    base = ["--base", os.environ["COFIT_BASE"]] if "COFIT_BASE" in os.environ else ["--bootstrap"]
    environment = os.environ | {"COFIT_IMAGE": name}
    run(ROOT / "scripts/image", *base, "--binary", COFIT, env=environment, timeout=1200)
    yield name
    run("docker", "image", "rm", name)


@pytest.fixture
def example(tmp_path):
    return shutil.copytree(EXAMPLE, tmp_path / "examples/doctor-visits")


@pytest.fixture
def awkward_example(example):
    """With keys and host names. `other` only dials out, and the table of `west` fits no Secret."""
    study = (example / "study.toml").read_text()
    for party in ["coordinator", *REGIONS]:
        run(COFIT, "keygen", party, cwd=example)
        address = "" if party == "other" else f'address = "{party}.test:7400"\n'
        lines = f'{address}certificate = "{party}.crt"'
        study = re.sub(r'address = "127.*', lines, study, count=1)
    (example / "study.toml").write_text(study)
    header, rows = (example / "west.csv").read_text().split("\n", 1)
    (example / "west.csv").write_text(f"{header}\n{rows * 5}")
    return example


@pytest.fixture
def compose_v2(tmp_path, monkeypatch):
    """Makes `docker compose` version 2 or later, for a user whose proxy no container can reach."""
    settings = tmp_path / "docker"
    (settings / "cli-plugins").mkdir(parents=True)
    (settings / "cli-plugins/docker-compose").symlink_to(TOOLS / "docker-compose")
    proxies = {"default": {"httpsProxy": "http://127.0.0.1:9"}}
    (settings / "config.json").write_text(json.dumps({"proxies": proxies}))
    monkeypatch.setenv("DOCKER_CONFIG", str(settings))
    assert int(run("docker", "compose", "version", "--short").lstrip("v").split(".")[0]) >= 2
