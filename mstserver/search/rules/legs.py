"""A leg: how long it takes a team, when the team arrives or has to leave, and what it costs.

No other file reads a team's speed, profile or rush hours. `is_plain` is `rules.has_plain_legs`, or False. A
hot loop passes it as a constant, so that the compiler can leave out the tests.
"""

from __future__ import annotations

import math

from mstserver.domain.ticks import NO_ROAD
from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.state import MISSING_ROAD, NONE, Search
from mstserver.search.state.facts import Team

USUAL_SPEED = 100
"""Rush hours count driving in hundredths of a tick."""


@inlined
def leg_duration(search: Search, team: Team, origin: int, destination: int, is_plain: bool) -> int:
    """At the usual speed of traffic."""
    entry = search.duration[origin if is_plain else team.duration_row + origin, destination]
    return 0 if entry == NO_ROAD else _at_speed(team, entry, is_plain)


@inlined
def leg_cost(search: Search, team: Team, origin: int, destination: int, is_plain: bool) -> float:
    entry = search.cost[origin if is_plain else team.cost_row + origin, destination]
    cost = float(_at_speed(team, entry, is_plain))
    if not is_plain:
        cost *= team.driving_price
        cost += team.distance_price * leg_distance(search, team, origin, destination)
        if team.toll_row != NONE:
            cost += search.toll[team.toll_row + origin, destination]
    return MISSING_ROAD if entry == NO_ROAD else cost


@inlined
def leg_distance(search: Search, team: Team, origin: int, destination: int) -> int:
    return 0 if team.distance_row == NONE else search.distance[team.distance_row + origin, destination]


@inlined
def _at_speed(team: Team, ticks: int, is_plain: bool) -> int:
    return ticks if is_plain or team.speed_factor == 1.0 else math.ceil(ticks / team.speed_factor - 1e-6)


@inlined
def least_duration(team: Team, duration: int) -> int:
    """What a leg of this `leg_duration` takes in the day's fastest traffic."""
    return duration if team.least_share == 1.0 else int(duration * team.least_share)


@inlined
def arrival(search: Search, team: int, departure: int, duration: int) -> int:
    """When a team that leaves at `departure` has driven a leg of this `leg_duration`."""
    if search.rules.has_rush_hours:
        return time_to_drive(search, team, departure, USUAL_SPEED * duration)
    return departure + duration


@inlined
def latest_departure(search: Search, team: int, deadline: int, duration: int) -> int:
    """The last departure whose `arrival` is no later than the deadline."""
    if search.rules.has_rush_hours:
        return _time_to_leave(search, team, deadline, USUAL_SPEED * duration)
    return deadline - duration


@compiled
def driven_by(search: Search, team: int, time: int) -> int:
    """The hundredths of driving that the team could do from time 0 until then."""
    period = search.periods[_period_at(search, search.teams[team], time)]
    return period.driven + period.speed * (time - period.start)


@compiled
def time_to_drive(search: Search, team: int, departure: int, hundredths: int) -> int:
    """The first tick by which a team that leaves at `departure` has done this much driving."""
    periods, facts = search.periods, search.teams[team]
    index = _period_at(search, facts, departure)
    driven = periods[index].driven + periods[index].speed * (departure - periods[index].start) + hundredths
    while index + 1 < facts.last_period and periods[index + 1].driven <= driven:
        index += 1
    period = periods[index]
    return period.start + (driven - period.driven + period.speed - 1) // period.speed


@compiled
def _time_to_leave(search: Search, team: int, deadline: int, hundredths: int) -> int:
    periods, facts = search.periods, search.teams[team]
    index = _period_at(search, facts, deadline)
    driven = periods[index].driven + periods[index].speed * (deadline - periods[index].start) - hundredths
    while index > facts.first_period and periods[index].driven > driven:
        index -= 1
    return periods[index].start + (driven - periods[index].driven) // periods[index].speed


@inlined
def _period_at(search: Search, team: Team, time: int) -> int:
    """A bisection without branches, because a processor cannot predict the time of day."""
    index, count = int(team.first_period), team.last_period - team.first_period
    while count > 1:
        half = count >> 1
        index += half * (search.periods[index + half].start <= time)
        count -= half
    return index
