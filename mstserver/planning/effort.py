"""How much time a call may spend, and on which solvers."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from mstserver.domain.plan import Engine


@dataclass
class _Pauses:
    seconds: float = 0.0


@dataclass(frozen=True)
class Effort:
    """`deadline` is the time limit, which loading a solver puts off. `cutoff` never moves."""

    deadline: float
    cutoff: float = math.inf
    backend: str = "ortools"
    engine: Engine = Engine.NONE
    threads: int = 1
    seed: int = 0
    iterations: int | None = None
    repeatable: bool = False  # use only steps that find the same plan when they are given more time
    should_stop: Callable[[], bool] | None = None
    on_note: Callable[[str], None] | None = None
    _pauses: _Pauses = field(default_factory=_Pauses)

    @staticmethod
    def lasting(seconds: float) -> Effort:
        return Effort(time.monotonic() + seconds)

    @property
    def left(self) -> float:
        if self.should_stop and self.should_stop():
            return 0.0
        return max(0.0, min(self.deadline + self._pauses.seconds, self.cutoff) - time.monotonic())

    def share(self, fraction: float, at_most: float = math.inf) -> Effort:
        seconds = min(self.left * fraction, at_most)
        return replace(self, deadline=time.monotonic() + seconds - self._pauses.seconds)

    @contextmanager
    def loading(self) -> Iterator[None]:
        started = time.monotonic()
        yield
        self._pauses.seconds += time.monotonic() - started
