"""The three plans: the one being changed, the kept one and the best. Only changed routes are ever copied."""

from __future__ import annotations

from mstserver.search.capacity import refresh_peaks
from mstserver.search.crews import is_placed
from mstserver.search.layout import Table
from mstserver.search.native import compiled, inlined
from mstserver.search.state import LISTED_BREAK, NONE, Score, Search, Stop

TOLERANCE = 1e-4


@inlined
def faults(score: Score) -> int:
    return score.required_missing + score.teams_idle


@inlined
def is_better(score: Score, other: Score) -> bool:
    if faults(score) != faults(other):
        return faults(score) < faults(other)
    if score.prize != other.prize:
        return score.prize > other.prize
    return score.cost < other.cost - TOLERANCE


@compiled
def keep(search: Search) -> None:
    """Accepts the changes to the dirty routes and the orders in the pool."""
    run = search.run
    for position in range(run.pool_size):
        order = search.pool[position]
        _copy_order(search, order, search.stops, search.kept_stops)
        _list_absence(search, order)
    for position in range(run.dirty_count):
        team = search.dirty[position]
        _copy_route(search, team, search.stops, search.kept_stops)
        search.kept_routes[team] = search.routes[team]
        for dimension in range(search.rules.dimensions):
            search.kept_delivered[team, dimension] = search.delivered[team, dimension]
        mark = search.team_marks[team]
        mark.dirty = False
        if not mark.unsaved:
            mark.unsaved = True
            search.unsaved[run.unsaved_count] = team
            run.unsaved_count += 1
    _copy_score(search.score, search.kept_score)
    run.pool_size = run.dirty_count = 0


@compiled
def discard(search: Search) -> None:
    """Goes back to the kept plan."""
    run = search.run
    for position in range(run.pool_size):
        _copy_order(search, search.pool[position], search.kept_stops, search.stops)
    for position in range(run.dirty_count):
        team = search.dirty[position]
        _copy_route(search, team, search.kept_stops, search.stops)
        search.routes[team] = search.kept_routes[team]
        search.team_marks[team].dirty = False
        for dimension in range(search.rules.dimensions):
            search.delivered[team, dimension] = search.kept_delivered[team, dimension]
        if search.rules.has_pickups:
            refresh_peaks(search, team)
    _copy_score(search.kept_score, search.score)
    run.pool_size = run.dirty_count = 0


@compiled
def save_best(search: Search) -> None:
    """Makes the kept plan the best."""
    run = search.run
    for position in range(run.unsaved_count):
        team = search.unsaved[position]
        _copy_route(search, team, search.kept_stops, search.best_stops)
        search.best_routes[team] = search.kept_routes[team]
        search.team_marks[team].unsaved = False
    _copy_score(search.kept_score, search.best_score)
    run.unsaved_count = 0
    run.improvements += 1


@compiled
def list_best(search: Search) -> int:
    """Writes the best routes to `listing`, and returns its size."""
    stops, size = search.best_stops, search.rules.team_count
    for team in range(search.rules.team_count):
        node, first = search.teams[team].begin, size
        while search.best_routes[team].visits and stops[node].next != NONE:
            for _ in range(stops[stops[node].next].next_break - stops[node].next_break):
                search.listing[size], size = LISTED_BREAK, size + 1
            node = stops[node].next
            if search.visits[node].order != NONE:
                search.listing[size], size = search.visits[node].order, size + 1
        search.listing[team] = size - first
    return size


@inlined
def _copy_route(search: Search, team: int, source: Table[Stop], target: Table[Stop]) -> None:
    node = search.teams[team].begin
    while node != NONE:
        target[node] = source[node]
        node = source[node].next


@inlined
def _copy_order(search: Search, order: int, source: Table[Stop], target: Table[Stop]) -> None:
    node = order
    while node != NONE:
        target[node].team = source[node].team
        node = search.visits[node].sibling


@inlined
def _copy_score(source: Score, target: Score) -> None:
    target.cost, target.prize, target.worst_lateness = source.cost, source.prize, source.worst_lateness
    target.required_missing, target.teams_idle = source.required_missing, source.teams_idle
    target.roads_missing = source.roads_missing


@inlined
def _list_absence(search: Search, order: int) -> None:
    run, mark, row = search.run, search.order_marks[order], int(search.orders[order].required)
    if is_placed(search, order) == (mark.position == NONE):
        return
    count = run.required_absent if row else run.optional_absent
    if mark.position == NONE:
        search.absent[row, count], mark.position = order, count
        count += 1
    else:
        count -= 1
        last = search.absent[row, count]
        search.absent[row, mark.position], search.order_marks[last].position = last, mark.position
        mark.position = NONE
    if row:
        run.required_absent = count
    else:
        run.optional_absent = count
