"""A study of several analyses as a whole: its file, its failures, its restart and its report."""

import csv
import json
import os
import re
import threading
from pathlib import Path
from xml.etree import ElementTree

import pytest
from policy_sites import events
from pooled import toml
from studies import DATA, Trial, analyses, run

COLON = Path(__file__).parents[2] / "examples/colon"
EVERY_KIND = DATA + analyses(
    table={"describe": ["age", "smoker"], "by": "arm"},
    crude={"formula": "ill ~ arm", "loss": "logistic"},
    adjusted={"formula": "ill ~ arm + x", "loss": "logistic"},
    gain={"compare": ["crude", "adjusted"]},
    curves={"curves": "Surv(time, event) ~ arm", "times": [4, 9]},
    accuracy={"validate": "adjusted", "folds": 3},
)


def start_services(lab, sites, *flags, **environment):
    agents = [
        lab.start("agent", "study.toml", site, "--out", Path(site).stem, *flags, **environment)
        for site in sites
    ]
    return [lab.start("coordinator", "study.toml", **environment), *agents]


def test_processes_give_the_same_files(lab):
    sites = Trial().write(lab)
    run(lab, EVERY_KIND, sites, "--out", "one")
    run(lab, EVERY_KIND, sites, "--out", "many", "--processes")
    files = [path for path in (lab.folder / "one").rglob("*") if path.is_file()]
    assert len(files) > 15
    for path in files:
        other = lab.folder / "many" / path.relative_to(lab.folder / "one")
        assert path.read_text() == other.read_text(), path.name


def test_the_table_is_read_once(lab):
    sites = Trial().write(lab)
    text, pipe = (lab.folder / sites[0]).read_text(), lab.folder / sites[0]
    expected = run(lab, EVERY_KIND, sites)
    pipe.unlink()
    os.mkfifo(pipe)
    writer = threading.Thread(target=pipe.write_text, args=[text], daemon=True)
    writer.start()
    assert run(lab, EVERY_KIND, sites) == expected


def test_an_analysis_with_no_answer_does_not_lose_the_others(lab):
    study = DATA + analyses(
        good={"formula": "ill ~ x", "loss": "logistic"},
        separated={"formula": "ill ~ x + I(ill == 1 & age > 60)", "loss": "logistic"},
        collinear={"formula": "y ~ x + I(2 * x)"},
        overflowing={"formula": "y ~ I(1e60 * x)"},
        gain={"compare": ["good", "separated"]},
    )
    result = run(lab, study, Trial().write(lab), "--out", "out", status=3)
    statuses = [entry["status"] for entry in result["analyses"].values()]
    assert statuses == ["converged", "separated", "collinear", "diverged", "no_estimate"]
    assert result["status"] == "incomplete"
    assert "4 of 5 analyses" in result["message"]
    assert (lab.folder / "out/report-tables/good.csv").exists()
    assert "<b>No answer:</b> separation" in (lab.folder / "out/public.html").read_text()


def test_a_policy_that_stops_one_analysis_on_its_way_leaves_the_others(lab):
    sites = Trial().write(lab)
    steered = {"formula": "ill ~ x", "loss": "poisson", "constraints": ["x >= 40"]}
    lab.write_study(analyses(good={"formula": "y ~ x"}, steered=steered), ["s0", "s1", "s2"])
    _, *agents = (process.finish() for process in start_services(lab, sites))
    assert [agent.returncode for agent in agents] == [3, 3, 3], agents[0].err
    result = json.loads((lab.folder / "s0/result.json").read_text())
    assert [entry["status"] for entry in result["analyses"]] == ["converged", "refused"]
    assert any("nearly all of this site's curvature" in agent.err for agent in agents)


def test_a_restart_does_not_repeat_what_has_finished(lab):
    sites, members = Trial().write(lab), ["s0", "s1", "s2"]
    long = {"formula": "y ~ x + age", "lambda": "cv", "folds": 3, "constraints": ["x <= 9"]}
    wide = {"formula": "y ~ (x + age + cost + time + arm)^3"}
    lab.write_study(DATA + analyses(quick=wide, long=long), members)
    undisturbed = lab.run("fit", "study.toml", *sites, "--json").out
    services = start_services(lab, sites, COFIT_LOG="debug")
    services[0].wait_for_log("passed iteration 1\n")
    for process in services:
        process.kill()
        process.finish()

    def bytes_sent(*flags):
        assert {process.finish().returncode for process in start_services(lab, sites, *flags)} == {
            0
        }
        assert (lab.folder / "s0/result.json").read_text() == undisturbed
        return sum(sort["bytes"] for sort in events(lab, "s0", "totals")[-1]["sent"])

    # The quick model's first matrix alone has 500 numbers.
    assert bytes_sent() < bytes_sent("--fresh") - 500 * 64


