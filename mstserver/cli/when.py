"""Days, moments and slots as people type them, and what they mean in a given mission."""

import argparse
import math
import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

import mst
from mst.v1.mission_pb2 import Mission, Window
from mst.v1.service_pb2 import GetMissionResponse
from mstserver.domain.calendar import Anchor
from mstserver.domain.errors import invalid
from mstserver.formats.moments import calendar, on_calendar
from mstserver.formats.weekdays import WEEKDAY, next_on, weekday

_DAYS_AHEAD = {"yesterday": -1, "today": 0, "tomorrow": 1}
_CLOCK = r"\d{1,2}:\d\d(?::\d\d)?"

Day = date | str
"""A date, or a key of `_DAYS_AHEAD`, or a weekday in lower case."""


class LocalMoment(NamedTuple):
    """A time on the clocks of the mission's zone."""

    day: Day
    clock: time


Moment = float | datetime | LocalMoment


class Slot(NamedTuple):
    name: str
    open: float | time
    close: float | time


def day(text: str) -> Day:
    word = text.strip().lower()
    if word in _DAYS_AHEAD or re.fullmatch(WEEKDAY, word):
        return word
    with suppress(ValueError):
        return date.fromisoformat(word)
    raise argparse.ArgumentTypeError(
        f"must be a date such as 2027-03-01, a weekday, today or tomorrow; not {text!r}"
    )


def moment(text: str) -> Moment:
    with suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    with suppress(ValueError, OverflowError):
        if (stamp := datetime.fromisoformat(text)).tzinfo:
            return stamp.astimezone(UTC)
    if found := re.fullmatch(rf"(?:(\S+?)(?: +|T))?({_CLOCK})", text.strip()):
        with suppress(ValueError, argparse.ArgumentTypeError):
            return LocalMoment(day(found[1] or "today"), _clock(found[2]))
    raise argparse.ArgumentTypeError(
        "must be a clock time such as 08:30, 'tue 08:30' or 2027-03-01T08:30, a timestamp with its offset, "
        f"or a number in mission time; not {text!r}"
    )


def slot(text: str) -> Slot:
    name, _, span = text.rpartition("=")
    with suppress(ValueError):
        if found := re.fullmatch(rf"({_CLOCK})-({_CLOCK})", span):
            return Slot(name, _clock(found[1]), _clock(re.sub(r"^24(?=[:0]*$)", "00", found[2])))
        if found := re.fullmatch(r"([\d.]+)-([\d.]+)", span):
            return Slot(name, float(found[1]), float(found[2]))
    raise argparse.ArgumentTypeError(
        f"must be two clock times such as 08:00-12:00 or AM=08:00-12:00, or two numbers; not {text!r}"
    )


def today_in(found: GetMissionResponse) -> date | None:
    """The day of the mission's latest moment, or the real day if that is later and the mission repeats."""
    latest = on_calendar(calendar(found.mission), found.now)
    if latest is None:
        return None
    return max(latest.date(), datetime.now(latest.tzinfo).date()) if found.mission.period else latest.date()


def date_in(found: GetMissionResponse, chosen: Day, flag: str, since: date | None = None) -> date:
    """A weekday is the first of its name from `since` on, by default from today."""
    _anchor(found.mission, flag, "give a cycle's number")
    if isinstance(chosen, date):
        return chosen
    if (today := today_in(found)) is None:
        raise invalid(flag, "the mission's latest moment is past the end of the calendar")
    if chosen in _DAYS_AHEAD:
        return today + timedelta(_DAYS_AHEAD[chosen])
    return next_on(weekday(chosen), since or today)


def days_in(found: GetMissionResponse, first: Day | int, last: Day | int) -> tuple[date | int, date | int]:
    """The ends of a range of days. A cycle's number stays as it is, as does 0 for an end not given."""
    start = first if isinstance(first, int) else date_in(found, first, "--date")
    since = start if isinstance(start, date) else None
    return start, last if isinstance(last, int) else date_in(found, last, "--last-date", since)


def moment_in(found: GetMissionResponse, chosen: Moment | None) -> float | datetime | None:
    if not isinstance(chosen, LocalMoment):
        return chosen
    advice = "give a number in mission time; a timestamp with its offset needs an anchor too"
    zone = _anchor(found.mission, "--at", advice).zone
    local = datetime.combine(date_in(found, chosen.day, "--at"), chosen.clock, zone)
    with suppress(OverflowError):
        if local.astimezone(UTC).astimezone(zone).time() == chosen.clock:
            return local
    raise invalid("--at", f"the clocks of {zone} never show {local:%H:%M} on {local.date()}")


def window_in(mission: Mission, chosen: Slot, flag: str) -> Window:
    if isinstance(chosen.open, time):
        _anchor(mission, flag, "give two numbers in cycle time")
    return mst.window(chosen.open, chosen.close, anchor=mission.anchor)


def _anchor(mission: Mission, flag: str, advice: str) -> Anchor:
    if (anchor := calendar(mission)) is None:
        raise invalid(flag, f"this mission has no anchor, and so no dates or clock times: {advice}")
    return anchor


def _clock(text: str) -> time:
    return time.fromisoformat(text if text[2] == ":" else f"0{text}")
