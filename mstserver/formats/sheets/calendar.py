"""The days of a mission, from the options and from all the dates in its sheets."""

from __future__ import annotations

import contextlib
import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mstserver.domain.calendar import WEEKDAYS
from mstserver.domain.errors import InvalidInput, invalid
from mstserver.domain.roster import LONGEST_HORIZON
from mstserver.formats.sheets import times
from mstserver.formats.sheets.cells import BadValue, Cell
from mstserver.formats.sheets.dates import evident_order
from mstserver.formats.sheets.days import ORDER_DATES, TIMES, read_days
from mstserver.formats.sheets.reading import Reading
from mstserver.formats.sheets.table import Table

_DATES = (*ORDER_DATES, "holidays", "holidays until")
_OF_SEVERAL_DAYS = (*_DATES, "repeats", "carry over", "working days", *WEEKDAYS)


def settle_calendar(reading: Reading, tables: Sequence[Table], days: int | None) -> None:
    """Finds the order of day and month, and the mission's days: several, if any column speaks of days."""
    columns = {name for table in tables for name in table.columns}
    if days is None and columns.isdisjoint(_OF_SEVERAL_DAYS):
        return
    if reading.calendar.day_first is None:
        _settle_order(reading, tables)
    dates = []
    for cell in _dated_cells(tables, ORDER_DATES):
        with contextlib.suppress(BadValue):
            dates += [date for span in reading.calendar.days(cell) for date in span]
    first = reading.calendar.first or min(dates, default=None)
    if first is None:
        for row in (row for table in tables for row in table.rows):
            read_days(row, "date")
        reason = "a mission of several days needs its first date (--date)"
        raise InvalidInput(reading.faults) if reading.faults else invalid("date", reason)
    if first.year not in range(1970, 3000):
        raise invalid("date", f"a mission cannot start on {first}")
    if reading.calendar.first is None:
        reading.notices.append(f"The first day is {first}, the earliest date in the sheet (--date).")
    if days is None and dates:
        days = min(max(1, (max(dates) - first).days + 1), LONGEST_HORIZON)
    days = days or (1 if columns.isdisjoint(ORDER_DATES) else 7)
    reading.calendar = replace(reading.calendar, first=first, last=first + dt.timedelta(days - 1))


def _settle_order(reading: Reading, tables: Sequence[Table]) -> None:
    if evident := evident_order(_dated_cells(tables, _DATES), reading.calendar.first):
        day_first, why = evident
        reading.calendar = replace(reading.calendar, day_first=day_first)
        reading.notices.append(f"Dates are read with the {'day' if day_first else 'month'} first: {why}.")


def _dated_cells(tables: Sequence[Table], names: Sequence[str]) -> Iterator[Cell]:
    for row in (row for table in tables for row in table.rows):
        yield from (row.cell(name) for name in names if row.has(name))
        for name in filter(row.has, TIMES):
            with contextlib.suppress(BadValue):
                yield from filter(None, times.dated_clock(row.cell(name))[:1])
