"""Who may call, and what they may do: TLS credentials and bearer tokens."""

import hashlib
import math
import re
import ssl
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from grpc import StatusCode

from mst.v1 import service_pb2 as pb
from mstserver.service.settings import Settings, StartError
from mstserver.service.status import CallError

_SECRET = re.compile(r"[!-~]{16,}")
_TEXT_KEYS = ("secret", "access", "prefix", "team")
_LIMIT_KEYS = ("max_calls", "max_workers", "max_subscribers", "max_time_limit")
_TEAM_METHODS = (
    "ListMissions",
    "GetMission",
    "GetPlan",
    "ListPlans",
    "GetOrder",
    "WatchPlan",
    "ReportDisturbance",
)
_TEAM_REPORTS = ("departed", "arrived", "started", "finished", "failed", "overrun", "no_show", "position")
_TEAM_REQUEST_FIELDS = (
    "mission_id",
    "request_id",
    "disturbance",
    "validate_only",
    "verdict_only",
    "expected_revision",
    "expected_revision_id",
)


@dataclass(frozen=True)
class Grant:
    """What a caller may do. The name is for the log and the queue."""

    name: str = ""
    writes: bool = True
    prefix: str = ""
    team: str = ""
    max_calls: float = math.inf
    max_workers: float = math.inf
    max_subscribers: float = math.inf
    max_time_limit: float = math.inf

    def require(self, mission_id: str, write: bool) -> None:
        if not mission_id.startswith(self.prefix):
            raise _denied(f"This token is limited to missions whose ids start with {self.prefix!r}.")
        if write and not self.writes:
            raise _denied("This token is read-only.")

    def require_method(self, name: str) -> None:
        if self.team and name not in _TEAM_METHODS:
            raise _denied(f"A token for one team may call only {', '.join(_TEAM_METHODS)}.")

    def own_team(self, team_id: str) -> str:
        """Returns the team that a request is about. A token for one team need not name it."""
        if self.team and team_id not in ("", self.team):
            raise _denied(f"This token is limited to the team {self.team!r}.")
        return team_id or self.team

    def hold_to_own_reports(self, request: pb.ReportDisturbanceRequest) -> None:
        """Refuses all but the team's own reports, and puts its id in those that name no team."""
        given = [field.name for field, value in request.ListFields() if value != pb.SolveOptions()]
        others = [name for name in given if name not in _TEAM_REQUEST_FIELDS]
        if others or request.disturbance.from_now_on:
            raise _denied(f"A token for one team may not set {', '.join(others) or 'from_now_on'}.")
        for change in request.disturbance.changes:
            kind = change.WhichOneof("kind")
            if kind is None or kind not in _TEAM_REPORTS:
                raise _denied(f"A token for one team may report only {', '.join(_TEAM_REPORTS)}.")
            report = getattr(change, kind)
            report.team_id = self.own_team(report.team_id)


class Tokens:
    """The tokens in a file. With no file, everybody may do everything."""

    def __init__(self, path: str) -> None:
        self._grants = _read_grants(path) if path else {}

    def __len__(self) -> int:
        return len(self._grants)

    def grant(self, authorization: str) -> Grant:
        if not self._grants:
            return Grant()
        scheme, _, secret = authorization.partition(" ")
        grant = self._grants.get(_digest(secret.strip()))
        if grant is None or scheme.lower() != "bearer":
            message = "Send a valid token in the header 'authorization: Bearer TOKEN'."
            raise CallError(StatusCode.UNAUTHENTICATED, message)
        return grant


class Tls(NamedTuple):
    """The same credentials twice: as PEM for gRPC, and as a context for HTTP."""

    key: bytes
    chain: bytes
    authorities: bytes | None
    context: ssl.SSLContext


def read_tls(settings: Settings) -> Tls | None:
    if not settings.tls_cert:
        return None
    try:
        key, chain = Path(settings.tls_key).read_bytes(), Path(settings.tls_cert).read_bytes()
        authorities = Path(settings.tls_client_ca).read_bytes() if settings.tls_client_ca else None
        # This also finds a bad certificate, which gRPC reports only as a port that it could not bind.
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
        if settings.tls_client_ca:
            context.load_verify_locations(settings.tls_client_ca)
            context.verify_mode = ssl.CERT_REQUIRED
    except OSError as error:
        # No file is named, since a key may have been given in place of its path.
        raise StartError(
            f"Cannot use --tls-cert, --tls-key or --tls-client-ca: {error.strerror}. "
            "They must name PEM files, and the key must be unencrypted and match the certificate."
        ) from None
    return Tls(key, chain, authorities, context)


def _denied(message: str) -> CallError:
    return CallError(StatusCode.PERMISSION_DENIED, message)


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
        secret, writes = table.pop("secret"), table.pop("access") == "read-write"
        grant = Grant(name, writes, **table)
        if grants.setdefault(_digest(secret), grant) is not grant:
            raise StartError(f"Token {number} in the file named by --tokens repeats another's secret.")
    if not grants:
        raise StartError("The file named by --tokens has no tokens.")
    return grants


def _problem(table: object) -> str:
    if not isinstance(table, dict) or table.keys() - {*_TEXT_KEYS, *_LIMIT_KEYS}:
        return f"must be a table with only the keys {', '.join(_TEXT_KEYS + _LIMIT_KEYS)}"
    for key, value in table.items():
        if key in _TEXT_KEYS and not (isinstance(value, str) and value.isprintable()):
            return f"must have a printable string as its {key}"
        if key in _LIMIT_KEYS and not (type(value) is int and value >= 1):
            return f"must have a whole number from 1 as its {key}"
    if table.get("team") == "":
        return "has an empty team. Leave the key out to allow every team"
    if not _SECRET.fullmatch(table.get("secret", "")):
        return "needs a secret of at least 16 ASCII characters, with no spaces"
    if table.get("access") not in ("read-only", "read-write"):
        return 'needs access = "read-only" or "read-write"'
    return ""
