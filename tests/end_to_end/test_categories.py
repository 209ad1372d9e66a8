"""Factors with many levels, which are stored as codes, against dense columns in NumPy."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest
from pooled import Loss, Rows, column, fit, sigmoid, toml
from test_formulas import write_table
from test_newton import assert_optimal
from test_policy import check, refusals

# g and h have enough levels to be stored as codes, and k only in an interaction.
LEVELS = {f: [f"{f}{i}" for i in range(count)] for f, count in {"g": 9, "h": 6, "k": 3}.items()}
# The terms that R gives. A capital is a factor with all its levels, and not all but the first.
FORMULAS = {
    "g + x + h + k": "intercept g x h k",
    "g*k + x": "intercept g k x g:k",
    "g*h": "intercept g h g:h",
    "h + g:x": "intercept h G:x",
    "g*x + h*z": "intercept g x h z g:x h:z",
    "0 + g + h + x": "G h x",
    "0 + g:k": "G:K",
    "0 + h:x + g:z": "H:x G:z",
    "k + h:k:x + g:x:z": "intercept k K:H:x x:G:z",
}
MIXED = "g*x + h*z"


@dataclass
class OffsetLoss(Loss):
    offset: object = 0

    def parts(self, y, eta):
        return super().parts(y, eta + self.offset)


class Coded(Rows):
    """Three sites of several blocks each. The first lacks g's reference, and the last a level."""

    def __init__(self, formula, loss, weights=False, offset=False, count=1900):
        random = np.random.default_rng(5)
        self.table = table = {f: random.choice(levels, count) for f, levels in LEVELS.items()}
        self.sites = np.array_split(np.arange(count), 3)
        table["g"][self.sites[0]] = random.choice(LEVELS["g"][1:], len(self.sites[0]))
        table["g"][self.sites[2]] = random.choice(LEVELS["g"][:-1], len(self.sites[2]))
        table["x"], table["z"] = random.normal(size=count), random.uniform(-1, 2, count)
        table["w"] = self.w = random.uniform(0.5, 2, count) if weights else np.ones(count)
        table["t"] = random.normal(0, 0.3, count) * offset
        self.keys = {"formula": f"y ~ {formula}" + " + offset(t)" * offset, **loss.settings()}
        self.keys |= {"weights": "w"} if weights else {}
        self.keys |= {f"levels.{f}": levels for f, levels in LEVELS.items() if f in formula}
        self.loss = OffsetLoss(**vars(loss), offset=table["t"]) if offset else loss
        self.spec = FORMULAS[formula].split()
        self.expand()
        eta = self.a @ random.normal(0, 0.2, len(self.names)) + table["t"]
        draws = {
            "logistic": lambda: 1.0 * (random.uniform(size=count) < sigmoid(eta)),
            "poisson": lambda: 1.0 * random.poisson(np.exp(eta)),
            "gamma": lambda: random.gamma(2, np.exp(eta) / 2),
        }
        table["y"] = self.y = draws.get(loss.name, lambda: eta + random.standard_t(5, count))()

    def columns_of(self, part):
        name = part.lower()
        if name not in LEVELS:
            return [(name, self.table.get(name, np.ones(len(self.w))))]
        return [(f"{name}[{v}]", self.table[name] == v) for v in LEVELS[name][part == name :]]

    def expand(self):
        dense = {}
        for term in self.spec:
            for parts in itertools.product(*map(self.columns_of, reversed(term.split(":")))):
                names, values = zip(*reversed(parts), strict=True)
                dense[":".join(names)] = np.prod(values, axis=0, dtype=float)
        self.names, self.a = list(dense), np.column_stack(list(dense.values()))

    def fit(self, lab, *flags, constraints=((), (), ()), status=0, **keys):
        sites = []
        for i, (rows, own) in enumerate(zip(self.sites, constraints, strict=True)):
            table = write_table(lab, f"s{i}.csv", self.table, rows)
            sites.append(lab.write(f"s{i}.toml", toml(data=table, constraints=own)))
        result = fit(lab, "[model]\n" + toml(**self.keys | keys), sites, *flags, status=status)
        assert status or list(column(result, "term")) == self.names
        return result

    def unit(self, term):
        return np.eye(len(self.names))[self.names.index(term)]

    def errors(self, beta):
        """As R's glm gives them."""
        _, slope, curvature = self.loss.parts(self.y, self.a @ beta)
        dispersion = 1
        if self.loss.name in ("squared", "gamma"):
            curvature, dispersion = 1, self.w @ slope**2 / (len(self.y) - len(beta))
        root = np.linalg.qr(self.a * np.sqrt(self.w * curvature)[:, None], mode="r")
        return np.sqrt(dispersion) * np.linalg.norm(np.linalg.inv(root), axis=1)


