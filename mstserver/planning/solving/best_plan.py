"""The best plan for a subproblem: the search finds a good one, and the model proves or betters it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from mstserver import model, search
from mstserver.domain.plan import Day, Engine
from mstserver.planning.options import Options
from mstserver.planning.replan import Subproblem
from mstserver.planning.solving.engines import (
    PROVABLE,
    SMALL,
    Attempt,
    Best,
    may_prove,
    may_search,
    settings,
)
from mstserver.problem.arrays import Status

_SMALL_ITERATIONS = 2000
_PROOF_SECONDS = 2.0
_LEAST_INSERTION_SECONDS = 0.05


def best_plan(
    subproblem: Subproblem, options: Options, on_plan: Callable[[Day], None] | None = None
) -> Attempt:
    """The best plan that the time allows. `on_plan` sees each better one on the way."""
    best = Best(subproblem, on_plan)
    if not subproblem.size and not subproblem.replan.has_rules:
        day, violations = subproblem.replan.finish({}, subproblem.required, subproblem.allow_no_return)
        return Attempt(disproved=subproblem) if violations or not day else Attempt(replace(day, optimal=True))
    small = subproblem.size <= SMALL
    needs_model = subproblem.replan.needs_model
    worthwhile = small or needs_model or (subproblem.size <= PROVABLE and not options.iterations)
    exact = options.engine == Engine.EXACT or (worthwhile and may_prove(subproblem, options.time_share(0.5)))
    hint = subproblem.start if any(subproblem.start) else None
    if may_search(subproblem, options):
        part = options.time_share(0.1 if small else 0.5) if exact else options.time_share(0.99)
        outcome = search.solve(
            subproblem.problem,
            start=hint,
            time_limit=part.time_left,
            iterations=options.iterations or (_SMALL_ITERATIONS if small and exact else None),
            threads=1 if small and exact else options.threads,
            seed=options.seed,
            until_settled=options.stops_early,
            on_progress=best.watcher(Engine.SEARCH),
            should_stop=options.deadline.should_stop,
        )
        if (
            outcome.routes
            and sum(map(len, outcome.routes))
            and outcome.prize < subproblem.problem.orders.prize.sum()
        ):
            outcome = search.insert(subproblem.problem, outcome.routes, time_limit=insertion_time(options))
        best.offer(outcome, Engine.SEARCH)
        hint = outcome.routes
        if options.stops_early and best.day and not needs_model:
            # The search has stopped gaining, so the model could add little but a proof.
            exact, options = exact and small, options.time_share(1, _PROOF_SECONDS)
    if exact:
        limits = settings(subproblem, options)
        outcome = model.solve(subproblem.problem, limits, hint=hint, on_progress=best.watcher(Engine.EXACT))
        best.offer(outcome, Engine.EXACT)
        if outcome.status == Status.INFEASIBLE and best.day is None:
            return Attempt(disproved=subproblem)
    return Attempt(best.day)


def insert(subproblem: Subproblem, options: Options) -> Day | None:
    """The old plan with whatever else fits in, if the search is at hand."""
    if not may_search(subproblem, options):
        return None
    return subproblem.answer(
        search.insert(subproblem.problem, subproblem.start, time_limit=insertion_time(options)), Engine.SEARCH
    )


def insertion_time(options: Options) -> float:
    """Insertion is the cheapest way to serve an order, so it gets a moment even when the time is up."""
    return max(options.time_left, _LEAST_INSERTION_SECONDS)
