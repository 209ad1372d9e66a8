"""Places where cofit is installed, and the running of commands there."""

import os
import shutil
import subprocess
import uuid
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILT = ROOT / "build/bin"
TIMEOUT = 3600  # Seconds: enough to compile a clone with nothing cached.
STUDY = "fit study.toml midwest.toml northeast.toml other.toml west.toml --json"
IN_NEW_FOLDER = 'cd "$(mktemp -d)"\n'


def run(*words, **options):
    """The standard output of a command that must succeed."""
    done = subprocess.run(
        list(map(str, words)), capture_output=True, text=True, timeout=TIMEOUT, **options
    )
    assert done.returncode == 0, f"{words}:\n{done.stdout}\n{done.stderr}"
    return done.stdout


def docker_answers():
    if not shutil.which("docker"):
        return False
    return subprocess.run(["docker", "info"], capture_output=True).returncode == 0


@contextmanager
def temporary_image(*command):
    """The image that a command makes, whose last word is to be the image's name."""
    image = f"cofit-test:{uuid.uuid4().hex[:8]}"
    run(*command, image)
    try:
        yield image
    finally:
        run("docker", "image", "rm", image)


@dataclass
class Prefix:
    path: Path
    scratch: Path

    def shell(self, script):
        environment = os.environ | {
            "PREFIX": str(self.path),
            "CMAKE_PREFIX_PATH": str(self.path),
            "PATH": f"{self.path}/bin:/usr/bin:/bin",
            "TMPDIR": str(self.scratch),
        }
        return run("bash", "-eo", "pipefail", "-c", IN_NEW_FOLDER + script, env=environment)


@dataclass
class Container:
    image: str
    path: str = "/usr"
    options: tuple = ()

    def shell(self, script, network=("--network=none",)):
        docker = ["docker", "run", "--rm", "--init", f"--env=PREFIX={self.path}"]
        docker += [*self.options, *network]
        return run(*docker, self.image, "bash", "-eo", "pipefail", "-c", IN_NEW_FOLDER + script)
