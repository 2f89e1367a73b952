"""Clock times, dates and weekdays in a file about an anchored mission, as numbers and timestamps."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from mstserver.domain.calendar import WEEKDAYS, Anchor
from mstserver.formats.weekdays import WEEKDAY, next_on, weekday, weekdays

_DAY = rf"\d{{4}}-\d\d-\d\d|today|tomorrow|{WEEKDAY}"
_CLOCK = r"(\d\d?)(?::([0-5]\d)(?::([0-5]\d))?)? ?([ap]m)?"
_MOMENT = re.compile(rf"(?:({_DAY})[ t])?(?=.*(?::|m$)){_CLOCK}")
_ONE_DAY = dt.timedelta(days=1)

# Moments that count from the start of a cycle, and those of the mission, each with the timestamp that can
# replace it.
_OF_A_CYCLE = {
    "Window.open": "open_at",
    "Window.close": "close_at",
    **dict.fromkeys(("RushHour.open", "RushHour.close", "Order.release", "Break.if_back_after"), ""),
}
_OF_THE_MISSION = {"Disturbance.at": "at_time", "AddOrder.wait_until": "wait_until_time"}


class _Moment(NamedTuple):
    day: dt.date | None
    clock: dt.timedelta


@dataclass(frozen=True)
class LocalTimes:
    """Raises ValueError for what cannot be meant, and returns what it does not know as it is."""

    anchor: Anchor
    period: float
    today: dt.date  # the day of a disturbance's clock time, and the earliest that a weekday can mean

    def window(self, value: Any) -> Any:
        """`08:00-12:00` as its two ends. An end with no day of its own has that of the other."""
        if isinstance(value, str) and (
            ends := re.fullmatch(r"(.*:\d\d|.*[ap]m) ?(?:-|–| to ) ?(.+)", value, re.I)
        ):
            value = {"open": ends[1].strip(), "close": ends[2]}
        if not isinstance(value, Mapping):
            return value
        opening, close = self._moment(value.get("open")), self._moment(value.get("close"))
        if opening and close:
            day = opening.day or close.day
            if close.day and opening.day and re.match(WEEKDAY, value["close"].lower()):
                close = close._replace(day=next_on(close.day.weekday(), opening.day))
            opening, close = (end._replace(day=end.day or day) for end in (opening, close))
            if opening.day == close.day and self._since_start(close) < self._since_start(opening):
                advice = "use the 24-hour clock, with hours from 24 on for the next morning"
                raise ValueError(f"closes at {value['close']}, before it opens at {value['open']}; {advice}")
            return {**value, "open": opening, "close": close}
        return value

    def field(self, field: Any, value: Any) -> tuple[str, Any]:
        """The field that takes a value, and the value as that field wants it."""
        name = f"{field.containing_type.name}.{field.name}"
        moment = value if isinstance(value, _Moment) else self._moment(value)
        if moment and name in _OF_A_CYCLE:
            if not (moment.day and self.period):
                return field.name, self._since_start(moment) / self.anchor.unit
            if not _OF_A_CYCLE[name]:
                raise ValueError("is the same in every cycle; give the time of day alone")
            return _OF_A_CYCLE[name], self._timestamp(moment)
        if moment and name in _OF_THE_MISSION:
            return _OF_THE_MISSION[name], self._timestamp(moment)
        if moment and field.message_type and field.message_type.name == "Timestamp":
            return field.name, self._timestamp(moment)
        if (
            field.name in ("date", "last_date")
            and isinstance(value, str)
            and re.fullmatch(_DAY, value.lower())
        ):
            return field.name, self._day(value.lower()).isoformat()
        if name == "Recurrence.weekdays" and isinstance(value, str):
            return field.name, [WEEKDAYS[day] for day in _weekdays(value)]
        if name == "Team.roster" and isinstance(value, str | Mapping):
            return field.name, self._roster({value: {}} if isinstance(value, str) else value)
        return field.name, value

    def _roster(self, days: Mapping[str, Any]) -> list[Any]:
        """From `{mon-fri: 08:00-17:00, sat: {shift: ...}}`. The days that are not named are off."""
        if self.period * self.anchor.unit != _ONE_DAY:
            raise ValueError("can name days of the week only where the period is one day")
        named: dict[int, Any] = {}
        for text, terms in days.items():
            for day in _weekdays(str(text)):
                if day in named:
                    raise ValueError(f"names {WEEKDAYS[day].title()} twice")
                is_shift = isinstance(terms, str) and terms.lower() != "off"
                named[day] = (
                    {"shift": terms} if is_shift else {"off": True} if isinstance(terms, str) else terms or {}
                )
        first = self.anchor.local(0).weekday()
        return [named.get((first + step) % 7, {"off": True}) for step in range(7)]

    def _moment(self, value: Any) -> _Moment | None:
        if not (
            isinstance(value, str) and len(value) < 40 and (match := _MOMENT.fullmatch(value.strip().lower()))
        ):
            return None
        hour = int(match[2])
        if hour > 48 or (match[5] and not 1 <= hour <= 12):
            raise ValueError(f"{value!r} has no such hour")
        if match[5]:
            hour = hour % 12 + 12 * (match[5] == "pm")
        clock = dt.timedelta(hours=hour, minutes=int(match[3] or 0), seconds=int(match[4] or 0))
        return _Moment(self._day(match[1]) if match[1] else None, clock)

    def _day(self, text: str) -> dt.date:
        if text in ("today", "tomorrow"):
            return self.today + _ONE_DAY * (text == "tomorrow")
        if text[0].isalpha():
            return next_on(weekday(text), self.today)
        try:
            return dt.date.fromisoformat(text)
        except ValueError:
            raise ValueError(f"there is no such day as {text}") from None

    def _since_start(self, moment: _Moment) -> dt.timedelta:
        """From the start of the mission, or without a day from that of any cycle."""
        start = self.anchor.local(0)
        since = self._local(moment._replace(day=moment.day or start.date())) - start
        if not moment.day and self.period * self.anchor.unit % _ONE_DAY:
            raise ValueError("cannot be a time of day, since the period is no whole number of days")
        if since < dt.timedelta() and not moment.day and self.period * self.anchor.unit == _ONE_DAY:
            return since + _ONE_DAY
        if since < dt.timedelta():
            raise ValueError(f"is before the mission starts, at {start:%Y-%m-%d %H:%M}")
        return since

    def _timestamp(self, moment: _Moment) -> str:
        return self._local(moment._replace(day=moment.day or self.today)).isoformat()

    def _local(self, moment: _Moment) -> dt.datetime:
        assert moment.day is not None
        return dt.datetime.combine(moment.day, dt.time(), self.anchor.zone) + moment.clock


def may_have_local_times(document: Any) -> bool:
    """False if a parsed file surely means the same in any mission."""
    if isinstance(document, Mapping):
        return any(map(may_have_local_times, (*document, *document.values())))
    if isinstance(document, list):
        return any(map(may_have_local_times, document))
    text = document.lower() if isinstance(document, str) else ""
    if re.fullmatch(r"\d{4}-.*:.*(z|[+-]\d\d:\d\d)", text) and not re.search(r"[t ]\d\d:\d\d-", text):
        return False
    return bool(re.search(r"\d:\d\d|\d ?[ap]m|^(today|tomorrow)$", text) or weekdays(text))


def with_local_start(anchor: Mapping[str, Any]) -> Mapping[str, Any]:
    """An anchor that names its zone may start at a date, or a date and a time, with no offset."""
    try:
        start = dt.datetime.fromisoformat(str(anchor["start"]))
        return anchor if start.tzinfo else {**anchor, "start": start.replace(tzinfo=ZoneInfo(anchor["zone"]))}
    except (KeyError, ValueError, OSError, TypeError):
        return anchor


def _weekdays(text: str) -> list[int]:
    if days := weekdays(text):
        return days
    raise ValueError(f"{text!r} is not a list of days, such as mon-fri or 'mon, thu'")
