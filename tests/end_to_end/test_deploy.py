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


def write_federation(lab):
    """Only the relay and member b have an address."""
    lab.write_secured_study(MEMBERS)
    text = 'name = "league"\n[data]\ncolumns = ["x", "y"]\n[limits]\nterms = 70\n'
    for heading, party, address in [
        ("[coordinator]", "coordinator", ""),
        ("[relay]", "relay", "relay.invalid:443"),
        *(("[[member]]", name, "b.invalid:8402" * (name == "b")) for name in MEMBERS),
        ("[[analyst]]", "ana", ""),
    ]:
        if not (lab.folder / f"{party}.crt").exists():
            assert lab.run("keygen", party).returncode == 0
        text += f'{heading}\ncertificate = "{party}.crt"\n'
        text += f'name = "{party}"\n' * heading.startswith("[[")
        text += f'address = "{address}"\n' * bool(address)
    return lab.write("federation.toml", text)


def services_in(folder):
    return yaml.safe_load((folder / "compose.yaml").read_text())["services"]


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


@pytest.mark.parametrize(
    ("choice", "party", "ports"),
    [
        (["--member", "a", "a.csv"], "a", ["127.0.0.1:7480:7480"]),
        (["--member", "b", "b.csv", "--console=9000"], "b", ["8402:7400", "127.0.0.1:9000:9000"]),
        (["--coordinator"], "coordinator", None),
        (["--relay"], "relay", ["443:7400"]),
    ],
)
def test_one_standing_party_restarts_and_has_the_agreed_federation(lab, choice, party, ports):
    path = write_federation(lab)
    for other in {"coordinator", "relay", "ana", *MEMBERS} - {party}:
        (lab.folder / f"{other}.key").unlink()
    deploy(lab, "compose", path, *choice)
    ((name, service),) = services_in(lab.folder / "compose").items()
    assert (name, service["restart"], service.get("ports")) == (party, "unless-stopped", ports)
    assert ("--serve" in service["command"]) == (party != "relay")
    agreed = tomllib.loads((lab.folder / path).read_text())
    written = tomllib.loads((lab.folder / "compose/study" / path).read_text())
    for key in ["name", "coordinator", "relay", "member", "analyst"]:
        assert written[key] == agreed[key]
    assert (written["data"]["columns"], written["limits"]["terms"]) == (["x", "y"], 70)
    readme = (lab.folder / "compose/README.md").read_text()
    assert (f"docker compose exec {party} cofit approve" in readme) == (party in MEMBERS)


@pytest.mark.parametrize("platform", PLATFORMS)
def test_a_whole_federation_holds_no_analysts_key_and_leaves_no_slot_unfilled(lab, platform):
    deploy(lab, platform, write_federation(lab), *TABLES)
    written = files_in(lab.folder / platform)
    assert set(os.listdir(lab.folder / platform / "parties")) == {"coordinator", "relay", *MEMBERS}
    assert not any((lab.folder / "ana.key").read_bytes() in text for text in written.values())
    assert not [path for path, text in written.items() if re.search(rb"\{\{\w+\}\}", text)]


def test_a_federation_with_no_relay_is_entered_at_its_first_member_with_an_address(lab):
    path = lab.folder / write_federation(lab)
    text = re.sub(r"\[relay\][^[]*", "", path.read_text())
    text = text.replace("[coordinator]", '[coordinator]\naddress = "coordinator.invalid:1"')
    path.write_text(text.replace('name = "c"', 'name = "c"\naddress = "c.invalid:8402"'))
    deploy(lab, "compose", path, *TABLES)
    opened = {
        name: [port for port in service.get("ports", []) if not port.startswith("127.0.0.1:")]
        for name, service in services_in(lab.folder / "compose").items()
    }
    assert opened == {"coordinator": [], "a": [], "b": ["8402:7400"], "c": []}


def test_a_table_that_lacks_a_column_of_the_federation_draws_a_warning(lab):
    path = write_federation(lab)
    lab.write("a.csv", "x,z\n1,2\n")
    assert 'no column "y"' in deploy(lab, "compose", path, "a.csv", "--member=a").err


def test_a_deployed_member_has_the_same_study_as_the_others(lab):
    write_study_across_machines(lab)
    deploy(lab, "compose", "study.toml", "a.csv", "--member", "a")
    deployed = digest(lab, "compose/study/study.toml", "compose/parties/a/private/site.toml")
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
        approve = "plain"
        count = "pooled"
        columns = ["x", "y"]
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


def test_a_table_that_a_command_prints_is_not_deployed(lab):
    lab.write_secured_study(MEMBERS)
    lab.write("a.toml", 'command = ["cat", "a.csv"]')
    done = lab.run("deploy", "compose", "study.toml", "a.toml", "b.csv", "c.csv")
    assert done.returncode == 2
    assert "a.toml: a container gets one file as its table" in done.err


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
        (["compose", "study.toml", "--relay"], "has no [relay]"),
        (["compose", "federation.toml", "--relay", "--coordinator"], "no other party"),
        (["compose", "federation.toml", "a.csv", "b.csv", "b.csv"], 'table of "b"'),
        (["compose", "federation.toml", *TABLES, "large.csv"], "no member"),
        (["compose", "federation.toml", *TABLES, "--console=65534"], "1024 to 65533"),
        (["compose", "study.toml", *TABLES, "--console=9000"], "federation's agents"),
        (["compose", "study.toml", *TABLES, "--proxy=http://p:1"], "goes with --member"),
        (["compose", "federation.toml", "--coordinator", "--proxy=socks5://p:1"], "write http://"),
        (["compose", "federation.toml", "--coordinator", "--proxy=http://u:$@p:1"], "%XX"),
        (["compose", "federation.toml", "--coordinator", "--proxy=http://[::1]:1"], "container"),
        (["compose", "study.toml", *TABLES, "--namespace=team"], "for kubernetes"),
        (["kubernetes", "study.toml", *TABLES, "--namespace=Team"], "lower-case"),
        (["kubernetes", "federation.toml", "c.toml", "--member=c", "--table-in-secret"], "128 KiB"),
    ],
)
def test_bad_input_is_explained_and_nothing_is_written(lab, arguments, message):
    write_federation(lab)
    lab.write("large.csv", "x,y\n" + "1,2\n" * 40000)
    lab.write("c.toml", 'data = "large.csv"')
    lab.write_study('[model]\nformula = "y ~ x"', MEMBERS, name="plain.toml")
    lab.write_study('[model]\nformula = "y ~ z"', MEMBERS, name="absent-column.toml")
    refused = lab.run("deploy", *arguments, "--out", "out")
    assert refused.returncode == 2 and message in refused.err, refused.err
    assert not (lab.folder / "out").exists()
