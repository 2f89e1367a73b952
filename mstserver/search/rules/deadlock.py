"""Joint visits in a circular order. `starts` finds every such circle but those that take no time."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled
from mstserver.search.rules.crews import is_placed
from mstserver.search.state import NONE, Search
from mstserver.search.state.facts import REFILL


@compiled
def is_deadlocked(search: Search, order: int) -> bool:
    """Whether the order comes after itself. Starts are settled, so all on such a circle are equal."""
    run, start = search.run, search.stops[order].start
    run.wave += 1
    search.queue[0], size = order, 1
    while size:
        size -= 1
        node = search.queue[size]
        together = not search.orders[search.tasks[node].order].separate
        while is_placed(search, node):
            follower = search.stops[node].next
            if search.tasks[follower].kind == REFILL:
                follower = search.stops[follower].next
            reached = search.tasks[follower].order
            if reached == order:
                return True
            if reached != NONE and search.stops[follower].start == start:
                event = follower if search.orders[reached].separate else reached
                if search.marks[event].seen != run.wave:
                    search.marks[event].seen = run.wave
                    search.queue[size], size = event, size + 1
            node = search.tasks[node].sibling if together else NONE
    return False