def assert_pooled(result, rows, errors):
    beta = rows.optimum()
    assert column(result) == pytest.approx(beta, abs=1e-8)
    assert column(result, "std_error") == pytest.approx(errors(beta), rel=1e-8)
    assert result["objective"] == pytest.approx(rows.objective(beta), rel=1e-10)


@pytest.mark.parametrize(("name", "extras"), [("squared", False), ("poisson", True)])
@pytest.mark.parametrize("formula", FORMULAS)
def test_each_shape_of_term_gives_the_pooled_fit(lab, formula, name, extras):
    rows = Coded(formula, Loss(name), weights=extras, offset=extras)
    assert_pooled(rows.fit(lab), rows, rows.errors)


@pytest.mark.parametrize(
    ("name", "weights", "offset", "flags"),
    [
        ("squared", True, True, []),
        ("logistic", False, True, []),
        ("gamma", True, False, []),
        ("poisson", False, False, ["--processes"]),
    ],
)
def test_each_family_gives_the_pooled_fit(lab, name, weights, offset, flags):
    rows = Coded(MIXED, Loss(name), weights, offset)
    assert_pooled(rows.fit(lab, *flags), rows, rows.errors)


@pytest.mark.parametrize(
    "loss",
    [Loss("poisson"), Loss("huber", width=1.2), Loss("quantile", 0.7, 0.3)],
    ids=lambda loss: loss.name,
)
def test_robust_errors_are_the_sandwich(lab, loss):
    rows = Coded(MIXED, loss, weights=True, offset=True)
    assert_pooled(rows.fit(lab, errors="robust"), rows, rows.sandwich)


@pytest.mark.parametrize("formula", [MIXED, "0 + g:k"])
@pytest.mark.parametrize("loss", [Loss("absolute"), Loss("quantile", 0.8)], ids=["median", "0.8"])
def test_a_kinked_fit_is_optimal(lab, loss, formula):
    rows = Coded(formula, loss, weights=True)
    assert_optimal(rows, column(rows.fit(lab)))


@pytest.mark.parametrize(("name", "alpha"), [("squared", 1), ("logistic", 0.5), ("absolute", 1)])
def test_a_penalised_fit_is_optimal_and_drops_levels(lab, name, alpha):
    rows = Coded(MIXED, Loss(name), weights=True)
    beta = column(rows.fit(lab, alpha=alpha, **{"lambda": 0.02}))
    assert 1 < np.count_nonzero(beta) < len(beta)
    assert_optimal(rows, beta, lam=0.02, alpha=alpha)


@pytest.mark.parametrize("name", ["poisson", "absolute"])
def test_constraints_on_levels_hold_even_from_a_site_without_the_level(lab, name):
    rows = Coded(MIXED, Loss(name))
    constraints = [["h[h1] == h[h2]"], ["g[g3]:x <= -1"], ["g[g8] >= 2"]]
    beta = column(rows.fit(lab, constraints=constraints))
    tie, slope, level = (
        rows.unit("h[h1]") - rows.unit("h[h2]"),
        *map(rows.unit, ["g[g3]:x", "g[g8]"]),
    )
    assert [tie @ beta, slope @ beta, level @ beta] == pytest.approx([0, -1, 2], abs=1e-9)
    assert_optimal(rows, beta, [(tie, -np.inf, np.inf), (slope, 0, np.inf), (-level, 0, np.inf)])


@pytest.mark.parametrize("name", ["squared", "poisson"])
def test_admm_reaches_the_pooled_fit(lab, name):
    rows = Coded(MIXED, Loss(name), weights=True, offset=True)
    result = rows.fit(lab, "--method", "admm", "--iterations", 200)
    assert column(result) == pytest.approx(rows.optimum(), abs=1e-6)


def test_subgradient_averaging_comes_within_a_standard_error(lab):
    rows = Coded(MIXED, Loss("logistic"), offset=True)
    beta = column(rows.fit(lab, "--method", "subgradient-averaging", "--iterations", 1000))
    assert rows.objective(beta) - rows.objective(rows.optimum()) < 0.5 / len(rows.y)


