"""`cofit keygen`, and what each command makes of the key and certificate files that it is given."""

import hashlib
import re
import stat

import pytest
from certificates import certify, key_pem, new_key, read_key, write_key
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

MEMBERS = ["ann", "bob", "cy"]
AGENT = ["agent", "study.toml", "ann.csv"]


@pytest.fixture
def study(lab):
    return lab.write_secured_study(MEMBERS)


def fingerprint(text):
    return re.search(r"fingerprint: (.*)", text)[1]


def assert_fails(process, status, *parts):
    assert process.returncode == status, process.err
    for part in parts:
        assert part in process.err


@pytest.mark.parametrize("name, table", [("relay", "[relay]"), ("ana", "[[analyst]]")])
def test_keygen_suggests_the_table_for_each_kind_of_party(lab, name, table):
    assert table in lab.run("keygen", name).out


def test_keygen_writes_a_private_key_and_prints_its_fingerprint(lab):
    made = lab.run("keygen", "ann", "--out", "new/keys")
    assert 'certificate = "ann.crt"' in made.out
    assert stat.S_IMODE((lab.folder / "new/keys/ann.key").stat().st_mode) == 0o600
    public = read_key(lab, "new/keys/ann").public_key()
    der = public.public_bytes(
        serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
    )
    assert fingerprint(made.out).replace(" ", "") == hashlib.sha256(der).hexdigest()


@pytest.mark.parametrize("existing", ["ann.key", "ann.crt"])
def test_keygen_never_overwrites(lab, existing):
    lab.write(existing, "precious")
    assert_fails(lab.run("keygen", "ann"), 2, existing, "exists")
    assert {path.name: path.read_text() for path in lab.folder.iterdir()} == {existing: "precious"}


@pytest.mark.parametrize("words", [["../ann"], ["ann", "--days", "0"], ["ann", "--renew"]])
def test_keygen_writes_nothing_on_bad_input(lab, words):
    assert lab.run("keygen", *words).returncode == 2
    assert not list(lab.folder.iterdir())


def test_renewal_keeps_the_key_and_mends_an_expired_certificate(lab, study):
    before = fingerprint(lab.run("check", study, "ann.csv").out)
    lab.write("ann.crt", certify(read_key(lab, "ann"), "ann", days=(-9, -2)))
    assert_fails(lab.run(*AGENT), 4, "ann.crt", "expired on", "--renew")
    assert "expired on" in lab.run("check", study, "ann.csv").err
    assert fingerprint(lab.run("keygen", "ann", "--renew", "--days", 5).out) == before
    check = lab.run("check", study, "ann.csv")
    assert check.returncode == 0, check.err
    assert "key: ok, 1 warning" in check.out


def test_renewal_keeps_the_certificate_of_another_key(lab, study):
    other = certify(new_key(), "ann")
    lab.write("ann.crt", other)
    assert_fails(lab.run("keygen", "ann", "--renew"), 2, "is kept")
    assert (lab.folder / "ann.crt").read_text() == other


@pytest.mark.parametrize("mode, fine", [(0o440, True), (0o640, True), (0o644, False)])
def test_a_key_that_everyone_can_read_is_refused(lab, study, mode, fine):
    (lab.folder / "ann.key").chmod(mode)
    assert ("key: ok" in lab.run("check", study, "ann.csv").out) == fine
    if not fine:
        assert_fails(lab.run(*AGENT), 4, "ann.key", "chmod 600")


def test_a_key_must_be_the_pinned_one(lab, study):
    lab.write("ann.toml", 'data = "ann.csv"\nkey = "bob.key"\n')
    assert_fails(lab.run("agent", study, "ann.toml"), 4, "bob.key", 'that of member "bob"')
    write_key(lab, "other", new_key())
    assert_fails(lab.run("coordinator", study, "--key", "other.key"), 4, "is not the key")


def test_a_key_that_cannot_be_used_is_explained(lab, study):
    lab.write("ann.key", key_pem(read_key(lab, "ann"), b"passphrase"))
    assert_fails(lab.run(*AGENT), 2, "ann.key", "encrypted")
    lab.write("ann.key", (lab.folder / "ann.crt").read_text())
    assert_fails(lab.run(*AGENT), 2, "ann.key", "not a private key")
    (lab.folder / "ann.key").unlink()
    assert_fails(lab.run(*AGENT), 2, "ann.key", "not found")


def test_a_certificate_that_cannot_be_pinned_is_explained(lab, study):
    for text, reason in [
        ((lab.folder / "cy.crt").read_text(), "the same key"),
        ((lab.folder / "bob.key").read_text(), "a private key"),
        (certify(rsa.generate_private_key(65537, 1024), "bob"), "RSA of 1024 bits"),
        ("", "no certificate"),
    ]:
        lab.write("bob.crt", text)
        assert_fails(lab.run(*AGENT), 2, 'member "bob"', reason)


def test_all_have_certificates_or_none(lab, study):
    lab.write(study, (lab.folder / study).read_text().replace('certificate = "bob.crt"', ""))
    assert_fails(lab.run("coordinator", study), 2, 'member "bob" has no `certificate`')


def test_fit_needs_no_file_of_a_key_or_certificate(lab, study):
    for path in [*lab.folder.glob("*.key"), *lab.folder.glob("*.crt")]:
        path.unlink()
    tables = [f"{member}.csv" for member in MEMBERS]
    one, many = lab.run("fit", study, *tables), lab.run("fit", "--processes", study, *tables)
    assert (one.returncode, many.returncode, many.out) == (0, 0, one.out)


def test_a_certificate_names_its_party_for_clients_that_check_a_host(lab):
    assert lab.run("keygen", "St Ann,1").returncode == 0
    certificate = x509.load_pem_x509_certificate((lab.folder / "St Ann,1.crt").read_bytes())
    names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    assert names.get_values_for_type(x509.DNSName) == ["St-Ann-1"]
