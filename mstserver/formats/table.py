"""A plan as a sheet for a dispatcher: one row for each thing that a team does, then the unserved orders."""

from __future__ import annotations

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator

from mst.v1.mission_pb2 import Mission, Team
from mst.v1.ofn_pb2 import Ofn
from mst.v1.plan_pb2 import Plan, Route
from mstserver.formats.moments import Spread, calendar, on_calendar, spread

Row = dict[str, str | float | Ofn]

_MOMENTS = ("arrival", "start", "finish")
_COLUMNS = (
    *("team", "stop", "kind", "order", "location"),
    *(f"{moment}_{figure}" for moment in _MOMENTS for figure in Spread._fields),
    *("lateness", "slack", "with", "reason"),
)
# Spreadsheets take these for the start of a formula, and some split a line at semicolons and tabs too.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")


def plan_csv(mission: Mission, plan: Plan) -> str:
    """Moments are local dates and times in an anchored mission, and numbers otherwise."""
    anchor = calendar(mission)
    output = io.StringIO()
    writer = csv.DictWriter(output, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    for row in _rows(mission, plan):
        cells = {}
        for column, value in row.items():
            if isinstance(value, Ofn):
                for figure, time in spread(value)._asdict().items():
                    local = on_calendar(anchor, time)
                    cells[f"{column}_{figure}"] = f"{local:%Y-%m-%d %H:%M:%S}" if local else _number(time)
            elif isinstance(value, str):
                cells[column] = _FORMULA.sub(r"\1'", value.replace("\r", "\n"))
            else:
                cells[column] = _number(value)
        writer.writerow(cells)
    return output.getvalue()


def _rows(mission: Mission, plan: Plan) -> Iterator[Row]:
    teams = {team.id: team for team in mission.teams}
    places = {order.id: order.location for order in mission.orders}
    crews = defaultdict(list)
    for route in plan.routes:
        for visit in route.visits:
            crews[visit.order].append(route.team)
    for route in plan.routes:
        for row in _route_rows(route, teams.get(route.team, Team()), crews):
            yield {"team": route.team, **row}
    for unserved in plan.unserved:
        kind = "waiting" if unserved.HasField("wait_until") else "unserved"
        place = places.get(unserved.order, "")
        yield {"kind": kind, "order": unserved.order, "location": place, "reason": unserved.reason.message}


def _route_rows(route: Route, team: Team, crews: dict[str, list[str]]) -> Iterator[Row]:
    if route.take_off.points:
        yield {"kind": "take-off", "location": team.start, "start": route.take_off}
    for position in range(len(route.visits) + 1):
        between: list[tuple[float, Row]] = [
            (spread(rest.start).likely, {"kind": "break", "start": rest.start, "finish": rest.finish})
            for rest in route.breaks
            if rest.visits_before == position
        ]
        for leg in route.empty_legs:
            if leg.visits_before == position:
                last = position == len(route.visits) and leg == route.empty_legs[-1]
                kind = ("return" if team.end else "done") if last and route.return_time.points else "drive"
                row: Row = {"kind": kind, "location": leg.location, "arrival": leg.arrival}
                between.append((spread(leg.arrival).likely, row))
        yield from (row for _, row in sorted(between, key=lambda item: item[0]))
        if position < len(route.visits):
            visit = route.visits[position]
            yield {
                "stop": position + 1,
                "kind": "visit",
                "order": visit.order,
                "location": visit.location,
                **{moment: getattr(visit, moment) for moment in _MOMENTS},
                "lateness": visit.lateness,
                "slack": visit.slack if visit.HasField("slack") else "",
                "with": ", ".join(other for other in crews[visit.order] if other != route.team),
            }


def _number(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")
