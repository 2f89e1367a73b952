"""Each order's nearest orders, found when first needed so that set-up is never quadratic."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.state import INFINITY, Search

UNRELATED = 2.0**40
"""Added to the distance of orders that no one team can serve both of."""


@inlined
def need_neighbours(search: Search, order: int) -> None:
    if not search.order_marks[order].has_neighbours:
        _find_neighbours(search, order)


@compiled
def _find_neighbours(search: Search, order: int) -> None:
    """The order itself comes first."""
    count, nearness, total = search.tuning.neighbours, search.nearness, search.rules.order_count
    for position in range(count):
        nearness[position] = INFINITY
    nearness[0], search.neighbours[order, 0] = -INFINITY, order
    here = search.locations[order]
    # Starting after the order spreads ties, so that orders at one address do not all get the same list.
    for step in range(1, total):
        other = order + step if order + step < total else order + step - total
        drive, position = search.duration[here, search.locations[other]], count - 1
        if drive >= nearness[position]:
            continue
        distance = _distance(search, order, other, drive)
        if distance < nearness[position]:
            while distance < nearness[position - 1]:
                nearness[position] = nearness[position - 1]
                search.neighbours[order, position] = search.neighbours[order, position - 1]
                position -= 1
            nearness[position], search.neighbours[order, position] = distance, other
    search.order_marks[order].has_neighbours = True
    search.run.work += total


@inlined
def _distance(search: Search, order: int, other: int, drive: int) -> float:
    """The drive, and a share of the wait or the lateness that the better sequence of the two cannot avoid."""
    one, two = search.tasks[order], search.tasks[other]
    one_ends, two_ends = min(one.closing, one.due), min(two.closing, two.due)
    forward = _misfit(search, two.opening - one_ends, two_ends - one.opening, one.service + drive)
    backward = _misfit(search, one.opening - two_ends, one_ends - two.opening, two.service + drive)
    share_no_team = search.orders[order].team_bits & search.orders[other].team_bits == 0
    return drive + min(forward, backward) + UNRELATED * share_no_team


@inlined
def _misfit(search: Search, least_lag: int, greatest_lag: int, needed: int) -> float:
    wait, lateness = max(0, least_lag - needed), max(0, needed - greatest_lag)
    return search.tuning.wait_weight * wait + search.tuning.lateness_weight * lateness
