"""`cofit predict`."""

import csv
import io
import json

import numpy as np
import pytest

RESULT = "out/result.json"


def fit(lab, formula, loss="squared"):
    random = np.random.default_rng(8)
    rows = [
        f"{random.uniform()},{random.uniform(1, 2)},{'uv'[i % 2]},{1 + i % 5}" for i in range(50)
    ]
    table = lab.write("site.csv", "\n".join(["y,a,g,t", *rows]))
    run = lab.run("fit", "--formula", formula, "--loss", loss, table, "--out", "out", "--json")
    assert run.returncode == 0, run.err
    (lab.folder / table).unlink()
    return {c["term"]: c["estimate"] for c in json.loads(run.out)["coefficients"]}


def predict(lab, text):
    run = lab.run("predict", RESULT, lab.write("new.csv", text))
    assert run.returncode == 0, run.err
    return list(csv.DictReader(io.StringIO(run.out)))


@pytest.mark.parametrize(
    "loss, mean",
    [("squared", lambda e: e), ("logistic", lambda e: 1 / (1 + np.exp(-e))), ("poisson", np.exp)],
)
def test_rows_are_scored_in_place(lab, loss, mean):
    b = fit(lab, "y ~ g*log(a) + offset(log(t))", loss)
    new = [(1 + i / 100, "uv"[i % 2], "NA" if i % 7 == 3 else 2) for i in range(600)]
    scored = predict(lab, "a,g,t\n" + "".join(f"{a},{g},{t}\n" for a, g, t in new))
    for (a, g, t), row in zip(new, scored, strict=True):
        assert float(row["a"]) == a
        if t == "NA":
            assert row["link"] == row["prediction"] == ""
            continue
        link = b["intercept"] + b["log(a)"] * np.log(a) + np.log(t)
        link += (g == "v") * (b["g[v]"] + b["g[v]:log(a)"] * np.log(a))
        assert float(row["link"]) == pytest.approx(link, abs=1e-12)
        assert float(row["prediction"]) == pytest.approx(mean(link), abs=1e-12)


def test_a_dot_means_the_fitted_columns_and_text_stays_text(lab):
    b = fit(lab, "y ~ . - t - 1")
    [row] = predict(lab, '@note,g,prediction,a\n"=SUM(1,2)",u,old,-2\n')
    assert float(row["new_prediction"]) == pytest.approx(b["g[u]"] - 2 * b["a"])
    assert (row["'@note"], row["a"], row["prediction"]) == ("'=SUM(1,2)", "-2", "old")


def test_a_site_file_says_how_to_read_the_table(lab):
    b = fit(lab, "y ~ a")
    lab.write("new.csv", "Dose\n0\n")
    site = lab.write("new.toml", 'data = "new.csv"\nrename = { Dose = "a" }\n')
    assert float(lab.run("predict", RESULT, site).out.split(",")[-1]) == b["intercept"]


@pytest.mark.parametrize(
    "table, part",
    [("a\n1\n", '"g"'), ("a,g\n1,u\n1,z\n", "new.csv:3"), ("a,g\n1,u\n0,u\n", "log(a)")],
)
def test_a_bad_table_gives_no_output(lab, table, part):
    fit(lab, "y ~ log(a) + g")
    run = lab.run("predict", RESULT, lab.write("new.csv", table))
    assert (run.returncode, run.out) == (2, "") and part in run.err, run.err


def test_a_broken_or_foreign_result_is_refused(lab):
    fit(lab, "y ~ a + g")
    text = (lab.folder / RESULT).read_text()
    good = json.loads(text)
    table = lab.write("new.csv", "a,g\n1,u\n")
    for result, status, part in [
        (text[:100], 2, "cut short"),
        ("[" * 100000 + "]" * 100000, 2, "not a result"),
        ({"name": "other"}, 2, "not a result"),
        (good | {"format": 2}, 2, "format 2"),
        (good | {"coefficients": good["coefficients"][:2]}, 2, "do not fit"),
        (good | {"coefficients": [{"term": "a", "estimate": None}]}, 2, "not a result"),
        (good | {"settings": {"model": {"variables": ["x"]}}}, 2, "general problem"),
        (good | {"status": "separated"}, 3, "separated"),
    ]:
        lab.write("bad.json", result if isinstance(result, str) else json.dumps(result))
        run = lab.run("predict", "bad.json", table)
        assert run.returncode == status and "bad.json" in run.err and part in run.err, run.err


def test_a_result_alone_reproduces_bases_derived_columns_and_sites(lab):
    """The response is exactly linear in the terms, so it is also the right prediction."""

    def response(a, t, west):
        return a**3 - a + 2 * np.log(t) + 3 * max(t - 4, 0) + 5 * west

    random = np.random.default_rng(2)
    for name in ["east", "west"]:
        points = random.uniform(1, 9, (40, 2))
        rows = [f"{response(a, t, name == 'west')},{a},{t}" for a, t in points]
        lab.write(f"{name}.csv", "\n".join(["y,a,t", "0,1,0", *rows]))
    spline = "bs(t, knots = 4, degree = 1, Boundary.knots = c(1, 9))"
    study = lab.write(
        "study.toml",
        '[data]\nderive.lt = "log(t)"\nsubset = "t > 0"\n'
        f'[model]\nformula = "y ~ poly(a, 3) + scale(lt) + {spline} + site"\n',
    )
    run = lab.run("fit", study, "east.csv", "west.csv", "--out", "out")
    assert run.returncode == 0, run.err

    far, near, outside = predict(lab, "a,t,site\n12,11,west\n2,0.5,east\n2,0,east\n")
    assert float(far["prediction"]) == pytest.approx(response(12, 11, True))
    assert float(near["prediction"]) == pytest.approx(response(2, 0.5, False))
    assert outside["prediction"] == ""

    table = lab.write("more.csv", "a,t\n2,5\n")
    assert "site file" in lab.run("predict", RESULT, table).err
    site = lab.write("west.toml", f'data = "{table}"\n')
    (row,) = csv.DictReader(io.StringIO(lab.run("predict", RESULT, site).out))
    assert float(row["prediction"]) == pytest.approx(response(2, 5, True))
