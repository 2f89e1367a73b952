"""Gaps on routes with trips. A visit may bring a refill with it, right before it or right after."""

from __future__ import annotations

from mstserver.domain.ticks import FOREVER
from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.rules.legs import least_duration, leg_cost, leg_duration
from mstserver.search.rules.loads import carries, carries_with_refill
from mstserver.search.rules.trips import may_go_first, waits_for_goods
from mstserver.search.rules.windows import earliest_start
from mstserver.search.state import INFINITY, Search
from mstserver.search.state.facts import BEGIN, REFILL, VISIT
from mstserver.search.state.scratch import Gap


@compiled
def bound_by_trips(search: Search, node: int, first: int, last: int, limit: float) -> int:
    """Closes the gaps whose trip cannot take the visit, and appends those with a refill. Returns the end."""
    gaps, order, size = search.gaps, search.tasks[node].order, last
    for position in range(first, last):
        gap = gaps[position]
        if gap.bound >= (INFINITY if search.run.thorough else limit):
            continue
        team = search.teams[gap.team]
        start = _start_after_release(search, node, gap)
        if search.routes[gap.team].refills < team.max_refills:
            if search.tasks[gap.after].kind != REFILL:
                size = _add_refills(search, node, gap, start, True, size)
            if search.tasks[search.stops[gap.after].next].kind == VISIT and start < FOREVER:
                size = _add_refills(search, node, gap, start, False, size)
        if start == FOREVER or not carries(search, order, gap.team, gap.after):
            gap.bound = INFINITY
        gap.start = start
    search.run.work += 2 * (last - first)
    return size


@inlined
def _start_after_release(search: Search, node: int, gap: Gap) -> int:
    """The visit's earliest start on the gap's own trip, or FOREVER if that trip cannot have its goods."""
    order, head = search.tasks[node].order, search.trips[gap.after].head
    if search.tasks[head].kind == BEGIN and not may_go_first(search, order, gap.team):
        return FOREVER
    release, before = search.orders[order].release, search.stops[gap.after]
    if search.run.thorough or release <= search.stops[head].start or not waits_for_goods(search, head):
        return gap.start
    busy = before.busy + search.tasks[gap.after].service - search.stops[head].busy
    start = max(gap.start, release + busy + least_duration(search.teams[gap.team], gap.leg_in))
    return start if release <= search.stops[head].latest_start and start <= gap.latest_start else FOREVER


@compiled
def _add_refills(search: Search, node: int, gap: Gap, start: int, refills_first: bool, size: int) -> int:
    """Appends the gap with a refill on one side of the visit, at the team's cheapest place that is on time.

    A thorough search appends it for every place.
    """
    run, team, order = search.run, search.teams[gap.team], search.tasks[node].order
    if not carries_with_refill(search, order, gap.team, gap.after, refills_first):
        return size
    before, here = search.stops[gap.after], search.stops[node].location
    behind, release = search.stops[before.next], search.trips[gap.after].release
    origin, destination, free, deadline = (
        here,
        behind.location,
        start + search.tasks[node].service,
        behind.latest_start,
    )
    if refills_first:
        origin, destination, free, deadline = before.location, here, before.free, gap.latest_start
        release = max(release, search.orders[order].release)
    is_plain, first = search.rules.has_plain_legs, size
    direct = leg_cost(search, team, origin, destination, is_plain)
    for place in range(team.first_place, team.last_place):
        task, there = search.refill_tasks[place], search.refill_locations[place]
        leg_in = least_duration(team, leg_duration(search, team, origin, there, is_plain))
        leg_out = least_duration(team, leg_duration(search, team, there, destination, is_plain))
        begins = earliest_start(search, task, max(free + leg_in, release))
        if size == run.gap_room or not (
            run.thorough or begins <= min(task.closing, deadline - leg_out - task.service)
        ):
            continue
        bound = gap.bound - direct + leg_cost(search, team, origin, there, is_plain)
        bound += leg_cost(search, team, there, destination, is_plain)
        if size > first and not run.thorough:
            if bound >= search.gaps[first].bound:
                continue
            size = first
        search.gaps[size] = gap
        added = search.gaps[size]
        added.bound, added.refill, added.refills_first = bound, place, refills_first
        size += 1
    return size
