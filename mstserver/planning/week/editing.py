"""Takes orders out of their cycles and puts them into others, with their links."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from mstserver.domain.mission import Link, Order
from mstserver.domain.plan import Day, Reason, ReasonCode, Unserved
from mstserver.domain.roster import order_on
from mstserver.domain.state import State
from mstserver.planning.disturbances.apply import without_orders
from mstserver.planning.disturbances.facts import repair_after_facts
from mstserver.planning.options import Options
from mstserver.planning.replan import Replan
from mstserver.planning.week import places
from mstserver.planning.week.cycles import holds, links_of
from mstserver.planning.week.span import Span


class Loose(NamedTuple):
    """An order that is in no cycle for the moment."""

    order: Order
    links: tuple[Link, ...]
    cycle: int  # where it was
    entry: Unserved | None  # if it was unserved there


def detach(state: State, key: str, cycle: int, options: Options) -> tuple[State, Loose]:
    """Where the triangle inequality fails, taking a visit out can release other promises."""
    day = state.day(cycle)
    loose = Loose(day.orders[key], links_of(state, key, cycle), cycle, day.unserved.get(key))
    state = replace(state, links=tuple(link for link in state.links if link not in loose.links))
    if key not in day.crews:
        return state.with_days({cycle: without_orders(day, [key])}), loose
    span = Span(state, [cycle], after_fact=True)
    replan = Replan.of(span.day, span.now)
    rest = replace(replan, day=without_orders(span.day, [key]), stale=set(day.crews[key]))
    return span.split(repair_after_facts(rest, options)), loose


def attach(state: State, order: Order, links: Iterable[Link], cycle: int, entry: Unserved) -> State:
    """Puts an order into a cycle, unserved. A link whose other end is in none is left to that end."""
    day = places.knowing(state.day(cycle), [order.location], places.networks(state))
    day = replace(
        day,
        orders={**day.orders, order.id: order_on(order, cycle, state.mission.period)},
        unserved={**day.unserved, order.id: entry},
        optimal=False,
    )
    return relinked(state.with_days({cycle: day}), links)


def relinked(state: State, links: Iterable[Link]) -> State:
    """With those of the links whose orders are both in some cycle."""
    for link in links:
        homes = [[c for c in state.cycles if holds(state.day(c), key)] for key in (link.first, link.second)]
        if shared := set(homes[0]) & set(homes[1]):
            day = state.day(max(shared))
            if link not in day.links:
                state = state.with_days({max(shared): replace(day, links=(*day.links, link))})
        elif all(homes) and link not in state.links:
            state = replace(state, links=(*state.links, link))
    return state


def leave_record(state: State, loose: Loose, cycle: int) -> State:
    """A cycle that has begun keeps a record of an order that went on to a later one, for late reports."""
    if loose.cycle > state.cycle or cycle <= loose.cycle:
        return state
    why = f": {loose.entry.reason.message}" if loose.entry else ""
    message = f"it was carried over to {state.mission.calendar.name(cycle)}{why}"
    entry = Unserved(Reason(ReasonCode.CARRIED, message, orders=(loose.order.id,)), dropped=True)
    day = state.day(loose.cycle)
    return state.with_days({loose.cycle: with_unserved(day, loose.order, entry)})


def with_unserved(day: Day, order: Order, entry: Unserved) -> Day:
    return replace(day, orders={**day.orders, order.id: order}, unserved={**day.unserved, order.id: entry})


def retimed(state: State, key: str, cycle: int) -> State | None:
    """The same routes, with the visit held back as its links to other cycles ask, if it can be."""
    span = Span(state, [cycle], after_fact=True)
    replan = replace(Replan.of(span.day, span.now), stale=set(span.day.crews[key]))
    day, violations = replan.finish(replan.sequences(replan.promises), replan.promises, allow_no_return=True)
    return span.split(day) if day and not violations else None
