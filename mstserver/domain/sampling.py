"""The samples that one mission computes with."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from mstserver.domain.ofn import even_form
from mstserver.domain.ticks import Scale

Times = tuple[int, ...]
"""A fuzzy time in ticks: the samples f(0) … f(1), g(1) … g(0), then one more for the governing g(risk)."""

FASTEST, SLOWEST, GOVERNING = 0, -2, -1

_MOST_STEPS = 24


class Duration(NamedTuple):
    points: tuple[float, ...]  # as the caller gave them; empty for no time at all
    ticks: Times


class Blend(NamedTuple):
    """One sample, as a mix of two of the caller's points."""

    low: int
    high: int
    share: float

    def mix(self, low: Any, high: Any) -> Any:
        return low + (high - low) * self.share if self.share else low


@dataclass(frozen=True)
class Sampling:
    scale: Scale
    steps: int
    risk: float

    @property
    def width(self) -> int:
        return 2 * self.steps + 3

    @property
    def core(self) -> tuple[int, int]:
        """The positions of f(1) and g(1), whose mean is the most plausible value."""
        return self.steps, self.steps + 1

    def crisp(self, ticks: int) -> Times:
        return (ticks,) * self.width

    def blends(self, count: int) -> tuple[Blend, ...]:
        """How each sample derives from an input of `count` points."""
        return _blends(count, self.steps, self.risk)

    def values(self, points: tuple[float, ...]) -> list[float]:
        return [blend.mix(points[blend.low], points[blend.high]) for blend in self.blends(len(points))]

    def duration(self, points: tuple[float, ...]) -> Duration:
        if len(points) <= 1:
            return Duration(points, self.crisp(self.scale.up(points[0]) if points else 0))
        return Duration(points, tuple(map(self.scale.up, self.values(points))))


def common_steps(counts: Iterable[int]) -> int:
    """A grid that holds every sample of inputs with these point counts, or else the finest of theirs."""
    steps = {max(1, count // 2 - 1) for count in counts} or {1}
    common = math.lcm(*steps)
    return common if common <= _MOST_STEPS else max(steps)


@lru_cache(maxsize=256)
def _blends(count: int, steps: int, risk: float) -> tuple[Blend, ...]:
    form = even_form(count)
    given = len(form) // 2 - 1
    f, g = form[: given + 1], form[:given:-1]

    def at(function: list[int], position: float) -> Blend:
        low = math.floor(position)
        return Blend(function[low], function[min(low + 1, given)], position - low)

    positions = [step * given / steps for step in range(steps + 1)]
    return (*(at(f, x) for x in positions), *(at(g, x) for x in reversed(positions)), at(g, risk * given))