def test_real_agents_run_the_example_under_the_default_policy(lab):
    tables = sorted(COLON.glob("*.csv"))
    questions = (
        "[data]" + re.split(r"\[data\]|\[coordinator\]", (COLON / "study.toml").read_text())[1]
    )
    lab.write_study(questions, [table.stem for table in tables], secured=True)
    sites = [
        lab.write(f"{table.stem}.toml", toml(data=str(table), ledger=f"{table.stem}.ledger"))
        for table in tables
    ]
    for process in start_services(lab, sites):
        assert process.finish().returncode == 0, process.err
    results = {(lab.folder / table.stem / "result.json").read_text() for table in tables}
    (result,) = map(json.loads, results)
    rehearsed = json.loads(lab.run("fit", "study.toml", *tables, "--json").out)
    # Only real agents hold back counts in the search for a quartile.
    for real, exact in zip(
        *(one["analyses"][0]["groups"] for one in (result, rehearsed)), strict=True
    ):
        for got, wanted in zip(real["columns"], exact["columns"], strict=True):
            if "quartiles" in got:
                assert got.pop("quartiles") == pytest.approx(wanted.pop("quartiles"), abs=1)
    assert result["analyses"] == rehearsed["analyses"]
    assert result["digest"] in lab.run("check", "study.toml", "west.toml").out
    # The ledger lets the same study run again, but not one on a row less.
    assert lab.run("check", "study.toml", "west.toml").returncode == 0
    lab.write_study(
        "[model]\nformula = 'status ~ age + nodes'\nsubset = 'age > 30'", ["west", "x", "y"]
    )
    assert "similar-rows" in lab.run("check", "study.toml", "west.toml").err


def test_the_report_has_each_exhibit_as_a_file_and_a_page_to_circulate(lab):
    sites = Trial().write(lab)
    sites[0] = lab.write("s0.toml", toml(data="s0.csv", constraints=["x <= 77.25"]))
    study = EVERY_KIND.replace('"gain"', '"<b>gain"')
    (lab.folder / "out/report-tables").mkdir(parents=True)
    lab.write("out/report-tables/earlier.csv", "")
    result, out = run(lab, study, sites, "--out", "out"), lab.folder / "out"
    public, private = (out / "public.html").read_text(), (out / "report.html").read_text()
    assert "77.25" in private
    assert "77.25" not in public + (out / "result.json").read_text()
    assert "s0" not in public
    assert "<b>gain" not in public
    assert result["digest"] in public
    assert set(re.findall(r'href="#([\w-]+)"', public)) == set(re.findall(r'id="([\w-]+)"', public))
    figures = sorted((out / "report-figures").iterdir())
    assert len(figures) == public.count("<figure>") == 6
    for figure in figures:
        assert ElementTree.parse(figure).getroot().tag.endswith("svg")
        assert figure.read_text() in public
    assert "number at risk" in (out / "report-figures/curves.svg").read_text()
    assert not (out / "report-tables/earlier.csv").exists()
    for table in (out / "report-tables").iterdir():
        assert len({len(row) for row in csv.reader(table.read_text().splitlines())}) == 1
    assert "age, mean (SD)" in (out / "report-tables/table.csv").read_text()


def test_predict_takes_one_of_the_models(lab):
    run(lab, EVERY_KIND, Trial().write(lab), "--out", "out")
    assert "crude, adjusted" in lab.run("predict", "out/result.json", "s0.csv").err
    done = lab.run("predict", "out/result.json", "s0.csv", "--analysis", "crude")
    assert len({row["prediction"] for row in csv.DictReader(done.out.splitlines())}) == 3


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (analyses(a={"descibe": ["x"]}), 'Did you mean "describe"'),
        (analyses(a={"describe": ["x"], "formula": "y ~ x"}), "just one of"),
        (analyses(a={"formula": "y ~ x"}, A={"formula": "y ~ x"}), "two analyses"),
        (analyses(crude={"formula": "y ~ x"}, v={"validate": "crud"}), 'Did you mean "crude"'),
        (analyses(a={"formula": "y ~ z"}), 'In the analysis "a"'),
        (analyses(a={"curves": "Surv(time, event) ~ arm", "times": [2, 1]}), "that rise"),
        (analyses(a={"curves": "Surv(time) ~ log(cost)", "times": [2]}), "makes no groups"),
        (analyses(a={"curves": "time ~ arm", "times": [2]}), "Surv(time, event) ~ group"),
        (analyses(a={"formula": "y ~ x"}) + "[model]\nformula = 'y ~ x'", "beside [[analysis]]"),
        ("[data]\nranges.age = [40, 110]\n" + analyses(a={"formula": "y ~ x"}), "outside the"),
        ("[data]\nranges.age = [40, 110]\n[model]\nformula = 'y ~ x'", "outside the"),
    ],
)
def test_a_faulty_study_is_told_what_to_mend(lab, study, words):
    done = lab.run("fit", lab.write("study.toml", study), *Trial().write(lab))
    assert done.returncode == 2
    assert words in done.err


@pytest.mark.parametrize("study", ["[model]\nformula = 'y ~ x'", analyses(t={"describe": ["x"]})])
def test_a_site_in_other_units_is_warned_and_no_one_else_is_told_more(lab, study):
    trial = Trial()
    lab.write("study.toml", study)
    assert "Check its units" not in lab.run("fit", "study.toml", *trial.write(lab)).err
    trial["x"][trial["member"] == 1] *= 100
    done = lab.run("fit", "study.toml", *trial.write(lab), "--json")
    assert re.search(r"at s1, x has the mean \S+ and the spread 9\d\.\d here", done.err)
    assert "spread" not in done.out
    own = trial["x"][trial["member"] == 1]
    summary = f"column x: {own.min():g} to {own.max():g}, mean {own.mean():.4g}, 0 missing"
    assert summary in lab.run("check", "study.toml", "s1.csv").out
