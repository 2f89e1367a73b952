"""Compiles the search once for all processes. This file does not import Numba."""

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
_COMPLETE = "complete"

_lock = threading.Lock()
_loaded = threading.Event()


def is_ready() -> bool:
    """Whether a search can start without compiling."""
    return _loaded.is_set() or ((folder := _folder()) is not None and (folder / _COMPLETE).exists())


def load_once(load: Callable[[Path | None], None]) -> None:
    """Calls `load` with the cache's folder, unless this process has. Only one process fills an empty one."""
    if _loaded.is_set():
        return
    with _lock:
        folder = _folder()
        if folder is None or (folder / _COMPLETE).exists():
            load(folder)
        else:
            with _alone(folder):
                load(folder)
                (folder / _COMPLETE).touch()
        _loaded.set()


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
    """Changes with every compiled file and with all that Numba's own index watches, so no folder is stale."""
    contract = [_PACKAGE.parent / "problem" / "arrays.py", _PACKAGE.parent / "domain" / "ticks.py"]
    digest = hashlib.sha256()
    compiled = [source for folder in _COMPILED for source in sorted((_PACKAGE / folder).glob("*.py"))]
    for source in [_PACKAGE / "kernel.py", *compiled, *contract]:
        digest.update(source.read_bytes())
    numba = importlib.util.find_spec("numba")
    stamped = [_PACKAGE / "kernel.py", *([Path(numba.origin)] if numba and numba.origin else [])]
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
    """Makes other processes wait and then load. Numba writes atomically, so this only saves them work."""
    with open(folder / "lock", "w") as lock:
        if sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):
                fcntl.flock(lock, fcntl.LOCK_EX)
        yield
