"""Ticks the missions that are tied to the server's clock, when a report is overdue.

The time of each mission's next tick is stored with its revision. So it survives a restart, any replica can do
the tick, and a mission that needs none is never looked at.
"""

import asyncio
import logging
import time
import traceback
from contextlib import suppress

from grpc import StatusCode

from mstserver.service.logs import log
from mstserver.service.metrics import Metrics
from mstserver.service.missions import Missions
from mstserver.service.settings import Settings
from mstserver.service.status import explain
from mstserver.service.storage import Storage
from mstserver.service.tasks import Tasks
from mstserver.service.workers.handle import Work
from mstserver.service.workers.messages import Operation
from mstserver.store import Head, Store, Unavailable

# A tick that fails, or whose server dies, is tried again after this long.
_CLAIM_SECONDS = 30.0
_TICK_SECONDS = 10.0


class Ticker:
    def __init__(
        self, missions: Missions, storage: Storage, tasks: Tasks, settings: Settings, metrics: Metrics
    ) -> None:
        self._missions = missions
        self._storage = storage
        self._tasks = tasks
        self._metrics = metrics
        self._work = Work(Operation.TICK, b"", min(_TICK_SECONDS, settings.max_time_limit), may_compile=True)
        # However many missions fall due together, callers keep a worker.
        self._places = asyncio.Semaphore(settings.workers - 1)

    async def run(self, poll_seconds: float) -> None:
        while True:
            await asyncio.sleep(poll_seconds)
            with suppress(Unavailable):
                while (due := await self._storage.read(Store.next_tick)) is not None and due <= time.time():
                    await self._claim()

    async def _claim(self) -> None:
        await self._places.acquire()
        head = None
        try:
            now = time.time()
            head = await self._storage.write(Store.claim_tick, now, now + _CLAIM_SECONDS)
        finally:
            if head:
                self._tasks.start(self._tick(head))
            else:
                self._places.release()

    async def _tick(self, head: Head) -> None:
        try:
            outcome = await self._missions.tick(head, self._work)
        except Exception as error:
            status = explain(error)
            outcome = "stale" if status and status.code is StatusCode.NOT_FOUND else "failed"
            if outcome == "failed":
                log(logging.ERROR, "tick failed", mission=head.id, traceback=traceback.format_exc())
        finally:
            self._places.release()
        self._metrics.ticks.labels(outcome).inc()
        log(logging.INFO, "tick", mission=head.id, outcome=outcome)
