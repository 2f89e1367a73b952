"""The days of a mission, those on which an order may be served, and those on which a team works."""

from __future__ import annotations

import contextlib
import datetime as dt
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from zoneinfo import ZoneInfo

from mst.v1.mission_pb2 import Order, Recurrence, RosterDay, Team, Window
from mstserver.domain.errors import InvalidInput, invalid
from mstserver.formats.sheets import times
from mstserver.formats.sheets.cells import BadValue, Cell, as_figures, as_text
from mstserver.formats.sheets.dates import Days, evident_order
from mstserver.formats.sheets.reading import Reading
from mstserver.formats.sheets.table import TRUTHS, Row, Table
from mstserver.formats.sheets.windows import read_moment, spans
from mstserver.formats.weekdays import WEEKDAYS, weekdays

_DATES = ("date", "last date", "holidays", "holidays until")
_TIMES = ("from", "to", "time")
_OF_SEVERAL_DAYS = (*_DATES, "repeats", "carry over", "working days", *WEEKDAYS)
_ANY_DAY = re.compile(r"any ?(day|time)?|flexible", re.IGNORECASE)
_ONCE = re.compile(r"once|one[- ]?off|no|n|none|never")
_EVERY = re.compile(
    r"(weekly|fortnightly|every (?:(\d{1,3}|other|second) )?(day|week)s?)\b(?: on |[,: ]*)(.*)"
)
_OFF = ("off", "day off", "rest", "holiday", "leave")


def settle_calendar(reading: Reading, tables: Sequence[Table], days: int | None) -> None:
    """Finds the order of day and month, and the mission's days: several, if any column speaks of days."""
    calendar = reading.calendar
    if days is None and not any(name in table.columns for table in tables for name in _OF_SEVERAL_DAYS):
        return
    if calendar.day_first is None and (
        evident := evident_order(_dated_cells(tables, _DATES), calendar.first)
    ):
        calendar = replace(calendar, day_first=evident[0])
        reading.notices.append(
            f"Dates are read with the {'day' if evident[0] else 'month'} first: {evident[1]}."
        )
    reading.calendar, dates = calendar, []
    for cell in _dated_cells(tables, ("date", "last date")):
        with contextlib.suppress(BadValue):
            dates += [date for span in calendar.days(cell) for date in span]
    first = calendar.first or min(dates, default=None)
    if first is None:
        for row in (row for table in tables for row in table.rows if "date" in table.columns):
            _day_range(row, "date")
        reason = "a mission of several days needs its first date (--date)"
        raise InvalidInput(reading.faults) if reading.faults else invalid("date", reason)
    has_dates = any({"date", "last date"} & table.columns.keys() for table in tables)
    last = first + dt.timedelta(days - 1) if days else max(dates, default=first + dt.timedelta(6 * has_dates))
    reading.calendar = replace(calendar, first=first, last=max(first, last))


def set_days(order: Order, row: Row, zone: ZoneInfo) -> None:
    """Gives an order its date, its range of days or its recurrence. Its windows must be set."""
    reading = row.table.reading
    start, end = reading.calendar.first, reading.calendar.last
    if start is None or end is None:
        return
    days, due = _day_range(row, "date"), _day_range(row, "last date")
    if days and due and days[0] != days[1]:
        row.fault("last date", "cannot be given beside a range of days")
    if timed := _days_of_times(row):
        if days and days != timed:
            row.fault("date", f"is not the date of the row's times, {timed[0]}")
        days = timed
    first, last = days[0] if days else start, due[1] if due else days[1] if days else None
    order.carry_over = row.whole("carry over", most=365) or 0
    order.delay_cost = row.money("delay cost") or 0
    if recurrence := row.read("repeats", _recurrence):
        order.recurrence.CopyFrom(recurrence)
        order.recurrence.same_team = bool(row.flag("same team"))
        first = _first_visit(order.recurrence, first, start)
        last = None if days and not due and days[0] == days[1] else last
    elif last is None and {"date", "last date"} & row.table.columns.keys():
        last = end
        reading.notices.append(
            f"An order with no date may be served on any day from {start} to {end} (--days)."
        )
    if last and last < start:
        row.fault("last date" if due else "date", f"{last} is before the mission's first day, {start}")
    elif last and last < first:
        row.fault("last date", f"{last} is before the order's first day, {first}")
    elif timed and timed[0] != timed[1]:
        _span_days(order.windows[0], timed, zone)
    else:
        order.date = max(first, start).isoformat()
        order.last_date = last.isoformat() if last and (recurrence or last > max(first, start)) else ""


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
    if until := _day_range(row, "holidays until"):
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


def _dated_cells(tables: Sequence[Table], names: Sequence[str]) -> Iterator[Cell]:
    for row in (row for table in tables for row in table.rows):
        yield from (row.cell(name) for name in names if row.has(name))
        for name in filter(row.has, _TIMES):
            with contextlib.suppress(BadValue):
                yield from filter(None, times.dated_clock(row.cell(name))[:1])


def _day_range(row: Row, name: str) -> Days | None:
    def parse(cell: Cell) -> Days | None:
        if isinstance(cell, str) and _ANY_DAY.fullmatch(cell):
            return None
        listed = row.table.reading.calendar.days(cell)
        if len(listed) > 1:
            raise BadValue("lists several days; give one day or one range, or use a column 'repeats'")
        return listed[0]

    return row.read(name, parse)


def _days_of_times(row: Row) -> Days | None:
    dated = [read_moment(row, name) for name in _TIMES if times.is_dated(row.cell(name))]
    dates = [moment.date for moment in dated if moment and moment.date]
    return (dates[0], dates[-1]) if dates else None


def _span_days(window: Window, days: Days, zone: ZoneInfo) -> None:
    """A window from one day into another is said with timestamps."""
    for date, minutes, stamp in zip(
        days, (window.open, window.close), (window.open_at, window.close_at), strict=True
    ):
        stamp.FromDatetime(dt.datetime.combine(date, dt.time(), zone) + dt.timedelta(minutes=minutes))
    window.ClearField("open")
    window.ClearField("close")


def _first_visit(recurrence: Recurrence, first: dt.date, start: dt.date) -> dt.date:
    """A pattern that began before the mission keeps its rhythm."""
    every = recurrence.every or 7
    if first >= start or (recurrence.weekdays and every == 7):
        return max(first, start)
    if recurrence.weekdays:
        since = [
            first + dt.timedelta((weekdays(day) or [0])[0] - first.weekday()) for day in recurrence.weekdays
        ]
        since = [date + dt.timedelta(7 * (date < first)) for date in since]
        recurrence.days[:] = sorted((date - start).days % every + 1 for date in since)
        recurrence.ClearField("weekdays")
        return start
    return start + dt.timedelta((first - start).days % every)


def _recurrence(cell: Cell) -> Recurrence | None:
    text, every = as_figures(cell).lower(), 7
    if _ONCE.fullmatch(text):
        return None
    if match := _EVERY.fullmatch(text):
        count = 2 if match[1] == "fortnightly" or match[2] in ("other", "second") else int(match[2] or 1)
        text, every = match[4], count * (1 if match[3] == "day" else 7)
    days = weekdays(text.removeprefix("every ") if text != "every day" else text) if text else []
    if days is None or not every or (days and every % 7):
        examples = "daily, weekly, 'Mon, Wed, Fri' or 'every 2 weeks on Tue'"
        raise BadValue(f"{as_text(cell)!r} is not a pattern of days, such as {examples}")
    return Recurrence(every=every, weekdays=[WEEKDAYS[day][:3] for day in days])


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
