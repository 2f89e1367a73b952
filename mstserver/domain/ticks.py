"""Whole ticks: the unit of time inside the planner, and rounding to the safe side."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

FOREVER = 2**50
"""Stands for "no bound". Sums of thousands of them still fit 64 bits."""

LARGEST_TIME = 2**40
"""The largest time or duration that a mission may state, in ticks."""

NO_ROAD = 2**31 - 1
"""Marks a missing road in a travel matrix. Every real leg is shorter."""

DEFAULT_RESOLUTION = 0.001


def round_up(ticks: float) -> int:
    """Rounds up, except that float noise such as 402.00000000000006 is snapped."""
    return math.ceil(ticks - 1e-6 - abs(ticks) * 1e-15)


def round_down(ticks: float) -> int:
    return -round_up(-ticks)


def round_all_up(ticks: NDArray[np.float64]) -> NDArray[np.float64]:
    """`round_up` for an array of non-negative values. Infinities stay."""
    return np.ceil(ticks * (1 - 1e-15) - 1e-6)


def at_speed(ticks: int, speed_factor: float) -> int:
    """A travel time for a team that drives `speed_factor` times as fast as the network says."""
    return ticks if speed_factor == 1.0 else math.ceil(ticks / speed_factor - 1e-6)


@dataclass(frozen=True)
class Scale:
    """Converts between the mission's unit and ticks."""

    resolution: float = DEFAULT_RESOLUTION

    @property
    def per_unit(self) -> float:
        return 1 / self.resolution

    def up(self, value: float) -> int:
        return round_up(value * self.per_unit)

    def down(self, value: float) -> int:
        return round_down(value * self.per_unit)

    def value(self, ticks: float) -> float:
        # Whichever of the two is a whole number gives the nearest float.
        return ticks * self.resolution if self.resolution >= 1 else ticks / self.per_unit

    def text(self, ticks: float) -> str:
        return f"{self.value(ticks):.12g}"
