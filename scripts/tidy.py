"""Runs clang-tidy on all cores for scripts/lint, and remembers which sources were clean.

A header is checked through the sources that include it. A clean verdict is an empty file in the
user's cache, named by a hash of all that could change it.
"""

import functools
import hashlib
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cofit" / "tidy"
# Compiler warnings are left to the compiler that builds the project.
TIDY = ["clang-tidy", "--quiet", "-p", str(ROOT / "build"), "--extra-arg=-w"]


@functools.cache
def includes(file: Path) -> list[str]:
    return re.findall(r'^\s*#\s*include\s*["<](.+?)[">]', file.read_text("utf-8"), re.MULTILINE)


def inputs(source: Path, command: str) -> set[Path]:
    """The source and the project's headers that it reaches, generated ones too."""
    flags = re.findall(r'(?:-I|-isystem )(?:"([^"]+)"|(\S+))', command)
    folders = [Path(quoted or plain).resolve() for quoted, plain in flags]
    folders = [folder for folder in folders if folder.is_relative_to(ROOT)]
    found, pending = {source}, [source]
    while pending:
        file = pending.pop()
        for name in includes(file):
            for header in (folder / name for folder in [file.parent, *folders]):
                if header.is_file() and header.resolve() not in found:
                    found.add(header.resolve())
                    pending.append(header.resolve())
    return found


def verdict_file(version: str, command: str, files: set[Path]) -> Path:
    """The root's own path is left out of the hash, so that checkouts share verdicts."""
    flags = " ".join([*TIDY, *(word for word in command.split() if not word.startswith("-W"))])
    digest = hashlib.sha256((version + flags.replace(str(ROOT), "")).encode())
    configs = {folder / ".clang-tidy" for file in files for folder in file.parents}
    for file in sorted(files | {c for c in configs if c.is_relative_to(ROOT) and c.is_file()}):
        digest.update(str(file).replace(str(ROOT), "").encode() + b"\0" + file.read_bytes() + b"\0")
    return CACHE / digest.hexdigest()


def check(source: Path, verdict: Path) -> bool:
    run = subprocess.run([*TIDY, str(source)], capture_output=True, text=True, check=False)
    if run.returncode == 0:
        verdict.touch()
    else:
        print(f"{source.relative_to(ROOT)}:\n{run.stdout}{run.stderr}", flush=True)
    return run.returncode == 0


def main(names: list[str]) -> int:
    wanted = {Path(name).resolve() for name in names}
    version = subprocess.check_output([TIDY[0], "--version"], text=True).splitlines()[0]
    verdicts: dict[Path, Path] = {}
    for entry in json.loads((ROOT / "build" / "compile_commands.json").read_text("utf-8")):
        source = Path(entry["file"]).resolve()
        if source.is_relative_to((ROOT / "build").resolve()):
            continue
        files = inputs(source, entry["command"])
        if files & wanted:
            verdicts[source] = verdict_file(version, entry["command"], files)
    unbuilt = sorted(file for file in wanted - verdicts.keys() if file.suffix == ".cc")
    for file in unbuilt:
        print(f"{file}: no CMake target builds this file")

    CACHE.mkdir(parents=True, exist_ok=True)
    due = {source: verdict for source, verdict in verdicts.items() if not verdict.exists()}
    print(f"{len(due)} to check, {len(verdicts) - len(due)} known to be clean", flush=True)
    jobs = int(os.environ.get("COFIT_JOBS") or len(os.sched_getaffinity(0)))
    with ThreadPoolExecutor(jobs) as pool:
        clean = list(pool.map(check, due.keys(), due.values()))
    return 0 if all(clean) and not unbuilt else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
