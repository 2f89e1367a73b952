"""The lexicographic objective, solved one goal after another."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import replace

from mstserver.model.build import build_model
from mstserver.model.graph import Kept
from mstserver.model.hints import hint_of
from mstserver.model.objective import cost_goal, prize_goals
from mstserver.model.routing import RoutingModel
from mstserver.model.settings import Budget, OutOfTime, Settings
from mstserver.model.solvers import open_session
from mstserver.model.terms import Expression
from mstserver.problem.appraise import appraise
from mstserver.problem.arrays import Outcome, Problem, Routes, Status

GOAL_SHARE = 0.7
"""The share of the time left that a goal may use while others wait."""


def optimise(
    problem: Problem,
    settings: Settings,
    budget: Budget,
    hint: Routes | None,
    *,
    first_feasible: bool = False,
    on_progress: Callable[[Outcome], None] | None = None,
    kept: Kept | None = None,
) -> Outcome:
    try:
        m = build_model(problem, settings.rules, budget, kept=kept)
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
    status = minimise_in_turn(m, goals, settings, budget, hint, on_solution, every=on_progress is not None)
    if first_feasible and status is Status.OPTIMAL:
        return best
    return replace(best, status=status)


def minimise_in_turn(
    m: RoutingModel,
    goals: list[Expression],
    settings: Settings,
    budget: Budget,
    hint: Routes | None,
    on_solution: Callable[[], None],
    *,
    every: bool = False,
) -> Status:
    """Calls `on_solution` while the variables hold each goal's best solution, or with `every` each found."""
    waiting = [goal for goal in goals if not isinstance(goal, int)] or [None]
    found, proved, finished = False, True, False
    with contextlib.suppress(OutOfTime):
        session = open_session(m, settings, budget)
        share = GOAL_SHARE
        while waiting:
            goal = waiting[0]
            part = budget.share(share) if waiting[1:] else budget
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
