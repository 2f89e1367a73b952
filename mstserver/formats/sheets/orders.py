"""The sheet of orders."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from zoneinfo import ZoneInfo

from mst.v1.mission_pb2 import Link, Order, Team, Window
from mst.v1.ofn_pb2 import Ofn
from mstserver.formats.names import hint, misspelt_skill
from mstserver.formats.sheets.cells import as_figures
from mstserver.formats.sheets.columns import squeezed
from mstserver.formats.sheets.days import set_days
from mstserver.formats.sheets.places import Places
from mstserver.formats.sheets.table import Row, Table
from mstserver.formats.sheets.times import clock_text
from mstserver.formats.sheets.windows import is_span, read_moment, read_windows, spans

Finder = Callable[[str], Order | None]
"""Gives the order of a live mission that has an id."""

_PREFERENCE_COST = 30.0
_NEEDS_SERVICE = "every order needs its usual length, in the column 'service'; it may be 0"
_WHOLE_WINDOW = "wholewindow"
_FOR_BOTH_ENDS = (
    *("qualifications", "allowed_teams", "pinned_teams", "preferred_teams", "labels"),
    *(
        "priority",
        "mandatory",
        "start_only",
        "preference_cost",
        "date",
        "last_date",
        "carry_over",
        "recurrence",
    ),
)


class OrderReader:
    """Reads the rows as orders and links. `dimensions` are those of the teams' capacities, in order."""

    def __init__(
        self, table: Table, places: Places, teams: Sequence[Team], dimensions: list[str], zone: ZoneInfo
    ) -> None:
        self._table, self._places, self._zone = table, places, zone
        self._skills, self._team_ids = _one_spelling(teams), [team.id for team in teams]
        self._loads = {load: self._load_columns(load, dimensions) for load in ("delivery", "pickup")}
        self._kinds = self._kinds_of_team(teams)

    def read(self, find: Finder) -> tuple[list[tuple[Order, Row]], list[tuple[Link, Row]]]:
        """Each order and link with its row. A row may link to any order that `find` finds."""
        table, orders, links = self._table, [], []
        if "service" not in table.columns and table.rows:
            table.reading.faults.append(table.grid.fault(table.header.row, None, _NEEDS_SERVICE))
        rows = [
            (self._order(name, row), row)
            for name, row in table.identified(_visit_name if table.header.ids_are_names else None)
        ]
        by_id = {order.id: order for order, _ in rows}
        for order, row in rows:
            links += [(link, row) for link in _links(order, row, by_id, find)]
            if self._places.is_given(row, "pickup location", "pickup "):
                pickup, shipment = self._shipment(order, row)
                orders.append((pickup, row))
                links.append((shipment, row))
            orders.append((order, row))
        return orders, links

    def _order(self, name: str, row: Row) -> Order:
        windows, is_appointment = _windows(row)
        release = read_moment(row, "release")
        order = Order(
            id=name,
            location=self._places.add(row, "location", name),
            service=_service(row, windows),
            windows=windows,
            qualifications=dict.fromkeys(_skill(row, skill, self._skills) for skill in row.names("skills")),
            priority=row.whole("priority", most=1000) or 0,
            delivery=self._load(row, "delivery"),
            pickup=self._load(row, "pickup"),
            allowed_teams=self._teams(row, "allowed teams"),
            pinned_teams=self._teams(row, "pinned teams"),
            preferred_teams=self._teams(row, "preferred teams"),
            min_teams=_min_teams(row),
            mandatory=bool(row.flag("mandatory")),
            start_only=is_appointment or bool(row.flag("start only")),
            lateness_cost=row.money("lateness cost") or 0,
            separate=bool(row.flag("separate")),
            setup=Ofn(points=[setup]) if (setup := row.duration("setup")) else None,
            release=release.minutes if release else None,
            value=row.money("value"),
            labels=row.labels(),
        )
        for written, kind in self._kinds.items():
            if (minutes := row.duration(f"service:{written}")) is not None:
                order.service_by_team[kind].points.append(minutes)
        notices = self._table.reading.notices
        if order.preferred_teams:
            order.preference_cost = row.money("preference cost") or _PREFERENCE_COST
            if not row.has("preference cost"):
                notices.append(
                    f"A preferred team is worth {_PREFERENCE_COST:g} minutes of driving ('preference cost')."
                )
        if order.HasField("value"):
            notices.append("An order with a 'value' is left out if serving it costs more than that.")
        set_days(order, row, self._zone)
        return order

    def _shipment(self, delivery: Order, row: Row) -> tuple[Order, Link]:
        """A row with a place to collect from is a shipment, and its load is on board from there."""
        name = f"{delivery.id} pickup"
        pickup = Order(
            id=name,
            location=self._places.add(row, "pickup location", name, "pickup "),
            service=Ofn(points=[row.duration("pickup service") or 0]),
            windows=read_windows(row, "pickup from", "pickup to"),
            **{field.name: value for field, value in delivery.ListFields() if field.name in _FOR_BOTH_ENDS},
        )
        link = Link(first=name, second=delivery.id, shipment=True, cargo=delivery.delivery)
        if (ride := row.duration("longest ride")) is not None:
            link.max_lag = ride
        if delivery.HasField("value"):
            pickup.value = 0
        delivery.ClearField("delivery")
        return pickup, link

    def _load_columns(self, load: str, dimensions: list[str]) -> list[str]:
        table, own = self._table, self._table.variants(load)
        if len(own) == len(dimensions) == 1 and "" in (*own, *dimensions):
            return [f"{load}:{own[0]}"]
        for dimension in own:
            if dimension not in dimensions:
                wanted = f"capacity ({dimension})" if dimension else "capacity"
                message = (
                    f"needs a column {wanted!r} in the sheet of teams; if it is no load, a mapping can call "
                    "it a label"
                )
                table.reading.faults.append(table.header.fault(f"{load}:{dimension}", message))
        return [f"{load}:{dimension}" for dimension in dimensions]

    def _kinds_of_team(self, teams: Sequence[Team]) -> dict[str, str]:
        """For each column `service for KIND`, the team's id or type as the teams spell it."""
        table = self._table
        known = {name.casefold(): name for team in teams for name in (team.type, team.id) if name}
        for kind in table.variants("service"):
            if kind.casefold() not in known:
                message = f"there is no team or type {kind!r}; {hint(kind, known.values())}"
                table.reading.faults.append(table.header.fault(f"service:{kind}", message))
        return {kind: known.get(kind.casefold(), kind) for kind in table.variants("service")}

    def _load(self, row: Row, load: str) -> list[float]:
        amounts = [row.number(column) or 0 for column in self._loads[load]]
        return amounts if any(amounts) else []

    def _teams(self, row: Row, column: str) -> list[str]:
        names = row.names(column)
        for name in names:
            if name not in self._team_ids:
                row.fault(column, f"there is no team {name!r}; {hint(name, self._team_ids)}")
        return names


