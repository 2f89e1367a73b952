"""Lists the places where a visit might go, each with a bound on its cost, in constant time for each.

On a route that has no breaks, ties or prices on time, the tests are exact and the bound is the cost.
Elsewhere they are necessary conditions and a lower bound, given the triangle inequality.
"""

from __future__ import annotations

from mstserver.domain.ticks import FOREVER
from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.insertion.scan import scan
from mstserver.search.insertion.totals import bound_by_totals
from mstserver.search.insertion.trip_gaps import bound_by_trips
from mstserver.search.rules.crews import is_placed, visit_price
from mstserver.search.rules.legs import least_duration, leg_cost, leg_duration
from mstserver.search.rules.windows import earliest_start
from mstserver.search.state import IDLE_PENALTY, INFINITY, NONE, Search


@compiled
def list_gaps(search: Search, node: int, limit: float, reach: int) -> None:
    """Appends to `gaps` those with a bound under the limit."""
    _bound_by_partners(search, node)
    _price_nearby(search, node, scan(search, node, reach), limit)


@compiled
def list_again(search: Search, node: int, limit: float, count: int) -> None:
    """Like `list_gaps`, for only the first `count` of `gaps`."""
    _bound_by_partners(search, node)
    for position in range(count):
        search.nearby[position] = search.gaps[position].after
    _price_nearby(search, node, count, limit)


@inlined
def _bound_by_partners(search: Search, node: int) -> None:
    """Narrows the visit's window to what its placed partners allow."""
    run, task = search.run, search.tasks[node]
    if search.rules.has_lengths:
        task.service = search.orders[task.order].service
    run.opening, run.closing, run.latest_free_of_charge = task.opening, task.closing, FOREVER
    if task.has_ties and not run.thorough:
        order = search.orders[task.order]
        for index in range(order.first_tie, order.last_tie):
            tie = search.ties[index]
            if is_placed(search, tie.other):
                partner = search.stops[tie.other]
                run.opening = max(run.opening, partner.start + tie.trail)
                run.closing = min(run.closing, partner.latest_start - tie.lead)
                run.latest_free_of_charge = min(
                    run.latest_free_of_charge, partner.latest_free_of_charge - tie.lead
                )


@compiled
def _price_nearby(search: Search, node: int, count: int, limit: float) -> None:
    run, rules, gaps = search.run, search.rules, search.gaps
    first = size = run.gap_count
    count = min(count, run.gap_room - first)
    is_simple = not (rules.prices_teams or rules.shift or search.score.teams_idle or run.thorough)
    is_simple &= not search.tasks[node].has_several_windows
    # Each call becomes a loop of its own, without the tests that its constants settle.
    if not is_simple or (rules.prices_time and not rules.has_plain_legs):
        _price(search, node, count, False, False, rules.prices_time)
    elif not rules.has_plain_legs:
        _price(search, node, count, False, True, False)
    elif rules.prices_time:
        _price(search, node, count, True, True, True)
    else:
        _price(search, node, count, True, True, False)
    last = first + count
    if rules.reprices:
        bound_by_totals(search, node, first, last)
    if rules.has_trips:
        last = bound_by_trips(search, node, first, last, limit)
    for position in range(first, last):
        passes = gaps[position].bound < limit
        gaps[size] = gaps[position]
        size += passes
    run.gap_count = size
    run.work += count


@inlined
def _price(search: Search, node: int, count: int, is_plain: bool, is_simple: bool, prices_time: bool) -> None:
    run, task, stops = search.run, search.tasks[node], search.stops
    here, service, first = stops[node].location, task.service, run.gap_count
    opening, closing, symmetric = run.opening, run.closing, search.rules.symmetric and not run.thorough
    has_fast_traffic = search.rules.has_fast_traffic
    # Under these rules an insertion can make even the stops before it, or the next one, finish sooner.
    is_loose = search.rules.has_trips or search.rules.has_lengths
    for position in range(count):
        after = search.nearby[position]
        before = stops[after]
        behind, gap = stops[before.next], search.gaps[first + position]
        team = search.teams[before.team]
        row, column = (here, before.location) if symmetric else (before.location, here)
        leg_in = leg_duration(search, team, row, column, is_plain)
        leg_out = leg_duration(search, team, here, behind.location, is_plain)
        bound = leg_cost(search, team, row, column, is_plain) - behind.leg_cost
        bound += leg_cost(search, team, here, behind.location, is_plain)
        gap.leg_in, gap.leg_out = leg_in, leg_out
        if has_fast_traffic:
            leg_in, leg_out = least_duration(team, leg_in), least_duration(team, leg_out)
        start = max(before.free + leg_in, opening)
        if not is_simple:
            start = earliest_start(search, task, start)
        latest = min(closing, behind.latest_start - leg_out - service)
        fits = start <= latest
        if prices_time:
            latest_free_of_charge = behind.latest_free_of_charge - leg_out - service
            bound += _time_price(search, node, start, latest_free_of_charge)
            gap.latest_free_of_charge = max(start, min(latest_free_of_charge, task.due))
        if not is_simple:
            fits |= run.thorough and (is_loose or leg_in + service + leg_out < behind.leg)
            bound += team_price(search, task.order, before.team)
            bound += _shift_price(search, node, start, before.next, start + service + leg_out)
        gap.bound = bound if fits else INFINITY
        gap.start, gap.latest_start, gap.after, gap.team = start, latest, after, before.team
        gap.refill, gap.is_sharp = NONE, False


@inlined
def _time_price(search: Search, node: int, start: int, latest_free_of_charge: int) -> float:
    """The visit's own lateness, and the least that it passes on along its route or to a partner."""
    rules, task = search.rules, search.tasks[node]
    own = max(0, start - task.due)
    passed_on = max(0, start - min(latest_free_of_charge, search.run.latest_free_of_charge))
    worse = max(0, max(own, passed_on) - search.run.trial_worst_lateness)
    return task.late_price * own + rules.least_late_price * passed_on + rules.worst_lateness * worse


@inlined
def _shift_price(search: Search, node: int, start: int, follower: int, reached: int) -> float:
    promised = search.tasks[follower].previous_start
    shifts_follower = (reached > promised) & (search.stops[follower].start <= promised)
    return search.rules.shift * (int(start > search.tasks[node].previous_start) + int(shifts_follower))


@inlined
def team_price(search: Search, order: int, team: int) -> float:
    is_wanted = search.routes[team].visits == 0 and not search.teams[team].may_idle
    return visit_price(search, order, team) - (IDLE_PENALTY if is_wanted else 0.0)
