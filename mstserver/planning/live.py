"""Answers a disturbance: which cycles it touches, the verdict, and the state that follows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from mstserver.domain.disturbance import (
    AddOrder,
    AddTeam,
    CancelOrder,
    Change,
    ChangeOrder,
    Disturbance,
    Report,
    Request,
    SetOnDuty,
    Verdict,
)
from mstserver.domain.plan import Day, Reason, ReasonCode, Unserved
from mstserver.domain.state import Slot, State
from mstserver.planning.changes import apply_facts, apply_requests, without_orders
from mstserver.planning.effort import Effort
from mstserver.planning.facts import absorb
from mstserver.planning.replan import Replan
from mstserver.planning.requests import Refusal, admit, grant, narrowed, set_aside
from mstserver.schedule.freeze import freeze


@dataclass(frozen=True)
class Decision:
    verdict: Verdict
    state: State | None = None  # None if nothing changes
    reason: Reason | None = None
    released: Mapping[str, Unserved] = field(default_factory=dict)
    admitted: tuple[str, ...] = ()
    expired: tuple[str, ...] = ()
    waiting: bool = False


def decide(state: State, disturbance: Disturbance, effort: Effort, explain: bool = False) -> Decision:
    """With `explain`, part of the time is kept back to narrow a conflict down."""
    current, expired = _advanced(state, disturbance)
    slots = _slots(current, disturbance)
    work = _changes_by_slot(current, disturbance, slots)
    days: dict[Slot, Day] = {}
    for done, (slot, changes) in enumerate(work.items()):
        share = effort.share((0.8 if explain else 1) / (len(work) - done))
        result = _decide_day(current, slot, changes, disturbance.at, share)
        if isinstance(result, Day):
            days[slot] = result
            continue
        replan, refusal = result
        if explain:
            wanted = {change.order_id for change in changes if isinstance(change, Request)}
            refusal = narrowed(refusal, wanted, effort.share(0.5))
        kept = _after_refusal(current, disturbance, slot, replan, refusal, effort)
        if kept is None:
            return Decision(refusal.verdict, reason=refusal.reason)
        waiting = isinstance(changes[0], AddOrder)
        decision = _decision(current, {slot: kept}, expired)
        return replace(decision, verdict=refusal.verdict, reason=refusal.reason, waiting=waiting)
    return _decision(current, days, expired)


def cycle_time(state: State, slot: Slot) -> int:
    return max(0, state.now - state.mission.offset(slot.cycle))


def _advanced(state: State, disturbance: Disturbance) -> tuple[State, tuple[str, ...]]:
    """The state at the disturbance's moment, without the orders whose wait is over."""
    now, days, expired = max(state.now, disturbance.at), dict(state.days), []
    for slot, day in state.days.items():
        over = [
            key
            for key, entry in day.unserved.items()
            # An order of which a share may have started has to stay, for the past's sake.
            if entry.wait_until is not None and entry.wait_until < now and key not in day.crews
        ]
        if over:
            days[slot] = without_orders(day, over)
            expired += over
    return State(state.mission, days, now, disturbance.clocked), tuple(expired)


def _slots(state: State, disturbance: Disturbance) -> list[Slot]:
    cycle = disturbance.cycle
    if not disturbance.from_now_on or not state.mission.period:
        return [Slot(cycle)]
    # A late fact reaches the cycles since its own one by one, as each has a past.
    last = max(cycle, state.cycle)
    later = {slot for slot in state.days if slot.cycle > last}
    slots = {Slot(cycle), Slot(last), Slot(last + 1, base=True), *later}
    return sorted(slot for slot in slots if _is_used(state, slot))


def _is_used(state: State, slot: Slot) -> bool:
    """A base plan binds nobody once every cycle up to the next base plan has a plan of its own."""
    following = (other.cycle for other in state.days if other.base and other.cycle > slot.cycle)
    until = min(following, default=None) if slot.base else None
    return until is None or any(Slot(cycle) not in state.days for cycle in range(slot.cycle, until))


def _plan_of(state: State, slot: Slot) -> Day:
    return state.base(slot.cycle) if slot.base else state.day(slot.cycle)


