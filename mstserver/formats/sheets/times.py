"""Clock times and durations as people write them. All results are minutes."""

from __future__ import annotations

import datetime as dt
import re

from mstserver.formats.sheets.cells import BadValue, Cell, as_figures
from mstserver.formats.sheets.numbers import number

DAY = 24 * 60
MINUTES_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 60),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 60.0),
}

_CLOCK = re.compile(r"(\d{1,2})(?:[:.h]([0-5]\d)(?:[:.]([0-5]\d)(?:\.0+)?)?)? ?(?:([ap])\.? ?m?\.?|h|uhr)?")
_DATED = re.compile(r"(?P<date>\d{1,4}([-/.])\d\d?\2\d{1,4})(?:T|,? )(?P<time>\d.*)")
_LAST_HOUR = 48


def clock(cell: Cell) -> float:
    """Minutes since the midnight that begins the day. Hours from 24 on are in the next day."""
    if isinstance(cell, dt.timedelta):
        return _minutes(cell)
    text = as_figures(cell)
    match = _CLOCK.fullmatch({"noon": "12"}.get(text.lower(), text.lower()))
    # A workbook drops the last zero of 9.30, so none of its fractions can be trusted to be minutes.
    if match is None or (isinstance(cell, float) and not cell.is_integer()):
        if re.fullmatch(r"\d*[.,]\d+", text):
            raise BadValue(
                f"{text!r} could be a fraction of an hour or of a day, or minutes; write it as 9:30"
            )
        if re.fullmatch(r"\d{3,4}", text):
            raise BadValue(f"{text!r} could be a count of minutes or a clock time; write it as 9:30")
        raise BadValue(f"{text!r} is not a time of day, such as 9:30, 09.30 or 9:30 AM")
    hour = int(match[1])
    if match[4] and 1 <= hour <= 12:
        hour = hour % 12 + (12 if match[4] == "p" else 0)
    elif match[4] or hour > _LAST_HOUR:
        raise BadValue(f"{text!r} is not a time of day: there is no such hour")
    return hour * 60 + int(match[2] or 0) + int(match[3] or 0) / 60


def is_dated(cell: Cell) -> bool:
    return isinstance(cell, dt.datetime) or (
        isinstance(cell, str) and bool(_DATED.fullmatch(as_figures(cell)))
    )


def dated_clock(cell: Cell) -> tuple[Cell | None, float]:
    """The date that a cell has before its time of day, if it has one, and that time."""
    if isinstance(cell, dt.datetime):
        return cell.date(), _minutes(cell - dt.datetime.combine(cell, dt.time()))
    if not (isinstance(cell, str) and (dated := _DATED.fullmatch(as_figures(cell)))):
        return None, clock(cell)
    if re.search(r"(Z|[+-]\d\d:?\d\d)$", dated["time"]):
        raise BadValue(f"{cell!r} has an offset from UTC; give the local time alone")
    return dated["date"], clock(dated["time"])


def spans(cell: Cell) -> list[tuple[float, float]]:
    """Windows such as `9:00-12:00, 2 PM to 4 PM`."""
    result = []
    for text in filter(None, map(str.strip, re.split(r"[,;|\n]| and ", as_figures(cell)))):
        ends = re.split(r" ?[-–—] ?| to ", text)
        if len(ends) != 2 or not all(ends):
            raise BadValue(f"{text!r} is not a span of time, such as 9:00-12:00")
        if len({bool(re.search(r"[ap]\.? ?m?\.?$|noon", end.lower())) for end in ends}) > 1:
            raise BadValue(
                f"{text!r} has AM or PM at one end only; give it at both, or use the 24-hour clock"
            )
        opening, close = (clock(end) for end in ends)
        check_span(opening, close)
        result.append((opening, close))
    return result


def check_span(opening: float, close: float) -> None:
    if close < opening:
        advice = f"use the 24-hour clock, and {clock_text(close + DAY)} for that time on the next day"
        raise BadValue(f"ends at {clock_text(close)}, before it begins at {clock_text(opening)}; {advice}")


def duration(cell: Cell, unit: float, decimal: str | None) -> float:
    """A bare number counts `unit` minutes."""
    if isinstance(cell, dt.timedelta):
        minutes = _minutes(cell)
        if minutes > DAY:
            raise BadValue(f"{clock_text(minutes)} is more than a day; write it with its unit, as in 45 min")
    elif isinstance(cell, float):
        minutes = cell * unit
    else:
        minutes = _written_duration(as_figures(cell).lower(), unit, decimal)
    if minutes < 0:
        raise BadValue("a duration cannot be negative")
    return minutes


def clock_text(minutes: float) -> str:
    return f"{int(minutes // 60)}:{int(minutes % 60):02}"


def _written_duration(text: str, unit: float, decimal: str | None) -> float:
    if match := re.fullmatch(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", text):
        if int(match[1]) > (24 if match[3] else 12):
            raise BadValue(f"{text!r} could be hours or minutes; write it as {match[1]} min or {match[1]} h")
        return int(match[1]) * 60 + int(match[2]) + int(match[3] or 0) / 60
    if match := re.fullmatch(r"(\d{1,3}) ?(?:h|hrs?|hours?) ?([0-5]?\d) ?(?:m|mins?|minutes?)?", text):
        return int(match[1]) * 60 + int(match[2])
    if (match := re.fullmatch(r"(.*\d) ?([a-z]+)\.?", text)) and match[2] in MINUTES_IN:
        return number(match[1], decimal) * MINUTES_IN[match[2]]
    if match and match[2] in ("d", "day", "days"):
        return number(match[1], decimal) * DAY
    if re.search(r"[^\d.,'’ +−e-]|\d-", text):
        raise BadValue(f"{text!r} is not a duration, such as 45, 45 min, 1.5 h or 1:30")
    return number(text, decimal) * unit


def _minutes(time: dt.timedelta) -> float:
    """A workbook keeps times as fractions of a day, so 9:00 may be a microsecond short."""
    return round(time.total_seconds()) / 60