@pytest.mark.parametrize("name", ["squared", "poisson"])
@pytest.mark.parametrize(("shift", "unit"), [(2000, 1), (1e5, 1), (0, 1e-9), (2000, 1e9)])
def test_slopes_by_level_keep_their_digits_far_from_the_origin(lab, name, shift, unit):
    """As with calendar years, each g:x is then nearly a multiple of its g."""
    rows = Coded(MIXED, Loss(name))
    beta = rows.optimum()
    slopes = [j for j, term in enumerate(rows.names) if term.endswith("x")]
    rows.table["x"] = (rows.table["x"] + shift) * unit
    result = rows.fit(lab)
    assert column(result)[slopes] * unit == pytest.approx(beta[slopes], abs=1e-8)
    found = column(result, "std_error")[slopes] * unit
    assert found == pytest.approx(rows.errors(beta)[slopes], rel=1e-8)


@pytest.mark.parametrize("flags", [[], ["--processes"]])
def test_a_wide_gram_matrix_keeps_its_digits_in_any_units(lab, flags):
    """Past 64 terms it travels narrow, at scales that its diagonal gives."""
    rows = Rows(2, Loss("squared"), columns=70)
    beta, units = rows.optimum(), np.append(1, np.logspace(-20, 20, 70))
    rows.a = rows.a * units
    result = fit(lab, rows.model(), rows.write(lab, 3), *flags)
    assert column(result) * units == pytest.approx(beta, abs=1e-10)


def test_a_wide_gram_matrix_still_shows_a_collinear_term(lab):
    rows = Rows(2, Loss("squared"), columns=70)
    rows.a[:, 70] = 1e-12 * (rows.a[:, 1] - 3 * rows.a[:, 2])
    run = lab.run("fit", lab.write("study.toml", rows.model()), *rows.write(lab, 3))
    assert run.returncode == 3 and "x70 is a combination of x1, x2" in run.err, run.err


@pytest.mark.parametrize("name", ["logistic", "poisson", "gamma"])
def test_a_wide_fit_with_a_corrected_hessian_keeps_its_digits(lab, name):
    """From 200 terms on, BFGS's corrections stand in for most Hessians."""
    rows = Rows(2, Loss(name), count=1500, columns=200, effect=0.03)
    sites = rows.write(lab, 3)
    result = fit(lab, rows.model(), sites)
    assert column(result) == pytest.approx(rows.optimum(), abs=1e-10)
    assert list(column(fit(lab, rows.model(), sites, "--processes"))) == list(column(result))


@pytest.mark.parametrize("name", ["logistic", "poisson"])
def test_a_wide_fit_still_finds_separation(lab, name):
    rows = Rows(2, Loss(name), count=3000, columns=200, effect=0.05)
    rows.a[:, 200], rows.y[:5] = np.arange(3000) < 5, 0
    result = fit(lab, rows.model(), rows.write(lab, 3), status=3)
    assert "separation: x200 predicts" in result["message"]


def test_levels_are_found_late_in_a_long_table_and_only_in_complete_rows(lab):
    lines = [f"{i % 7},{i % 11}.123456,{'ab'[i % 2]},{i % 3}" for i in range(200000)]
    lines[120000], lines[150000], lines[180000] = "1,2,late,0", "1,NA,unused,0", "1,2,a,9"
    lab.write("s1.csv", "\n".join(["y,x,g,k", *lines[:100], ""]))
    arguments = "fit", "--json", "--formula", "y ~ x + g + factor(k)", "s0.csv", "s1.csv"

    lab.write("s0.csv", "\n".join(["y,x,g,k", *lines, ""]))
    found = lab.run(*arguments).err
    assert 'levels.g = ["a", "b", "late"]' in found and 'levels.k = ["0", "1", "2", "9"]' in found

    lines[70000] = "1,unused,a,0"
    lab.write("s0.csv", "\n".join(["y,x,g,k", *lines, ""]))
    assert 's0.csv:70002: column "x" has "unused"' in lab.run(*arguments).err


def test_the_number_of_threads_changes_no_bit(lab, monkeypatch):
    # The first site is large enough for three stretches of rows, which threads share.
    rows = Coded(MIXED, Loss("poisson"), weights=True, count=120000)
    rows.sites = [slice(None), slice(300), slice(300)]
    results = []
    for threads in "13":
        monkeypatch.setenv("COFIT_THREADS", threads)
        results.append(rows.fit(lab))
    assert results[0] == results[1]


def test_predictions_are_the_dense_product(lab):
    rows = Coded("k + h:k:x + g:x:z", Loss("poisson"), offset=True)
    beta = column(rows.fit(lab, "--out", "out"))
    lines = lab.run("predict", "out/result.json", "s1.csv").out.splitlines()[1:]
    links = [float(line.split(",")[-2]) for line in lines]
    assert links == pytest.approx((rows.a @ beta + rows.table["t"])[rows.sites[1]], abs=1e-12)


