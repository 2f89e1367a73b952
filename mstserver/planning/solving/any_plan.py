"""A verdict on a subproblem, from cheap means to dear. It stops at the first checked plan or proof."""

from __future__ import annotations

from collections.abc import Iterator, Set
from dataclasses import replace
from itertools import product

from mstserver import model, search
from mstserver.domain.plan import Engine
from mstserver.planning.explain.relaxations import relaxations
from mstserver.planning.options import Options
from mstserver.planning.replan import Subproblem
from mstserver.planning.solving.best_plan import best_plan
from mstserver.planning.solving.engines import (
    SMALL,
    Attempt,
    Best,
    may_search,
    provable,
    settings,
    with_detours,
)
from mstserver.problem.arrays import BREAK, Outcome, Routes, Status, visits_in
from mstserver.problem.build import to_routes, to_sequences

_SMALL_REPAIR_ITERATIONS = 200
_FIRST_REPAIR_ITERATIONS = 3000
_POLISH_ITERATIONS = 300
_POLISH_SECONDS = 0.25


def any_plan(subproblem: Subproblem, options: Options, wanted: Set[str] = frozenset()) -> Attempt:
    """Any plan that serves the required orders, or a proof that there is none, by the cheapest means.

    `wanted` are those of them that are not promises yet.
    """
    replan, attempt = subproblem.replan, _attempt(subproblem, options, wanted)
    if not attempt.disproved or not replan.forks:
        return attempt
    for choice in product(*replan.forks.values()):
        branch = replace(replan, meetings=dict(zip(replan.forks, choice, strict=True)))
        attempt = _attempt(branch.ask(subproblem.required), options, wanted)
        if not attempt.disproved:
            return attempt
    return Attempt(disproved=subproblem)


def _attempt(subproblem: Subproblem, options: Options, wanted: Set[str]) -> Attempt:
    replan = subproblem.replan
    if options.engine == Engine.EXACT or not subproblem.size:
        return best_plan(with_detours(subproblem), options)
    searching, outcome = may_search(subproblem, options), Outcome(Status.UNKNOWN)
    if searching:
        outcome = search.insert(subproblem.problem, subproblem.start)
        if outcome.status != Status.FEASIBLE:
            brief = _SMALL_REPAIR_ITERATIONS if subproblem.size <= SMALL else _FIRST_REPAIR_ITERATIONS
            outcome = _repair(subproblem, outcome, options.time_share(0.3), brief)
        if day := subproblem.answer(outcome, Engine.SEARCH):
            return Attempt(day)
    for part, relaxed in solve_relaxations(subproblem, wanted, options.time_share(0.3)):
        if relaxed.status == Status.INFEASIBLE:
            return Attempt(disproved=part)
        if searching and relaxed.routes:
            rebuilt = search.insert(subproblem.problem, _grafted(subproblem, part, relaxed.routes))
            if day := subproblem.answer(_polish(subproblem, rebuilt, options), Engine.SEARCH):
                return Attempt(day)
    whole = provable(subproblem, options)
    hopeful = whole is None or (subproblem.size > SMALL and not replan.has_rules)
    if searching and hopeful and not options.repeatable:
        outcome = _repair(subproblem, outcome, options.time_share(0.2) if whole else options, None)
        if day := subproblem.answer(outcome, Engine.SEARCH):
            return Attempt(day)
    return _decide_exactly(whole, options) if whole else Attempt()


def solve_relaxations(
    subproblem: Subproblem, wanted: Set[str], options: Options
) -> Iterator[tuple[Subproblem, Outcome]]:
    """Small parts of a large subproblem. If one is infeasible, so is the whole."""
    if options.engine == Engine.SEARCH or subproblem.size <= SMALL:
        return
    for part in relaxations(subproblem, wanted):
        if not options.time_left:
            return
        yield part, model.solve(part.problem, settings(part, options), hint=part.start, first_feasible=True)


def _grafted(subproblem: Subproblem, part: Subproblem, routes: Routes) -> Routes:
    """The old plan, but with the part's routes for the teams that serve a new or changed order."""
    old, new = subproblem.replan.past.sequences, to_sequences(part.problem, routes)
    fresh = part.required - (subproblem.replan.promises - subproblem.replan.moved)
    grafts = {team: sequence for team, sequence in new.items() if not fresh.isdisjoint(sequence)}
    taken = set().union(*grafts.values()) - {BREAK}
    rest = {team: tuple(item for item in sequence if item not in taken) for team, sequence in old.items()}
    return to_routes(subproblem.problem, rest | grafts)


def _repair(subproblem: Subproblem, inserted: Outcome, options: Options, iterations: int | None) -> Outcome:
    """Makes room near the orders that found none."""
    outcome = search.solve(
        subproblem.problem,
        start=inserted.routes,
        time_limit=options.time_left * 0.95,
        iterations=iterations,
        threads=1 if iterations else options.threads,
        seed=options.seed,
        until_complete=True,
        should_stop=options.deadline.should_stop,
    )
    return _polish(subproblem, outcome, options)


def _polish(subproblem: Subproblem, outcome: Outcome, options: Options) -> Outcome:
    """Takes back the moves that making room did not need."""
    if outcome.status != Status.FEASIBLE or outcome.routes is None:
        return outcome
    changed = (set(new) ^ set(old) for new, old in zip(outcome.routes, subproblem.start, strict=True))
    return search.solve(
        subproblem.problem,
        start=outcome.routes,
        time_limit=min(options.time_left, _POLISH_SECONDS),
        iterations=_POLISH_ITERATIONS,
        seed=options.seed,
        focus=sorted(visits_in(set().union(*changed))),
        should_stop=options.deadline.should_stop,
    )


def _decide_exactly(subproblem: Subproblem, options: Options) -> Attempt:
    outcome = model.solve(
        subproblem.problem, settings(subproblem, options), hint=subproblem.start, first_feasible=True
    )
    best = Best(subproblem)
    best.offer(outcome, Engine.EXACT)
    if best.day and outcome.status != Status.OPTIMAL:
        calming = settings(subproblem, options.time_share(0.8, _POLISH_SECONDS))
        best.offer(model.solve(subproblem.problem, calming, hint=outcome.routes), Engine.EXACT)
    return Attempt(best.day, subproblem if outcome.status == Status.INFEASIBLE else None)
