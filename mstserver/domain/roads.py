"""The roads of one profile: their times, distances and tolls, one by one or as matrices."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.fetched import Fetched, rows_to
from mstserver.domain.geometry import Indices, Points, SlowArea
from mstserver.domain.sampling import GOVERNING, SLOWEST, Blend, Duration, Sampling
from mstserver.domain.ticks import NO_ROAD, Scale, round_all_up
from mstserver.domain.traffic import Traffic

DISTANCE_SCALE = Scale(0.001)

_UNKNOWN_DISTANCE = -1

_CELLS_PER_BLOCK = 16_000  # few enough for the intermediate arrays to stay in the cache

Cell = tuple[int, int]
Matrices = tuple[NDArray[np.int32], NDArray[np.int32]]


class Edge(NamedTuple):
    origin: str
    destination: str
    time: Duration | None  # None: closed
    profile: str = ""
    distance: int | None = None  # in thousandths
    toll: int | None = None


@dataclass(frozen=True, eq=False)
class Profile:
    """What was given for one kind of vehicle, in the mission's units.

    The tables cover the network's first locations. An infinite time means that there is no road.
    """

    id: str
    table: NDArray[np.float64] | None = None  # [point of an OFN, origin, destination]
    speed: float = 0.0
    spread: tuple[float, ...] = ()
    distances: NDArray[np.float64] | None = None  # [origin, destination]
    tolls: NDArray[np.float64] | None = None
    traffic: Traffic | None = None
    router: str = ""


class Delays(NamedTuple):
    """What multiplies the times: a factor for all roads, and more for those through an area."""

    factor: float = 1.0
    areas: tuple[SlowArea, ...] = ()


_NO_DELAYS = Delays()


class _Cached(NamedTuple):
    edits: int  # how many of the edits the matrices reflect
    matrices: tuple[NDArray, ...]


class Roads:
    """A value comes from the road's edge, else what a router gave, else the table, else coordinates.

    A matrix is made when it is first asked for, so a profile that no team drives on takes no memory.
    """

    def __init__(self, sampling: Sampling, profile: Profile, points: Points, edges: Mapping[Cell, Edge]):
        self.sampling, self.profile, self.points = sampling, profile, points
        self.traffic, self.delays = profile.traffic, _NO_DELAYS
        self.edited_edges: Mapping[Cell, Edge] = {}
        self.has_distances = profile.distances is not None or _any_has(edges, "distance")
        self.has_tolls = profile.tolls is not None or _any_has(edges, "toll")
        self._given_edges = edges
        self._spread = sampling.values(profile.spread or (1.0,))
        self._edited_cells: tuple[tuple[Cell, ...], ...] = ()
        self._answers: Mapping[int, Fetched] = {}
        self._fetched = _FetchedRows({})
        self._original: Roads | None = None
        self._cached: dict[str, _Cached] = {}

    def edited(
        self, points: Points, edges: Sequence[tuple[Cell, Edge]], fetched: Mapping[int, Fetched]
    ) -> Roads:
        """An edge keeps the distance and the toll that it omits."""
        roads = self._successor()
        roads.points, roads._edited_cells = points, (*self._edited_cells, tuple(cell for cell, _ in edges))
        if edges:
            roads.edited_edges = edited = dict(self.edited_edges)
            for cell, edge in edges:
                edited[cell] = _completed(edge, roads._edge(cell))
            roads.has_tolls |= _any_has(edited, "toll")
        if fetched:
            roads._answers = answers = {**self._answers, **fetched}
            where = points.coordinates
            added = {
                row: rows_to(where[:row], where[row], answer, answers) for row, answer in fetched.items()
            }
            roads._fetched = _FetchedRows({**self._fetched.rows, **added})
        return roads

    def with_traffic(self, traffic: Traffic | None) -> Roads:
        roads = self._successor()
        roads.traffic = traffic
        return roads

    def with_delays(self, delays: Delays) -> Roads:
        roads = self._successor()
        roads.delays = delays
        if delays != self.delays:
            roads._cached.pop("times", None)
        return roads

    @property
    def size(self) -> int:
        return len(self.points.coordinates)

    def times(self, origins: Indices, destinations: Indices) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """For each pair, the ticks of every sample and the most plausible ticks; `NO_ROAD` if it has none."""
        ticks = np.stack(self._plain_times(origins, destinations, range(self.sampling.width)), axis=1)
        if edges := self._edges_among(origins, destinations):
            closed = self.sampling.crisp(NO_ROAD)
            ticks[list(edges)] = [edge.time.ticks if edge.time else closed for edge in edges.values()]
        low, high = self.sampling.core
        costs = _middle(ticks[:, low], ticks[:, high])
        if self.delays != _NO_DELAYS:
            factors = self._factors(origins, destinations)
            ticks, costs = _delayed(ticks, factors[:, None]), _delayed(costs, factors)
        return ticks.astype(np.int64), costs.astype(np.int64)

    def distances(self, origins: Indices, destinations: Indices) -> NDArray[np.int64]:
        """In thousandths, or `_UNKNOWN_DISTANCE`."""
        return self._overridden(self._plain_distances, "distance", origins, destinations)

    def tolls(self, origins: Indices, destinations: Indices) -> NDArray[np.int64]:
        return self._overridden(self._plain_tolls, "toll", origins, destinations)

    def time_matrices(self) -> Matrices:
        """The governing and the most plausible times. Each matrix ends with a row and a column of zeros."""
        matrices = self._matrices("times")
        return matrices[0], matrices[-1]

    def distance_matrix(self) -> NDArray[np.int32]:
        return self._matrices("distances")[0]

    def toll_matrix(self) -> NDArray[np.float64]:
        return self._matrices("tolls")[0]

    def routed_tables(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The times and the distances that a router gave, between all locations and in its units."""
        origins, destinations = np.arange(self.size)[:, None], np.arange(self.size)[None, :]
        tables, times = [], self.profile.table
        for what, table in (
            (_TIMES, None if times is None else times[0]),
            (_DISTANCES, self.profile.distances),
        ):
            lacking = np.where(origins == destinations, 0.0, np.inf)
            if what == _DISTANCES:
                lacking = np.fmin(lacking, self.points.distance(origins, destinations))
            fetched = self._fetched.values(origins, destinations, what)
            values = _from_table(table, origins, destinations, lacking)
            tables.append(values if fetched is None else np.where(np.isnan(fetched), values, fetched))
        return tables[0], tables[1]

    def longest_time(self) -> float:
        """An upper bound on any road's time, in ticks."""
        profile = self.profile
        longest = max(_largest(profile.table), self._fetched.longest_time())
        if profile.speed:
            longest = max(longest, self.points.extent() / profile.speed)
        longest *= self._spread[SLOWEST] * self.sampling.scale.per_unit
        edges = (*self._given_edges.values(), *self.edited_edges.values())
        longest = max([longest + 1, *(edge.time.ticks[SLOWEST] for edge in edges if edge.time)])
        return longest * max(1.0, self.delays.factor) * (1 + sum(a.factor - 1 for a in self.delays.areas)) + 1

    def road_without_distance(self) -> Cell | None:
        """A road whose length is unknown, or too great to count."""
        points = self.points
        if not np.isnan(points.coordinates).any() and DISTANCE_SCALE.up(points.extent()) < NO_ROAD:
            return None
        lacking = np.argwhere((self.distance_matrix() < 0) & (self.time_matrices()[0] < NO_ROAD))
        return (int(lacking[0, 0]), int(lacking[0, 1])) if len(lacking) else None

    def _successor(self) -> Roads:
        roads = copy.copy(self)
        roads._original, roads._cached = self._original or self, dict(self._cached)
        return roads

    def _edge(self, cell: Cell) -> Edge | None:
        return self.edited_edges.get(cell) or self._given_edges.get(cell)

    def _edges_among(self, origins: Indices, destinations: Indices) -> dict[int, Edge]:
        """The edges of these pairs, by the pair's position."""
        if not self._given_edges and not self.edited_edges:
            return {}
        cells = enumerate(zip(origins.tolist(), destinations.tolist(), strict=True))
        return {position: edge for position, cell in cells if (edge := self._edge(cell))}

    def _overridden(
        self, plain: Callable[[Indices, Indices], NDArray], name: str, origins: Indices, destinations: Indices
    ) -> NDArray[np.int64]:
        values = plain(origins, destinations).astype(np.int64)
        for position, edge in self._edges_among(origins, destinations).items():
            if (value := getattr(edge, name)) is not None:
                values[position] = value
        return values

    def _plain_times(self, origins: Indices, destinations: Indices, samples: Iterable[int]) -> list[NDArray]:
        """The ticks of some samples, without edges and delays. The indices broadcast."""
        table, speed = self.profile.table, self.profile.speed
        listed = 0 if table is None else table.shape[1]
        rows, columns = np.minimum(origins, listed - 1), np.minimum(destinations, listed - 1)
        same = origins == destinations
        beyond_table = max(origins.max(), destinations.max()) >= listed
        if speed and beyond_table:
            measured = self.points.distance(origins, destinations)
        else:
            measured = np.full(same.shape, np.nan)
        fetched = self._fetched.values(origins, destinations, _TIMES) if beyond_table else None

        # Samples often coincide, as the two in the middle of a triangle do.
        @cache
        def sample(spread: float, blend: Blend | None) -> NDArray:
            times = measured * (spread / (speed or 1.0))
            if table is not None and blend:
                tabled = table[blend.low][rows, columns]
                if blend.high != blend.low:
                    tabled = blend.mix(tabled, table[blend.high][rows, columns])
                times = np.where((origins < listed) & (destinations < listed), tabled * spread, times)
            if fetched is not None:
                times = np.where(np.isnan(fetched), times, fetched * spread)
            ticks = np.fmin(round_all_up(times * self.sampling.scale.per_unit), NO_ROAD)
            ticks[same] = 0.0
            return ticks

        blends = None if table is None else self.sampling.blends(len(table))
        return [sample(self._spread[column], blends[column] if blends else None) for column in samples]

    def _plain_distances(self, origins: Indices, destinations: Indices) -> NDArray:
        lengths = _from_table(
            self.profile.distances, origins, destinations, self.points.distance(origins, destinations)
        )
        if (fetched := self._fetched.values(origins, destinations, _DISTANCES)) is not None:
            lengths = np.where(np.isnan(fetched), lengths, fetched)
        counted = round_all_up(np.where(origins == destinations, 0.0, lengths) * DISTANCE_SCALE.per_unit)
        return np.where(counted < NO_ROAD, counted, _UNKNOWN_DISTANCE)

    def _plain_tolls(self, origins: Indices, destinations: Indices) -> NDArray:
        free = np.zeros(np.broadcast_shapes(origins.shape, destinations.shape))
        tolls = _from_table(self.profile.tolls, origins, destinations, free)
        return round_all_up(tolls * self.sampling.scale.per_unit) + 0.0  # turns -0.0 into 0.0

    def _factors(self, origins: Indices, destinations: Indices) -> NDArray[np.float64]:
        factors = np.ones(np.broadcast_shapes(origins.shape, destinations.shape))
        for area in self.delays.areas:
            factors += (area.factor - 1) * self.points.share_inside(area, origins, destinations)
        return factors * self.delays.factor

    def _matrices(self, kind: str) -> tuple[NDArray, ...]:
        """Extends the matrices of the nearest ancestor that has them, so a new location costs one copy."""
        cached, edits, original = self._cached.get(kind), len(self._edited_cells), self._original
        if cached is None and original and (kind != "times" or self.delays == original.delays):
            cached = _Cached(0, original._matrices(kind))
        if cached is None:
            nothing = np.zeros((1, 1), np.float64 if kind == "tolls" else np.int32)
            matrices = self._extended(kind, (nothing,), [*self._given_edges, *self.edited_edges])
        elif cached.edits < edits:
            cells = [cell for cells in self._edited_cells[cached.edits :] for cell in cells]
            matrices = self._extended(kind, cached.matrices, cells)
        else:
            matrices = cached.matrices
        self._cached[kind] = _Cached(edits, matrices)
        return matrices

    def _extended(self, kind: str, old: tuple[NDArray, ...], cells: Sequence[Cell]) -> tuple[NDArray, ...]:
        """Fills in the locations that the old matrices lack, and then these cells from their edges."""
        if kind == "times" and len(old) == 1 and not self._is_crisp(cells):
            old *= 2
        known, size = len(old[0]) - 1, self.size
        matrices = tuple(_enlarged(matrix, size) for matrix in old)
        blocks = [(rows, slice(0, size)) for rows in _blocks(known, size)]
        if 0 < known < size:
            blocks.append((slice(0, known), slice(known, size)))
        for rows, columns in blocks:
            origins, destinations = np.arange(size)[rows, None], np.arange(size)[None, columns]
            values = self._block(kind, origins, destinations, crisp=len(matrices) == 1)
            for matrix, block in zip(matrices, values, strict=True):
                matrix[rows, columns] = block
        if cells:
            origins, destinations = np.array(cells).T
            if kind == "times":
                ticks, costs = self.times(origins, destinations)
                values = [ticks[:, GOVERNING], costs]
            else:
                values = [(self.distances if kind == "distances" else self.tolls)(origins, destinations)]
            for matrix, edged in zip(matrices, values, strict=False):
                matrix[origins, destinations] = edged
        return matrices

    def _block(self, kind: str, origins: Indices, destinations: Indices, crisp: bool) -> list[NDArray]:
        if kind != "times":
            plain = self._plain_distances if kind == "distances" else self._plain_tolls
            return [plain(origins, destinations)]
        if crisp:
            blocks = self._plain_times(origins, destinations, [GOVERNING])
        else:
            governing, low, high = self._plain_times(origins, destinations, [GOVERNING, *self.sampling.core])
            blocks = [governing, _middle(low, high)]
        if self.delays == _NO_DELAYS:
            return blocks
        factors = self._factors(origins, destinations)
        return [_delayed(block, factors) for block in blocks]

    def _is_crisp(self, cells: Iterable[Cell]) -> bool:
        """Whether the governing times are also the most plausible ones, so that one matrix holds both."""
        samples, table = (*self.sampling.core, GOVERNING), self.profile.table
        times = {edge.time.ticks for edge in map(self._edge, cells) if edge and edge.time}
        return (table is None or len(table) == 1) and all(
            len({values[sample] for sample in samples}) == 1 for values in (self._spread, *times)
        )


