"""Which backends exist, and which are usable here. Nothing here imports a solver."""

from __future__ import annotations

import functools
import importlib.util
import re
import shutil
import subprocess
from dataclasses import dataclass, replace
from typing import NamedTuple

from mstserver.model.errors import BackendError

OLDEST_MINIZINC = (2, 8, 2)


@dataclass(frozen=True)
class BackendInfo:
    name: str
    install: str
    supports: tuple[str, ...]  # of "seed", "threads", "hints", "assumptions", "interrupt" and "progress"
    largest_integer: int
    usable: bool = False  # this and `version` are set by `backends` alone
    version: str = ""  # empty unless usable


class _Package(NamedTuple):
    distribution: str
    module: str


PACKAGES = {
    "ortools": _Package("ortools", "ortools.sat.python.cp_model"),
    "minizinc": _Package("minizinc", "minizinc"),
    "pumpkin": _Package("pumpkin-solver", "pumpkin_solver"),
}
_KNOWN = {
    info.name: info
    for info in (
        # CP-SAT has 64-bit integers, but compares objective bounds as doubles.
        BackendInfo(
            "ortools",
            "pip install 'ortools>=9.15'",
            ("seed", "threads", "hints", "assumptions", "interrupt", "progress"),
            2**53,
        ),
        BackendInfo(
            "minizinc",
            "pip install 'mstserver[minizinc]', and put MiniZinc 2.8.2 or newer, with Gecode, on PATH",
            ("seed", "threads", "hints"),
            2**31 - 2,
        ),
        BackendInfo(
            "pumpkin", "pip install 'mstserver[pumpkin]'", ("seed", "hints", "assumptions"), 2**31 - 2
        ),
    )
}


def backends() -> list[BackendInfo]:
    return [_described(name) for name in _KNOWN]


def require_backend(name: str) -> BackendInfo:
    """Raises `BackendError` unless the backend is usable. Imports no solver."""
    if name not in _KNOWN:
        raise BackendError(f"There is no backend {name!r}. Choose one of {', '.join(_KNOWN)}.")
    info = _KNOWN[name]
    if not _is_usable(name):
        raise BackendError(f"The backend {name!r} is not installed. To get it: {info.install}.")
    return info


@functools.cache
def _is_installed(name: str) -> bool:
    return importlib.util.find_spec(PACKAGES[name].module.partition(".")[0]) is not None


def _is_usable(name: str) -> bool:
    return _is_installed(name) and (name != "minizinc" or bool(_minizinc_version()))


def _described(name: str) -> BackendInfo:
    from importlib import metadata  # slow to import, and a solve needs no versions

    if not _is_usable(name):
        return _KNOWN[name]
    try:
        version = _minizinc_version() if name == "minizinc" else metadata.version(PACKAGES[name].distribution)
    except metadata.PackageNotFoundError:
        version = "unknown"
    return replace(_KNOWN[name], usable=True, version=version)


@functools.cache
def _minizinc_version() -> str:
    """Empty unless a MiniZinc on PATH is new enough and has Gecode."""
    program = shutil.which("minizinc")
    if program is None:
        return ""
    try:
        about, solvers = (
            subprocess.run([program, flag], capture_output=True, text=True, timeout=20, check=True).stdout
            for flag in ("--version", "--solvers")
        )
    except (OSError, subprocess.SubprocessError):
        return ""
    version, gecode = re.search(r"version (\d+)\.(\d+)\.(\d+)", about), re.search(r"Gecode \d[\d.]*", solvers)
    if not version or not gecode or tuple(map(int, version.groups())) < OLDEST_MINIZINC:
        return ""
    return f"{'.'.join(version.groups())} ({gecode.group()})"
