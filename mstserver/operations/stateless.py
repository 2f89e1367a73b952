"""The calls that need no stored mission."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from mst.v1 import mission_pb2, plan_pb2, service_pb2
from mstserver import model, rules, search
from mstserver.domain.errors import Fault
from mstserver.domain.mission import Mission
from mstserver.domain.plan import Day
from mstserver.operations.host import FIRST_PLAN_SECONDS, Call, Host, option_faults
from mstserver.planning.first_plan import check_routes, plan_day
from mstserver.wire.mission import read_mission
from mstserver.wire.plan import plan_message
from mstserver.wire.route import read_routes, route_faults
from mstserver.wire.size import need_room

Step = service_pb2.StreamSolveResponse


def solve(
    request: service_pb2.SolveRequest | service_pb2.StreamSolveRequest,
    host: Host,
    on_step: Callable[[Step], None] | None = None,
) -> plan_pb2.Plan:
    call = Call(host)
    mission = sound_mission(request.mission, (), option_faults(request.options, host))
    with call.planning(request.options, FIRST_PLAN_SECONDS) as options:
        on_plan = None
        if on_step:
            options = replace(options, on_note=lambda note: on_step(Step(note=note)))
            on_plan = lambda day: on_step(Step(plan=plan_message(day, 1, 1)))  # noqa: E731
        return plan_message(plan_day(Day.unplanned(mission, 1), options, on_plan), 1, 1)


def check_plan(request: service_pb2.CheckPlanRequest) -> service_pb2.CheckPlanResponse:
    mission = sound_mission(request.mission, request.routes)
    day, violations = check_routes(Day.unplanned(mission, 1), read_routes(request.routes, mission))
    return service_pb2.CheckPlanResponse(
        valid=not violations,
        violations=[plan_pb2.Violation(**violation._asdict()) for violation in violations],
        plan=plan_message(day, 1, 1) if day else None,
    )


def list_backends(default: str) -> service_pb2.ListBackendsResponse:
    backends = [
        service_pb2.Backend(
            name=info.name,
            usable=info.usable,
            version=info.version or "",
            install="" if info.usable else info.install,
            is_default=info.name == default,
        )
        for info in model.backends()
    ]
    return service_pb2.ListBackendsResponse(backends=backends)


def warm_up() -> None:
    """Loads the solvers, so that no request pays for it. Never compiles."""
    model.prepare()
    if search.is_ready():
        search.prepare()


def compile_search() -> None:
    search.prepare()


def sound_mission(
    message: mission_pb2.Mission, routes: Sequence[plan_pb2.Route], other_faults: Sequence[Fault] = ()
) -> Mission:
    """Raises InvalidInput with the faults of the mission, its rules, the routes and the rest of the call."""
    need_room(message)

    def more_faults(mission: Mission) -> list[Fault]:
        return [*rules.rule_faults(mission, "mission.rules"), *route_faults(mission, routes), *other_faults]

    return read_mission(message, more_faults)