def by_level(rows, value):
    return np.array([value(int(level[1:])) for level in rows.table["g"]])


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        (
            "h",
            lambda g: f"h{min(g, 5)}",
            "h[h1] is a multiple of g[g1], h[h2] is a multiple of g[g2], h[h3] is a multiple of "
            "g[g3], h[h4] is a multiple of g[g4], h[h5] is a combination of g[g5], g[g6], g[g7], "
            "g[g8]",
        ),
        (
            "k",
            lambda g: f"k{g // 3}",
            "k[k1] is a combination of g[g3], g[g4], g[g5], k[k2] is a combination of g[g6], "
            "g[g7], g[g8]",
        ),
        ("x", lambda g: 2.5 * (g == 2) - (g == 7), "x is a combination of g[g2], g[g7]"),
    ],
    ids=["codes", "few levels", "number"],
)
def test_what_is_nested_in_a_factor_is_named(lab, name, value, message):
    rows = Coded("g + x + h + k", Loss("poisson"))
    rows.table[name] = by_level(rows, value)
    result = rows.fit(lab, status=3)
    assert result["status"] == "collinear"
    assert f"over all sites' rows, {message}. The data cannot tell" in result["message"]


@pytest.mark.parametrize(
    ("formula", "name", "value", "message"),
    [
        ("g*k + x", "k", "k0", "g[g4]:k[k1] is 0 in every row, g[g4]:k[k2] is 0 in every row."),
        (MIXED, "x", 3, "rows, g[g4]:x is a multiple of g[g4]."),
        (MIXED, "g", "g3", 'no site has a usable row with the level "g4" of g'),
        (MIXED, "y", 0, "separation: g[g4] predicts the response perfectly"),
    ],
)
def test_a_level_that_cannot_be_estimated_is_named(lab, formula, name, value, message):
    rows = Coded(formula, Loss("poisson"))
    rows.table[name][rows.table["g"] == "g4"] = value
    assert message in rows.fit(lab, status=3)["message"]


def check_eight_levels(lab, formula, more="", **changes):
    """In 240 rows, row i has level i % 8 of g, unless that is changed."""
    levels = toml(**{"levels.g": list(range(8)), "levels.h": list(range(6))})
    changes = {"g": lambda i: i % 8, "h": lambda i: i // 8 % 6} | changes
    return check(lab, formula, levels + more, rows=240, **changes)


@pytest.mark.parametrize(
    ("formula", "changes"),
    [
        ("y ~ g*x + h", {}),
        ("y ~ g*h", {}),
        ("y ~ 0 + g + h:income", {}),
        ("y ~ g + h", {"g": lambda i: i % 7}),
        ("y ~ g + h", {"g": lambda i: 7 if i < 3 else i % 7}),
        ("y ~ g + h", {"h": lambda i: 5 if i % 8 == 7 or i < 3 else i // 8 % 5}),
    ],
)
def test_the_policy_accepts_levels_that_hide_their_rows(lab, formula, changes):
    assert refusals(check_eight_levels(lab, formula, **changes)) == []


@pytest.mark.parametrize(
    ("formula", "more", "changes", "named"),
    [
        ("y ~ g + h", "", {"g": lambda i: 7 if i < 2 else i % 7}, "g[7] has 2"),
        ("y ~ g + h", "", {"g": lambda i: 0 if i < 2 else 1 + i % 7}, "g[0] has 2"),
        ("y ~ g*h", "", {"h": lambda i: 1 if i in (3, 51, 99) else i // 8 % 6}, "g[3]:h[0] has 2"),
        ("y ~ h + g:x", "", {"x": lambda i: 1e-6 * i if i % 8 == 3 and i > 3 else i}, "g[3]:x"),
        (
            "y ~ g + h",
            'weights = "w"',
            {"w": lambda i: 1e-9 if i % 8 == 3 and i > 3 else 1},
            "g[3]",
        ),
        # h[5] less g[7] is one row, though both are large.
        ("y ~ g + h", "", {"h": lambda i: 5 if i % 8 == 7 or i < 1 else i // 8 % 5}, "combination"),
        ('y ~ g + h + I(g == "3" | id == 0)', "", {}, "has 1"),
    ],
)
def test_the_policy_refuses_levels_that_single_out_rows(lab, formula, more, changes, named):
    run = check_eight_levels(lab, formula, more, **changes)
    assert set(refusals(run)) == {"min_level_rows"}
    assert named in run.err


def test_the_policy_counts_each_level_as_a_term(lab):
    assert refusals(check_eight_levels(lab, "y ~ g*h + g:h:x", policy="min_level_rows = 1")) == [
        "max_terms_per_row"
    ]
