"""A site's policy, what `check` tells a data steward, and the audit log."""

import json
import re

import pytest
from policy_sites import (
    ITERATIVE,
    LEVELS,
    LINE,
    MEMBERS,
    assert_refused,
    check,
    events,
    exits,
    refusals,
    run_all,
    start_all,
    write_site,
    write_study,
)
from services import ROOT

ONE_IN_BOTH = {"r": lambda i: int(i < 30), "s": lambda i: int(29 <= i < 60)}
BESIDE = "y ~ I(id > 60) + I({} + (id > 60)*x)"


@pytest.mark.parametrize(
    ("more", "key", "alternative"),
    [
        (ITERATIVE + LINE, "neighbour-vectors", 'topology = "complete"'),
        (
            '[method]\nname = "admm"\n[network]\n'
            'schedule = [[["ann", "bob"], ["bob", "cy"]], [["ann", "cy"]]]',
            "neighbour-vectors",
            "newton",
        ),
        ('loss = "absolute"', "kink-rows", 'smoothing = "auto"'),
        ('loss = "quantile"', "kink-rows", 'smoothing = "auto"'),
        ('loss = "huber"', "kink-rows", 'smoothing = "auto"'),
    ],
)
def test_rules_on_the_study(lab, more, key, alternative):
    run = check(lab, more=more)
    assert refusals(run) == [key]
    assert alternative in run.err
    assert refusals(check(lab, more=more, policy=f'allow = ["{key}"]')) == []


@pytest.mark.parametrize(
    "more",
    [
        LINE,
        ITERATIVE,
        ITERATIVE + LINE.replace("line", "ring"),
        'loss = "absolute"\nsmoothing = "auto"',
    ],
)
def test_safe_studies_pass(lab, more):
    assert refusals(check(lab, more=more)) == []


def test_all_refusals_come_at_once(lab):
    study = {"more": 'loss = "huber"', "members": MEMBERS[:2], "rows": 5}
    keys = ["min_rows", "max_terms_per_row", "min_members", "kink-rows"]
    assert refusals(check(lab, **study)) == keys
    policy = 'min_rows = 5\nmax_terms_per_row = 0.4\nmin_members = 2\nallow = ["kink-rows"]'
    assert refusals(check(lab, **study, policy=policy)) == []


@pytest.mark.parametrize("policy", ['allow = ["kink-row"]', "min_rows = -1", "min_row = 3"])
def test_a_mistaken_policy_is_bad_input(lab, policy):
    run = check(lab, policy=policy)
    assert run.returncode == 2
    assert "ann.toml:3" in run.err


def test_a_general_problem_has_no_rules_on_rows(lab):
    site = lab.write("ann.toml", "[objective]\nlinear = [1]")
    study = lab.write_study('[model]\nvariables = ["p"]\n' + LINE, MEMBERS)
    assert refusals(lab.run("check", study, site)) == ["neighbour-vectors"]


@pytest.mark.parametrize(
    ("formula", "more", "changes", "cell"),
    [
        ("y ~ g", "", {"g": lambda i: "secret" if i < 2 else "common"}, "g[secret]"),
        ("y ~ g", "", {"g": lambda i: "common" if i < 2 else "secret"}, "g[common]"),
        (
            "y ~ g*h",
            "",
            {"h": lambda i: "p" if i % 4 == 0 or i in (1, 3) else "q"},
            "g[common]:h[p]",
        ),
        ("y ~ g*x", "", {"x": lambda i: int(i % 4 == 0 or i in (1, 3))}, "g[common]:x[1]"),
        ("y ~ I(id > 1)", "", {}, "I(id > 1)[FALSE]"),
        ("y ~ x", "", {"x": lambda i: 1 + (i < 2)}, "x[not 1]"),
        ("y ~ x", 'loss = "logistic"', {"y": lambda i: int(i > 1)}, "y[0]"),
    ],
)
def test_rules_on_counts(lab, formula, more, changes, cell):
    run = check(lab, formula, LEVELS + more, **changes)
    assert set(refusals(run)) == {"min_level_rows"}
    assert f"{cell} has 2" in run.err
    assert (
        refusals(check(lab, formula, LEVELS + more, policy="min_level_rows = 1", **changes)) == []
    )


def test_an_absent_level_and_one_with_just_enough_rows_pass(lab):
    changes = {"g": lambda i: "common", "h": lambda i: "pq"[int(i < 3)]}
    assert refusals(check(lab, "y ~ x + g + h", LEVELS, **changes)) == []


