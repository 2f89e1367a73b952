"""Sends each change of a disturbance to the plans that it is about."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from mstserver.domain import roster
from mstserver.domain.disturbance import (
    AddOrder,
    AddTeam,
    CancelOrder,
    Change,
    ChangeOrder,
    ChangeTeam,
    Disturbance,
    Request,
    SetOnDuty,
)
from mstserver.domain.errors import InvalidInput, invalid
from mstserver.domain.state import PlanKey, State
from mstserver.planning.week import cycles as week
from mstserver.planning.week import standing
from mstserver.planning.week.requests import DAY_FIELDS, Aimed, id_faults


class Work(NamedTuple):
    """Requests are in `by_plan` too, unless the week makes their cycles differ or ties them together."""

    by_plan: dict[PlanKey, list[Change]]
    series: list[Request]
    single: list[Aimed]


def route(state: State, disturbance: Disturbance) -> Work:
    if disturbance.cycle < state.first_kept:
        name = state.mission.calendar.name(disturbance.cycle)
        raise invalid("disturbance.at", f"is in {name}, which is past the mission's retention")
    changes = disturbance.changes
    lasting = [bool(state.mission.period) and _lasts(state, change, disturbance) for change in changes]
    series = [c for c, lasts in zip(changes, lasting, strict=True) if lasts and isinstance(c, Request)]
    single = [
        Aimed(change, _cycle_of(state, change, disturbance))
        for change, lasts in zip(changes, lasting, strict=True)
        if not lasts and isinstance(change, Request)
    ]
    plain = _is_plain(state, disturbance, single)
    keys = standing.plan_keys(state, disturbance.cycle) if any(lasting) else []
    by_plan: dict[PlanKey, list[Change]] = {key: [] for key in keys}
    for change, lasts in zip(changes, lasting, strict=True):
        if isinstance(change, Request) and not plain:
            continue
        if not lasts:
            by_plan.setdefault(PlanKey(_cycle_of(state, change, disturbance)), []).append(change)
            continue
        # Each plan takes the changes that mean something there. The first takes the rest, to refuse them.
        for key in [key for key in keys if _applies(state, key, change, changes)] or keys[:1]:
            by_plan[key].append(change if key == keys[0] else _with_known_links(state, key, change, changes))
    if state.mission.period:
        rostered = (
            standing.with_rosters(state, key, own, disturbance.from_now_on) for key, own in by_plan.items()
        )
        by_plan = dict(zip(by_plan, map(list, rostered), strict=True))
    by_plan = {key: by_plan[key] for key in sorted(by_plan) if by_plan[key]}
    return Work(by_plan, [], []) if plain else Work(by_plan, series, single)


def _lasts(state: State, change: Change, disturbance: Disturbance) -> bool:
    if (
        isinstance(change, ChangeOrder)
        and disturbance.from_now_on
        and not DAY_FIELDS.isdisjoint(change.fields)
    ):
        if week.recurs(state, change.order_id, disturbance.cycle):
            raise invalid(
                change.path, "a series keeps its days: move one visit of it, or cancel it and add another"
            )
        return False
    if isinstance(change, ChangeOrder) and disturbance.from_now_on and week.is_in_use(state):
        added = any(isinstance(c, AddOrder) and c.order_id == change.order_id for c in disturbance.changes)
        return added or week.recurs(state, change.order_id, disturbance.cycle)
    return standing.is_standing(change, disturbance)


def _cycle_of(state: State, change: Change, disturbance: Disturbance) -> int:
    """An order is looked for in later cycles if it could have gone there without the caller knowing."""
    cycle = disturbance.cycle
    if isinstance(change, AddOrder):
        return cycle if change.order.last_cycle else max(cycle, change.order.cycle)
    if isinstance(change, SetOnDuty) and change.on_duty:
        team = state.day(cycle).teams.get(change.team_id)
        if team and team.off and team.id not in state.day(cycle).out:
            name = state.mission.calendar.name(cycle)
            raise invalid(
                f"{change.path}.team_id", f"team {team.id!r} is off on {name}; `change_team` gives it a shift"
            )
    if not isinstance(change, CancelOrder | ChangeOrder) or week.holds(state.day(cycle), change.order_id):
        return cycle
    key = change.order_id
    added = (other for other in disturbance.changes if isinstance(other, AddOrder) and other.order_id == key)
    if new := next(added, None):
        return _cycle_of(state, new, disturbance)
    home = week.locate(state, key, min(cycle, state.cycle))
    if home is None or week.recurs(state, key, home):
        return cycle
    order = state.day(home).orders[key]
    wanders = roster.is_flexible(order) or key in state.day(cycle).orders
    return (
        home if wanders or (not disturbance.cycle_given and (order.cycle or state.mission.horizon)) else cycle
    )


def _is_plain(state: State, disturbance: Disturbance, single: Sequence[Aimed]) -> bool:
    """Whether each request can be decided in its own cycle, with no thought of any other."""
    if not state.mission.period or not any(isinstance(change, Request) for change in disturbance.changes):
        return True
    if week.is_in_use(state) or any(map(standing.needs_calendar, disturbance.changes)):
        return False
    if disturbance.take_what_fits and len({item.cycle for item in single}) > 1:
        return False
    for request, cycle, _ in single:
        if isinstance(request, ChangeOrder) and not DAY_FIELDS.isdisjoint(request.fields):
            return False
        if isinstance(request, AddOrder):
            near = {item.request.order_id for item in single if item.cycle == cycle}
            ends = (key for link in request.links for key in link[:2])
            if request.order.last_cycle or any(
                k not in near and k not in state.day(cycle).orders for k in ends
            ):
                return False
            if request.order_id not in state.day(cycle).orders and (
                faults := [*id_faults(state, request, [cycle])]
            ):
                raise InvalidInput(faults)
    return True


def _applies(state: State, key: PlanKey, change: Change, changes: Sequence[Change]) -> bool:
    day = standing.plan_of(state, key)
    match change:
        case ChangeOrder():
            if any(isinstance(other, AddOrder) and other.order_id == change.order_id for other in changes):
                return True
            return change.order_id in day.orders and (
                key.base or not week.has_begun(state, change.order_id, key.cycle)
            )
        case CancelOrder():
            return week.holds(day, change.order_id)
        case SetOnDuty() | ChangeTeam():
            joined = (other.team.id for other in changes if isinstance(other, AddTeam))
            return change.team_id in day.teams or change.team_id in joined
    return True


def _with_known_links(state: State, key: PlanKey, change: Change, changes: Sequence[Change]) -> Change:
    if not isinstance(change, AddOrder):
        return change
    known = standing.plan_of(state, key).orders.keys() | {
        c.order_id for c in changes if isinstance(c, AddOrder)
    }
    return replace(change, links=tuple(link for link in change.links if known >= {link.first, link.second}))
