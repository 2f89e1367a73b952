"""Keeps the workers alive, and lends them to calls in the order that `shares` decides."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass

from mstserver.service.logs import log
from mstserver.service.metrics import Metrics
from mstserver.service.settings import Settings, StartError
from mstserver.service.tasks import Tasks
from mstserver.service.workers.handle import Work, Worker
from mstserver.service.workers.lifeline import Child
from mstserver.service.workers.messages import Operation, Result
from mstserver.service.workers.shares import Shares

# Bringing another worker's copy up to date costs about as much as a quick verdict, so a disturbance waits
# this long for the worker that has its mission.
_PATIENCE_SECONDS = 0.03


@dataclass(eq=False)
class _Waiter:
    work: Work
    key: int | None
    granted: asyncio.Future[Worker]
    patient: bool

    def revision_in(self, worker: Worker) -> int:
        copy = None if self.key is None else worker.cached.get(self.key)
        return copy.revision if copy else 0

    def preference(self, worker: Worker) -> tuple[int, int]:
        revision = self.revision_in(worker)
        # An improvement leaves the freshest copy free for the next verdict.
        return -revision if self.work.operation is Operation.IMPROVE else revision, -len(worker.cached)


class Pool:
    def __init__(self, settings: Settings, metrics: Metrics, tokens: int) -> None:
        self._settings = settings
        self._metrics = metrics
        self._tasks = Tasks()
        self._idle: list[Worker] = []
        self._leased: dict[Worker, Work] = {}
        self._waiters: list[_Waiter] = []
        self._shares = Shares(settings, tokens)
        self._calls = 0
        self._last_call = time.monotonic()
        self.on_call: Callable[[], None] | None = None
        metrics.workers.labels("idle").set_function(lambda: len(self._idle))
        metrics.workers.labels("busy").set_function(lambda: len(self._leased))
        metrics.copies.set_function(
            lambda: sum(len(worker.cached) for worker in [*self._idle, *self._leased])
        )
        metrics.admitted.labels("quick").set_function(self._shares.quick.calls.total)
        metrics.admitted.labels("long").set_function(self._shares.long.calls.total)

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
        return 0.0 if self._calls else time.monotonic() - self._last_call

    @contextmanager
    def admit(self, work: Work) -> Iterator[None]:
        """Holds a place in the work's lane, for the whole of a call."""
        with self._shares.admit(work):
            self._calls += 1
            if self.on_call:
                self.on_call()
            try:
                yield
            finally:
                self._calls -= 1
                self._last_call = time.monotonic()

    @asynccontextmanager
    async def lease(self, work: Work, key: int | None = None) -> AsyncIterator[Worker]:
        """Waits for a worker; of those that are free, the one with the latest copy of the mission `key`."""
        loop = asyncio.get_running_loop()
        waiter = _Waiter(work, key, loop.create_future(), patient=work.operation is Operation.DISTURB)
        self._waiters.append(waiter)
        self._share_out()
        timer = None if waiter.granted.done() else loop.call_later(_PATIENCE_SECONDS, self._hurry, waiter)
        try:
            yield await waiter.granted
        finally:
            if timer:
                timer.cancel()
            if waiter in self._waiters:
                self._waiters.remove(waiter)
            else:
                worker = waiter.granted.result()
                worker.stop()
                worker.when_free(self._release)

    async def run(self, work: Work) -> Result:
        """Does work that needs no stored mission."""
        with self.admit(work):
            work = await work.prepared()
            async with self.lease(work) as worker:
                return await worker.run(work)

    def _share_out(self) -> None:
        self._idle = [worker for worker in self._idle if worker.alive]
        while self._idle:
            waiters = [waiter for waiter in self._waiters if self._takes_an_idle_worker(waiter)]
            index = self._shares.pick([waiter.work for waiter in waiters], self._leased.values())
            if index is None:
                return
            waiter = waiters[index]
            worker = max(self._idle, key=waiter.preference)
            self._idle.remove(worker)
            self._waiters.remove(waiter)
            self._leased[worker] = waiter.work
            waiter.granted.set_result(worker)

    def _takes_an_idle_worker(self, waiter: _Waiter) -> bool:
        """Not while it is patient, and a worker on quick work has a later copy than any that is idle."""
        if waiter.granted.cancelled():
            return False
        if not waiter.patient:
            return True
        busy = (worker for worker, work in self._leased.items() if not work.long)
        return max(map(waiter.revision_in, self._idle)) >= max(map(waiter.revision_in, busy), default=0)

    def _hurry(self, waiter: _Waiter) -> None:
        waiter.patient = False
        self._share_out()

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
