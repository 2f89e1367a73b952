"""Where each location goes on a plane."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import polyline
from numpy.typing import NDArray

from mst.v1.network_pb2 import Location, Network
from mst.v1.plan_pb2 import Plan
from mstserver.domain.errors import invalid
from mstserver.formats.moments import spread

Point = tuple[float, float]
Road = tuple[str, str, str]  # the team, the origin and the destination

_MOST_TO_ARRANGE = 1500
_MOST_TO_CONNECT = 400


class Positions(NamedTuple):
    points: dict[str, Point]  # east and north, in one unit
    from_times: bool = False
    project: Callable[[float, float], Point] | None = None  # from a latitude and a longitude


def positions(network: Network) -> Positions:
    """From coordinates if most locations have them. Otherwise distances stand for travel times."""
    places, project = network.locations, None
    points = {place.id: (place.x, place.y) for place in places if place.HasField("x")}
    if earthly := [place for place in places if place.HasField("latitude")]:
        project = _projection(earthly)
        points = {place.id: project(place.latitude, place.longitude) for place in earthly}
    if 2 * len(points) >= len(places) or len(places) > _MOST_TO_ARRANGE:
        return Positions(points, project=project)
    plane = _arrange(_times(network))
    return Positions({place.id: (x, y) for place, (x, y) in zip(places, plane.tolist(), strict=True)}, True)


def courses(plan: Plan, plane: Positions) -> dict[Road, list[Point]]:
    """The plan's road shapes on the plane."""
    if plane.project is None:
        return {}
    found = {}
    for route in plan.routes:
        for number, shape in enumerate(route.shapes):
            try:
                corners = polyline.decode(shape.polyline)
            except (IndexError, OverflowError):
                raise invalid(
                    f"the route of {route.team}", f"shapes[{number}].polyline is not an encoded polyline"
                ) from None
            found[route.team, shape.origin, shape.destination] = [
                plane.project(*corner) for corner in corners
            ]
    return found


def _projection(places: Sequence[Location]) -> Callable[[float, float], Point]:
    squeeze = math.cos(math.radians(sum(place.latitude for place in places) / len(places)))
    # Longitudes count from one of the places, so that a mission may straddle the date line.
    west = places[0].longitude - 180
    return lambda latitude, longitude: ((longitude - west) % 360 * squeeze, latitude)


def _times(network: Network) -> NDArray[np.float64]:
    """Travel times, the same both ways. Where there is no road, the time is that of a detour."""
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
