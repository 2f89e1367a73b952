"""What the teams have reported. Times are ticks of cycle time."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

from mstserver.domain.network import Location
from mstserver.domain.sampling import SLOWEST, Times


class VisitStatus(IntEnum):
    PLANNED = 1
    EN_ROUTE = 2
    IN_PROGRESS = 3
    DONE = 4
    FAILED = 5


class Reports(NamedTuple):
    """What one team has said about one stop, and what its silence has shown."""

    departed: int | None = None
    arrived: int | None = None
    started: int | None = None
    working_by: int | None = None  # the earliest moment at which work is known to have begun
    ends: Times = ()  # when the work ends, by the latest report that says so
    ends_as_of: int | None = None  # the moment of that report
    expected: Times = ()  # the arrival, as estimated from the team's position
    silent_until: int = 0  # the next report was overdue, and had not come by this moment

    @property
    def is_over(self) -> bool:
        return self.ends_as_of is not None and self.ends[SLOWEST] == self.ends_as_of

    @property
    def was_there(self) -> bool:
        return self.arrived is not None or self.working_by is not None

    @property
    def moments(self) -> list[int]:
        """The moments of the reports. Empty if the team has said nothing."""
        known = self.departed, self.arrived, self.working_by, self.ends_as_of
        return [moment for moment in known if moment is not None]

    def confirm(self, status: VisitStatus) -> bool:
        """Whether the status was reported, and not just presumed from the clock."""
        if status == VisitStatus.EN_ROUTE:
            return self.departed is not None
        return self.was_there if status == VisitStatus.IN_PROGRESS else self.is_over


NO_REPORTS = Reports()


class Position(NamedTuple):
    location: Location
    at: int
