"""Keys and certificates that `cofit keygen` would not make, and a caller that is not cofit."""

import datetime
import os
import queue

import grpc
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from services import TIMEOUT

PEM = serialization.Encoding.PEM
DAY = datetime.timedelta(days=1)


def new_key():
    return ec.generate_private_key(ec.SECP256R1())


def read_key(lab, name):
    return serialization.load_pem_private_key((lab.folder / f"{name}.key").read_bytes(), None)


def key_pem(key, passphrase=None):
    encryption = (
        serialization.BestAvailableEncryption(passphrase)
        if passphrase
        else serialization.NoEncryption()
    )
    return key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, encryption).decode()


def write_key(lab, name, key):
    os.chmod(lab.folder / lab.write(f"{name}.key", key_pem(key)), 0o600)


def certify(key, name, issuer=None, days=(-1, 1)):
    """A certificate in PEM. `issuer` is a key and its name; `days` count from now."""
    signer, signer_name = issuer or (key, name)
    now = datetime.datetime.now(datetime.UTC).replace(tzinfo=None)
    certificate = (
        x509.CertificateBuilder()
        .subject_name(x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)]))
        .issuer_name(x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, signer_name)]))
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now + days[0] * DAY)
        .not_valid_after(now + days[1] * DAY)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
        .sign(signer, hashes.SHA256() if hasattr(signer, "key_size") else None)
    )
    return certificate.public_bytes(PEM).decode()


class Caller:
    """A TLS connection to the lab's service `server`, which shows `certificate` if one is given."""

    def __init__(self, lab, server, key=None, certificate=None):
        credentials = grpc.ssl_channel_credentials(
            (lab.folder / f"{server}.crt").read_bytes(),
            key and key_pem(key).encode(),
            certificate and certificate.encode(),
        )
        options = {
            "grpc.ssl_target_name_override": server,
            "grpc.enable_http_proxy": 0,
            "grpc.use_local_subchannel_pool": 1,
        }
        self.channel = grpc.secure_channel(lab.address(server), credentials, options.items())

    def open(self, method, *messages):
        """Starts a call, sends the encoded messages, and leaves it open."""
        outgoing = queue.SimpleQueue()
        for message in messages:
            outgoing.put(message)
        call = self.channel.stream_stream(method)(iter(outgoing.get, None), timeout=TIMEOUT)
        call.add_done_callback(lambda _: outgoing.put(None))
        return call

    def refusal(self, method, *messages):
        """The status that ends such a call, as text."""
        call = self.open(method, *messages)
        return f"{call.code().name}: {call.details()}"
