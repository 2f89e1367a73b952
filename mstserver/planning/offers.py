"""Windows in which an order would be accepted: after a refusal, and for booking."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from mstserver.domain import roster
from mstserver.domain.disturbance import AddOrder, ChangeOrder, Disturbance, Request
from mstserver.domain.errors import InvalidInput
from mstserver.domain.mission import ALWAYS, Order, Window
from mstserver.domain.plan import Engine, Reason, ReasonCode
from mstserver.domain.state import State
from mstserver.planning.desk import Desk, Offer
from mstserver.planning.options import Options
from mstserver.planning.solving.engines import SMALL
from mstserver.planning.week import cycles as week
from mstserver.planning.week.requests import changed_terms, cycles_for
from mstserver.planning.week.rolling import roll
from mstserver.search import is_ready

_HOPELESS = ReasonCode.QUALIFICATION, ReasonCode.STARTED
_LATER_DAYS = 5
_REARRANGING_UP_TO = 200
"""Among more orders, a slot that needs visits to move is looked for only if no slot has a gap."""


class Search(NamedTuple):
    """Where to look for slots."""

    cycles: Sequence[int]
    limit: int
    width: int = 0
    slots: Sequence[Window] = ()  # the firm's own, in place of `width`


def counter_offers(state: State, disturbance: Disturbance, reason: Reason, options: Options) -> list[Offer]:
    """For a lone refused request: its window moved the least each way, and on the next day with room."""
    request, *others = disturbance.changes
    if others or not isinstance(request, Request) or reason.code in _HOPELESS:
        return []
    state = roll(state, disturbance.at, disturbance.clocked, options.time_share(0.3)).state
    asked = _asked(state, disturbance, request)
    if asked is None:
        return []
    request, order, cycles = asked
    first = next(_working(state, order, cycles), None)
    found: list[tuple[int, Offer]] = []
    desk = Desk(state, disturbance, request, first, options.time_share(0.3)) if first else None
    for later in (True, False) if desk else ():
        assert desk
        windows = desk.windows
        window = max(windows, key=lambda w: w.close) if later else min(windows)
        if nearest := desk.nearest(window, later, options.time_share(0.45 if later else 0.8)):
            found.append((abs(nearest.window.open - window.open), nearest))
    for cycle in _following(state, request, order, cycles[-1]):
        desk = _desk(state, disturbance, request, cycle, options)
        window = min(roster.order_on(order, cycles[-1], state.mission.period).windows or (ALWAYS,))
        if desk and (offer := desk.attempt(desk.clipped(window), options)):
            found.append((state.mission.period, offer))
            break
    return list(dict.fromkeys(offer for _, offer in sorted(found)))


def suggest(
    state: State, disturbance: Disturbance, search: Search, options: Options
) -> tuple[list[Offer], Reason | None]:
    """Slots, cheapest first; or why there are none."""
    (request,) = disturbance.changes
    assert isinstance(request, AddOrder)
    state = roll(state, disturbance.at, disturbance.clocked, options.time_share(0.3)).state
    order, period = request.order, state.mission.period
    if order.recurrence or order.last_cycle or order.dated:
        order = roster.starting(order, search.cycles[0], state.mission.calendar)
        request = replace(request, order=order)
    cycles = [
        c
        for c in search.cycles
        if roster.falls_on(order, c) and (not order.dated or roster.windows_on(order.dated, c, period))
    ]
    working = list(_working(state, order, cycles))[: 1 if order.recurrence else None]
    if not working:
        Desk(state, disturbance, request, search.cycles[0], options)  # for the faults of the request
        return [], week.day_off_reason(state, order, search.cycles)
    opening = options.time_share(0.5)
    desks = [Desk(state, disturbance, request, working[0], opening.time_share(0.5))]
    desks += filter(None, (_desk(state, disturbance, request, cycle, opening) for cycle in working[1:]))
    offers = _own_slots(desks, search, options) if search.slots else _free_slots(desks, search, options)
    offers.sort(key=_rank)
    return (offers[: search.limit], None) if offers else ([], desks[0].reason())


def _rank(offer: Offer) -> tuple[float, int, Window]:
    return offer.added_cost, offer.cycle, offer.window


def _own_slots(desks: Sequence[Desk], search: Search, options: Options) -> list[Offer]:
    tries = [(desk, slot) for desk in desks for slot in search.slots if desk.may_offer(slot)]
    found = {(desk, slot): desk.in_a_gap(slot) for desk, slot in tries if desk.is_quick and options.time_left}
    offers = [offer for offer in found.values() if offer]
    promises = sum(len(desk.replan.promises) for desk in desks)
    small = promises <= _REARRANGING_UP_TO
    if promises > SMALL and options.engine == Engine.NONE and is_ready():
        options = replace(options, engine=Engine.SEARCH)  # a slot that is not offered needs no proof
    rest = [pair for pair in tries if not found.get(pair) and (small or not offers or not pair[0].is_quick)]
    rest.sort(key=lambda pair: not pair[0].has_gap(pair[1]))
    for done, (desk, slot) in enumerate(rest):
        if offer := desk.as_a_request(slot, options.time_share(min(1, 3 / (len(rest) - done)))):
            offers.append(offer)
    return offers


def _free_slots(desks: Sequence[Desk], search: Search, options: Options) -> list[Offer]:
    offers: list[Offer] = []
    for done, desk in enumerate(desks):
        costs = sorted(offer.added_cost for offer in offers)
        ceiling = costs[search.limit - 1] if len(costs) >= search.limit else float("inf")
        offers += desk.slots(search.width, search.limit, ceiling, options.time_share(1 / (len(desks) - done)))
    return offers


def _asked(
    state: State, disturbance: Disturbance, request: Request
) -> tuple[Request, Order, Sequence[int]] | None:
    """The request to try again, the order as it asks for it, and its cycles. None if no window can help."""
    key, cycle = request.order_id, disturbance.cycle
    home = week.locate(state, key, cycle)
    if home not in (None, cycle) and (disturbance.from_now_on or week.recurs(state, key, cycle)):
        home = None  # a standing change can be refused by a later cycle, and mean nothing in the first
    if isinstance(request, AddOrder):
        waits = home is not None and request.wait_until is not None and key in state.day(home).unserved
        if not waits:
            order = request.order
            if order.recurrence or order.last_cycle or order.dated:
                order = roster.starting(order, cycle, state.mission.calendar)
            first = max(cycle, order.cycle)
            turn = range(first, first + order.recurrence.every) if order.recurrence else ()
            cycles = [c for c in turn if roster.falls_on(order, c)] or cycles_for(state, order, cycle)
            return replace(request, order=order), order, cycles
        request = ChangeOrder(request.path, order_id=key, fields={})
    assert isinstance(request, ChangeOrder)
    if home is None or week.has_begun(state, key, home):
        return None
    return request, *changed_terms(state, request, home)


def _working(state: State, order: Order, cycles: Iterable[int]) -> Iterator[int]:
    return (cycle for cycle in cycles if not week.is_day_off(state.day(cycle), order))


def _following(state: State, request: Request, order: Order, last: int) -> Iterable[int]:
    """The cycles after those asked for in which to try the same window."""
    if not state.mission.period or order.recurrence:
        return ()
    if not week.is_in_use(state):
        return [last + 1] if isinstance(request, AddOrder) else ()
    if isinstance(request, ChangeOrder) and week.recurs(state, order.id, last):
        return ()
    return islice(_working(state, order, range(last + 1, last + 1 + roster.LONGEST_HORIZON)), _LATER_DAYS)


def _desk(
    state: State, disturbance: Disturbance, request: Request, cycle: int, options: Options
) -> Desk | None:
    """None if there is no time, or the request is faulty in that cycle, as when it lacks a team named."""
    try:
        return (
            Desk(state, disturbance, request, cycle, options.time_share(0.5)) if options.time_left else None
        )
    except InvalidInput:
        return None
