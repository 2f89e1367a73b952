"""A verdict on a subproblem, from cheap means to dear. It stops at the first checked plan or proof."""

from __future__ import annotations

from collections.abc import Iterator, Set
from dataclasses import replace

import numpy as np

from mstserver import model, search
from mstserver.domain.plan import Day, Engine
from mstserver.planning.options import Options
from mstserver.planning.replan import Replan, Subproblem
from mstserver.planning.solving.best_plan import best_plan, insertion_time
from mstserver.planning.solving.engines import (
    PROVABLE,
    SMALL,
    Attempt,
    Best,
    may_search,
    provable,
    settings,
    with_detours,
)
from mstserver.planning.solving.nearby import around, is_large
from mstserver.planning.solving.relaxations import has_many_teams, relaxations
from mstserver.planning.solving.team_by_team import Detours, try_each_team
from mstserver.problem.arrays import BREAK, Outcome, Routes, Status, visits_in
from mstserver.problem.build import to_routes, to_sequences

_SMALL_REPAIR_ITERATIONS = 200
_FIRST_REPAIR_ITERATIONS = 3000
_BOUNDED_REPAIR_ITERATIONS = 1000
_MOST_LEADS = 3
_POLISH_ITERATIONS = 300
_POLISH_SECONDS = 0.25
_TOO_SHORT_FOR_MANY_TEAMS = 2.0  # seconds


def any_plan(subproblem: Subproblem, options: Options, wanted: Set[str] = frozenset()) -> Attempt:
    """Any plan that serves the required orders, or a proof that there is none, by the cheapest means.

    `wanted` are those of them that are not promises yet.
    """
    replan, attempt = subproblem.replan, _attempt(subproblem, options, wanted)
    if not attempt.disproved or not replan.forks:
        return attempt
    for branch in replan.branches():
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
        outcome = search.insert(subproblem.problem, subproblem.start, time_limit=insertion_time(options))
        if day := subproblem.answer(outcome, Engine.SEARCH):
            return Attempt(day)
    unmoved = (
        _without_moves(subproblem, options, wanted)
        if subproblem.size > SMALL and len(wanted) == 1
        else Attempt()
    )
    if unmoved.day or unmoved.disproved:
        return unmoved
    if searching and outcome.status != Status.FEASIBLE:
        longer = _FIRST_REPAIR_ITERATIONS if replan.max_moves is None else _BOUNDED_REPAIR_ITERATIONS
        brief = _SMALL_REPAIR_ITERATIONS if subproblem.size <= SMALL else longer
        outcome = _repair(subproblem, outcome, options.time_share(0.3), brief)
        if day := subproblem.answer(outcome, Engine.SEARCH):
            return Attempt(day)
    # With few moves allowed in a large fleet, a long search seldom finds what a brief one has missed.
    few_moves = (
        bool(replan.max_moves) and not replan.needs_model and _beyond_proof(subproblem, options, wanted)
    )
    no_moves = (replan.max_moves == 0 or replan.day.mission.keep_teams) and is_large(replan)
    if searching and (few_moves or no_moves):
        return unmoved
    attempt = _thoroughly(subproblem, options, wanted, outcome if searching else None)
    return attempt if attempt.day or attempt.disproved else unmoved


def _beyond_proof(subproblem: Subproblem, options: Options, wanted: Set[str]) -> bool:
    """Whether the model has next to no chance under `max_moves`, in the time that is left."""
    if subproblem.size > PROVABLE:
        return True
    hurried = options.time_left <= _TOO_SHORT_FOR_MANY_TEAMS
    return subproblem.size > SMALL and hurried and has_many_teams(subproblem, wanted)


def _without_moves(subproblem: Subproblem, options: Options, wanted: Set[str]) -> Attempt:
    """A plan in which one team takes the order and rearranges its own day, or what is proved about that."""
    replan, problem = subproblem.replan, subproblem.problem
    network, waiting = (
        replan.day.network,
        [replan.open[key] for key in replan.waiting - set(problem.order_ids)],
    )
    places = [network.position(order.location) for order in waiting]
    times = [order.shortest for order in waiting]
    if problem.refills:
        places, times = places + problem.refills.location.tolist(), times + problem.refills.duration.tolist()
    (row,) = subproblem.rows(wanted)
    finding = try_each_team(problem, row, Detours(np.array(places, np.int64), np.array(times, np.int64)))
    others = replan.sequences(subproblem.required - wanted)
    for team, visits in finding.leads[:_MOST_LEADS]:
        sequence = tuple(problem.order_ids[visit] for visit in visits)
        day, violations = replan.finish({**others, problem.team_ids[team]: sequence}, subproblem.required)
        if day and not violations:
            return Attempt(_tidied(replan, day, problem.team_ids[team], wanted, options))
    if not finding.refused or replan.forks:
        return Attempt()
    final = replan.max_moves == 0 or replan.day.mission.keep_teams
    return Attempt(None, subproblem if final else None, tuple(problem.team_ids[k] for k in finding.teams))


def _tidied(replan: Replan, day: Day, team: str, wanted: Set[str], options: Options) -> Day:
    """Shortens the route of the team that took the order. Its sequence was only the first that held."""
    own = around(
        replace(replan, max_moves=0), {team, *(t for key in wanted for t in replan.day.crews.get(key, ()))}, 0
    )
    if not replan.has_rules and not replan.day.links and search.is_ready():
        brief = replace(
            options.time_share(1, _POLISH_SECONDS), engine=Engine.SEARCH, iterations=_POLISH_ITERATIONS
        )
        day = best_plan(own.ask(own.movable | wanted, start=day), brief).day or day
    return replace(day, engine=Engine.SEARCH)


def _thoroughly(
    subproblem: Subproblem, options: Options, wanted: Set[str], outcome: Outcome | None
) -> Attempt:
    """`outcome` is where the search has got to, if it may be used."""
    replan = subproblem.replan
    for part, relaxed in solve_relaxations(subproblem, wanted, options.time_share(0.3)):
        if relaxed.status == Status.INFEASIBLE:
            return Attempt(disproved=part)
        if outcome and relaxed.routes:
            rebuilt = search.insert(
                subproblem.problem,
                _grafted(subproblem, part, relaxed.routes),
                time_limit=insertion_time(options),
            )
            if day := subproblem.answer(_polish(subproblem, rebuilt, options), Engine.SEARCH):
                return Attempt(day)
    whole = provable(subproblem, options)
    hopeful = whole is None or (subproblem.size > SMALL and not replan.needs_model)
    if outcome and hopeful and not options.repeatable:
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
