"""Makes room for one absent order, by taking out of a route as many visits as stand in its way."""

from __future__ import annotations

from mstserver.search.chance import below, uniform
from mstserver.search.crews import is_placed
from mstserver.search.native import compiled, inlined
from mstserver.search.pool import add_to_pool
from mstserver.search.roads import leg_duration
from mstserver.search.state import NONE, Search
from mstserver.search.windows import earliest_start

DRAWS = 12
"""Attempts to draw a team that is able to serve an order."""


@compiled
def clear_places(search: Search, order: int) -> None:
    """One for each visit that the order may need, all at about the same time."""
    node, visit = order, search.visits[order]
    opening, closing = visit.opening, min(visit.closing, visit.due)
    while node != NONE:
        after = _draw_gap(search, order)
        if after != NONE:
            search.team_marks[search.stops[after].team].ruin = search.run.iteration
            opening = closing = _clear(search, order, after, opening, closing)
        node = search.visits[node].sibling


@inlined
def _draw_gap(search: Search, order: int) -> int:
    """After a neighbour, or failing that any order, whose team is able and has not been ruined."""
    for draw in range(DRAWS):
        if draw < DRAWS // 2 and uniform(search) < search.tuning.clear_near_chance:
            node = search.neighbours[order, int(uniform(search) ** 2 * search.tuning.neighbours)]
        else:
            node = below(search, search.rules.order_count)
        if is_placed(search, node):
            team = search.stops[node].team
            if search.able[order, team] and search.team_marks[team].ruin != search.run.iteration:
                return node if uniform(search) < 0.5 else search.stops[node].previous
    return NONE


@inlined
def _clear(search: Search, order: int, before: int, opening: int, closing: int) -> int:
    """Slides the gap into the window, and widens it until the order fits. Returns its start there."""
    stops, visits, visit = search.stops, search.visits, search.visits[order]
    team, here = search.teams[stops[before].team], stops[order].location
    while before != team.begin and stops[before].free > closing:
        before = stops[before].previous
    while stops[before].next != team.back and stops[stops[before].next].free <= opening:
        before = stops[before].next
    behind, room = stops[before].next, search.routes[stops[before].team].room
    while True:
        leg_in = leg_duration(search.duration[stops[before].location, here], team.pace)
        leg_out = leg_duration(search.duration[here, stops[behind].location], team.pace)
        start = earliest_start(search, visit, max(opening, stops[before].free + leg_in))
        freed = stops[behind].busy - stops[before].busy - visits[before].service
        busy = stops[team.back].busy - freed + leg_in + visit.service + leg_out + team.rest
        is_on_time = start <= closing and start + visit.service + leg_out <= stops[behind].latest_start
        if is_on_time and busy <= team.longest and search.orders[order].load <= room:
            return start
        if before != team.begin and (start > closing or behind == team.back or uniform(search) < 0.4):
            evicted, before = visits[before].order, stops[before].previous
        elif behind != team.back and start <= closing:
            evicted, behind = visits[behind].order, stops[behind].next
        else:
            return start
        add_to_pool(search, evicted)
        room += search.orders[evicted].load
