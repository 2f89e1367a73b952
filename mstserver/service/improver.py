"""Looks for better plans while the server has nothing else to do."""

import asyncio
import logging
import traceback

from grpc import StatusCode

from mstserver.service.logs import log
from mstserver.service.metrics import Metrics
from mstserver.service.missions import Missions
from mstserver.service.settings import Settings
from mstserver.service.status import explain
from mstserver.service.workers.handle import Work, Worker
from mstserver.service.workers.messages import Operation
from mstserver.service.workers.pool import Pool
from mstserver.store import Head

# Calls come in bursts, and a gap within one is not worth starting for.
_QUIET_SECONDS = 0.25


class Improver:
    """Gives each revision that wants it one uninterrupted attempt, one mission at a time."""

    def __init__(self, missions: Missions, pool: Pool, settings: Settings, metrics: Metrics) -> None:
        self._missions = missions
        self._pool = pool
        self._metrics = metrics
        seconds = min(settings.improve_seconds, settings.max_time_limit)
        self._work = Work(Operation.IMPROVE, b"", seconds, long=True, may_compile=True)
        self._due: dict[int, Head] = {}
        self._any_due = asyncio.Event()
        self._worker: Worker | None = None
        self._interrupted = False

    async def run(self) -> None:
        self._missions.on_improvable = self._note
        self._pool.on_call = self._interrupt
        while True:
            await self._any_due.wait()
            while (wait := _QUIET_SECONDS - self._pool.idle_seconds()) > 0:
                await asyncio.sleep(wait)
            head = self._due.pop(next(iter(self._due)))
            if not self._due:
                self._any_due.clear()
            outcome = await self._attempt(head)
            self._metrics.improvements.labels(outcome).inc()
            log(logging.INFO, "improvement", mission=head.id, outcome=outcome)

    async def _attempt(self, head: Head) -> str:
        self._interrupted = False
        try:
            outcome = await self._missions.improve(head, self._work, self._begin)
        except Exception as error:
            status = explain(error)
            if status and status.code is StatusCode.NOT_FOUND:
                return "stale"
            log(logging.ERROR, "improvement failed", mission=head.id, traceback=traceback.format_exc())
            return "failed"
        finally:
            self._worker = None
        if self._interrupted and outcome != "stored":
            self._note(self._due.get(head.key, head))
            return "interrupted"
        return outcome

    def _note(self, head: Head) -> None:
        self._due[head.key] = head
        self._any_due.set()

    def _begin(self, worker: Worker) -> bool:
        self._worker = worker
        return not self._interrupted

    def _interrupt(self) -> None:
        self._interrupted = True
        if self._worker:
            self._worker.stop()
            self._worker = None
