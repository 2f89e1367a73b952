"""The calls that need no stored mission."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from mst.v1 import mission_pb2, plan_pb2, service_pb2
from mstserver import model, rules
from mstserver.domain.errors import Fault
from mstserver.domain.mission import Mission
from mstserver.operations.host import FIRST_PLAN_SECONDS, Call, Host, option_faults
from mstserver.planning import first_plan
from mstserver.planning.week.creation import GivenRoutes
from mstserver.wire.mission import read_mission
from mstserver.wire.plan import plan_message
from mstserver.wire.route import read_routes, route_faults
from mstserver.wire.size import need_room

Step = service_pb2.StreamSolveResponse


def solve_week(
    request: service_pb2.SolveRequest | service_pb2.StreamSolveRequest,
    host: Host,
    on_step: Callable[[Step], None] | None = None,
) -> list[plan_pb2.Plan]:
    """The plan of cycle 1, and then those of the cycles that were planned together with it."""
    call = Call(host)
    mission = sound_mission(request.mission, request.routes, option_faults(request.options, host))

    def show(plans: first_plan.Plans) -> None:
        first, *later = _messages(plans)
        if on_step:
            on_step(Step(plan=first, later_plans=later))

    with call.planning(request.options, FIRST_PLAN_SECONDS) as options:
        if on_step:
            options = replace(options, on_note=lambda note: on_step(Step(note=note)))
        start = given_routes(mission, request.routes)
        return _messages(first_plan.solve(mission, start, options, show if on_step else None))


def solve(
    request: service_pb2.SolveRequest | service_pb2.StreamSolveRequest,
    host: Host,
    on_step: Callable[[Step], None] | None = None,
) -> plan_pb2.Plan:
    """The plan of cycle 1."""
    return solve_week(request, host, on_step)[0]


def check_plan(request: service_pb2.CheckPlanRequest) -> service_pb2.CheckPlanResponse:
    mission = sound_mission(request.mission, request.routes)
    days, violations = first_plan.check(mission, given_routes(mission, request.routes))
    plans = _messages(days)
    return service_pb2.CheckPlanResponse(
        valid=not violations,
        violations=[plan_pb2.Violation(**violation._asdict()) for violation in violations],
        plan=plans[0] if plans else None,
        later_plans=plans[1:],
    )


def given_routes(mission: Mission, routes: Sequence[plan_pb2.Route]) -> GivenRoutes:
    cycles = sorted({route.cycle or 1 for route in routes})
    return {cycle: read_routes([r for r in routes if (r.cycle or 1) == cycle], mission) for cycle in cycles}


def _messages(plans: first_plan.Plans) -> list[plan_pb2.Plan]:
    return [plan_message(day, cycle, 1) for cycle, day in plans.items()]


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


def sound_mission(
    message: mission_pb2.Mission, routes: Sequence[plan_pb2.Route], other_faults: Sequence[Fault] = ()
) -> Mission:
    """Raises InvalidInput with the faults of the mission, its rules, the routes and the rest of the call."""
    need_room(message)

    def more_faults(mission: Mission) -> list[Fault]:
        return [*rules.rule_faults(mission, "mission.rules"), *route_faults(mission, routes), *other_faults]

    return read_mission(message, more_faults)
