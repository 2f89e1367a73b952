"""Removes strings of neighbouring visits from a few routes, after Christiaens and Vanden Berghe."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.moves.change_teams import (
    draw_team,
    maybe_pool_route,
    plan_team_change,
    pool_losing_stretch,
)
from mstserver.search.moves.eject import eject_for
from mstserver.search.moves.exchange import plan_exchange
from mstserver.search.moves.swap_tails import make_transfers, plan_swap
from mstserver.search.plan.pool import add_to_pool, remove_order, settle_removals
from mstserver.search.rules.crews import is_placed
from mstserver.search.rules.starts import begin_wave
from mstserver.search.state import NONE, Search
from mstserver.search.state.chance import below, uniform
from mstserver.search.state.facts import BACK, BEGIN, VISIT
from mstserver.search.state.neighbours import need_neighbours

CACHED_ORDERS = 256
"""The matrices of a smaller problem stay in the processor's cache anyway."""


@compiled
def ruin(search: Search, allowance: float) -> bool:
    """Fills the pool with what it removes and absent orders nearby. False if the rest no longer holds.

    It may instead make an exchange that adds less than the allowance to the cost.
    """
    run = search.run
    run.transfer_count, run.goes_first = 0, NONE
    seed = _choose_seed(search)
    need_neighbours(search, seed)
    if run.required_absent + run.optional_absent:
        _pool_absent(search, seed)
    first_removed = run.pool_size
    may_exchange = search.rules.allows_exchanges and not (run.thorough or run.required_absent)
    if not (
        may_exchange
        and uniform(search) < search.tuning.exchange_chance
        and plan_exchange(search, seed, allowance)
    ):
        _plan_ruin(search, seed)
    begin_wave(search)
    for position in range(first_removed, run.pool_size):
        remove_order(search, search.pool[position])
    for position in range(run.transfer_count):
        remove_order(search, search.transfers[position].order)
    return settle_removals(search) and (run.transfer_count == 0 or make_transfers(search))


@inlined
def _plan_ruin(search: Search, seed: int) -> None:
    """Pools the visits to remove, and lists any transfers that go with that."""
    run, tuning = search.run, search.tuning
    first_removed = run.pool_size
    if not is_placed(search, seed) and uniform(search) < tuning.eject_chance:
        add_to_pool(search, seed)
        run.goes_first = seed
        eject_for(search, seed)
        if run.pool_size > first_removed:
            seed = search.pool[first_removed + below(search, run.pool_size - first_removed)]
            need_neighbours(search, seed)
    changes_teams = search.rules.prices_routes and uniform(search) < tuning.team_change_chance
    swaps = not changes_teams and uniform(search) < tuning.swap_chance
    one, other = _pool_strings(search, seed, swaps)
    if changes_teams:
        maybe_pool_route(search, one)
        maybe_pool_route(search, other)
        if search.rules.has_values and one != NONE:
            pool_losing_stretch(search, search.stops[one].team)
    for position in range(first_removed, run.pool_size):
        _pool_partners(search, search.pool[position])
    if swaps and one != NONE:
        _choose_swap(search, seed, one, other)
    if changes_teams:
        plan_team_change(search, seed, one if other == NONE else other)


@inlined
def _pool_strings(search: Search, seed: int, swaps: bool) -> tuple[int, int]:
    """Cuts strings from the routes nearest the seed. Returns the nodes before the first two, or NONE."""
    run, tuning = search.run, search.tuning
    longest = min(tuning.longest_string, run.mean_route)
    strings = int(uniform(search) * max(1.0, 4 * tuning.mean_removed / (1 + longest) - 1)) + 1
    if strings == 1 and uniform(search) < tuning.second_string_chance:
        strings = 2
    if swaps:
        longest, strings = min(longest, tuning.seam), 1 if uniform(search) < tuning.single_cut_chance else 2
    one = other = NONE
    for rank in range(tuning.neighbours):
        node = search.neighbours[seed, rank]
        if one != NONE and uniform(search) < tuning.skip_chance:
            continue
        while strings and is_placed(search, node):
            mark = search.team_marks[search.stops[node].team]
            if mark.ruin != run.iteration:
                mark.ruin, strings = run.iteration, strings - 1
                one, other = _pool_string(search, node, longest), one
            node = search.tasks[node].sibling
        if strings == 0:
            break
    return one, other


