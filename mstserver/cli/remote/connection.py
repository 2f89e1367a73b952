"""Reaches a server as the flags and the environment say, and turns its errors into the command's."""

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import mst
from mstserver.cli import flags
from mstserver.domain.errors import CannotPlan, Fault, InvalidInput, invalid
from mstserver.formats.text import decode
from mstserver.service.settings import Settings, StartError, split_address

# Long enough to outlast a hiccup, and short enough that a server that is not running is reported at once.
_PATIENCE_SECONDS = 2.0


def add_connection_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "the server",
        "Each of these can be set in the environment: --token-file is MST_TOKEN_FILE. Flags win. "
        "MST_TOKEN holds the token itself, which no flag takes because other users could read it.",
    )

    def add(flag: str, default: str | None = None, **details: Any) -> None:
        variable = f"MST_{flag.removeprefix('--').replace('-', '_').upper()}"
        group.add_argument(flag, default=os.environ.get(variable) or default, **details)

    add("--server", Settings.listen, metavar="HOST:PORT", help=f"its address (default: {Settings.listen})")
    group.add_argument("--token-file", metavar="FILE", help="holds the bearer token")
    add("--tls", "auto", type=_tls_mode, metavar="MODE", help="on, off, or auto: on except for loopback")
    add("--ca", metavar="FILE", help="trust these PEM authorities in place of the usual ones; turns on TLS")
    add("--cert", metavar="FILE", help="your PEM certificate, for mutual TLS")
    add("--key", metavar="FILE", help="its PEM private key")
    add("--timeout", "120", type=flags.seconds, metavar="S", help="seconds to wait, beyond any time limit")


def add_mission_id(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission_id", type=flags.identifier, metavar="ID", help="the mission's id")


def add_request_id(parser: argparse.ArgumentParser) -> None:
    text = "makes the command safe to repeat: the same id returns the first answer (default: a new one)"
    parser.add_argument("--request-id", type=flags.identifier, metavar="ID", help=text)


@contextmanager
def connected(args: argparse.Namespace) -> Iterator[mst.Client]:
    with _client(args) as client, translated_errors():
        try:
            yield client
        except (mst.Unavailable, mst.DeadlineExceeded) as error:
            raise CannotPlan(_no_answer(args, error)) from None
        except mst.AccessDenied as error:
            raise CannotPlan(f"{error} The token comes from --token-file or MST_TOKEN.") from None


@contextmanager
def translated_errors() -> Iterator[None]:
    try:
        yield
    except mst.InvalidInput as error:
        raise InvalidInput(Fault(*fault) for fault in error.faults) from None
    except mst.Error as error:
        raise CannotPlan(str(error)) from None


def _client(args: argparse.Namespace) -> mst.Client:
    try:
        split_address(args.server)
    except StartError as error:
        raise invalid("--server", str(error)) from None
    token, tls = _token(args.token_file), _tls(args)
    try:
        return mst.Client(args.server, token=token, tls=tls, timeout=args.timeout, patience=_PATIENCE_SECONDS)
    except OSError as error:
        # No file is named, since a key may have been given in place of its path.
        raise invalid("--ca, --cert or --key", f"cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise invalid("", str(error)) from None


def _token(path: str | None) -> str | None:
    if not path and (token := os.environ.get("MST_TOKEN", "").strip()):
        return token
    if not (path := path or os.environ.get("MST_TOKEN_FILE")):
        return None
    try:
        with open(path, "rb") as file:
            token = decode(file.read(), "--token-file", "latin-1").strip()
    except OSError as error:
        # The path is not quoted, since the token may have been given in its place.
        raise invalid("--token-file", f"cannot be read: {error.strerror}") from None
    if not token:
        raise invalid("--token-file", "is empty")
    return token


def _tls(args: argparse.Namespace) -> mst.Tls | bool | None:
    if args.tls == "off":
        return False
    if args.ca or args.cert or args.key:
        return mst.Tls(ca=args.ca, cert=args.cert, key=args.key)
    return True if args.tls == "on" else None


def _tls_mode(text: str) -> str:
    """Unlike `choices`, a type also checks a default that came from the environment."""
    if text not in ("auto", "on", "off"):
        raise argparse.ArgumentTypeError(f"must be auto, on or off, not {text!r}")
    return text


def _no_answer(args: argparse.Namespace, error: mst.Error) -> str:
    advice = "Check that `mst serve` runs there, and the TLS settings."
    if isinstance(error, mst.DeadlineExceeded):
        advice = "Allow more time with --timeout."
    if error.request_id and "request_id" in args:
        advice += f" Repeating the command with --request-id {error.request_id} applies it at most once."
    return f"no answer from {args.server} ({error}). {advice}"
