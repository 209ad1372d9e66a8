"""What `cofit deploy` writes. tests/deploy renders it and runs it in containers."""

import os
import re
import shutil
import stat
import tomllib

import pytest
import yaml
from services import ROOT

EXAMPLE = ROOT / "examples/doctor-visits"
REGIONS = ["midwest", "northeast", "other", "west"]
MEMBERS = ["a", "b", "c"]
TABLES = [f"{member}.csv" for member in MEMBERS]
PLATFORMS = ["compose", "kubernetes"]
NOT_IN_GIT = re.compile(r"/private/|\.crt$|^\.env$|^results/")


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in found}


def deploy(lab, *arguments):
    done = lab.run("deploy", *arguments)
    assert done.returncode == 0, done.err
    return done


def write_study_across_machines(lab):
    """Member c only dials out."""
    path = lab.folder / lab.write_secured_study(MEMBERS)
    text = path.read_text().replace(f'address = "{lab.address("c")}"\n', "")
    for port, party in enumerate(["coordinator", "a", "b"], 8400):
        text = text.replace(lab.address(party), f"{party}.invalid:{port}")
    path.write_text(text)


def digest(lab, study, site):
    checked = lab.run("check", study, site)
    assert checked.returncode == 0, checked.out + checked.err
    return re.search(r"digest\W+(.*)", checked.out)[1]


@pytest.mark.parametrize("platform", PLATFORMS)
def test_the_checked_in_demo_is_what_the_templates_give(lab, platform):
    deploy(lab, platform, *(EXAMPLE / f"{name}.toml" for name in ["study", *REGIONS]))
    written, kept = (
        {path: text for path, text in files_in(folder).items() if not NOT_IN_GIT.search(path)}
        for folder in [lab.folder / platform, ROOT / "deploy" / platform]
    )
    kept.pop("demo", None)
    assert written == kept, "see 'Changing the templates' in docs/deployment.md"


@pytest.mark.parametrize("platform", PLATFORMS)
def test_each_key_and_table_is_in_its_owners_folder_alone(lab, platform):
    lab.write_secured_study(MEMBERS)
    with open(lab.folder / "a.crt", "a") as bundle:
        bundle.write((lab.folder / "a.key").read_text())
    deploy(lab, platform, "study.toml", *TABLES)
    written = files_in(lab.folder / platform)
    for member in MEMBERS:
        for source, copy in [(f"{member}.key", "party.key"), (f"{member}.csv", "table.csv")]:
            secret = (lab.folder / source).read_bytes()
            place = f"parties/{member}/private/{copy}"
            assert [path for path, text in written.items() if secret in text] == [place]
            assert stat.S_IMODE((lab.folder / platform / place).stat().st_mode) == 0o600


def test_a_container_mounts_only_its_own_folder_and_runs_as_its_owner(lab):
    lab.write_secured_study(MEMBERS)
    deploy(lab, "compose", "study.toml", *TABLES)
    services = yaml.safe_load((lab.folder / "compose/compose.yaml").read_text())["services"]
    assert list(services) == ["coordinator", *MEMBERS]
    for name, service in services.items():
        sources = [volume.split(":")[0] for volume in service["volumes"]]
        assert sources == ["./study", f"./parties/{name}/private", f"{name}-state"]
        assert "ports" not in service
    owner = (lab.folder / "compose/parties/a/private/party.key").stat().st_uid
    assert owner == (os.geteuid() or 65532)
    assert f"COFIT_USER={owner}:" in (lab.folder / "compose/.env").read_text()


@pytest.mark.parametrize(
    ("choice", "party", "ports"),
    [
        (["--member", "b", *TABLES], "b", ["8402:7400"]),
        (["--member", "c", "c.csv"], "c", None),
        (["--coordinator"], "coordinator", ["8400:7400"]),
    ],
)
def test_one_party_needs_and_gets_only_its_own_key(lab, choice, party, ports):
    write_study_across_machines(lab)
    for other in {"coordinator", *MEMBERS} - {party}:
        (lab.folder / f"{other}.key").unlink()
    deploy(lab, "compose", "study.toml", *choice)
    assert os.listdir(lab.folder / "compose/parties") == [party]
    services = yaml.safe_load((lab.folder / "compose/compose.yaml").read_text())["services"]
    assert {name: service.get("ports") for name, service in services.items()} == {party: ports}


