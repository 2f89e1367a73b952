"""Gives changes to the mechanism for one day, with what the cycle takes from the rest of the week."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from mstserver.domain.disturbance import (
    AddTeam,
    Change,
    ChangeTeam,
    ChangeTravel,
    Disturbance,
    Request,
    SetOnDuty,
    Tick,
)
from mstserver.domain.mission import Order
from mstserver.domain.plan import Day
from mstserver.domain.roster import is_flexible
from mstserver.domain.state import PlanKey, State
from mstserver.planning.disturbances.day import decide_day
from mstserver.planning.options import Options
from mstserver.planning.week import places
from mstserver.planning.week.placing import Placement, moves_between
from mstserver.planning.week.span import Span, restored

_UPSETS = SetOnDuty, ChangeTeam, ChangeTravel


def decide_cycle(
    state: State,
    cycle: int,
    changes: Sequence[Change],
    disturbance: Disturbance,
    options: Options,
    *,
    explain: bool = False,
    alone: bool = False,
) -> Placement:
    """As `decide_day`, for changes that leave every order in this cycle."""
    before = state.day(cycle)
    known = places.knowing(before, places.named_by(changes), places.networks(state))
    if known is not before:
        state = state.with_days({cycle: known})
    span = Span(state, [cycle], after_fact=not any(isinstance(change, Request) for change in changes))
    own = tuple(_with_days_off(before, changes)) or (Tick(changes[0].path),)
    at = min(span.now, max(0, disturbance.at - state.mission.offset(cycle)))
    day = (
        _fixed_days_first(state, span.day, cycle)
        if all(isinstance(c, _UPSETS) for c in changes)
        else span.day
    )
    outcome = decide_day(
        day, replace(disturbance, changes=own, at=at), span.now, options, explain=explain, alone=alone
    )
    refusal = outcome.refusal
    if outcome.day is None:
        return Placement(None, refusal, outcome.refused)
    following = span.split(outcome.day if day is span.day else _with_priorities(outcome.day, day, span.day))
    if following.day(cycle).out != (out := _out(before, changes)):
        following = following.with_days({cycle: replace(following.day(cycle), out=out)})
    moves = (
        0
        if state.mission.max_moves is None and disturbance.max_moves is None
        else moves_between(span.day, outcome.day)
    )
    return Placement(following, refusal, outcome.refused, outcome.displaced, outcome.warnings, moves)


def decide_base(
    state: State,
    key: PlanKey,
    changes: Sequence[Change],
    disturbance: Disturbance,
    options: Options,
    *,
    explain: bool = False,
) -> Placement:
    """The same for a base plan that has routes. It has no past, and nothing ties it to a cycle."""
    day = places.knowing(state.base(key.cycle), places.named_by(changes), places.networks(state))
    own = replace(disturbance, changes=tuple(changes), at=0)
    outcome = decide_day(day, own, 0, options, explain=explain, alone=False)
    following = replace(state, days={**state.days, key: outcome.day}) if outcome.day else None
    return Placement(following, outcome.refusal, outcome.refused, outcome.displaced, outcome.warnings)


def _fixed_days_first(state: State, day: Day, cycle: int) -> Day:
    """Of two orders with one priority, a repair then releases that which can go to a later cycle."""
    if cycle < state.cycle or not any(
        order.last_cycle > cycle and is_flexible(order) for order in day.orders.values()
    ):
        return day

    def ranked(order: Order) -> Order:
        priority = 2 * order.priority + (not (is_flexible(order) and order.last_cycle > cycle))
        return order if priority == order.priority else replace(order, priority=priority)

    return replace(day, orders={key: ranked(order) for key, order in day.orders.items()})


def _with_priorities(result: Day, given: Day, real: Day) -> Day:
    orders = {
        key: restored(order, given.orders[key], real.orders[key]) for key, order in result.orders.items()
    }
    return replace(result, orders=orders)


def _with_days_off(day: Day, changes: Sequence[Change]) -> Iterator[Change]:
    """To the mechanism for one day, a team that is off is out."""
    off = {key for key, team in day.teams.items() if team.off}
    out = _out(day, changes)
    for change in changes:
        if not (isinstance(change, SetOnDuty) and change.team_id in off):
            yield change
        if isinstance(change, AddTeam) and change.team.off:
            off.add(change.team.id)
            yield SetOnDuty(change.path, change.team.id, False)
        elif isinstance(change, ChangeTeam) and change.fields.get("off", False) and change.team_id not in off:
            off.add(change.team_id)
            yield SetOnDuty(change.path, change.team_id, False)
        elif isinstance(change, ChangeTeam) and not change.fields.get("off", True) and change.team_id in off:
            off.remove(change.team_id)
            yield SetOnDuty(change.path, change.team_id, change.team_id not in out)


def _out(day: Day, changes: Sequence[Change]) -> frozenset[str]:
    out = day.out
    for change in changes:
        if isinstance(change, SetOnDuty):
            out = out - {change.team_id} if change.on_duty else out | {change.team_id}
    return out