_TIMES, _DISTANCES = 0, 2


class _FetchedRows:
    """By location: its times out, times in, distances out and distances in, as the rows of an array."""

    def __init__(self, rows: Mapping[int, NDArray[np.float64]]) -> None:
        self.rows = rows
        self._joined: tuple[Indices, NDArray[np.float64]] | None = None

    def longest_time(self) -> float:
        return _largest(self._join()[1][_TIMES : _TIMES + 2]) if self.rows else 0.0

    def values(self, origins: Indices, destinations: Indices, what: int) -> NDArray[np.float64] | None:
        """NaN for the roads that were not fetched; None if none was."""
        if not self.rows:
            return None
        offsets, joined = self._join()
        later, earlier = np.maximum(origins, destinations), np.minimum(origins, destinations)
        offset = offsets[np.minimum(later, len(offsets) - 1)]
        fetched = (offset >= 0) & (earlier < later)
        values = joined[what + (origins < destinations), np.where(fetched, offset + earlier, 0)]
        return np.where(fetched, values, np.nan)

    def _join(self) -> tuple[Indices, NDArray[np.float64]]:
        """All rows side by side, and where each location's begin: -1 for those that have none."""
        if self._joined is None:
            locations = np.array(list(self.rows))
            offsets = np.full(locations.max() + 2, -1, np.intp)
            offsets[locations] = np.cumsum(locations) - locations
            self._joined = offsets, np.concatenate(list(self.rows.values()), axis=1)
        return self._joined


