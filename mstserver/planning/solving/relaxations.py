"""Relaxations of a large subproblem: the wanted orders, and only the promises that compete with them most.

Leaving a promise out can only make the rest easier, unless it is among the `shortcuts`. So if a relaxation
without such visits has no plan, the whole has none, and that is a proof.
"""

from __future__ import annotations

from collections.abc import Iterator, Set

import numpy as np

from mstserver.domain.ticks import FOREVER
from mstserver.planning.replan import Subproblem
from mstserver.planning.shortcuts import shortcuts
from mstserver.problem.arrays import Flags, Problem

_SIZES = 8, 14, 22, 34
_MOST_TEAMS = 10


def relaxations(subproblem: Subproblem, wanted: Set[str]) -> Iterator[Subproblem]:
    """Ever larger ones, as far as they stay well below the whole."""
    replan, problem = subproblem.replan, subproblem.problem
    if not wanted or replan.has_rules or replan.forks:
        return
    competitors, teams = _competitors(problem, subproblem.rows(wanted))
    competitors = [order for order in competitors if order in subproblem.required]
    ends = [replan.day.teams[team].end for team in teams]
    starts = [replan.past.of(team).location(replan.day.teams[team]) for team in teams]
    everywhere = [order.location for order in replan.open.values()]
    for size in _SIZES:
        kept = {*wanted, *competitors[:size]}
        kept.update(
            key
            for link in replan.day.links
            if link.shipment and not kept.isdisjoint(link[:2])
            for key in link[:2]
            if key in subproblem.required and key in replan.open
        )
        if len(kept) > 0.75 * subproblem.size:
            return
        # A way through several visits is no quicker if no single one of them beats the direct road so far.
        others = [order for key, order in replan.open.items() if key not in kept]
        origins = [*starts, *(replan.open[order].location for order in kept)]
        if shortcuts(replan.day, others, origins, [*everywhere, *ends]):
            return
        yield replan.ask(kept, allow_no_return=True)
        if size >= len(competitors):
            return


def has_many_teams(subproblem: Subproblem, wanted: Set[str]) -> bool:
    """Whether so many teams could serve the wanted orders that there are no relaxations."""
    able = _able(subproblem.problem)[subproblem.rows(wanted)]
    return int(able.any(axis=0).sum()) > _MOST_TEAMS


def _competitors(problem: Problem, wanted: list[int]) -> tuple[list[str], list[str]]:
    """The other orders, those with the most similar windows first, and the teams that any of them can use."""
    able = _able(problem)
    shared = np.logical_or.reduce(able[wanted])
    if np.count_nonzero(shared) > _MOST_TEAMS:
        return [], []
    # Among many teams, an order that others can take is in nobody's way.
    reach = np.logical_or.reduce(able) if len(shared) <= _MOST_TEAMS else shared
    windows = problem.windows
    timed = windows.offsets[1:] > windows.offsets[:-1]
    opens, closes = np.zeros((2, len(timed)))
    opens[timed] = windows.earliest_start[windows.offsets[:-1][timed]]
    closes[timed] = np.minimum(windows.latest_start[windows.offsets[1:][timed] - 1], FOREVER)
    apart = np.maximum(abs(opens[:, None] - opens[wanted]), abs(closes[:, None] - closes[wanted])).min(axis=1)
    apart *= np.where((able & ~shared).any(axis=1), 1.5, 1.0)
    rows = [row for row in np.argsort(apart, kind="stable").tolist() if row not in wanted]
    competitors = [problem.order_ids[row] for row in rows if not (able[row] & ~reach).any()]
    return competitors, [problem.team_ids[k] for k in reach.nonzero()[0]]


def _able(problem: Problem) -> Flags:
    """For each order, the teams that can be in its crew."""
    crews = problem.crews
    covered = np.bitwise_or.reduce(np.where(crews.pinned, crews.covers, 0), axis=1, initial=0)
    short = crews.pinned.sum(axis=1) < crews.min_teams
    filling = short & ((crews.needs == 0) | (crews.min_teams > 1) | crews.pinned.any(axis=1))
    adds = (crews.covers & ~covered[:, None]) > 0
    return crews.allowed & (crews.pinned | adds | filling[:, None])
