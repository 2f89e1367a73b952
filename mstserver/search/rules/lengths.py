"""Visits whose length depends on the team and on the stop before: `Durations`."""

from __future__ import annotations

from mstserver.search.compiler.native import inlined
from mstserver.search.rules.crews import is_placed
from mstserver.search.state import NONE, Search
from mstserver.search.state.facts import BEGIN


@inlined
def visit_length(search: Search, order: int, team: int, previous_location: int) -> int:
    is_set_up = previous_location == search.locations[order]
    return search.service[order, team] + (0 if is_set_up else search.setup[order, team])


@inlined
def set_up_location(search: Search, node: int) -> int:
    """Where a visit that follows this node needs no set-up."""
    stop = search.stops[node]
    return search.teams[stop.team].set_up_at if search.tasks[node].kind == BEGIN else stop.location


@inlined
def due_start(search: Search, node: int) -> int:
    """The visit's last start that is not late. The first visit of a joint order answers for them all."""
    task = search.tasks[node]
    due, order = task.due, search.orders[task.order]
    if search.rules.has_lengths and (order.separate or node == task.order):
        while is_placed(search, node):
            due = min(due, order.due_finish - search.tasks[node].service)
            node = NONE if order.separate else search.tasks[node].sibling
    return due
