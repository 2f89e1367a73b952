"""Looks for a better future of the current cycle, between disturbances."""

from __future__ import annotations

from dataclasses import replace

from mstserver import model
from mstserver.domain.cost import cost_of
from mstserver.domain.plan import Day, Engine
from mstserver.domain.state import PlanKey, State
from mstserver.planning.options import Options
from mstserver.planning.replan import Replan
from mstserver.planning.solving import engines
from mstserver.planning.solving.best_plan import best_plan

_MODEL_SECONDS = 1.0
"""In a shorter attempt, the search gains more from the model's share of the time than the model does."""


def improve(state: State, horizon: int, options: Options) -> State | None:
    """A state worth publishing, or None. What may start before `horizon`, in mission time, stays."""
    mission = state.mission
    cycle = mission.cycle_of(horizon)
    day, now = state.day(cycle), horizon - mission.offset(cycle)
    replan = _listening(day, now, horizon)
    subproblem = replan.ask(replan.promises, replan.waiting)
    hurried = options.time_left < _MODEL_SECONDS and subproblem.size > engines.SMALL
    by_parts = subproblem.size > engines.PROVABLE and not hurried
    first = replace(options, engine=Engine.SEARCH) if hurried else options.time_share(0.8 if by_parts else 1)
    better = best_plan(subproblem, first).day
    if better and by_parts and options.time_left:
        # The model is at its best on a few routes at a time, where the search has settled.
        settled = _listening(better, now, horizon)
        part = settled.ask(settled.promises)
        outcome = model.improve(part.problem, part.start, engines.settings(part, options))
        polished = part.answer(outcome, Engine.EXACT) if outcome.routes != part.start else None
        better = replace(polished, optimal=False) if polished else better
    if better is None or (options.deadline.should_stop and options.deadline.should_stop()):
        return None
    remaining = cost_of(day).total - sum(
        stop.cost for team in replan.past.teams.values() for stop in team.frozen
    )
    saved = cost_of(day).total - cost_of(better).total
    if len(better.unserved) < len(day.unserved) or (
        saved > 0 and saved >= mission.background_gain * remaining
    ):
        return replace(state, days={**state.days, PlanKey(cycle): better})
    return None


def _listening(day: Day, now: int, horizon: int) -> Replan:
    """A replan in which an order whose wait is over by the horizon no longer asks for a place."""
    replan = Replan.of(day, now)
    over = {
        key
        for key, entry in day.unserved.items()
        if entry.wait_until is not None and entry.wait_until < horizon
    }
    return replace(replan, ignored=frozenset(over))
