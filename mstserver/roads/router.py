"""What every kind of router does: tables of any size, in parts that fit its limits, and checked for sense."""

from __future__ import annotations

import asyncio
import math
from abc import ABC, abstractmethod
from collections.abc import Coroutine, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mstserver.domain.errors import InvalidInput
from mstserver.domain.fetched import Keys
from mstserver.domain.geometry import Points
from mstserver.roads.connection import Connection, Refusal, RequestTooLong
from mstserver.roads.courses import Line
from mstserver.roads.errors import TooLarge
from mstserver.roads.spec import Spec

Table = NDArray[np.float64]
"""Seconds and kilometres, each by origin and destination. Both are infinite where there is no road.

A place that is too far from any road has none, not even to itself.
"""

_Indices = NDArray[np.intp]
_T = TypeVar("_T")

# For each call, so that one with a large table leaves room for the others.
_REQUESTS_AT_ONCE = 3
_FASTEST_KM_PER_SECOND = 0.15
_LONGEST_SECONDS, _LONGEST_KM = 1e8, 1e5


class Router(ABC):
    most_cells: int
    """For one request. This and `most_places` shrink to what the router turns out to take."""

    most_places = 2000

    def __init__(self, spec: Spec, connection: Connection) -> None:
        self.spec, self.connection = spec, connection

    @abstractmethod
    async def _block(self, origins: Keys, destinations: Keys) -> Table:
        """As much of a table as one request is thought to hold. May raise TooLarge."""

    @abstractmethod
    async def _metres_to_road(self, place: complex) -> float: ...

    @abstractmethod
    async def _shape(self, origin: complex, destination: complex) -> Line | None: ...

    async def table(self, origins: Keys, destinations: Keys) -> Table:
        (starts, rows), (ends, columns) = (
            np.unique(places, return_inverse=True) for places in (origins, destinations)
        )
        table = np.empty((2, len(starts), len(ends)))
        turn = asyncio.Semaphore(_REQUESTS_AT_ONCE)

        async def fill(some_rows: _Indices, some_columns: _Indices) -> None:
            async with turn:
                block = await self._fitting_block(starts[some_rows], ends[some_columns])
            if block is None:
                await together(fill(*part) for part in self._parts(some_rows, some_columns))
            else:
                table[:, some_rows[:, None], some_columns] = block

        if table.size:
            await fill(np.arange(len(starts)), np.arange(len(ends)))
        return table.take(rows, axis=1).take(columns, axis=2)

    async def metres_to_road(self, place: complex) -> float:
        """To the nearest road, whether or not it leads anywhere. Infinite if the router finds none."""
        with self._understood():
            return await self._metres_to_road(place)

    async def shapes(self, legs: Iterable[tuple[complex, complex]]) -> list[Line | None]:
        """None for a leg that has no road."""
        turn = asyncio.Semaphore(_REQUESTS_AT_ONCE)

        async def shape(origin: complex, destination: complex) -> Line | None:
            async with turn:
                with self._understood():
                    line = await self._shape(origin, destination)
            if line is not None:
                self._check_line(line, origin, destination)
            return line

        return await together(shape(*leg) for leg in legs)

    async def _fitting_block(self, origins: Keys, destinations: Keys) -> Table | None:
        """None if the block is too large."""
        cells, places = len(origins) * len(destinations), len(origins) + len(destinations)
        if cells > self.most_cells or places > self.most_places:
            return None
        with self._understood():
            try:
                block = await self._block(origins, destinations)
            except (TooLarge, RequestTooLong) as error:
                if cells == 1:
                    raise self.connection.error("refuses even a table of one road as too large") from None
                if isinstance(error, TooLarge):
                    self.most_cells = max(1, min(self.most_cells, error.cells, cells - 1))
                else:
                    self.most_places = max(2, min(self.most_places, places * 2 // 3))
                return None
        self._check_block(block, origins, destinations)
        block[:, (origins[:, None] == destinations) & np.isfinite(block[0])] = 0.0
        return np.maximum(block, 0.0)

    def _parts(self, rows: _Indices, columns: _Indices) -> Iterator[tuple[_Indices, _Indices]]:
        """As square as they can be, since a router's work grows with the places more than with the cells."""
        side = min(math.isqrt(self.most_cells), self.most_places // 2)
        narrow = min(side, len(rows), len(columns))
        wide = min(self.most_cells // narrow, self.most_places - narrow)
        height, width = (narrow, wide) if len(rows) <= len(columns) else (wide, narrow)
        for some_rows in np.array_split(rows, math.ceil(len(rows) / height)):
            for some_columns in np.array_split(columns, math.ceil(len(columns) / width)):
                yield some_rows, some_columns

    @contextmanager
    def _understood(self) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            raise self.connection.refused(refusal) from None
        except RequestTooLong:
            raise self.connection.error("refuses even a short request as too long") from None
        except InvalidInput:  # from a map that cannot be prepared
            raise
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
            raise self.connection.error("gave an answer of the wrong form; check its kind") from None

    def _check_block(self, block: Table, origins: Keys, destinations: Keys) -> None:
        seconds, km = block
        # A router moves each end to its road, and rounds.
        shortest = km_between(origins, destinations) * 0.99 - 2 * self.spec.snap / 1000 - 0.05
        sound = (km >= np.maximum(shortest, -0.001)) & (km < _LONGEST_KM)
        sound &= ((seconds + 1) * _FASTEST_KM_PER_SECOND >= np.maximum(km, 0)) & (seconds < _LONGEST_SECONDS)
        for row, column in np.argwhere(~sound & ~np.isposinf(block).all(axis=0))[:1]:
            road = f"{seconds[row, column]:g} s and {km[row, column]:g} km"
            ends = f"from {in_words(origins[row])} to {in_words(destinations[column])}"
            raise self.connection.error(f"gave {road} for the road {ends}, which cannot be")

    def _check_line(self, line: Line, origin: complex, destination: complex) -> None:
        gaps = km_between([complex(*point) for point in line[:1] + line[-1:]], [origin, destination])
        if not line or gaps.diagonal().max() > self.spec.snap / 1000 + 0.05:
            leg = f"from {in_words(origin)} to {in_words(destination)}"
            raise self.connection.error(f"gave a shape that does not lead {leg}")


def read_table(seconds: Any, km: Any, origins: Keys, destinations: Keys) -> Table:
    """From lists of rows, in which null means that there is no road."""
    table = np.array([seconds, km], np.float64)
    if table.shape != (2, len(origins), len(destinations)):
        raise ValueError("not the table that was asked for")
    table[np.isnan(table)] = np.inf
    return table


def km_between(origins: ArrayLike, destinations: ArrayLike) -> NDArray[np.float64]:
    """The table of straight lines."""
    places, split = np.append(origins, destinations), np.size(origins)
    rows = np.arange(len(places))
    return Points(np.column_stack([places.real, places.imag]), True).distance(
        rows[:split, None], rows[split:]
    )


def in_words(place: complex) -> str:
    return f"latitude {place.imag:.5f}, longitude {place.real:.5f}"


async def together(jobs: Iterable[Coroutine[Any, Any, _T]]) -> list[_T]:
    """The results, in order. The first failure cancels the rest, and is raised as it is."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        return await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
