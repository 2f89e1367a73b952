"""The lexicographic objective, solved one goal after another."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import replace

from mstserver.domain.deadline import Deadline
from mstserver.model.errors import OutOfTime
from mstserver.model.formulation.assemble import build_model
from mstserver.model.formulation.graph import Kept
from mstserver.model.formulation.hints import hint_of
from mstserver.model.formulation.objective import cost_goal, prize_goals
from mstserver.model.formulation.variables import RoutingModel
from mstserver.model.settings import Settings
from mstserver.model.solvers.loading import open_session
from mstserver.model.terms import Expression
from mstserver.problem.appraise import appraise
from mstserver.problem.arrays import Outcome, Problem, Routes, Status

GOAL_SHARE = 0.7
"""The share of the time left that a goal may use while others wait."""


def find_best(
    problem: Problem,
    settings: Settings,
    deadline: Deadline,
    hint: Routes | None,
    *,
    first_feasible: bool = False,
    on_progress: Callable[[Outcome], None] | None = None,
    kept: Kept | None = None,
) -> Outcome:
    try:
        m = build_model(problem, settings.rules, deadline, kept=kept)
    except OutOfTime:
        return Outcome(Status.UNKNOWN)
    best = Outcome(Status.UNKNOWN)

    def on_solution() -> None:
        nonlocal best
        found = appraise(problem, m.routes(), Status.FEASIBLE)
        if best.routes is None or (-found.prize, found.cost) < (-best.prize, best.cost):
            best = found
            if on_progress is not None:
                on_progress(found)

    goals = [] if first_feasible else [*prize_goals(m), cost_goal(m)]
    status = minimise_in_turn(m, goals, settings, deadline, hint, on_solution, every=on_progress is not None)
    if first_feasible and status is Status.OPTIMAL:
        return best
    return replace(best, status=status)


def minimise_in_turn(
    m: RoutingModel,
    goals: list[Expression],
    settings: Settings,
    deadline: Deadline,
    hint: Routes | None,
    on_solution: Callable[[], None],
    *,
    every: bool = False,
) -> Status:
    """Calls `on_solution` while the variables hold each goal's best solution, or with `every` each found."""
    waiting = [goal for goal in goals if not isinstance(goal, int)] or [None]
    found, proved, finished = False, True, False
    with contextlib.suppress(OutOfTime):
        session = open_session(m, settings, deadline)
        share = GOAL_SHARE
        while waiting:
            goal = waiting[0]
            part = deadline.share(share) if waiting[1:] else deadline
            status = session.solve(part, goal, hint_of(m, hint), on_solution if every else None)
            if status is Status.INFEASIBLE and not found:
                return status
            if status in (Status.OPTIMAL, Status.FEASIBLE):
                on_solution()
                found, hint = True, m.routes()
                if goal is not None and waiting[1:]:
                    session.add([goal <= goal.value()])
            elif not found and waiting[1:] and share < 1:
                share = 1.0
                continue
            proved &= status is Status.OPTIMAL
            waiting.pop(0)
        finished = True
    if not found:
        return Status.UNKNOWN
    return Status.OPTIMAL if proved and finished else Status.FEASIBLE
