"""A plan as lines for the terminal."""

from collections.abc import Iterator

from mst.v1.mission_pb2 import Mission
from mst.v1.plan_pb2 import Engine, Plan, Reason, Route, Visit
from mstserver.cli.terminal import table
from mstserver.report.scene import Scene, Step, count, number

_MAKERS = {
    Engine.ENGINE_UNSPECIFIED: "Routes as given",
    Engine.ENGINE_EXACT: "Engine: exact",
    Engine.ENGINE_SEARCH: "Engine: search",
}


def plan_lines(mission: Mission, plan: Plan) -> list[str]:
    routes = route_table(mission, plan)
    return [*routes, *[""] * bool(routes), *outcome_lines(plan)]


def route_table(mission: Mission, plan: Plan) -> list[str]:
    """A fuzzy moment reads `likely (earliest to latest)`."""
    scene = Scene(Step(mission, plan))
    rows = [
        [route.team if position == 0 else "", *row]
        for route in plan.routes
        for position, row in enumerate(_route_rows(scene, route))
    ]
    return table(["Team", "Stop", "Location", "Window", "Start", "Finish", "Notes"], rows)


def outcome_lines(plan: Plan) -> list[str]:
    """What is not served and why, the warnings, and the totals."""
    rows = [
        [entry.order, "yes" if entry.HasField("wait_until") else "", reason_text(entry.reason)]
        for entry in plan.unserved
    ]
    unserved = [*table(["Unserved", "Waiting", "Reason"], rows), ""] if rows else []
    return [*unserved, *(f"Warning: {warning}" for warning in plan.warnings), *_totals(plan)]


def reason_text(reason: Reason) -> str:
    return f"{reason.message} ({'proven' if reason.proven else 'not proven'})"


def _route_rows(scene: Scene, route: Route) -> Iterator[list[str]]:
    if route.take_off.points:
        start = scene.teams[route.team].start if route.team in scene.teams else ""
        yield ["(take-off)", start, "", scene.fuzzy_time(route.take_off), "", ""]
    elif not route.visits and not route.out:
        yield ["(stays at base)", "", "", "", "", ""]
    for position in range(len(route.visits) + 1):
        yield from _rows_between(scene, route, position)
        if position < len(route.visits):
            yield _visit_row(scene, route.team, route.visits[position])
    if route.out:
        yield ["(out of service)", "", "", "", "", ""]


def _rows_between(scene: Scene, route: Route, position: int) -> list[list[str]]:
    """The breaks and the legs without a visit that follow `position` visits."""
    timed = [
        (rest.start, ["(break)", "", "", scene.fuzzy_time(rest.start), scene.fuzzy_time(rest.finish), ""])
        for rest in route.breaks
        if rest.visits_before == position
    ]
    for leg in route.empty_legs:
        if leg.visits_before == position:
            home = position == len(route.visits) and leg == route.empty_legs[-1] and route.return_time.points
            kind = "(return)" if home else "(no visit)"
            timed.append((leg.arrival, [kind, leg.location, "", scene.fuzzy_time(leg.arrival), "", ""]))
    return [row for _, row in sorted(timed, key=lambda item: item[0].points[-1])]


def _visit_row(scene: Scene, team: str, visit: Visit) -> list[str]:
    notes = [f"with {partner}" for partner in scene.crews[visit.order] if partner != team]
    if visit.lateness:
        notes.append(f"late by {scene.length(visit.lateness)}")
    times = map(scene.fuzzy_time, (visit.start, visit.finish))
    return [visit.order, visit.location, scene.window_text(visit.order), *times, ", ".join(notes)]


def _totals(plan: Plan) -> list[str]:
    served = len({visit.order for route in plan.routes for visit in route.visits})
    working = sum(bool(route.visits) for route in plan.routes)
    cost = plan.cost
    parts = {"travel": cost.travel, "fixed": cost.fixed, "lateness": cost.lateness}
    details = ", ".join(f"{name} {number(value)}" for name, value in parts.items() if value)
    return [
        f"Served {served} of {count(served + len(plan.unserved), 'order')} "
        f"with {working} of {count(len(plan.routes), 'team')}. "
        f"Cost {number(cost.total)}" + (f" ({details})." if cost.fixed or cost.lateness else "."),
        f"{_MAKERS[plan.engine]}. {'Proven optimal' if plan.optimal else 'Not proven optimal'}.",
    ]
