"""What a run prints, and the files that --out leaves."""

import csv
import json
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from services import ROOT

FILES = ["result.json", "coefficients.csv", "report.html", "site.json"]
VISITS = ROOT / "examples/doctor-visits"
REGIONS = ["midwest", "northeast", "other", "west"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        source = path.read_text()
        self.feed(source)
        drawings = re.findall(r"<figure>\n(.*?)<figcaption>", source, re.DOTALL)
        self.figures = [" ".join(ElementTree.fromstring(svg).itertext()) for svg in drawings]

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attrs)

    def handle_data(self, data):
        self.text += data


def read_json(lab, path):
    return json.loads((lab.folder / path).read_text())


def read_csv(lab, path):
    with (lab.folder / path).open(newline="") as file:
        return list(csv.DictReader(file))


def write_table(lab, name, seed, header="y,x", extra=""):
    random = np.random.default_rng(seed)
    x = random.normal(size=60)
    rows = np.column_stack([1 + 2 * x + random.normal(size=60), x])
    lab.write(name, header + "\n" + "".join(f"{a},{b}\n" for a, b in rows.tolist()) + extra)
    return rows


def test_the_table_json_and_csv_tell_the_same(lab):
    sites = [VISITS / f"{region}.csv" for region in REGIONS]
    done = lab.run("fit", VISITS / "study.toml", *sites, "--out", "out")
    assert done.returncode == 0, done.err
    result = read_json(lab, "out/result.json")
    assert result["test"] == "z"
    assert result["deviance"] < result["null_deviance"]
    assert len(result["convergence"]["values"]) == len(result["convergence"]["iterations"]) > 1
    printed = {line.split()[0]: line.split() for line in done.out.splitlines() if line}
    assert float(printed["AIC:"][1]) == pytest.approx(result["aic"], rel=1e-6)
    for row, line in zip(
        result["coefficients"], read_csv(lab, "out/coefficients.csv"), strict=True
    ):
        assert {key: text if key == "term" else float(text) for key, text in line.items()} == row
        assert row["rate_ratio_low"] == pytest.approx(np.exp(row["conf_low"]))
        shown = [float(printed[row["term"]][i]) for i in (1, 2, -3, -2, -1)]
        keys = ["estimate", "std_error", "rate_ratio", "rate_ratio_low", "rate_ratio_high"]
        assert shown == pytest.approx([row[key] for key in keys], rel=1e-3)
    forest, _, network = Page(lab.folder / "out/report.html").figures
    assert "health[poor]" in forest
    assert all(region in network for region in REGIONS)


def test_processes_show_and_write_what_one_process_does(lab):
    files = [VISITS / f"{name}.toml" for name in ["study", *REGIONS]]
    one = lab.run("fit", *files, "--out", "one")
    many = lab.run("fit", *files, "--out", "many", "--processes")
    assert (many.returncode, many.out) == (0, one.out), many.err
    assert re.search(r"midwest: +binding: insurance\[yes\] <= 0.15", one.out)
    assert "a constraint binds" in one.out
    for name in FILES:
        assert (lab.folder / "many" / name).read_text() == (lab.folder / "one" / name).read_text()


def test_an_agent_shows_its_own_part_and_no_other(lab):
    limits = {"a": "x <= 1.0625", "b": "x >= -7.125", "c": "intercept <= 99.5"}
    study = lab.write_study('[model]\nformula = "y ~ x"', limits)
    rows = {}
    for seed, (name, limit) in enumerate(limits.items()):
        rows[name] = write_table(lab, f"{name}.csv", seed, extra="1,NA\n" * seed)
        lab.write(
            f"{name}.toml", f'name = "{name}"\ndata = "{name}.csv"\nconstraints = ["{limit}"]'
        )
    lab.start("coordinator", study)
    agents = {name: lab.start("agent", study, f"{name}.toml", "--out", name) for name in limits}
    for dropped, (name, agent) in enumerate(agents.items()):
        assert agent.finish().returncode == 0, agent.err
        (site,) = read_json(lab, f"{name}/site.json")["sites"]
        assert site["binding" if name == "a" else "not_binding"] == [limits[name]]
        assert (site["rows"], sum(site["dropped"].values())) == (60, dropped)
        intercept, slope = (c["estimate"] for c in read_json(lab, "a/result.json")["coefficients"])
        residuals = rows[name] @ [1, -slope] - intercept
        assert site["root_mean_squared_error"] == pytest.approx(np.sqrt(np.mean(residuals**2)))
        for text in (agent.out, Page(lab.folder / name / "report.html").text):
            assert [limit for limit in limits.values() if limit in text] == [limits[name]]
    assert len({(lab.folder / name / "result.json").read_bytes() for name in limits}) == 1


def test_users_text_stays_text(lab):
    name, column = "</title><script>alert(1)</script>", "=<img src=x>&amp;"
    write_table(lab, "a.csv", 1, header=f"y,{column}")
    lab.write("study.toml", f'name = "{name}"\n[model]\nformula = "y ~ `{column}`"')
    done = lab.run("fit", "study.toml", "a.csv", "--out", "out")
    assert done.returncode == 0, done.err
    page = Page(lab.folder / "out/report.html")
    assert name in page.text
    assert column in page.figures[0]
    assert not page.tags & {"script", "img", "link"}
    assert not page.attributes & {"src", "href"}
    term = read_csv(lab, "out/coefficients.csv")[1]["term"]
    assert column in term
    assert not term.startswith("=")


@pytest.mark.parametrize("flags", [[], ["--processes"]])
def test_a_failed_run_says_why_and_keeps_the_earlier_files(lab, flags):
    for name in ("a.csv", "b.csv"):
        lab.write(name, "y,x,twice\n" + "".join(f"{i % 3},{i},{2 * i}\n" for i in range(20)))

    def fit(formula, out):
        return lab.run("fit", "--formula", formula, "a.csv", "b.csv", "--out", out, *flags)

    assert fit("y ~ x + twice", "new").returncode == 3
    assert {path.name for path in (lab.folder / "new").iterdir()} == {"result.json", "report.html"}
    assert fit("y ~ x", "out").returncode == 0
    before = [(lab.folder / "out" / name).read_text() for name in FILES]
    assert fit("y ~ x + twice", "out").returncode == 3
    assert [(lab.folder / "out" / name).read_text() for name in FILES] == before
    assert read_json(lab, "out/failed.json")["message"] in Page(lab.folder / "out/failed.html").text
