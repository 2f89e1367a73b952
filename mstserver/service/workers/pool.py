"""Keeps the workers alive and shares them out.

There are two lanes. Long solves may hold only some of the workers; verdicts and reads may take any, and go
first. So some worker is always free of long solves.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass

from grpc import StatusCode

from mstserver.service.logs import log
from mstserver.service.metrics import Metrics
from mstserver.service.settings import Settings, StartError
from mstserver.service.status import CallError
from mstserver.service.tasks import Tasks
from mstserver.service.workers.handle import Work, Worker
from mstserver.service.workers.lifeline import Child
from mstserver.service.workers.messages import Operation, Result

# Besides their number, the bytes of a lane's requests are bounded: by this many of the largest.
_LARGEST_REQUESTS = 8


@dataclass
class _Lane:
    name: str
    most_calls: int
    calls: int = 0
    request_bytes: int = 0


@dataclass(eq=False)
class _Waiter:
    work: Work
    key: int | None
    granted: asyncio.Future[Worker]

    def preference(self, worker: Worker) -> tuple[int, int]:
        copy = None if self.key is None else worker.cached.get(self.key)
        revision = copy.revision if copy else 0
        # An improvement leaves the freshest copy free for the next verdict.
        return -revision if self.work.operation is Operation.IMPROVE else revision, -len(worker.cached)


class Pool:
    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._settings = settings
        self._metrics = metrics
        self._tasks = Tasks()
        self._idle: list[Worker] = []
        self._leased: dict[Worker, Work] = {}
        self._waiters: list[_Waiter] = []
        self._quick = _Lane("quick", settings.workers + settings.max_queue)
        self._long = _Lane("long", settings.long_lane + settings.max_queue)
        self._last_call = time.monotonic()
        self.on_call: Callable[[], None] | None = None
        metrics.workers.labels("idle").set_function(lambda: len(self._idle))
        metrics.workers.labels("busy").set_function(lambda: len(self._leased))
        metrics.admitted.labels("quick").set_function(lambda: self._quick.calls)
        metrics.admitted.labels("long").set_function(lambda: self._long.calls)

    async def start(self) -> None:
        """Returns when one worker is ready. The others start after it, so as not to slow it down."""
        first: asyncio.Future[Worker | None] = asyncio.get_running_loop().create_future()
        self._tasks.start(self._keep_one(first))
        worker = await first
        if worker is None:
            raise StartError("A worker could not start. Its own message is above; is it short of memory?")
        for _ in range(self._settings.workers - 1):
            self._tasks.start(self._keep_one(first))
        if self._settings.precompile and not worker.search_ready:
            self._tasks.start(_precompile())

    async def close(self) -> None:
        await self._tasks.cancel()

    def idle_seconds(self) -> float:
        """How long it is since any call had or awaited a worker."""
        return 0.0 if self._quick.calls or self._long.calls else time.monotonic() - self._last_call

    @contextmanager
    def admit(self, work: Work) -> Iterator[None]:
        """Holds a place in the work's lane, for the whole of a call."""
        lane = self._long if work.long else self._quick
        most_bytes = _LARGEST_REQUESTS * self._settings.max_message_mb << 20
        if lane.calls >= lane.most_calls or lane.request_bytes + len(work.request) > most_bytes:
            message = "The server's queue is full (--max-queue). Try again later."
            raise CallError(StatusCode.RESOURCE_EXHAUSTED, message)
        lane.calls += 1
        lane.request_bytes += len(work.request)
        if self.on_call:
            self.on_call()
        try:
            yield
        finally:
            lane.calls -= 1
            lane.request_bytes -= len(work.request)
            self._last_call = time.monotonic()

    @asynccontextmanager
    async def lease(self, work: Work, key: int | None = None) -> AsyncIterator[Worker]:
        """Waits for a worker; of those that are free, the one with the latest copy of the mission `key`."""
        waiter = _Waiter(work, key, asyncio.get_running_loop().create_future())
        self._waiters.append(waiter)
        self._share_out()
        try:
            yield await waiter.granted
        finally:
            if waiter in self._waiters:
                self._waiters.remove(waiter)
            else:
                worker = waiter.granted.result()
                worker.stop()
                worker.when_free(self._release)

    async def run(self, work: Work) -> Result:
        """Does work that needs no stored mission."""
        with self.admit(work):
            async with self.lease(work) as worker:
                return await worker.run(work)

    def _share_out(self) -> None:
        self._idle = [worker for worker in self._idle if worker.alive]
        for waiter in sorted(self._waiters, key=lambda waiter: waiter.work.long):
            if not self._idle:
                return
            if (
                waiter.work.long
                and sum(work.long for work in self._leased.values()) >= self._settings.long_lane
            ):
                return
            if not waiter.granted.cancelled():
                worker = max(self._idle, key=waiter.preference)
                self._idle.remove(worker)
                self._waiters.remove(waiter)
                self._leased[worker] = waiter.work
                waiter.granted.set_result(worker)

    def _release(self, worker: Worker) -> None:
        self._leased.pop(worker, None)
        self._idle.append(worker)
        self._share_out()

    async def _keep_one(self, first: asyncio.Future[Worker | None]) -> None:
        """Keeps one place in the pool filled, pausing longer after each worker that fails to start."""
        pause = 0.0

        def on_ready(worker: Worker) -> None:
            nonlocal pause
            pause = 0.0
            self._release(worker)
            if not first.done():
                first.set_result(worker)

        while True:
            pause = min(2 * pause + 0.1, 10.0)
            try:
                await Worker(self._settings, self._metrics).supervise(on_ready)
            except OSError as error:
                log(logging.ERROR, "worker not started", error=str(error))
            if not first.done():
                first.set_result(None)
                return
            self._share_out()
            await asyncio.sleep(pause)


async def _precompile() -> None:
    child = Child("mstserver.service.workers.precompile")
    log(logging.INFO, "compiling the search", pid=child.pid)
    try:
        code = await child.wait(0.5)
    finally:
        await child.end()
    log(logging.WARNING if code else logging.INFO, "compilation ended", exit=code)
