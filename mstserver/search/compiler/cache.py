"""Compiles the search once for all processes."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib.util
import itertools
import os
import platform
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_COMPILED = ("compiler", "state", "rules", "plan", "insertion", "moves")
_CODE = "code"
"""The file in the cache's folder: a checksum, and then the machine code."""

_lock = threading.Lock()
_loaded = threading.Event()


def is_ready() -> bool:
    """Whether a search can start without compiling."""
    return _loaded.is_set() or ((folder := _folder()) is not None and _read(folder) is not None)


def load_once(compile_code: Callable[[], bytes], load: Callable[[bytes], None]) -> None:
    """Calls `load` with the machine code, unless this process has. It is compiled if the cache lacks it."""
    with _lock:
        if not _loaded.is_set():
            load(_cached(compile_code))
            _loaded.set()


def _cached(compile_code: Callable[[], bytes]) -> bytes:
    if (folder := _folder()) is None:
        return compile_code()
    if code := _read(folder):
        return code
    with _alone(folder):
        if not (code := _read(folder)):
            _write(folder, code := compile_code())
        return code


def _read(folder: Path) -> bytes | None:
    """None unless the code is whole, since damaged code would crash the process or plan wrongly."""
    try:
        checksum, _, code = (folder / _CODE).read_bytes().partition(b"\n")
    except OSError:
        return None
    return code if checksum == _checksum(code) else None


def _write(folder: Path, code: bytes) -> None:
    """If it fails, as on a full disk, the next process compiles again. Nobody loads a half-written file."""
    with contextlib.suppress(OSError):
        (folder / _CODE).write_bytes(_checksum(code) + b"\n" + code)


def _checksum(code: bytes) -> bytes:
    return hashlib.sha256(code).hexdigest().encode()


@functools.cache
def _folder() -> Path | None:
    """The first place that can be written to. With none, each process compiles for itself."""
    name = f"search-{_fingerprint()}"
    for root in _roots():
        with contextlib.suppress(OSError):
            (root / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
            return root / name
    return None


def _roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _PACKAGE / "__pycache__"
    user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if user.is_absolute():
        yield user / "mstserver"
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            private = Path(tempfile.gettempdir()) / f"mstserver-{os.getuid()}"
            private.mkdir(mode=0o700, exist_ok=True)
            # The cache holds machine code, so nobody else may be able to write there.
            status = private.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                yield private


def _fingerprint() -> str:
    """Changes with every compiled file and with all else that shapes the code, so no folder is stale."""
    contract = [_PACKAGE.parent / "problem" / "arrays.py", _PACKAGE.parent / "domain" / "ticks.py"]
    digest = hashlib.sha256()
    compiled = [source for folder in _COMPILED for source in sorted((_PACKAGE / folder).glob("*.py"))]
    for source in [_PACKAGE / "kernel.py", _PACKAGE / "entry.py", *compiled, *contract]:
        digest.update(source.read_bytes())
    compilers = map(importlib.util.find_spec, ("numba", "llvmlite"))
    stamped = [Path(spec.origin) for spec in compilers if spec and spec.origin]
    stamps = [(str(path), path.stat().st_mtime, path.stat().st_size) for path in stamped]
    settings = [
        os.environ.get(f"NUMBA_{name}") for name in ("BOUNDSCHECK", "CPU_NAME", "CPU_FEATURES", "OPT")
    ]
    digest.update(repr((stamps, settings, sys.version, _processor())).encode())
    return digest.hexdigest()[:16]


def _processor() -> list[str]:
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        first = iter(lines.readline, "\n")
        return [
            line for line in itertools.islice(first, 64) if line.startswith(("model", "flags", "Features"))
        ]
    return [platform.machine()]


@contextlib.contextmanager
def _alone(folder: Path) -> Iterator[None]:
    """Makes other processes wait and then load. That only saves them work, so a lock that fails is let be."""
    with contextlib.ExitStack() as held:
        if sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):
                fcntl.flock(held.enter_context(open(folder / "lock", "w")), fcntl.LOCK_EX)
        yield
