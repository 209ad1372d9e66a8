"""Adds the program and its libraries to the wheel that Hatchling builds.

The program is $COFIT if that is set. Otherwise scripts/build compiles it.
"""

import os
import platform
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The bundle has its own C library, so it asks nothing of the host's. It does need Linux 3.2, and
# this is the oldest tag whose systems all have that.
PLATFORM = "manylinux_2_17"


# The base class has other type parameters in other versions of Hatchling.
class ProgramHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.staging = tempfile.TemporaryDirectory()
        # An editable package stays in the checkout, and finds the program by $COFIT.
        if version == "editable":
            return
        prefix = Path(self.staging.name)
        self.run_script("bundle", self.program(), prefix)
        self.check_version(prefix / "bin/cofit")
        build_data["force_include"][str(prefix)] = "cofit/_program"
        build_data["pure_python"] = False
        build_data["tag"] = f"py3-none-{PLATFORM}_{platform.machine()}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.staging.cleanup()

    def program(self) -> Path:
        if given := os.environ.get("COFIT"):
            return Path(given)
        self.run_script("build", advice="scripts/setup installs what the build needs.")
        return Path(self.root, os.environ.get("COFIT_BUILD") or "build", "bin/cofit")

    def run_script(self, name: str, *arguments: Path, advice: str = "") -> None:
        if subprocess.run([Path(self.root, "scripts", name), *arguments]).returncode != 0:
            raise SystemExit(f"scripts/{name} failed. {advice}")

    def check_version(self, program: Path) -> None:
        found = subprocess.check_output([program, "--version"], text=True).partition("\n")[0]
        wanted = f"cofit {self.metadata.version}"
        if found != wanted:
            raise SystemExit(f"$COFIT is {found}, but this source is {wanted}.")