def _changes_by_slot(state: State, disturbance: Disturbance, slots: list[Slot]) -> dict[Slot, list[Change]]:
    """Each cycle takes the changes that mean something there. The first takes the rest, to refuse them."""
    if len(slots) == 1:
        return {slots[0]: list(disturbance.changes)}
    added = {change.order_id for change in disturbance.changes if isinstance(change, AddOrder)}
    joined = {change.team.id for change in disturbance.changes if isinstance(change, AddTeam)}
    begun = {slot: freeze(_plan_of(state, slot), cycle_time(state, slot)).visits for slot in slots}

    def applies(change: Change, slot: Slot) -> bool:
        day = _plan_of(state, slot)
        match change:
            case Report():
                return slot == slots[0]
            case ChangeOrder():
                return change.order_id in added or (
                    change.order_id in day.orders and change.order_id not in begun[slot]
                )
            case CancelOrder():
                return change.order_id in day.orders
            case SetOnDuty():
                return change.team_id in day.teams or change.team_id in joined
        return True

    work: dict[Slot, list[Change]] = {slot: [] for slot in slots}
    for change in disturbance.changes:
        for slot in [slot for slot in slots if applies(change, slot)] or slots[:1]:
            if isinstance(change, AddOrder) and slot != slots[0]:
                known = _plan_of(state, slot).orders.keys() | added
                work[slot].append(
                    replace(change, links=tuple(k for k in change.links if known >= {k.first, k.second}))
                )
            else:
                work[slot].append(change)
    return {slot: changes for slot, changes in work.items() if changes}


def _decide_day(
    state: State, slot: Slot, changes: list[Change], at: int, effort: Effort
) -> Day | tuple[Replan, Refusal]:
    before = day = _plan_of(state, slot)
    now = cycle_time(state, slot)
    requests = [change for change in changes if isinstance(change, Request)]
    facts = [change for change in changes if not isinstance(change, Request)]
    if facts:
        replan = apply_facts(day, facts, max(0, at - state.mission.offset(slot.cycle)), now)
        day = absorb(replan, effort.share(0.5 if requests else 0.85))
    if facts and requests:
        # An unserved order that mending took along as a stepping stone is no promise yet.
        unserved = {key: entry for key, entry in before.unserved.items() if key in day.orders}
        day = replace(day, unserved={**unserved, **day.unserved})
    if requests:
        replan = apply_requests(day, requests, now)
        granted = grant(replan, {request.order_id for request in requests}, effort)
        if isinstance(granted, Refusal):
            return replan, granted
        day = granted
    if all(isinstance(change, AddOrder) for change in changes):
        return day
    return admit(day, now, day.unserved.keys() - before.unserved.keys(), effort)


def _after_refusal(
    state: State, disturbance: Disturbance, slot: Slot, replan: Replan, refusal: Refusal, effort: Effort
) -> Day | None:
    """If a lone request fails, a new order may wait, and a changed one is dropped (the paper's reduce)."""
    change, *others = disturbance.changes
    if others or slot != Slot(disturbance.cycle):
        return None
    if isinstance(change, AddOrder) and change.wait_until is not None:
        return set_aside(replan, change.order_id, Unserved(refusal.reason, change.wait_until), effort)
    proved = refusal.verdict == Verdict.INFEASIBLE and refusal.reason.code != ReasonCode.STARTED
    if (
        isinstance(change, ChangeOrder)
        and proved
        and not change.keep_old_terms
        and change.order_id in replan.promises
    ):
        day = set_aside(replan, change.order_id, Unserved(refusal.reason, dropped=True), effort.share(0.5))
        return day and admit(day, cycle_time(state, slot), frozenset(), effort.share(0.5))
    return None


def _decision(state: State, days: Mapping[Slot, Day], expired: tuple[str, ...]) -> Decision:
    released: dict[str, Unserved] = {}
    admitted: dict[str, None] = {}
    for slot, day in days.items():
        before = _plan_of(state, slot)
        for order, entry in day.unserved.items():
            if order in before.orders and order not in before.unserved:
                released.setdefault(order, entry)
        admitted.update(
            (order, None) for order in before.unserved if order in day.orders and order not in day.unserved
        )
    following = replace(state, days={**state.days, **days})
    verdict = Verdict.REDUCED if released else Verdict.ACCEPTED
    return Decision(verdict, following, released=released, admitted=tuple(admitted), expired=expired)
