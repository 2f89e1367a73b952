"""Straight lines between locations, on a plane or on the globe."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_EARTH_RADIUS_KM = 6371.0088

Indices = NDArray[np.intp]
Point = tuple[float, float]  # x and y, or longitude and latitude


class SlowArea(NamedTuple):
    """A circle in which driving takes `factor` times as long."""

    centre: Point
    geographic: bool
    radius: float
    factor: float


class Points(NamedTuple):
    """Distances are in the unit of x and y, or in kilometres. Arrays of indices broadcast."""

    coordinates: NDArray[np.float64]  # [location, axis]; NaN for a location that has none
    geographic: bool

    def distance(self, origins: Indices, destinations: Indices) -> NDArray[np.float64]:
        x, y = np.radians(self.coordinates).T if self.geographic else self.coordinates.T
        across, along = x[origins] - x[destinations], y[origins] - y[destinations]
        if not self.geographic:
            return np.sqrt(across * across + along * along)
        haversine = (
            np.sin(along / 2) ** 2 + np.cos(y[origins]) * np.cos(y[destinations]) * np.sin(across / 2) ** 2
        )
        return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))

    def extent(self) -> float:
        """An upper bound on any distance."""
        known = self.coordinates[~np.isnan(self.coordinates[:, 0])]
        if not len(known):
            return 0.0
        sides = np.ptp(known, axis=0)
        return float(np.radians(sides).sum() * _EARTH_RADIUS_KM if self.geographic else np.hypot(*sides))

    def share_inside(self, area: SlowArea, origins: Indices, destinations: Indices) -> NDArray[np.float64]:
        """How much of each line lies in the area, from 0 to 1. It is 0 where an end has no coordinates."""
        x, y = self._around(area.centre)
        across, along = x[destinations] - x[origins], y[destinations] - y[origins]
        # The point at share s of the line is on the circle where a·s² + 2b·s + c = 0.
        a = across * across + along * along
        b = x[origins] * across + y[origins] * along
        c = x[origins] * x[origins] + y[origins] * y[origins] - area.radius * area.radius
        with np.errstate(invalid="ignore", divide="ignore"):
            root = np.sqrt(b * b - a * c)
            share = np.clip((root - b) / a, 0, 1) - np.clip((-root - b) / a, 0, 1)
        return np.nan_to_num(np.where(a == 0, c <= 0, share))

    def _around(self, centre: Point) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Every location on a plane whose origin is the centre."""
        x, y = (self.coordinates - centre).T
        if not self.geographic:
            return x, y
        east = np.radians((x + 180) % 360 - 180) * np.cos(np.radians(centre[1]))
        return east * _EARTH_RADIUS_KM, np.radians(y) * _EARTH_RADIUS_KM
