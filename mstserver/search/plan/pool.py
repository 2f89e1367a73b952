"""The pool: the orders that one iteration takes out of the plan or tries to add to it."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.plan.routes import commit, count_served, detach, touch
from mstserver.search.rules.crews import is_placed
from mstserver.search.rules.starts import release, settle, wake, wake_partners
from mstserver.search.state import INFINITY, Search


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
        wake_partners(search, node)
        node = search.tasks[node].sibling
    node = order
    while is_placed(search, node):
        touch(search, search.stops[node].team)
        wake(search, search.stops[node].next)
        detach(search, node)
        node = search.tasks[node].sibling


@compiled
def settle_removals(search: Search) -> bool:
    """Settles the starts after removals. Without the triangle inequality some may now be too late."""
    release(search)
    holds = settle(search, INFINITY)
    commit(search)
    return holds
