"""Links visits into routes, and keeps each route's bounds and the plan's score up to date."""

from __future__ import annotations

from mstserver.domain.ticks import FOREVER
from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.rules.crews import move_price
from mstserver.search.rules.legs import arrival, connect, latest_departure
from mstserver.search.rules.loads import add_delivery, refresh_peaks
from mstserver.search.rules.windows import earliest_start, latest_start, start_price
from mstserver.search.state import MISSING_ROAD, NONE, Search
from mstserver.search.state.facts import VISIT


@compiled
def attach(search: Search, node: int, after: int) -> None:
    stop, before = search.stops[node], search.stops[after]
    team, follower = before.team, before.next
    stop.team, stop.next_break, stop.start = team, before.next_break, search.tasks[node].opening
    search.score.roads_missing -= search.stops[follower].leg_cost == MISSING_ROAD
    connect(search, after, node)
    connect(search, node, follower)
    search.routes[team].visits += 1
    add_delivery(search, search.tasks[node].order, team, 1)


@compiled
def detach(search: Search, node: int) -> None:
    stop = search.stops[node]
    search.score.roads_missing -= stop.leg_cost == MISSING_ROAD
    search.score.roads_missing -= search.stops[stop.next].leg_cost == MISSING_ROAD
    connect(search, stop.previous, stop.next)
    search.routes[stop.team].visits -= 1
    add_delivery(search, search.tasks[node].order, stop.team, -1)
    stop.team = NONE


@inlined
def count_served(search: Search, order: int, sign: int) -> None:
    search.score.prize += sign * search.orders[order].prize
    search.score.required_missing -= sign * search.orders[order].required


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
        if search.stops[change.node].team != NONE and search.stops[change.node].start != change.start:
            touch(search, search.stops[change.node].team)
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
        latest = latest_start(search, task, behind.latest_start - behind.leg - task.service)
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
        stop.busy = busy + stop.leg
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
    if search.rules.has_pickups:
        refresh_peaks(search, team)


@inlined
def _price(search: Search, team: int) -> None:
    route, facts, rules = search.routes[team], search.teams[team], search.rules
    cost, worst = facts.fixed_cost, 0
    node = search.stops[facts.begin].next
    while node != NONE:
        stop, task = search.stops[node], search.tasks[node]
        if stop.leg_cost != MISSING_ROAD:
            cost += stop.leg_cost
        if rules.prices_time:
            cost += start_price(search, task, stop.start)
            worst = max(worst, stop.start - task.due)
        if rules.move and task.kind == VISIT:
            cost += move_price(search, task.order, team)
        node = stop.next
    wrongly_idle = route.visits == 0 and not facts.may_idle
    search.score.teams_idle += int(wrongly_idle) - int(route.wrongly_idle)
    search.score.cost += cost - route.cost
    route.cost, route.worst_lateness, route.wrongly_idle = cost, worst, wrongly_idle
