"""Looks for a better plan between disturbances: for the rest of today, and the horizon's later days."""

from __future__ import annotations

from dataclasses import replace
from random import Random

from mstserver import model
from mstserver.domain.cost import cost_of
from mstserver.domain.plan import Day, Engine
from mstserver.domain.state import State
from mstserver.planning.options import Options
from mstserver.planning.replan import Replan
from mstserver.planning.solving import engines
from mstserver.planning.solving.best_plan import best_plan
from mstserver.planning.solving.engines import PROVABLE, SMALL
from mstserver.planning.week import cycles as week
from mstserver.planning.week.opening import open_backlog, with_held_visits
from mstserver.planning.week.placing import moves_between
from mstserver.planning.week.span import Span
from mstserver.schedule.record.silence import is_overdue

_MODEL_SECONDS = 1.0
"""In a shorter attempt, the search gains more from the model's share of the time than the model does."""

_ORDERS_PER_SECOND = 600
"""A larger week is reconsidered a few days at a time, and other days after the next revision."""

_LEAST_SECONDS = 0.2


def is_worth_trying(state: State) -> bool:
    if not state.mission.background_gain:
        return False
    later = _later_cycles(state, state.cycle)
    return not all(state.day(cycle).optimal for cycle in (state.cycle, *later))


def improve(state: State, moment: int, options: Options) -> State | None:
    """A state worth publishing, or None. What may start before `moment`, in mission time, stays."""
    today, before = state.mission.cycle_of(moment), state
    state = open_backlog(replace(state, now=moment), state.horizon, options.time_share(0.5))
    groups = _groups(state, today, options)
    sizes = [sum(len(state.day(cycle).orders) for cycle in group) + 1 for group in groups]
    moves = state.mission.max_moves
    for done, group in enumerate(groups):
        span = Span(state, group, begun=today)
        share = max(sizes[done] / sum(sizes[done:]), min(1, _LEAST_SECONDS / max(options.time_left, 1e-9)))
        if options.time_left or not done:
            better = _better(span, moment, moves, group[0] > today, options.time_share(share))
            if better and (held := with_held_visits(span.split(better), group)):
                state, moves = held, moves and moves - moves_between(span.day, better)
    stopped = options.deadline.should_stop and options.deadline.should_stop()
    return None if stopped or state.days is before.days else replace(state, now=before.now)


def _later_cycles(state: State, today: int) -> list[int]:
    in_use = state.mission.period and week.is_in_use(state)
    return [cycle for cycle in state.horizon if cycle > today and state.day(cycle).orders] if in_use else []


def _groups(state: State, today: int, options: Options) -> list[list[int]]:
    """Today, by itself, and then the later cycles that are planned together, in an order that varies."""
    chance, groups = Random(options.seed), []
    seeds = [cycle for cycle in _later_cycles(state, today) if not state.day(cycle).optimal]
    for cluster in week.clusters(state, seeds, begun=today):
        cycles = [c for c in cluster if c > today and c in state.horizon and week.is_used(state.day(c))]
        chance.shuffle(cycles)
        most = _ORDERS_PER_SECOND * options.time_left
        while len(cycles) > 2 and sum(len(state.day(cycle).orders) for cycle in cycles) > most:
            cycles.pop()
        groups += week.mergeable(state, sorted(cycles), cycles)
    chance.shuffle(groups)
    # A team that is overdue needs a tick first, which may release promises and so is no improvement.
    day = state.day(today)
    settled = is_overdue(day, state.time_in(today)) or (bool(groups) and day.optimal)
    return groups if settled else [[today], *groups]


def _better(span: Span, moment: int, max_moves: int | None, untold: bool, options: Options) -> Day | None:
    """With `untold`, no team has been given these routes yet, so changing them is free by default."""
    day, prices = span.day, span.day.mission.prices
    if untold:
        free = prices._replace(move=prices.move or 0, shift=prices.shift or 0)
        day = replace(day, mission=replace(day.mission, prices=free))
    replan = _replan(day, span.now, moment, max_moves)
    subproblem = replan.ask(replan.promises, replan.waiting)
    hurried = options.time_left < _MODEL_SECONDS and subproblem.size > SMALL
    by_parts = subproblem.size > PROVABLE and not hurried and len(span.cycles) == 1
    first = replace(options, engine=Engine.SEARCH) if hurried else options.time_share(0.8 if by_parts else 1)
    better = best_plan(subproblem, first).day
    if better and by_parts and options.time_left:
        # The model is at its best on a few routes at a time, where the search has settled.
        part = replan.ask(replan.promises | (replan.waiting - better.unserved.keys()), start=better)
        outcome = model.improve(part.problem, part.start, engines.settings(part, options))
        polished = part.answer(outcome, Engine.EXACT) if outcome.routes != part.start else None
        better = replace(polished, optimal=False) if polished else better
    if better is None:
        return None
    cost = cost_of(day).total
    remaining = cost - sum(stop.cost for team in replan.past.teams.values() for stop in team.frozen)
    saved = cost - cost_of(better).total
    if len(better.unserved) < len(day.unserved) or (
        saved > 0 and saved >= day.mission.background_gain * remaining
    ):
        return replace(better, mission=span.day.mission)
    return None


def _replan(day: Day, now: int, moment: int, max_moves: int | None) -> Replan:
    """An order whose wait is over by the moment no longer asks for a place."""
    over = (
        key
        for key, entry in day.unserved.items()
        if entry.wait_until is not None and entry.wait_until < moment
    )
    return replace(Replan.of(day, now), ignored=frozenset(over), max_moves=max_moves, hands_back=False)
