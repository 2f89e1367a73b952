"""Keeps each route's bounds and the plan's score up to date."""

from __future__ import annotations

from mstserver.domain.ticks import FOREVER
from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.plan.pricing import keeps_limits, price_route
from mstserver.search.rules.legs import arrival, latest_departure, least_duration
from mstserver.search.rules.loads import refresh_loads
from mstserver.search.rules.trips import refresh_trips
from mstserver.search.rules.windows import earliest_start, latest_start
from mstserver.search.state import NONE, Search


@inlined
def count_served(search: Search, order: int, sign: int) -> None:
    search.score.prize += sign * search.orders[order].prize
    search.score.required_missing -= sign * search.orders[order].required
    if search.rules.has_values:
        search.score.cost -= sign * search.orders[order].value
        search.score.value += sign * search.orders[order].value


@inlined
def touch(search: Search, team: int) -> None:
    run, mark = search.run, search.team_marks[team]
    if not mark.stale:
        mark.stale = True
        search.stale[run.stale_count] = team
        run.stale_count += 1
    _mark_dirty(search, team)


@inlined
def _mark_dirty(search: Search, team: int) -> None:
    run, mark = search.run, search.team_marks[team]
    if not mark.dirty:
        mark.dirty = True
        search.dirty[run.dirty_count] = team
        run.dirty_count += 1


@compiled
def commit(search: Search) -> None:
    """Makes the changes on the trail final, and refreshes the routes that they or `touch` named."""
    run, score = search.run, search.score
    for position in range(run.trail_size):
        change = search.trail[position]
        stop = search.stops[change.node]
        if stop.team != NONE and (stop.start != change.start or search.rules.reprices):
            touch(search, stop.team)
    worst, eased = score.worst_lateness, False
    for position in range(run.stale_count):
        team = search.stale[position]
        route = search.routes[team]
        search.team_marks[team].stale = False
        was_worst = route.worst_lateness == score.worst_lateness
        refresh(search, team)
        _price(search, team)
        eased |= was_worst and route.worst_lateness < score.worst_lateness
        worst = max(worst, route.worst_lateness)
    if eased and worst == score.worst_lateness:
        worst = 0
        for team in range(search.rules.team_count):
            worst = max(worst, search.routes[team].worst_lateness)
    score.cost += search.rules.worst_lateness * (worst - score.worst_lateness)
    score.worst_lateness = worst
    run.trail_size = run.stale_count = 0


@inlined
def commit_plainly(search: Search, node: int) -> None:
    """`commit` for one more visit under `rules.is_plain`. It walks only as far as the bounds change."""
    run, stops, team = search.run, search.stops, search.stops[node].team
    for position in range(run.trail_size):
        moved = search.trail[position].node
        stops[moved].free = stops[moved].start + search.tasks[moved].service
    stops[node].latest_start = FOREVER + 1
    while node != NONE:
        stop, task, behind = stops[node], search.tasks[node], stops[stops[node].next]
        leave_by = latest_departure(search, team, behind.latest_start, behind.leg)
        latest = latest_start(search, task, leave_by - task.service)
        if latest == stop.latest_start:
            break
        stop.latest_start, node = latest, stop.previous
    _mark_dirty(search, team)
    search.routes[team].cost += run.trial_cost
    search.score.cost += run.trial_cost
    run.trail_size = 0


@compiled
def refresh(search: Search, team: int) -> None:
    """Sets the bounds that let `gaps` test an insertion in constant time."""
    stops, tasks, facts = search.stops, search.tasks, search.teams[team]
    has_breaks = facts.first_break != facts.last_break
    node, busy, free = facts.begin, 0, tasks[facts.begin].opening
    while node != NONE:
        stop, task = stops[node], tasks[node]
        start = stop.start
        if has_breaks:
            start = earliest_start(search, task, arrival(search, team, free, stop.leg))
        stop.free = free = start + task.service
        stop.busy = busy + (least_duration(facts, stop.leg) if search.rules.has_fast_traffic else stop.leg)
        node, busy = stop.next, stop.busy + task.service
    node, leave_by, leave_free_of_charge = facts.back, tasks[facts.back].closing, FOREVER
    while node != NONE:
        stop, task = stops[node], tasks[node]
        stop.latest_start = latest_start(search, task, leave_by - task.service)
        if search.rules.prices_time:
            stop.latest_free_of_charge = min(max(task.due, stop.start), leave_free_of_charge - task.service)
            leave_free_of_charge = latest_departure(search, team, stop.latest_free_of_charge, stop.leg)
        node, leave_by = stop.previous, latest_departure(search, team, stop.latest_start, stop.leg)
    search.run.work += 2 + search.routes[team].visits
    refresh_goods(search, team)


@inlined
def refresh_goods(search: Search, team: int) -> None:
    """Sets `loads` and `trips`, where the problem needs them."""
    if search.rules.tracks_loads:
        refresh_loads(search, team)
    if search.rules.has_trips:
        refresh_trips(search, team)


@inlined
def _price(search: Search, team: int) -> None:
    route, score = search.routes[team], search.score
    cost, route.worst_lateness = price_route(search, team, search.totals[team])
    wrongly_idle = route.visits == 0 and not search.teams[team].may_idle
    is_broken = route.is_overloaded or not keeps_limits(search, team)
    score.teams_idle += int(wrongly_idle) - int(route.wrongly_idle)
    score.routes_broken += int(is_broken) - int(route.is_broken)
    score.cost += cost - route.cost
    route.cost, route.wrongly_idle, route.is_broken = cost, wrongly_idle, is_broken
