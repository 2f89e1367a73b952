"""The methods of PlanningService: what each one checks, and where it sends the work."""

import asyncio
import base64
import hashlib
from collections import deque
from dataclasses import replace
from functools import partial
from typing import Any

from google.protobuf.message_factory import GetMessageClass
from grpc import StatusCode

from mst.v1 import service_pb2 as pb
from mst.v1.plan_pb2 import ENGINE_EXACT
from mstserver.domain.errors import Fault, InvalidInput, invalid
from mstserver.roads import Found, Routers, lacks_roads
from mstserver.service.calls import Call, Method
from mstserver.service.feeds import Feeds
from mstserver.service.limits import past_limit
from mstserver.service.missions import Expected, Missions, RequestId
from mstserver.service.settings import Settings
from mstserver.service.status import CallError
from mstserver.service.views import View
from mstserver.service.workers.handle import Work
from mstserver.service.workers.messages import Operation, Result
from mstserver.service.workers.pool import Pool
from mstserver.store import Event, Head

# WatchPlan sends this header. A subscriber that sends it back cannot resume on a namesake of its mission.
_MISSION_KEY_HEADER = "mst-mission-key"
_ID_LENGTH = 200
_PAGE_SIZE, _LARGEST_PAGE = 100, 1000
# What a worker is given before it counts as hung: with the default time limits, and in work that has none.
_DEFAULT_SECONDS, _UNTIMED_SECONDS = 10.0, 60.0
# A caller who reads slowly misses steps of a solve, and holds up no worker.
_UNSENT_STEPS = 8


