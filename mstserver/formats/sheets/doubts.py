"""Warnings of values that are legal, and that nobody is likely to have meant."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Iterator, Sequence

from mst.v1.mission_pb2 import Order, Team, Window
from mst.v1.network_pb2 import Location
from mstserver.domain.errors import Fault
from mstserver.formats.names import misspelt_skill
from mstserver.formats.sheets.places import Places
from mstserver.formats.sheets.reading import Reading
from mstserver.formats.sheets.table import Row, Table
from mstserver.formats.sheets.times import DAY, clock_text
from mstserver.roads.router import km_between

Span = tuple[float, float]

# For each column, the most minutes that its bare numbers may all stay under and still look like hours.
_LIKE_HOURS = {"service": 4, "break": 2, "max duration": 24, "max overtime": 8, "max driving": 24}
_FAR_KM = 300
_SPEEDS_KMH = (3, 130)
_OVER = re.compile(r"cancell?ed|completed?|done|closed|on hold", re.IGNORECASE)


def doubt_columns(table: Table) -> None:
    """What shows only in a column as a whole."""
    if not table.rows:
        table.reading.warn("empty", Fault(table.grid.name, "has headings and no rows"))
    for name, most in _LIKE_HOURS.items():
        bare = [row for row in table.rows if re.fullmatch(r"[\d.,]*[1-9][\d.,]*", str(row.cell(name)))]
        minutes = [row.duration(name) or 0 for row in bare]
        if bare and not table.columns[name].unit and max(minutes) <= most:
            title = table.columns[name].title
            message = (
                f"is read as minutes, and none is more than {max(minutes):g}; if they are hours, call it "
                f"'{title} (h)'"
            )
            table.reading.warn(name, table.header.fault(name, message))
    ranks = {str(row.written("priority")).removesuffix(".0") for row in table.rows} - {""}
    if len(ranks) > 1 and ranks <= set("12345") and not table.words.get("priority"):
        message = "the highest number comes first; if 1 is your most urgent, a mapping can turn them round"
        table.reading.warn("priority", table.header.fault("priority", message))


def doubt_team(team: Team, row: Row, needed: set[str]) -> None:
    """`needed` are the skills that the orders ask for."""
    for skill in sorted(set(team.qualifications) - needed):
        if meant := misspelt_skill(skill, needed.difference(team.qualifications)):
            row.warn("slip", "skills", f"no order needs {skill!r}; did you mean {meant!r}?")
    for opening, close in _shifts([team]):
        column = _first_given(row, "shift", "to")
        if close < math.inf and not 2 * 60 <= close - opening <= 16 * 60:
            row.warn("shift", column, f"the shift lasts {(close - opening) / 60:.3g} hours")
        elif close <= 7 * 60:
            row.warn(
                "shift", column, f"the shift is at night, {_text((opening, close))}; use the 24-hour clock"
            )
    for rest in team.breaks:
        if not rest.windows:
            advice = "give 'break from' and 'break to', as columns or as defaults in a mapping"
            row.warn(
                "break",
                "break",
                f"the break has no window, so it may fall at any time of the shift; {advice}",
            )
        if rest.duration > 3 * 60:
            row.warn("long break", "break", f"the break lasts {rest.duration / 60:.3g} hours")
    if 0 < team.costs.overtime * 60 <= 3:
        row.warn("rate", "overtime rate", "looks like a multiple of the usual pay; give the pay for an hour")
    if team.HasField("max_visits") and not team.max_visits:
        row.warn("idle", "max visits", "is 0, so the team cannot work; leave it empty for no limit")
    if team.capacity and not any(team.capacity):
        row.warn("idle", f"capacity:{row.table.variants('capacity')[0]}", "is 0; leave it empty for no limit")
    if row.table.reading.calendar.last and not team.roster:
        row.warn("every day", "working days", "the team has no working days, so it works on Sundays too")
    if team.roster and all(day.off for day in team.roster):
        row.warn("idle", "working days", "the team works on no day of the week")


def doubt_orders(orders: Sequence[tuple[Order, Row]], teams: Sequence[Team], start: dt.date | None) -> None:
    """`start` is the day on which the teams' rosters begin."""
    shifts = set(_shifts(teams))
    longest = max((close - opening for opening, close in shifts), default=math.inf)
    for order, row in orders:
        service = max(order.service.points, default=0)
        if service > min(longest, DAY):
            row.warn("length", "service", f"{service:g} minutes is longer than any shift")
        _doubt_windows(order, row, service, shifts)
        if order.min_teams > len(teams):
            row.warn("crew", "min teams", f"asks for {order.min_teams} teams, and there are {len(teams)}")
        for load in ("delivery", "pickup"):
            amounts = getattr(order, load)
            if amounts and not any(
                all(a <= c for a, c in zip(amounts, t.capacity, strict=False)) for t in teams
            ):
                row.warn("load", f"{load}:{row.table.variants(load)[0]}", "is more than any team can carry")
        if start and order.date and not order.HasField("recurrence"):
            _doubt_days(order, row, teams, start)
        for title, text in order.labels.items():
            if "status" in title.lower() and _OVER.fullmatch(text):
                row.warn(
                    "status", "order", f"its {title} is {text!r}, and it is planned like any other order"
                )


