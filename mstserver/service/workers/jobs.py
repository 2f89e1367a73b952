"""Runs a job in a worker: the only place where the service calls the planner."""

import time
import traceback
from collections.abc import Callable, Iterable
from typing import Any

from google.protobuf.message import Message

from mst.v1 import service_pb2 as pb
from mstserver import operations, search
from mstserver.domain.errors import CannotPlan, InvalidInput
from mstserver.domain.plan import Day
from mstserver.operations import Commit, Host, Live
from mstserver.roads import RoadsNeeded
from mstserver.service.json_codec import from_json, to_json
from mstserver.service.limits import past_limit
from mstserver.service.views import NotOwnOrder, subjects
from mstserver.service.workers.cache import Cache
from mstserver.service.workers.messages import Defect, Done, Job, Operation, Result, Setup, Step
from mstserver.store import Head, Revision, new_stamp, revision_id

# The least time from one tick to the next.
_TICK_SECONDS = 1.0


class Runner:
    def __init__(self, setup: Setup, should_stop: Callable[[], bool], send: Callable[[Step], None]) -> None:
        self._setup = setup
        self._should_stop = should_stop
        self._send = send
        self._cache = Cache(setup.cache_bytes)
        self._proposed: Live | None = None
        self._head: Head | None = None
        self._search_ready = False
        self._next_look = 0.0

    def warm_up(self) -> Done:
        operations.warm_up()
        return self._done(Result())

    def run(self, job: Job) -> Done:
        deadline = time.monotonic() + job.seconds
        proposed, self._proposed = self._proposed, None
        if proposed is not None and job.stored_as is not None:
            self._cache.put(job.stored_as, proposed)
        self._head = job.target.head if job.target else None
        try:
            live = self._cache.current(job.target) if job.target else None
            seconds = max(deadline - time.monotonic(), 0.001)
            host = Host(seconds, self._setup.backend, self._setup.threads, self._should_stop, job.roads)
            if live is None:
                return self._done(self._without_mission(job.operation, job.request, host))
            return self._done(self._on_mission(job, host, live))
        except (InvalidInput, CannotPlan, NotOwnOrder, RoadsNeeded) as error:
            return self._done(error)
        except MemoryError:
            return self._done(MemoryError())
        except Exception:
            return self._done(Defect(traceback.format_exc()))

    def _without_mission(self, operation: Operation, data: bytes, host: Host) -> Result:
        match operation:
            case Operation.SOLVE:
                plan, *later = operations.solve_week(pb.SolveRequest.FromString(data), host)
                return self._result(pb.SolveResponse(plan=plan, later_plans=later))
            case Operation.STREAM_SOLVE:
                plan, *later = operations.solve_week(pb.StreamSolveRequest.FromString(data), host, self._step)
                return self._result(pb.StreamSolveResponse(plan=plan, later_plans=later, done=True))
            case Operation.CHECK_PLAN:
                return self._result(operations.check_plan(pb.CheckPlanRequest.FromString(data)))
            case Operation.CREATE:
                return self._result(*operations.create(pb.CreateMissionRequest.FromString(data), host))
            case Operation.LIST_BACKENDS:
                return self._result(operations.list_backends(self._setup.backend))
            case Operation.FROM_JSON | Operation.TO_JSON:
                type_name, _, message = data.partition(b" ")
                convert = from_json if operation is Operation.FROM_JSON else to_json
                return Result(convert(type_name.decode(), message))
        raise ValueError(f"{operation} needs a mission")

    def _on_mission(self, job: Job, host: Host, live: Live) -> Result:
        operation, data = job.operation, job.request
        match operation:
            case Operation.GET_MISSION:
                return self._result(operations.get_mission(live, pb.GetMissionRequest.FromString(data)))
            case Operation.GET_PLAN:
                return self._result(operations.get_plan(live, pb.GetPlanRequest.FromString(data)))
            case Operation.LIST_PLANS:
                return self._result(operations.list_plans(live, pb.ListPlansRequest.FromString(data)))
            case Operation.GET_ORDER:
                question = pb.GetOrderRequest.FromString(data)
                _require_own(live, job.team, [question.order_id])
                return self._result(operations.get_order(live, question))
            case Operation.SNAPSHOT:
                return self._result(operations.snapshot(live))
            case Operation.SUGGEST:
                return self._result(operations.suggest(live, pb.SuggestWindowsRequest.FromString(data), host))
            case Operation.SIMULATE:
                return self._result(operations.simulate(live, pb.SimulateRequest.FromString(data)))
            case Operation.IMPROVE:
                return self._result(None, operations.improve(live, host))
            case Operation.TICK:
                commit = operations.tick(live, host)
                return self._result(None, commit) if commit else Result(tick_due=_tick_due(live))
            case Operation.DISTURB:
                request = pb.ReportDisturbanceRequest.FromString(data)
                _require_own(live, job.team, (subjects(change)[0] for change in request.disturbance.changes))
                response, commit = operations.disturb(live, request, host)
                if commit:
                    self._check_growth(live, commit.live)
                return self._result(response, commit, pb.Verdict.Name(response.verdict))
        raise ValueError(f"{operation} takes no mission")

    def _check_growth(self, before: Live, after: Live) -> None:
        """A mission that is over a limit because the limit was lowered may still do anything but grow."""
        held = after.sizes()
        for name, limit in self._setup.limits.items():
            # Finished work does not count, but leaving it out takes time, which most missions are spared.
            if getattr(held, name) <= limit:
                continue
            if getattr(after.sizes_in_use(), name) > max(limit, getattr(before.sizes_in_use(), name)):
                raise past_limit("disturbance.changes", f"max_{name}", limit)

    def _step(self, step: pb.StreamSolveResponse) -> None:
        self._send(Step(step.SerializeToString()))

    def _result(self, response: Message | None, commit: Commit | None = None, verdict: str = "") -> Result:
        if commit is None:
            return Result(
                _serialized(response, self._head.revision_id if self._head else ""), verdict=verdict
            )
        self._proposed, stamp = commit.live, new_stamp()
        identity = revision_id(commit.live.revision, stamp)
        proposal = Revision(commit.parts, _serialized(commit.event, identity), stamp, _tick_due(commit.live))
        return Result(_serialized(response, identity), proposal, commit.live.wants_improvement, verdict)

    def _done(self, outcome: Result | Defect | Exception) -> Done:
        self._cache.trim()
        # Looking costs disk reads, which most verdicts are spared.
        if not self._search_ready and time.monotonic() >= self._next_look:
            self._search_ready = search.is_ready()
            self._next_look = time.monotonic() + 5
        return Done(outcome, self._cache.news(), self._search_ready)


def _require_own(live: Live, team: str, orders: Iterable[str]) -> None:
    """A team's own orders include those taken from it: it may have done one before it heard."""
    if not team:
        return
    days = [day for day in live.state.days.values() if team in day.teams]
    for order in filter(None, orders):
        if not any(_has_or_had(day, team, order) for day in days):
            raise NotOwnOrder(f"This token is limited to the orders of the team {team!r}.")


def _has_or_had(day: Day, team: str, order: str) -> bool:
    return team in day.former_teams.get(order, ()) or any(
        stop.order == order for stop in day.route(team).stops
    )


def _tick_due(live: Live) -> float | None:
    due = live.next_tick
    return None if due is None else max(due, time.time() + _TICK_SECONDS)


def _serialized(message: Any, identity: str) -> bytes:
    """Serializes a response or an event, with the id of its revision if it has a field for that."""
    if message is None:
        return b""
    if "revision_id" in message.DESCRIPTOR.fields_by_name:
        message.revision_id = identity
    data: bytes = message.SerializeToString()
    return data
