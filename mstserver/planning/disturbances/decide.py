"""Answers a disturbance: which cycles it touches, the verdict, and the state that follows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from mstserver.domain.disturbance import (
    AddOrder,
    AddTeam,
    AtPosition,
    CancelOrder,
    Change,
    ChangeOrder,
    ChangeTeam,
    Disturbance,
    Report,
    SetOnDuty,
    Tick,
    Verdict,
)
from mstserver.domain.plan import Day, Reason, Unserved
from mstserver.domain.state import PlanKey, State
from mstserver.planning.disturbances.apply import without_orders
from mstserver.planning.disturbances.day import DayDecision, decide_day
from mstserver.planning.options import Options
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
    refused: Mapping[str, Unserved] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def decide(state: State, disturbance: Disturbance, options: Options, explain: bool = False) -> Decision:
    """With `explain`, part of the time is kept back to narrow a conflict down."""
    current, expired = _advanced(state, disturbance)
    plan_keys = _plan_keys(current, disturbance)
    work = _changes_by_plan(current, disturbance, plan_keys)
    days: dict[PlanKey, Day] = {}
    outcomes: list[DayDecision] = []
    for done, (key, changes) in enumerate(work.items()):
        own = replace(
            disturbance, changes=tuple(changes), at=max(0, disturbance.at - state.mission.offset(key.cycle))
        )
        alone = len(disturbance.changes) == 1 and key == PlanKey(disturbance.cycle)
        share = options.time_share(1 / (len(work) - done))
        outcome = decide_day(
            _plan_of(current, key), own, cycle_time(current, key), share, explain=explain, alone=alone
        )
        if refusal := outcome.refusal:
            decision = (
                _decision(current, {key: outcome.day}, expired, [outcome])
                if outcome.day
                else Decision(refusal.verdict, refused=outcome.refused)
            )
            waiting = (
                outcome.day is not None
                and alone
                and isinstance(changes[0], AddOrder)
                and changes[0].wait_until is not None
            )
            return replace(decision, verdict=refusal.verdict, reason=refusal.reason, waiting=waiting)
        assert outcome.day
        days[key] = outcome.day
        outcomes.append(outcome)
    return _decision(current, days, expired, outcomes)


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
            case Report() | AtPosition() | Tick():
                return plan_key == plan_keys[0]
            case ChangeOrder():
                return change.order_id in added or (
                    change.order_id in day.orders and change.order_id not in begun[plan_key]
                )
            case CancelOrder():
                return change.order_id in day.orders
            case SetOnDuty() | ChangeTeam():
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


def _decision(
    state: State, days: Mapping[PlanKey, Day], expired: tuple[str, ...], outcomes: list[DayDecision]
) -> Decision:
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
    lost = set(released).difference(*(outcome.displaced for outcome in outcomes))
    verdict = Verdict.REDUCED if lost else Verdict.ACCEPTED
    refused = {key: entry for outcome in outcomes for key, entry in outcome.refused.items()}
    warnings = tuple(warning for outcome in outcomes for warning in outcome.warnings)
    return Decision(
        verdict,
        following,
        released=released,
        admitted=tuple(admitted),
        expired=expired,
        refused=refused,
        warnings=warnings,
    )
