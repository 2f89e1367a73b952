"""The days on which a team works."""

from __future__ import annotations

import datetime as dt

from mst.v1.mission_pb2 import RosterDay, Team
from mstserver.domain.calendar import WEEKDAYS
from mstserver.formats.sheets.cells import BadValue, Cell, as_figures, as_text
from mstserver.formats.sheets.days import read_days
from mstserver.formats.sheets.table import TRUTHS, Row
from mstserver.formats.sheets.windows import spans
from mstserver.formats.weekdays import weekdays

_OFF = ("off", "day off", "rest", "holiday", "leave")


def set_roster(team: Team, row: Row) -> None:
    """Gives a team its working days and holidays. A roster begins on the mission's first day."""
    calendar = row.table.reading.calendar
    if calendar.first is None or calendar.last is None:
        return
    working = row.read("working days", _working_days)
    has_rota = any(day in row.table.columns for day in WEEKDAYS)
    if working is not None or has_rota:
        for step in range(7):
            day = (calendar.first.weekday() + step) % 7
            usual = RosterDay(off=working is None or day not in working)
            team.roster.append(row.read(WEEKDAYS[day], _roster_day) or usual)
    is_weekly = row.has("holidays") and isinstance(row.cell("holidays"), str)
    if is_weekly and (days_off := weekdays(as_figures(row.cell("holidays")))):
        _take_off_weekly(team, row, days_off, calendar.first)
        return
    holidays = row.read("holidays", calendar.days) or []
    if until := read_days(row, "holidays until"):
        if len(holidays) != 1 or until[1] < holidays[0][0]:
            row.fault("holidays until", "needs one earlier date in 'holidays', for the first day")
        holidays = [(first, until[1]) for first, _ in holidays]
    for first, last in holidays:
        if last >= calendar.first:
            first = max(first, calendar.first)
            team.exceptions.add(date=str(first), last_date=str(last) if last > first else "", off=True)


def _take_off_weekly(team: Team, row: Row, days_off: list[int], first: dt.date) -> None:
    team.roster.extend([] if team.roster else [RosterDay()] * 7)
    for day in days_off:
        team.roster[(day - first.weekday()) % 7].CopyFrom(RosterDay(off=True))
    row.warn(
        "weekly",
        "holidays",
        "names days of the week, which are taken as off in every week; give dates if not",
    )


def _working_days(cell: Cell) -> list[int]:
    if days := weekdays(as_figures(cell)):
        return days
    raise BadValue(f"{as_text(cell)!r} is not a list of days, such as Mon-Fri or 'Mon, Tue, Thu'")


def _roster_day(cell: Cell) -> RosterDay:
    word = as_text(cell).lower()
    if word == "x":
        raise BadValue("'x' could mean at work or off; write yes, off, or the hours")
    if word in _OFF or word in TRUTHS:
        return RosterDay(off=not TRUTHS.get(word, False))
    shifts = spans(cell)
    if len(shifts) > 1:
        raise BadValue("a team has one shift a day; give the time between as a break")
    return RosterDay(shift=shifts[0] if shifts else None)