def _any_has(edges: Mapping[Cell, Edge], name: str) -> bool:
    return any(getattr(edge, name) is not None for edge in edges.values())


def _completed(edge: Edge, old: Edge | None) -> Edge:
    if old is None:
        return edge
    return edge._replace(
        distance=old.distance if edge.distance is None else edge.distance,
        toll=old.toll if edge.toll is None else edge.toll,
    )


def _largest(values: NDArray[np.float64] | None) -> float:
    if values is None:
        return 0.0
    largest = float(values.max(initial=0))
    return largest if largest < np.inf else float(values.max(initial=0, where=np.isfinite(values)))


def _from_table(table: NDArray | None, origins: Indices, destinations: Indices, others: NDArray) -> NDArray:
    if table is None:
        return others
    last = len(table) - 1
    listed = table[np.minimum(origins, last), np.minimum(destinations, last)]
    return np.where((origins <= last) & (destinations <= last), listed, others)


def _delayed(ticks: NDArray, factors: NDArray[np.float64]) -> NDArray:
    return np.where(ticks == NO_ROAD, NO_ROAD, round_all_up(ticks * factors))


def _enlarged(matrix: NDArray, locations: int) -> NDArray:
    """A copy with room for more locations, whose cells are not set yet."""
    known = len(matrix) - 1
    larger = np.empty((locations + 1, locations + 1), matrix.dtype)
    larger[:known, :known] = matrix[:known, :known]
    larger[-1] = larger[:, -1] = 0
    return larger


def _blocks(first: int, size: int) -> list[slice]:
    """The rows of a square matrix from `first` on, a few at a time."""
    count = max(1, _CELLS_PER_BLOCK // max(1, size))
    return [slice(row, min(row + count, size)) for row in range(first, size, count)]


def _middle(low: NDArray, high: NDArray) -> NDArray:
    return low if low is high else np.floor((low + high) / 2)
