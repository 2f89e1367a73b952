"""The rules that span cycles. Like the rest of the checker, this reads the domain alone."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from itertools import product

from mstserver.domain.mission import Link, Order, TeamRelation
from mstserver.domain.plan import Violation
from mstserver.domain.record import VisitStatus
from mstserver.domain.route import Stop
from mstserver.domain.sampling import FASTEST, GOVERNING
from mstserver.domain.state import State


def check_week(state: State, cycles: Collection[int]) -> list[Violation]:
    """How the future of these cycles breaks a roster, an order's days or a link to another cycle."""
    found = [violation for cycle in cycles for violation in _cycle_violations(state, cycle)]
    return found + [violation for _, violation in broken_links(state, cycles)]


def broken_links(state: State, cycles: Collection[int]) -> Iterator[tuple[str, Violation]]:
    """Each broken link between cycles that has an end in these, with the order that must give way."""
    for link in state.links:
        pair = link.first, link.second
        if any(state.homes[order] in cycles for order in pair):
            for order, text in _link_findings(state, link):
                yield order, Violation("link", f"orders {pair[0]} and {pair[1]} {text}", pair)


def _cycle_violations(state: State, cycle: int) -> Iterator[Violation]:
    day, name = state.day(cycle), state.mission.calendar.name(cycle)
    others = [state.day(other) for other in state.cycles if other != cycle and other >= state.cycle]
    ranged = set()
    for team, route in day.routes.items():
        off = day.teams[team].off
        for stop in route.visits:
            order = day.orders[stop.order]
            if not (off or order.cycle) or _has_begun(state, cycle, stop):
                continue
            if off and not any(_has_begun(state, cycle, s) for _, s in day.visits() if s.order == order.id):
                yield Violation("roster", f"team {team} is off on {name}", (order.id,), (team,))
            if not _is_due(order, cycle, state.mission.period):
                yield Violation("days", f"order {order.id} may not be served on {name}", (order.id,), (team,))
            if order.last_cycle and not order.recurrence:
                ranged.add(order.id)
    for other in others if ranged else ():
        for key in sorted(ranged & other.crews.keys()):
            yield Violation("days", f"order {key} is served on {name} and in another cycle", (key,))


def _is_due(order: Order, cycle: int, period: int) -> bool:
    if not order.cycle:
        return True
    if pattern := order.recurrence:
        on_pattern = (cycle - 1) % pattern.every + 1 in pattern.days
        return on_pattern and order.cycle <= cycle and not 0 < order.last_cycle < cycle
    begin = (cycle - 1) * period
    has_window = not order.dated or any(w.open < begin + period and begin <= w.close for w in order.dated)
    return has_window and order.cycle <= cycle <= max(order.cycle, order.last_cycle)


def _has_begun(state: State, cycle: int, stop: Stop) -> bool:
    if stop.reports.was_there or stop.status >= VisitStatus.IN_PROGRESS:
        return True
    return state.mission.offset(cycle) + stop.start[FASTEST] < state.now


def _link_findings(state: State, link: Link) -> Iterator[tuple[str, str]]:
    pair, visits, begun = (link.first, link.second), {}, set()
    for order in pair:
        cycle = state.homes[order]
        day = state.day(cycle)
        crew = day.crews.get(order, ())
        visits[order] = {t: stop for t in crew for stop in day.routes[t].visits if stop.order == order}
        if any(_has_begun(state, cycle, stop) for stop in visits[order].values()):
            begun.add(order)
    if not all(visits.values()):
        if link.both_or_neither and not begun:
            yield from ((order, "must both be served, or neither") for order in pair if visits[order])
        elif link.only_if and visits[link.second] and link.second not in begun:
            yield link.second, "are linked so that the second is served only if the first is"
        return
    later = max(pair, key=state.homes.__getitem__)
    if later in begun:
        return  # the past is no one's choice
    if link.shipment:
        yield later, "are one shipment, and so must be served in one cycle"
    shared = visits[link.first].keys() & visits[link.second].keys()
    if link.teams == TeamRelation.SAME and not shared:
        yield later, "must share a team"
    if link.teams == TeamRelation.DIFFERENT and shared:
        yield later, "must not share a team"
    # No team can watch a visit on another day, so each lag holds however fast either turns out.
    apart = state.mission.offset(state.homes[link.second]) - state.mission.offset(state.homes[link.first])
    for one, other in product(visits[link.first].values(), visits[link.second].values()):
        least = apart + other.start[FASTEST] - one.start[GOVERNING]
        most = apart + other.start[GOVERNING] - one.start[FASTEST]
        if least < link.min_lag or most > link.max_lag:
            lag = state.mission.scale.text(least if least < link.min_lag else most)
            yield later, f"may start {lag} apart, which their link does not allow"
            return
