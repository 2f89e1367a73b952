"""Where a planned route goes. No router is asked."""

from __future__ import annotations

from itertools import groupby

import polyline

from mst.v1.plan_pb2 import EmptyLeg, PlannedRefill, Route
from mstserver.domain.errors import invalid

Line = list[tuple[float, float]]  # longitudes and latitudes


def route_path(route: Route, start: str) -> list[str]:
    """The locations that a team passes, in order."""
    between: list[EmptyLeg | PlannedRefill] = [*route.empty_legs, *route.refills]
    between.sort(key=lambda stop: max(stop.arrival.points, default=0))
    stops = [(stop.visits_before, stop.location) for stop in between]
    stops += [(position, visit.location) for position, visit in enumerate(route.visits)]
    places = (start, *(place for _, place in sorted(stops, key=lambda stop: stop[0])))
    return [place for place, _ in groupby(places) if place]


def route_line(route: Route) -> Line:
    """The longitudes and latitudes of the whole route: none if it has no shapes."""
    try:
        points = [point for shape in route.shapes for point in polyline.decode(shape.polyline, geojson=True)]
    except (IndexError, OverflowError):
        raise invalid(
            "plan.routes", f"a shape of the team {route.team!r} is not an encoded polyline"
        ) from None
    return [point for point, _ in groupby(points)]
