"""Removes strings of neighbouring visits from a few routes, after Christiaens and Vanden Berghe."""

from __future__ import annotations

from mstserver.search.chance import below, uniform
from mstserver.search.crews import is_placed
from mstserver.search.native import compiled, inlined
from mstserver.search.neighbours import need_neighbours
from mstserver.search.routes import commit, count_served, detach, touch
from mstserver.search.state import INFINITY, NONE, Search
from mstserver.search.timing import begin_wave, release, settle, wake, wake_partners

MOST_ABSENT_POOLED = 8


@compiled
def ruin(search: Search) -> bool:
    """Fills the pool with what it removes and absent orders nearby. False if the rest no longer holds."""
    run, tuning = search.run, search.tuning
    seed = _choose_seed(search)
    need_neighbours(search, seed)
    if run.required_absent + run.optional_absent:
        _pool_absent(search, seed)
    longest = min(tuning.longest_string, run.mean_route)
    strings = int(uniform(search) * max(1.0, 4 * tuning.mean_removed / (1 + longest) - 1)) + 1
    first_removed = run.pool_size
    for rank in range(tuning.neighbours):
        node = search.neighbours[seed, rank]
        while strings and is_placed(search, node):
            mark = search.team_marks[search.stops[node].team]
            if mark.ruin != run.iteration:
                mark.ruin, strings = run.iteration, strings - 1
                _pool_string(search, node, longest)
            node = search.visits[node].sibling
        if strings == 0:
            break
    for position in range(first_removed, run.pool_size):
        _pool_partners(search, search.pool[position])
    begin_wave(search)
    for position in range(first_removed, run.pool_size):
        remove_order(search, search.pool[position])
    return close_ranks(search)


@compiled
def remove_order(search: Search, order: int) -> None:
    """Takes out all its visits. Starts are wrong until `close_ranks`."""
    if not is_placed(search, order):
        return
    count_served(search, order, -1)
    node = order
    while search.visits[order].has_ties and is_placed(search, node):
        wake_partners(search, node)
        node = search.visits[node].sibling
    node = order
    while is_placed(search, node):
        touch(search, search.stops[node].team)
        wake(search, search.stops[node].next)
        detach(search, node)
        node = search.visits[node].sibling


@compiled
def close_ranks(search: Search) -> bool:
    """Settles the starts after removals. Without the triangle inequality some may now be too late."""
    release(search)
    holds = settle(search, INFINITY)
    commit(search)
    return holds


@inlined
def add_to_pool(search: Search, order: int) -> None:
    run, mark = search.run, search.order_marks[order]
    if mark.pooled != run.iteration:
        mark.pooled = run.iteration
        search.pool[run.pool_size] = order
        run.pool_size += 1


@inlined
def _choose_seed(search: Search) -> int:
    run = search.run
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
    return below(search, search.rules.order_count)


@compiled
def _pool_absent(search: Search, seed: int) -> None:
    """Those nearest the seed, and one from anywhere, since room can open up far from an order."""
    run = search.run
    if run.required_absent:
        add_to_pool(search, search.absent[1, below(search, run.required_absent)])
    if run.optional_absent:
        add_to_pool(search, search.absent[0, below(search, run.optional_absent)])
    for rank in range(search.tuning.neighbours):
        order = search.neighbours[seed, rank]
        if run.pool_size < MOST_ABSENT_POOLED and not is_placed(search, order):
            add_to_pool(search, order)


@compiled
def _pool_string(search: Search, node: int, longest: float) -> None:
    """A string through the node. A split string spares a stretch in its middle."""
    stops, visits = search.stops, search.routes[search.stops[node].team].visits
    removed = min(visits, int(uniform(search) * min(longest, visits)) + 1)
    spared = 0
    if 1 < removed < visits and uniform(search) < search.tuning.split_chance:
        spared = 1
        while removed + spared < visits and uniform(search) > search.tuning.x1:
            spared += 1
    length = removed + spared
    first = last = node
    span, backward = 1, below(search, length)
    while span < length:
        can_go_back = search.visits[stops[first].previous].order != NONE
        if can_go_back and (span <= backward or search.visits[stops[last].next].order == NONE):
            first = stops[first].previous
        else:
            last = stops[last].next
        span += 1
    cut = 1 + below(search, removed - 1) if spared else length
    for position in range(length):
        if not cut <= position < cut + spared:
            add_to_pool(search, search.visits[first].order)
        first = stops[first].next


@inlined
def _pool_partners(search: Search, order: int) -> None:
    """An order can hardly move while those tied to it stay."""
    facts = search.orders[order]
    for index in range(facts.first_tie, facts.last_tie):
        other = search.ties[index].other
        if is_placed(search, other) and uniform(search) < search.tuning.x2:
            add_to_pool(search, other)
