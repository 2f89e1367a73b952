"""The main loop: ruin, recreate, and accept by simulated annealing."""

from __future__ import annotations

import math

from mstserver.search.compiler.native import inlined
from mstserver.search.moves.balance import judge_shares, steer_shares
from mstserver.search.moves.chains import can_chain
from mstserver.search.moves.move_breaks import move_breaks
from mstserver.search.moves.recreate import recreate
from mstserver.search.moves.ruin import ruin
from mstserver.search.plan.copies import discard, faults, is_better, keep, save_best, shortfall
from mstserver.search.plan.pool import add_to_pool
from mstserver.search.plan.refills import drop_needless_refills
from mstserver.search.rules.crews import is_placed
from mstserver.search.state import INFINITY, NONE, Search
from mstserver.search.state.chance import below, uniform


@inlined
def anneal(search: Search, iterations: int, work: int) -> None:
    """Runs until either allowance is used up, cooling by `run.cooling` in each iteration."""
    run = search.run
    work_limit = run.work + work
    for _ in range(iterations):
        if run.work > work_limit or (run.until_complete and shortfall(search.best_score) == 0):
            return
        run.iteration += 1
        run.work += 20
        if search.rules.share_count:
            steer_shares(search)
        _iterate(search, search.score.cost - run.temperature * math.log(uniform(search)))
        run.temperature *= run.cooling


@inlined
def _iterate(search: Search, threshold: float) -> None:
    run, tuning, rules = search.run, search.tuning, search.rules
    run.thorough = uniform(search) < tuning.thorough_chance
    run.allow_missing_road = run.thorough and uniform(search) < 0.5
    run.blink_chance = (
        0.5 * uniform(search) if uniform(search) < tuning.thorough_chance else tuning.blink_chance
    )
    if rules.has_values:
        # A route that is dropped seldom comes back, so it is judged mildly until it has been improved.
        run.premium = tuning.premium * math.log(max(1.0, run.temperature / (run.unit * tuning.cold)))
    run.prize_slack = 0
    if search.kept_score.prize < rules.whole_prize and not run.required_absent:
        # Where not all can be served, the way to serve more may lead through serving fewer.
        losses = -run.temperature * math.log(uniform(search)) / (tuning.prize_heat * run.unit)
        run.prize_slack = int(losses) * rules.least_prize
    holds = _start_chain(search) or ruin(search, threshold - search.score.cost)
    if holds and rules.has_refills and uniform(search) < tuning.merge_chance:
        drop_needless_refills(search)
    if holds and rules.has_breaks and uniform(search) < 0.1:
        move_breaks(search, below(search, rules.team_count))
    holds = holds and recreate(search, threshold if _cost_only_rises(search) else INFINITY)
    if holds and rules.has_refills:
        drop_needless_refills(search)
    if holds and rules.has_breaks and run.dirty_count and uniform(search) < 0.1:
        move_breaks(search, search.dirty[below(search, run.dirty_count)])
    holds &= search.score.routes_broken == 0
    if holds and rules.share_count:
        threshold -= judge_shares(search)
    threshold += run.premium * (search.score.value - search.kept_score.value)
    if holds and _accepts(search, threshold):
        keep(search)
        if is_better(search.score, search.best_score):
            save_best(search)
    else:
        discard(search)


@inlined
def _start_chain(search: Search) -> bool:
    """Now and then pools one absent order and nothing else, so that `recreate` makes a chain."""
    run, tuning = search.run, search.tuning
    run.ejections_left = 0
    row, count, chance = 0, run.optional_absent, tuning.optional_chain_chance
    if run.required_absent:
        row, count = 1, run.required_absent
        chance = tuning.bounded_chain_chance if search.rules.bounds_moves else tuning.chain_chance
    if count == 0 or run.thorough or uniform(search) >= chance:
        return False
    order = search.absent[row, below(search, count)]
    if can_chain(search, order) and not search.orders[order].must_pay:
        add_to_pool(search, order)
        run.ejections_left = tuning.chain_length
    return run.ejections_left > 0


@inlined
def _cost_only_rises(search: Search) -> bool:
    """Whether the whole pool has to go back, and no insertion can make the plan cheaper."""
    run, rules = search.run, search.rules
    if run.thorough or rules.has_values or rules.share_count or search.score.roads_missing:
        return False
    return run.required_absent + run.optional_absent + search.kept_score.teams_idle == 0


@inlined
def _accepts(search: Search, threshold: float) -> bool:
    score, kept = search.score, search.kept_score
    if faults(kept) == 0 and faults(score) > 0:
        return False
    if faults(kept) > 0:
        burden = _weigh_absences(search) + 1e6 * (score.teams_idle - kept.teams_idle)
        if faults(score) < faults(kept):
            return True
        if search.rules.bounds_moves and not search.run.thorough and _wastes_moves(search):
            return False
        if burden != 0:
            return score.cost + burden * search.run.unit < threshold
    if search.run.is_strict and score.excess != kept.excess:
        return score.excess < kept.excess
    if score.prize != kept.prize:
        return score.prize >= kept.prize - search.run.prize_slack or (
            search.run.thorough and uniform(search) < 0.02
        )
    return score.cost < threshold


@inlined
def _wastes_moves(search: Search) -> bool:
    """Whether the change spends moves that the end of the repair needs. A promise left out will take one."""
    owed = 0
    for position in range(search.run.pool_size):
        order = search.pool[position]
        if search.orders[order].required and search.orders[order].was_planned:
            owed += int(not is_placed(search, order)) - int(search.order_marks[order].position != NONE)
    spent = search.score.moves + owed
    return spent > max(search.kept_score.moves, search.rules.max_moves - search.tuning.reserved_moves)


@inlined
def _weigh_absences(search: Search) -> float:
    """The weight of the required orders lost, less that of those gained.

    An order gets heavier each time it is left out, until the search gives up easier ones to make room for it.
    """
    burden = 0.0
    for position in range(search.run.pool_size):
        order = search.pool[position]
        mark = search.order_marks[order]
        if search.orders[order].required:
            is_absent, was_absent = not is_placed(search, order), mark.position != NONE
            burden += mark.weight * (int(is_absent) - int(was_absent))
            if is_absent and was_absent:
                mark.weight += search.tuning.weight_growth
    return burden
