"""Lists the places where a visit might go, with constant work for each.

On a route that has no breaks, ties or prices on time, the tests are exact and the bound is the cost.
Elsewhere they are necessary conditions and a lower bound, given the triangle inequality.
"""

from __future__ import annotations

from mstserver.domain.ticks import FOREVER
from mstserver.search.capacity import carries, has_room
from mstserver.search.chance import uniform
from mstserver.search.crews import comes_next, is_placed, may_join, move_price
from mstserver.search.native import compiled, inlined
from mstserver.search.neighbours import need_neighbours
from mstserver.search.roads import leg_cost, leg_duration
from mstserver.search.state import IDLE_PENALTY, INFINITY, NONE, Search
from mstserver.search.windows import earliest_start, start_price


@compiled
def list_gaps(search: Search, node: int, limit: float, near: bool) -> None:
    """Appends to `gaps` those with a bound under the limit: all, or those `near` the visit."""
    run = search.run
    run.scan += 1
    run.gap_limit = limit
    _bound_by_partners(search, node)
    if near:
        _scan_near(search, node)
    else:
        _scan_all(search, node)


@inlined
def _bound_by_partners(search: Search, node: int) -> None:
    """Narrows the visit's window to what its placed partners allow."""
    run, visit = search.run, search.visits[node]
    run.opening, run.closing = visit.opening, visit.closing
    if visit.has_ties and not run.thorough:
        order = search.orders[visit.order]
        for index in range(order.first_tie, order.last_tie):
            tie = search.ties[index]
            if is_placed(search, tie.other):
                partner = search.stops[tie.other]
                run.opening = max(run.opening, partner.start + tie.trail)
                run.closing = min(run.closing, partner.latest_start - tie.lead)


@compiled
def _scan_all(search: Search, node: int) -> None:
    run, stops = search.run, search.stops
    for team in range(search.rules.team_count):
        run.work += 1
        if _surcharge(search, node, team) == INFINITY:
            continue
        after = search.teams[team].begin
        while stops[after].next != NONE and stops[after].free <= run.closing:
            _consider(search, node, after)
            after = stops[after].next
        run.work += search.routes[team].visits


@compiled
def _scan_near(search: Search, node: int) -> None:
    """Both sides of the nearest orders' visits, and both ends of the routes that have changed."""
    run, stops, order = search.run, search.stops, search.visits[node].order
    need_neighbours(search, order)
    count = 0
    for rank in range(search.tuning.near):
        other = search.neighbours[order, rank]
        while is_placed(search, other):
            count = _note(search, stops[other].previous, count)
            count = _note(search, other, count)
            other = search.visits[other].sibling
    for position in range(run.dirty_count):
        team = search.teams[search.dirty[position]]
        count = _note(search, team.begin, count)
        count = _note(search, stops[team.back].previous, count)
    for position in range(count):
        _consider(search, node, search.nearby[position])
    run.work += count


@inlined
def _note(search: Search, after: int, count: int) -> int:
    """Adds a gap to `nearby`, once. There is no branch here, because it could not be predicted."""
    mark, run = search.marks[after], search.run
    search.nearby[count] = after
    is_new = mark.scan != run.scan
    mark.scan = run.scan
    return count + (is_new & (search.stops[after].free <= run.closing))


@inlined
def _surcharge(search: Search, node: int, team: int) -> float:
    """What it costs for this team to take the visit, wherever it goes. INFINITY if the team cannot."""
    mark = search.team_marks[team]
    if mark.scan != search.run.scan:
        mark.scan, mark.surcharge = search.run.scan, INFINITY
        order = search.visits[node].order
        facts = search.orders[order]
        if has_room(search, order, team) and (
            facts.anyone
            or (may_join(search, order, team) and (facts.solo or comes_next(search, order, team)))
        ):
            mark.surcharge = team_price(search, order, team)
    return mark.surcharge


