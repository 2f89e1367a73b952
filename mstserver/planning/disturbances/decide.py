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
from mstserver.domain.state import PlanKey, State
from mstserver.planning.disturbances.apply import apply_facts, apply_requests, without_orders
from mstserver.planning.disturbances.facts import repair_after_facts
from mstserver.planning.disturbances.requests import (
    Refusal,
    decide_request,
    fill_from_wait_list,
    narrowed,
    set_aside,
)
from mstserver.planning.options import Options
from mstserver.planning.replan import Replan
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


def decide(state: State, disturbance: Disturbance, options: Options, explain: bool = False) -> Decision:
    """With `explain`, part of the time is kept back to narrow a conflict down."""
    current, expired = _advanced(state, disturbance)
    plan_keys = _plan_keys(current, disturbance)
    work = _changes_by_plan(current, disturbance, plan_keys)
    days: dict[PlanKey, Day] = {}
    for done, (plan_key, changes) in enumerate(work.items()):
        share = options.time_share((0.8 if explain else 1) / (len(work) - done))
        result = _decide_day(current, plan_key, changes, disturbance.at, share)
        if isinstance(result, Day):
            days[plan_key] = result
            continue
        replan, refusal = result
        if explain:
            wanted = {change.order_id for change in changes if isinstance(change, Request)}
            refusal = narrowed(refusal, wanted, options.time_share(0.5))
        kept = _after_refusal(current, disturbance, plan_key, replan, refusal, options)
        if kept is None:
            return Decision(refusal.verdict, reason=refusal.reason)
        waiting = isinstance(changes[0], AddOrder)
        decision = _decision(current, {plan_key: kept}, expired)
        return replace(decision, verdict=refusal.verdict, reason=refusal.reason, waiting=waiting)
    return _decision(current, days, expired)


def cycle_time(state: State, plan_key: PlanKey) -> int:
    return max(0, state.now - state.mission.offset(plan_key.cycle))


def _advanced(state: State, disturbance: Disturbance) -> tuple[State, tuple[str, ...]]:
    """The state at the disturbance's moment, without the orders whose wait is over."""
    now, days, expired = max(state.now, disturbance.at), dict(state.days), []
    for plan_key, day in state.days.items():
        over = [
            key
            for key, entry in day.unserved.items()
            # An order of which a share may have started has to stay, for the past's sake.
            if entry.wait_until is not None and entry.wait_until < now and key not in day.crews
        ]
        if over:
            days[plan_key] = without_orders(day, over)
            expired += over
    return State(state.mission, days, now, disturbance.clocked), tuple(expired)


def _plan_keys(state: State, disturbance: Disturbance) -> list[PlanKey]:
    cycle = disturbance.cycle
    if not disturbance.from_now_on or not state.mission.period:
        return [PlanKey(cycle)]
    # A late fact reaches the cycles since its own one by one, as each has a past.
    last = max(cycle, state.cycle)
    later = {plan_key for plan_key in state.days if plan_key.cycle > last}
    plan_keys = {PlanKey(cycle), PlanKey(last), PlanKey(last + 1, base=True), *later}
    return sorted(plan_key for plan_key in plan_keys if _is_used(state, plan_key))


def _is_used(state: State, plan_key: PlanKey) -> bool:
    """A base plan binds nobody once every cycle up to the next base plan has a plan of its own."""
    following = (other.cycle for other in state.days if other.base and other.cycle > plan_key.cycle)
    until = min(following, default=None) if plan_key.base else None
    return until is None or any(PlanKey(cycle) not in state.days for cycle in range(plan_key.cycle, until))


def _plan_of(state: State, plan_key: PlanKey) -> Day:
    return state.base(plan_key.cycle) if plan_key.base else state.day(plan_key.cycle)


