"""How to plan: by when, and with which solvers."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from mstserver.domain.deadline import Deadline
from mstserver.domain.plan import Engine


@dataclass(frozen=True)
class Options:
    deadline: Deadline
    backend: str = "ortools"
    engine: Engine = Engine.NONE
    threads: int = 1
    seed: int = 0
    iterations: int | None = None
    stops_early: bool = False  # no limit was named, so a search ends when it has stopped gaining
    repeatable: bool = False  # use only steps that find the same plan when they are given more time
    gaps_only: bool = False  # accept a new order only into an opening of the plan as it stands
    on_note: Callable[[str], None] | None = None

    @staticmethod
    def lasting(seconds: float) -> Options:
        return Options(Deadline.after(seconds))

    @property
    def time_left(self) -> float:
        return self.deadline.left

    def time_share(self, fraction: float, at_most: float = math.inf) -> Options:
        """The same options for a step that gets that fraction of the time left, or `at_most` seconds."""
        return replace(self, deadline=self.deadline.share(fraction, at_most))
