"""Controls one worker process from the server."""

import asyncio
import logging
import mmap
import pickle
import signal
import socket
import tempfile
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

from grpc import StatusCode

from mstserver.roads import Found
from mstserver.service.access import Grant
from mstserver.service.logs import log
from mstserver.service.metrics import Metrics
from mstserver.service.settings import Settings
from mstserver.service.status import CallError
from mstserver.service.workers.lifeline import Child
from mstserver.service.workers.messages import (
    LENGTH,
    Defect,
    Done,
    Job,
    Operation,
    Result,
    Setup,
    Step,
    Target,
    encode,
)
from mstserver.store import Head

_COMPILE_SECONDS = 180.0
_STOP_SECONDS = 2.0


@dataclass(frozen=True)
class Work:
    """What a call needs of a worker. `time_limit` is the longest that it should take once it starts.

    `prolonged` work has a longer time limit than any default. `prepare` returns the request with what
    it lacks, and is awaited once the call is admitted, before it takes a worker.
    """

    operation: Operation
    request: bytes
    time_limit: float
    deadline: float | None = None
    long: bool = False
    may_compile: bool = False
    prolonged: bool = False
    grant: Grant = field(default_factory=Grant)
    on_step: Callable[[bytes], None] | None = None
    prepare: Callable[[], Awaitable[bytes]] | None = None
    roads: Found = ()

    async def prepared(self) -> "Work":
        return replace(self, request=await self.prepare(), prepare=None) if self.prepare else self


class Worker:
    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._settings = settings
        self._metrics = metrics
        self._socket, theirs = socket.socketpair()
        # The stop flag is a shared byte, so that an engine can poll it from any thread at no cost.
        with theirs, tempfile.TemporaryFile() as flag:
            flag.truncate(1)
            self._stop_flag = mmap.mmap(flag.fileno(), 1)
            self._child = Child("mstserver.service.workers.main", theirs.fileno(), flag.fileno())
        # Resolves when the worker has started, then when each job ends; to None if the worker died.
        self._done: asyncio.Future[Done | None] = asyncio.get_running_loop().create_future()
        self._on_step: Callable[[bytes], None] | None = None
        self._stored_as: Head | None = None
        self._ending = ""
        self.cached: dict[int, Head] = {}
        self.search_ready = False
        self.alive = True

    @property
    def busy(self) -> bool:
        return not self._done.done()

    async def supervise(self, on_ready: Callable[["Worker"], None]) -> None:
        """Reads the worker's messages until it dies, and then collects its exit status."""
        reader, self._writer = await asyncio.open_unix_connection(sock=self._socket, limit=1 << 20)
        try:
            with suppress(asyncio.IncompleteReadError, ConnectionError):
                self._writer.write(encode(self._setup()))
                self._take(await _receive(reader))
                log(logging.INFO, "worker ready", pid=self._child.pid)
                on_ready(self)
                while True:
                    self._take(await _receive(reader))
        finally:
            self.alive = False
            self._writer.close()
            code = await self._child.end()
            self._ending = self._ending or "crash"
            self._exit = signal.strsignal(-code) if code < 0 else f"exit status {code}"
            if self.busy:
                self._done.set_result(None)
        self._metrics.worker_exits.labels(self._ending).inc()
        log(logging.WARNING, "worker ended", pid=self._child.pid, cause=self._ending, exit=self._exit)

    async def run(self, work: Work, target: Target | None = None) -> Result:
        """If this is cancelled, the job goes on until `stop` ends it."""
        if not self.alive:
            raise CallError(StatusCode.UNAVAILABLE, "A worker died before it began. Repeat the call.")
        self._done = asyncio.get_running_loop().create_future()
        self._on_step = work.on_step
        self._stop_flag[0] = 0
        seconds = self._seconds_left(work)
        self._writer.write(
            encode(
                Job(
                    work.operation,
                    work.request,
                    seconds,
                    target,
                    self._stored_as,
                    work.grant.team,
                    work.roads,
                )
            )
        )
        self._stored_as = None
        log(logging.DEBUG, "job started", pid=self._child.pid, operation=work.operation)
        allowed = work.time_limit + self._settings.hang_seconds
        if work.may_compile and not self.search_ready:
            allowed += _COMPILE_SECONDS
        watchdog = asyncio.get_running_loop().call_later(allowed, self._kill, "hang")
        try:
            with self._metrics.job_seconds.labels(work.operation).time():
                done = await asyncio.shield(self._done)
        finally:
            watchdog.cancel()
            self._on_step = None
        return self._result(done)

    def keep_proposal(self, head: Head) -> None:
        """Notes that the last job's proposal was stored, so that the worker may build on it."""
        self._stored_as = self.cached[head.key] = head

    def stop(self) -> None:
        """Ends the job in progress: by the stop flag, or by force if the worker does not heed it."""
        if self.busy and not self._stop_flag[0]:
            self._stop_flag[0] = 1
            force = asyncio.get_running_loop().call_later(_STOP_SECONDS, self._kill, "cancel")
            self._done.add_done_callback(lambda _: force.cancel())

    def when_free(self, callback: Callable[["Worker"], None]) -> None:
        if self.busy:
            self._done.add_done_callback(lambda _: callback(self))
        else:
            callback(self)

    def _kill(self, cause: str) -> None:
        self._ending = self._ending or cause
        self.alive = False
        self._child.kill()

    def _setup(self) -> Setup:
        settings = self._settings
        limits = {name: getattr(settings, f"max_{name}") for name in ("locations", "orders", "teams")}
        memory, cache = settings.worker_memory_mb << 20, settings.cache_mb << 20
        return Setup(settings.backend, settings.max_threads, memory, cache, limits)

    def _seconds_left(self, work: Work) -> float:
        if work.operation is Operation.IMPROVE:
            return work.time_limit
        most = min(self._settings.max_time_limit, work.grant.max_time_limit)
        return most if work.deadline is None else min(work.deadline - time.monotonic(), most)

    def _take(self, message: Step | Done) -> None:
        if isinstance(message, Step):
            if self._on_step:
                self._on_step(message.data)
            return
        for key, head in message.cached.items():
            if head is None:
                self.cached.pop(key, None)
            else:
                self.cached[key] = head
        self.search_ready = message.search_ready
        if isinstance(message.outcome, MemoryError):
            self._kill("memory")
        self._done.set_result(message)

    def _result(self, done: Done | None) -> Result:
        if done is None and self._ending == "hang":
            message = "The solver ran far past its time limit and was stopped. Nothing was changed."
            raise CallError(StatusCode.DEADLINE_EXCEEDED, message)
        if done is None and self._ending == "cancel":
            return Result()
        if done is None:
            raise CallError(StatusCode.INTERNAL, f"The solver crashed ({self._exit}). Nothing was changed.")
        match done.outcome:
            case Result() as result:
                return result
            case MemoryError():
                message = "The solver ran out of memory (--worker-memory-mb). Nothing was changed."
                raise CallError(StatusCode.RESOURCE_EXHAUSTED, message)
            case Defect(traceback):
                raise RuntimeError(f"A job failed in a worker:\n{traceback}")
            case refusal:
                raise refusal


async def _receive(reader: asyncio.StreamReader) -> Step | Done:
    (length,) = LENGTH.unpack(await reader.readexactly(LENGTH.size))
    message: Step | Done = pickle.loads(await reader.readexactly(length))
    return message
