"""Twins are identical teams. Plans that differ only in which twin drives a route are searched once."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterator

import numpy as np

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
    tables = list(_by_team(problem))
    groups: dict[Hashable, list[int]] = {}
    for k in range(len(problem.team_ids)):
        key = (
            *(table[k].tobytes() for table in tables),
            tuple(_breaks(problem, k)),
            tuple(_refills(problem, k)),
        )
        groups.setdefault(key, []).append(k)
    return [group for group in groups.values() if len(group) > 1]


def _by_team(problem: Problem) -> Iterator[np.ndarray]:
    """Every array that has an entry for each team, with that axis first."""
    crews, durations, releases = problem.crews, problem.durations, problem.releases
    for record in (problem.teams, problem.overtime, problem.rates, problem.limits, problem.on_board):
        yield from record or ()
    yield from (crews.covers.T, crews.allowed.T, crews.pinned.T, crews.previous_crew.T)
    yield problem.same_team_as_past.teams.T
    if problem.profiles:
        yield problem.profiles.of_team
    if durations:
        yield from (durations.service.T, durations.setup.T, durations.set_up_at)
    if problem.refills:
        yield problem.refills.most
    if releases:
        yield from (releases.loaded, releases.first_trip.T)
    if problem.shipments:
        yield np.arange(len(problem.team_ids))[:, None] == problem.shipments.carrier
    if problem.visit_cost is not None:
        yield problem.visit_cost.T
    for share in problem.fair_shares:
        yield from (share.counted, share.done, share.if_idle)


def _breaks(problem: Problem, team: int) -> Iterator[Hashable]:
    for row in breaks_of(problem, team):
        rules = (column[row].tobytes() for column in problem.break_rules or ())
        yield problem.breaks.duration[row], *rules, *spans(problem.break_windows, row)


def _refills(problem: Problem, team: int) -> Iterator[Hashable]:
    if table := problem.refills:
        for row in range(table.offsets[team], table.offsets[team + 1]):
            yield table.location[row], table.duration[row], *spans(table.windows, row)
