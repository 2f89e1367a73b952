"""Ordered fuzzy numbers: the paper's definitions 1 to 3, on sampled functions."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from enum import Enum
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Orientation(Enum):
    CRISP = "crisp"
    POSITIVE = "positive"
    NEGATIVE = "negative"
    IMPROPER = "improper"


class OFN:
    """A pair of functions (f, g) on [0, 1], held as the samples f(0) … f(1), g(1) … g(0).

    One point is crisp, three are a triangle, and an even count is the sample list. Arithmetic and comparisons
    act sample by sample, so `a - a == 0`, and two numbers may be neither `<=` nor `>=`. The functions are
    linear between samples; operands of different counts meet on a grid that holds the samples of both.
    """

    __slots__ = ("_points",)
    __array_ufunc__ = None  # makes `numpy_scalar + ofn` use our reflected operators

    def __init__(self, points: float | Iterable[float]) -> None:
        given = np.array(list(points) if isinstance(points, Iterable) else [points], dtype=np.float64)
        if given.ndim != 1:
            raise ValueError("an OFN takes a flat list of points")
        if not np.isfinite(given).all():
            raise ValueError("an OFN's points must be finite")
        self._points = given[even_form(len(given))]
        self._points.flags.writeable = False

    @property
    def points(self) -> NDArray[np.float64]:
        """The samples in the even form, at least four. Read-only."""
        return self._points

    @property
    def steps(self) -> int:
        """The number of intervals between the samples of f, the paper's M."""
        return len(self._points) // 2 - 1

    def f(self, level: float) -> float:
        return self._at(self._points[: self.steps + 1], level)

    def g(self, level: float) -> float:
        return self._at(self._points[: self.steps : -1], level)

    def cut(self, level: float) -> tuple[float, float]:
        """The α-cut: the least interval that holds every value whose membership is at least `level`."""
        levels = np.linspace(0, 1, self.steps + 1)
        above = self._points[np.concatenate([levels, levels[::-1]]) >= level]
        values = [self.f(level), self.g(level), *above.tolist()]
        return min(values), max(values)

    def membership(self, value: float) -> float:
        """The highest level at which the curve f(0) … f(1), g(1) … g(0) passes through `value`."""
        rising = np.linspace(0, 1, self.steps + 1).tolist()
        levels, points = rising + rising[::-1], self._points.tolist()
        best = 0.0
        for a, b, at_a, at_b in zip(points, points[1:], levels, levels[1:], strict=False):
            if a == b == value:
                best = max(best, at_a, at_b)
            elif min(a, b) <= value <= max(a, b):
                best = max(best, at_a + (at_b - at_a) * (value - a) / (b - a))
        return best

    @property
    def orientation(self) -> Orientation:
        changes = np.diff(self._points)
        rises, falls = bool((changes > 0).any()), bool((changes < 0).any())
        if rises:
            return Orientation.IMPROPER if falls else Orientation.POSITIVE
        return Orientation.NEGATIVE if falls else Orientation.CRISP

    def resample(self, steps: int) -> OFN:
        """The same functions at `steps + 1` levels each. Exact when `steps` is a multiple of `self.steps`."""
        if steps < 1:
            raise ValueError("an OFN needs at least one step")
        if steps == self.steps:
            return self
        levels = [step / steps for step in range(steps + 1)]
        return OFN([*map(self.f, levels), *map(self.g, reversed(levels))])

    def defuzzify(self) -> float:
        """The mean of (f + g) / 2 over all levels. It is linear, and defined for improper numbers too."""
        middle = (self._points[: self.steps + 1] + self._points[: self.steps : -1]) / 2
        return float(np.trapezoid(middle, dx=1 / self.steps))

    def _at(self, samples: NDArray[np.float64], level: float) -> float:
        if not 0 <= level <= 1:
            raise ValueError(f"a level is between 0 and 1, not {level}")
        return float(np.interp(level, np.arange(self.steps + 1) / self.steps, samples))

    def _apply(self, other: object, operation: Callable[[Any, Any], Any]) -> Any:
        if isinstance(other, Real):
            other = OFN(float(other))
        if not isinstance(other, OFN):
            return NotImplemented
        steps = math.lcm(self.steps, other.steps)
        result = operation(self.resample(steps).points, other.resample(steps).points)
        return bool(result.all()) if result.dtype == np.bool_ else OFN(result)

    def __add__(self, other: OFN | float) -> OFN:
        return self._apply(other, operator.add)

    def __sub__(self, other: OFN | float) -> OFN:
        return self._apply(other, operator.sub)

    def __mul__(self, other: OFN | float) -> OFN:
        return self._apply(other, operator.mul)

    def __truediv__(self, other: OFN | float) -> OFN:
        return self._apply(other, _divide)

    __radd__ = __add__
    __rmul__ = __mul__

    def __rsub__(self, other: float) -> OFN:
        return self._apply(other, lambda ours, theirs: theirs - ours)

    def __rtruediv__(self, other: float) -> OFN:
        return self._apply(other, lambda ours, theirs: _divide(theirs, ours))

    def __neg__(self) -> OFN:
        return OFN(-self._points)

    def __eq__(self, other: object) -> bool:
        return self._apply(other, operator.eq)

    def __lt__(self, other: OFN | float) -> bool:
        return self._apply(other, operator.lt)

    def __le__(self, other: OFN | float) -> bool:
        return self._apply(other, operator.le)

    def __gt__(self, other: OFN | float) -> bool:
        return self._apply(other, operator.gt)

    def __ge__(self, other: OFN | float) -> bool:
        return self._apply(other, operator.ge)

    def __hash__(self) -> int:
        # Equal numbers may differ in their sample counts, and a crisp one equals a float.
        return hash(float(self._points[0]))

    def __repr__(self) -> str:
        return f"OFN([{', '.join(f'{point:.12g}' for point in self._points)}])"


def even_form(count: int) -> list[int]:
    """Which of `count` given points makes each sample of the even form."""
    short = {1: [0, 0, 0, 0], 2: [0, 0, 1, 1], 3: [0, 1, 1, 2]}
    if count not in short and (count == 0 or count % 2):
        raise ValueError(f"an OFN has one point, three, or an even count, not {count}")
    return short.get(count) or list(range(count))


def _divide(top: NDArray[np.float64], bottom: NDArray[np.float64]) -> NDArray[np.float64]:
    # A function that changes sign between two samples is zero somewhere between them.
    if not all((half > 0).all() or (half < 0).all() for half in np.split(bottom, 2)):
        raise ZeroDivisionError("the divisor's f or g reaches zero")
    return top / bottom
