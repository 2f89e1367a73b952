"""Decides on requests, and offers any room there is to the orders that wait for it."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace
from typing import NamedTuple

from mstserver.domain.disturbance import Verdict
from mstserver.domain.plan import Day, Engine, Reason, ReasonCode, Unserved
from mstserver.planning import engines
from mstserver.planning.effort import Effort
from mstserver.planning.optimise import insert, optimise
from mstserver.planning.reasons import TOO_LARGE_FOR_RULES, any_conflict, conflict_reason
from mstserver.planning.refusals import quick_refusal
from mstserver.planning.replan import NOT_FOUND, Question, Replan
from mstserver.planning.satisfy import satisfy
from mstserver.planning.slotting import slot_in

_SLOTTING_FROM = 200
_ADMISSION_SECONDS = 0.5
_ADMISSION_ITERATIONS = 1000


class Refusal(NamedTuple):
    verdict: Verdict
    reason: Reason
    disproved: Question | None = None


def grant(replan: Replan, wanted: Set[str], effort: Effort) -> Day | Refusal:
    """A checked plan that keeps every promise and serves the wanted orders, or why there is none."""
    if begun := sorted(wanted & replan.past.visits.keys()):
        message = f"order {begun[0]} may already have started, so it can no longer change"
        return Refusal(Verdict.INFEASIBLE, Reason(ReasonCode.STARTED, message, orders=tuple(begun)))
    required = replan.promises | wanted
    if wanted <= replan.promises and effort.engine != Engine.EXACT:
        day, violations = replan.finish(replan.sequences(required), required)
        if day and not violations:
            return day
    elif _may_slot_in(replan, wanted, effort) and (day := slot_in(replan, *wanted)):
        return day
    question = replan.ask(required)
    for row in question.rows(wanted):
        if reason := quick_refusal(question, row):
            return Refusal(Verdict.INFEASIBLE, reason)
    attempt = satisfy(question, effort, wanted)
    if attempt.day:
        return attempt.day
    if attempt.disproved:
        return Refusal(
            Verdict.INFEASIBLE, any_conflict(attempt.disproved.required - wanted), attempt.disproved
        )
    unruly = replan.has_rules and question.size > engines.PROVABLE
    return Refusal(Verdict.UNDECIDED, TOO_LARGE_FOR_RULES if unruly else NOT_FOUND)


def _may_slot_in(replan: Replan, wanted: Set[str], effort: Effort) -> bool:
    """On a smaller mission the search's own insertion is as quick, and it weighs more ways."""
    large = len(replan.promises) >= _SLOTTING_FROM
    return large and len(wanted) == 1 and wanted.isdisjoint(replan.promises) and effort.engine != Engine.EXACT


def narrowed(refusal: Refusal, wanted: Set[str], effort: Effort) -> Refusal:
    """With a minimal conflict in place of a broad one, if there is time."""
    reason = refusal.disproved and conflict_reason(refusal.disproved, wanted, effort)
    return refusal._replace(reason=reason) if reason else refusal


def set_aside(replan: Replan, order: str, entry: Unserved, effort: Effort) -> Day | None:
    """The plan with the new terms and this order unserved, unless another promise depends on its visit."""
    replan = replace(replan, day=replace(replan.day, unserved={**replan.day.unserved, order: entry}))
    day, violations = replan.finish(replan.sequences(replan.promises), replan.promises)
    if violations:
        day = satisfy(replan.ask(replan.promises), effort).day
    return day if day and order in day.unserved else None


def admit(day: Day, now: int, favoured: Set[str], effort: Effort) -> Day:
    """Serves as many waiting orders as fit beside the promises. `favoured` ones were just released."""
    if all(entry.dropped for entry in day.unserved.values()):
        return day
    replan = Replan.of(day, now)
    question = replan.ask(replan.promises, replan.waiting, favoured & replan.waiting)
    inserted = insert(question, effort)
    if inserted and len(inserted.unserved) < len(day.unserved):
        if all(entry.dropped for entry in inserted.unserved.values()):
            return inserted
    else:
        inserted = None
    brief = replace(effort.share(0.8, _ADMISSION_SECONDS), iterations=_ADMISSION_ITERATIONS)
    rows = (row for row, order in enumerate(question.problem.order_ids) if order in replan.waiting)
    hopeful = any(brief.left and quick_refusal(question, row) is None for row in rows)
    searched = optimise(question, brief).day if hopeful else None

    def gain(plan: Day) -> tuple[int, int, int]:
        admitted = day.unserved.keys() - plan.unserved.keys()
        return len(admitted & favoured), sum(day.orders[order].priority for order in admitted), len(admitted)

    return max(filter(None, (day, inserted, searched)), key=gain)
