"""Offers any room there is to the orders that wait for it."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace

from mstserver.domain.plan import Day, Engine
from mstserver.planning.explain.quick_refusals import quick_refusal
from mstserver.planning.options import Options
from mstserver.planning.replan import Replan
from mstserver.planning.solving.best_plan import best_plan, insert
from mstserver.planning.solving.nearby import around, brief_engine, is_large, is_tiny

_ADMISSION_SECONDS = 0.5
_ADMISSION_ITERATIONS = 1000
_ITERATIONS_AFTER_PROGRESS = 300


def fill_from_wait_list(
    day: Day, now: int, favoured: Set[str], options: Options, gained: Set[str] | None = None
) -> Day:
    """Serves as many waiting orders as fit beside the promises. `favoured` ones, just released, go first.

    `gained` names the only teams that have gained time, if that is known. If there are none, only a tiny
    mission looks for room again. A large fleet looks no further than their routes.
    """
    waiting = (day.orders[key] for key, entry in day.unserved.items() if not entry.dropped)
    if not any(window.close >= now for order in waiting for window in order.starts):
        return day
    replan = _calm(day, now)
    if gained is not None and is_large(replan):
        return _inserted(around(replan, gained, 0), options) if gained else day
    if gained is not None and not favoured and not is_tiny(replan) and options.engine != Engine.EXACT:
        if not (gained and replan.waiting):
            return day
        searching = replace(options, engine=brief_engine(replan, options))
        return _best_filling(replan, replan.waiting, searching, _ITERATIONS_AFTER_PROGRESS)
    if first := favoured & replan.waiting:
        day = _best_filling(replace(replan, max_moves=None, hands_back=True), first, options.time_share(0.5))
        replan = replan if day is replan.day else _calm(day, now)
    return _best_filling(replan, replan.waiting, options) if replan.waiting - favoured else day


def _calm(day: Day, now: int) -> Replan:
    limit = day.mission.max_moves
    return replace(Replan.of(day, now), calm=True, hands_back=limit is None, max_moves=limit)


def _inserted(replan: Replan, options: Options) -> Day:
    linked = {order for link in replan.day.links for order in (link.first, link.second)}
    day = insert(replan.ask(replan.movable, replan.waiting - linked), options)
    return day if day and len(day.unserved) < len(replan.day.unserved) else replan.day


def _best_filling(
    replan: Replan, waiting: Set[str], options: Options, iterations: int = _ADMISSION_ITERATIONS
) -> Day:
    day, subproblem = replan.day, replan.ask(replan.promises, waiting)
    inserted = insert(subproblem, options)
    if inserted and inserted.unserved.keys().isdisjoint(waiting):
        return inserted
    brief = replace(options.time_share(0.8, _ADMISSION_SECONDS), iterations=iterations)
    rows = (row for row, order in enumerate(subproblem.problem.order_ids) if order in waiting)
    hopeful = any(brief.time_left and quick_refusal(subproblem, row) is None for row in rows)
    searched = best_plan(subproblem, brief).day if hopeful else None

    def gain(plan: Day) -> tuple[int, int]:
        admitted = day.unserved.keys() - plan.unserved.keys()
        return sum(day.orders[order].priority for order in admitted), len(admitted)

    return max(filter(None, (day, inserted, searched)), key=gain)
