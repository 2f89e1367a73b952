"""Reports that reach beyond their cycle: on an order that is planned for a later one, or that has failed."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

from mstserver.domain.disturbance import Change, Disturbance, Failed, Report
from mstserver.domain.mission import Order
from mstserver.domain.plan import Reason, ReasonCode, Unserved
from mstserver.domain.roster import is_flexible
from mstserver.domain.state import State
from mstserver.planning.options import Options
from mstserver.planning.week import cycles as week
from mstserver.planning.week import places
from mstserver.planning.week.editing import detach, relinked, with_unserved
from mstserver.planning.week.promises import Spot


def with_reported_orders(state: State, disturbance: Disturbance) -> tuple[State, Disturbance]:
    """A team may visit an order that is planned for a later cycle. Its own cycle then gets a record of it.

    If that visit fails, the order is not tried again today, but stays where it is planned.
    """
    cycle, changes = disturbance.cycle, list[Change]()
    for change in disturbance.changes:
        if isinstance(change, Report) and change.team_id and state.mission.period:
            state = _with_record(state, change.order_id, cycle)
        if isinstance(change, Failed) and week.has_code(
            state.day(cycle), change.order_id, ReasonCode.CARRIED
        ):
            changes.append(replace(change, later=True))
        else:
            changes.append(change)
    return state, replace(disturbance, changes=tuple(changes))


def without_later_visits(before: State, state: State, disturbance: Disturbance, options: Options) -> State:
    """If a report has brought an order back to a cycle that it had left, the later visit is called off."""
    cycle = disturbance.cycle
    for key in (change.order_id for change in disturbance.changes if isinstance(change, Report)):
        day, had_left = state.day(cycle), week.has_code(before.day(cycle), key, ReasonCode.CARRIED)
        home = week.locate(state, key, cycle + 1) if had_left else None
        if home is None:
            continue
        if key in day.unserved and key not in day.crews:
            record = before.day(cycle).unserved[key]
            state = state.with_days({cycle: with_unserved(day, day.orders[key], record)})
        elif not (key in state.day(home).crews and week.has_begun(state, key, home)):  # else both are true
            state, loose = detach(state, key, home, options.time_share(0.3))
            state = relinked(state, loose.links)
    return state


def failed_terms(
    before: State, state: State, disturbance: Disturbance, lost: Collection[Spot]
) -> Iterator[tuple[Spot, Order]]:
    """In another cycle, a failed visit has the order's own windows, unless the report gave some."""
    cycle = disturbance.cycle
    for report in disturbance.changes:
        if isinstance(report, Failed) and (cycle, report.order_id) in lost:
            old, order = (each.day(cycle).orders[report.order_id] for each in (before, state))
            order = replace(
                order, windows=report.windows or old.windows, dated=() if report.windows else old.dated
            )
            has_days = order.carry_over or (is_flexible(order) and order.last_cycle > cycle)
            if report.later and not has_days:
                order = replace(order, carry_over=len(state.horizon))
            yield (cycle, order.id), order


def _with_record(state: State, key: str, cycle: int) -> State:
    day = state.day(cycle)
    home = None if key in day.orders or key in day.cancelled else week.locate(state, key, cycle)
    if home is None or week.recurs(state, key, home):
        return state
    order = replace(state.day(home).orders[key], cycle=cycle, last_cycle=0, dated=(), delay=0)
    reason = Reason(ReasonCode.CARRIED, f"it is planned for {state.mission.calendar.name(home)}")
    day = places.knowing(day, [order.location], places.networks(state))
    return state.with_days({cycle: with_unserved(day, order, Unserved(reason, dropped=True))})
