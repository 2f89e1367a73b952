"""Legs: `pace`, missing roads, and what an empty team costs."""

from __future__ import annotations

import math

from mstserver.domain.ticks import NO_ROAD
from mstserver.search.native import compiled, inlined
from mstserver.search.state import MISSING_ROAD, Search


@inlined
def paced(ticks: int, pace: float) -> int:
    return ticks if pace == 1.0 else math.ceil(ticks * pace - 1e-6)


@inlined
def leg_duration(entry: int, pace: float) -> int:
    return 0 if entry == NO_ROAD else paced(entry, pace)


@inlined
def leg_cost(entry: int, pace: float) -> float:
    return MISSING_ROAD if entry == NO_ROAD else float(paced(entry, pace))


@compiled
def connect(search: Search, origin: int, destination: int) -> None:
    """Makes one node follow another. The caller has counted the destination's old leg out."""
    before, after = search.stops[origin], search.stops[destination]
    before.next, after.previous = destination, origin
    team = search.teams[before.team]
    if origin == team.begin and destination == team.back:
        # With this cost, a first visit is priced like any other: the new legs less the old one.
        after.leg, after.leg_cost = 0, team.idle_cost - team.fixed_cost
    else:
        after.leg = leg_duration(search.duration[before.location, after.location], team.pace)
        after.leg_cost = leg_cost(search.cost[before.location, after.location], team.pace)
        search.score.roads_missing += after.leg_cost == MISSING_ROAD
