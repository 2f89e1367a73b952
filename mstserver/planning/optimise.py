"""The best plan for a question: the search finds a good one, and the model proves or betters it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from mstserver import model, search
from mstserver.domain.plan import Day, Engine
from mstserver.planning.effort import Effort
from mstserver.planning.engines import (
    PROVABLE,
    SMALL,
    Attempt,
    Best,
    may_prove,
    may_search,
    settings,
)
from mstserver.planning.replan import Question
from mstserver.problem.arrays import Status

_SMALL_ITERATIONS = 2000


def optimise(question: Question, effort: Effort, on_plan: Callable[[Day], None] | None = None) -> Attempt:
    """The best plan that the time allows. `on_plan` sees each better one on the way."""
    best = Best(question, on_plan)
    if not question.size and not question.replan.has_rules:
        day, violations = question.replan.finish({}, question.required, question.stranding)
        return Attempt(disproved=question) if violations or not day else Attempt(replace(day, optimal=True))
    small = question.size <= SMALL
    worthwhile = small or question.replan.has_rules or (question.size <= PROVABLE and not effort.iterations)
    exact = effort.engine == Engine.EXACT or (worthwhile and may_prove(question, effort.share(0.5)))
    hint = question.start if any(question.start) else None
    if may_search(question, effort):
        part = effort.share(0.1 if small else 0.5) if exact else effort.share(0.99)
        outcome = search.solve(
            question.problem,
            start=hint,
            time_limit=part.left,
            iterations=effort.iterations or (_SMALL_ITERATIONS if small and exact else None),
            threads=1 if small and exact else effort.threads,
            seed=effort.seed,
            on_progress=best.watcher(Engine.SEARCH),
            should_stop=effort.should_stop,
        )
        if (
            outcome.routes
            and sum(map(len, outcome.routes))
            and outcome.prize < question.problem.orders.prize.sum()
        ):
            outcome = search.insert(question.problem, outcome.routes)
        best.offer(outcome, Engine.SEARCH)
        hint = outcome.routes
    if exact:
        limits = settings(question, effort)
        outcome = model.solve(question.problem, limits, hint=hint, on_progress=best.watcher(Engine.EXACT))
        best.offer(outcome, Engine.EXACT)
        if outcome.status == Status.INFEASIBLE and best.day is None:
            return Attempt(disproved=question)
    return Attempt(best.day)


def insert(question: Question, effort: Effort) -> Day | None:
    """The old plan with whatever else fits in, if the search is at hand."""
    if not may_search(question, effort):
        return None
    return question.answer(search.insert(question.problem, question.start), Engine.SEARCH)
