"""`cofit check`."""

import pytest

MODEL = '[model]\nformula = "y ~ log(a) + b + g"\nlevels.g = ["u", "v", "w"]\n'
ROWS = "y,a,b,g\n1,1,5,u\n2,2,3,v\n4,3,8,w\n3,4,1,u\n5,5,2,v\n7,6,2,w\n"


def check(lab, model=MODEL, rows=ROWS, site=""):
    lab.write("west.csv", rows)
    site = lab.write("west.toml", f'data = "west.csv"\n{site}')
    return lab.run("check", lab.write("study.toml", model), site)


def assert_faults(run, *faults):
    """Each fault is a list of words that one line has."""
    assert run.returncode == 2
    lines = run.err.split("to mend:\n")[1].splitlines()
    assert len(lines) == len(faults), run.err
    for words in faults:
        assert any(all(word in line for word in words) for line in lines), (words, run.err)


def test_sound_files_get_a_summary(lab):
    run = check(lab, rows=ROWS + "1,,1,u\n", site='constraints = ["log(a) >= 0"]')
    assert (run.returncode, run.err) == (0, "")
    for part in ("6 usable rows", "1 row dropped: missing a", "g[w]", "constraints: ok"):
        assert part in run.out


def test_all_faults_come_in_one_go(lab):
    model = MODEL.replace("+ g", "+ g + dose + sex") + 'loss = "poisson"\nweights = "n"\n'
    rows = "y,a,b,g,dos,sex,n\n1,1,5,u,1,f,1\n-2,0,x,v,1,m,1\n1,1,zz,uu,1,f,-1\n"
    site = 'constraints = ["bb > 1", "g[u] <= 0", "b >= 2", "b <= 1", "sex[m] >= 0"]\nstart = [1]'
    assert_faults(
        check(lab, model + '[[member]]\nname = "east"\n', rows, site),
        ["not a member"],
        ['"dose"', "Did you mean"],
        ['levels.sex = ["f", "m"]'],
        ["west.csv:3", '"x"', 'line 4 has "zz"'],
        ["west.csv:4", '"uu"'],
        ["west.csv:4", "weight"],
        ["west.csv:3", "poisson"],
        ["west.csv:3", "log(a)"],
        ["bb"],
        ["g[u]", "reference"],
        ["b >= 2", "b <= 1"],
        ["`start`"],
        ["min_members"],
    )


def test_both_files_are_read_even_if_one_is_broken(lab):
    assert_faults(check(lab, MODEL + "los = 1", site="mising = []"), ["los"], ["mising"])


@pytest.mark.parametrize("rows, fault", [("", "empty"), ("y,a,b,g\n1,,1,u\n", "no usable row")])
def test_constraints_are_checked_without_rows(lab, rows, fault):
    assert_faults(check(lab, rows=rows, site='constraints = ["c >= 0"]'), [fault], ['"c"'])


def test_what_other_sites_may_mend_is_only_a_warning(lab):
    model = MODEL.replace("+ g", "+ g + I(2*b + 1)")
    run = check(lab, model, ROWS.replace(",w", ",u"))
    assert run.returncode == 0
    for part in ('"w" of g', "g[w] is 0 in every row", "I(2 * b + 1) is a multiple of b"):
        assert part in run.err


def test_a_general_problem(lab):
    study = lab.write("study.toml", '[model]\nvariables = ["p", "q"]\n')
    good = lab.write("good.toml", "[objective]\nlinear = [1, 2]\n")
    assert lab.run("check", study, good).returncode == 0
    bad = lab.write("bad.toml", 'constraints = ["r >= 0"]\n[objective]\nlinear = [1]\n')
    assert_faults(lab.run("check", study, bad), ["linear"], ['"r"'])
