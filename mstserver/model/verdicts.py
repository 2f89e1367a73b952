"""Any plan, or a proof that there is none: from the timetable if it can tell, else from the whole model."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import numpy as np

from mstserver.model.hints import hint_of
from mstserver.model.optimise import optimise
from mstserver.model.settings import Budget, OutOfTime, Settings
from mstserver.model.solvers import open_session
from mstserver.model.timetable import TIMETABLE_SHARE, build_timetable, timetable_routes
from mstserver.problem.arrays import Outcome, Problem, Routes, Status, visits_in


def decide(problem: Problem, settings: Settings, budget: Budget, hint: Routes | None) -> Outcome:
    status, routes = solve_timetable(problem, settings, budget.share(TIMETABLE_SHARE), hint)
    if status is Status.INFEASIBLE:
        return Outcome(status)
    if routes is not None and (outcome := _follow(problem, routes, settings, budget)).routes is not None:
        return outcome
    return optimise(problem, settings, budget, hint, first_feasible=True)


def solve_timetable(
    problem: Problem, settings: Settings, budget: Budget, hint: Routes | None
) -> tuple[Status, Routes | None]:
    with contextlib.suppress(OutOfTime):
        if m := build_timetable(problem, budget):
            status = open_session(m, settings, budget).solve(budget, None, hint_of(m, hint))
            return status, timetable_routes(m) if status is Status.OPTIMAL else None
    return Status.UNKNOWN, None


def _follow(problem: Problem, routes: Routes, settings: Settings, budget: Budget) -> Outcome:
    """Every rule, on a graph of these routes alone. A failure here proves nothing."""
    allowed = np.zeros_like(problem.crews.allowed)
    for team, route in enumerate(routes):
        allowed[visits_in(route), team] = True
    narrowed = replace(problem, crews=problem.crews._replace(allowed=allowed))
    return optimise(
        narrowed, settings, budget, routes, first_feasible=True, kept=dict(enumerate(map(visits_in, routes)))
    )