def _links(order: Order, row: Row, orders: dict[str, Order], find: Finder) -> Iterator[Link]:
    gap = row.duration("gap")
    if gap and not row.has("after"):
        row.fault("gap", "needs the order that it counts from, in the column 'after'")
    for column in ("only if", "after"):
        for first in row.names(column):
            if earlier := orders.get(first) or find(first):
                lag = _longest_visit(earlier) + (gap or 0) if column == "after" else None
                yield Link(first=first, second=order.id, only_if=True, min_lag=lag)
            else:
                row.fault(column, f"there is no order {first!r}; {hint(first, orders)}")


def _visit_name(row: Row) -> str:
    """A sheet with no ids may name a customer several times, so the day and time tell them apart."""
    probe, calendar = Order(), row.table.reading.calendar
    if calendar.last:
        set_days(probe, row, ZoneInfo("UTC"))
    windows, _ = _windows(row)
    return " ".join(filter(None, [row.text("order"), probe.date, *(clock_text(w.open) for w in windows[:1])]))


def _windows(row: Row) -> tuple[list[Window], bool]:
    """The order's windows, and whether they are an appointment, which bounds only the start."""
    windows = read_windows(row, "from", "to", "windows")
    if not row.has("time"):
        return windows, False
    if windows:
        row.fault("time", "cannot be given together with a window")
    if is_span(row.cell("time")):
        return row.read("time", spans) or [], False
    moment, tolerance = read_moment(row, "time"), row.duration("tolerance")
    if moment is None:
        return [], False
    if tolerance is None:
        row.table.reading.notices.append(
            "A visit starts at exactly its 'time'; a 'tolerance' allows some minutes either way."
        )
    return [
        Window(open=max(0, moment.minutes - (tolerance or 0)), close=moment.minutes + (tolerance or 0))
    ], True


def _service(row: Row, windows: list[Window]) -> Ofn | None:
    if isinstance(cell := row.cell("service"), str) and squeezed(cell) == _WHOLE_WINDOW:
        if len(windows) == 1 and windows[0].HasField("close"):
            return Ofn(points=[windows[0].close - windows[0].open])
        row.fault("from", "needs a start and an end, since the service is the whole window")
        return None
    shortest, likely, longest = map(row.duration, ("shortest", "service", "longest"))
    if likely is None:
        if not row.has("service") and "service" in row.table.columns:
            row.fault("service", _NEEDS_SERVICE)
        return None
    points = [likely if shortest is None else shortest, likely, likely if longest is None else longest]
    if points[0] > likely:
        row.fault("shortest", f"{points[0]:g} minutes is more than the usual {likely:g}")
    if points[2] < likely:
        row.fault("longest", f"{points[2]:g} minutes is less than the usual {likely:g}")
    return Ofn(points=points if points[0] < points[2] else [likely])


def _longest_visit(order: Order) -> float:
    services = (order.service, *order.service_by_team.values())
    return max(order.setup.points, default=0) + max((p for ofn in services for p in ofn.points), default=0)


def _min_teams(row: Row) -> int:
    """Under a heading such as `Double handed`, yes means two."""
    column = row.table.columns.get("min teams")
    if (
        column
        and re.match(r"(?i)double|two", column.title)
        and str(row.cell("min teams")) not in ("2", "2.0")
    ):
        return 2 * bool(row.flag("min teams"))
    return row.whole("min teams", most=1000) or 0


def _one_spelling(teams: Sequence[Team]) -> dict[str, str]:
    """Skills that differ only in case are one skill. Rewrites the teams' to the first spelling of each."""
    spelling: dict[str, str] = {}
    for team in teams:
        skills = [spelling.setdefault(_folded(skill), skill) for skill in team.qualifications]
        team.qualifications[:] = dict.fromkeys(skills)
    return spelling


def _folded(skill: str) -> str:
    return as_figures(skill).casefold()


def _skill(row: Row, skill: str, held: dict[str, str]) -> str:
    """A skill that no team has is legal, and leaves the order unserved, unless it looks like a slip."""
    key = _folded(skill)
    if key in held:
        return held[key]
    parts = re.split(r" and |[ /+&]+", key)
    if all(part in held for part in parts if part):
        row.fault("skills", f"no team has {skill!r}; put commas between skills")
    elif close := misspelt_skill(skill, held.values()):
        row.fault("skills", f"no team has {skill!r}; did you mean {close!r}?")
    else:
        row.warn("skill", "skills", f"no team has {skill!r}, so the order cannot be served")
    return skill
