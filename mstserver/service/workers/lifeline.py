"""Child processes that cannot outlive the server, even if it is killed.

A child leads a process group, which takes in any solver that it starts. Its standard input is a pipe to which
the server never writes, and which the system closes when the server ends.
"""

import asyncio
import fcntl
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

_SECRETS = ("MST_DB", "MST_MAP_TILES", "MST_ROUTER", "MST_TOKEN", "PGPASSWORD")


class Child:
    """Runs a module in a fresh interpreter, which never imports the caller's `__main__`."""

    def __init__(self, module: str, *descriptors: int) -> None:
        environment = {name: value for name, value in os.environ.items() if name not in _SECRETS}
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        environment.setdefault("OPENBLAS_NUM_THREADS", "1")
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *map(str, descriptors)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            pass_fds=descriptors,
            env=environment,
            start_new_session=True,
        )
        self.pid = self._process.pid

    def kill(self) -> None:
        # Once the child is reaped, its id may be another process's.
        if self._process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)

    async def wait(self, poll_seconds: float) -> int:
        while (code := self._process.poll()) is None:
            await asyncio.sleep(poll_seconds)
        assert self._process.stdin
        self._process.stdin.close()
        return code

    async def end(self) -> int:
        self.kill()
        return await self.wait(0.005)


def hold() -> None:
    """In a child: has its process group killed when the pipe closes."""
    pipe = os.dup(0)
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)
    if sys.platform == "linux":
        # The kernel sends this itself, so it works while native code holds the interpreter's lock.
        fcntl.fcntl(pipe, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(pipe, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(pipe, fcntl.F_SETFL, os.O_ASYNC)
    threading.Thread(target=_die_on_close, args=(pipe,), daemon=True).start()


def _die_on_close(pipe: int) -> None:
    os.read(pipe, 1)
    os.killpg(os.getpid(), signal.SIGKILL)
