"""`capacity`, `delivery_room` and `max_visits`."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.state import NONE, Search


@inlined
def has_room(search: Search, order: int, team: int) -> bool:
    """Without pickups this is the whole rule."""
    for dimension in range(search.rules.dimensions):
        load = search.delivered[team, dimension] + search.delivery[order, dimension]
        if load > search.delivery_room[team, dimension]:
            return False
    return search.routes[team].visits < search.teams[team].max_visits


@compiled
def carries(search: Search, order: int, team: int, after: int) -> bool:
    """The delivery rides up to the visit, and the pickup from it on."""
    for dimension in range(search.rules.dimensions):
        before = search.peak_before[after, dimension] + search.delivery[order, dimension]
        behind = search.peak_after[after, dimension] + search.pickup[order, dimension]
        if max(before, behind) > search.capacity[team, dimension]:
            return False
    return True


@inlined
def add_delivery(search: Search, order: int, team: int, sign: int) -> None:
    search.routes[team].room -= sign * search.orders[order].load
    for dimension in range(search.rules.dimensions):
        search.delivered[team, dimension] += sign * search.delivery[order, dimension]


@compiled
def refresh_peaks(search: Search, team: int) -> bool:
    """Returns whether the route keeps within `capacity`."""
    facts, holds = search.teams[team], True
    for dimension in range(search.rules.dimensions):
        load = peak = search.delivered[team, dimension]
        node = facts.begin
        while node != NONE:
            order = search.tasks[node].order
            if order != NONE:
                load += search.pickup[order, dimension] - search.delivery[order, dimension]
            peak = max(peak, load)
            search.peak_before[node, dimension], search.peak_after[node, dimension] = peak, load
            node = search.stops[node].next
        holds &= peak <= search.capacity[team, dimension]
        node, peak = facts.back, 0
        while node != NONE:
            peak = max(peak, search.peak_after[node, dimension])
            search.peak_after[node, dimension] = peak
            node = search.stops[node].previous
    return holds
