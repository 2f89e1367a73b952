"""Finds the cheapest places for a job: an order, or several that go in together.

It is a depth-first branch and bound with a level for each visit. Gaps are tried in the sequence of their
bounds, so an ordinary order takes one scan and one trial.
"""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.insertion.checks import blinks, is_open, is_out_of_time
from mstserver.search.insertion.gaps import list_again, list_gaps
from mstserver.search.insertion.pairs import find_second, second_price
from mstserver.search.insertion.shipments import delivery_price, sharpen_pickups
from mstserver.search.insertion.trial import EXHAUSTED, HOLDS, try_visit, undo_trial
from mstserver.search.plan.pricing import reprice, route_holds
from mstserver.search.plan.routes import commit, commit_plainly, count_served, refresh, touch
from mstserver.search.rules.crews import is_complete, is_placed, open_visit
from mstserver.search.rules.groups import follow_needs, has_prerequisites, is_needed
from mstserver.search.state import IDLE_PENALTY, INFINITY, MISSING_ROAD, NONE, Search
from mstserver.search.state.scratch import Gap, Level

TOLERANCE = 1e-4


@compiled
def gather_job(search: Search, order: int) -> None:
    """The order and its prerequisites, less those that are served. A pickup goes before its delivery."""
    run, job = search.run, search.job
    if not has_prerequisites(search, order):
        job[0], run.job_size = order, int(not is_complete(search, order))
        return
    run.job_size = 0
    for position in range(follow_needs(search, order, True)):
        if not is_complete(search, search.reached[position]):
            job[run.job_size] = search.reached[position]
            run.job_size += 1
    if run.job_size == 2 and search.orders[job[1]].is_pickup:
        job[0], job[1] = job[1], job[0]


@compiled
def job_value(search: Search) -> float:
    """The most that the job is worth paying for: INFINITY, unless each of its orders must pay."""
    value = 0.0
    for member in range(search.run.job_size):
        order = search.job[member]
        if not search.orders[order].must_pay or is_placed(search, order) or is_needed(search, order):
            return INFINITY
        value += search.orders[order].value
    return value


@compiled
def insert_job(search: Search, limit: float, reach: int, keep: bool) -> float:
    """The least cost under the limit at which the job fits, or INFINITY. With `keep` it is put there."""
    run, levels = search.run, search.levels
    run.trial_cost, run.trial_worst_lateness = 0.0, search.score.worst_lateness
    run.gap_count, run.second = 0, find_second(search)
    run.is_shipment = search.rules.has_shipments and _is_shipment(search)
    if not _find_floors(search, limit, reach):
        return INFINITY
    run.roads_missing, work_limit = search.score.roads_missing, run.work + run.job_work
    depth = length = 0
    _open_level(search, 0, 0, limit, reach)
    while depth >= 0:
        level = levels[depth]
        if run.work > work_limit or not _advance(search, level, limit, depth == 0):
            depth -= 1
            if depth >= 0:
                _take_back(search, levels[depth], depth > 0 or run.second == NONE)
            continue
        if not _try_level(search, level, limit):
            _take_back(search, level, False)
            continue
        member = level.member + is_complete(search, search.job[level.member])
        if member < run.job_size:
            if depth > 0 or run.second == NONE:
                refresh(search, search.stops[level.node].team)
            depth, run.gap_count = depth + 1, level.last_gap
            _open_level(search, depth, member, limit, reach)
            continue
        if run.trial_cost < limit and (
            run.allow_missing_road or search.score.roads_missing <= run.roads_missing
        ):
            limit, length = run.trial_cost, depth + 1
            for index in range(length):
                step = search.steps[index]
                step.node, step.after = levels[index].node, levels[index].after
                step.refill, step.refills_first = levels[index].refill, levels[index].refills_first
                step.arrangement = levels[index].arrangement
            is_least = limit <= levels[0].bound + levels[0].floor + TOLERANCE and level.is_only_choice
            if keep and is_least and (depth == 0 or run.second != NONE or run.is_shipment):
                _finish(search, length)
                return limit
        _take_back(search, level, False)
    if keep and length:
        for index in range(length):
            step = search.steps[index]
            try_visit(
                search, step.node, step.after, step.refill, step.refills_first, step.arrangement, INFINITY
            )
        _finish(search, length)
    return limit if length else INFINITY


@inlined
def insert_after(search: Search, order: int, after: int) -> bool:
    """Puts a visit that costs only its detour in this gap, if its trial holds."""
    run = search.run
    run.trial_cost, trail_size = 0.0, run.trail_size
    # Where gaps are not exact, `cheapest_gap` has made this check already.
    if search.rules.gaps_are_exact and not is_open(search, order, after, NONE, False):
        return False
    if try_visit(search, order, after, NONE, False, 0, MISSING_ROAD / 2) != HOLDS:
        undo_trial(search, order, NONE, False, trail_size)
        return False
    search.steps[0].node = order
    _finish(search, 1)
    return True


@inlined
def _is_shipment(search: Search) -> bool:
    pickup = search.orders[search.job[0]]
    is_pair = search.run.job_size == 2 and pickup.is_pickup and pickup.other_end == search.job[1]
    return is_pair and not search.run.thorough and search.run.second == NONE


@inlined
def _find_floors(search: Search, limit: float, reach: int) -> bool:
    """For each order of the job, a bound on what the later ones add. False if one of them fits nowhere."""
    run = search.run
    search.floors[run.job_size - 1] = 0.0
    if run.second != NONE and run.job_size == 1:
        list_gaps(search, run.second, limit, reach)
    for member in range(run.job_size - 1, 0, -1):
        floor = 0.0
        if not (run.thorough or run.is_shipment):
            list_gaps(search, open_visit(search, search.job[member]), limit, reach)
            if run.gap_count == 0:
                return False
            floor = max(0.0, search.gaps[_cheapest(search, 0, run.gap_count)].bound)
            if run.second == NONE:
                run.gap_count = 0
        search.floors[member - 1] = search.floors[member] + floor
    run.second_gaps = run.gap_count
    return True


