"""Mission time on the calendar."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo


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
