"""Answers the changes to one plan: first the facts, then the requests, and then the wait list."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from mstserver.domain.disturbance import AddOrder, Change, ChangeOrder, Disturbance, Request, Verdict
from mstserver.domain.plan import Day, ReasonCode, Unserved
from mstserver.planning.disturbances.apply import apply_facts, apply_requests
from mstserver.planning.disturbances.choosing import what_fits, with_displacement
from mstserver.planning.disturbances.facts import repair_after_facts, teams_that_gained
from mstserver.planning.disturbances.requests import Refusal, narrowed, set_aside
from mstserver.planning.disturbances.wait_list import fill_from_wait_list
from mstserver.planning.options import Options
from mstserver.planning.replan import Replan
from mstserver.schedule.record.silence import is_overdue


@dataclass(frozen=True)
class DayDecision:
    """`day` is None if nothing is to be stored. It can come with a refusal: see `decide_day`."""

    day: Day | None
    refusal: Refusal | None = None
    refused: Mapping[str, Unserved] = field(default_factory=dict)  # the requests left out, or at fault
    displaced: frozenset[str] = frozenset()
    warnings: tuple[str, ...] = ()


def caught_up(day: Day, now: int, options: Options) -> Day:
    """The plan after the silence of any team that is overdue by now. Otherwise it is the same object."""
    return repair_after_facts(apply_facts(day, (), now, now), options) if is_overdue(day, now) else day


def decide_day(
    before: Day, disturbance: Disturbance, now: int, options: Options, *, explain: bool, alone: bool
) -> DayDecision:
    """`now` and the disturbance's moment are in cycle time.

    With `explain`, part of the time is kept back to narrow a conflict down. `alone` says that the whole
    disturbance is one change to this one cycle. If it is refused, a new order may then join the wait list,
    and a changed one is dropped (the paper's reduce).
    """
    changes, deciding = disturbance.changes, options.time_share(0.8 if explain else 1)
    requests = [change for change in changes if isinstance(change, Request)]
    facts = [change for change in changes if not isinstance(change, Request)]
    if facts:
        repair = apply_facts(before, facts, disturbance.at, now)
        decision = DayDecision(
            repair_after_facts(repair, deciding.time_share(0.5 if requests else 0.85)),
            warnings=repair.warnings,
        )
    else:
        decision = DayDecision(caught_up(before, now, deciding.time_share(0.5)))
    day = decision.day
    assert day
    if facts and requests:
        # An unserved order that the repair took along as a stepping stone is no promise yet.
        waiting = (key for key in before.unserved if key in repair.day.unserved)
        day = replace(day, unserved={**{key: before.unserved[key] for key in waiting}, **day.unserved})
    if requests:
        answer = _decide_requests(day, disturbance, now, deciding, options if explain else None, alone)
        if answer.refusal and not (facts and disturbance.take_what_fits):
            return answer
        day, decision = (
            answer.day or day,
            replace(
                answer, refusal=None, warnings=(*decision.warnings, *_pin_warnings(answer.day, requests))
            ),
        )
    if not all(isinstance(change, AddOrder) for change in changes):
        gained = teams_that_gained(before, day) if facts and repair.routine and not requests else None
        day = fill_from_wait_list(day, now, day.unserved.keys() - before.unserved.keys(), deciding, gained)
    return replace(decision, day=day)


def _decide_requests(
    day: Day, disturbance: Disturbance, now: int, options: Options, explaining: Options | None, alone: bool
) -> DayDecision:
    requests = [change for change in disturbance.changes if isinstance(change, Request)]
    wanted = {request.order_id for request in requests}
    max_moves = day.mission.max_moves if disturbance.max_moves is None else disturbance.max_moves
    replan = replace(apply_requests(day, requests, now), max_moves=max_moves)
    choosing = disturbance.take_what_fits and len(wanted) > 1
    answer = with_displacement(replan, requests, options.time_share(0.4 if choosing else 1))
    if isinstance(answer, Day):
        return DayDecision(answer, displaced=_displaced(day, answer))
    if choosing:
        chosen, refused = what_fits(day, requests, now, max_moves, options)
        if refused.keys() < wanted:
            return DayDecision(chosen, refused=refused, displaced=_displaced(day, chosen))
        # Only a proof for each order by itself shows that no subset fits.
        proved = all(entry.reason.proven for entry in refused.values())
        reason = answer.reason._replace(proven=proved)
        return DayDecision(
            None, Refusal(Verdict.INFEASIBLE if proved else Verdict.UNDECIDED, reason), refused
        )
    refusal = narrowed(answer, wanted, explaining.time_share(0.5)) if explaining else answer
    if len(wanted) > 1:
        at_fault = refusal.at_fault or (
            explaining and what_fits(day, requests, now, max_moves, explaining).refused
        )
        return DayDecision(None, refusal, at_fault or {})
    kept = (
        _after_refusal(requests[0], replan, refusal, explaining or options)
        if alone and not options.gaps_only
        else None
    )
    listed = {requests[0].order_id: Unserved(refusal.reason)} if disturbance.take_what_fits else {}
    return DayDecision(kept, refusal, listed)


def _pin_warnings(day: Day | None, requests: list[Request]) -> Iterator[str]:
    """A pinned team must come, but it does not serve alone an order that it lacks the skills for."""
    for key in dict.fromkeys(request.order_id for request in requests):
        order = day.orders.get(key) if day else None
        if day is None or order is None or len(order.pinned_teams) < max(1, order.min_teams):
            continue
        if others := [team for team in day.crews.get(key, ()) if team not in order.pinned_teams]:
            pinned = ", ".join(order.pinned_teams)
            yield f"Team {pinned} lacks a qualification for {key}, so team {', '.join(others)} goes too."


def _displaced(before: Day, after: Day) -> frozenset[str]:
    return frozenset(after.unserved.keys() - before.unserved.keys())


def _after_refusal(change: Change, replan: Replan, refusal: Refusal, options: Options) -> Day | None:
    if isinstance(change, AddOrder) and change.wait_until is not None:
        return set_aside(replan, change.order_id, Unserved(refusal.reason, change.wait_until), options)
    # A bound on moves is the dispatcher's to lift, so it is no reason to drop a customer.
    proved = refusal.verdict == Verdict.INFEASIBLE and replan.max_moves is None
    if (
        isinstance(change, ChangeOrder)
        and (proved or refusal.whatever_else)
        and refusal.reason.code != ReasonCode.STARTED
        and not change.keep_old_terms
        and change.order_id in replan.promises - replan.carried
    ):
        dropped = Unserved(refusal.reason, dropped=True)
        day = set_aside(replan, change.order_id, dropped, options.time_share(0.5))
        return day and fill_from_wait_list(day, replan.past.now, frozenset(), options.time_share(0.5))
    return None