class Methods:
    def __init__(
        self, missions: Missions, pool: Pool, feeds: Feeds, routers: Routers, settings: Settings
    ) -> None:
        self._missions = missions
        self._pool = pool
        self._feeds = feeds
        self._routers = routers
        self._settings = settings

    def by_name(self) -> dict[str, Method]:
        return {
            "Solve": self._solve,
            "StreamSolve": self._stream_solve,
            "CheckPlan": self._check_plan,
            "CreateMission": self._create_mission,
            "GetMission": self._get_mission,
            "ListMissions": self._list_missions,
            "DeleteMission": self._delete_mission,
            "GetPlan": self._get_plan,
            "ListPlans": partial(self._read, Operation.LIST_PLANS),
            "GetOrder": partial(self._read, Operation.GET_ORDER),
            "ReportDisturbance": self._report_disturbance,
            "SuggestWindows": partial(self._read, Operation.SUGGEST),
            "WatchPlan": self._watch_plan,
            "Simulate": partial(self._read, Operation.SIMULATE),
            "ListBackends": self._list_backends,
        }

    async def _solve(self, request: pb.SolveRequest, call: Call) -> bytes:
        work = self._work(Operation.SOLVE, call, request.options, long=True)
        result = await self._pool.run(self._with_roads(work, request))
        if not request.road_shapes:
            return result.response
        response = pb.SolveResponse.FromString(result.response)
        for plan in (response.plan, *response.later_plans):
            await self._routers.draw(request.mission, plan, call.deadline)
        return response.SerializeToString()

    async def _stream_solve(self, request: pb.StreamSolveRequest, call: Call) -> None:
        steps: deque[bytes] = deque(maxlen=_UNSENT_STEPS)
        news = asyncio.Event()

        def on_step(step: bytes) -> None:
            steps.append(step)
            news.set()

        work = self._with_roads(self._work(Operation.STREAM_SOLVE, call, request.options, long=True), request)
        solving = asyncio.create_task(self._pool.run(replace(work, on_step=on_step)))
        solving.add_done_callback(lambda _: news.set())
        try:
            while steps or not solving.done():
                await news.wait()
                news.clear()
                while steps:
                    await call.write(steps.popleft())
            await call.write(solving.result().response)
        finally:
            solving.cancel()

    async def _check_plan(self, request: pb.CheckPlanRequest, call: Call) -> bytes:
        work = self._with_roads(self._work(Operation.CHECK_PLAN, call), request)
        return (await self._pool.run(work)).response

    async def _list_backends(self, request: pb.ListBackendsRequest, call: Call) -> bytes:
        return (await self._pool.run(self._work(Operation.LIST_BACKENDS, call))).response

    async def _create_mission(self, request: pb.CreateMissionRequest, call: Call) -> bytes:
        _authorize(call, request.mission.id, write=True, request_id=request.request_id, field="mission.id")
        work = self._work(Operation.CREATE, call, request.options, long=not request.routes)
        request_id = await asyncio.to_thread(_request_id, request)
        work = self._with_roads(work, request)
        return (await self._missions.create(request.mission.id, work, request_id)).response

    async def _report_disturbance(self, request: pb.ReportDisturbanceRequest, call: Call) -> bytes:
        _authorize(call, request.mission_id, write=not request.validate_only, request_id=request.request_id)
        if call.grant.team:
            call.grant.hold_to_own_reports(request)
            call.data = request.SerializeToString()
        work = self._work(Operation.DISTURB, call, request.options)
        revision = request.expected_revision if request.HasField("expected_revision") else None
        expected = Expected(revision, request.expected_revision_id)
        request_id = _request_id(request)

        async def decide(roads: Found) -> Result:
            return await self._missions.disturb(
                request.mission_id, replace(work, roads=roads), request_id, expected
            )

        if request.validate_only:
            result = await self._ask(request.mission_id, work, expected)
        else:
            result = await self._routers.supplying(request.mission_id, decide, call.deadline)
        call.notes.update(verdict=result.verdict or "repeated", validate_only=request.validate_only or None)
        return _visible(call, result.response)

    async def _delete_mission(self, request: pb.DeleteMissionRequest, call: Call) -> bytes:
        _authorize(call, request.mission_id, write=True)
        await self._missions.delete(request.mission_id)
        return pb.DeleteMissionResponse().SerializeToString()

    async def _list_missions(self, request: pb.ListMissionsRequest, call: Call) -> bytes:
        if request.page_size < 0:
            raise invalid("page_size", "must not be negative")
        size = min(request.page_size or _PAGE_SIZE, _LARGEST_PAGE)
        heads = await self._missions.page(call.grant.prefix, _last_id(request.page_token), size + 1)
        return pb.ListMissionsResponse(
            missions=[pb.MissionSummary(id=head.id, revision=head.revision) for head in heads[:size]],
            next_page_token=_page_token(heads[size - 1].id) if len(heads) > size else "",
        ).SerializeToString()

    async def _watch_plan(self, request: pb.WatchPlanRequest, call: Call) -> None:
        _authorize(call, request.mission_id, write=False)
        team = call.grant.own_team(request.team_id)
        view = View(team, request.order_id) if team or request.order_id else None
        head = await self._missions.find(request.mission_id)
        _check_resumable(head, request, call.headers.get(_MISSION_KEY_HEADER))
        position = await self._missions.earlier(head, request.after_revision)
        if position and request.after_revision_id not in ("", position.revision_id):
            position = None
        with self._feeds.subscribe(head, call.grant) as feed:
            await call.begin({_MISSION_KEY_HEADER: str(head.key)})
            while True:
                events = await feed.after(position) if position else None
                for event in events or [await self._snapshot(head, call)]:
                    if data := view.event(event.data) if view else event.data:
                        await call.write(data)
                    position = event.head

    async def _snapshot(self, mission: Head, call: Call) -> Event:
        head = await self._missions.find(mission.id)
        _check_same_mission(head, str(mission.key))
        head, result = await self._missions.read(head, self._work(Operation.SNAPSHOT, call))
        return Event(head, result.response)

    async def _get_mission(self, request: pb.GetMissionRequest, call: Call) -> bytes:
        if not call.grant.team:
            return await self._read(Operation.GET_MISSION, request, call)
        mission, plan = await self._mission_and_plan(request, call)
        return View(call.grant.team).mission(mission, plan.plan)

    async def _get_plan(self, request: pb.GetPlanRequest, call: Call) -> bytes:
        if not request.road_shapes:
            return await self._read(Operation.GET_PLAN, request, call)
        mission, whole = await self._mission_and_plan(request, call)
        response = pb.GetPlanResponse.FromString(_visible(call, whole.SerializeToString()))
        await self._routers.draw(mission.mission, response.plan, call.deadline)
        return response.SerializeToString()

    async def _mission_and_plan(
        self, request: pb.GetMissionRequest | pb.GetPlanRequest, call: Call
    ) -> tuple[pb.GetMissionResponse, pb.GetPlanResponse]:
        """Reads both for one cycle, at one revision."""
        _authorize(call, request.mission_id, write=False)
        asked: dict[str, Any] = {"cycle": request.cycle, "date": request.date}
        works = [
            replace(self._work(operation, call), request=question.SerializeToString())
            for operation, question in (
                (Operation.GET_MISSION, pb.GetMissionRequest(**asked)),
                (Operation.GET_PLAN, pb.GetPlanRequest(**asked)),
            )
        ]
        mission, plan = await self._missions.read_together(
            await self._missions.find(request.mission_id), works
        )
        return pb.GetMissionResponse.FromString(mission.response), pb.GetPlanResponse.FromString(
            plan.response
        )

    async def _read(self, operation: Operation, request: Any, call: Call) -> bytes:
        _authorize(call, request.mission_id, write=False)
        work = self._work(
            operation, call, getattr(request, "options", None), long=operation is Operation.SIMULATE
        )
        return _visible(call, (await self._ask(request.mission_id, work, Expected())).response)

    async def _ask(self, mission_id: str, work: Work, expected: Expected) -> Result:
        """Does work that stores nothing. The roads of a new place are fetched with no worker held."""

        async def attempt(roads: Found) -> Result:
            head = await self._missions.find(mission_id)
            return (await self._missions.read(head, replace(work, roads=roads), expected))[1]

        return await self._routers.supplying(mission_id, attempt, work.deadline)

    def _with_roads(self, work: Work, request: Any) -> Work:
        """Has the routers fill in the matrices of a request's mission, before it goes to a worker."""

        async def fill() -> bytes:
            await self._routers.fill(request.mission, work.deadline)
            data: bytes = request.SerializeToString()
            return data

        return replace(work, prepare=fill) if lacks_roads(request.mission) else work

    def _work(
        self, operation: Operation, call: Call, options: pb.SolveOptions | None = None, long: bool = False
    ) -> Work:
        most = min(self._settings.max_time_limit, call.grant.max_time_limit)
        work = Work(operation, call.data, min(_UNTIMED_SECONDS, most), call.deadline, long, grant=call.grant)
        if options is None:
            return work
        asked = options.time_limit.seconds + options.time_limit.nanos / 1e9
        if asked > self._settings.max_time_limit:
            raise past_limit("options.time_limit", "max_time_limit", self._settings.max_time_limit)
        if asked > most:
            raise invalid("options.time_limit", f"is past this token's limit of {most:g} s")
        return replace(
            work,
            time_limit=asked if asked > 0 else min(_DEFAULT_SECONDS, most),
            may_compile=options.engine != ENGINE_EXACT,
            prolonged=asked > _DEFAULT_SECONDS,
        )


