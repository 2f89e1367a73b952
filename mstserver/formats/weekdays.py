"""The days of the week as people write them, numbered from 0 for Monday."""

from __future__ import annotations

import datetime as dt
import re

from mstserver.domain.calendar import WEEKDAYS

WEEKDAY = (
    r"(?:mo(?:n|nday)?|tu(?:es?|esday)?|we(?:ds?|dnesday)?|th(?:u|urs?|ursday)?|fr(?:i|iday)?|sa(?:t"
    r"|turday)?|su(?:n|nday)?)"
)
"""A pattern for one in lower case, in full or cut short."""

_GROUPS = {
    r"week ?days?|m-f": "mon-fri",
    r"week ?ends?": "sat-sun",
    r"daily|every ?day|all( week| days)?": "mon-sun",
}


def weekday(word: str) -> int:
    return next(number for number, day in enumerate(WEEKDAYS) if day.startswith(word[:2].lower()))


def weekdays(text: str) -> list[int] | None:
    """Those of `Mon-Wed, Fri` or `weekdays`, in order. None if the text is no list of days."""
    text = re.sub(r" ?[-–—] ?| (?:to|through) ", "-", text.lower().replace(".", ""))
    for group, span in _GROUPS.items():
        text = re.sub(rf"\b(?:{group})\b", span, text)
    days: set[int] = set()
    for item in filter(None, re.split(r"\band\b|[,;|/&+\s]+", text)):
        if not (match := re.fullmatch(rf"({WEEKDAY})s?(?:-({WEEKDAY}))?", item)):
            return None
        first, last = weekday(match[1]), weekday(match[2] or match[1])
        days.update((first + step) % 7 for step in range((last - first) % 7 + 1))
    return sorted(days) or None


def next_on(day: int, earliest: dt.date) -> dt.date:
    """The first date from `earliest` on that falls on that day of the week."""
    return earliest + dt.timedelta((day - earliest.weekday()) % 7)
