"""Lists the places where a visit might go, with constant work for each.

On a route that has no breaks, ties or prices on time, the tests are exact and the bound is the cost.
Elsewhere they are necessary conditions and a lower bound, given the triangle inequality.

Most of the search's time is spent here. The loops count with `&` and `+` where an `if` would read better,
because a processor cannot predict which gaps pass. The dearer tests wait for `is_open`, which only the
cheapest gaps reach.
"""

from __future__ import annotations

from mstserver.domain.ticks import FOREVER
from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.rules.crews import comes_next, is_placed, may_join, move_price
from mstserver.search.rules.legs import leg_cost, leg_duration
from mstserver.search.rules.loads import carries, has_room
from mstserver.search.rules.windows import earliest_start
from mstserver.search.state import CHANGED, IDLE_PENALTY, INFINITY, NEAR, NONE, Search
from mstserver.search.state.chance import below
from mstserver.search.state.neighbours import need_neighbours
from mstserver.search.state.scratch import Gap


@compiled
def list_gaps(search: Search, node: int, limit: float, reach: int) -> None:
    """Appends to `gaps` those with a bound under the limit."""
    _bound_by_partners(search, node)
    count = _note_near(search, node) if reach == NEAR else _note_routes(search, node, reach == CHANGED)
    _price_nearby(search, node, count, limit)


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
def _note_routes(search: Search, node: int, changed: bool) -> int:
    """Writes to `nearby` the gaps of every team that could take the visit, and counts them."""
    run, stops, order = search.run, search.stops, search.tasks[node].order
    closing, finish = run.closing, _earliest_finish(search, node)
    count, work = 0, run.dirty_count if changed else search.rules.team_count
    for position in range(work):
        team = search.dirty[position] if changed else position
        if not (_suits(search, order, team) and has_room(search, order, team)):
            continue
        after = search.teams[team].begin
        while stops[after].next != NONE and stops[after].free <= closing:
            if stops[stops[after].next].latest_start >= finish:
                search.nearby[count], count = after, count + 1
            after, work = stops[after].next, work + 1
    run.work += work
    return count


@compiled
def _note_near(search: Search, node: int) -> int:
    """Both sides of the nearest orders' visits, and both ends of the changed routes and of one other."""
    run, stops, order = search.run, search.stops, search.tasks[node].order
    need_neighbours(search, order)
    closing, finish, count = run.closing, _earliest_finish(search, node), 0
    for rank in range(search.tuning.near):
        other = search.neighbours[order, rank]
        while other != NONE:
            stop = stops[other]
            suits = (stop.team != NONE) & _suits(search, order, max(0, stop.team))
            search.nearby[count] = _if(suits & (stop.latest_start >= finish), stop.previous)
            search.nearby[count + 1] = _if(suits & (stop.free <= closing), other)
            count, other = count + 2, search.tasks[other].sibling if search.rules.has_crews else NONE
    for position in range(run.dirty_count + 1):
        team = (
            search.dirty[position] if position < run.dirty_count else below(search, search.rules.team_count)
        )
        facts, suits = search.teams[team], _suits(search, order, team)
        last = stops[facts.back].previous
        search.nearby[count] = _if(
            suits & (stops[stops[facts.begin].next].latest_start >= finish), facts.begin
        )
        search.nearby[count + 1] = _if(suits & (stops[last].free <= closing), last)
        count += 2
    run.work += search.tuning.near
    return _sift(search, count)


@inlined
def _if(passes: bool, node: int) -> int:
    """The node, or NONE."""
    return node | (int(passes) - 1)


@inlined
def _sift(search: Search, count: int) -> int:
    """Takes NONE and repeats out of `nearby`."""
    nearby, kept, distinct = search.nearby, 0, 0
    for position in range(count):
        after = nearby[kept] = nearby[position]
        kept += after != NONE
    for position in range(kept):
        search.noted[nearby[position]] = position
    for position in range(kept):
        after = nearby[distinct] = nearby[position]
        distinct += search.noted[after] == position
    return distinct


@inlined
def _earliest_finish(search: Search, node: int) -> int:
    return -FOREVER if search.run.thorough else search.run.opening + search.tasks[node].service


@inlined
def _suits(search: Search, order: int, team: int) -> bool:
    return search.able[order, team] & (search.orders[order].load <= search.routes[team].room)


