"""The tests that only the cheapest gaps reach, before they go on trial."""

from __future__ import annotations

from mstserver.domain.ticks import FOREVER
from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.rules.crews import comes_next, may_join, may_move
from mstserver.search.rules.groups import keeps_shipment
from mstserver.search.rules.legs import arrival, least_duration
from mstserver.search.rules.loads import carries, carries_with_refill, has_room
from mstserver.search.state import NONE, Search
from mstserver.search.state.chance import uniform
from mstserver.search.state.scratch import Gap


@inlined
def blinks(search: Search) -> bool:
    """Now and then the search misses a gap, so that it does not always rebuild the same plan."""
    return search.run.blink_chance > 0 and uniform(search) < search.run.blink_chance


@compiled
def is_open(search: Search, node: int, after: int, refill: int, refills_first: bool) -> bool:
    """The rules other than time. Under `rules.checks_routes`, `pricing.route_holds` has the last word."""
    order, before = search.tasks[node].order, search.stops[after]
    facts, team, rules = search.orders[order], search.teams[before.team], search.rules
    if not (has_room(search, order, before.team) and may_move(search, order, before.team)):
        return False
    if not (facts.solo or comes_next(search, order, before.team)):
        return False
    if not (facts.anyone or may_join(search, order, before.team)):
        return False
    if team.first != NONE:
        if order == team.first and (after != team.begin or (refill != NONE and refills_first)):
            return False
        if search.tasks[before.next].order == team.first:
            return False
    if rules.has_shipments and not keeps_shipment(search, order, after):
        return False
    if not (rules.tracks_loads and facts.has_goods):
        return True
    if refill != NONE:
        return carries_with_refill(search, order, before.team, after, refills_first)
    return carries(search, order, before.team, after)


@inlined
def is_out_of_time(search: Search, node: int, gap: Gap) -> bool:
    """Whether rush hours or `max_duration` rule the gap out, given the triangle inequality."""
    team = search.teams[gap.team]
    if search.run.thorough or not (search.rules.has_rush_hours or team.max_duration < FOREVER):
        return False
    task, before = search.tasks[node], search.stops[gap.after]
    behind, leg_in, leg_out = search.stops[before.next], gap.leg_in, gap.leg_out
    if search.rules.has_rush_hours:
        start = max(gap.start, arrival(search, gap.team, before.free, leg_in))
        if (
            start > task.closing
            or arrival(search, gap.team, start + task.service, leg_out) > behind.latest_start
        ):
            return True
    if team.max_duration >= FOREVER:
        return False
    take_off, back = shortest_day(search, gap, task.service)
    return back - take_off > team.max_duration


@inlined
def shortest_day(search: Search, gap: Gap, length: int) -> tuple[int, int]:
    """The latest take-off and the earliest return that the route can have with a visit in this gap."""
    team, before = search.teams[gap.team], search.stops[gap.after]
    behind, back = search.stops[before.next], search.stops[team.back]
    busy_before = before.busy + search.tasks[gap.after].service + least_duration(team, gap.leg_in)
    busy_from = length + least_duration(team, gap.leg_out) + back.busy - behind.busy
    earliest_back = max(back.free, gap.start + busy_from)
    take_off = min(search.stops[team.begin].latest_start, gap.latest_start - busy_before)
    return min(take_off, earliest_back - busy_before - busy_from - team.break_time), earliest_back
