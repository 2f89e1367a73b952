"""A team's legs. Nothing else in the formulation reads the roads.

Origins and destinations are arrays of locations that broadcast against each other.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from mstserver.domain.ticks import FOREVER, NO_ROAD
from mstserver.domain.traffic import FULL_SPEED
from mstserver.problem.arrays import Floats, Ints, Problem, profile_of
from mstserver.problem.legs import at_team_speed

NEVER = 4 * FOREVER
"""The duration of a leg that has no road. No start or return is that late."""


class Legs(NamedTuple):
    duration: Ints  # ticks; under rush hours, at the best speed of the day
    slowest: Ints  # ticks; under rush hours, at the worst
    driving: Ints  # ticks, without rush hours
    distance: Ints
    travel: Ints  # the most plausible ticks
    cost: Floats


def least_durations(problem: Problem, team: int, origins: Ints, destinations: Ints) -> Ints:
    """`Legs.duration`, or NEVER. It is all that is needed of the many legs that no plan can use."""
    profile = profile_of(problem, team)
    entries = profile.roads.duration[origins, destinations]
    ticks = at_team_speed(problem, team, entries)
    if profile.rush_hours is not None:
        ticks = _in_traffic(ticks, profile.rush_hours.speed.max())
    return np.where(entries == NO_ROAD, NEVER, ticks)


def team_legs(problem: Problem, team: int, origins: Ints, destinations: Ints) -> Legs:
    """Every one of these legs must have a road."""
    profile, rates, pairs = profile_of(problem, team), problem.rates, (origins, destinations)
    driving, travel = (at_team_speed(problem, team, matrix[pairs]) for matrix in profile.roads)
    distance = 0 * driving if profile.distance is None else profile.distance[pairs].astype(np.int64)
    cost = travel.astype(np.float64)
    if rates is not None:
        cost = rates.driving[team] * cost + rates.distance[team] * distance
    if profile.toll is not None:
        cost += profile.toll[pairs]
    if profile.rush_hours is None:
        return Legs(driving, driving, driving, distance, travel, cost)
    speeds = profile.rush_hours.speed
    return Legs(
        _in_traffic(driving, speeds.max()),
        _in_traffic(driving, speeds.min()),
        driving,
        distance,
        travel,
        cost,
    )


def driving_kinds(problem: Problem) -> list[Hashable]:
    """A key for each team. Teams with equal keys have the same legs, so they can share arcs."""
    columns: list[np.ndarray] = [problem.teams.speed_factor]
    if problem.profiles is not None:
        columns.append(problem.profiles.of_team)
    if problem.rates is not None:
        columns += [problem.rates.driving, problem.rates.distance]
    return list(zip(*(column.tolist() for column in columns), strict=True))


def _in_traffic(driving: Ints, speed: int) -> Ints:
    return -(-FULL_SPEED * driving // speed)
