"""A plan as a sheet for a dispatcher: one row for each thing that a team does, then the unserved orders."""

from __future__ import annotations

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from mst.v1.mission_pb2 import Mission, Order, Team
from mst.v1.plan_pb2 import Plan
from mstserver.domain.calendar import Anchor
from mstserver.formats.itinerary import Days, Entry, carries_goods, itinerary, status
from mstserver.formats.moments import Spread, calendar, on_calendar, spread

Row = dict[str, str]

_MOMENTS = ("arrival", "start", "finish")
_COLUMNS = (
    *("team", "stop", "kind", "order", "location"),
    *(f"{moment}_{figure}" for moment in _MOMENTS for figure in Spread._fields),
    *("lateness", "slack", "with", "reason"),
)
_IF_NEEDED = ("cycle", "status", "reported", "load", "cargo")
# Spreadsheets take these for the start of a formula, and some split a line at semicolons and tabs too.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")


def plan_csv(mission: Mission, plan: Plan, later: Days = ()) -> str:
    """Moments are local dates and times in an anchored mission, and numbers otherwise.

    Columns that the plan has nothing for, and labels, come after those that are always there.
    """
    rows = [
        row | ({"cycle": str(day.cycle)} if later else {})
        for terms, day in ((mission, plan), *later)
        for row in _rows(terms, day)
    ]
    used = {column for row in rows for column in row}
    labels = sorted(used.difference(_COLUMNS, _IF_NEEDED))
    columns = [*_COLUMNS, *(column for column in _IF_NEEDED if column in used), *labels]
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(map(_text, columns))
    writer.writerows([row.get(column, "") for column in columns] for row in rows)
    return output.getvalue()


def _rows(mission: Mission, plan: Plan) -> Iterator[Row]:
    anchor, with_loads = calendar(mission), carries_goods(plan)
    teams, orders = {team.id: team for team in mission.teams}, {order.id: order for order in mission.orders}
    places = {place.id: place.labels for place in mission.network.locations if place.labels}
    visits = [(route.team, visit) for route in plan.routes for visit in route.visits]
    has_begun = any(status(visit) != "planned" for _, visit in visits)
    crews = defaultdict(list)
    for team, made in visits:
        crews[made.order, status(made) == "failed"].append(team)

    def about(order: str, location: str) -> Row:
        return {"order": _text(order)} | _labels(places.get(location, {}), orders.get(order, Order()).labels)

    for route in plan.routes:
        for entry in itinerary(route, teams.get(route.team, Team())):
            row = {"team": _text(route.team), "kind": entry.kind, "location": _text(entry.location)}
            row |= _moments(entry, anchor)
            if with_loads:
                row["load"] = " / ".join(map(_number, entry.load))
            if visit := entry.visit:
                crew = crews[visit.order, status(visit) == "failed"]
                row |= about(visit.order, visit.location) | {
                    "stop": str(entry.stop),
                    "lateness": _number(visit.lateness),
                    "slack": _number(visit.slack) if visit.HasField("slack") else "",
                    "with": _text(", ".join(other for other in crew if other != route.team)),
                }
                row |= {"cargo": _text(", ".join(visit.cargo))} if visit.cargo else {}
                row |= (
                    {"status": status(visit), "reported": "yes" if visit.reported else "no"}
                    if has_begun
                    else {}
                )
            yield row
    for unserved in plan.unserved:
        place = orders.get(unserved.order, Order()).location
        kind = "waiting" if unserved.HasField("wait_until") else "unserved"
        row = {"kind": kind, "location": _text(place), "reason": _text(unserved.reason.message)}
        yield row | about(unserved.order, place)


def _moments(entry: Entry, anchor: Anchor | None) -> Row:
    row = {}
    for name in _MOMENTS:
        if (moment := getattr(entry, name)) is not None:
            for figure, time in spread(moment)._asdict().items():
                local = on_calendar(anchor, time)
                row[f"{name}_{figure}"] = f"{local:%Y-%m-%d %H:%M:%S}" if local else _number(time)
    return row


def _labels(*maps: Mapping[str, str]) -> Row:
    return {f"label: {name}": _text(text) for labels in maps for name, text in labels.items()}


def _text(text: str) -> str:
    return _FORMULA.sub(r"\1'", text.replace("\r", "\n"))


def _number(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")