@pytest.mark.parametrize(
    ("formula", "more", "changes", "named"),
    [
        ("y ~ exp(50*age)", "", {}, "exp(50 * age)"),
        ("y ~ x", "", {"x": lambda i: 5 + (i < 2)}, "dominate x"),
        ("y ~ 0 + I(0.5^id)", "", {}, "0.5^id"),
        ("y ~ 0 + I(0.67^id)", "", {}, "0.67^id"),
        ("y ~ I(r + 0.001*(id == 7))", "", {"r": lambda i: i % 2}, "id == 7"),
        ("I(r*income) ~ s", "", ONE_IN_BOTH, "has 1"),
        ("I((r == 1)*income) ~ s", "", ONE_IN_BOTH, "has 1"),
        ("r ~ s", 'weights = "income"', ONE_IN_BOTH, "has 1"),
        ("y ~ r + s", 'errors = "robust"', ONE_IN_BOTH, "r[1] times s[1] has 1"),
        ("income ~ r + s", 'loss = "gamma"', ONE_IN_BOTH, "r[1] times s[1] has 1"),
        ("I(income^r) ~ s", "", ONE_IN_BOTH, "has 1"),
        ("I(r*income + x) ~ s + x", "", ONE_IN_BOTH, "has 1"),
        ("I(income^(0.2*r + 0.3)) ~ s", "", ONE_IN_BOTH, "has 1"),
        ("I(r*(y > -9)) ~ s", "", ONE_IN_BOTH, "has 1"),
        ("y ~ s", "", ONE_IN_BOTH | {"y": lambda i: (i < 30) * (i + 2)}, "has 1"),
        (
            "I(income*exp(-(id/22)^8)) ~ s",
            "",
            ONE_IN_BOTH | {"s": lambda i: int(i == 5 or 40 < i < 70)},
            "s[1]",
        ),
        ("I(exp(-50*(id - 7)^2)*income + r*income) ~ r", "", ONE_IN_BOTH, "inside"),
        ("y ~ r + s", "", {"r": lambda i: int(i > 50), "s": lambda i: int(i > 52)}, "combination"),
        ("y ~ I(1/(age - 7.3001))", "", {}, "I(1"),
        ("y ~ I((id < 2)*income + 1)", "", {}, "income"),
        ("y ~ I(x + 1e4*(id == 7))", "", {}, "id == 7"),
        ("I(y*(id < 2)) ~ x", "", {}, "id < 2"),
        ("y ~ x + offset(1e4*(id == 7) + x)", "", {}, "the offset"),
        ("income ~ x + offset(-200*age)", 'loss = "poisson"', {}, "the offset"),
        ("y ~ x", 'weights = "w"', {"w": lambda i: 1e6 if i == 7 else 1}, "the weights"),
        ("y ~ x", 'weights = "w"', {"w": lambda i: 1 if i < 2 else 1e-9}, "the weights"),
        ("y ~ I(id < 9)", 'weights = "w"', {"w": lambda i: 1e-9 if i < 8 else 1}, "id < 9"),
        ("y ~ g", 'weights = "w"', {"w": lambda i: 1e-9 if i % 2 and i > 1 else 1}, "g[common]"),
        ("y ~ I(id > 50) + I(id > 51)", "", {}, "combination"),
        ("y ~ I(id > 50) + I(id > 52)", "", {}, "combination"),
        ("y ~ x + I(2*x) + I(x + 1e-9*(id == 7))", "", {}, "id == 7"),
        ("I(x + (id == 7)*income) ~ x", "", {}, "id == 7"),
        ("y ~ I((id < 50)*income) + I(id > 48)", "", {}, "times"),
        # Each term is spread over many rows, but less its product with the indicator it is not.
        (BESIDE.format("(id == 7)*income"), "", {}, "id == 7 inside"),
        (BESIDE.format("(id != 7)*income - income"), "", {}, "id != 7 inside"),
        (BESIDE.format("(id > 6)*income - (id > 7)*income"), "", {}, "has 1"),
        (BESIDE.format('(id > 3)*(id < 8)*(g == "secret")*(h == "p")*x'), "", {}, "inside"),
        (BESIDE.format("0^abs(id - 7)*income"), "", {}, "0^abs(id - 7) inside"),
        (BESIDE.format("exp(x - 1000*(id != 7))"), "", {}, "id != 7"),
        (BESIDE.format("r*income"), "", {"r": lambda i: int(i == 7)}, "r inside"),
        (BESIDE.format("(id > 6)*w") + " + I((id > 7)*w + (id > 60)*age)", "", {}, "has 1"),
        ("y ~ x:I((id == 7) + (id > 60)*(w > 1)*2 + (id > 60)) + I(id > 60)", "", {}, "has 1"),
        ("I((id == 7)*income + (id > 60)*x) ~ I(id > 60)", "", {}, "inside"),
        ("y ~ I(id > 60) + offset((id == 7)*income + (id > 60)*x)", "", {}, "inside"),
    ],
)
def test_what_singles_out_rows_is_refused(lab, formula, more, changes, named):
    run = check(lab, formula, LEVELS + more, **changes)
    assert refusals(run) == ["min_level_rows"]
    assert named in run.err, run.err
    assert (
        refusals(check(lab, formula, LEVELS + more, policy="min_level_rows = 1", **changes)) == []
    )