@compiled
def _open_level(search: Search, depth: int, member: int, limit: float, reach: int) -> None:
    run, level, order = search.run, search.levels[depth], search.job[member]
    level.member, level.node = member, open_visit(search, order)
    level.cost, level.worst_lateness = run.trial_cost, run.trial_worst_lateness
    level.trail_size, level.first_gap = run.trail_size, run.gap_count
    level.after, level.tries, level.floor = NONE, 0, search.floors[member]
    level.is_strict = run.is_strict and not search.orders[order].required
    level.is_last = member == run.job_size - 1 and search.orders[order].solo
    if run.thorough and not level.is_last and level.cost < MISSING_ROAD:
        # A later visit may bridge a missing road, and so pay back its cost.
        level.floor = -4 * MISSING_ROAD if limit == INFINITY else 0.0
    # A wave can put every node on the trail.
    if level.node != NONE and run.trail_size + search.rules.node_count <= run.trail_room:
        if level.node == run.second:
            list_again(search, level.node, limit - level.cost - level.floor, run.second_gaps)
        else:
            list_gaps(search, level.node, limit - level.cost - level.floor, reach)
    level.last_gap = run.gap_count
    if run.is_shipment and depth == 0:
        sharpen_pickups(search, level.first_gap, level.last_gap, limit)


@inlined
def _advance(search: Search, level: Level, limit: float, is_first: bool) -> bool:
    """Moves on to the next arrangement of breaks, or else the next gap. False when none is worth a trial."""
    run, gaps = search.run, search.gaps
    room = limit - level.cost - level.floor - TOLERANCE
    has_another = (
        level.after != NONE and not level.is_only_choice and level.arrangement + 1 < run.arrangements
    )
    if has_another and level.bound < room:
        level.arrangement += 1
        return True
    while level.first_gap < level.last_gap and (level.tries < run.branches or level.is_last):
        cheapest = _cheapest(search, level.first_gap, level.last_gap)
        gap = gaps[cheapest]
        if gap.bound >= room:
            break
        if is_first and (run.second != NONE or run.is_shipment) and not gap.is_sharp:
            price = delivery_price(search, gap) if run.is_shipment else second_price(search, gap)
            gap.bound, gap.is_sharp = gap.bound + price - level.floor, True
            continue
        is_taken = _is_worth_trying(search, level.node, gap)
        if is_taken:
            _take(search, level, gap)
        level.last_gap -= 1
        gaps[cheapest] = gaps[level.last_gap]
        if is_taken:
            return True
    return False


@inlined
def _cheapest(search: Search, first: int, last: int) -> int:
    cheapest, least = first, search.gaps[first].bound
    for index in range(first + 1, last):
        bound = search.gaps[index].bound
        cheapest, least = index if bound < least else cheapest, min(least, bound)
    search.run.work += (last - first) // 4
    return cheapest


@inlined
def _is_worth_trying(search: Search, node: int, gap: Gap) -> bool:
    if blinks(search) or is_out_of_time(search, node, gap):
        return False
    return is_open(search, node, gap.after, gap.refill, gap.refills_first)


@inlined
def _take(search: Search, level: Level, gap: Gap) -> None:
    team, stop = search.teams[gap.team], search.stops[level.node]
    level.after, level.bound, level.arrangement = gap.after, gap.bound, 0
    level.refill, level.refills_first = gap.refill, gap.refills_first
    level.is_only_choice = team.first_break == team.last_break
    # All that a pair's second visit reads of this route, which therefore needs no `refresh`.
    stop.latest_start, stop.latest_free_of_charge = gap.latest_start, gap.latest_free_of_charge


@inlined
def _try_level(search: Search, level: Level, limit: float) -> bool:
    run, rules, limit = search.run, search.rules, limit - level.floor
    # The cost that a wave adds up is not the whole of it where routes are priced again, and may be too high.
    cut_off = INFINITY if rules.reprices else limit
    answer = try_visit(
        search, level.node, level.after, level.refill, level.refills_first, level.arrangement, cut_off
    )
    level.is_only_choice |= answer == EXHAUSTED
    holds = answer == HOLDS
    if holds and rules.checks_routes and (level.is_last or not run.is_shipment):
        holds = route_holds(search, search.stops[level.node].team)
    if holds and rules.reprices:
        reprice(search, level.is_strict)
        holds = run.trial_cost < limit
    level.tries += holds
    return holds


@compiled
def _take_back(search: Search, level: Level, was_refreshed: bool) -> None:
    team = search.stops[level.node].team
    undo_trial(search, level.node, level.refill, level.refills_first, level.trail_size)
    search.run.trial_cost, search.run.trial_worst_lateness = level.cost, level.worst_lateness
    if was_refreshed:
        refresh(search, team)


@compiled
def _finish(search: Search, length: int) -> None:
    run, node = search.run, search.steps[0].node
    is_routine = length == 1 and not run.thorough and abs(run.trial_cost) < IDLE_PENALTY / 2
    if search.rules.is_plain and is_routine and search.routes[search.stops[node].team].visits > 1:
        count_served(search, node, 1)
        commit_plainly(search, node)
        return
    for index in range(length):
        node = search.steps[index].node
        touch(search, search.stops[node].team)
        if node < search.rules.order_count:
            count_served(search, node, 1)
    commit(search)
