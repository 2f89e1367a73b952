"""Where each location goes on a plane."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mst.v1.network_pb2 import Network
from mstserver.formats.moments import spread

Point = tuple[float, float]

_MOST_TO_ARRANGE = 1500
_MOST_TO_CONNECT = 400


class Positions(NamedTuple):
    points: dict[str, Point]  # east and north, in one unit
    from_times: bool = False


def positions(network: Network) -> Positions:
    """From coordinates if most locations have them. Otherwise distances stand for travel times."""
    places = network.locations
    points = {place.id: (place.x, place.y) for place in places if place.HasField("x")}
    if earthly := [place for place in places if place.HasField("latitude")]:
        squeeze = math.cos(math.radians(sum(place.latitude for place in earthly) / len(earthly)))
        # Longitudes count from one of the places, so that a mission may straddle the date line.
        west = earthly[0].longitude - 180
        points = {place.id: ((place.longitude - west) % 360 * squeeze, place.latitude) for place in earthly}
    if 2 * len(points) >= len(places) or len(places) > _MOST_TO_ARRANGE:
        return Positions(points)
    plane = _arrange(_times(network))
    return Positions({place.id: (x, y) for place, (x, y) in zip(places, plane.tolist(), strict=True)}, True)


def _times(network: Network) -> NDArray[np.float64]:
    """Symmetric, with a way round standing in for a missing road."""
    index = {place.id: number for number, place in enumerate(network.locations)}
    times = np.full((len(index), len(index)), np.inf)
    if samples := network.matrix.samples:
        table = np.array(samples[len(samples) // 2].times)
        listed = math.isqrt(len(table))
        times[:listed, :listed] = table.reshape(listed, listed)
    for edge in network.edges:
        times[index[edge.origin], index[edge.destination]] = (
            spread(edge.time).likely if edge.time.points else np.inf
        )
    times = np.minimum(times, times.T)
    np.fill_diagonal(times, 0)
    if np.isinf(times).any() and len(times) <= _MOST_TO_CONNECT:
        for via in range(len(times)):
            times = np.minimum(times, times[:, via, None] + times[via])
    return np.where(np.isinf(times), times[np.isfinite(times)].max() or 1, times)


def _arrange(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Classical multidimensional scaling."""
    squares = times**2
    centred = squares - squares.mean(0) - squares.mean(1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    plane = np.zeros((len(times), 2))
    best = (vectors * np.sqrt(values.clip(0)))[:, :-3:-1]
    # An eigenvector's sign is arbitrary. Fixing it keeps the picture from flipping between revisions.
    plane[:, : best.shape[1]] = best * np.where(best[0] > 0, -1, 1)
    return plane
