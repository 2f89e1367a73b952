"""What an entry of a road table is to one team."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mstserver.problem.arrays import Ints, Problem


def at_team_speed(problem: Problem, team: int | slice, ticks: NDArray, legs: int = 1) -> Ints:
    """`ticks.at_speed` for entries of `Roads`, of one team or each of its own team.

    Where an entry is a sum over as many as `legs` legs, which each round on their own, this is a lower bound.
    """
    speed_factor = problem.teams.speed_factor[team]
    if not isinstance(team, slice) and speed_factor == 1.0:
        return np.asarray(ticks, np.int64)
    return np.ceil(ticks / speed_factor - 1e-6 * legs).astype(np.int64)
