"""Shipments: a pickup's gap is judged together with the best delivery that can follow it."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.rules.legs import least_duration, leg_cost, leg_duration
from mstserver.search.state import INFINITY, NONE, Search
from mstserver.search.state.scratch import Gap


@inlined
def sharpen_pickups(search: Search, first: int, last: int, limit: float) -> None:
    """Adds the delivery to the bound of each gap that could be the cheapest."""
    for position in range(first, last):
        gap = search.gaps[position]
        if gap.bound < limit:
            gap.bound, gap.is_sharp = gap.bound + delivery_price(search, gap), True
            limit = min(limit, gap.bound)


@compiled
def delivery_price(search: Search, gap: Gap) -> float:
    """A bound on what the delivery's legs add if the pickup takes this gap."""
    if gap.refill != NONE:
        return 0.0
    if search.rules.has_plain_legs:
        return _least_detour(search, gap, True)
    return _least_detour(search, gap, False)


@inlined
def _least_detour(search: Search, gap: Gap, is_plain: bool) -> float:
    """Walks on from the pickup, with its delay, while the cargo fits and the window is open."""
    stops, team, pickup, delivery = search.stops, search.teams[gap.team], search.job[0], search.job[1]
    task, there, service = search.tasks[delivery], stops[delivery].location, search.orders[delivery].service
    after, here, free = gap.after, stops[pickup].location, gap.start + search.orders[pickup].service
    behind, least, symmetric = stops[stops[after].next], INFINITY, search.rules.symmetric
    leg = leg_duration(search, team, here, behind.location, is_plain)
    cost = leg_cost(search, team, here, behind.location, is_plain)
    while free <= task.closing and _has_room_for_cargo(search, pickup, gap.team, after):
        row, column = (there, here) if symmetric else (here, there)
        leg_in = leg_duration(search, team, row, column, is_plain)
        leg_out = leg_duration(search, team, there, behind.location, is_plain)
        if search.rules.has_fast_traffic:
            leg, leg_in, leg_out = (
                least_duration(team, leg),
                least_duration(team, leg_in),
                least_duration(team, leg_out),
            )
        fits = max(task.opening, free + leg_in) <= min(task.closing, behind.latest_start - leg_out - service)
        detour = leg_cost(search, team, row, column, is_plain) - cost
        detour += leg_cost(search, team, there, behind.location, is_plain)
        least = min(least, detour if fits else INFINITY)
        search.run.work += 1
        if behind.next == NONE:
            break
        after = stops[after].next
        here, free = behind.location, max(behind.free, free + leg + search.tasks[after].service)
        behind = stops[behind.next]
        leg, cost = behind.leg, behind.leg_cost
    return least


@inlined
def _has_room_for_cargo(search: Search, pickup: int, team: int, after: int) -> bool:
    fits = True
    for dimension in range(search.rules.dimensions):
        load = search.loads[after, dimension].carried + search.cargo[pickup, dimension]
        fits &= load <= search.holds[team, dimension].capacity
    return fits
