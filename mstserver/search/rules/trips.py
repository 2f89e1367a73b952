"""Trips, which refills cut a route into, and the release of their goods."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.state import NONE, Search
from mstserver.search.state.facts import BEGIN, VISIT


@inlined
def trip_head(search: Search, node: int) -> int:
    """The `begin` or refill that opens the trip on which the team leaves this node."""
    while search.tasks[node].kind == VISIT:
        node = search.stops[node].previous
    return node


@inlined
def waits_for_goods(search: Search, head: int) -> bool:
    return search.tasks[head].kind != BEGIN or not search.teams[search.stops[head].team].is_loaded


@compiled
def trip_release(search: Search, head: int) -> int:
    """The earliest start that its trip's goods allow a `begin` or a refill."""
    release, node = 0, search.stops[head].next
    while node != NONE and search.tasks[node].kind == VISIT:
        release = max(release, search.orders[search.tasks[node].order].release)
        node = search.stops[node].next
    return release if waits_for_goods(search, head) else 0


@inlined
def may_go_first(search: Search, order: int, team: int) -> bool:
    """Whether the team can serve the order before any refill."""
    return not search.rules.has_releases or search.first_trip[order, team]


@inlined
def first_trip_holds(search: Search, team: int) -> bool:
    node = search.stops[search.teams[team].begin].next
    while search.tasks[node].kind == VISIT and may_go_first(search, search.tasks[node].order, team):
        node = search.stops[node].next
    return search.tasks[node].kind != VISIT


@compiled
def refresh_trips(search: Search, team: int) -> None:
    facts, stops = search.teams[team], search.stops
    end, release, node = int(facts.back), 0, int(stops[facts.back].previous)
    while node != NONE:
        search.trips[node].release, search.trips[node].end = release, end
        if search.tasks[node].kind == VISIT:
            release = max(release, search.orders[search.tasks[node].order].release)
        else:
            member = node
            while member != end:
                search.trips[member].head, member = node, stops[member].next
            end, release = node, 0
        node = stops[node].previous


@compiled
def place_at(search: Search, team: int, location: int) -> int:
    """The team's refill place at this location, or else its first. NONE if it may not refill again."""
    facts = search.teams[team]
    if search.routes[team].refills >= facts.max_refills:
        return NONE
    for place in range(facts.first_place, facts.last_place):
        if search.refill_locations[place] == location:
            return place
    return facts.first_place
