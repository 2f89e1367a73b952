"""Orders that are served only together with others: `both_or_neither`, `only_if` and shipments."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.rules.crews import is_placed
from mstserver.search.state import NONE, Search


@compiled
def follow_needs(search: Search, order: int, prerequisites: bool) -> int:
    """Writes to `reached` the order and all that it needs, or else all that need it. Returns their count."""
    run, count, position = search.run, 1, 0
    run.walk += 1
    search.reached[0], search.order_marks[order].reached = order, run.walk
    table = search.prerequisites if prerequisites else search.dependants
    while position < count:
        facts = search.orders[search.reached[position]]
        first = facts.first_prerequisite if prerequisites else facts.first_dependant
        for index in range(first, facts.last_prerequisite if prerequisites else facts.last_dependant):
            if search.order_marks[table[index]].reached != run.walk:
                search.order_marks[table[index]].reached = run.walk
                search.reached[count], count = table[index], count + 1
        position += 1
    return count


@inlined
def has_prerequisites(search: Search, order: int) -> bool:
    return search.orders[order].first_prerequisite != search.orders[order].last_prerequisite


@inlined
def lacks_prerequisite(search: Search, order: int) -> bool:
    lacks = False
    for index in range(search.orders[order].first_prerequisite, search.orders[order].last_prerequisite):
        lacks |= not is_placed(search, search.prerequisites[index])
    return lacks


@inlined
def is_needed(search: Search, order: int) -> bool:
    """Whether an order in the plan depends on this one."""
    needed = False
    for index in range(search.orders[order].first_dependant, search.orders[order].last_dependant):
        needed |= is_placed(search, search.dependants[index])
    return needed


@compiled
def keeps_shipment(search: Search, order: int, after: int) -> bool:
    """Whether a visit here is on the team, and on the side, that its shipment's other end calls for."""
    facts = search.orders[order]
    if not is_placed(search, facts.other_end):
        return True
    node = search.stops[after].next if facts.is_pickup else after
    while node != NONE and node != facts.other_end:
        node = search.stops[node].next if facts.is_pickup else search.stops[node].previous
    return node != NONE
