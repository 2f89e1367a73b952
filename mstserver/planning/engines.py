"""Chooses and combines the two engines."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from mstserver import model, rules, search
from mstserver.domain.plan import Day, Engine
from mstserver.planning.effort import Effort
from mstserver.planning.replan import Question
from mstserver.problem.arrays import Outcome, Routes, Status

SMALL = 20
"""Up to this many open orders the model does the work, and nobody waits for the search to compile."""

PROVABLE = 60
"""Beyond this many orders, the model seldom proves an optimum, so the search gets all the time."""

_SMALL_ITERATIONS = 2000
_SMALL_REPAIR_ITERATIONS = 200
_POLISH_ITERATIONS = 300
_POLISH_SECONDS = 0.25


class Attempt(NamedTuple):
    """A checked plan, or a proof that there is none, or neither."""

    day: Day | None = None
    infeasible: bool = False


def satisfy(question: Question, effort: Effort) -> Attempt:
    """Any plan that serves the required orders, or a proof that there is none, by the cheapest means."""
    replan, required = question.replan, question.required
    if effort.engine == Engine.EXACT or not question.size:
        return optimise(replan.ask(required, replan.detours()), effort)
    provable = may_prove(question, effort)
    hint = question.start
    if _may_search(question, effort):
        outcome = search.insert(question.problem, hint)
        if day := question.answer(outcome, Engine.SEARCH):
            return Attempt(day)
        if outcome.status != Status.FEASIBLE:
            outcome = _repair(question, outcome, effort.share(0.25) if provable else effort, provable)
            if day := question.answer(outcome, Engine.SEARCH):
                return Attempt(day)
    if provable and (detours := replan.detours()):
        question = replan.ask(required, detours)
        provable = may_prove(question, effort)
    return _decide_exactly(question, effort) if provable else Attempt()


def optimise(question: Question, effort: Effort, on_plan: Callable[[Day], None] | None = None) -> Attempt:
    """The best plan that the time allows. `on_plan` sees each better one on the way."""
    best = _Best(question, on_plan)
    if not question.size and not question.replan.has_rules:
        day, violations = question.replan.finish({}, question.required, question.stranding)
        return Attempt(infeasible=True) if violations or not day else Attempt(replace(day, optimal=True))
    small = question.size <= SMALL
    worthwhile = small or question.replan.has_rules or (question.size <= PROVABLE and not effort.iterations)
    exact = effort.engine == Engine.EXACT or (worthwhile and may_prove(question, effort.share(0.5)))
    hint = question.start if any(question.start) else None
    if _may_search(question, effort):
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
            return Attempt(infeasible=True)
    return Attempt(best.day)


def insert(question: Question, effort: Effort) -> Day | None:
    """The old plan with whatever else fits in, if the search is at hand."""
    if not _may_search(question, effort):
        return None
    return question.answer(search.insert(question.problem, question.start), Engine.SEARCH)


def may_prove(question: Question, effort: Effort) -> bool:
    if effort.engine == Engine.SEARCH and not question.replan.has_rules:
        return False
    return question.size <= SMALL or model.fits(question.problem, effort.left)


def settings(question: Question, effort: Effort) -> model.Settings:
    with effort.loading():
        model.prepare(effort.backend)
    replan = question.replan
    return model.Settings(
        backend=effort.backend,
        time_limit=effort.left,
        threads=effort.threads,
        seed=effort.seed,
        rules=rules.constraints(replan.day, replan.past, question.problem) if replan.has_rules else (),
        should_stop=effort.should_stop,
    )


def _may_search(question: Question, effort: Effort) -> bool:
    """Loads or compiles the search if this question is to use it."""
    if effort.engine == Engine.EXACT:
        return False
    if not search.is_ready():
        if question.size <= SMALL and effort.engine != Engine.SEARCH:
            return False
        if effort.on_note:
            effort.on_note("Compiling the search. This takes up to a minute, once.")
    with effort.loading():
        search.prepare()
    return True


def _repair(question: Question, inserted: Outcome, effort: Effort, provable: bool) -> Outcome:
    """Makes room near the orders that found none, then takes back the moves that were not needed."""
    placed = {item for route in inserted.routes or () for item in route}
    focus = [row for row in question.problem.orders.required.nonzero()[0].tolist() if row not in placed]

    def run(start: Routes | None, seconds: float, iterations: int | None, until_complete: bool) -> Outcome:
        return search.solve(
            question.problem,
            start=start,
            time_limit=seconds,
            iterations=iterations,
            threads=1 if iterations else effort.threads,
            seed=effort.seed,
            until_complete=until_complete,
            focus=focus,
            should_stop=effort.should_stop,
        )

    brief = provable and question.size <= SMALL
    outcome = run(inserted.routes, effort.left * 0.95, _SMALL_REPAIR_ITERATIONS if brief else None, True)
    if outcome.status != Status.FEASIBLE:
        return outcome
    return run(outcome.routes, min(effort.left, _POLISH_SECONDS), _POLISH_ITERATIONS, False)


def _decide_exactly(question: Question, effort: Effort) -> Attempt:
    outcome = model.solve(
        question.problem, settings(question, effort), hint=question.start, first_feasible=True
    )
    best = _Best(question)
    best.offer(outcome, Engine.EXACT)
    if best.day and outcome.status != Status.OPTIMAL:
        calming = settings(question, effort.share(0.8, _POLISH_SECONDS))
        best.offer(model.solve(question.problem, calming, hint=outcome.routes), Engine.EXACT)
    return Attempt(best.day, outcome.status == Status.INFEASIBLE)


class _Best:
    """The best checked plan among the engines' outcomes."""

    def __init__(self, question: Question, on_plan: Callable[[Day], None] | None = None) -> None:
        self.question, self.on_plan = question, on_plan
        self.day: Day | None = None
        self.score = 0, 0.0

    def offer(self, outcome: Outcome, engine: Engine) -> bool:
        score = -outcome.prize, outcome.cost
        if self.day and score >= self.score and outcome.status != Status.OPTIMAL:
            return False
        day = self.question.answer(outcome, engine)
        if day:
            self.day, self.score = day, score
        return day is not None

    def watcher(self, engine: Engine) -> Callable[[Outcome], None] | None:
        """Checking a plan takes time from the search, so large plans are shown less often."""
        on_plan = self.on_plan
        if on_plan is None:
            return None
        pause = Effort.lasting(0)

        def watch(outcome: Outcome) -> None:
            nonlocal pause
            if not pause.left and self.offer(outcome, engine) and self.day:
                on_plan(self.day)
                pause = Effort.lasting(self.question.size * 0.002)

        return watch
