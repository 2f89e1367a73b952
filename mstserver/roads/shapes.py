"""Asks the routers for the course of a plan's legs on the map."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np
import polyline

from mst.v1.mission_pb2 import Mission
from mst.v1.plan_pb2 import Plan, Route
from mstserver.domain.errors import InvalidInput, invalid
from mstserver.roads.courses import Line, route_path
from mstserver.roads.profiles import namesake, profiles
from mstserver.roads.router import Router
from mstserver.roads.tables import point_of, unknown_router


async def draw(mission: Mission, plan: Plan, routers: Mapping[str, Router]) -> None:
    """Sets each route's shapes and the plan's credit. Changes nothing unless it succeeds."""
    chosen = _routers_by_profile(mission, routers)
    teams = {team.id: team for team in mission.teams}
    legs: dict[str, list[tuple[Route, str, str]]] = {profile: [] for profile in chosen}
    for route in plan.routes:
        if (team := teams.get(route.team)) and team.profile in chosen:
            legs[team.profile] += [(route, *leg) for leg in pairwise(route_path(route, team.start))]
    lines = {key: await _lines(mission, chosen[key], (leg[1:] for leg in some)) for key, some in legs.items()}
    for route in plan.routes:
        del route.shapes[:]
    for key, some in legs.items():
        for route, origin, destination in some:
            if line := lines[key].get((origin, destination)):
                route.shapes.add(
                    origin=origin, destination=destination, polyline=polyline.encode(line, geojson=True)
                )
    plan.map_credit = "; ".join(dict.fromkeys(router.spec.credit for router in chosen.values()))


def _routers_by_profile(mission: Mission, routers: Mapping[str, Router]) -> dict[str, Router]:
    """A caller's own matrix is taken to be of real roads too. Straight lines are never drawn as roads."""
    chosen = {}
    for profile in profiles(mission):
        name = profile.message.router or (
            namesake(profile, routers) if profile.message.matrix.samples else ""
        )
        if name and name not in routers:
            raise InvalidInput([unknown_router(f"{profile.path}.router", name, routers)])
        if name:
            chosen[profile.id] = routers[name]
    if not chosen:
        raise invalid("road_shapes", "need a router, and the mission has none")
    return chosen


async def _lines(
    mission: Mission, router: Router, legs: Iterable[tuple[str, str]]
) -> dict[tuple[str, str], Line]:
    points = {location.id: point_of(location) for location in mission.network.locations}
    located = {place for place, point in points.items() if not np.isnan(point)}
    wanted = [leg for leg in dict.fromkeys(legs) if located.issuperset(leg)]
    by_edge = {frozenset((edge.origin, edge.destination)) for edge in mission.network.edges}
    lines = {}
    for leg, line in zip(wanted, await router.shapes((points[a], points[b]) for a, b in wanted), strict=True):
        if line is None and frozenset(leg) not in by_edge:
            raise router.connection.error(
                f"finds no road from {leg[0]!r} to {leg[1]!r}, which the plan drives"
            )
        # An edge that is not on the map, such as a ferry, has no other shape than the line between its ends.
        lines[leg] = line or [(points[end].real, points[end].imag) for end in leg]
    return lines
