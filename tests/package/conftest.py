import os
import shutil
import subprocess
import uuid
import warnings
from pathlib import Path

import pytest
from installations import ROOT, Container, Prefix, run


@pytest.fixture(scope="session")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    run(ROOT / "scripts/package", folder)
    return folder


def docker_answers():
    if not shutil.which("docker"):
        return False
    return subprocess.run(["docker", "info"], capture_output=True).returncode == 0


def install_packages(stage, packages, tmp_path_factory):
    if not docker_answers():
        warnings.warn("NO DOCKER ENGINE ANSWERS: THE PACKAGES ARE ONLY UNPACKED", stacklevel=1)
        root = tmp_path_factory.mktemp("root")
        for package in packages.glob("cofit_*.deb" if stage == "user" else "*.deb"):
            run("dpkg-deb", "--extract", package, root)
        yield Prefix(root / "usr", tmp_path_factory.mktemp("scratch"))
        return
    base = os.environ.get("COFIT_BASE") or run(ROOT / "scripts/image", "--base-only").strip()
    # apt must reach its mirror just as it does from this machine.
    build = ["docker", "build", "--force-rm", "--network=host", f"--build-arg=BASE={base}"]
    build += ["--file", Path(__file__).with_name("Dockerfile"), packages]
    # The name keeps the compiler in the engine for the next run.
    run(*build, "--target", "tools", "--tag", "cofit-package-tools:local")
    image = f"cofit-test:{uuid.uuid4().hex[:8]}"
    run(*build, "--target", stage, "--tag", image)
    yield Container(image)
    run("docker", "image", "rm", image)


@pytest.fixture(scope="session")
def user(packages, tmp_path_factory):
    yield from install_packages("user", packages, tmp_path_factory)


@pytest.fixture(scope="session")
def programmer(packages, tmp_path_factory):
    yield from install_packages("programmer", packages, tmp_path_factory)


@pytest.fixture(scope="session")
def clone(tmp_path_factory):
    """Installed from a clone of the files as they are now. The clone is then deleted."""
    work = tmp_path_factory.mktemp("clone")
    origin, source = work / "origin.git", work / "source"
    run("git", "init", "--bare", origin)
    git = ["git", f"--git-dir={origin}", f"--work-tree={ROOT}", "-c", "commit.gpgSign=false"]
    run(*git, "add", "--all", cwd=ROOT)
    run(*git, "-c", "user.name=test", "-c", "user.email=test@test.invalid", "commit", "-m", "Test")
    run("git", "clone", origin.as_uri(), source)
    run(source / "scripts/build")
    (source / "examples/doctor-visits/west.key").write_text("left by a run")
    staged = os.environ | {"DESTDIR": str(work / "stage")}
    run("cmake", "--install", source / "build", "--prefix", "/opt/cofit", env=staged)
    shutil.rmtree(source)
    prefix = (work / "stage/opt/cofit").rename(work / "moved prefix")
    return Prefix(prefix, tmp_path_factory.mktemp("scratch"))
