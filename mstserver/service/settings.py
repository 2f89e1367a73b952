"""Everything that an operator can set. Each field is also a flag and an MST_* variable of `mst serve`."""

import ipaddress
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from mstserver.cores import usable_cores

_CORES = usable_cores()
_LOG_LEVELS = ("debug", "info", "warning", "error")
_HOST = r"([a-z0-9._-]+|\[[0-9a-f:.]+\])"
_ORIGIN = rf"https?://{_HOST}(:\d+)?"


class StartError(Exception):
    """The server cannot start. The message says what to change."""


class Address(str):
    """A running server's gRPC address. `http` is its URL, or is empty if it does not speak HTTP."""

    http: str

    def __new__(cls, grpc: str, http: str = "") -> "Address":
        address = super().__new__(cls, grpc)
        address.http = http
        return address


def _setting(
    default: object, value: str, text: str, least: float = 1, most: float = 1e9, secret: bool = False
) -> Any:
    metadata = {"value": value, "help": text, "least": least, "most": most}
    return field(default=default, repr=not secret, metadata=metadata)


@dataclass(frozen=True, kw_only=True)
class Settings:
    listen: str = _setting("127.0.0.1:50051", "HOST:PORT", "where to serve; port 0 takes a free one")
    db: str = _setting("sqlite:///plans.db", "URL", "sqlite:///FILE or postgresql://…", secret=True)
    db_timeout: float = _setting(3.0, "S", "how long the database may be silent before calls fail", 0.05)
    history: int = _setting(1000, "N", "revisions of each mission from which a stream can resume")
    answer_hours: float = _setting(168.0, "H", "how long a request id returns its first answer", least=1e-4)
    poll_seconds: float = _setting(1.0, "S", "how often to look for changes that nobody announced", 0.01)

    http: str = _setting("", "HOST:PORT", "where to serve the board, and every method as JSON over HTTP")
    http_hosts: str = _setting("", "NAMES", "other host names by which it is reached, with commas between")
    http_origins: str = _setting("", "URLS", "other sites whose pages may call it, with commas between")
    map_tiles: str = _setting("", "URL", "the board's map tiles, with {z}, {x} and {y}", secret=True)
    map_credit: str = _setting("", "TEXT", "the credit that the board shows with those tiles")

    tls_cert: str = _setting("", "FILE", "the server's PEM certificate chain; turns on TLS")
    tls_key: str = _setting("", "FILE", "its PEM private key")
    tls_client_ca: str = _setting("", "FILE", "require client certificates signed by these PEM authorities")
    tokens: str = _setting("", "FILE", "require a bearer token from this TOML file")
    insecure: bool = _setting(False, "", "listen beyond loopback without both TLS and authentication")

    router: Sequence[str] = _setting((), "NAME=KIND:TARGET", "where road times come from", secret=True)

    backend: str = _setting("ortools", "NAME", "the exact engine's solver, where a request names none")
    workers: int = _setting(min(_CORES + 1, 8), "N", "planning processes", least=2, most=1024)
    solve_workers: int = _setting(0, "N", "how many may be on long solves; 0 is half, rounded up", least=0)
    worker_memory_mb: int = _setting(8192, "MB", "the memory that one worker may allocate", least=64)
    cache_mb: int = _setting(1024, "MB", "about how much of that holds missions between calls")
    hang_seconds: float = _setting(20.0, "S", "how far past its time limit a worker is killed", least=0.1)
    improve_seconds: float = _setting(2.0, "S", "the length of a background improvement; 0 is off", least=0)
    precompile: bool = _setting(True, "", "compile the search in the background if it is not compiled")
    drain_seconds: float = _setting(30.0, "S", "how long calls may run on after SIGTERM", least=0)

    max_message_mb: int = _setting(128, "MB", "the largest request", most=1024)
    max_locations: int = _setting(12_000, "N", "the most locations in a mission")
    max_orders: int = _setting(20_000, "N", "the most orders in a cycle")
    max_teams: int = _setting(3000, "N", "the most teams in a cycle")
    max_samples: int = _setting(32, "N", "the most points in a fuzzy number")
    max_changes: int = _setting(1000, "N", "the most changes in a disturbance")
    max_items: int = _setting(2_000_000, "N", "the most messages and list entries in a request")
    max_time_limit: float = _setting(300.0, "S", "the longest time limit", least=0.01)
    max_threads: int = _setting(_CORES, "N", "the most cores for one solve")
    max_queue: int = _setting(256, "N", "the most calls that wait for a worker, in each lane", least=0)
    max_subscribers: int = _setting(10_000, "N", "the most WatchPlan streams")

    metrics_listen: str = _setting("", "HOST:PORT", "where to serve Prometheus metrics over HTTP")
    log_level: str = _setting("info", "LEVEL", ", ".join(_LOG_LEVELS))

    def __post_init__(self) -> None:
        for setting in fields(self):
            least, most = setting.metadata["least"], setting.metadata["most"]
            if setting.type in (int, float) and not least <= getattr(self, setting.name) <= most:
                raise StartError(f"{flag(setting.name)} must be from {least:g} to {most:,.0f}.")
        if self.log_level not in _LOG_LEVELS:
            raise StartError(f"--log-level must be one of {', '.join(_LOG_LEVELS)}.")
        if self.solve_workers >= self.workers:
            raise StartError("--solve-workers must be less than --workers, to keep one free for verdicts.")
        if isinstance(self.router, str):
            raise StartError('router must be a list, such as ["car=osrm:http://localhost:5000"].')
        if self.metrics_listen:
            split_address(self.metrics_listen)
        self._check_http()
        self._check_exposure()

    @property
    def long_lane(self) -> int:
        """How many workers may be on long solves at once."""
        return self.solve_workers or math.ceil(self.workers / 2)

    def _check_http(self) -> None:
        for name in ("http_hosts", "http_origins", "map_tiles", "map_credit"):
            if getattr(self, name) and not self.http:
                raise StartError(f"{flag(name)} needs --http.")
        if not all(re.fullmatch(_HOST, host.lower()) for host in split_list(self.http_hosts)):
            raise StartError("--http-hosts takes names without a port, such as plans.example.com.")
        if not all(re.fullmatch(_ORIGIN, origin.lower()) for origin in split_list(self.http_origins)):
            raise StartError("--http-origins takes origins without a path, such as https://app.example.com.")
        tiles = self.map_tiles.lower()
        if tiles and not (
            re.match(_ORIGIN + "/", tiles) and all(f"{{{c}}}" in self.map_tiles for c in "zxy")
        ):
            raise StartError("--map-tiles must be like https://tiles.example.com/{z}/{x}/{y}.png.")

    def _check_exposure(self) -> None:
        if bool(self.tls_cert) != bool(self.tls_key) or (self.tls_client_ca and not self.tls_cert):
            raise StartError("TLS needs both --tls-cert and --tls-key.")
        guarded = self.tls_cert and (self.tokens or self.tls_client_ca)
        for address in (self.listen, self.http) if self.http else (self.listen,):
            if not (is_loopback(split_address(address)[0]) or guarded or self.insecure):
                raise StartError(
                    f"{address} can be reached from other machines. Give --tls-cert and --tls-key with "
                    "--tokens or --tls-client-ca, or pass --insecure if something else guards it."
                )


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and int(port) < 65536):
        raise StartError(f"{address!r} is not HOST:PORT, such as 127.0.0.1:50051 or [::1]:50051.")
    return host, int(port)


def split_list(text: str) -> list[str]:
    return text.replace(",", " ").split()


def cannot_listen(address: str) -> StartError:
    return StartError(f"Cannot listen on {address}. Is the port in use, or the host not this one?")


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False
