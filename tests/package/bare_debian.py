"""Images that hold only the essential packages of a Debian release. They need no registry."""

import subprocess
import tempfile
from pathlib import Path

import pytest
from installations import TIMEOUT, run


def mirror():
    """The one that apt uses for this machine's own release."""
    release = run("sh", "-c", ". /etc/os-release && echo $VERSION_CODENAME").strip()
    query = ["apt-get", "indextargets", "--no-release-info", "--format=$(REPO_URI)"]
    query += ["Identifier: Packages", "Component: main", f"Release: {release}"]
    return run(*query).split()[0]


def bare_image(release):
    """The image's name. It stays in the engine for the next run."""
    image = f"cofit-bare:{release}"
    if run("docker", "image", "ls", "--quiet", image):
        return image
    with tempfile.TemporaryDirectory() as work:
        files = Path(work, "root.tar")
        make = ["mmdebstrap", "--variant=essential", release, files]
        make += [f"deb {mirror()} {release} main"]
        made = subprocess.run(make, capture_output=True, text=True, timeout=TIMEOUT)
        if "does not have a Release file" in made.stderr:
            pytest.skip(f"apt's mirror does not have {release}")
        assert made.returncode == 0, made.stderr
        run("docker", "import", "--change=ENV PATH=/usr/local/bin:/usr/bin:/bin", files, image)
    return image
