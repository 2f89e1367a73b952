"""Whether some teams make a crew."""

from __future__ import annotations

import numpy as np

from mstserver.problem.arrays import Flags, Problem


def can_staff(problem: Problem, row: int, teams: Flags) -> bool:
    """Whether some of these teams make a crew for the order."""
    crews = problem.crews
    covered = int(np.bitwise_or.reduce(crews.covers[row, teams], initial=0))
    enough = np.count_nonzero(teams) >= crews.min_teams[row]
    return bool(covered == crews.needs[row] and enough and not (crews.pinned[row] & ~teams).any())
