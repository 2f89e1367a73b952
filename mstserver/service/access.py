"""Who may call: TLS credentials and bearer tokens."""

import hashlib
import re
import ssl
import tomllib
from dataclasses import dataclass
from pathlib import Path

import grpc

from mstserver.service.settings import Settings, StartError
from mstserver.service.status import CallError

_SECRET = re.compile(r"[!-~]{16,}")


@dataclass(frozen=True)
class Grant:
    """What a caller may do. The name is for the log."""

    name: str = ""
    prefix: str = ""
    writes: bool = True

    def require(self, mission_id: str, write: bool) -> None:
        if not mission_id.startswith(self.prefix):
            message = f"This token is limited to missions whose ids start with {self.prefix!r}."
            raise CallError(grpc.StatusCode.PERMISSION_DENIED, message)
        if write and not self.writes:
            raise CallError(grpc.StatusCode.PERMISSION_DENIED, "This token is read-only.")


class Tokens:
    """The tokens in a file. With no file, everybody may do everything."""

    def __init__(self, path: str) -> None:
        self._grants = _read_grants(path) if path else None

    def grant(self, authorization: str) -> Grant:
        if self._grants is None:
            return Grant()
        scheme, _, secret = authorization.partition(" ")
        grant = self._grants.get(_digest(secret.strip()))
        if grant is None or scheme.lower() != "bearer":
            message = "Send a valid token in the header 'authorization: Bearer TOKEN'."
            raise CallError(grpc.StatusCode.UNAUTHENTICATED, message)
        return grant


def tls_credentials(settings: Settings) -> grpc.ServerCredentials | None:
    if not settings.tls_cert:
        return None
    try:
        key, chain = Path(settings.tls_key).read_bytes(), Path(settings.tls_cert).read_bytes()
        authorities = Path(settings.tls_client_ca).read_bytes() if settings.tls_client_ca else None
        # gRPC reports a bad certificate only as a port that it could not bind.
        trial = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        trial.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
        if settings.tls_client_ca:
            trial.load_verify_locations(settings.tls_client_ca)
    except OSError as error:
        # No file is named, since a key may have been given in place of its path.
        raise StartError(
            f"Cannot use --tls-cert, --tls-key or --tls-client-ca: {error.strerror}. "
            "They must name PEM files, and the key must be unencrypted and match the certificate."
        ) from None
    return grpc.ssl_server_credentials([(key, chain)], authorities, authorities is not None)


def _digest(secret: str) -> bytes:
    """Tokens are looked up by digest, so the time that a look-up takes says nothing about them."""
    return hashlib.sha256(secret.encode(errors="replace")).digest()


def _read_grants(path: str) -> dict[bytes, Grant]:
    """No message here quotes the file or its path: either may hold a secret in the wrong place."""
    try:
        tables = tomllib.loads(Path(path).read_text(encoding="utf-8"))
    except OSError as error:
        raise StartError(f"Cannot read the file named by --tokens: {error.strerror}.") from None
    except ValueError:
        raise StartError("The file named by --tokens is not valid TOML.") from None
    grants: dict[bytes, Grant] = {}
    for number, (name, table) in enumerate(tables.items(), start=1):
        if problem := _problem(table):
            raise StartError(f"Token {number} in the file named by --tokens {problem}.")
        grant = Grant(name, table.get("prefix", ""), table["access"] == "read-write")
        if grants.setdefault(_digest(table["secret"]), grant) is not grant:
            raise StartError(f"Token {number} in the file named by --tokens repeats another's secret.")
    if not grants:
        raise StartError("The file named by --tokens has no tokens.")
    return grants


def _problem(table: object) -> str:
    if not isinstance(table, dict) or table.keys() - {"secret", "access", "prefix"}:
        return "must be a table with only the keys secret, access and prefix"
    if not all(isinstance(value, str) and value.isprintable() for value in table.values()):
        return "must have only printable strings as values"
    if not _SECRET.fullmatch(table.get("secret", "")):
        return "needs a secret of at least 16 ASCII characters, with no spaces"
    if table.get("access") not in ("read-only", "read-write"):
        return 'needs access = "read-only" or "read-write"'
    return ""