def _changes_by_plan(
    state: State, disturbance: Disturbance, plan_keys: list[PlanKey]
) -> dict[PlanKey, list[Change]]:
    """Each cycle takes the changes that mean something there. The first takes the rest, to refuse them."""
    if len(plan_keys) == 1:
        return {plan_keys[0]: list(disturbance.changes)}
    added = {change.order_id for change in disturbance.changes if isinstance(change, AddOrder)}
    joined = {change.team.id for change in disturbance.changes if isinstance(change, AddTeam)}
    begun = {
        plan_key: freeze(_plan_of(state, plan_key), cycle_time(state, plan_key)).visits
        for plan_key in plan_keys
    }

    def applies(change: Change, plan_key: PlanKey) -> bool:
        day = _plan_of(state, plan_key)
        match change:
            case Report():
                return plan_key == plan_keys[0]
            case ChangeOrder():
                return change.order_id in added or (
                    change.order_id in day.orders and change.order_id not in begun[plan_key]
                )
            case CancelOrder():
                return change.order_id in day.orders
            case SetOnDuty():
                return change.team_id in day.teams or change.team_id in joined
        return True

    work: dict[PlanKey, list[Change]] = {plan_key: [] for plan_key in plan_keys}
    for change in disturbance.changes:
        for plan_key in [plan_key for plan_key in plan_keys if applies(change, plan_key)] or plan_keys[:1]:
            if isinstance(change, AddOrder) and plan_key != plan_keys[0]:
                known = _plan_of(state, plan_key).orders.keys() | added
                work[plan_key].append(
                    replace(change, links=tuple(k for k in change.links if known >= {k.first, k.second}))
                )
            else:
                work[plan_key].append(change)
    return {plan_key: changes for plan_key, changes in work.items() if changes}


def _decide_day(
    state: State, plan_key: PlanKey, changes: list[Change], at: int, options: Options
) -> Day | tuple[Replan, Refusal]:
    before = day = _plan_of(state, plan_key)
    now = cycle_time(state, plan_key)
    requests = [change for change in changes if isinstance(change, Request)]
    facts = [change for change in changes if not isinstance(change, Request)]
    if facts:
        replan = apply_facts(day, facts, max(0, at - state.mission.offset(plan_key.cycle)), now)
        day = repair_after_facts(replan, options.time_share(0.5 if requests else 0.85))
    if facts and requests:
        # An unserved order that mending took along as a stepping stone is no promise yet.
        unserved = {key: entry for key, entry in before.unserved.items() if key in day.orders}
        day = replace(day, unserved={**unserved, **day.unserved})
    if requests:
        replan = apply_requests(day, requests, now)
        granted = decide_request(replan, {request.order_id for request in requests}, options)
        if isinstance(granted, Refusal):
            return replan, granted
        day = granted
    if all(isinstance(change, AddOrder) for change in changes):
        return day
    return fill_from_wait_list(day, now, day.unserved.keys() - before.unserved.keys(), options)


def _after_refusal(
    state: State,
    disturbance: Disturbance,
    plan_key: PlanKey,
    replan: Replan,
    refusal: Refusal,
    options: Options,
) -> Day | None:
    """If a lone request fails, a new order may wait, and a changed one is dropped (the paper's reduce)."""
    change, *others = disturbance.changes
    if others or plan_key != PlanKey(disturbance.cycle):
        return None
    if isinstance(change, AddOrder) and change.wait_until is not None:
        return set_aside(replan, change.order_id, Unserved(refusal.reason, change.wait_until), options)
    proved = refusal.verdict == Verdict.INFEASIBLE and refusal.reason.code != ReasonCode.STARTED
    if (
        isinstance(change, ChangeOrder)
        and proved
        and not change.keep_old_terms
        and change.order_id in replan.promises
    ):
        day = set_aside(
            replan, change.order_id, Unserved(refusal.reason, dropped=True), options.time_share(0.5)
        )
        return day and fill_from_wait_list(
            day, cycle_time(state, plan_key), frozenset(), options.time_share(0.5)
        )
    return None


def _decision(state: State, days: Mapping[PlanKey, Day], expired: tuple[str, ...]) -> Decision:
    released: dict[str, Unserved] = {}
    admitted: dict[str, None] = {}
    for plan_key, day in days.items():
        before = _plan_of(state, plan_key)
        for order, entry in day.unserved.items():
            if order in before.orders and order not in before.unserved:
                released.setdefault(order, entry)
        admitted.update(
            (order, None) for order in before.unserved if order in day.orders and order not in day.unserved
        )
    following = replace(state, days={**state.days, **days})
    verdict = Verdict.REDUCED if released else Verdict.ACCEPTED
    return Decision(verdict, following, released=released, admitted=tuple(admitted), expired=expired)
