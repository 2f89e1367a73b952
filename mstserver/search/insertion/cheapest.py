"""Finds the one cheapest gap beside an order's neighbours, where a visit costs its detour and nothing else.

Most insertions are of that kind, and their first trial holds. So it pays not to list the other gaps.
"""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.insertion.checks import blinks, is_open, is_out_of_time
from mstserver.search.rules.legs import leg_cost, leg_duration
from mstserver.search.state import NONE, Search
from mstserver.search.state.chance import below
from mstserver.search.state.neighbours import need_neighbours


@inlined
def costs_its_detour(search: Search, order: int) -> bool:
    is_ordinary = search.orders[order].solo and not search.tasks[order].has_ties
    return (
        search.rules.prices_detours and is_ordinary and not (search.run.thorough or search.score.teams_idle)
    )


@compiled
def cheapest_gap(search: Search, order: int, limit: float) -> int:
    """The node after which the visit seems to fit at the least cost under the limit, or NONE."""
    need_neighbours(search, order)
    search.run.work += search.tuning.near
    # Each call becomes a loop of its own, without the tests that its constants settle.
    if not search.rules.has_plain_legs:
        return _look(search, order, limit, False, search.rules.symmetric)
    if search.rules.symmetric:
        return _look(search, order, limit, True, True)
    return _look(search, order, limit, True, False)


@inlined
def _look(search: Search, order: int, least: float, is_plain: bool, symmetric: bool) -> int:
    """Looks in the same places as a `NEAR` scan."""
    stops, load, best = search.stops, search.orders[order].load, NONE
    for rank in range(1, search.tuning.near):
        other = int(search.neighbours[order, rank])
        team = stops[other].team
        if team != NONE and load <= search.routes[team].room:
            least, best = _weigh(
                search, order, stops[other].previous, other, least, best, is_plain, symmetric
            )
            least, best = _weigh(search, order, other, stops[other].next, least, best, is_plain, symmetric)
    count = search.run.dirty_count
    for position in range(count + 1):
        team = search.dirty[position] if position < count else below(search, search.rules.team_count)
        if load <= search.routes[team].room:
            begin, back = search.teams[team].begin, search.teams[team].back
            least, best = _weigh(search, order, begin, stops[begin].next, least, best, is_plain, symmetric)
            least, best = _weigh(search, order, stops[back].previous, back, least, best, is_plain, symmetric)
    return best


@inlined
def _weigh(
    search: Search,
    order: int,
    after: int,
    follower: int,
    least: float,
    best: int,
    is_plain: bool,
    symmetric: bool,
) -> tuple[float, int]:
    """The cost and the node of the better of two gaps: this one, and the best so far."""
    before, behind, task = search.stops[after], search.stops[follower], search.tasks[order]
    team, here = search.teams[before.team], search.stops[order].location
    row, column = (here, before.location) if symmetric else (before.location, here)
    cost = leg_cost(search, team, row, column, is_plain) - behind.leg_cost
    cost += leg_cost(search, team, here, behind.location, is_plain)
    leg_in = leg_duration(search, team, row, column, is_plain)
    leg_out = leg_duration(search, team, here, behind.location, is_plain)
    start = max(before.free + leg_in, task.opening)
    latest = min(task.closing, behind.latest_start - leg_out - task.service)
    if (cost < least) & (start <= latest) and not blinks(search):
        if not (search.orders[order].anyone or search.able[order, before.team]):
            return least, best
        if search.rules.gaps_are_exact:
            return cost, after
        gap = search.gaps[0]
        gap.after, gap.team, gap.leg_in, gap.leg_out = after, before.team, leg_in, leg_out
        gap.start, gap.latest_start = start, latest
        if _passes_checks(search, order):
            return cost, after
    return least, best


@compiled
def _passes_checks(search: Search, order: int) -> bool:
    gap = search.gaps[0]
    return not is_out_of_time(search, order, gap) and is_open(search, order, gap.after, NONE, False)
