"""Finds the program."""

import os
import shutil
from pathlib import Path

from ._errors import CofitError


def find_program() -> str:
    """The one that $COFIT names, else the one inside this package, else the first on PATH."""
    if named := os.environ.get("COFIT"):
        if found := shutil.which(named):
            return os.path.abspath(found)
        raise CofitError(f"COFIT is {named!r}, which is no program. Correct it, or unset it.")
    bundled = Path(__file__).parent / "_program" / "bin" / "cofit"
    if bundled.is_file():
        return str(bundled)
    for folder in os.get_exec_path():
        found = shutil.which("cofit", path=folder)
        if found and not _is_console_script(found):
            return os.path.abspath(found)
    raise CofitError(
        "the cofit program is neither in this package nor on PATH. Install it, or set COFIT to "
        "its path."
    )


def _is_console_script(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            start = file.read(4096)
    except OSError:
        return False
    return start.startswith(b"#!") and b"cofit.__main__" in start
