"""The lexicographic objective, solved one goal after another."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace

import cpmpy as cp
import numpy as np

from mstserver.domain.deadline import Deadline
from mstserver.model.errors import OutOfTime
from mstserver.model.formulation.assemble import build_model
from mstserver.model.formulation.graph import Kept
from mstserver.model.formulation.hints import hint_of
from mstserver.model.formulation.objective import CostGoal, prize_goals, refill_goal
from mstserver.model.formulation.variables import RoutingModel
from mstserver.model.settings import Settings
from mstserver.model.solvers.loading import open_session
from mstserver.model.terms import Expression
from mstserver.problem.appraise import appraise
from mstserver.problem.arrays import Outcome, Problem, Refill, Routes, Status, visits_in
from mstserver.problem.earliest import NoSchedule

GOAL_SHARE = 0.7
"""The share of the time left that a goal may use while others wait."""

REFILL_SHARE = 0.1
REFILL_SECONDS = 2.0
"""The share of the time that is kept for dropping needless refills, and the most that this may take."""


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
    search_time = deadline if problem.refills is None else deadline.share(1 - REFILL_SHARE)
    try:
        m = build_model(problem, settings.rules, search_time, kept=kept)
    except OutOfTime:
        return Outcome(Status.UNKNOWN)
    cost = None if first_feasible else CostGoal(m)
    goals = [*prize_goals(m), cost.goal] if cost else []
    outcome = best_routes(m, goals, cost, settings, search_time, hint, on_progress=on_progress)
    return _without_needless_refills(problem, outcome, settings, deadline)


def best_routes(
    m: RoutingModel,
    goals: list[Expression],
    cost: CostGoal | None,
    settings: Settings,
    deadline: Deadline,
    hint: Routes | None,
    *,
    on_progress: Callable[[Outcome], None] | None = None,
    on_solution: Callable[[], None] | None = None,
) -> Outcome:
    """The best routes by their true cost, or without `cost` the first that hold.

    The model may start a visit later than a plan would, and now and then that makes routes look cheaper than
    they are, or even feasible. Such routes are cut off, and the model is solved again.
    """
    best, cuts, cut = Outcome(Status.UNKNOWN), list[Expression](), None

    def judge() -> None:
        nonlocal best, cut
        if on_solution:
            on_solution()
        with contextlib.suppress(NoSchedule):
            found = appraise(m.problem, m.routes(), Status.FEASIBLE)
            if best.routes is None or _rank(found) < _rank(best):
                if on_progress and (best.routes is None or _rank(found)[:2] < _rank(best)[:2]):
                    on_progress(found)
                best = found
        cut = None if best.routes is not None and _is_no_better(m, cost, best) else _other_routes(m)

    while True:
        status = minimise_in_turn(
            m, goals, settings, deadline, hint, judge, every=bool(on_progress), cuts=cuts
        )
        if status is not Status.OPTIMAL or cut is None:
            break
        cuts.append(cut)
        hint = None
    if best.routes is None:
        return Outcome(Status.INFEASIBLE if status is Status.INFEASIBLE else Status.UNKNOWN)
    proved = cost is not None and status in (Status.OPTIMAL, Status.INFEASIBLE)
    return replace(best, status=Status.OPTIMAL if proved else Status.FEASIBLE)


def _rank(outcome: Outcome) -> tuple[int, float, int]:
    return -outcome.prize, round(outcome.cost, 6), _count_refills(outcome)


def _count_refills(outcome: Outcome) -> int:
    return sum(isinstance(item, Refill) for route in outcome.routes or () for item in route)


def _is_no_better(m: RoutingModel, cost: CostGoal | None, best: Outcome) -> bool:
    """Whether the solution in the variables, at the cost that the model gives it, fails to beat `best`."""
    if cost is None:
        return True
    prize = sum(
        p for p, served in zip(m.problem.orders.prize.tolist(), m.served, strict=True) if served.value()
    )
    return prize < best.prize or (prize == best.prize and cost.reaches(best.cost))


def _other_routes(m: RoutingModel) -> Expression:
    """A clause that only the routes in the variables break."""
    extras = [*m.works, *(rest.taken for rest in m.breaks)]
    return cp.any(
        [*(~choice for choice in m.choices() if choice.value()), *(b for b in extras if not b.value())]
    )


def held_to_routes(problem: Problem, routes: Routes) -> tuple[Problem, Kept]:
    """The problem with each team held to its sequence of visits. Breaks and refills stay free."""
    kept, allowed = dict(enumerate(map(visits_in, routes))), np.zeros_like(problem.crews.allowed)
    for team, orders in kept.items():
        allowed[orders, team] = True
    return replace(problem, crews=problem.crews._replace(allowed=allowed)), kept


def _without_needless_refills(
    problem: Problem, outcome: Outcome, settings: Settings, deadline: Deadline
) -> Outcome:
    """Places the refills anew along the same visits, which is far quicker than one more goal for them all."""
    if outcome.routes is None or not _count_refills(outcome):
        return outcome
    narrowed, kept = held_to_routes(problem, outcome.routes)
    deadline = deadline.share(1, at_most=REFILL_SECONDS)
    try:
        m = build_model(narrowed, settings.rules, deadline, kept=kept)
    except OutOfTime:
        return outcome
    cost = CostGoal(m)
    found = best_routes(m, [cost.goal, refill_goal(m)], cost, settings, deadline, outcome.routes)
    return (
        replace(found, status=outcome.status) if found.routes and _rank(found) < _rank(outcome) else outcome
    )


def minimise_in_turn(
    m: RoutingModel,
    goals: list[Expression],
    settings: Settings,
    deadline: Deadline,
    hint: Routes | None,
    on_solution: Callable[[], None],
    *,
    every: bool = False,
    cuts: Sequence[Expression] = (),
) -> Status:
    """Calls `on_solution` while the variables hold each goal's best solution, or with `every` each found."""
    waiting = [goal for goal in goals if not isinstance(goal, int)] or [None]
    found, proved, finished = False, True, False
    with contextlib.suppress(OutOfTime):
        session = open_session(m, settings, deadline)
        session.add(list(cuts))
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
