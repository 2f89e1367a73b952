"""A seeded working day in a square town, in whole seconds. Place 0 is the base, and place n has order n."""

import math
import random
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

import mst
from mst.v1.ofn_pb2 import Ofn

BASE = 0
HOUR = 3600
SHIFT = 9 * HOUR
WINDOW = 2 * HOUR
TOWN = 1800  # the most plausible drive along one side
FASTEST, SLOWEST = 0.8, 1.5


@dataclass(frozen=True)
class Workday:
    """Durations are triangles around their most plausible value. A crisp day has only the governing ones."""

    orders: int
    teams: int
    seed: int
    fuzzy: bool = True
    risk: float = 0.0

    @cached_property
    def points(self) -> list[tuple[int, int]]:
        draw = self._draw("points")
        return [(TOWN // 2, TOWN // 2), *((draw.randrange(TOWN), draw.randrange(TOWN)) for _ in self.all)]

    @cached_property
    def windows(self) -> list[tuple[int, int]]:
        """The first and last start at each place."""
        draw = self._draw("windows")
        openings = [draw.randrange(0, SHIFT - WINDOW - HOUR + 1, 900) for _ in self.all]
        return [(0, SHIFT), *((opening, opening + WINDOW) for opening in openings)]

    @cached_property
    def _work(self) -> list[int]:
        draw = self._draw("work")
        return [0, *(60 * draw.randint(10, 25) for _ in self.all)]

    def _draw(self, what: str) -> random.Random:
        return random.Random(f"{what} {self.seed}")

    @property
    def all(self) -> range:
        return range(1, self.orders + 1)

    @property
    def stretch(self) -> float:
        """The governing sample over the most plausible one."""
        return SLOWEST - (SLOWEST - 1) * self.risk

    def service(self, place: int) -> int:
        return math.ceil(self._work[place] * self.stretch)

    def travel(self, here: int, there: int) -> int:
        return math.ceil(math.dist(self.points[here], self.points[there]) * self.stretch)

    def matrices(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """What each drive costs, and how long it takes."""
        x, y = np.array(self.points).T
        plausible = np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2)
        durations = np.ceil(plausible * self.stretch).astype(np.int64)
        return np.ceil(plausible).astype(np.int64) if self.fuzzy else durations, durations

    def mission(self, orders: Iterable[int]) -> mst.Mission:
        """The mission that knows of these orders and their places alone."""
        orders = list(orders)
        network = mst.Network(locations=map(self._location, [BASE, *orders]), speed=1, spread=self._ofn(1))
        base, shift = str(BASE), mst.window(0, SHIFT)
        teams = [mst.Team(id=str(team), start=base, end=base, shift=shift) for team in range(self.teams)]
        return mst.Mission(
            id="day",
            resolution=1,
            risk=self.risk,
            network=network,
            teams=teams,
            orders=map(self._order, orders),
        )

    def request(self, order: int) -> mst.AddOrder:
        return mst.AddOrder(order=self._order(order), new_location=self._location(order))

    def _location(self, place: int) -> mst.Location:
        return mst.Location(id=str(place), x=self.points[place][0], y=self.points[place][1])

    def _order(self, order: int) -> mst.Order:
        service, window = self._ofn(self._work[order]), mst.window(*self.windows[order])
        return mst.Order(
            id=str(order), location=str(order), service=service, windows=[window], start_only=True
        )

    def _ofn(self, plausible: int) -> Ofn:
        factors = (FASTEST, 1, SLOWEST) if self.fuzzy else (self.stretch,)
        return mst.ofn(plausible * factor for factor in factors)
