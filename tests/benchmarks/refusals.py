"""How often a policy refuses ordinary studies: refusals.py PROGRAM CASES [POLICY ...].

CASES has a folder for each study, with study.toml and its rows in CSV files. The rows of each study
that has 300 or more, and an answer, are dealt to four sites at random. A deal is refused if
`cofit check` refuses it at any site, or `cofit fit` warns that agents would.
"""

import csv
import random
import re
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, pairwise
from pathlib import Path

SHARES = {"evenly": (25, 25, 25, 25), "55/30/10/5": (55, 30, 10, 5)}
DEALS = 4
LEAST_ROWS = 300
SITES = "abcd"


def run(program: Path, folder: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    command = [str(program), *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def read_rows(case: Path) -> tuple[list[str], list[list[str]]]:
    tables = [list(csv.reader(path.open())) for path in sorted(case.glob("*.csv"))]
    return tables[0][0], [row for table in tables for row in table[1:]]


def refusal(program: Path, folder: Path) -> str:
    """The first reason, or nothing."""
    for site in SITES:
        done = run(program, folder, "check", "study.toml", f"{site}.toml")
        if done.returncode == 4:
            return done.stderr.partition("  1. ")[2].splitlines()[0]
    done = run(program, folder, "fit", "study.toml", *(f"{site}.toml" for site in SITES))
    return "".join(re.findall(r"would refuse this: .*", done.stderr))


def deal(program: Path, case: Path, policy: str) -> list[tuple[str, str]]:
    header, rows = read_rows(case)
    tables = [path.name for path in case.glob("*.csv")]
    if len(rows) < LEAST_ROWS or run(program, case, "fit", "study.toml", *tables).returncode:
        return []
    found = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        parties = ["[coordinator]", *(f'[[member]]\nname = "{site}"' for site in SITES)]
        roster = "".join(f'{p}\naddress = "127.0.0.1:{k + 1}"\n' for k, p in enumerate(parties))
        (folder / "study.toml").write_text((case / "study.toml").read_text() + "\n" + roster)
        for name, shares in SHARES.items():
            for seed in range(DEALS):
                random.Random(seed).shuffle(rows)
                cuts = [len(rows) * share // 100 for share in accumulate(shares, initial=0)]
                for site, (first, end) in zip(SITES, pairwise(cuts), strict=True):
                    with (folder / f"{site}.csv").open("w", newline="") as file:
                        csv.writer(file).writerows([header, *rows[first:end]])
                    text = f'data = "{site}.csv"\n[policy]\nallow = ["kink-rows"]\n{policy}\n'
                    (folder / f"{site}.toml").write_text(text)
                found.append((name, reason := refusal(program, folder)))
                if reason:
                    print(f"{case.name}, {name}, {seed}: {reason}", file=sys.stderr)
    return found


def main(program: Path, cases: Path, policy: str) -> None:
    with ThreadPoolExecutor(2) as pool:
        dealt = list(pool.map(lambda case: deal(program, case, policy), sorted(cases.iterdir())))
    studies = sum(map(bool, dealt))
    refused = Counter(name for case in dealt for name, reason in case if reason)
    for name in SHARES:
        share = refused[name] / (studies * DEALS)
        print(f"{name}: {share:.1%} of {DEALS} deals of each of {studies} studies")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]), "\n".join(sys.argv[3:]))
