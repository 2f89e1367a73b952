"""Makes room for one absent order, by taking out of a route as many visits as stand in its way."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.plan.pool import add_to_pool
from mstserver.search.rules.crews import is_placed
from mstserver.search.rules.legs import leg_duration
from mstserver.search.rules.windows import earliest_start
from mstserver.search.state import NONE, Search
from mstserver.search.state.chance import below, uniform
from mstserver.search.state.facts import VISIT

DRAWS = 12
"""Attempts to draw a gap in the route of a team that is able to serve the order."""


@compiled
def eject_for(search: Search, order: int) -> None:
    """Clears a gap for each visit that the order may need, all at about the same time."""
    node, task = order, search.tasks[order]
    opening, closing = task.opening, min(task.closing, task.due)
    while node != NONE:
        after = _draw_gap(search, order)
        if after != NONE:
            search.team_marks[search.stops[after].team].ruin = search.run.iteration
            opening = closing = _eject(search, order, after, opening, closing)
        node = search.tasks[node].sibling


@inlined
def _draw_gap(search: Search, order: int) -> int:
    """Returns a node beside a neighbour, or else any visit, in an unchanged route that suits the order."""
    for draw in range(DRAWS):
        if draw < DRAWS // 2 and uniform(search) < search.tuning.eject_near_chance:
            node = search.neighbours[order, int(uniform(search) ** 2 * search.tuning.neighbours)]
        else:
            node = below(search, search.rules.order_count)
        if is_placed(search, node):
            team = search.stops[node].team
            if search.able[order, team] and search.team_marks[team].ruin != search.run.iteration:
                return node if uniform(search) < 0.5 else search.stops[node].previous
    return NONE


@inlined
def _eject(search: Search, order: int, before: int, opening: int, closing: int) -> int:
    """Slides the gap into the window, and widens it until the order fits. Returns its start there."""
    stops, tasks, task = search.stops, search.tasks, search.tasks[order]
    team, here = search.teams[stops[before].team], stops[order].location
    while before != team.begin and stops[before].free > closing:
        before = stops[before].previous
    while stops[before].next != team.back and stops[stops[before].next].free <= opening:
        before = stops[before].next
    behind, room = stops[before].next, search.routes[stops[before].team].room
    while True:
        leg_in = leg_duration(search, team, stops[before].location, here, False)
        leg_out = leg_duration(search, team, here, stops[behind].location, False)
        start = earliest_start(search, task, max(opening, stops[before].free + leg_in))
        freed = stops[behind].busy - stops[before].busy - tasks[before].service
        busy = stops[team.back].busy - freed + leg_in + task.service + leg_out + team.break_time
        is_on_time = start <= closing and start + task.service + leg_out <= stops[behind].latest_start
        if is_on_time and busy <= team.max_duration and search.orders[order].load <= room:
            return start
        if before != team.begin and (start > closing or behind == team.back or uniform(search) < 0.4):
            evicted, before = tasks[before], stops[before].previous
        elif behind != team.back and start <= closing:
            evicted, behind = tasks[behind], stops[behind].next
        else:
            return start
        if evicted.kind == VISIT:
            add_to_pool(search, evicted.order)
            room += search.orders[evicted.order].load
