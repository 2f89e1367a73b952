"""The routers that an operator names. A URL may hold a password, so no message here quotes one."""

from __future__ import annotations

import argparse
import math
import os
import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from mstserver.domain.errors import InvalidInput, invalid

FLAG = "--router"

_FORM = "NAME=osrm:URL, NAME=valhalla:URL or NAME=map:FILE.osm.pbf"
_SPEC = re.compile(r"([\w.-]{1,64})=(osrm|valhalla|map):(.+)", re.DOTALL)
_LAST_OPTION = re.compile(r"(.+),([a-z]+)=([^,]*)", re.DOTALL)
_VEHICLES = {"bike": "bicycle", "bicycle": "bicycle", "foot": "foot", "walk": "foot"}


@dataclass(frozen=True)
class Spec:
    name: str
    kind: str
    target: str = field(repr=False)
    vehicle: str = "car"
    snap: float = 500.0  # how many metres a place may be from its road
    timeout: float = 30.0  # seconds, for one request
    credit: str = "© OpenStreetMap contributors"


def add_flag(parser: argparse.ArgumentParser) -> None:
    text = f"where road times come from: {_FORM}; may be repeated (default: $MST_ROUTER)"
    parser.add_argument(FLAG, action="append", metavar="NAME=KIND:TARGET", help=text)


def specs(args: argparse.Namespace) -> list[str]:
    try:
        return args.router or shlex.split(os.environ.get("MST_ROUTER", ""))
    except ValueError:
        raise invalid("MST_ROUTER", "has a quotation mark that is not closed") from None


def read_specs(texts: Iterable[str]) -> dict[str, Spec]:
    named: dict[str, Spec] = {}
    for spec in map(_read, texts):
        if named.setdefault(spec.name, spec) is not spec:
            raise _wrong(spec.name, "is given twice")
    return named


def _read(text: str) -> Spec:
    if not (parts := _SPEC.fullmatch(text)):
        raise invalid(FLAG, f"must be {_FORM}, such as car=osrm:http://localhost:5000")
    name, kind, target = parts.groups()
    options = {}
    while last := _LAST_OPTION.fullmatch(target):
        target, key, options[last[2]] = last.groups()
        if key not in ("vehicle", "snap", "timeout", "credit"):
            raise _wrong(name, "has an unknown option; there are vehicle, snap, timeout and credit")
    vehicle = options.get("vehicle", name if name in _VEHICLES else "car")
    vehicle = _VEHICLES.get(vehicle, vehicle)
    if not re.fullmatch(r"[\w-]+", vehicle, re.ASCII):
        raise _wrong(name, "needs a word as its vehicle, such as car, bicycle or foot")
    if kind == "map":
        target = _map_file(name, target)
    elif not _is_url(target):
        raise _wrong(name, "needs a URL such as http://localhost:5000; write @, / and # in a password as %XX")
    snap, timeout = (
        _positive(name, key, options.get(key, getattr(Spec, key))) for key in ("snap", "timeout")
    )
    return Spec(name, kind, target, vehicle, snap, timeout, options.get("credit", Spec.credit))


def _map_file(name: str, target: str) -> str:
    if "://" in target:
        raise _wrong(name, "needs a file on this machine; download the map first")
    path = Path(os.path.expanduser(target))
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        raise _wrong(name, f"has no map that can be read at {target}")
    return str(path.absolute())


def _is_url(text: str) -> bool:
    try:
        url = urlsplit(text)
        return url.scheme in ("http", "https") and bool(url.hostname) and url.port != 0 and not url.fragment
    except ValueError:
        return False


def _positive(name: str, key: str, value: str | float) -> float:
    try:
        if 0 < float(value) < math.inf:
            return float(value)
    except ValueError:
        pass
    raise _wrong(name, f"needs a positive number as its {key}")


def _wrong(name: str, problem: str) -> InvalidInput:
    return invalid(FLAG, f"{name!r} {problem}")
