"""Stores what a release writes, so that test_released.py can hold later programs to it.

    python3 tests/end_to_end/make_released.py PROGRAM tests/end_to_end/released/RELEASE

Run it once for each release, with that release's program, and never edit what it wrote. The tables
are made up, and the keys guard nothing.
"""

import random
import re
import sys
from pathlib import Path

import services
from pooled import toml
from services import Lab, Process

MEMBERS = ["ann", "bob", "cy"]
EVERYONE = ["coordinator", *MEMBERS]
SITES = [f"{member}.toml" for member in MEMBERS]
LEVELS = {"g": list("abcdefg"), "h": ["no", "yes"]}

# Since z is negative in some rows, g:z has zeros of both signs.
WITH_CODES = "y ~ . - w - t - z + g:z + offset(t)"
FITS = {
    "poisson": {"formula": WITH_CODES, "loss": "poisson", "weights": "w"},
    "logistic": {"formula": "h ~ g + x + I(z > 0)", "loss": "logistic"},
    "lasso": {"formula": "y ~ g*x + g:h + log(w)", "lambda": 0.05},
    "quantile": {"formula": "y ~ 0 + g + x", "loss": "quantile", "quantile": 0.7, "smoothing": 1},
}
# Neither method has converged by its last iteration, so each answer depends on the whole path.
KILLED = {
    "killed-numbers": ({"formula": "y ~ x + z + h"}, {"name": "admm", "step": 1e-3}),
    "killed-codes": (FITS["poisson"], {"name": "subgradient-averaging", "average": True}),
}
ITERATIONS = 400


def write_table(lab: Lab, name: str, rows: int) -> None:
    draw = random.Random(name)
    levels = LEVELS["g"][: 6 if name == "cy" else 7]
    lines = ["y,x,g,z,h,w,t"]
    for i in range(rows):
        x, z, w, t = (round(draw.uniform(low, low + 2), 2) for low in (-1, -1, 1, -1))
        y = round(draw.uniform(0, 6 + 2 * x + 2 * t + i % len(levels) * (1 + z) / 2))
        lines.append(f"{y},{x},{levels[i % len(levels)]},{z},{draw.choice(LEVELS['h'])},{w},{t}")
    lab.write(f"{name}.csv", "\n".join(lines) + "\n")


def write_study(lab: Lab, name: str, model: dict[str, object], more: str = "") -> None:
    words = set(re.findall(r"\w+|\.", str(model["formula"])))
    used = [column for column in LEVELS if {column, "."} & words]
    levels = toml(**{f"levels.{column}": LEVELS[column] for column in used})
    lab.write_study(f"[model]\n{toml(**model)}{levels}{more}", MEMBERS, f"{name}.toml", True)


def output(lab: Lab, *arguments: object) -> str:
    done = lab.run(*arguments)
    assert done.returncode == 0, done.err
    return str(done.out)


def start(lab: Lab, study: str, party: str, *flags: str) -> Process:
    role = ["coordinator", f"{study}.toml"]
    if party != "coordinator":
        role = ["agent", f"{study}.toml", f"{party}.toml", "--json"]
    return lab.start(*role, "--out", f"{study}/{party}", *flags, COFIT_LOG="debug")


def start_all(lab: Lab, study: str, *flags: str) -> dict[str, Process]:
    return {party: start(lab, study, party, *flags) for party in EVERYONE}


def kill_after(processes: dict[str, Process], barrier: int) -> None:
    processes["coordinator"].wait_for_log(f"passed iteration {barrier}\n")
    for process in processes.values():
        process.kill()
    for process in processes.values():
        assert process.finish().returncode < 0, "it ended before it was killed"


def make(lab: Lab) -> None:
    for party in EVERYONE:
        output(lab, "keygen", party)
    for member in MEMBERS:
        write_table(lab, member, 84)
        site = toml(data=f"{member}.csv", constraints=["x <= 5"] * (member == "bob"))
        lab.write(f"{member}.toml", f"{site}[policy]\n{toml(allow=['neighbour-vectors'])}")
    write_table(lab, "new", 14)

    for name, model in FITS.items():
        write_study(lab, name, model)
        (lab.folder / name).mkdir()
        lab.write(f"{name}/result.json", output(lab, "fit", f"{name}.toml", *SITES, "--json"))
        lab.write(f"{name}/predicted.csv", output(lab, "predict", f"{name}/result.json", "new.csv"))

    for name, (model, method) in KILLED.items():
        more = "[method]\n" + toml(**method, iterations=ITERATIONS)
        write_study(
            lab, name, model, more + "[network]\n" + toml(topology="line", barrier_every=10)
        )
        kill_after(start_all(lab, name), 50)
        lab.write(f"{name}/undisturbed.json", output(lab, "fit", f"{name}.toml", *SITES, "--json"))

    write_study(lab, "finished", {"formula": "y ~ g + x"})
    for process in start_all(lab, "finished").values():
        assert process.finish().returncode == 0, process.err
    # No program reads these back, and the report is large.
    for unread in ("report.html", "coefficients.csv"):
        for file in lab.folder.rglob(unread):
            file.unlink()
    # Nothing named *.key is ever committed.
    for key in list(lab.folder.glob("*.key")):
        key.rename(f"{key}.pem")
    for draft in lab.folder.rglob(".*"):
        draft.unlink()


def main(program: str, folder: str) -> None:
    services.COFIT = str(Path(program).resolve())
    Path(folder).mkdir(parents=True)
    lab = Lab(Path(folder))
    try:
        make(lab)
    finally:
        lab.close()


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
