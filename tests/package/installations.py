"""Places where cofit is installed, and the running of commands there."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILT = ROOT / "build/bin"
TIMEOUT = 3600  # Seconds: enough to compile a clone with nothing cached.
IN_NEW_FOLDER = 'cd "$(mktemp -d)"\n'


def run(*words, **options):
    """The standard output of a command that must succeed."""
    done = subprocess.run(
        list(map(str, words)), capture_output=True, text=True, timeout=TIMEOUT, **options
    )
    assert done.returncode == 0, f"{words}:\n{done.stdout}\n{done.stderr}"
    return done.stdout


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

    def shell(self, script):
        docker = ["docker", "run", "--rm", "--init", "--network=none", "--env=PREFIX=/usr"]
        return run(*docker, self.image, "bash", "-eo", "pipefail", "-c", IN_NEW_FOLDER + script)