@pytest.mark.parametrize(
    ("rows", "formula"),
    [(10, "y ~ x + income"), (16, "y ~ x + log(income) + g"), (40, "income ~ g*h + x + I(x^2)")],
)
def test_ordinary_small_sites_pass(lab, rows, formula):
    for seed in range(10):
        assert refusals(check(lab, formula, LEVELS + 'weights = "w"', rows=rows, seed=seed)) == []


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ I(r + s)",
        "y ~ I(r | id > 60)",
        'y ~ x + offset(0.1*age + 0.3*s + 0.2*(g == "secret") + (id > 100))',
        "y ~ age + I((age > 7)*(age - 7)) + I((age > 9)*(age - 9)) + I((x > 0)*x)",
        "y ~ g*log(income + 1) + I(w/age^2)",
    ],
)
def test_scores_merged_indicators_and_splines_pass(lab, formula):
    changes = {"r": lambda i: int(i == 7), "s": lambda i: int(i % 5 == 0)}
    assert refusals(check(lab, formula, LEVELS, **changes)) == []


@pytest.mark.parametrize("region", ["midwest", "northeast", "other", "west"])
def test_skewed_real_data_pass(lab, region):
    folder = ROOT / "examples/doctor-visits"
    text = (folder / "study.toml").read_text()
    richer = text.replace("+ income", "+ income + I(income^2) + health:hospital + I(age > 9)")
    for study in (folder / "study.toml", lab.write("richer.toml", richer)):
        assert refusals(lab.run("check", study, folder / f"{region}.toml")) == []


def test_a_refusal_ends_all_and_tells_others_only_who(lab):
    write_study(lab, "y ~ x + g", LEVELS)
    for name in MEMBERS:
        write_site(lab, name)
    write_site(lab, "bob", g=lambda i: "secret" if i == 0 else "common")
    services = run_all(lab)
    bob = services.pop("bob")
    assert refusals(bob) == ["min_level_rows"]
    assert "secret" in bob.err
    for other in services.values():
        assert other.returncode == 4
        assert '"bob" refused' in other.err
        assert "secret" not in other.err
    assert events(lab, "bob", "policy")[0]["refused"] == ["min_level_rows"]
    assert {first["to"] for first in events(lab, "bob", "first")} == {"coordinator"}
    assert events(lab, "bob", "end")[0]["exit"] == 4
    # The first line has the study's levels, which all members know.
    assert "secret" not in (lab.folder / "bob/audit.jsonl").read_text().split("\n", 1)[1]


@pytest.mark.parametrize("least", [4, 7, 11])
def test_the_limit_on_rows_holds_for_combinations_whatever_it_is(lab, least):
    for apart, expected in ((least - 1, ["min_level_rows"]), (least, [])):
        formula = f"y ~ x + I(id > 50) + I(id > {50 + apart})"
        assert refusals(check(lab, formula, policy=f"min_level_rows = {least}")) == expected


def test_only_offered_columns_are_used(lab):
    offered = 'columns = ["Y", "x"]'
    assert refusals(check(lab, "y ~ log(x + 9)", policy=offered)) == []
    for formula, more in (("y ~ x:age", ""), ("y ~ offset(age)", ""), ("y ~ x", 'weights = "age"')):
        run = check(lab, formula, more, policy=offered)
        assert refusals(run) == ["columns"]
        assert '"age"' in run.err
    assert refusals(check(lab, "y ~ .", LEVELS, policy=offered)) == ["columns"]
    assert refusals(check(lab, policy="columns = []")) == ["columns"]


