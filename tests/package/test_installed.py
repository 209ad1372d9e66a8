"""cofit as installed from its packages and from a clone, used outside the checkout."""

import json
import re
import socket
import subprocess

import grpc
import pytest
from installations import ROOT, STUDY, run

BUILD_DEPOT = """
cp -r "$PREFIX/share/cofit/examples/depot/." .
cmake -B build >&2
cmake --build build >&2
"""


@pytest.fixture
def place(request):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize("place", ["user", "clone"], indirect=True)
def test_it_runs_the_doctor_visits_study(place, expected):
    script = f'cd "$PREFIX/share/cofit/examples/doctor-visits"; cofit {STUDY} --processes'
    result = json.loads(place.shell(script))
    assert (result["status"], result["rows"]) == ("converged", 4406)
    assert result["coefficients"] == expected


@pytest.mark.parametrize("place", ["user", "clone"], indirect=True)
def test_it_has_its_manual_and_completion(place):
    script = """
    cd "$PREFIX/share"
    zcat man/man1/cofit.1.gz | cmp - <(cofit --generate man)
    cmp bash-completion/completions/cofit <(cofit --generate bash)
    cmp zsh/*/_cofit <(cofit --generate zsh)
    cmp fish/vendor_completions.d/cofit.fish <(cofit --generate fish)
    cat doc/cofit/docs/install.md cofit/examples/doctor-visits/README.md
    """
    assert place.shell(script) == "".join(
        (ROOT / name).read_text()
        for name in ["docs/install.md", "examples/doctor-visits/README.md"]
    )


@pytest.mark.parametrize("place", ["programmer", "clone"], indirect=True)
def test_the_depot_example_builds_against_it(place):
    fit = "build/depot fit study.toml *.shops --json --processes"
    result = json.loads(place.shell(BUILD_DEPOT + fit))
    # The optimum is on the edge of the disc of 6 km around the origin.
    east, north = (term["estimate"] for term in result["coefficients"])
    assert abs(complex(east, north)) == pytest.approx(6, abs=0.05)


def test_only_the_public_headers_and_no_key_are_installed(clone):
    assert sorted(file.name for file in clone.path.rglob("*.h")) == ["problem.h", "program.h"]
    assert not list(clone.path.rglob("*.key"))


def test_a_program_built_against_it_answers_reflection(clone, tmp_path):
    depot = clone.shell(BUILD_DEPOT + "realpath build/depot").strip()
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        address = f"127.0.0.1:{held.getsockname()[1]}"
        study = (ROOT / "examples/depot/study.toml").read_text()
        (tmp_path / "study.toml").write_text(study.replace("127.0.0.1:7410", address))
        coordinator = subprocess.Popen([depot, "coordinator", tmp_path / "study.toml"])
        try:
            channel = grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)])
            reflect = channel.stream_stream(
                "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
            )
            symbol = b"cofit.v1.CoordinatorService"
            file_containing_symbol = bytes([0x22, len(symbol)]) + symbol
            reply = next(reflect(iter([file_containing_symbol]), timeout=120, wait_for_ready=True))
        finally:
            coordinator.kill()
            coordinator.wait()
    assert b"cofit/v1/coordinator.proto" in reply and b"Attend" in reply


def test_the_package_is_stripped_and_has_the_programs_version(packages, tmp_path):
    (package,) = packages.glob("cofit_*.deb")
    run("dpkg-deb", "--extract", package, tmp_path)
    program = tmp_path / "usr/bin/cofit"
    assert ".symtab" not in run("readelf", "--sections", program)
    version = re.escape(run("dpkg-deb", "--field", package, "Version").strip())
    report = rf"cofit {version}\nprotocol version: \d+\ninstruction set: \w+\n"
    assert re.fullmatch(report, run(program, "--version"))
    assert "-dev" not in run("dpkg-deb", "--field", package, "Depends")
