"""Any plan, or a proof that there is none: from the timetable if it can tell, else from the whole model."""

from __future__ import annotations

import contextlib

from mstserver.domain.deadline import Deadline
from mstserver.model.errors import OutOfTime
from mstserver.model.formulation.hints import hint_of
from mstserver.model.queries.best import find_best, held_to_routes
from mstserver.model.queries.timetable import TIMETABLE_SHARE, build_timetable, timetable_routes
from mstserver.model.settings import Settings
from mstserver.model.solvers.loading import open_session
from mstserver.problem.arrays import Outcome, Problem, Routes, Status


def find_feasible(problem: Problem, settings: Settings, deadline: Deadline, hint: Routes | None) -> Outcome:
    status, routes = solve_timetable(problem, settings, deadline.share(TIMETABLE_SHARE), hint)
    if status is Status.INFEASIBLE:
        return Outcome(status)
    if routes is not None and (outcome := _follow(problem, routes, settings, deadline)).routes is not None:
        return outcome
    return find_best(problem, settings, deadline, hint, first_feasible=True)


def solve_timetable(
    problem: Problem, settings: Settings, deadline: Deadline, hint: Routes | None
) -> tuple[Status, Routes | None]:
    with contextlib.suppress(OutOfTime):
        if m := build_timetable(problem, deadline):
            status = open_session(m, settings, deadline).solve(deadline, None, hint_of(m, hint))
            return status, timetable_routes(m) if status is Status.OPTIMAL else None
    return Status.UNKNOWN, None


def _follow(problem: Problem, routes: Routes, settings: Settings, deadline: Deadline) -> Outcome:
    """Every rule, on a graph of these routes alone. A failure here proves nothing."""
    narrowed, kept = held_to_routes(problem, routes)
    return find_best(narrowed, settings, deadline, routes, first_feasible=True, kept=kept)
