import json
import os
import shutil
import warnings
from pathlib import Path

import pytest
from installations import (
    BUILT,
    ROOT,
    STUDY,
    Container,
    Prefix,
    docker_answers,
    run,
    temporary_image,
)


def pytest_addoption(parser):
    parser.addoption(
        "--releases",
        default="bullseye",
        help="the Debian releases to run the archive on, such as bullseye,bookworm,trixie",
    )


def pytest_generate_tests(metafunc):
    if "release" in metafunc.fixturenames:
        releases = metafunc.config.getoption("releases").split(",")
        metafunc.parametrize("release", releases)


@pytest.fixture(scope="session")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    run(ROOT / "scripts/package", folder)
    return folder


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
    with temporary_image(*build, "--target", stage, "--tag") as image:
        yield Container(image)


@pytest.fixture(scope="session")
def user(packages, tmp_path_factory):
    yield from install_packages("user", packages, tmp_path_factory)


@pytest.fixture(scope="session")
def programmer(packages, tmp_path_factory):
    yield from install_packages("programmer", packages, tmp_path_factory)


@pytest.fixture(scope="session")
def origin(tmp_path_factory):
    """The URL of a git repository of the files as they are now."""
    origin = tmp_path_factory.mktemp("origin") / "origin.git"
    run("git", "init", "--bare", origin)
    git = ["git", f"--git-dir={origin}", f"--work-tree={ROOT}", "-c", "commit.gpgSign=false"]
    run(*git, "add", "--all", cwd=ROOT)
    run(*git, "-c", "user.name=test", "-c", "user.email=test@test.invalid", "commit", "-m", "Test")
    return origin.as_uri()


@pytest.fixture(scope="session")
def clone(origin, tmp_path_factory):
    """Installed from a clone, which is then deleted."""
    work = tmp_path_factory.mktemp("clone")
    source = work / "source"
    run("git", "clone", origin, source)
    run(source / "scripts/build")
    (source / "examples/doctor-visits/west.key").write_text("left by a run")
    staged = os.environ | {"DESTDIR": str(work / "stage")}
    run("cmake", "--install", source / "build", "--prefix", "/opt/cofit", env=staged)
    shutil.rmtree(source)
    prefix = (work / "stage/opt/cofit").rename(work / "moved prefix")
    return Prefix(prefix, tmp_path_factory.mktemp("scratch"))


@pytest.fixture(scope="session")
def expected():
    """The coefficients of the doctor-visits example, by the program as it was built."""
    words = [BUILT / "cofit", *STUDY.split()]
    return json.loads(run(*words, cwd=ROOT / "examples/doctor-visits"))["coefficients"]
