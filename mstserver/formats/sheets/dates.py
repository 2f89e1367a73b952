"""Dates and ranges of days as people write them. The order of day and month is never guessed."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from mstserver.formats.sheets.cells import BadValue, Cell, as_figures
from mstserver.formats.weekdays import WEEKDAY, next_on, weekday

Days = tuple[dt.date, dt.date]  # the first and the last

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
    r"|oct(?:ober)?|(?:nov|dec)(?:ember)?)\.?"
)
_DAY_OF_MONTH = r"\d\d?(?:st|nd|rd|th|\.)?"
_YEAR = r"(?:\d{4}|\d\d)"
_DATE = (
    rf"(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|20\d{{6}}|\d\d?[-/.] ?\d\d?[-/.] ?{_YEAR}"
    rf"|{_DAY_OF_MONTH}-{_MONTH}-{_YEAR}|{_DAY_OF_MONTH}[- ]?{_MONTH}(?:,? \d{{4}}(?!-\d\d-)"
    rf"| \d\d(?! ?[a-z]{{3}}))?"
    rf"|{_MONTH} {_DAY_OF_MONTH}(?:,? \d{{4}}(?!-\d\d-))?)(?!\d)"
)
_MIDNIGHT = r"(?:[ t](?:0?0:00(?::00)?|12:00(?::00)? ?am))?"
_DAY = re.compile(
    rf"(?:(?P<weekday>{WEEKDAY})\b\.?,? ?)?(?P<date>{_DATE}){_MIDNIGHT}|(?P<alone>{WEEKDAY})\b\.?"
)
_UNTIL = re.compile(r" ?(?:[-–—]|\.\.) ?| (?:to|until) ")
_AND = re.compile(r"\s*(?:[,;|&\n]|and\b)\s*|\s*$")


class UnclearDate(BadValue):
    """The day and the month could be either way round."""


@dataclass(frozen=True)
class Calendar:
    """The days that a mission is imported for."""

    first: dt.date | None = None
    day_first: bool | None = None
    last: dt.date | None = None  # of an order that may be served on any day; None in a mission of one day

    def days(self, cell: Cell) -> list[Days]:
        """The dates and ranges that a cell lists. A weekday is the first such day of the mission."""
        if isinstance(cell, dt.datetime) and cell.time() != dt.time():
            raise BadValue(
                f"holds the time {cell:%H:%M} beside its date; give times in a column of their own"
            )
        if isinstance(cell, dt.date):
            return [(dt.date(*cell.timetuple()[:3]),) * 2]
        ranges = []
        for opening, close in _listed(as_figures(cell)):
            first = self._day(opening, self.first)
            last = self._day(close, first)
            if last < first:
                raise BadValue(f"ends on {last}, before it begins on {first}")
            ranges.append((first, last))
        return ranges

    def only_day(self, cell: Cell, shown: str) -> int:
        """In a mission of one day: 0 for that day, and 1 for the next."""
        if self.first is None:
            raise BadValue(f"{shown} has a date; give the mission's date (--date), or the time alone")
        readings = {cell} if isinstance(cell, dt.date) else self._readings(_listed(as_figures(cell))[0][0])
        for days in (0, 1):
            if self.first + dt.timedelta(days) in readings:
                return days
        advice = "for a mission of several days, say how many (--days)"
        raise BadValue(f"{shown} is not on the mission's date, {self.first}, or the day after; {advice}")

    def _day(self, written: re.Match[str], earliest: dt.date | None) -> dt.date:
        if earliest is None and (written["alone"] or not re.search(r"\d{4}|\d\D+\d", written["date"])):
            raise BadValue(f"{written[0]!r} needs the mission's first date (--date)")
        if written["alone"]:
            assert earliest is not None
            return next_on(weekday(written["alone"]), earliest)
        readings = sorted(self._readings(written))
        if len(readings) > 1:
            either = " or ".join(f"{date.day} {date:%B}" for date in readings)
            advice = "say which comes first (--dates day-first, or month-first)"
            raise UnclearDate(f"{written[0]!r} could be {either}; {advice}")
        if not readings:
            order = {True: ", with the day first", False: ", with the month first", None: ""}[self.day_first]
            raise BadValue(f"there is no such day as {written[0]!r}{order}")
        return readings[0]

    def _readings(self, written: re.Match[str]) -> set[dt.date]:
        orders = (True, False) if self.day_first is None else (self.day_first,)
        return {date for order in orders if (date := _date(written, order, self.first))}


def evident_order(cells: Iterable[Cell], first: dt.date | None) -> tuple[bool, str] | None:
    """Whether the day comes first in all these cells, and why, if they show it.

    A date that exists in one order only shows it. Failing that, so does one that is the mission's first day
    in one order only.
    """
    proofs: dict[bool, str] = {}
    signs: dict[bool, str] = {}
    for written in _written_dates(cells):
        for order in (True, False):
            date, other = _date(written, order, first), _date(written, not order, first)
            if date and not other:
                proofs.setdefault(order, f"{written[0]} can be read in no other way")
            elif date and other and date == first and other != date:
                signs.setdefault(order, f"{written[0]} is then the mission's first day")
    evidence = proofs or signs
    return next(iter(evidence.items())) if len(evidence) == 1 else None


def _written_dates(cells: Iterable[Cell]) -> Iterator[re.Match[str]]:
    for text in dict.fromkeys(cell for cell in cells if isinstance(cell, str)):
        yield from (written for written in _DAY.finditer(as_figures(text).lower()) if written["date"])


def _listed(text: str) -> list[tuple[re.Match[str], re.Match[str]]]:
    lower, at, ranges = text.lower(), 0, []
    while at < len(lower):
        first = last = _DAY.match(lower, at)
        if first and (until := _UNTIL.match(lower, first.end())):
            last = _DAY.match(lower, until.end())
        if not (first and last and (separator := _AND.match(lower, last.end()))):
            if re.fullmatch(r"[45]\d{4}", text):
                raise BadValue(
                    f"{text!r} looks like a spreadsheet's number for a date; format the column as dates"
                )
            raise BadValue(
                f"{text!r} is not a date or a range of days, such as 2027-03-01, 1 Mar 2027 or Mon-Wed"
            )
        ranges.append((first, last))
        at = separator.end()
    return ranges


def _date(written: re.Match[str], day_first: bool, near: dt.date | None) -> dt.date | None:
    """None if there is no such day, or it is not the weekday that stands beside it."""
    text = written["date"]
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\d+", text)
    numbers = list(map(int, parts))
    if name := re.search(_MONTH, text):
        month, (day, *years) = _MONTHS.index(name[0][:3]) + 1, numbers
    elif len(parts[0]) == 4:
        *years, month, day = numbers
    else:
        day, month, *years = numbers if day_first else (numbers[1], numbers[0], numbers[2])
    near = near or dt.date(2000, 1, 1)
    dates = []
    for year in years or range(near.year - 1, near.year + 2):
        try:
            dates.append(dt.date(year + 2000 * (year < 100), month, day))
        except ValueError:
            continue
    date = min(dates, key=lambda date: abs(date - near), default=None)
    return None if date and written["weekday"] and weekday(written["weekday"]) != date.weekday() else date
