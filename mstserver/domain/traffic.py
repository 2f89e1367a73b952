"""Rush hours: how much driving gets done between two moments.

Driving is counted in hundredths of a tick at the usual speed. A leg ends at the first whole tick by which all
of its driving is done, so a later departure or a longer road never arrives earlier.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.ticks import FOREVER

FULL_SPEED = 100
"""The hundredths of driving that one tick does outside rush hours."""


class RushHour(NamedTuple):
    open: int
    close: int
    speed: int  # in hundredths of the usual speed


@dataclass(frozen=True)
class Traffic:
    """Period i has `speeds[i]` from `starts[i]` until the next start. The first starts at 0."""

    starts: tuple[int, ...]
    speeds: tuple[int, ...]

    @staticmethod
    def of(rush_hours: Iterable[RushHour]) -> Traffic | None:
        """The rush hours must not overlap. None if they change nothing."""
        speeds = {0: FULL_SPEED}
        for opening, close, speed in sorted(rush_hours):
            if opening < close:
                speeds[opening] = speed
                speeds[close] = FULL_SPEED
        speeds.pop(FOREVER, None)
        if set(speeds.values()) == {FULL_SPEED}:
            return None
        return Traffic(tuple(speeds), tuple(speeds.values()))

    def rush_hours(self) -> Iterator[RushHour]:
        periods = map(RushHour, self.starts, (*self.starts[1:], FOREVER), self.speeds)
        return (period for period in periods if period.speed != FULL_SPEED)

    def repeated(self, period: int, count: int) -> Traffic:
        """The rush hours of one cycle, in each of several."""
        periods = (
            RushHour(offset + opening, offset + min(close, period), speed)
            for offset in range(0, count * period, period)
            for opening, close, speed in self.rush_hours()
        )
        return Traffic.of(periods) or FREE_FLOW

    @cached_property
    def _done(self) -> tuple[int, ...]:
        """The driving done by the start of each period."""
        periods = zip(pairwise(self.starts), self.speeds, strict=False)
        return (0, *accumulate((end - start) * speed for (start, end), speed in periods))

    def done_by(self, tick: int) -> int:
        period = max(0, bisect_right(self.starts, tick) - 1)
        return self._done[period] + (tick - self.starts[period]) * self.speeds[period]

    def first_tick(self, done: int) -> int:
        """The first tick by which that much driving is done."""
        period = max(0, bisect_right(self._done, done) - 1)
        return self.starts[period] - (self._done[period] - done) // self.speeds[period]

    def last_tick(self, done: int) -> int:
        """The last tick by which no more than that is done."""
        return self.first_tick(done + 1) - 1

    def arrival(self, departure: int, travel: int) -> int:
        """The end of a drive that takes `travel` at the usual speed, and is not interrupted."""
        return self.first_tick(self.done_by(departure) + FULL_SPEED * travel)

    def all_done_by(self, ticks: NDArray) -> NDArray[np.int64]:
        """`done_by` for an array of whole ticks."""
        period = np.maximum(0, np.searchsorted(self.starts, ticks, side="right") - 1)
        elapsed = ticks.astype(np.int64) - np.take(self.starts, period)
        return np.take(self._done, period) + elapsed * np.take(self.speeds, period)

    def all_first_ticks(self, done: NDArray) -> NDArray[np.int64]:
        """`first_tick` for an array."""
        period = np.maximum(0, np.searchsorted(self._done, done, side="right") - 1)
        ahead = np.take(self._done, period) - done
        return np.take(self.starts, period) - ahead // np.take(self.speeds, period)


FREE_FLOW = Traffic((0,), (FULL_SPEED,))