def test_a_column_that_is_not_offered_is_not_even_read(lab):
    write_study(lab, "y ~ log(age - 7)")
    for name in MEMBERS:
        write_site(lab, name, 'columns = ["y", "x"]')
    assert_refused(lab, run_all(lab), "columns")


@pytest.mark.parametrize(
    ("formula", "more", "changes"),
    [
        ("y ~ x", "", {"x": lambda i: "zq4711" if i == 9 else i}),
        ("y ~ g", LEVELS, {"g": lambda i: "zq4711" if i == 9 else "common"}),
        ("y ~ log(x)", "", {"x": lambda i: -4711 if i == 9 else i + 1}),
        ("income ~ x", 'loss = "gamma"', {"income": lambda i: -4711 if i == 9 else i + 1}),
        ("y ~ x", 'weights = "w"', {"w": lambda i: -4711 if i == 9 else 1}),
    ],
)
def test_an_agents_log_has_no_cell_unless_it_is_asked(lab, formula, more, changes):
    study = write_study(lab, formula, more)
    for name in MEMBERS:
        write_site(lab, name, **(changes if name == "bob" else {}))
    quiet = run_all(lab)
    assert exits(quiet) == {2}
    assert "bob.csv:11" in quiet["bob"].err
    assert "4711" not in quiet["bob"].err
    assert "4711" in run_all(lab, "--show-cells")["bob"].err
    assert "4711" in lab.run("check", study, "bob.toml").err


def test_check_and_the_audit_log_show_the_whole_study(lab):
    more = 'weights = "w"\nconstraints = ["x >= -5", "x + age <= 9"]\n'
    study = write_study(lab, "y ~ x + age", more)
    for name in MEMBERS:
        write_site(lab, name)
    assert exits(run_all(lab)) == {0}
    told = lab.run("check", study, "ann.toml").out
    logged = "\n".join(events(lab, "ann", "start")[0]["model"])
    for part in ("y ~ x + age", 'weights = "w"', "x >= -5", "x + age <= 9"):
        assert part in told
        assert part in logged
    for words in ("y, x, age, w", "other members' private constraints", "Repeated studies add up"):
        assert words in " ".join(told.split())


def test_check_puts_faults_first(lab):
    assert check(lab, rows=9).out.startswith("policy: 1 refusal")


@pytest.mark.parametrize("flags", [[], ["--processes"]])
def test_fit_only_warns(lab, flags):
    sites = [write_site(lab, name, rows=9 if name == "cy" else 30) for name in MEMBERS]
    run = lab.run("fit", write_study(lab, more=ITERATIVE + LINE), *sites, *flags)
    assert run.returncode == 0
    assert "min_rows (cy), neighbour-vectors (every site)" in run.err
    assert len(run.err.splitlines()) == 1
    write_site(lab, "cy")
    assert lab.run("fit", write_study(lab), *sites, *flags).err == ""


def test_check_says_who_learns_what(lab):
    def words(*arguments, **keys):
        study = write_study(lab, "y ~ x", *arguments, **keys)
        return " ".join(lab.run("check", study, write_site(lab, "ann")).out.split())

    safe = words(secured=True)
    for party in ("The other members", "The coordinator", "An outsider"):
        assert f"{party} will learn" in safe
    assert len(set(re.findall(r"fingerprint of [a-z ]+: ((?:[0-9a-f]{4} ?){16})", safe))) == 4
    for warning, text in {
        "UNMASKED, to its neighbours (bob)": words(ITERATIVE + LINE),
        "SINGLE ROWS": words('loss = "huber"'),
        "OWN SHARE": words(members=MEMBERS[:2]),
        "rough first fit": words('loss = "poisson"'),
        "residuals' spread": words('loss = "huber"'),
        "For the trace": words(ITERATIVE + "trace = true"),
        "NOT SECURED": words(),
    }.items():
        assert warning in text
        assert warning not in safe


def test_check_mentions_the_sums_over_constraints_that_follow_an_iterative_method(lab):
    # This site has no constraint, but it takes part in those sums if another has.
    sentence = "masked totals of steps of newton on the constraints of all sites"
    assert sentence in " ".join(check(lab, more=ITERATIVE).out.split())
    exact = check(lab)
    assert exact.returncode == 0 and sentence not in " ".join(exact.out.split())


