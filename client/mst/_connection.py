"""How to reach a server: the channel's settings, TLS and the token."""

import ipaddress
import os
import re
from dataclasses import dataclass
from pathlib import Path

import grpc

DEFAULT_ADDRESS = "127.0.0.1:50051"

Headers = tuple[tuple[str, str], ...]


@dataclass(frozen=True, kw_only=True)
class Tls:
    """PEM files. `ca` replaces the usual authorities, and `cert` and `key` are ours, for mutual TLS."""

    ca: str | os.PathLike[str] | None = None
    cert: str | os.PathLike[str] | None = None
    key: str | os.PathLike[str] | None = None


def credentials(address: str, tls: Tls | bool | None) -> grpc.ChannelCredentials | None:
    """Returns None for plain text: the default on loopback only, so that no token leaks by accident."""
    if tls is False or (tls is None and _is_loopback(address)):
        return None
    files = tls if isinstance(tls, Tls) else Tls()
    if bool(files.cert) != bool(files.key):
        raise ValueError("mutual TLS needs both a certificate and its key")
    return grpc.ssl_channel_credentials(*(_pem(path) for path in (files.ca, files.key, files.cert)))


def channel_options(address: str) -> list[tuple[str, int]]:
    return [
        ("grpc.max_receive_message_length", -1),
        # Pings show a subscription that its server has vanished.
        ("grpc.keepalive_time_ms", 30_000),
        ("grpc.http2.max_pings_without_data", 0),
        # gRPC's own pause between attempts to connect grows to two minutes, and is shared by all channels.
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 1000),
        ("grpc.use_local_subchannel_pool", 1),
        ("grpc.enable_http_proxy", int(not _is_loopback(address))),
    ]


def headers(token: str | None) -> Headers:
    if not token:
        return ()
    # gRPC's own complaint would quote the token.
    if not re.fullmatch(r"[!-~]+", token):
        raise ValueError("a token has only ASCII characters, and no spaces or line ends")
    return (("authorization", f"Bearer {token}"),)


def _pem(path: str | os.PathLike[str] | None) -> bytes | None:
    if not path:
        return None
    if b"-----BEGIN " not in (data := Path(path).read_bytes()):
        raise ValueError(f"{os.fspath(path)} is not a PEM file")
    return data


def _is_loopback(address: str) -> bool:
    host = address.rpartition(":")[0].strip("[]")
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
