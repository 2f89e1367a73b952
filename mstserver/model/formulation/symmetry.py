"""Twins are identical teams. Plans that differ only in which twin drives a route are searched once."""

from __future__ import annotations

import itertools
import math

from mstserver.model.formulation.variables import RoutingModel
from mstserver.model.terms import needs_any
from mstserver.problem.arrays import Problem, Routes, breaks_of, spans, visits_in


def break_symmetry(m: RoutingModel) -> None:
    """Twins are sorted by the lowest order that they serve, idle ones last."""
    m.twins = _twins(m.problem)
    for a, b in (pair for group in m.twins for pair in itertools.pairwise(group)):
        so_far = []
        for serves in m.serves:
            if a in serves:
                so_far.append(serves[a])
                m.add([needs_any(serves[b], so_far)])


def sort_twins(twins: list[list[int]], routes: Routes) -> Routes:
    """The same plan in the order that `break_symmetry` keeps."""
    result = list(routes)
    for group in twins:
        ranked = sorted(group, key=lambda k: min(visits_in(routes[k]), default=math.inf))
        for team, source in zip(group, ranked, strict=True):
            result[team] = routes[source]
    return tuple(result)


def _twins(problem: Problem) -> list[list[int]]:
    crews = problem.crews
    by_team = (
        crews.covers,
        crews.allowed,
        crews.pinned,
        crews.previous_crew,
        problem.same_team_as_past.teams,
    )
    groups: dict[tuple[object, ...], list[int]] = {}
    for k in range(len(problem.team_ids)):
        key = (
            *(column[k].tobytes() for column in problem.teams),
            *(table[:, k].tobytes() for table in by_team),
            *((problem.breaks.duration[b], *spans(problem.break_windows, b)) for b in breaks_of(problem, k)),
        )
        groups.setdefault(key, []).append(k)
    return [group for group in groups.values() if len(group) > 1]
