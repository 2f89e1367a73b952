"""Prepares a map for OSRM, keeps the result, and runs OSRM on it for as long as this process lives."""

from __future__ import annotations

import asyncio
import hashlib
import importlib.util
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing, suppress
from pathlib import Path

from mstserver.domain.errors import invalid
from mstserver.roads.errors import RouterError
from mstserver.roads.spec import FLAG, Spec

# The shell leaves a watcher behind, and then becomes the program. The watcher reads a pipe that we never
# write to. When we end, however that happens, the system closes the pipe and the watcher kills the group.
_WATCHED = 'exec 3<&0; (read _ <&3; kill -KILL 0) >/dev/null 2>&1 & exec "$@" </dev/null 3<&-'
_POLL_SECONDS, _PROGRESS_SECONDS = 0.02, 10.0
_READY = "running and waiting for requests"
_SIGNATURES = {b"OSMHeader": ".osm.pbf", b"<?xml": ".osm", b"<osm": ".osm", b"BZh": ".osm.bz2"}


class LocalOsrm:
    def __init__(self, spec: Spec, progress: Callable[[str], None]) -> None:
        self._spec, self._progress = spec, progress
        self._map = Path(spec.target)
        self._prepared: Path | None = None
        self._server: _Program | None = None
        self._url = ""
        self._turn = asyncio.Lock()

    async def url(self) -> str:
        """Starts OSRM if it is not running, as after a crash."""
        async with self._turn:
            if self._server and self._server.ended():
                self._progress(f"OSRM stopped by itself; starting {self._spec.name!r} again.")
                self.close()
            if not self._server:
                await self._start()
            assert self._server
            while not self._url:
                if self._server.ended():
                    failure = self._server.why_it_failed()
                    self.close()
                    advice = f"if {self._prepared} is damaged, delete it"
                    self._progress(f"OSRM did not start: {failure}; {advice}.")
                    raise RouterError(f"The router {self._spec.name!r} did not start.")
                if _READY in self._server.output():
                    self._url = f"http://127.0.0.1:{self._port}"
                else:
                    await asyncio.sleep(_POLL_SECONDS)
            return self._url

    def close(self) -> None:
        if self._server:
            self._server.close()
        self._server, self._url = None, ""

    async def _start(self) -> None:
        try:
            self._prepared = self._prepared or await self._prepare()
        except OSError as error:
            raise invalid(FLAG, f"cannot prepare {self._map.name}: {error}") from None
        with socket.create_server(("127.0.0.1", 0)) as reserved:
            self._port = reserved.getsockname()[1]
        flags = f"--ip 127.0.0.1 --port {self._port} --max-table-size 2000".split()
        self._server = _Program(_programs() / "osrm-routed", self._prepared / "map.osrm", *flags)

    async def _prepare(self) -> Path:
        programs = _programs()
        profile = _profile(programs, self._spec)
        key = await asyncio.to_thread(_digest, self._map, profile, programs / "osrm-extract")
        cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "mstserver", "maps")
        prepared = cache / f"{self._spec.vehicle}-{key}"
        if prepared.is_dir():
            return prepared
        cache.mkdir(parents=True, exist_ok=True)
        async with self._alone(prepared.with_suffix(".lock")):
            if not prepared.is_dir():
                await self._build(programs, profile, prepared)
        return prepared

    async def _build(self, programs: Path, profile: Path, prepared: Path) -> None:
        """The folder gets its name only once it is whole."""
        began, partial = time.monotonic(), prepared.with_suffix(".partial")
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir()
        try:
            # OSRM tells the format by the name, and writes beside the map.
            link = partial / f"map{_suffix(self._map)}"
            link.symlink_to(self._map)
            await self._step(
                "1 of 2, reading its roads", programs / "osrm-extract", link, "--profile", profile
            )
            await self._step("2 of 2, finding shortcuts", programs / "osrm-contract", partial / "map.osrm")
            link.unlink()
            partial.rename(prepared)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
        self._progress(
            f"Prepared {self._map.name} in {time.monotonic() - began:.0f} s, and kept it in {prepared}."
        )

    async def _step(self, step: str, *command: str | Path) -> None:
        doing = f"Preparing {self._map.name} for {self._spec.name!r}: step {step}"
        self._progress(f"{doing}.")
        began, reports = time.monotonic(), 1
        with closing(_Program(*command)) as program:
            while not program.ended():
                await asyncio.sleep(_POLL_SECONDS)
                if (spent := time.monotonic() - began) > reports**1.5 * _PROGRESS_SECONDS:
                    self._progress(f"{doing}, for {spent:.0f} s now.")
                    reports += 1
            if program.failed():
                raise invalid(FLAG, f"OSRM cannot prepare {self._map.name}: {program.why_it_failed()}")

    @asynccontextmanager
    async def _alone(self, path: Path) -> AsyncIterator[None]:
        import fcntl

        with path.open("w") as lock:
            told = False
            while True:
                with suppress(BlockingIOError):
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                if not told:
                    self._progress(f"Waiting for another process that is preparing {self._map.name}.")
                    told = True
                await asyncio.sleep(0.1)
            yield


