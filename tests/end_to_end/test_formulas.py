"""Formulas, and the levels that `cofit fit` takes from the tables."""

import json

import numpy as np
import pytest


def write_table(lab, name, columns, rows=slice(None)):
    cells = zip(*(np.asarray(values)[rows] for values in columns.values()), strict=True)
    return lab.write(name, "\n".join(",".join(map(str, row)) for row in [columns, *cells]) + "\n")


def sample(count=120):
    random = np.random.default_rng(3)
    a, b, y = random.uniform(1, 3, (3, count))
    return {"y": y, "a": a, "b": b, "g": np.repeat(["Mid", "low", "top"], count // 3)}


def two_sites(lab, columns):
    """Each lacks one level of g."""
    halves = {"s0.csv": slice(60), "s1.csv": slice(60, None)}
    return [write_table(lab, name, columns, rows) for name, rows in halves.items()]


def estimates(run):
    assert run.returncode == 0, run.err
    return {c["term"]: c["estimate"] for c in json.loads(run.out)["coefficients"]}


@pytest.mark.parametrize("mode", [[], ["--processes"]])
def test_a_rich_formula_with_found_levels_is_least_squares(lab, mode):
    y, a, b, g = (columns := sample()).values()
    formula = "log(y) ~ g*a + I(b>2 & g!='low') + sqrt(b) + offset(a/b) + offset(b)"
    run = lab.run("fit", "--formula", formula, *two_sites(lab, columns), "--json", *mode)
    mid, top = g == "Mid", g == "top"
    design = {"intercept": a**0, "g[Mid]": mid, "g[top]": top, "a": a}
    design |= {'I(b > 2 & g != "low")': (b > 2) & (g != "low"), "sqrt(b)": np.sqrt(b)}
    design |= {"g[Mid]:a": mid * a, "g[top]:a": top * a}
    x = np.column_stack(list(design.values()))
    expected = np.linalg.lstsq(x, np.log(y) - a / b - b, rcond=None)[0]
    found = estimates(run)
    assert list(found) == list(design)
    np.testing.assert_allclose(list(found.values()), expected, rtol=1e-8)
    assert run.err.count('\nlevels.g = ["low", "Mid", "top"]\n') == 1


def test_a_dot_with_interactions_ignores_the_order_of_columns(lab):
    columns = sample()
    sites = two_sites(lab, columns)
    expected = estimates(lab.run("fit", "--formula", "y ~ .^2", *sites, "--json"))
    write_table(lab, sites[1], dict(reversed(columns.items())), slice(60, None))
    found = estimates(lab.run("fit", "--formula", "y ~ .^2", *sites, "--json"))
    assert found == pytest.approx(expected, rel=1e-9)


def test_found_levels_come_from_complete_rows_and_sort_as_in_r(lab):
    rows = "1,c,10\n2,B,9\n3,a,10\n4,_z,9\n5,éa,9\n6,f,9\n7,c,9\n9,c,9\n,lost,9\n"
    run = lab.run("fit", "--formula", "y ~ g + factor(n)", lab.write("s.csv", "y,g,n\n" + rows))
    assert run.returncode == 0, run.err
    assert 'levels.g = ["_z", "a", "B", "c", "éa", "f"]\nlevels.n = ["9", "10"]' in run.err


@pytest.mark.parametrize(
    "formula, second, parts",
    [
        ("y ~ x", "1,oops\n2,3\n", ["s1.csv:2", "oops"]),
        ("y ~ x", "1,u\n2,v\n", ["s1.csv:2", '"u"']),
        ("y ~ log(x)", "1,1\n2,0\n", ["s1.csv:3", "log(x)", '"x" = 0']),
        ("y ~ 1 + offset(sqrt(x))", "1,-1\n", ["s1.csv:2", "offset(sqrt(x))", "undefined"]),
        ("log(y) ~ x", "1,1\n-2,1\n", ["s1.csv:3", "log(y)"]),
        ("y ~ x:abs(x)", "1,1e200\n", ["s1.csv:2", "too large"]),
    ],
)
def test_a_bad_value_is_named_with_its_line(lab, formula, second, parts):
    sites = lab.write("s0.csv", "y,x\n1,2\n2,5\n4,6\n"), lab.write("s1.csv", "y,x\n" + second)
    run = lab.run("fit", "--formula", formula, *sites)
    assert run.returncode == 2
    assert all(part in run.err for part in parts), run.err


@pytest.mark.parametrize(
    "cells, part",
    [(["5%", "7%"], "s.csv:2"), (["u", "u"], "every"), ([f"n{i}" for i in range(1001)], "1000")],
)
def test_not_every_text_column_becomes_a_factor(lab, cells, part):
    table = write_table(lab, "s.csv", {"y": range(len(cells)), "x": cells})
    run = lab.run("fit", "--formula", "y ~ x", table)
    assert run.returncode == 2 and part in run.err, run.err


def test_a_level_that_no_site_has_is_refused(lab):
    model = '[model]\nformula = "y ~ g"\nlevels.g = ["low", "Mid", "top", "none"]\n'
    run = lab.run("fit", lab.write("study.toml", model), *two_sites(lab, sample()))
    assert run.returncode == 3 and '"none" of g' in run.err, run.err


def test_another_method_does_not_inherit_the_studys_tuning(lab):
    method = '[method]\nname = "subgradient-averaging"\niterations = 1\naverage = true\n'
    study = lab.write("study.toml", '[model]\nformula = "y ~ a"\nloss = "gamma"\n' + method)
    run = lab.run("fit", study, *two_sites(lab, sample()), "--method", "newton", "--json")
    assert json.loads(run.out)["status"] == "converged"


def test_too_many_sites_are_refused_before_any_is_read(lab):
    run = lab.run("fit", "--formula", "y ~ x", *(f"s{i}.toml" for i in range(10001)))
    assert run.returncode == 2 and "10000" in run.err


def orthonormal_powers(x, degree):
    """R's poly(), by a QR factorisation."""
    q, r = np.linalg.qr(np.vander((x - x.mean()) / x.std(), degree + 1, increasing=True))
    return (q * np.sign(np.diag(r)))[:, 1:]


@pytest.mark.parametrize("mode", [[], ["--processes"]])
def test_poly_and_scale_use_the_pooled_rows_of_the_subset(lab, mode):
    y, a, b, _ = (columns := sample()).values()
    columns["year"] = year = np.round(1980 + 15 * a)
    study = lab.write(
        "study.toml",
        '[data]\nsubset = "b > 1.3"\nderive.z = "scale(log(b))"\n'
        '[model]\nformula = "y ~ poly(year, 6) + z * site"\n',
    )
    run = lab.run("fit", study, *two_sites(lab, columns), "--json", *mode)
    used = b > 1.3
    z, second = np.log(b[used]), np.arange(120)[used] >= 60
    z = (z - z.mean()) / z.std(ddof=1)
    x = np.column_stack([z**0, orthonormal_powers(year[used], 6), z, second, z * second])
    found = estimates(run)
    assert list(found)[6:] == ["poly(year, 6)[6]", "z", "site[s1]", "z:site[s1]"]
    expected = np.linalg.lstsq(x, y[used], rcond=None)[0]
    assert list(found.values()) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("term, needed", [("poly(k, 3)", 4), ("scale(k * 0 + 0.1)", 2)])
def test_too_few_values_for_a_basis_are_named(lab, term, needed):
    columns = sample() | {"k": 2000 + np.arange(120) % 3}
    run = lab.run("fit", "--formula", f"y ~ {term}", *two_sites(lab, columns))
    assert run.returncode == 3
    assert f"needs {needed} clearly different values" in run.err


def test_check_finds_faults_only_inside_the_subset(lab):
    table = lab.write("site.csv", "y,t,keep\n1,0,0\nword,1,0\n2,0,1\n3,2,1\n4,0,1\n")
    study = lab.write("study.toml", '[model]\nformula = "y ~ log(t)"\nsubset = "keep"\n')
    run = lab.run("check", study, table)
    text = " ".join((run.out + run.err).split())
    assert run.returncode == 2
    assert "site.csv:4" in text
    assert "In all, 2 rows" in text
    assert "word" not in text