@compiled
def _price_nearby(search: Search, node: int, count: int, limit: float) -> None:
    run, rules, gaps = search.run, search.rules, search.gaps
    first = size = run.gap_count
    count = min(count, run.gap_room - first)
    is_plain = not (
        rules.has_speed_factors or rules.move or rules.shift or search.score.teams_idle or run.thorough
    )
    # Each call becomes a loop of its own, without the tests that its constants settle.
    if not is_plain or search.tasks[node].has_several_windows:
        _price(search, node, count, False, rules.prices_time)
    elif rules.prices_time:
        _price(search, node, count, True, True)
    else:
        _price(search, node, count, True, False)
    for position in range(first, first + count):
        passes = gaps[position].bound < limit
        gaps[size] = gaps[position]
        size += passes
    run.gap_count = size
    run.work += count


@inlined
def _price(search: Search, node: int, count: int, is_plain: bool, prices_time: bool) -> None:
    run, task, stops = search.run, search.tasks[node], search.stops
    here, service, first = stops[node].location, task.service, run.gap_count
    opening, closing, symmetric = run.opening, run.closing, search.rules.symmetric and not run.thorough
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
        start = max(before.free + leg_in, opening)
        if not is_plain:
            start = earliest_start(search, task, start)
        latest = min(closing, behind.latest_start - leg_out - service)
        fits = start <= latest
        if prices_time:
            latest_free_of_charge = behind.latest_free_of_charge - leg_out - service
            bound += _time_price(search, node, start, latest_free_of_charge)
            gap.latest_free_of_charge = max(start, min(latest_free_of_charge, task.due))
        if not is_plain:
            fits |= run.thorough and leg_in + service + leg_out < behind.leg
            bound += team_price(search, task.order, before.team)
            bound += _shift_price(search, node, start, before.next, start + service + leg_out)
        gap.bound = bound if fits else INFINITY
        gap.start, gap.latest_start, gap.after, gap.team, gap.is_sharp = (
            start,
            latest,
            after,
            before.team,
            False,
        )


@inlined
def _time_price(search: Search, node: int, start: int, latest_free_of_charge: int) -> float:
    """The visit's own lateness, and the least that it passes on along its route or to a partner."""
    rules, task = search.rules, search.tasks[node]
    own, passed_on = (
        max(0, start - task.due),
        max(0, start - min(latest_free_of_charge, search.run.latest_free_of_charge)),
    )
    worse = max(0, max(own, passed_on) - search.run.trial_worst_lateness)
    return task.late_price * own + rules.least_late_price * passed_on + rules.worst_lateness * worse


@inlined
def _shift_price(search: Search, node: int, start: int, follower: int, arrival: int) -> float:
    promised = search.tasks[follower].previous_start
    shifts_follower = (arrival > promised) & (search.stops[follower].start <= promised)
    return search.rules.shift * (int(start > search.tasks[node].previous_start) + int(shifts_follower))


@inlined
def team_price(search: Search, order: int, team: int) -> float:
    is_wanted = search.routes[team].visits == 0 and not search.teams[team].may_idle
    return move_price(search, order, team) - (IDLE_PENALTY if is_wanted else 0.0)


@compiled
def is_open(search: Search, node: int, after: int) -> bool:
    """Every rule but those of time: capacities, crews and `first`."""
    order, before = search.tasks[node].order, search.stops[after]
    facts, team = search.orders[order], search.teams[before.team]
    if not has_room(search, order, before.team):
        return False
    if not (facts.solo or comes_next(search, order, before.team)):
        return False
    if not (facts.anyone or may_join(search, order, before.team)):
        return False
    if team.first != NONE:
        if order == team.first and after != team.begin:
            return False
        if search.tasks[before.next].order == team.first:
            return False
    return not search.rules.has_pickups or carries(search, order, before.team, after)


@inlined
def is_too_long(search: Search, node: int, gap: Gap) -> bool:
    """A route lasts at least its busy time, and at least from its latest begin to its earliest return."""
    team = search.teams[gap.team]
    if team.max_duration >= FOREVER or search.run.thorough:
        return False
    before, here, service = search.stops[gap.after], search.stops[node].location, search.tasks[node].service
    behind, back = search.stops[before.next], search.stops[team.back]
    leg_in = leg_duration(search, team, before.location, here, False)
    leg_out = leg_duration(search, team, here, behind.location, False)
    busy_before = before.busy + search.tasks[gap.after].service + leg_in
    busy_from = service + leg_out + back.busy - behind.busy
    if busy_before + busy_from + team.break_time > team.max_duration:
        return True
    latest_begin = min(search.stops[team.begin].latest_start, gap.latest_start - busy_before)
    return max(back.free, gap.start + busy_from) - latest_begin > team.max_duration
