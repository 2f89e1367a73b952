"""Decides on requests, and offers any room there is to the orders that wait for it."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace
from typing import NamedTuple

from mstserver.domain.disturbance import Verdict
from mstserver.domain.plan import Day, Engine, Reason, ReasonCode, Unserved
from mstserver.planning.explain.conflicts import TOO_LARGE_FOR_RULES, any_conflict, conflict_reason
from mstserver.planning.explain.quick_refusals import quick_refusal
from mstserver.planning.options import Options
from mstserver.planning.replan import NOT_FOUND, Replan, Subproblem
from mstserver.planning.solving import engines
from mstserver.planning.solving.any_plan import any_plan
from mstserver.planning.solving.best_plan import best_plan, insert
from mstserver.planning.solving.quick_insert import quick_insert

_QUICK_INSERT_FROM = 200
_ADMISSION_SECONDS = 0.5
_ADMISSION_ITERATIONS = 1000


class Refusal(NamedTuple):
    verdict: Verdict
    reason: Reason
    disproved: Subproblem | None = None


def decide_request(replan: Replan, wanted: Set[str], options: Options) -> Day | Refusal:
    """A checked plan that keeps every promise and serves the wanted orders, or why there is none."""
    if begun := sorted(wanted & replan.past.visits.keys()):
        message = f"order {begun[0]} may already have started, so it can no longer change"
        return Refusal(Verdict.INFEASIBLE, Reason(ReasonCode.STARTED, message, orders=tuple(begun)))
    required = replan.promises | wanted
    if wanted <= replan.promises and options.engine != Engine.EXACT:
        day, violations = replan.finish(replan.sequences(required), required)
        if day and not violations:
            return day
    elif _may_insert_quickly(replan, wanted, options) and (day := quick_insert(replan, *wanted)):
        return day
    subproblem = replan.ask(required)
    for row in subproblem.rows(wanted):
        if reason := quick_refusal(subproblem, row):
            return Refusal(Verdict.INFEASIBLE, reason)
    attempt = any_plan(subproblem, options, wanted)
    if attempt.day:
        return attempt.day
    if attempt.disproved:
        return Refusal(
            Verdict.INFEASIBLE, any_conflict(attempt.disproved.required - wanted), attempt.disproved
        )
    unruly = replan.has_rules and subproblem.size > engines.PROVABLE
    return Refusal(Verdict.UNDECIDED, TOO_LARGE_FOR_RULES if unruly else NOT_FOUND)


def _may_insert_quickly(replan: Replan, wanted: Set[str], options: Options) -> bool:
    """On a smaller mission the search's own insertion is as quick, and it weighs more ways."""
    large = len(replan.promises) >= _QUICK_INSERT_FROM
    return (
        large and len(wanted) == 1 and wanted.isdisjoint(replan.promises) and options.engine != Engine.EXACT
    )


def narrowed(refusal: Refusal, wanted: Set[str], options: Options) -> Refusal:
    """With a minimal conflict in place of a broad one, if there is time."""
    reason = refusal.disproved and conflict_reason(refusal.disproved, wanted, options)
    return refusal._replace(reason=reason) if reason else refusal


def set_aside(replan: Replan, order: str, entry: Unserved, options: Options) -> Day | None:
    """The plan with the new terms and this order unserved, unless another promise depends on its visit."""
    replan = replace(replan, day=replace(replan.day, unserved={**replan.day.unserved, order: entry}))
    day, violations = replan.finish(replan.sequences(replan.promises), replan.promises)
    if violations:
        day = any_plan(replan.ask(replan.promises), options).day
    return day if day and order in day.unserved else None


def fill_from_wait_list(day: Day, now: int, favoured: Set[str], options: Options) -> Day:
    """Serves as many waiting orders as fit beside the promises. `favoured` ones were just released."""
    if all(entry.dropped for entry in day.unserved.values()):
        return day
    replan = Replan.of(day, now)
    subproblem = replan.ask(replan.promises, replan.waiting, favoured & replan.waiting)
    inserted = insert(subproblem, options)
    if inserted and len(inserted.unserved) < len(day.unserved):
        if all(entry.dropped for entry in inserted.unserved.values()):
            return inserted
    else:
        inserted = None
    brief = replace(options.time_share(0.8, _ADMISSION_SECONDS), iterations=_ADMISSION_ITERATIONS)
    rows = (row for row, order in enumerate(subproblem.problem.order_ids) if order in replan.waiting)
    hopeful = any(brief.time_left and quick_refusal(subproblem, row) is None for row in rows)
    searched = best_plan(subproblem, brief).day if hopeful else None

    def gain(plan: Day) -> tuple[int, int, int]:
        admitted = day.unserved.keys() - plan.unserved.keys()
        return len(admitted & favoured), sum(day.orders[order].priority for order in admitted), len(admitted)

    return max(filter(None, (day, inserted, searched)), key=gain)
