"""Mission time on the calendar."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from mstserver.domain.ticks import FOREVER, Scale

WEEKDAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"


@dataclass(frozen=True)
class Anchor:
    """Mission time is the zone's wall-clock time since `start`, so cycles keep their local hours."""

    start: datetime
    unit: timedelta
    zone: ZoneInfo

    def covers(self, time: float) -> bool:
        """Whether the moment is before the last year that a timestamp can hold."""
        return time < (datetime(9999, 1, 1, tzinfo=UTC) - self.start) / self.unit

    def local(self, time: float) -> datetime:
        """An hour that the clocks repeat is taken at its first pass."""
        return (self._wall(self.start) + time * self.unit).replace(tzinfo=self.zone)

    def moment(self, time: float) -> datetime:
        return self.local(time).astimezone(UTC)

    def time(self, moment: datetime) -> float:
        return (self._wall(moment) - self._wall(self.start)) / self.unit

    def clocks_change(self, early: float, late: float) -> bool:
        return self.local(early).utcoffset() != self.local(late).replace(fold=1).utcoffset()

    def _wall(self, moment: datetime) -> datetime:
        return moment.astimezone(self.zone).replace(tzinfo=None, fold=0)


class Calendar(NamedTuple):
    """A mission's cycles as days and its ticks as moments. A mission without an anchor has neither."""

    scale: Scale
    period: int = 0
    anchor: Anchor | None = None

    @property
    def daily(self) -> bool:
        """Whether every cycle is one day on the calendar."""
        return self.anchor is not None and self.anchor.unit * self.scale.value(self.period) == timedelta(1)

    def cycle_of(self, moment: int) -> int:
        return moment // self.period + 1 if self.period else 1

    def offset(self, cycle: int) -> int:
        return (cycle - 1) * self.period

    def moment(self, ticks: int) -> datetime | None:
        time, anchor = self.scale.value(ticks), self.anchor
        return anchor.moment(time) if anchor and ticks < FOREVER and anchor.covers(time) else None

    def date(self, cycle: int) -> date | None:
        """The day on which the cycle starts."""
        time, anchor = self.scale.value(self.offset(cycle)), self.anchor
        return anchor.local(time).date() if anchor and anchor.covers(time) else None

    def name(self, cycle: int) -> str:
        """A cycle for a sentence."""
        day = self.date(cycle) if self.daily else None
        return f"{WEEKDAYS[day.weekday()].title()} {day}" if day else f"cycle {cycle}"

    def skipped(self, cycle: int) -> tuple[int, int] | None:
        """The span of cycle time that does not exist because the clocks go forward."""
        anchor, first = self.anchor, self.offset(cycle)
        if not anchor or not self.period or not anchor.covers(self.scale.value(first + self.period)):
            return None

        def ahead(ticks: int, fold: int) -> timedelta:
            return anchor.local(self.scale.value(first + ticks)).replace(fold=fold).utcoffset() or timedelta()

        before = ahead(0, 0)
        if ahead(self.period, 1) <= before:
            return None
        # Inside the gap, fold 1 reads the new offset and fold 0 the old.
        begin, end = (
            bisect_left(range(self.period), True, key=lambda ticks: ahead(ticks, fold) > before)
            for fold in (1, 0)
        )
        return begin, end
