"""The self-contained archive, on systems that have other libraries than the build's, or none."""

import json
import re
import shlex
import shutil
import subprocess
import uuid

import pytest
from bare_debian import bare_image
from installations import (
    BUILT,
    ROOT,
    STUDY,
    Container,
    Prefix,
    docker_answers,
    run,
    temporary_image,
)

COPY_EXAMPLE = 'cp "$PREFIX"/share/cofit/examples/doctor-visits/* .\n'
needs_docker = pytest.mark.skipif(not docker_answers(), reason="no Docker engine answers")


@pytest.fixture(scope="module")
def archive(packages):
    (file,) = packages.glob("cofit-*.tar.gz")
    return file


@pytest.fixture(scope="module")
def unpacked(archive, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unpacked")
    run("tar", "-xzf", archive, "-C", folder)
    (prefix,) = folder.iterdir()
    return prefix.rename(folder / "moved prefix")


@pytest.fixture
def system(release, unpacked, tmp_path):
    """The archive, in a path with a space, and reached through a link."""
    if not docker_answers():
        return Prefix(unpacked, tmp_path)
    prefix = "/opt/moved prefix"
    (tmp_path / "cofit").symlink_to(f"../../..{prefix}/bin/cofit")
    tmp_path.chmod(0o755)
    mounts = [f"--volume={unpacked}:{prefix}:ro", f"--volume={tmp_path}:/usr/local/bin:ro"]
    return Container(bare_image(release), prefix, ("--user=65532:65532", *mounts))


@pytest.fixture
def network():
    """Docker's name server answers for the containers on it. It has no route to the outside."""
    name = f"cofit-test-{uuid.uuid4().hex[:8]}"
    run("docker", "network", "create", "--internal", name)
    yield name
    run("docker", "network", "rm", name)


def test_it_fits_the_example(system, expected):
    result = json.loads(system.shell(COPY_EXAMPLE + f"cofit {STUDY} --processes"))
    assert (result["status"], result["coefficients"]) == ("converged", expected)


@needs_docker
def test_parties_find_each_other_by_name_over_tls(system, network, expected):
    # gRPC looks up the names that it dials by itself, and the C library the one to listen on.
    script = r"""
    sed -i -e 's/127.0.0.1:7400"/hub.test:7400"\ncertificate = "coordinator.crt"/' \
      -e 's/127.0.0.1:7401/listed.test:7401/' -e 's/127.0.0.1/sites.test/' \
      -e '/^\[\[member/{n; s/name = "\(.*\)"/&\ncertificate = "\1.crt"/}' study.toml
    for party in coordinator midwest northeast other west; do cofit keygen $party >&2; done
    cofit coordinator study.toml --listen hub.test:7400 >&2 &
    for site in midwest northeast other; do cofit agent study.toml $site.toml >&2 & done
    timeout 120 cofit agent study.toml west.toml --json
    """
    options = [f"--network={network}", "--network-alias=hub.test", "--network-alias=sites.test"]
    options += ["--add-host=listed.test:127.0.0.1"]
    result = json.loads(system.shell(COPY_EXAMPLE + script, options))
    assert [term["estimate"] for term in result["coefficients"]] == pytest.approx(
        [term["estimate"] for term in expected]
    )


@pytest.mark.parametrize(
    "encoding, labels", [("windows-1250", ["Łódź", "Plzeň"]), ("EUC-JP", ["東京", "大阪"])]
)
def test_it_reads_a_legacy_encoding_with_no_library_of_the_host(system, encoding, labels):
    rows = [f"{3 * (i % 2) + i // 2 % 2},{labels[i % 2]}\n" for i in range(80)]
    table = "".join(f"\\x{byte:02x}" for byte in "".join(["y,city\n", *rows]).encode(encoding))
    study = f'[model]\nformula = "y ~ city"\nlevels.city = {json.dumps(labels)}\n'
    site = f'data = "table.csv"\nencoding = "{encoding}"\n'
    script = f"""
    printf '{table}' >table.csv
    for name in a b; do printf 'name = "%s"\\n%s' $name {shlex.quote(site)} >$name.toml; done
    printf %s {shlex.quote(study)} >study.toml
    LD_DEBUG=files LD_DEBUG_OUTPUT=loaded cofit fit study.toml a.toml b.toml --json >result
    sed -n 's/.*calling init: //p' loaded.*
    echo && cat result
    """
    loaded, _, result = system.shell(script).partition("\n\n")
    term = json.loads(result)["coefficients"][1]
    assert (term["term"], term["estimate"]) == (f"city[{labels[1]}]", pytest.approx(3))
    assert f"{system.path}/lib/cofit/gconv/" in loaded
    others = {file for file in loaded.splitlines() if not file.startswith(str(system.path))}
    assert others == {"cofit"}  # The loader goes by the name of the command.


@pytest.mark.parametrize("settings", ["", "GCONV_PATH=/own LD_LIBRARY_PATH=/own OPENSSL_CONF=/own"])
def test_a_command_has_the_hosts_libraries_and_the_environment_as_it_was(system, settings):
    script = f"""
    cat >export <<'END'
#!/bin/sh
tr '\\0' '\\n' </proc/$$/environ >seen
grep -c 'lib/cofit' /proc/$$/maps >>seen
cat west.csv
END
    chmod +x export
    sed -i 's|^data = .*|command = ["./export"]|' west.toml
    env -i PATH=/usr/bin:/bin odd-name=1 {settings} "$(command -v cofit)" {STUDY} >&2
    cat seen
    """
    seen = system.shell(COPY_EXAMPLE + script).split()
    assert seen == ["PATH=/usr/bin:/bin", "odd-name=1", *settings.split(), "0"]


@needs_docker
def test_it_fits_the_example_on_a_system_with_no_other_file(archive, expected):
    prefix = "/" + archive.name.removesuffix(".tar.gz")
    with temporary_image("docker", "import", archive) as image:
        docker = ["docker", "run", "--rm", "--network=none"]
        docker += [f"--workdir={prefix}/share/cofit/examples/doctor-visits", image]
        result = json.loads(run(*docker, f"{prefix}/bin/cofit", *STUDY.split()))
    assert result["coefficients"] == expected


def test_the_hosts_settings_for_openssl_are_not_read(unpacked, tmp_path):
    (tmp_path / "openssl.cnf").write_text(
        "openssl_conf = start\n[start]\nalg_section = algorithms\n"
        "[algorithms]\ndefault_properties = fips=yes\n"
    )
    options = {"cwd": tmp_path, "env": {"OPENSSL_CONF": tmp_path / "openssl.cnf"}}
    assert subprocess.run([BUILT / "cofit", "keygen", "east"], **options).returncode != 0
    run(unpacked / "bin/cofit", "keygen", "west", **options)
    assert "BEGIN CERTIFICATE" in (tmp_path / "west.crt").read_text()


def test_it_has_the_manual_and_the_terms_of_each_library(archive, unpacked):
    version = run(unpacked / "bin/cofit", "--version").split()[1]
    assert archive.name.startswith(f"cofit-{version}-linux-")
    documents = unpacked / "share/doc/cofit"
    assert (documents / "docs/install.md").read_text() == (ROOT / "docs/install.md").read_text()
    assert (unpacked / "share/man/man1/cofit.1.gz").is_file()

    owners = re.findall(r"^(\S+): ", (documents / "libraries/README").read_text(), re.MULTILINE)
    owned = {line.rpartition("/")[2] for line in run("dpkg-query", "--listfiles", *owners).split()}
    assert "libc.so.6" in owned
    assert {file.name for file in (unpacked / "lib/cofit").glob("lib*")} <= owned
    assert {file.stem for file in documents.glob("libraries/*.copyright")} == set(owners)


@pytest.mark.parametrize(
    "folder, advice", [("copied", "Link to bin/cofit rather than copy it"), ("a:b", "no colon")]
)
def test_the_launcher_says_why_it_cannot_start(unpacked, tmp_path, folder, advice):
    (tmp_path / folder / "bin").mkdir(parents=True)
    launcher = shutil.copy(unpacked / "bin/cofit", tmp_path / folder / "bin")
    done = subprocess.run([launcher, "--version"], capture_output=True, text=True)
    assert done.returncode == 127 and advice in done.stderr


def test_a_launcher_is_not_taken_for_the_program(unpacked, tmp_path):
    words = [ROOT / "scripts/bundle", unpacked / "bin/cofit", tmp_path]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 1 and "such as build/bin/cofit" in done.stderr
