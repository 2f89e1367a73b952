"""The times of day in a row, as windows."""

from __future__ import annotations

import datetime as dt
import re
from functools import partial
from typing import NamedTuple

from mst.v1.mission_pb2 import Window
from mstserver.formats.sheets import times
from mstserver.formats.sheets.cells import Cell
from mstserver.formats.sheets.dates import Calendar
from mstserver.formats.sheets.table import Row

_ANY_TIME = re.compile(r"any ?(time)?|all[- ]?day|flexible|none", re.IGNORECASE)


class Moment(NamedTuple):
    minutes: float
    date: dt.date | None = None  # only in a mission of several days


def read_windows(row: Row, first: str, last: str, both: str = "") -> list[Window]:
    """From a pair of columns, of which either may be blank, or from one column of spans."""
    if row.has(both):
        if row.has(first) or row.has(last):
            row.fault(both, f"cannot be given together with {first!r} or {last!r}")
        return row.read(both, spans) or []
    opening, close = read_moment(row, first), read_moment(row, last)
    if opening and close and opening.date == close.date:
        row.read(last, lambda _: times.check_span(opening.minutes, close.minutes))
    if not opening and not close:
        return []
    return [Window(open=opening.minutes if opening else 0, close=close.minutes if close else None)]


def read_moment(row: Row, name: str) -> Moment | None:
    return row.read(name, partial(_moment, row.table.reading.calendar))


def spans(cell: Cell) -> list[Window]:
    if isinstance(cell, str) and _ANY_TIME.fullmatch(cell):
        return []
    return [Window(open=opening, close=close) for opening, close in times.spans(cell)]


def is_span(cell: Cell) -> bool:
    """Whether a column that may hold a time or a window holds a window."""
    if not isinstance(cell, str) or times.is_dated(cell):
        return False
    return bool(re.search(r"[-–—]| to ", cell)) or not re.search(r"\d|noon", cell.lower())


def _moment(calendar: Calendar, cell: Cell) -> Moment:
    date, minutes = times.dated_clock(cell)
    if date is None:
        return Moment(minutes)
    if calendar.last is None:
        shown = repr(cell) if isinstance(cell, str) else str(cell)
        return Moment(calendar.only_day(date, shown) * times.DAY + minutes)
    return Moment(minutes, calendar.days(date)[0][0])
