"""The page's tables of one plan."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mst.v1.mission_pb2 import Team
from mst.v1.plan_pb2 import PlannedRefill, ReasonCode, Route, Visit
from mstserver.report.markup import Content, Markup, classes, join, tag
from mstserver.report.scene import Scene, legs
from mstserver.report.words import cost_items, count, number, sorted_labels

_KINDS = ("removed", "added", "moved", "shifted")
_MOST_ROWS_UNFOLDED = 12


class _Row(NamedTuple):
    cells: list[Content]
    order: str | None = None
    team: str | None = None


def changes_table(scene: Scene) -> Markup | None:
    changes = sorted(scene.changes.items(), key=lambda item: _KINDS.index(item[1].kind))
    rows = [_Row([order, chip(change.kind, change.kind), change.text], order) for order, change in changes]
    return _table("changes", "What changed", count(len(rows), "order"), ["Order", "Change", "Now"], rows)


def unserved_table(scene: Scene) -> Markup | None:
    rows = []
    for entry in scene.plan.unserved:
        order, reason = entry.order, entry.reason
        kind = ReasonCode.Name(reason.code).removeprefix("REASON_CODE_").replace("_", " ").lower()
        why = [reason.message, chip("proven" if reason.proven else "not proven")]
        if entry.HasField("wait_until"):
            why.append(chip(f"waits until {scene.time(entry.wait_until)}"))
        cells: list[Content] = [order, _labels(scene.labels(order)), scene.window_text(order)]
        rows.append(_Row([*cells, chip(kind, "removed"), why], order))
    headings = ["Order", "Labels", "Window", "Kind", "Why"]
    return _table("reasons", "Unserved orders", count(len(rows), "order"), headings, rows)


def visits_table(scene: Scene) -> Markup | None:
    rows = [row for route in scene.plan.routes for row in _stops(scene, route)]
    headings = ["Team", "Order", "Labels", "Window", "Start", "Finish", "On board after", ""]
    return _table("visits", "Visits", count(len(scene.visits), "visit"), headings, rows)


def teams_table(scene: Scene) -> Markup | None:
    rows = [
        _Row(
            [
                route.team,
                _labels(sorted_labels(scene.teams.get(route.team, Team()).labels)),
                str(len(route.visits)),
                *(
                    scene.fuzzy_time(time) if time.points else ""
                    for time in (route.take_off, route.return_time)
                ),
                scene.on_board(route) if route.visits else "",
                number(route.distance) if route.HasField("distance") else "",
                list(_team_chips(scene, route)),
            ],
            team=route.team,
        )
        for route in scene.plan.routes
    ]
    headings = ["Team", "Labels", "Visits", "Leaves", "Back", "Leaves with", "Distance", ""]
    return _table("teams", "Teams", count(len(rows), "team"), headings, rows)


def costs_table(scene: Scene) -> Markup | None:
    total = scene.plan.cost.total
    rows = [
        _Row([name.capitalize(), number(value), f"{value / total:.0%}" if total else ""])
        for name, value in cost_items(scene.plan.cost).items()
    ]
    return _table("costs", "Cost", f"{number(total)} in all", ["Item", "Cost", "Share"], rows)


def chip(text: str, kind: str = "plain") -> Markup:
    return tag("span", text, class_=classes("chip", kind))


def _stops(scene: Scene, route: Route) -> Iterator[_Row]:
    for _, stop in legs(route):
        if isinstance(stop, Visit | PlannedRefill):
            times = [scene.fuzzy_time(stop.start), scene.fuzzy_time(stop.finish), scene.on_board(stop)]
        if isinstance(stop, Visit):
            labels, notes = scene.labels(stop.order, stop.location), scene.notes(route.team, stop)
            cells: list[Content] = [route.team, stop.order, _labels(labels), scene.window_text(stop.order)]
            yield _Row([*cells, *times, [chip(*note) for note in notes]], stop.order, route.team)
        elif isinstance(stop, PlannedRefill):
            yield _Row([route.team, chip(f"refill at {stop.location}"), "", "", *times, ""], team=route.team)


def _team_chips(scene: Scene, route: Route) -> Iterator[Markup]:
    if route.out:
        yield chip("out of service", "removed")
    if route.off:
        yield chip("day off")
    if route.overtime:
        yield chip(f"{scene.length(route.overtime)} over", "late")


def _labels(labels: Iterable[tuple[str, str]]) -> list[Markup]:
    return [tag("p", tag("small", name), " ", tag("bdi", text), class_="labelled") for name, text in labels]


def _table(kind: str, title: str, size: str, headings: Sequence[str], rows: list[_Row]) -> Markup | None:
    """Columns that are empty in every row are left out."""
    if not rows:
        return None
    written = [[join(cell) for cell in row.cells] for row in rows]
    used = [column for column in range(len(headings)) if any(cells[column] for cells in written)]
    body = (
        tag("tr", (tag("td", cells[column]) for column in used), data_order=row.order, data_team=row.team)
        for row, cells in zip(rows, written, strict=True)
    )
    table = tag("table", tag("thead", tag("tr", (tag("th", headings[n]) for n in used))), tag("tbody", body))
    summary = tag("summary", title, tag("small", size))
    return tag("details", summary, table, class_=kind, open="" if len(rows) <= _MOST_ROWS_UNFOLDED else None)
