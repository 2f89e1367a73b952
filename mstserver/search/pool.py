"""The pool: the orders that one iteration takes out of the plan or tries to add to it."""

from __future__ import annotations

from mstserver.search.crews import is_placed
from mstserver.search.native import compiled, inlined
from mstserver.search.routes import commit, count_served, detach, touch
from mstserver.search.state import INFINITY, Search
from mstserver.search.timing import release, settle, wake, wake_partners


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
