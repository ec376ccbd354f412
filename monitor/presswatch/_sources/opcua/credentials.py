"""The login and the certificates, read and checked before any connection."""

from dataclasses import dataclass, field
from pathlib import Path

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from presswatch._model.settings.source import Source
from presswatch._util.errors import InputError

_LARGEST_FILE_BYTES = 100_000


@dataclass(frozen=True, slots=True)
class _Keys:
    own: x509.Certificate
    private: rsa.RSAPrivateKey
    server: x509.Certificate
    application_uri: str


@dataclass(frozen=True, slots=True)
class Credentials:
    username: str | None
    password: str | None = field(repr=False)
    keys: _Keys | None

    @classmethod
    def load(cls, source: Source) -> "Credentials":
        password = source.password.reveal("password") if source.password else None
        keys = None
        if source.cert_file and source.key_file and source.server_cert_file:
            own = _certificate("cert_file", source.cert_file)
            private = _private_key(source.key_file, own)
            server = _certificate("server_cert_file", source.server_cert_file)
            keys = _Keys(own, private, server, _application_uri(own, source.cert_file))
        return cls(source.username, password, keys)

    def apply(self, client: Client) -> None:
        if self.username:
            client.set_user(self.username)
        if self.password:
            client.set_password(self.password)
        if keys := self.keys:
            client.application_uri = keys.application_uri
            # The channel is encrypted to this certificate, so no other server can answer.
            policy = SecurityPolicyBasic256Sha256(  # type: ignore[no-untyped-call]
                keys.server, keys.own, keys.private, ua.MessageSecurityMode.SignAndEncrypt
            )
            client.security_policy = policy  # type: ignore[assignment]
            client.uaclient.set_security(policy)


def _read(key: str, path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_LARGEST_FILE_BYTES)
    except OSError as error:
        raise InputError(f"{key}: cannot read {path}: {error.strerror}") from None


def _certificate(key: str, path: Path) -> x509.Certificate:
    data = _read(key, path)
    load = x509.load_pem_x509_certificate if b"-----" in data else x509.load_der_x509_certificate
    try:
        certificate = load(data)
        public = certificate.public_key()
    except (ValueError, UnsupportedAlgorithm, x509.InvalidVersion):
        raise InputError(f"{key}: {path} should be an X.509 certificate, as PEM or DER") from None
    if not isinstance(public, rsa.RSAPublicKey) or not 2048 <= public.key_size <= 4096:
        raise InputError(f"{key}: Basic256Sha256 needs an RSA key of 2048 to 4096 bits in {path}")
    return certificate


def _private_key(path: Path, own: x509.Certificate) -> rsa.RSAPrivateKey:
    data = _read("key_file", path)
    pem = b"-----" in data
    load = serialization.load_pem_private_key if pem else serialization.load_der_private_key
    try:
        private = load(data, None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise InputError(
            f"key_file: {path} should be a private key with no passphrase, as PEM or DER"
        ) from None
    if not isinstance(private, rsa.RSAPrivateKey) or private.public_key() != own.public_key():
        raise InputError(f"key_file: {path} is not the key of cert_file; use the two as a pair")
    return private


def _application_uri(own: x509.Certificate, path: Path) -> str:
    # Servers refuse a client whose name differs from the one in its certificate.
    try:
        names = own.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        return names.get_values_for_type(x509.UniformResourceIdentifier)[0]
    except (x509.ExtensionNotFound, IndexError, ValueError):
        raise InputError(
            f"cert_file: {path} needs a URI in its subjectAltName, such as URI:urn:presswatch"
        ) from None
