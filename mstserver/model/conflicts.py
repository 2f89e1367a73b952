"""A minimal set of promises that stands in a request's way.

This is the deletion method of `cpmpy.tools.explain.mus`, on CPMpy's assumptions and cores. That function has
no time limit and reads any failure to solve as a proof, so it cannot serve a request with a deadline.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mstserver.model.build import build_model
from mstserver.model.routing import RoutingModel
from mstserver.model.settings import Budget, Conflict, OutOfTime, Settings
from mstserver.model.solvers import open_session
from mstserver.problem.arrays import Problem, Status


def find_conflict(
    problem: Problem, wanted: Sequence[int], settings: Settings, budget: Budget
) -> Conflict | None:
    asked = np.zeros_like(problem.orders.required)
    asked[list(wanted)] = True
    promises = np.flatnonzero(problem.orders.required & ~asked).tolist()
    relaxed = replace(problem, orders=problem.orders._replace(required=asked))
    try:
        m = build_model(relaxed, settings.rules, budget)
        session = open_session(m, settings, budget)
    except OutOfTime:
        return None

    def core_within(orders: list[int], budget: Budget) -> tuple[Status, list[int]]:
        status, core = session.assume(budget, [m.served[i] for i in orders])
        blamed = {variable.name for variable in core}
        return status, [i for i in orders if m.served[i].name in blamed]

    proved: list[int] | None = None
    minimal = True
    try:
        status, doubtful = core_within(_farthest_first(m, promises, wanted), budget)
        if status is not Status.INFEASIBLE:
            return None
        proved, needed = doubtful, list[int]()
        # Without cores, only dropping many orders at once shrinks a large set quickly.
        drop = 1 if session.has_cores else len(doubtful)
        while doubtful:
            drop = min(drop, len(doubtful))
            status = Status.UNKNOWN
            with contextlib.suppress(OutOfTime):
                status, core = core_within(needed + doubtful[drop:], budget.at_most(budget.left() / 2))
            if status is Status.INFEASIBLE:
                needed, doubtful = [i for i in needed if i in core], [i for i in doubtful if i in core]
                proved = core
            elif drop > 1:
                drop //= 2
            else:
                minimal &= status is not Status.UNKNOWN
                needed, doubtful = [*needed, doubtful[0]], doubtful[1:]
    except OutOfTime:
        return None
    return Conflict(tuple(sorted(proved)), minimal)


def _farthest_first(m: RoutingModel, promises: list[int], wanted: Sequence[int]) -> list[int]:
    """Promises far in time from the request are the least likely to matter, so they are dropped first."""
    asked = [start.time for order in wanted for start in m.starts[order]]

    def distance(order: int) -> int:
        return min(
            (max(s.time.lb - a.ub, a.lb - s.time.ub) for s in m.starts[order] for a in asked), default=0
        )

    return sorted(promises, key=distance, reverse=True)
