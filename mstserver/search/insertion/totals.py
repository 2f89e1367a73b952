"""Adds to the bounds of gaps what depends on a route's totals: limits, rates, overtime and fair shares."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.insertion.checks import shortest_day
from mstserver.search.rules.days import day_price
from mstserver.search.rules.legs import least_duration, leg_distance
from mstserver.search.rules.lengths import set_up_location, visit_length
from mstserver.search.rules.shares import guide_change
from mstserver.search.state import INFINITY, Search
from mstserver.search.state.facts import VISIT
from mstserver.search.state.scratch import Gap


@compiled
def bound_by_totals(search: Search, node: int, first: int, last: int) -> None:
    is_strict = search.run.is_strict and not search.orders[search.tasks[node].order].required
    for position in range(first, last):
        gap = search.gaps[position]
        if gap.bound < INFINITY:
            gap.bound += _added_price(search, node, gap, is_strict)


@inlined
def _added_price(search: Search, node: int, gap: Gap, is_strict: bool) -> float:
    rules, thorough, team = search.rules, search.run.thorough, search.teams[gap.team]
    before, here = search.stops[gap.after], search.stops[node].location
    behind, old, new = search.stops[before.next], search.totals[gap.team], search.trial_totals
    length = _added_length(search, node, gap) if rules.has_lengths else search.tasks[node].service
    new.visits, new.service = old.visits + 1, old.service + length
    new.driving = old.driving + gap.leg_in + gap.leg_out - behind.leg
    if rules.has_lengths and not thorough:
        # A longer set-up of the next visit may fit in a wait before it, but not this visit's own length.
        own = search.service[search.tasks[node].order, gap.team]
        if gap.start + min(own, length) + least_duration(team, gap.leg_out) > behind.latest_start:
            return INFINITY
    if rules.has_limits and not thorough:
        distance = old.distance + leg_distance(search, team, before.location, here)
        distance += leg_distance(search, team, here, behind.location)
        distance -= leg_distance(search, team, before.location, behind.location) if old.visits else 0
        if distance > team.max_distance or new.driving > team.max_driving:
            return INFINITY
    price = team.service_price * length
    if rules.prices_days and not thorough:
        take_off, back = shortest_day(search, gap, length)
        price += max(0.0, day_price(search, gap.team, take_off, back) - old.day_cost)
    if rules.share_count:
        price += guide_change(search, gap.team, old, new, is_strict)
    return price


@inlined
def _added_length(search: Search, node: int, gap: Gap) -> int:
    """The visit's length, and the set-up that it adds to the next visit or saves it."""
    follower = search.tasks[search.stops[gap.after].next]
    length = visit_length(search, search.tasks[node].order, gap.team, set_up_location(search, gap.after))
    if follower.kind == VISIT:
        length += (
            visit_length(search, follower.order, gap.team, search.stops[node].location) - follower.service
        )
    return length
