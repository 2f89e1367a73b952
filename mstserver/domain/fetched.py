"""The roads that a router gave for a place that was added to a live mission.

Each cycle's network holds its own subset of the added places, in its own order. So these roads are known by
the coordinates of their other end. Of any two places, the one that was added later has the road between them.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Keys = NDArray[np.complex128]
"""Longitudes and latitudes, each pair as one number that can be sorted and looked up."""

_ROAD = np.dtype([("end", "<c16"), ("values", "<f8", 4)])
_REVERSED = [1, 0, 3, 2]


class Fetched(NamedTuple):
    """One profile's roads between a place and every place that the mission knew then, in its units."""

    profile: str
    roads: bytes  # records of _ROAD, sorted by their end

    @staticmethod
    def of(profile: str, ends: Keys, values: NDArray[np.float64]) -> Fetched:
        """`values` has four rows: times out, times in, distances out and distances in."""
        unique, first = np.unique(ends, return_index=True)
        roads = np.empty(len(unique), _ROAD)
        roads["end"], roads["values"] = unique, values.T[first]
        return Fetched(profile, roads.tobytes())

    def to(self, ends: Keys) -> NDArray[np.float64]:
        """The four rows for these ends: infinite where there is no road, and NaN for an unknown end."""
        roads = np.frombuffer(self.roads, _ROAD)
        if not len(roads):
            return np.full((4, len(ends)), np.nan)
        nearest = roads[np.minimum(np.searchsorted(roads["end"], ends), len(roads) - 1)]
        return np.where(nearest["end"] == ends, nearest["values"].T, np.nan)


def keys(coordinates: ArrayLike) -> Keys:
    return np.ascontiguousarray(coordinates, np.float64).reshape(-1, 2).view(np.complex128).ravel()


def rows_to(
    earlier: NDArray[np.float64], point: ArrayLike, own: Fetched, others: Mapping[int, Fetched]
) -> NDArray[np.float64]:
    """The four rows between a place and a network's earlier ones, of which `others` were added too."""
    ends, here = keys(earlier), keys(point)
    rows = own.to(ends)
    rows[:, ends == here] = 0.0
    for row in np.flatnonzero(np.isnan(rows[0])).tolist():
        if row in others:
            rows[:, row] = others[row].to(here)[_REVERSED, 0]
    return np.where(np.isnan(rows), np.inf, rows)
