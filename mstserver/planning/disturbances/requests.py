"""Accepts or refuses requests."""

from __future__ import annotations

from collections.abc import Mapping, Set
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

from mstserver.domain.disturbance import Verdict
from mstserver.domain.plan import Day, Engine, Reason, ReasonCode, Unserved
from mstserver.planning.explain.conflicts import TOO_LARGE_FOR_RULES, any_conflict, conflict_reason
from mstserver.planning.explain.quick_refusals import quick_refusal
from mstserver.planning.explain.values import unprofitable
from mstserver.planning.options import Options
from mstserver.planning.replan import NOT_FOUND, Replan, Subproblem
from mstserver.planning.solving import engines
from mstserver.planning.solving.any_plan import any_plan
from mstserver.planning.solving.quick_insert import quick_insert

_QUICK_INSERT_FROM = 200


class Refusal(NamedTuple):
    verdict: Verdict
    reason: Reason
    disproved: Subproblem | None = None  # a part of the problem in which to look for a minimal conflict
    at_fault: Mapping[str, Unserved] = MappingProxyType({})  # orders that no plan at all can serve

    @property
    def whatever_else(self) -> bool:
        """Whether the refusal stands even if the teams have nothing else to do."""
        return bool(self.at_fault)


def decide_request(replan: Replan, wanted: Set[str], options: Options) -> Day | Refusal:
    """A checked plan that keeps every promise and serves the wanted orders, or why there is none."""
    answer = _plan_with(replan, wanted, options)
    if (
        isinstance(answer, Day)
        and replan.checked
        and (reason := unprofitable(replan.checked, answer, wanted - replan.promises))
    ):
        return Refusal(Verdict.UNDECIDED, reason)
    return answer


def _plan_with(replan: Replan, wanted: Set[str], options: Options) -> Day | Refusal:
    if begun := sorted(wanted & replan.past.visits.keys()):
        message = f"order {begun[0]} may already have started, so it can no longer change"
        reason = Reason(ReasonCode.STARTED, message, orders=tuple(begun))
        return Refusal(Verdict.INFEASIBLE, reason, at_fault=dict.fromkeys(begun, Unserved(reason)))
    required = replan.promises | wanted
    if wanted <= replan.promises and options.engine != Engine.EXACT:
        day, violations = replan.finish(replan.sequences(required), required)
        if day and not violations:
            return day
    elif _may_insert_quickly(replan, wanted, options) and (day := quick_insert(replan, min(wanted))):
        return day
    if options.gaps_only:
        return Refusal(Verdict.UNDECIDED, NOT_FOUND)
    subproblem = replan.ask(required)
    reasons = (
        (subproblem.problem.order_ids[row], quick_refusal(subproblem, row)) for row in subproblem.rows(wanted)
    )
    if at_fault := {key: Unserved(reason) for key, reason in reasons if reason}:
        key, entry = next(iter(at_fault.items()))
        named = entry.reason._replace(message=f"order {key} cannot be served: {entry.reason.message}")
        return Refusal(Verdict.INFEASIBLE, named if len(wanted) > 1 else entry.reason, at_fault=at_fault)
    attempt = any_plan(subproblem, options, wanted)
    if attempt.day:
        return attempt.day
    if attempt.disproved and attempt.full_teams is not None:
        return Refusal(Verdict.INFEASIBLE, _all_full(replan, wanted, attempt.full_teams))
    if attempt.disproved:
        return Refusal(
            Verdict.INFEASIBLE, any_conflict(attempt.disproved.required - wanted), attempt.disproved
        )
    if replan.needs_model and subproblem.size > engines.PROVABLE:
        return Refusal(Verdict.UNDECIDED, TOO_LARGE_FOR_RULES)
    return Refusal(Verdict.UNDECIDED, _not_found(replan, attempt.full_teams))


def _all_full(replan: Replan, wanted: Set[str], teams: tuple[str, ...]) -> Reason:
    code, rule = (
        (ReasonCode.MOVES, "max_moves") if replan.max_moves == 0 else (ReasonCode.CONFLICT, "keep_teams")
    )
    in_the_way = replace(replan, scope=frozenset(teams)).movable - wanted
    message = f"no team can take it without giving work away, which {rule} does not allow"
    return Reason(code, message, orders=tuple(sorted(in_the_way)), teams=teams)


def _not_found(replan: Replan, full_teams: tuple[str, ...] | None) -> Reason:
    """Says what is proved, though the refusal is not."""
    if full_teams is None:
        known = "no single rule excludes it, so the promises already made may be in its way"
        return NOT_FOUND._replace(message=f"{NOT_FOUND.message}; {known}")
    most = "" if replan.max_moves is None else f" within max_moves {replan.max_moves}"
    message = (
        f"no team can take it without giving work away, and no way to share the work anew{most} was found"
    )
    return NOT_FOUND._replace(message=message, teams=full_teams)


def _may_insert_quickly(replan: Replan, wanted: Set[str], options: Options) -> bool:
    """On a smaller mission the search's own insertion is as quick, and it weighs more ways."""
    large = len(replan.promises) >= _QUICK_INSERT_FROM or options.gaps_only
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
