"""Which worker a call gets, with stand-ins for the processes."""

import asyncio
from contextlib import AsyncExitStack

import pytest

from mstserver.service import Settings
from mstserver.service.metrics import Metrics
from mstserver.service.workers import pool
from mstserver.service.workers.handle import Work
from mstserver.service.workers.messages import Operation
from mstserver.store import Head

DISTURB = Work(Operation.DISTURB, b"", 1)


class StandIn:
    alive = True

    def __init__(self, revision):
        self.cached = {7: Head("m", 7, revision, 0)}

    def stop(self):
        self.stopped = True

    def when_free(self, callback):
        callback(self)


@pytest.mark.parametrize(("patience", "freed", "revision"), [(100, True, 2), (0.001, False, 1)])
def test_a_disturbance_waits_a_moment_for_the_worker_that_has_its_mission(
    patience, freed, revision, monkeypatch
):
    monkeypatch.setattr(pool, "_PATIENCE_SECONDS", patience)

    async def play():
        workers = pool.Pool(Settings(workers=2), Metrics(), tokens=0)
        for copy in (1, 2):
            workers._release(StandIn(copy))

        async def second_call():
            async with workers.lease(DISTURB, 7) as worker:
                return worker.cached[7].revision

        async with AsyncExitStack() as first_call:
            await first_call.enter_async_context(workers.lease(DISTURB, 7))
            waiting = asyncio.create_task(second_call())
            await asyncio.sleep(0)
            if freed:
                await first_call.aclose()
            return await waiting

    assert asyncio.run(play()) == revision