def test_a_deployed_member_has_the_same_study_as_the_others(lab):
    write_study_across_machines(lab)
    deploy(lab, "kubernetes", "study.toml", "a.csv", "--member", "a")
    deployed = digest(lab, "kubernetes/study/study.toml", "kubernetes/parties/a/private/site.toml")
    assert deployed == digest(lab, "study.toml", "a.csv")


def test_a_site_file_keeps_all_but_its_places(lab):
    lab.write_secured_study(MEMBERS)
    (lab.folder / "keys").mkdir()
    shutil.move(lab.folder / "a.key", lab.folder / "keys/mine.pem")
    kept = """missing = [-9, "n/\\"a"]
        rename = { "Age (years)" = "age" }
        constraints = ["x <= 1.5"]
        totals = false
        [policy]
        max_terms_per_row = 0.25
        """
    (lab.folder / "a.csv").write_text(
        "".join(
            f"{line},{1 if number else 'Age (years)'}\n"
            for number, line in enumerate((lab.folder / "a.csv").read_text().splitlines())
        )
    )
    lab.write("a.toml", f'data = "a.csv"\nkey = "keys/mine.pem"\nlisten = "127.0.0.1:1"\n{kept}')
    deploy(lab, "compose", "study.toml", "a.toml", "b.csv", "c.csv")
    moved = tomllib.loads((lab.folder / "compose/parties/a/private/site.toml").read_text())
    places = {"name": "a", "data": "table.csv", "key": "party.key", "listen": "[::]:7400"}
    assert moved == tomllib.loads(kept) | places


def test_a_bare_study_gets_members_levels_and_keys_that_a_second_call_keeps(lab):
    lab.write("study.toml", '[model]\nformula = "visits ~ age + gender"\n')
    command = ["compose", "study.toml", *(EXAMPLE / f"{name}.csv" for name in REGIONS)]
    deploy(lab, *command)
    first = files_in(lab.folder / "compose")
    study = tomllib.loads(first["study/study.toml"].decode())
    assert study["model"]["levels"] == {"gender": ["female", "male"]}
    assert [member["address"] for member in study["member"]] == [f"{r}:7400" for r in REGIONS]
    assert len({text for path, text in first.items() if path.endswith(".key")}) == 5
    deploy(lab, *command)
    assert files_in(lab.folder / "compose") == first


def test_a_changed_file_is_replaced_only_by_force_and_a_key_never(lab):
    lab.write_secured_study(MEMBERS)
    command = ["compose", "study.toml", *TABLES]
    deploy(lab, *command)
    original = files_in(lab.folder / "compose")
    lab.write("compose/compose.yaml", "mine")
    (lab.folder / "compose/run").unlink()
    edited = files_in(lab.folder / "compose")
    refused = lab.run("deploy", *command)
    assert refused.returncode == 2 and "compose.yaml" in refused.err and "--force" in refused.err
    assert files_in(lab.folder / "compose") == edited
    deploy(lab, *command, "--force")
    assert files_in(lab.folder / "compose") == original

    key = lab.write("compose/parties/a/private/party.key", "another")
    refused = lab.run("deploy", *command, "--force")
    assert refused.returncode == 2 and "never overwritten" in refused.err
    assert (lab.folder / key).read_text() == "another"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["kubernets", "study.toml", *TABLES], 'Did you mean "kubernetes"'),
        (["compose", "study.toml", "a.csv"], "--member NAME"),
        (["compose", "study.toml", "a.csv", "--member", "z"], "not a member"),
        (["compose", "study.toml", "a.csv", "--member", "b"], 'table of "b"'),
        (["compose", "study.toml", "a.csv", "--member", "a"], "means that container"),
        (["compose", "plain.toml", "a.csv", "--member", "a"], "no certificates"),
        (["compose", "study.toml", "a.csv", "--coordinator"], "takes no site"),
        (["compose", "plain.toml", *TABLES, "--key", "a.key"], "--key"),
        (["compose", "study.toml", *TABLES, "--image", 'x" y'], "--image"),
        (["compose", "absent-column.toml", *TABLES], '"z"'),
    ],
)
def test_bad_input_is_explained_and_nothing_is_written(lab, arguments, message):
    lab.write_secured_study(MEMBERS)
    lab.write_study('[model]\nformula = "y ~ x"', MEMBERS, name="plain.toml")
    lab.write_study('[model]\nformula = "y ~ z"', MEMBERS, name="absent-column.toml")
    refused = lab.run("deploy", *arguments, "--out", "out")
    assert refused.returncode == 2 and message in refused.err, refused.err
    assert not (lab.folder / "out").exists()
