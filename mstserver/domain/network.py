"""Locations and the fuzzy travel times between them."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.sampling import GOVERNING, SLOWEST, Blend, Duration, Sampling, Times
from mstserver.domain.ticks import NO_ROAD, at_speed, round_all_up

ANYWHERE = ""
"""The start or end of an open route: no distance from any location."""

EARTH_RADIUS_KM = 6371.0088
_CELLS_PER_BLOCK = 16_000  # few enough for the intermediate arrays to stay in the cache

Road = tuple[int, int]  # the governing and the most plausible ticks
Matrices = tuple[NDArray[np.int32], NDArray[np.int32]]
Indices = NDArray[np.intp]


Labels = tuple[tuple[str, str], ...]
"""Text for people, as names and values, sorted by name. No plan depends on it."""


class Location(NamedTuple):
    id: str
    point: tuple[float, float] | None = None  # x and y, or longitude and latitude
    geographic: bool = False
    labels: Labels = ()


class Edge(NamedTuple):
    origin: str
    destination: str
    time: Duration | None  # None: closed


class Leg(NamedTuple):
    travel: Times
    cost: int


@dataclass(frozen=True)
class Edit:
    """A new location with its roads, or new times for roads between known locations."""

    location: Location | None
    edges: tuple[Edge, ...]


class Network:
    """A road's time comes from its edge, else the table, else coordinates. Edits make a new network."""

    def __init__(
        self,
        sampling: Sampling,
        locations: Sequence[Location],
        edges: Iterable[Edge] = (),
        table: NDArray[np.float64] | None = None,
        speed: float = 0.0,
        spread: tuple[float, ...] = (),
    ) -> None:
        self.sampling = sampling
        self.locations = tuple(locations)
        self.index = {location.id: number for number, location in enumerate(locations)}
        self.geographic = any(location.geographic for location in locations)
        self.edits: tuple[Edit, ...] = ()
        self.factor = 1.0
        self._points = np.array([location.point or (np.nan, np.nan) for location in locations]).reshape(-1, 2)
        self.table = table  # [point, origin, destination]
        self.speed = speed
        self.spread = spread
        self.edges = tuple(edges)
        self._spread = sampling.values(spread or (1.0,))
        self._edges = self._by_index(self.edges)
        self._edited_edges: dict[tuple[int, int], Times | None] = {}
        self._original: Network | None = None
        self._known: tuple[int, Matrices] | None = None  # without the factor, after that many edits
        self._matrices: Matrices | None = None

    def __contains__(self, location: object) -> bool:
        return location in self.index

    def position(self, location: str) -> int:
        """The location's row in `matrices`."""
        return len(self.locations) if location == ANYWHERE else self.index[location]

    def edited(self, edit: Edit) -> Network:
        network = self._successor()
        network.edits = (*self.edits, edit)
        if edit.location:
            network.locations = (*self.locations, edit.location)
            network.index = {**self.index, edit.location.id: len(self.locations)}
            network.geographic = self.geographic or edit.location.geographic
            network._points = np.vstack([self._points, edit.location.point or (np.nan, np.nan)])
        network._edited_edges = self._edited_edges | network._by_index(edit.edges)
        return network

    def with_factor(self, factor: float) -> Network:
        network = self._successor()
        network.factor = factor
        return network

    def keeps_roads_of(self, earlier: Network) -> bool:
        """Whether every road of a network that this one was edited from still takes the same time."""
        return self.factor == earlier.factor and all(
            edit.location for edit in self.edits[len(earlier.edits) :]
        )

    def longest_road(self) -> float:
        """An upper bound on any road's time, in ticks."""
        longest = 0.0 if self.table is None else float(self.table.max(initial=0))
        points = self._points[~np.isnan(self._points[:, 0])]
        if self.speed and len(points):
            extent = np.ptp(points, axis=0)
            across = np.radians(extent).sum() * EARTH_RADIUS_KM if self.geographic else np.hypot(*extent)
            longest = max(longest, float(across) / self.speed)
        longest *= self._spread[SLOWEST] * self.sampling.scale.per_unit
        edges = (*self._edges.values(), *self._edited_edges.values())
        return max([longest + 1, *(times[SLOWEST] for times in edges if times)]) * max(1.0, self.factor) + 1

    def legs(self, path: Sequence[str], speed_factor: float) -> list[Leg | None]:
        """The legs between successive locations at that speed. None where there is no road."""
        # An open end takes the place of its neighbour, which makes that leg zero.
        pairs = [(self.index.get(a or b, 0), self.index.get(b or a, 0)) for a, b in pairwise(path)]
        if not pairs:
            return []
        samples, costs = self._roads(*np.array(pairs).T)
        return [
            None
            if cost == NO_ROAD
            else Leg(tuple(at_speed(sample, speed_factor) for sample in row), at_speed(cost, speed_factor))
            for row, cost in zip(samples.tolist(), costs.tolist(), strict=True)
        ]

    def roads_at(self, location: str) -> tuple[list[Road], list[Road]]:
        """The location's column and row of `matrices`, without making them."""
        others = np.arange(len(self.locations))
        here = np.full_like(others, self.index[location])
        inward, outward = (
            [*zip(samples[:, GOVERNING].tolist(), costs.tolist(), strict=True), (0, 0)]
            for samples, costs in (self._roads(others, here), self._roads(here, others))
        )
        return inward, outward

    def matrices(self) -> Matrices:
        """The governing and the most plausible times, with a last row and column of zeros for ANYWHERE."""
        if self._matrices is None:
            duration, cost = self._plain_matrices()
            if self.factor != 1.0:
                scaled = self._scaled_matrix(duration)
                duration, cost = scaled, scaled if cost is duration else self._scaled_matrix(cost)
            self._matrices = duration, cost
        return self._matrices

    def _roads(self, origins: Indices, destinations: Indices) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """For each pair, the ticks of every sample and the most plausible ticks."""
        ticks = np.stack(self._unedged(origins, destinations, range(self.sampling.width)), axis=1)
        for edges in filter(None, (self._edges, self._edited_edges)):
            for row, pair in enumerate(zip(origins.tolist(), destinations.tolist(), strict=True)):
                if pair in edges:
                    ticks[row] = edges[pair] or NO_ROAD
        low, high = self.sampling.core
        costs = self._scaled(_middle(ticks[:, low], ticks[:, high]))
        return self._scaled(ticks).astype(np.int64), costs.astype(np.int64)

    def _successor(self) -> Network:
        network = copy.copy(self)
        network._original, network._matrices = self._original or self, None
        return network

    def _by_index(self, edges: Iterable[Edge]) -> dict[tuple[int, int], Times | None]:
        return {
            (self.index[edge.origin], self.index[edge.destination]): edge.time.ticks if edge.time else None
            for edge in edges
            if edge.origin != edge.destination
        }

    def _scaled(self, ticks: NDArray) -> NDArray:
        if self.factor == 1.0:
            return ticks
        return np.where(ticks == NO_ROAD, NO_ROAD, round_all_up(ticks * self.factor))

    def _scaled_matrix(self, matrix: NDArray[np.int32]) -> NDArray[np.int32]:
        scaled = np.empty_like(matrix)
        for rows in _blocks(0, len(matrix)):
            scaled[rows] = self._scaled(matrix[rows])
        return scaled

    def _plain_matrices(self) -> Matrices:
        """Extends the matrices of the nearest ancestor that has them, so a new location costs one copy."""
        if self._known is None and self._original is not None:
            self._known = 0, self._original._plain_matrices()
        if self._known is None:
            nothing = np.zeros((1, 1), np.int32)
            self._known = 0, self._extended((nothing, nothing), self._edges)
        done, matrices = self._known
        if done < len(self.edits):
            edges = self._by_index(edge for edit in self.edits[done:] for edge in edit.edges)
            self._known = len(self.edits), self._extended(matrices, edges)
        return self._known[1]

    def _extended(self, old: Matrices, edges: dict[tuple[int, int], Times | None]) -> Matrices:
        known, size = len(old[0]) - 1, len(self.locations)
        low, high = self.sampling.core
        crisp = (
            old[0] is old[1]
            and len({self._spread[column] for column in (low, high, GOVERNING)}) == 1
            and (self.table is None or len(self.table) == 1)
            and all(
                times is None or times[low] == times[high] == times[GOVERNING] for times in edges.values()
            )
        )
        duration = _enlarged(old[0], size)
        cost = duration if crisp else _enlarged(old[1], size)

        def fill(rows: slice, columns: slice) -> None:
            origins, destinations = np.arange(size)[rows, None], np.arange(size)[None, columns]
            ticks = self._unedged(origins, destinations, [GOVERNING] if crisp else [GOVERNING, low, high])
            duration[rows, columns] = ticks[0]
            if not crisp:
                cost[rows, columns] = _middle(ticks[1], ticks[2])

        for rows in _blocks(known, size):
            fill(rows, slice(0, size))
        if 0 < known < size:
            fill(slice(0, known), slice(known, size))
        for pair, times in edges.items():
            duration[pair] = times[GOVERNING] if times else NO_ROAD
            cost[pair] = (times[low] + times[high]) // 2 if times else NO_ROAD
        return duration, cost

    def _unedged(self, origins: Indices, destinations: Indices, columns: Iterable[int]) -> list[NDArray]:
        """The ticks of some samples as the table or the coordinates give them. The indices broadcast."""
        table = self.table
        listed = 0 if table is None else table.shape[1]
        rows, cells = np.minimum(origins, listed - 1), np.minimum(destinations, listed - 1)
        same = origins == destinations
        if self.speed and max(origins.max(), destinations.max()) >= listed:
            measured = self._distance(origins, destinations)
        else:
            measured = np.full(same.shape, np.nan)

        # Samples often coincide, as the two in the middle of a triangle do.
        @cache
        def sample(spread: float, blend: Blend | None) -> NDArray:
            times = measured * (spread / (self.speed or 1.0))
            if table is not None and blend:
                tabled = blend.mix(table[blend.low][rows, cells], table[blend.high][rows, cells])
                times = np.where((origins < listed) & (destinations < listed), tabled * spread, times)
            ticks = np.fmin(round_all_up(times * self.sampling.scale.per_unit), NO_ROAD)
            ticks[same] = 0.0
            return ticks

        blends = None if table is None else self.sampling.blends(len(table))
        return [sample(self._spread[column], blends[column] if blends else None) for column in columns]

    def _distance(self, origins: Indices, destinations: Indices) -> NDArray[np.float64]:
        x, y = np.radians(self._points).T if self.geographic else self._points.T
        across, along = x[origins] - x[destinations], y[origins] - y[destinations]
        if not self.geographic:
            return np.sqrt(across * across + along * along)
        haversine = (
            np.sin(along / 2) ** 2 + np.cos(y[origins]) * np.cos(y[destinations]) * np.sin(across / 2) ** 2
        )
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))


def _enlarged(matrix: NDArray[np.int32], locations: int) -> NDArray[np.int32]:
    """A copy with room for more locations, whose cells are not set yet."""
    known = len(matrix) - 1
    larger = np.empty((locations + 1, locations + 1), np.int32)
    larger[:known, :known] = matrix[:known, :known]
    larger[-1] = larger[:, -1] = 0
    return larger


def _blocks(first: int, size: int) -> list[slice]:
    """The rows of a square matrix from `first` on, a few at a time."""
    count = max(1, _CELLS_PER_BLOCK // max(1, size))
    return [slice(row, min(row + count, size)) for row in range(first, size, count)]


def _middle(low: NDArray, high: NDArray) -> NDArray:
    return low if low is high else np.floor((low + high) / 2)
