"""A team's legs. Nothing else in the model reads the roads or knows how fast a team drives."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from mstserver.domain.ticks import NO_ROAD
from mstserver.problem.arrays import Flags, Ints, Problem


class Legs(NamedTuple):
    """Matrices by [origin, destination]. Entries mean nothing where there is no road."""

    exists: Flags
    duration: Ints
    cost: Ints


def team_legs(problem: Problem, team: int, origins: Ints, destinations: Ints) -> Legs:
    pairs, speed_factor = np.ix_(origins, destinations), problem.teams.speed_factor[team]

    def at_speed(ticks: np.ndarray) -> Ints:
        return (ticks if speed_factor == 1.0 else np.ceil(ticks / speed_factor - 1e-6)).astype(np.int64)

    duration = problem.roads.duration[pairs]
    return Legs(duration != NO_ROAD, at_speed(duration), at_speed(problem.roads.cost[pairs]))


def driving_kinds(problem: Problem) -> list[Hashable]:
    """A key for each team. Teams with equal keys have the same legs, so they can share arcs."""
    return problem.teams.speed_factor.tolist()
