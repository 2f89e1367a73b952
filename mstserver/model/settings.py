"""What callers pass to the model and get back from it, and the clock that bounds a call."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from mstserver.model.routing import RoutingModel


@dataclass(frozen=True, kw_only=True)
class Settings:
    backend: str = "ortools"
    time_limit: float  # seconds, building the model included
    threads: int = 1
    seed: int = 0
    rules: Sequence[Callable[[RoutingModel], None]] = ()
    should_stop: Callable[[], bool] | None = None  # may be called from another thread


class Conflict(NamedTuple):
    orders: tuple[int, ...]
    minimal: bool  # proved: without any one of them, a plan exists


class BackendError(Exception):
    """The backend is unknown or missing, it failed, or the problem's numbers are beyond its range."""


class OutOfTime(Exception):
    """The budget ran out while a model was being built or handed to a solver."""


@dataclass(frozen=True)
class Budget:
    deadline: float
    should_stop: Callable[[], bool] | None = None

    @staticmethod
    def of(settings: Settings) -> Budget:
        return Budget(time.monotonic() + settings.time_limit, settings.should_stop)

    def left(self) -> float:
        """Seconds; zero once the caller wants to stop."""
        if self.should_stop is not None and self.should_stop():
            return 0.0
        return max(0.0, self.deadline - time.monotonic())

    def at_most(self, seconds: float) -> Budget:
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def share(self, fraction: float) -> Budget:
        return self.at_most(self.left() * fraction)

    def check(self) -> float:
        """The seconds left. Under a millisecond counts as none, since MiniZinc reads 0 ms as no limit."""
        left = self.left()
        if left < 0.001:
            raise OutOfTime
        return left
