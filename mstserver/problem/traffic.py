"""The function W of `arrays.RushHours`, and its inverse."""

from __future__ import annotations

import itertools
from bisect import bisect_right

from mstserver.problem.arrays import RushHours

FULL_SPEED = 100
"""The hundredths of driving that one tick does without rush hours."""


class Traffic:
    """Period i lasts from `starts[i]` to the next start. `done[i]` is W at its start."""

    def __init__(self, rush_hours: RushHours | None) -> None:
        self.starts: list[int] = [0] if rush_hours is None else rush_hours.start.tolist()
        self.speeds: list[int] = [FULL_SPEED] if rush_hours is None else rush_hours.speed.tolist()
        periods = zip(itertools.pairwise(self.starts), self.speeds, strict=False)
        self.done = [0, *itertools.accumulate((end - start) * speed for (start, end), speed in periods)]

    def period(self, tick: int) -> int:
        return max(0, bisect_right(self.starts, tick) - 1)

    def done_by(self, tick: int) -> int:
        """W: the hundredths of driving done from time 0 to this tick."""
        period = self.period(tick)
        return self.done[period] + (tick - self.starts[period]) * self.speeds[period]

    def tick_when(self, done: int) -> int:
        """The first tick by which that much driving is done."""
        period = max(0, bisect_right(self.done, done) - 1)
        return self.starts[period] - (self.done[period] - done) // self.speeds[period]
