"""Which engine may take a question, and the best of their answers."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from mstserver import model, rules, search
from mstserver.domain.plan import Day, Engine
from mstserver.planning.effort import Effort
from mstserver.planning.replan import Question
from mstserver.problem.arrays import Outcome, Status

SMALL = 20
"""Up to this many open orders the model does the work, and nobody waits for the search to compile."""

PROVABLE = 60
"""Beyond this many orders, the model seldom proves an optimum, so the search gets all the time."""


class Attempt(NamedTuple):
    """A checked plan, or a question that is proved to have none, or neither."""

    day: Day | None = None
    disproved: Question | None = None


def may_search(question: Question, effort: Effort) -> bool:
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


def may_prove(question: Question, effort: Effort) -> bool:
    if effort.engine == Engine.SEARCH and not question.replan.has_rules:
        return False
    return question.size <= SMALL or model.fits(question.problem, effort.left)


def provable(question: Question, effort: Effort) -> Question | None:
    """The question as a proof must put it, if the model can take that on in time."""
    if not may_prove(question, effort):
        return None
    whole = with_detours(question)
    return whole if whole is question or may_prove(whole, effort) else None


def with_detours(question: Question) -> Question:
    replan = question.replan
    return replan.ask(question.required, replan.detours) if replan.detours else question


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


class Best:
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
