"""What a team carries on each trip: deliveries, pickups, stock on board and the cargo of shipments."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.rules.crews import is_placed
from mstserver.search.state import NONE, Search
from mstserver.search.state.facts import BEGIN, VISIT


@inlined
def has_room(search: Search, order: int, team: int) -> bool:
    """`delivery_room` and `max_visits`. Without `rules.tracks_loads` this is the whole rule."""
    for dimension in range(search.rules.dimensions):
        load = search.delivered[team, dimension] + search.delivery[order, dimension]
        if load > search.delivery_room[team, dimension]:
            return False
    return search.routes[team].visits < search.teams[team].max_visits


@inlined
def add_delivery(search: Search, order: int, team: int, sign: int) -> None:
    search.routes[team].room -= sign * search.orders[order].load
    for dimension in range(search.rules.dimensions):
        search.delivered[team, dimension] += sign * search.delivery[order, dimension]


@inlined
def carries(search: Search, order: int, team: int, after: int) -> bool:
    """Whether the trip has room for the delivery up to a visit here, and for the pickup from it on."""
    is_first = not search.rules.has_trips or search.tasks[search.trips[after].head].kind == BEGIN
    for dimension in range(search.rules.dimensions):
        hold, load = search.holds[team, dimension], search.loads[after, dimension]
        delivery, from_stock = search.delivery[order, dimension], 0
        if is_first:
            deliveries = load.delivered + load.undelivered
            if deliveries + delivery > hold.first_trip_room:
                return False
            from_stock = min(delivery, max(0, hold.stock - deliveries))
        taken_on = search.pickup[order, dimension]
        if search.rules.has_shipments and search.orders[order].other_end == NONE:
            taken_on += search.cargo[order, dimension]
        peak = max(load.peak_before + delivery, load.peak_after + taken_on)
        if peak - from_stock > hold.capacity:
            return False
    return True


@inlined
def carries_with_refill(search: Search, order: int, team: int, after: int, refills_first: bool) -> bool:
    """Whether the deliveries fit the visit's part of a trip that a new refill cuts in two."""
    for dimension in range(search.rules.dimensions):
        load = search.loads[after, dimension]
        others = load.undelivered if refills_first else load.delivered
        if others + search.delivery[order, dimension] > search.holds[team, dimension].capacity:
            return False
    return True


@compiled
def loads_fit(search: Search, team: int) -> bool:
    return _walk_route(search, team, False)


@compiled
def refresh_loads(search: Search, team: int) -> None:
    search.routes[team].is_overloaded = not _walk_route(search, team, True)


@inlined
def _walk_route(search: Search, team: int, writes: bool) -> bool:
    """Whether every leg's load fits. With `writes`, it notes each in `loads`."""
    facts, stops, fits = search.teams[team], search.stops, True
    for dimension in range(search.rules.dimensions):
        hold = search.holds[team, dimension]
        node, cargo = int(facts.begin), hold.cargo
        while node != facts.back:
            head = node
            end, deliveries = _trip_deliveries(search, head, dimension)
            goods, undelivered, peak = deliveries, deliveries, 0
            if head == facts.begin:
                fits &= deliveries <= hold.first_trip_room
                goods = max(deliveries, hold.stock) + hold.collected
            while node != end:
                if node != head:
                    order = search.tasks[node].order
                    undelivered -= search.delivery[order, dimension]
                    goods += search.pickup[order, dimension] - search.delivery[order, dimension]
                    cargo += _cargo_change(search, order, dimension)
                peak = max(peak, goods + cargo)
                if search.rules.has_break_loads:
                    for index in range(stops[node].next_break, stops[stops[node].next].next_break):
                        fits &= goods + cargo <= search.break_loads[index, dimension]
                if writes:
                    load = search.loads[node, dimension]
                    load.carried, load.peak_before = goods + cargo, peak
                    load.delivered, load.undelivered = deliveries - undelivered, undelivered
                node = stops[node].next
            fits &= peak <= hold.capacity
            if writes:
                _note_peaks_after(search, head, end, dimension)
    return fits or search.routes[team].visits == 0


@inlined
def _trip_deliveries(search: Search, head: int, dimension: int) -> tuple[int, int]:
    """The node that ends the trip, and the sum of its deliveries."""
    node, deliveries = int(search.stops[head].next), 0
    while search.tasks[node].kind == VISIT:
        deliveries += search.delivery[search.tasks[node].order, dimension]
        node = search.stops[node].next
    return node, deliveries


@inlined
def _cargo_change(search: Search, order: int, dimension: int) -> int:
    """A shipment weighs nothing until both of its ends are in the route."""
    if not search.rules.has_shipments:
        return 0
    other_end = search.orders[order].other_end
    return search.cargo[order, dimension] if other_end == NONE or is_placed(search, other_end) else 0


@inlined
def _note_peaks_after(search: Search, head: int, node: int, dimension: int) -> None:
    peak = 0
    while node != head:
        node = search.stops[node].previous
        peak = max(peak, search.loads[node, dimension].carried)
        search.loads[node, dimension].peak_after = peak
