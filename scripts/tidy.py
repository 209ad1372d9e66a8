"""Runs clang-tidy on all cores for scripts/lint, and remembers which sources were clean.

A header is checked through the sources that include it. Nearly all the time goes into system
headers, so the sources of a target are checked as one unit, which is halved if it fails. A clean
verdict is an empty file in the user's cache, named by a hash of all that could change it.
"""

import functools
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cofit" / "tidy"
# Other warnings are left to the compiler that builds the project, which cannot check locks.
WARNINGS = ["--extra-arg=-Wno-everything", "--extra-arg=-Wthread-safety"]
TIDY = ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", *WARNINGS]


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


def compiler_flags(command: str) -> tuple[str, ...]:
    """Leaves out the files, and the tuning that only GCC can read."""
    words = [word for word in shlex.split(command) if not word.startswith(("-fvect-", "--param"))]
    pairs = zip(words, words[1:], strict=False)
    files = {"-o", "-c"}
    return tuple(word for before, word in pairs if before not in files and word not in files)


def check(flags: tuple[str, ...], sources: list[Path], verdicts: dict[Path, Path]) -> bool:
    with tempfile.NamedTemporaryFile("w", suffix=".cc") as unit:
        unit.writelines(f'#include "{source}"\n' for source in sources)
        unit.flush()
        command = [*TIDY, unit.name if len(sources) > 1 else str(sources[0]), "--", *flags]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode == 0:
        for source in sources:
            verdicts[source].touch()
        return True
    # Sources that are sound alone may clash in one unit; a finding is a finding in any unit.
    if len(sources) == 1 or "[clang-diagnostic-error]" not in run.stdout:
        print(f"{run.stdout}{run.stderr}", flush=True)
        return False
    print(f"Checking {len(sources)} sources in two halves, since they clash", flush=True)
    half = len(sources) // 2
    return check(flags, sources[:half], verdicts) & check(flags, sources[half:], verdicts)


def main(names: list[str]) -> int:
    wanted = {Path(name).resolve() for name in names}
    version = subprocess.check_output([TIDY[0], "--version"], text=True).splitlines()[0]
    verdicts: dict[Path, Path] = {}
    due: dict[tuple[str, tuple[str, ...]], list[Path]] = defaultdict(list)
    for entry in json.loads((ROOT / "build/lint/compile_commands.json").read_text("utf-8")):
        source = Path(entry["file"]).resolve()
        if source.is_relative_to((ROOT / "build").resolve()):
            continue
        files = inputs(source, entry["command"])
        if files & wanted:
            verdicts[source] = verdict_file(version, entry["command"], files)
            if not verdicts[source].exists():
                target = re.findall(r"(\w+)\.dir/", entry["command"])[0]
                due[target, compiler_flags(entry["command"])].append(source)
    unbuilt = sorted(file for file in wanted - verdicts.keys() if file.suffix == ".cc")
    for file in unbuilt:
        print(f"{file}: no CMake target builds this file")

    CACHE.mkdir(parents=True, exist_ok=True)
    count = sum(map(len, due.values()))
    print(f"{count} to check, {len(verdicts) - count} known to be clean", flush=True)
    jobs = int(os.environ.get("COFIT_JOBS") or len(os.sched_getaffinity(0)))
    with ThreadPoolExecutor(jobs) as pool:
        largest_first = sorted(due, key=lambda key: -len(due[key]))
        clean = list(pool.map(lambda key: check(key[1], due[key], verdicts), largest_first))
    return 0 if all(clean) and not unbuilt else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