def doubt_places(places: Places, speed: float | None, reading: Reading) -> None:
    located = [place for place in places.locations.values() if place.HasField("latitude")]
    if not located:
        return
    if speed and not _SPEEDS_KMH[0] <= speed <= _SPEEDS_KMH[1]:
        reading.warn("speed", Fault("speed", f"{speed:g} is read as kilometres an hour"))
    middle = (len(located) - 1) // 2
    centre = Location(
        latitude=sorted(place.latitude for place in located)[middle],
        longitude=sorted(place.longitude for place in located)[middle],
    )
    centre = min(located, key=lambda place: _kilometres(place, centre)) if len(located) > 2 else located[0]
    usual = sorted(_kilometres(place, centre) for place in located)[middle]
    for place in located:
        away, source = _kilometres(place, centre), places.source(place.id)
        if source and away > max(_FAR_KM, 5 * usual):
            swapped = Location(latitude=place.longitude, longitude=place.latitude)
            cause = (
                "are latitude and longitude swapped?"
                if _kilometres(swapped, centre) < _FAR_KM
                else "check its signs"
            )
            source[0].warn(
                "far", source[1], f"the place {place.id!r} is {away:,.0f} km from the others; {cause}"
            )


def _doubt_windows(order: Order, row: Row, service: float, shifts: set[Span]) -> None:
    column = _first_given(row, "windows", "time", "from", "to")
    for span in (_span(window) for window in order.windows if not window.HasField("open_at")):
        if shifts and not any(span[0] < close and opening <= span[1] for opening, close in shifts):
            advice = "; use the 24-hour clock" * (span[1] <= 12 * 60)
            row.warn("night", column, f"{_text(span)} is outside every shift{advice}")
        elif span[1] - span[0] < service and not order.start_only and not order.lateness_cost:
            message = (
                f"{_text(span)} is shorter than the {service:g} minutes of service, which must end in it"
            )
            row.warn("narrow", column, f"{message}; 'start only' lifts that")


def _doubt_days(order: Order, row: Row, teams: Sequence[Team], start: dt.date) -> None:
    first, last = (dt.date.fromisoformat(text) for text in (order.date, order.last_date or order.date))
    if (first - start).days > 366 and row.table.reading.calendar.first == start:
        row.warn("far off", "date", f"{first} is more than a year after the mission's first day")
    days = [first + dt.timedelta(step) for step in range(min(31, (last - first).days + 1))]
    if not any(_works(team, day, start) for day in days for team in teams):
        row.warn("day off", "date", f"nobody works on {first:%A} {first}" + f" to {last}" * (last > first))


def _works(team: Team, day: dt.date, start: dt.date) -> bool:
    for exception in reversed(team.exceptions):
        if exception.date and exception.date <= str(day) <= (exception.last_date or exception.date):
            return not exception.off
    return not team.roster or not team.roster[(day - start).days % len(team.roster)].off


def _shifts(teams: Sequence[Team]) -> Iterator[Span]:
    for team in teams:
        days = [day.shift if day.HasField("shift") else team.shift for day in team.roster if not day.off]
        yield from dict.fromkeys(map(_span, days or [team.shift]))


def _span(window: Window) -> Span:
    return window.open, window.close if window.HasField("close") else math.inf


def _text(span: Span) -> str:
    return f"from {clock_text(span[0])}" if span[1] == math.inf else "-".join(map(clock_text, span))


def _first_given(row: Row, *names: str) -> str:
    return next(filter(row.has, names), names[0])


def _kilometres(one: Location, other: Location) -> float:
    ends = (complex(place.longitude, place.latitude) for place in (one, other))
    return float(km_between(*ends).item())
