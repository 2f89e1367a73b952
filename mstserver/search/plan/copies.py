"""The three plans: the one being changed, the kept one and the best. Only changed routes are ever copied."""

from __future__ import annotations

from mstserver.search.compiler.layout import Table
from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.plan.links import refit_tasks
from mstserver.search.plan.routes import refresh_goods
from mstserver.search.rules.crews import is_placed
from mstserver.search.state import NONE, Search
from mstserver.search.state.facts import VISIT
from mstserver.search.state.plan import BREAK_ITEM, END_ITEM, REFILL_ITEM, VISIT_ITEM, LinkedStop, Score

TOLERANCE = 1e-4


@inlined
def faults(score: Score) -> int:
    return score.required_missing + score.teams_idle


@inlined
def shortfall(score: Score) -> int:
    """Zero for a plan that keeps every rule."""
    return faults(score) + int(score.excess > 0)


@inlined
def is_better(score: Score, other: Score) -> bool:
    if shortfall(score) != shortfall(other):
        return shortfall(score) < shortfall(other)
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
        if search.rules.reprices:
            search.kept_totals[team] = search.totals[team]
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
    for position in range(run.dirty_count if search.rules.has_refills else 0):
        _free_refills(search, search.dirty[position])
    for position in range(run.dirty_count):
        team = search.dirty[position]
        _copy_route(search, team, search.kept_stops, search.stops)
        search.routes[team] = search.kept_routes[team]
        search.team_marks[team].dirty = False
        for dimension in range(search.rules.dimensions):
            search.delivered[team, dimension] = search.kept_delivered[team, dimension]
        if search.rules.reprices:
            search.totals[team] = search.kept_totals[team]
        if search.rules.has_lengths or search.rules.has_refills:
            refit_tasks(search, team)
        refresh_goods(search, team)
    _copy_score(search.kept_score, search.score)
    run.pool_size = run.dirty_count = 0


@inlined
def _free_refills(search: Search, team: int) -> None:
    node = search.teams[team].begin
    while node != NONE:
        if node >= search.rules.first_refill:
            search.stops[node].team = NONE
        node = search.stops[node].next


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
    stops, size = search.best_stops, 0
    for team in range(search.rules.team_count):
        node = search.teams[team].begin
        while search.best_routes[team].visits and stops[node].next != NONE:
            for _ in range(stops[stops[node].next].next_break - stops[node].next_break):
                size = _list_item(search, size, BREAK_ITEM, 0)
            node = stops[node].next
            if node >= search.rules.first_refill:
                size = _list_item(
                    search, size, REFILL_ITEM, stops[node].place - search.teams[team].first_place
                )
            elif search.tasks[node].kind == VISIT:
                size = _list_item(search, size, VISIT_ITEM, search.tasks[node].order)
        size = _list_item(search, size, END_ITEM, 0)
    return size


@inlined
def _list_item(search: Search, size: int, kind: int, index: int) -> int:
    search.listing[size].kind, search.listing[size].index = kind, index
    return size + 1


@inlined
def _copy_route(search: Search, team: int, source: Table[LinkedStop], target: Table[LinkedStop]) -> None:
    node = search.teams[team].begin
    while node != NONE:
        target[node] = source[node]
        node = source[node].next


@inlined
def _copy_order(search: Search, order: int, source: Table[LinkedStop], target: Table[LinkedStop]) -> None:
    node = order
    while node != NONE:
        target[node].team = source[node].team
        node = search.tasks[node].sibling


@inlined
def _copy_score(source: Score, target: Score) -> None:
    target.cost, target.prize, target.worst_lateness = source.cost, source.prize, source.worst_lateness
    target.required_missing, target.teams_idle = source.required_missing, source.teams_idle
    target.roads_missing, target.routes_broken = source.roads_missing, source.routes_broken
    target.value = source.value
    target.moves, target.spread_cost, target.excess = source.moves, source.spread_cost, source.excess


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
