"""The asyncio client."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Coroutine
from contextlib import aclosing
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

import grpc

from mst import _calls
from mst._connection import DEFAULT_ADDRESS, Tls, channel_options, credentials, headers
from mst._errors import Error, translate
from mst._retries import DEFAULT_PATIENCE, DEFAULT_TIMEOUT, Limits
from mst._subscription import Subscription, Update
from mst.v1 import service_pb2 as pb
from mst.v1.mission_pb2 import Mission
from mst.v1.service_pb2_grpc import PlanningServiceStub

P = ParamSpec("P")
T = TypeVar("T")


def _method(
    build: Callable[P, _calls.Call[T]],
) -> Callable[Concatenate["AsyncClient", P], Coroutine[Any, Any, T]]:
    async def method(self: "AsyncClient", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return await self._send(build(*args, **kwargs))

    return _calls.as_method(build, method)


class AsyncClient:
    """`Client` for asyncio. Create it inside the event loop that will use it."""

    def __init__(
        self,
        address: str = DEFAULT_ADDRESS,
        *,
        token: str | None = None,
        tls: Tls | bool | None = None,
        timeout: float = DEFAULT_TIMEOUT,
        patience: float = DEFAULT_PATIENCE,
    ) -> None:
        self._headers = headers(token)
        self._limits = Limits(timeout, patience)
        self._closed = False
        if secure := credentials(address, tls):
            self._channel = grpc.aio.secure_channel(address, secure, channel_options(address))
        else:
            self._channel = grpc.aio.insecure_channel(address, channel_options(address))
        self._stub = PlanningServiceStub(self._channel)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Cancels the calls in progress. Subscriptions end without an error, in whichever task they run."""
        self._closed = True
        await self._channel.close(None)

    solve = _method(_calls.solve)
    solve_week = _method(_calls.solve_week)
    check_plan = _method(_calls.check_plan)
    create_mission = _method(_calls.create_mission)
    create_week = _method(_calls.create_week)
    get_mission = _method(_calls.get_mission)
    delete_mission = _method(_calls.delete_mission)
    get_plan = _method(_calls.get_plan)
    list_plans = _method(_calls.list_plans)
    get_order = _method(_calls.get_order)
    report_disturbance = _method(_calls.report_disturbance)
    suggest_windows = _method(_calls.suggest_windows)
    simulate = _method(_calls.simulate)
    list_backends = _method(_calls.list_backends)

    async def list_missions(self, *, timeout: float | None = None) -> list[pb.MissionSummary]:
        """Every mission that the caller may see, by id."""
        pages = [await self._send(_calls.mission_page("", timeout))]
        while pages[-1].next_page_token:
            pages.append(await self._send(_calls.mission_page(pages[-1].next_page_token, timeout)))
        return [mission for page in pages for mission in page.missions]

    async def stream_solve(
        self,
        mission: Mission,
        *,
        routes: _calls.Routes = (),
        options: pb.SolveOptions | None = None,
        timeout: float | None = None,
    ) -> AsyncGenerator[pb.StreamSolveResponse, None]:
        """Yields notes and better plans, and last the answer. Closing the generator stops the solve."""
        request = pb.StreamSolveRequest(
            mission=mission, routes=_calls.route_messages(routes), options=options
        )
        attempts, begun = self._limits.attempts(request, timeout), False
        while True:
            stream = self._stub.StreamSolve(request, timeout=attempts.left, metadata=self._headers)
            try:
                async for step in stream:
                    begun = True
                    yield step
                return
            except grpc.RpcError as failure:
                if begun:
                    raise translate(failure) from None
                await asyncio.sleep(attempts.pause_after(failure) or 0)
            finally:
                stream.cancel()

    async def watch_plan(
        self,
        mission_id: str,
        *,
        after_revision: int | None = None,
        after_revision_id: str = "",
        cycle: int = 0,
        team_id: str = "",
        order_id: str = "",
    ) -> AsyncGenerator[Update, None]:
        """Yields each revision with the whole plan, and resumes by itself for as long as the server is away.

        It starts after `after_revision`, by default with the revision that is the latest when iteration
        begins. The plan is that of `cycle`, by default the cycle of the mission's latest moment. With
        `team_id` or `order_id` it yields only what concerns that team or order.
        """
        request = pb.WatchPlanRequest(
            mission_id=mission_id, after_revision_id=after_revision_id, team_id=team_id, order_id=order_id
        )
        watch = Subscription(request, await self.get_mission(mission_id, cycle=cycle), after_revision, cycle)
        while not self._closed:
            try:
                async with aclosing(self._follow(mission_id, watch)) as updates:
                    async for update in updates:
                        yield update
            except (grpc.RpcError, Error) as failure:
                if not self._closed:
                    await asyncio.sleep(watch.pause_after(failure))
            except (asyncio.CancelledError, grpc.aio.UsageError):
                # Closing a channel cancels its calls, which looks the same as cancelling their tasks.
                task = asyncio.current_task()
                if not self._closed or (task and task.cancelling()):
                    raise

    async def _follow(self, mission_id: str, watch: Subscription) -> AsyncGenerator[Update, None]:
        stream = self._stub.WatchPlan(watch.request, metadata=self._headers + watch.headers)
        try:
            watch.connected(await stream.initial_metadata())
            async for event in stream:
                if cycle := watch.cycle_to_fetch(event):
                    fetched = await self._send(_calls.plan_with_revision_id(mission_id, cycle))
                    yield watch.advance(event, fetched)
                else:
                    yield watch.advance(event, None)
        finally:
            stream.cancel()

    async def _send(self, call: _calls.Call[T]) -> T:
        attempts, send = self._limits.attempts(call.request, call.timeout), getattr(self._stub, call.method)
        while True:
            try:
                return call.result(await send(call.request, timeout=attempts.left, metadata=self._headers))
            except grpc.RpcError as failure:
                if (seconds := attempts.pause_after(failure)) is None:
                    return call.result(None)
                await asyncio.sleep(seconds)