@inlined
def _choose_swap(search: Search, seed: int, one: int, other: int) -> None:
    """Swaps at the two cuts. With only one, an idle team takes over a part, or any team the whole route."""
    team, differ = search.stops[one].team, search.rules.teams_differ
    if other == NONE:
        partner = draw_team(search, seed, team, False)
        is_idle = partner != NONE and search.routes[partner].visits == 0
        if partner == NONE or not (is_idle or differ):
            return
        other = search.teams[partner].begin
        if differ and (not is_idle or uniform(search) < 0.4):
            plan_swap(search, search.teams[team].begin, other, False)
            return
    plan_swap(search, one, other, differ and uniform(search) < 0.5)


@inlined
def _choose_seed(search: Search) -> int:
    run = search.run
    if run.uneven_seed != NONE:
        return run.uneven_seed
    if (run.required_absent or run.focus_count) and uniform(search) < search.tuning.focus_chance:
        pick = below(search, run.required_absent + run.focus_count)
        if run.required_absent and uniform(search) < 0.5:
            pick = below(search, run.required_absent)
        seed = (
            search.absent[1, pick] if pick < run.required_absent else search.focus[pick - run.required_absent]
        )
        if not is_placed(search, seed):
            add_to_pool(search, seed)
        if uniform(search) < 0.5:
            need_neighbours(search, seed)
            return search.neighbours[seed, below(search, search.tuning.neighbours)]
        return seed
    if search.rules.order_count < CACHED_ORDERS:
        return below(search, search.rules.order_count)
    # Moving slowly across the map keeps the rows of the matrices that are in use in the processor's cache.
    if run.iteration % search.tuning.area_stay == 0:
        run.centre = run.centre + 1 if run.centre + 1 < search.rules.order_count else 0
    centre = search.sweep[run.centre]
    need_neighbours(search, centre)
    return search.neighbours[centre, below(search, search.tuning.area)]


@compiled
def _pool_absent(search: Search, seed: int) -> None:
    """Pools the absent orders nearest the seed, and one from anywhere: room can open up far away."""
    run = search.run
    if run.required_absent:
        add_to_pool(search, search.absent[1, below(search, run.required_absent)])
    if run.optional_absent:
        add_to_pool(search, search.absent[0, below(search, run.optional_absent)])
    for rank in range(search.tuning.neighbours):
        order = search.neighbours[seed, rank]
        if run.pool_size < search.tuning.most_absent and not is_placed(search, order):
            add_to_pool(search, order)


@compiled
def _pool_string(search: Search, node: int, longest: float) -> int:
    """Returns the node before a string through this one. A split string spares a stretch in its middle."""
    stops, route = search.stops, search.routes[search.stops[node].team]
    visits = route.visits + route.refills
    removed = min(visits, int(uniform(search) * min(longest, visits)) + 1)
    spared = 0
    if 1 < removed < visits and uniform(search) < search.tuning.split_chance:
        spared = 1
        while removed + spared < visits and uniform(search) > search.tuning.spare_end_chance:
            spared += 1
    length = removed + spared
    first = last = node
    span, backward = 1, below(search, length)
    while span < length:
        can_go_back = search.tasks[stops[first].previous].kind != BEGIN
        if can_go_back and (span <= backward or search.tasks[stops[last].next].kind == BACK):
            first = stops[first].previous
        else:
            last = stops[last].next
        span += 1
    cut = 1 + below(search, removed - 1) if spared else length
    before = stops[first].previous
    for position in range(length):
        if not cut <= position < cut + spared and search.tasks[first].kind == VISIT:
            add_to_pool(search, search.tasks[first].order)
        first = stops[first].next
    return before


@inlined
def _pool_partners(search: Search, order: int) -> None:
    """An order can hardly move while those tied to it stay."""
    facts = search.orders[order]
    if is_placed(search, facts.other_end):
        add_to_pool(search, facts.other_end)
    for index in range(facts.first_dependant, facts.last_dependant if facts.must_pay else 0):
        if uniform(search) < search.tuning.partner_chance:
            add_to_pool(search, search.dependants[index])
    for index in range(facts.first_tie, facts.last_tie):
        other = search.ties[index].other
        if is_placed(search, other) and uniform(search) < search.tuning.partner_chance:
            add_to_pool(search, other)
