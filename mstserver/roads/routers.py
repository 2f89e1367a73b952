"""The routers of a server or a command, by name."""

from __future__ import annotations

import asyncio
import math
import threading
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any, Self, TypeVar
from weakref import WeakValueDictionary

from mst.v1.mission_pb2 import Mission
from mst.v1.plan_pb2 import Plan
from mstserver.roads import new_places, shapes, tables
from mstserver.roads.connection import Connection
from mstserver.roads.errors import RouterError
from mstserver.roads.local import LocalOsrm
from mstserver.roads.new_places import Found, RoadsNeeded
from mstserver.roads.osrm import Osrm
from mstserver.roads.router import Router
from mstserver.roads.spec import read_specs
from mstserver.roads.valhalla import Valhalla

_T = TypeVar("_T")
_Progress = Callable[[str], None]

# A message cannot pass 2 GB.
_MOST_BYTES = 1 << 30
# The rest of a call's time is for planning, or for telling the caller that the router was too slow.
_SHARE_OF_DEADLINE = 0.8


class Routers:
    """Entering prepares and starts those that are maps. A deadline is a value of `time.monotonic`.

    `most_bytes` bounds the tables of one mission.
    """

    def __init__(
        self, specs: Iterable[str], progress: _Progress | None = None, most_bytes: int = _MOST_BYTES
    ):
        self._most_bytes = min(most_bytes, _MOST_BYTES)
        self._routers: dict[str, Router] = {}
        self._maps: list[LocalOsrm] = []
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        for name, spec in read_specs(specs).items():
            if spec.kind == "map":
                self._maps.append(LocalOsrm(spec, progress or (lambda _: None)))
            connection = Connection(spec, self._maps[-1].url if spec.kind == "map" else None)
            self._routers[name] = (Valhalla if spec.kind == "valhalla" else Osrm)(spec, connection)
        self.names = tuple(self._routers)

    async def __aenter__(self) -> Self:
        try:
            for local in self._maps:
                await local.url()
        except BaseException:
            await self.close()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        for local in self._maps:
            local.close()
        for router in self._routers.values():
            await router.connection.close()

    async def fill(self, mission: Mission, deadline: float | None = None) -> None:
        """Gives a matrix to each profile that has a router and lacks one."""
        async with _within(deadline):
            await tables.fill(mission, self._routers, self._most_bytes)

    async def draw(self, mission: Mission, plan: Plan, deadline: float | None = None) -> None:
        """Gives the plan its road shapes."""
        async with _within(deadline):
            await shapes.draw(mission, plan, self._routers)

    async def supplying(
        self, mission_id: str, attempt: Callable[[Found], Awaitable[_T]], deadline: float | None = None
    ) -> _T:
        """Tries a call on a live mission, and again with the roads that it turns out to need."""
        found: Found = ()
        tries = 0
        async with AsyncExitStack() as held:
            while True:
                tries += 1
                try:
                    return await attempt(found)
                except RoadsNeeded as need:
                    found += await self._answer(need, deadline)
                if tries == 2:
                    # Calls that have outdated each other's roads take turns, or they could go on doing so.
                    await held.enter_async_context(self._turns.setdefault(mission_id, asyncio.Lock()))

    async def _answer(self, need: RoadsNeeded, deadline: float | None) -> Found:
        async with _within(deadline):
            return await new_places.answer(need, self._routers)


class Blocking:
    """`Routers` for a caller without asyncio. A map is prepared and started when it is first needed.

    The event loop has a thread of its own, as a notebook runs one already.
    """

    def __init__(self, specs: Iterable[str], progress: _Progress | None = None) -> None:
        self._routers = Routers(specs, progress)
        self.names = self._routers.names
        self._loop: asyncio.AbstractEventLoop | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._loop:
            self._run(self._wind_up())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()
            self._loop = None

    def fill(self, mission: Mission) -> None:
        self._run(self._routers.fill(mission))

    def draw(self, mission: Mission, plan: Plan) -> None:
        self._run(self._routers.draw(mission, plan))

    def _run(self, job: Coroutine[Any, Any, None]) -> None:
        if not self._loop:
            self._loop = asyncio.new_event_loop()
            self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
            self._thread.start()
        asyncio.run_coroutine_threadsafe(job, self._loop).result()

    async def _wind_up(self) -> None:
        """Ctrl-C leaves a job running."""
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        await self._routers.close()


@asynccontextmanager
async def _within(deadline: float | None) -> AsyncIterator[None]:
    seconds = math.inf if deadline is None else max(0.0, deadline - time.monotonic()) * _SHARE_OF_DEADLINE
    try:
        async with asyncio.timeout(seconds if seconds < math.inf else None):
            yield
    except TimeoutError:
        raise RouterError(
            f"The router did not answer in the {seconds:.1f} s that the call's deadline left it."
        ) from None
