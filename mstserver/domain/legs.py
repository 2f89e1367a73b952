"""How one team drives: its legs, and what they cost. Nothing else in plain Python knows its speed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.mission import Team
from mstserver.domain.network import Leg, Network
from mstserver.domain.roads import DISTANCE_SCALE
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.ticks import NO_ROAD, at_speed
from mstserver.domain.traffic import FULL_SPEED


class RoadsAt(NamedTuple):
    """One location's roads to, or from, every position of the matrices, before any team's speed."""

    travel: list[int]  # the governing ticks, or `NO_ROAD`
    cost: list[int]
    distance: list[int]
    toll: list[int]


class Driver:
    def __init__(self, network: Network, team: Team) -> None:
        self.network, self.team, self.roads = network, team, network.roads[team.profile]
        self.traffic = self.roads.traffic
        self.measures = team.counts_distance or self.roads.has_distances
        self.distance_price = team.costs.distance * network.sampling.scale.per_unit / DISTANCE_SCALE.per_unit
        """In ticks, for each thousandth of distance."""

    def legs(self, path: Sequence[str]) -> list[Leg | None]:
        """The legs between successive locations. None where there is no road."""
        return self.network.legs(path, self.team.speed_factor, self.team.profile, self.measures)

    def price(self, cost: int, distance: int, toll: int) -> float:
        """What it pays for these parts of a leg."""
        return self.team.costs.driving * cost + self.distance_price * distance + toll

    def along(self, roads: RoadsAt, position: int) -> tuple[int, float] | None:
        """The governing travel time and the price of one of a location's roads. None if it is missing."""
        if roads.travel[position] == NO_ROAD:
            return None
        speed_factor = self.team.speed_factor
        cost = at_speed(roads.cost[position], speed_factor)
        price = self.price(cost, roads.distance[position], roads.toll[position])
        return at_speed(roads.travel[position], speed_factor), price

    def roads_at(self, location: str) -> tuple[RoadsAt, RoadsAt]:
        """The location's column and row of the matrices, without making them."""
        others = np.arange(len(self.network.locations))
        here = np.full_like(others, self.network.index[location])
        return self._between(others, here), self._between(here, others)

    def direct(self, origin: str, destination: str) -> tuple[int | None, float]:
        """One leg's governing travel time and price, from the matrices. A missing road has a huge price."""
        roads, speed_factor = self.roads, self.team.speed_factor
        cell = self.network.position(origin), self.network.position(destination)
        travel, cost = (int(matrix[cell]) for matrix in roads.time_matrices())
        if travel == NO_ROAD:
            return None, at_speed(cost, speed_factor)
        distance = int(roads.distance_matrix()[cell]) if self.distance_price else 0
        toll = int(roads.toll_matrix()[cell]) if roads.has_tolls else 0
        return at_speed(travel, speed_factor), self.price(at_speed(cost, speed_factor), distance, toll)

    @property
    def slowest(self) -> float:
        """The least of a road's time that it drives in one tick."""
        return self.team.speed_factor * (min(self.traffic.speeds) / FULL_SPEED if self.traffic else 1.0)

    def _between(self, origins: NDArray[np.intp], destinations: NDArray[np.intp]) -> RoadsAt:
        roads, nothing = self.roads, [0] * (len(origins) + 1)
        samples, costs = roads.times(origins, destinations)
        return RoadsAt(
            [*samples[:, GOVERNING].tolist(), 0],
            [*costs.tolist(), 0],
            [*roads.distances(origins, destinations).tolist(), 0] if self.measures else nothing,
            [*roads.tolls(origins, destinations).tolist(), 0] if roads.has_tolls else nothing,
        )
