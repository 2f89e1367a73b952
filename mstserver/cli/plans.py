"""A plan, or a week of plans, as lines for the terminal."""

from collections.abc import Iterable, Iterator, Sequence

from mst.v1.mission_pb2 import Mission, Team
from mst.v1.plan_pb2 import REASON_CODE_CARRIED, Engine, Plan, Reason, Route, Unserved
from mstserver.cli.terminal import table
from mstserver.formats.itinerary import Entry, itinerary
from mstserver.report.scene import Scene, Step, serves
from mstserver.report.week import hours_out, idle_text, routes_by_team
from mstserver.report.words import cost_items, count, load_text, number, shortened, sorted_labels

_MAKERS = {
    Engine.ENGINE_UNSPECIFIED: "Routes as given",
    Engine.ENGINE_EXACT: "Engine: exact",
    Engine.ENGINE_SEARCH: "Engine: search",
}
_COLUMNS = ["Stop", "Location", "Window", "Start", "Finish", "On board", "Notes", "Labels"]
_STOPS = {"drive": "(no visit)", "done": "(end)"}
_LABELS_WIDTH = 50
_DAYS_IN_A_TABLE = 7

_Row = dict[str, str]  # by column


def planned_lines(mission: Mission, plans: Sequence[Plan]) -> list[str]:
    """One day in full, or several at a glance."""
    if len(plans) == 1:
        return plan_lines(mission, plans[0])
    return week_lines([Step(mission, plan) for plan in plans])


def plan_lines(mission: Mission, plan: Plan) -> list[str]:
    """A fuzzy moment reads `likely (earliest to latest)`."""
    scene = Scene(Step(mission, plan))
    rows = [
        [route.team if position == 0 else "", *(row.get(column, "") for column in _COLUMNS)]
        for route in plan.routes
        for position, row in enumerate(_route_rows(scene, route))
    ]
    routes = table(["Team", *_COLUMNS], rows)
    return [*routes, *[""] * bool(routes), *_outcome(scene)]


def outcome_lines(plan: Plan) -> list[str]:
    """What is not served and why, the warnings, and the totals."""
    return _outcome(Scene(Step(Mission(), plan)))


def week_lines(steps: Sequence[Step]) -> list[str]:
    """Each team's visits and hours on each day, then what is not served, the warnings, and the totals."""
    days = [Scene(step) for step in steps]
    lines = []
    for first in range(0, len(days), _DAYS_IN_A_TABLE):
        lines += [*_week_table(days[first : first + _DAYS_IN_A_TABLE]), ""]
    rows = [[day.day(day.plan.cycle), *row] for day in days for row in _unserved_rows(day, day.left_out())]
    if rows:
        lines += [*table(["Day", "Unserved", "Labels", "Waiting", "Reason"], rows), ""]
    lines += [f"Warning{day.on_day(day.plan.cycle)}: {text}" for day in days for text in day.plan.warnings]
    served, cost = sum(len(day.crews) for day in days), sum(day.plan.cost.total for day in days)
    # An order that was carried over is counted on the day that it went to.
    missed = sum(entry.reason.code != REASON_CODE_CARRIED for day in days for entry in day.left_out())
    total = count(served + missed, "order")
    return [*lines, f"Served {served} of {total} in {count(len(days), 'day')}. Cost {number(cost)}."]


def reason_text(reason: Reason) -> str:
    return f"{reason.message} ({'proven' if reason.proven else 'not proven'})"


def _week_table(days: Sequence[Scene]) -> list[str]:
    def cell(day: Scene, route: Route | None) -> str:
        if route is None or not route.visits or not (hours := hours_out(route)):
            return idle_text(route)
        return f"{sum(map(serves, route.visits))}: {'-'.join(map(day.time, hours))}{', out' * route.out}"

    rows = [[team, *map(cell, days, routes)] for team, routes in routes_by_team(days).items()]
    totals = {
        "(served)": [len(day.crews) for day in days],
        "(unserved)": [len(day.left_out()) for day in days],
        "(not yet planned)": [len(day.plan.unserved) - len(day.left_out()) for day in days],
        "(late)": [day.progress()["late"] for day in days],
    }
    rows += [[name, *map(str, row)] for name, row in totals.items() if any(row) or name == "(served)"]
    return table(["Team", *(day.day(day.plan.cycle) for day in days)], rows)


def _route_rows(scene: Scene, route: Route) -> Iterator[_Row]:
    team = scene.teams.get(route.team, Team())
    rows = [_entry_row(scene, route, entry) for entry in itinerary(route, team)]
    if route.out:
        rows.append({"Stop": "(out of service)"})
    first, *rest = rows or [{"Stop": "(day off)" if route.off else "(stays at base)"}]
    yield {"Labels": _labels_text(sorted_labels(team.labels))} | first
    yield from rest


def _entry_row(scene: Scene, route: Route, entry: Entry) -> _Row:
    row = {
        "Stop": _STOPS.get(entry.kind, f"({entry.kind})"),
        "Location": entry.location,
        "Start": scene.fuzzy_time(entry.moment),
        "Finish": scene.fuzzy_time(entry.finish) if entry.finish else "",
        "On board": load_text(entry.load) if scene.carries else "",
    }
    if visit := entry.visit:
        return row | {
            "Stop": visit.order,
            "Window": scene.window_text(visit.order),
            "On board": scene.on_board(visit),
            "Notes": ", ".join(note.text for note in scene.notes(route.team, visit)),
            "Labels": _labels_text(scene.labels(visit.order, visit.location)),
        }
    if entry.kind in ("return", "done"):
        notes = [f"{scene.length(route.overtime)} over"] if route.overtime else []
        notes += [f"distance {number(route.distance)}"] if route.HasField("distance") else []
        row["Notes"] = ", ".join(notes)
    return row


def _labels_text(labels: list[tuple[str, str]]) -> str:
    return shortened("; ".join(text for _, text in labels), _LABELS_WIDTH)


def _unserved_rows(scene: Scene, entries: Iterable[Unserved]) -> Iterator[list[str]]:
    for entry in entries:
        waiting = "yes" if entry.HasField("wait_until") else ""
        yield [entry.order, _labels_text(scene.labels(entry.order)), waiting, reason_text(entry.reason)]


def _outcome(scene: Scene) -> list[str]:
    plan = scene.plan
    lines = table(["Unserved", "Labels", "Waiting", "Reason"], _unserved_rows(scene, plan.unserved))
    lines += [*[""] * bool(lines), *(f"Warning: {warning}" for warning in plan.warnings)]
    if progress := scene.progress():
        lines.append(f"Visits: {', '.join(f'{amount} {status}' for status, amount in progress.items())}.")
    served, working = len(scene.crews), sum(bool(route.visits) for route in plan.routes)
    items = ", ".join(f"{name} {number(value)}" for name, value in cost_items(plan.cost).items())
    return [
        *lines,
        f"Served {served} of {count(served + len(plan.unserved), 'order')} "
        f"with {working} of {count(sum(not route.off for route in plan.routes), 'team')}. "
        f"Cost {number(plan.cost.total)}" + (f" ({items})." if items else "."),
        f"{_MAKERS[plan.engine]}. {'Proven optimal' if plan.optimal else 'Not proven optimal'}.",
    ]
