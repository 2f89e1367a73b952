"""The days on which an order may be served."""

from __future__ import annotations

import datetime as dt
import re
from zoneinfo import ZoneInfo

from mst.v1.mission_pb2 import Order, Recurrence, Window
from mstserver.domain.calendar import WEEKDAYS
from mstserver.formats.sheets import times
from mstserver.formats.sheets.cells import BadValue, Cell, as_figures, as_text
from mstserver.formats.sheets.dates import Days
from mstserver.formats.sheets.table import Row
from mstserver.formats.sheets.windows import read_moment
from mstserver.formats.weekdays import next_on, weekday, weekdays

ORDER_DATES = ("date", "last date")
TIMES = ("from", "to", "time")
_ANY_DAY = re.compile(r"any ?(day|time)?|flexible", re.IGNORECASE)
_ONCE = re.compile(r"once|one[- ]?off|no|n|none|never")
_EVERY = re.compile(
    r"(weekly|fortnightly|every (?:(\d{1,3}|other|second) )?(day|week)s?)\b(?: on |[,: ]*)(.*)"
)


def set_days(order: Order, row: Row, zone: ZoneInfo) -> None:
    """Gives an order its date, its range of days or its recurrence. Its windows must be set."""
    reading = row.table.reading
    start, end = reading.calendar.first, reading.calendar.last
    if start is None or end is None:
        return
    days, due = read_days(row, "date"), read_days(row, "last date")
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
    elif last is None and end > start:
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


def read_days(row: Row, name: str) -> Days | None:
    def parse(cell: Cell) -> Days | None:
        if isinstance(cell, str) and _ANY_DAY.fullmatch(cell):
            return None
        listed = row.table.reading.calendar.days(cell)
        if len(listed) > 1:
            raise BadValue("lists several days; give one day or one range, or use a column 'repeats'")
        return listed[0]

    return row.read(name, parse)


def _days_of_times(row: Row) -> Days | None:
    dated = [read_moment(row, name) for name in TIMES if times.is_dated(row.cell(name))]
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
        visits = (next_on(weekday(day), first) for day in recurrence.weekdays)
        recurrence.days[:] = sorted((date - start).days % every + 1 for date in visits)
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