@inlined
def team_price(search: Search, order: int, team: int) -> float:
    is_wanted = search.routes[team].visits == 0 and not search.teams[team].may_idle
    return move_price(search, order, team) - (IDLE_PENALTY if is_wanted else 0.0)


@inlined
def _consider(search: Search, node: int, after: int) -> None:
    run, rules, visit = search.run, search.rules, search.visits[node]
    before, here = search.stops[after], search.stops[node].location
    behind, team = search.stops[before.next], search.teams[before.team]
    if run.opening + visit.service > behind.latest_start and not run.thorough:
        return
    row, column = (here, before.location) if rules.symmetric else (before.location, here)
    bound = leg_cost(search.cost[row, column], team.pace) - behind.leg_cost
    bound += leg_cost(search.cost[here, behind.location], team.pace) + _surcharge(search, node, before.team)
    if bound >= run.gap_limit:
        return
    leg_in = leg_duration(search.duration[row, column], team.pace)
    leg_out = leg_duration(search.duration[here, behind.location], team.pace)
    start = earliest_start(search, visit, max(before.free + leg_in, run.opening))
    arrival = start + visit.service + leg_out
    if not (run.thorough and leg_in + visit.service + leg_out < behind.leg):
        if start > run.closing or arrival > behind.latest_start:
            return
        if team.longest < FOREVER and _is_too_long(search, node, after, leg_in, leg_out, arrival):
            return
    if rules.prices_time:
        bound += _time_price(search, node, start, before.next, arrival)
    if bound < run.gap_limit and _is_open(search, node, after):
        _add(search, after, bound)


@inlined
def _is_too_long(search: Search, node: int, after: int, leg_in: int, leg_out: int, arrival: int) -> bool:
    """`longest`: a route lasts at least its busy time, and from its latest begin to its earliest return."""
    visit, before = search.visits[node], search.stops[after]
    behind, team = search.stops[before.next], search.teams[before.team]
    back = search.stops[team.back]
    busy_before = before.busy + search.visits[after].service + leg_in
    busy_behind = back.busy - behind.busy
    if busy_before + visit.service + leg_out + busy_behind + team.rest > team.longest:
        return True
    latest = min(visit.closing, behind.latest_start - leg_out - visit.service)
    latest_begin = min(search.stops[team.begin].latest_start, latest - busy_before)
    return max(back.free, arrival + busy_behind) - latest_begin > team.longest


@inlined
def _time_price(search: Search, node: int, start: int, follower: int, arrival: int) -> float:
    """What the visit's own start costs, and the delay of the next."""
    visit, next_visit, next_start = search.visits[node], search.visits[follower], search.stops[follower].start
    price, lateness = start_price(search, visit, start), start - visit.due
    if arrival > next_start:
        price += start_price(search, next_visit, arrival) - start_price(search, next_visit, next_start)
        lateness = max(lateness, arrival - next_visit.due)
    return price + search.rules.worst_lateness * max(0, lateness - search.run.trial_worst_lateness)


@inlined
def _is_open(search: Search, node: int, after: int) -> bool:
    """`first`, and `capacity` with pickups."""
    order, before = search.visits[node].order, search.stops[after]
    team = search.teams[before.team]
    if team.first != NONE:
        if order == team.first and after != team.begin:
            return False
        if search.visits[before.next].order == team.first:
            return False
    return not search.rules.has_pickups or carries(search, order, before.team, after)


@inlined
def _add(search: Search, after: int, bound: float) -> None:
    """Now and then the search blinks and misses a gap, so that it does not always rebuild the same plan."""
    run = search.run
    if run.blink_chance > 0 and uniform(search) < run.blink_chance:
        return
    if run.gap_count < run.gap_room:
        search.gaps[run.gap_count].after, search.gaps[run.gap_count].bound = after, bound
        run.gap_count += 1
        if run.bounds_are_exact:
            run.gap_limit = bound