def test_check_without_a_site_gives_the_coordinator_what_to_compare(lab):
    study = write_study(lab, secured=True)
    compared = re.compile(r"(?:study digest|fingerprint of .*): .*")
    by_member = compared.findall(lab.run("check", study, write_site(lab, "ann")).out)
    alone = lab.run("check", study)
    assert alone.returncode == 0, alone.err
    assert compared.findall(alone.out) == by_member
    assert len(by_member) == 5
    assert "Name its site file" in lab.run("check", study, "--network").err
    (lab.folder / "bob.crt").unlink()
    broken = lab.run("check", study)
    assert broken.returncode == 2
    assert "bob.crt" in broken.err


def test_the_audit_log_counts_what_was_sent(lab):
    study = write_study(lab, more=ITERATIVE + LINE, secured=True)
    for name in MEMBERS:
        write_site(lab, name, 'allow = ["neighbour-vectors"]')
    assert {process.returncode for process in run_all(lab).values()} == {0}
    summary = lab.run("check", study, "ann.toml").out
    (start,) = events(lab, "ann", "start")
    assert f"digest: {start['digest']}" in summary
    assert [peer["name"] for peer in start["peers"]] == ["bob", "cy"]
    for peer in start["peers"]:
        assert f"{peer['name']}: {peer['fingerprint']}" in summary
    assert events(lab, "ann", "policy")[0]["allowed"] == ["neighbour-vectors"]
    sent = events(lab, "ann", "totals")[-1]["sent"]
    vectors = [sort for sort in sent if sort["kind"] == "vector"]
    assert [(sort["to"], sort["content"], sort["messages"]) for sort in vectors] == [
        ("bob", "state", 50),
        ("bob", "subgradient", 50),
    ]
    assert all(sort["bytes"] > 50 * 2 * 8 for sort in vectors)
    assert len(events(lab, "ann", "first")) == len(sent)
    assert events(lab, "ann", "end")[0]["exit"] == 0


def test_the_audit_log_declares_what_check_told_before_anything_is_sent(lab):
    study = write_study(lab, "y ~ x + log(income)", 'weights = "w"\n' + ITERATIVE + LINE)
    for name in MEMBERS:
        site = write_site(lab, name, 'allow = ["neighbour-vectors"]')
    lab.write(site, 'constraints = ["x >= 5"]\n' + (lab.folder / site).read_text())
    assert {process.returncode for process in run_all(lab).values()} == {0}
    (declaration,) = events(lab, "ann", "declaration")
    log = (lab.folder / "ann/audit.jsonl").read_text()
    assert log.index('"declaration"') < log.index('"first"')
    assert sorted(declaration["columns"]) == ["income", "w", "x", "y"]

    told = " ".join(lab.run("check", study, "ann.toml").out.split())
    releases = declaration["releases"]
    assert all(release["when"] in told and release["what"] in told for release in releases)
    masked = {release["topic"]: release["masked"] for release in releases}
    assert masked["moments"] and masked["feasibility"] and "newton" not in masked
    sent = events(lab, "ann", "totals")[-1]["sent"]
    shown = {sort["content"] for sort in sent if sort["kind"] == "vector"}
    assert {topic for topic in masked if not masked[topic]} == shown == {"state", "subgradient"}
    contents = {sort["content"] for sort in sent if "content" in sort}
    assert "set_up" in contents and contents <= {release["content"] for release in releases}


def test_the_audit_log_outlives_a_kill_and_a_torn_line(lab):
    write_study(lab, more=ITERATIVE.replace("50", "1e12"))
    for name in MEMBERS:
        write_site(lab, name)
    ann = start_all(lab, COFIT_LOG="info")["ann"]
    ann.wait_for_log("have joined")
    ann.kill()
    ann.finish()
    assert events(lab, "ann", "first")[0]["kind"] == "join"
    assert not events(lab, "ann", "end")

    log = lab.folder / "ann/audit.jsonl"
    torn = log.read_text() + '{"time": "20'
    log.write_text(torn)
    again = lab.start("agent", "study.toml", "ann.toml", "--out", "ann", COFIT_LOG="info")
    again.wait_for_log("have joined")
    assert log.read_text().startswith(torn + "\n")
    assert json.loads(log.read_text()[len(torn) + 1 :].splitlines()[0])["event"] == "start"


def test_an_agent_that_cannot_log_takes_no_part(lab):
    write_study(lab)
    for name in MEMBERS:
        write_site(lab, name)
    (lab.folder / "bob/audit.jsonl").mkdir(parents=True)
    services = run_all(lab)
    assert {process.returncode for process in services.values()} == {2}
    assert "audit log cannot be written" in services["bob"].err
    assert {first["to"] for first in events(lab, "ann", "first")} == {"coordinator"}
