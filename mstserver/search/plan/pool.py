"""The pool: the orders that one iteration takes out of the plan or tries to add to it."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.plan.links import detach
from mstserver.search.plan.routes import commit, count_served, touch
from mstserver.search.rules.crews import is_placed
from mstserver.search.rules.starts import (
    reset_starts,
    settle,
    wake,
    wake_all_partners,
    wake_for_length,
    wake_partners,
)
from mstserver.search.rules.trips import trip_head
from mstserver.search.state import INFINITY, Search
from mstserver.search.state.facts import REFILL, VISIT


@inlined
def is_pooled(search: Search, order: int) -> bool:
    return search.order_marks[order].pooled == search.run.iteration


@inlined
def add_to_pool(search: Search, order: int) -> None:
    run = search.run
    if not is_pooled(search, order):
        search.order_marks[order].pooled = run.iteration
        search.pool[run.pool_size] = order
        run.pool_size += 1


@compiled
def remove_order(search: Search, order: int) -> None:
    """Takes out all its visits. Starts are wrong until `settle_removals`."""
    if not is_placed(search, order):
        return
    count_served(search, order, -1)
    node = order
    while search.tasks[order].has_ties and is_placed(search, node):
        if search.rules.prices_working or search.rules.has_lengths:
            wake_all_partners(search, node)
        else:
            wake_partners(search, node)
        node = search.tasks[node].sibling
    node = order
    while is_placed(search, node):
        stop = search.stops[node]
        touch(search, stop.team)
        wake(search, stop.next)
        detach(search, node)
        if search.rules.has_trips:
            _close_trip(search, order, stop.previous)
        if search.rules.has_lengths:
            wake_for_length(search, stop.next)
        node = search.tasks[node].sibling


@compiled
def _close_trip(search: Search, order: int, before: int) -> None:
    """A trip that has lost an order may leave earlier. One that has lost its last needs no refill."""
    if search.tasks[before].kind == REFILL and search.tasks[search.stops[before].next].kind != VISIT:
        detach(search, before)
        return
    head = trip_head(search, before)
    if search.orders[order].release > search.tasks[head].opening:
        wake(search, head)


@compiled
def settle_removals(search: Search) -> bool:
    """Settles the starts after removals. Without the triangle inequality some may now be too late."""
    reset_starts(search)
    holds = settle(search, INFINITY)
    commit(search)
    return holds