class _Program:
    """A program that cannot outlive this process, even if that is killed."""

    def __init__(self, *command: str | Path) -> None:
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        # OSRM would log each request, with the customers' coordinates.
        environment = {"PATH": os.defpath, "DISABLE_ACCESS_LOGGING": "1"}
        environment |= {name: value for name, value in os.environ.items() if name.endswith("LIBRARY_PATH")}
        self._process = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHED, "sh", *command],
            stdin=subprocess.PIPE,
            stdout=self._output,
            stderr=subprocess.STDOUT,
            env=environment,
            start_new_session=True,
        )

    def ended(self) -> bool:
        return self._process.poll() is not None

    def failed(self) -> bool:
        return self._process.returncode != 0

    def output(self) -> str:
        """The last 16 KiB that the program has written."""
        file, most = self._output.fileno(), 1 << 14
        return os.pread(file, most, max(0, os.fstat(file).st_size - most)).decode(errors="replace")

    def why_it_failed(self) -> str:
        if self._process.returncode == -signal.SIGKILL:
            return "it was killed, perhaps for lack of memory; use a smaller map"
        lines = re.sub(r"\x1b\[[\d;]*m", "", self.output()).strip().splitlines() or ["it said nothing"]
        errors = [line for line in lines if "[error]" in line or "what()" in line]
        return re.sub(r"^.*(\[error\]|what\(\):)\s*", "", (errors or lines)[-1])[:300]

    def close(self) -> None:
        # Once the program is reaped, its id may be another's. The watcher then ends when the pipe closes.
        if self._process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.communicate()
        self._output.close()


def _programs() -> Path:
    """The folder of OSRM's programs: the extra's, else those on the PATH."""
    otherwise = "or run OSRM yourself and give NAME=osrm:URL"
    if os.name != "posix":
        raise invalid(FLAG, f"a map needs Linux or macOS; use WSL, {otherwise}")
    package = importlib.util.find_spec("osrm")
    folders = [Path(folder, "bin") for folder in (package and package.submodule_search_locations) or ()]
    if on_path := shutil.which("osrm-routed"):
        folders.append(Path(on_path).resolve().parent)
    for folder in folders:
        if all((folder / f"osrm-{name}").is_file() for name in ("extract", "contract", "routed")):
            return folder
    if sys.version_info >= (3, 12):
        raise invalid(FLAG, f"a map needs OSRM: run `pip install 'mstserver[roads]'`, {otherwise}")
    fetch = "pip install --no-deps --only-binary :all: --python-version 3.12 --target routers osrm-bindings"
    raise invalid(
        FLAG,
        "a map needs OSRM, which the extra `roads` installs only on Python 3.12 and up. Use such a Python, "
        f"or run `{fetch}` and put routers/osrm/bin on the PATH, {otherwise}",
    )


def _profile(programs: Path, spec: Spec) -> Path:
    for folder in ("share/profiles", "share/osrm/profiles"):
        if (path := programs.parent / folder / f"{spec.vehicle}.lua").is_file():
            return path
    raise invalid(
        FLAG, f"OSRM has no profile for the vehicle {spec.vehicle!r}; it comes with car, bicycle and foot"
    )


def _suffix(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(64)
    for signature, suffix in _SIGNATURES.items():
        if signature in start:
            return suffix
    raise invalid(FLAG, f"{path.name} is not an OpenStreetMap extract (.osm.pbf, .osm or .osm.bz2)")


def _digest(*paths: Path) -> str:
    digest = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:20]
