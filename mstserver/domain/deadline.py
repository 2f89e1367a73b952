"""The clock that bounds a call."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace


@dataclass
class _Paused:
    seconds: float = 0.0


@dataclass(frozen=True)
class Deadline:
    """When work must end, on the monotonic clock.

    `end` is the time limit. Time spent in `paused`, such as loading a solver, puts it off. `cutoff` is when
    the caller stops waiting, and never moves.
    """

    end: float = math.inf
    cutoff: float = math.inf
    should_stop: Callable[[], bool] | None = None  # may be called from another thread
    _paused: _Paused = field(default_factory=_Paused)

    @staticmethod
    def after(seconds: float, should_stop: Callable[[], bool] | None = None) -> Deadline:
        return Deadline(time.monotonic() + seconds, should_stop=should_stop)

    @property
    def left(self) -> float:
        """Seconds; zero once the caller wants to stop."""
        if self.should_stop and self.should_stop():
            return 0.0
        return max(0.0, min(self.end + self._paused.seconds, self.cutoff) - time.monotonic())

    def share(self, fraction: float, at_most: float = math.inf) -> Deadline:
        """An earlier deadline, after that fraction of the time left or `at_most` seconds."""
        seconds = min(self.left * fraction, at_most)
        return replace(self, end=time.monotonic() + seconds - self._paused.seconds)

    @contextmanager
    def paused(self) -> Iterator[None]:
        started = time.monotonic()
        yield
        self._paused.seconds += time.monotonic() - started