def _visible(call: Call, response: bytes) -> bytes:
    """Returns as much of a response as the caller's token may see."""
    if not call.grant.team:
        return response
    return View(call.grant.team).answer(GetMessageClass(call.method.output_type).FromString(response))


def _authorize(
    call: Call, mission_id: str, write: bool, request_id: str = "", field: str = "mission_id"
) -> None:
    """Checks the ids and the caller's right to the mission, before anything shows whether it exists."""
    call.notes.update(mission=mission_id[:_ID_LENGTH], request_id=request_id[:_ID_LENGTH])
    faults = [] if mission_id else [Fault(field, "is required")]
    for name, text in ((field, mission_id), ("request_id", request_id)):
        if not _is_id(text):
            faults.append(Fault(name, f"must be at most {_ID_LENGTH} printable characters"))
    if faults:
        raise InvalidInput(faults)
    call.grant.require(mission_id, write)


def _is_id(text: str) -> bool:
    return len(text) <= _ID_LENGTH and text.isprintable()


def _request_id(request: pb.CreateMissionRequest | pb.ReportDisturbanceRequest) -> RequestId:
    """The digest is of our own encoding, as a client's may differ from one try to the next."""
    if not request.request_id:
        return RequestId("", b"")
    data = request.DESCRIPTOR.name.encode() + request.SerializeToString(deterministic=True)
    return RequestId(request.request_id, hashlib.sha256(data).digest())


def _check_same_mission(head: Head, key: str | None) -> None:
    if key not in (None, str(head.key)):
        raise CallError(StatusCode.NOT_FOUND, f"The mission {head.id!r} was deleted, and another has its id.")


def _check_resumable(head: Head, request: pb.WatchPlanRequest, key: str | None) -> None:
    if request.after_revision < 0:
        raise invalid("after_revision", "must not be negative")
    _check_same_mission(head, key)
    if request.after_revision > head.revision and not request.after_revision_id:
        message = f"The mission is only at revision {head.revision}. Was it deleted and created again?"
        raise CallError(StatusCode.OUT_OF_RANGE, message)


def _page_token(last_id: str) -> str:
    return base64.urlsafe_b64encode(last_id.encode()).decode()


def _last_id(token: str) -> str:
    try:
        last_id = base64.urlsafe_b64decode(token).decode()
        if _is_id(last_id) and _page_token(last_id) == token:
            return last_id
    except ValueError:
        pass
    raise invalid("page_token", "is not a next_page_token of this service")
