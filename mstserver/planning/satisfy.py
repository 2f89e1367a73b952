"""A verdict on a question, from cheap means to dear. It stops at the first checked plan or proof."""

from __future__ import annotations

from collections.abc import Iterator, Set
from dataclasses import replace
from itertools import product

from mstserver import model, search
from mstserver.domain.plan import Engine
from mstserver.planning.effort import Effort
from mstserver.planning.engines import (
    SMALL,
    Attempt,
    Best,
    may_search,
    provable,
    settings,
    with_detours,
)
from mstserver.planning.optimise import optimise
from mstserver.planning.replan import Question
from mstserver.planning.rivals import relaxations
from mstserver.problem.arrays import BREAK, Outcome, Routes, Status
from mstserver.problem.build import to_routes, to_sequences

_SMALL_REPAIR_ITERATIONS = 200
_FIRST_REPAIR_ITERATIONS = 3000
_POLISH_ITERATIONS = 300
_POLISH_SECONDS = 0.25


def satisfy(question: Question, effort: Effort, wanted: Set[str] = frozenset()) -> Attempt:
    """Any plan that serves the required orders, or a proof that there is none, by the cheapest means.

    `wanted` are those of them that are not promises yet.
    """
    replan, attempt = question.replan, _attempt(question, effort, wanted)
    if not attempt.disproved or not replan.forks:
        return attempt
    for choice in product(*replan.forks.values()):
        branch = replace(replan, meetings=dict(zip(replan.forks, choice, strict=True)))
        attempt = _attempt(branch.ask(question.required), effort, wanted)
        if not attempt.disproved:
            return attempt
    return Attempt(disproved=question)


def _attempt(question: Question, effort: Effort, wanted: Set[str]) -> Attempt:
    replan = question.replan
    if effort.engine == Engine.EXACT or not question.size:
        return optimise(with_detours(question), effort)
    searching, outcome = may_search(question, effort), Outcome(Status.UNKNOWN)
    if searching:
        outcome = search.insert(question.problem, question.start)
        if outcome.status != Status.FEASIBLE:
            brief = _SMALL_REPAIR_ITERATIONS if question.size <= SMALL else _FIRST_REPAIR_ITERATIONS
            outcome = _repair(question, outcome, effort.share(0.3), brief)
        if day := question.answer(outcome, Engine.SEARCH):
            return Attempt(day)
    for part, relaxed in solve_relaxations(question, wanted, effort.share(0.3)):
        if relaxed.status == Status.INFEASIBLE:
            return Attempt(disproved=part)
        if searching and relaxed.routes:
            rebuilt = search.insert(question.problem, _grafted(question, part, relaxed.routes))
            if day := question.answer(_polish(question, rebuilt, effort), Engine.SEARCH):
                return Attempt(day)
    whole = provable(question, effort)
    hopeful = whole is None or (question.size > SMALL and not replan.has_rules)
    if searching and hopeful and not effort.repeatable:
        outcome = _repair(question, outcome, effort.share(0.2) if whole else effort, None)
        if day := question.answer(outcome, Engine.SEARCH):
            return Attempt(day)
    return _decide_exactly(whole, effort) if whole else Attempt()


def solve_relaxations(
    question: Question, wanted: Set[str], effort: Effort
) -> Iterator[tuple[Question, Outcome]]:
    """Small parts of a large question. If one is infeasible, so is the whole."""
    if effort.engine == Engine.SEARCH or question.size <= SMALL:
        return
    for part in relaxations(question, wanted):
        if not effort.left:
            return
        yield part, model.solve(part.problem, settings(part, effort), hint=part.start, first_feasible=True)


def _grafted(question: Question, part: Question, routes: Routes) -> Routes:
    """The old plan, but with the part's routes for the teams that serve a new or changed order."""
    old, new = question.replan.past.sequences, to_sequences(part.problem, routes)
    fresh = part.required - (question.replan.promises - question.replan.moved)
    grafts = {team: sequence for team, sequence in new.items() if not fresh.isdisjoint(sequence)}
    taken = set().union(*grafts.values()) - {None}
    rest = {team: tuple(item for item in sequence if item not in taken) for team, sequence in old.items()}
    return to_routes(question.problem, rest | grafts)


def _repair(question: Question, inserted: Outcome, effort: Effort, iterations: int | None) -> Outcome:
    """Makes room near the orders that found none."""
    outcome = search.solve(
        question.problem,
        start=inserted.routes,
        time_limit=effort.left * 0.95,
        iterations=iterations,
        threads=1 if iterations else effort.threads,
        seed=effort.seed,
        until_complete=True,
        should_stop=effort.should_stop,
    )
    return _polish(question, outcome, effort)


def _polish(question: Question, outcome: Outcome, effort: Effort) -> Outcome:
    """Takes back the moves that making room did not need."""
    if outcome.status != Status.FEASIBLE or outcome.routes is None:
        return outcome
    changed = (set(new) ^ set(old) for new, old in zip(outcome.routes, question.start, strict=True))
    return search.solve(
        question.problem,
        start=outcome.routes,
        time_limit=min(effort.left, _POLISH_SECONDS),
        iterations=_POLISH_ITERATIONS,
        seed=effort.seed,
        focus=sorted(set().union(*changed) - {BREAK}),
        should_stop=effort.should_stop,
    )


def _decide_exactly(question: Question, effort: Effort) -> Attempt:
    outcome = model.solve(
        question.problem, settings(question, effort), hint=question.start, first_feasible=True
    )
    best = Best(question)
    best.offer(outcome, Engine.EXACT)
    if best.day and outcome.status != Status.OPTIMAL:
        calming = settings(question, effort.share(0.8, _POLISH_SECONDS))
        best.offer(model.solve(question.problem, calming, hint=outcome.routes), Engine.EXACT)
    return Attempt(best.day, question if outcome.status == Status.INFEASIBLE else None)
