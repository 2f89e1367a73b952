"""Puts the pool back, one job at a time, each in its cheapest place."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.insertion.cheapest import cheapest_gap, costs_its_detour
from mstserver.search.insertion.jobs import gather_job, insert_after, insert_job, job_value
from mstserver.search.moves.chains import can_chain, choose_ejection, replace
from mstserver.search.plan.copies import faults
from mstserver.search.plan.pool import add_to_pool, is_pooled, remove_order, settle_removals
from mstserver.search.rules.crews import is_placed
from mstserver.search.rules.groups import follow_needs, has_prerequisites
from mstserver.search.rules.starts import begin_wave
from mstserver.search.state import CHANGED, EVERYWHERE, HOME, INFINITY, NEAR, NONE, Search
from mstserver.search.state.chance import uniform


@compiled
def recreate(search: Search, ceiling: float) -> bool:
    """False once the plan is sure to be rejected. Under a finite ceiling, every order must go back."""
    run = search.run
    _sort_pool(search)
    prize_left, weight_left = _at_stake(search)
    is_evening_out = run.is_strict and search.kept_score.excess > 0
    may_lose_prize = faults(search.kept_score) > 0 or run.thorough or is_evening_out
    if search.rules.has_values:
        run.served_allowance, run.absent_allowance = _draw_allowance(search), _draw_allowance(search)
    position = 0
    # A chain, or the loss of a prerequisite, adds to the pool.
    while position < run.pool_size:
        order, position = search.pool[position], position + 1
        if is_placed(search, order) or _insert(search, order, ceiling - search.score.cost):
            continue
        if run.ejections_left and not search.orders[order].must_pay and can_chain(search, order):
            ejected = choose_ejection(search, order)
            if ejected != NONE:
                run.ejections_left -= 1
                if not replace(search, ejected, order):
                    return False
                continue
        if ceiling < INFINITY or not _drop_dependants(search, order):
            return False
        prize_left -= search.orders[order].prize
        if search.orders[order].required:
            weight_left -= search.order_marks[order].weight
            if faults(search.kept_score) == 0 or weight_left < -search.tuning.weight_slack:
                return False
        elif prize_left < 0 and not may_lose_prize:
            return False
    return search.score.roads_missing == 0


@inlined
def _draw_allowance(search: Search) -> float:
    """Orders that lie together may pay for the way there only as a whole, so each may lose a little."""
    if uniform(search) > search.tuning.allowance_chance:
        return 0.0
    return search.tuning.allowance * search.run.unit * (1 / uniform(search) - 1)


@inlined
def _at_stake(search: Search) -> tuple[int, float]:
    """The prize and the weight that this iteration can gain, and so can afford to lose."""
    prize, weight = search.run.prize_slack, 0.0
    for position in range(search.run.pool_size):
        order = search.pool[position]
        if search.order_marks[order].position != NONE:
            prize += search.orders[order].prize
            weight += search.order_marks[order].weight * search.orders[order].required
    return prize, weight if search.kept_score.teams_idle == 0 else INFINITY


@inlined
def _insert(search: Search, order: int, limit: float) -> bool:
    run, tuning = search.run, search.tuning
    gather_job(search, order)
    alone = run.job_size
    for member in range(alone):
        add_to_pool(search, search.job[member])
    _add_partner(search, order)
    if search.rules.has_values:
        was_served = search.order_marks[order].position == NONE
        allowance = run.served_allowance if was_served else run.absent_allowance
        limit = min(limit, job_value(search) * (1 + run.premium) + allowance)
    is_far = tuning.near >= search.rules.order_count or uniform(search) < tuning.far_chance
    reach = EVERYWHERE if is_far or run.uneven_seed != NONE else NEAR
    if search.rules.bounds_moves and search.orders[order].was_planned and run.job_size == 1:
        reach = HOME if faults(search.kept_score) or search.score.moves >= search.rules.max_moves else reach
    if reach == NEAR and run.job_size == 1 and costs_its_detour(search, order):
        after = cheapest_gap(search, order, limit)
        if after == NONE and limit <= tuning.far_limit * run.unit:
            return False
        if after == NONE:
            reach = _wider_reach(search, order)
        elif insert_after(search, order, after):
            return True
    while insert_job(search, limit, reach, True) == INFINITY:
        if reach == HOME and search.score.moves < search.rules.max_moves:
            reach = EVERYWHERE
        elif reach == NEAR and limit > tuning.far_limit * run.unit:
            reach = _wider_reach(search, order)
        elif run.job_size > alone and limit == INFINITY:
            run.job_size = alone
        else:
            return False
    return True


@inlined
def _wider_reach(search: Search, order: int) -> int:
    """A scan of all routes is dear in a large plan, and seldom helps an order that was already left out."""
    is_hopeful = search.order_marks[order].position == NONE or search.orders[order].required
    size = search.tuning.scanned_orders if is_hopeful else search.tuning.scanned_orders / 10
    return EVERYWHERE if uniform(search) * search.rules.order_count < size else CHANGED


@inlined
def _add_partner(search: Search, order: int) -> None:
    """Two tied orders find better places together than one after the other."""
    facts = search.orders[order]
    if has_prerequisites(search, order) or facts.must_pay:
        return
    for index in range(facts.first_tie, facts.last_tie):
        other = search.ties[index].other
        is_waiting = is_pooled(search, other) and not is_placed(search, other)
        if is_waiting and other != order and not has_prerequisites(search, other):
            if search.orders[other].required == facts.required and not search.orders[other].must_pay:
                search.job[1], search.run.job_size = other, 2
            return


@compiled
def _drop_dependants(search: Search, order: int) -> bool:
    """Takes out all that may not be served without the order. False if the plan then no longer holds."""
    if search.orders[order].first_dependant == search.orders[order].last_dependant:
        return True
    begin_wave(search)
    for position in range(follow_needs(search, order, False)):
        add_to_pool(search, search.reached[position])
        remove_order(search, search.reached[position])
    return settle_removals(search)


@compiled
def _sort_pool(search: Search) -> None:
    """By a rule drawn at random. While orders go unserved, the more valuable usually choose first."""
    run, pool, marks = search.run, search.pool, search.order_marks
    rule = uniform(search)
    by_priority = run.required_absent + run.optional_absent > 0 and uniform(search) < 0.8
    by_weight = run.required_absent > 0 and uniform(search) < search.tuning.by_weight_chance
    for size in range(run.pool_size):
        order, position = pool[size], size
        marks[order].key = (
            -marks[order].weight * (1 + 0.3 * uniform(search)) if by_weight else _key(search, order, rule)
        )
        if order == run.goes_first:
            marks[order].key = -INFINITY
        while position and _goes_before(search, order, pool[position - 1], by_priority):
            pool[position] = pool[position - 1]
            position -= 1
        pool[position] = order


@inlined
def _key(search: Search, order: int, rule: float) -> float:
    task = search.tasks[order]
    if rule < 0.35:
        return uniform(search)
    if rule < 0.5:
        return -search.orders[order].size * (1 + 0.1 * uniform(search)) - 1e-9 * uniform(search)
    if rule < 0.7:
        home = search.stops[search.teams[max(0, search.kept_stops[order].team)].begin].location
        distance = search.duration[home, search.stops[order].location] + uniform(search)
        return -distance if rule < 0.65 else distance
    if rule < 0.8:
        return min(task.closing, task.due) - task.opening + uniform(search)
    if rule < 0.9:
        return task.opening + uniform(search)
    return -min(task.closing, task.due) + uniform(search)


@inlined
def _goes_before(search: Search, order: int, other: int, by_priority: bool) -> bool:
    one, two = search.orders[order], search.orders[other]
    if by_priority and one.required != two.required:
        return one.required
    if by_priority and not one.required and one.prize != two.prize:
        return one.prize > two.prize
    return search.order_marks[order].key < search.order_marks[other].key
