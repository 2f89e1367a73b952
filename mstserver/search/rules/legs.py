"""A leg: how long it takes a team, when the team arrives or has to leave, and what it costs.

No other file reads a team's speed. `is_plain` is a constant that a hot loop passes once it knows that all
teams drive alike, so that the compiler can leave out the tests.
"""

from __future__ import annotations

import math

from mstserver.domain.ticks import NO_ROAD
from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.state import MISSING_ROAD, Search
from mstserver.search.state.facts import Team


@inlined
def leg_duration(search: Search, team: Team, origin: int, destination: int, is_plain: bool) -> int:
    entry = search.duration[origin, destination]
    return 0 if entry == NO_ROAD else _at_speed(team, entry, is_plain)


@inlined
def leg_cost(search: Search, team: Team, origin: int, destination: int, is_plain: bool) -> float:
    entry = search.cost[origin, destination]
    return MISSING_ROAD if entry == NO_ROAD else float(_at_speed(team, entry, is_plain))


@inlined
def _at_speed(team: Team, ticks: int, is_plain: bool) -> int:
    return ticks if is_plain or team.speed_factor == 1.0 else math.ceil(ticks / team.speed_factor - 1e-6)


@inlined
def arrival(search: Search, team: int, departure: int, duration: int) -> int:
    """When a team that leaves at `departure` has driven a leg of this `leg_duration`."""
    return departure + duration


@inlined
def latest_departure(search: Search, team: int, deadline: int, duration: int) -> int:
    """The last departure whose `arrival` is no later than the deadline."""
    return deadline - duration


@compiled
def connect(search: Search, origin: int, destination: int) -> None:
    """Makes one node follow another. The caller has taken the old leg out of `score.roads_missing`."""
    before, after = search.stops[origin], search.stops[destination]
    before.next, after.previous = destination, origin
    team = search.teams[before.team]
    if origin == team.begin and destination == team.back:
        # With this cost, a first visit is priced like any other: the new legs less the old one.
        after.leg, after.leg_cost = 0, team.idle_cost - team.fixed_cost
    else:
        after.leg = leg_duration(search, team, before.location, after.location, False)
        after.leg_cost = leg_cost(search, team, before.location, after.location, False)
        search.score.roads_missing += after.leg_cost == MISSING_ROAD
