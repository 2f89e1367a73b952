"""The tables about roads: the matrices of all profiles, and their rush hours."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from mstserver.problem.arrays import Ints, Problem, RushHours, profiles_of
from mstserver.search.compiler.layout import Index, contiguous, rows, unused
from mstserver.search.rules.legs import USUAL_SPEED
from mstserver.search.state import NONE
from mstserver.search.state.facts import (
    Period,
)

SYMMETRY_SAMPLE = 16

_NO_RUSH = RushHours(np.zeros(1, np.int64), np.full(1, USUAL_SPEED))


def road_fields(problem: Problem, teams: Any) -> dict[str, Any]:
    """Also notes in the teams' table where each finds its own."""
    used = profiles_of(problem)
    of_team = problem.profiles.of_team if problem.profiles else 0
    matrices: dict[str, tuple[Any, list[Any]]] = {
        "duration": (Index, [profile.roads.duration for profile in used]),
        "cost": (Index, [profile.roads.cost for profile in used]),
        "distance": (Index, [profile.distance for profile in used]),
        "toll": (float, [profile.toll for profile in used]),
    }
    fields: dict[str, Any] = {}
    costs_are_durations = all(profile.roads.cost is profile.roads.duration for profile in used)
    for name, (kind, own) in matrices.items():
        if name == "cost" and costs_are_durations:
            fields[name], teams["cost_row"] = fields["duration"], teams["duration_row"]
        else:
            fields[name], first_rows = _stack(kind, own)
            teams[f"{name}_row"] = first_rows[of_team]
    periods = [_periods(profile.rush_hours or _NO_RUSH) for profile in used]
    offsets = np.cumsum([0, *map(len, periods)])
    teams["first_period"], teams["last_period"] = offsets[:-1][of_team], offsets[1:][of_team]
    top_speeds = np.array([max(USUAL_SPEED, own["speed"].max()) for own in periods])
    teams["least_share"] = USUAL_SPEED / top_speeds[of_team]
    return fields | {"periods": np.concatenate(periods, dtype=periods[0].dtype)}


def _stack(kind: Any, matrices: Sequence[Any]) -> tuple[Any, Ints]:
    """One grid with each distinct matrix, and the row at which each begins. A single one is not copied."""
    distinct = {id(matrix): matrix for matrix in matrices if matrix is not None}
    first_rows = [NONE if one is None else list(distinct).index(id(one)) * len(one) for one in matrices]
    grids = list(distinct.values()) or [unused(kind)]
    return contiguous(kind, grids[0] if len(grids) == 1 else np.concatenate(grids)), np.array(first_rows)


def _periods(rush: RushHours) -> Any:
    table = rows(Period, len(rush.start), start=rush.start, speed=rush.speed)
    table["driven"][1:] = np.cumsum(np.diff(rush.start) * rush.speed[:-1])
    return table


def seems_symmetric(problem: Problem) -> bool:
    """Only bounds rely on this, so a sample of a large matrix will do. Its first rows are often bases."""
    size = len(problem.roads.duration)
    step = 1 if size <= SYMMETRY_SAMPLE**2 else size // SYMMETRY_SAMPLE
    own = [(*profile.roads, profile.distance, profile.toll) for profile in profiles_of(problem)]
    distinct = {id(one): one for matrices in own for one in matrices if one is not None}
    return all(np.array_equal(one[::step], one[:, ::step].T) for one in distinct.values())
