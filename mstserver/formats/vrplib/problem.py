"""A problem as its file states it, with nodes and vehicles counted from 0."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

MOST_NODES = 12_000


class Convention(NamedTuple):
    """How a family's published solutions count distance, time and cost."""

    decimals: int | None  # None: nothing is rounded
    truncates: bool = False
    cost_factor: float = 1  # from the file's unit to that of a solution's `Cost`
    cost_decimals: int = 0

    def rounded(self, values: Values) -> Values:
        if self.decimals is None:
            return values
        scale = 10**self.decimals
        return np.floor(values * scale + (1e-9 if self.truncates else 0.5)) / scale


TENTHS = Convention(1, truncates=True, cost_decimals=1)


class Vehicle(NamedTuple):
    depot: int
    capacity: float
    fixed_cost: float = 0
    distance_cost: float = 1
    reloads: Sequence[int] = ()  # the depots at which it may
    clients: frozenset[int] | None = None  # None: any


@dataclass(frozen=True)
class Problem:
    """Each array has a row for each node. Times and prizes are rounded already, and `matrix` is not."""

    name: str
    convention: Convention
    place: Callable[[str, int | None], str]  # where the file gives a VRPLIB key, for a node or a vehicle
    first_number: int  # by which the file calls node 0
    points: Values | None
    matrix: Values | None  # None: straight lines between the points
    depots: Sequence[int]
    demands: Values
    services: Values
    windows: Values | None
    vehicles: Sequence[Vehicle] = ()
    max_duration: float = math.inf
    prizes: Values | None = None
    releases: Values | None = None
    pickups: dict[int, int] = field(default_factory=dict)  # for each delivery of a shipment

    @property
    def clients(self) -> list[int]:
        return [node for node in range(len(self.demands)) if node not in self.depots]

    def distances(self, origins: int | Sequence[int], destinations: slice | int | Sequence[int]) -> Values:
        """The indices broadcast, so that a large problem is measured a row at a time."""
        if self.matrix is not None:
            return self.convention.rounded(self.matrix[origins, destinations])
        assert self.points is not None
        offsets = self.points[origins] - self.points[destinations]
        return self.convention.rounded(np.sqrt((offsets**2).sum(axis=-1)))
