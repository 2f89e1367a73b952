"""The blocking client."""

import threading
from collections.abc import Callable, Generator
from typing import Concatenate, ParamSpec, Self, TypeVar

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


def _method(build: Callable[P, _calls.Call[T]]) -> Callable[Concatenate["Client", P], T]:
    def method(self: "Client", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return self._send(build(*args, **kwargs))

    return _calls.as_method(build, method)


class Client:
    """A connection to a server, which threads may share. Close it, or use it in a `with` block.

    `tls` is by default off for a loopback address and on for any other. A call may take `timeout` seconds on
    top of its time limit, unless it has a `timeout` of its own. While the server is unavailable, a call is
    repeated for up to `patience` seconds.
    """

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
        self._closed = threading.Event()
        if secure := credentials(address, tls):
            self._channel = grpc.secure_channel(address, secure, channel_options(address))
        else:
            self._channel = grpc.insecure_channel(address, channel_options(address))
        self._stub = PlanningServiceStub(self._channel)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Cancels the calls in progress. Subscriptions end without an error, in whichever thread they run."""
        self._closed.set()
        self._channel.close()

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

    def list_missions(self, *, timeout: float | None = None) -> list[pb.MissionSummary]:
        """Every mission that the caller may see, by id."""
        pages = [self._send(_calls.mission_page("", timeout))]
        while pages[-1].next_page_token:
            pages.append(self._send(_calls.mission_page(pages[-1].next_page_token, timeout)))
        return [mission for page in pages for mission in page.missions]

    def stream_solve(
        self,
        mission: Mission,
        *,
        routes: _calls.Routes = (),
        options: pb.SolveOptions | None = None,
        timeout: float | None = None,
    ) -> Generator[pb.StreamSolveResponse, None, None]:
        """Yields notes and better plans, and last the answer. Closing the generator stops the solve."""
        request = pb.StreamSolveRequest(
            mission=mission, routes=_calls.route_messages(routes), options=options
        )
        attempts, begun = self._limits.attempts(request, timeout), False
        while True:
            stream = self._stub.StreamSolve(request, timeout=attempts.left, metadata=self._headers)
            try:
                for step in stream:
                    begun = True
                    yield step
                return
            except grpc.RpcError as failure:
                if begun:
                    raise translate(failure) from None
                self._closed.wait(attempts.pause_after(failure) or 0)
            finally:
                stream.cancel()

    def watch_plan(
        self,
        mission_id: str,
        *,
        after_revision: int | None = None,
        after_revision_id: str = "",
        cycle: int = 0,
        team_id: str = "",
        order_id: str = "",
    ) -> Generator[Update, None, None]:
        """Yields each revision with the whole plan, and resumes by itself for as long as the server is away.

        It starts after `after_revision`, by default with the revision that is the latest when iteration
        begins. The plan is that of `cycle`, by default the cycle of the mission's latest moment. With
        `team_id` or `order_id` it yields only what concerns that team or order.
        """
        request = pb.WatchPlanRequest(
            mission_id=mission_id, after_revision_id=after_revision_id, team_id=team_id, order_id=order_id
        )
        watch = Subscription(request, self.get_mission(mission_id, cycle=cycle), after_revision, cycle)
        while not self._closed.is_set():
            try:
                yield from self._follow(mission_id, watch)
            except (grpc.RpcError, Error) as failure:
                if not self._closed.is_set():
                    self._closed.wait(watch.pause_after(failure))
            except ValueError:
                # This is how gRPC refuses a call on a channel that another thread has just closed.
                if not self._closed.is_set():
                    raise

    def _follow(self, mission_id: str, watch: Subscription) -> Generator[Update, None, None]:
        stream = self._stub.WatchPlan(watch.request, metadata=self._headers + watch.headers)
        try:
            watch.connected(stream.initial_metadata())
            for event in stream:
                if cycle := watch.cycle_to_fetch(event):
                    fetched = self._send(_calls.plan_with_revision_id(mission_id, cycle))
                    yield watch.advance(event, fetched)
                else:
                    yield watch.advance(event, None)
        finally:
            stream.cancel()

    def _send(self, call: _calls.Call[T]) -> T:
        attempts, send = self._limits.attempts(call.request, call.timeout), getattr(self._stub, call.method)
        while True:
            try:
                return call.result(send(call.request, timeout=attempts.left, metadata=self._headers))
            except grpc.RpcError as failure:
                if (seconds := attempts.pause_after(failure)) is None:
                    return call.result(None)
                self._closed.wait(seconds)
