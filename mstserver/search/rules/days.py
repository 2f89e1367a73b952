"""The price of a team's day: overtime, and working time from a late take-off."""

from __future__ import annotations

from mstserver.domain.ticks import FOREVER
from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.rules.breaks import ready_after_leg
from mstserver.search.rules.crews import is_placed
from mstserver.search.rules.legs import latest_departure
from mstserver.search.rules.lengths import due_start
from mstserver.search.rules.windows import latest_start
from mstserver.search.state import Search
from mstserver.search.state.facts import VISIT


@inlined
def day_price(search: Search, team: int, take_off: int, back: int) -> float:
    facts = search.teams[team]
    price = facts.working_price * (back - (take_off if facts.began == FOREVER else facts.began))
    for index in range(search.rules.tiers):
        tier = search.overtime[team, index]
        price += tier.price * max(0, back - tier.after)
    return price


@compiled
def late_take_off(search: Search, team: int) -> int:
    """The latest `begin` that leaves the return, tied visits and the price of each start as they are."""
    stops, node = search.stops, int(search.teams[team].back)
    latest = stops[node].start
    while node != search.teams[team].begin:
        leave_by = _leave_by(search, node, latest)
        node = stops[node].previous
        task, start = search.tasks[node], stops[node].start
        latest = leave_by - task.service
        if task.kind == VISIT:
            latest = min(latest, start if _is_tied(search, node) else max(start, due_start(search, node)))
            if start <= task.previous_start:
                latest = min(latest, task.previous_start)
        latest = latest_start(search, task, latest)
    return latest


@inlined
def _leave_by(search: Search, node: int, deadline: int) -> int:
    """The last departure for this node, with the breaks on its leg, that is there by the deadline."""
    stop = search.stops[node]
    before, late = search.stops[stop.previous], latest_departure(search, stop.team, deadline, stop.leg)
    if before.next_break == stop.next_break:
        return late
    early = before.start + search.tasks[stop.previous].service
    while early < late:
        middle = (early + late + 1) >> 1
        if (
            ready_after_leg(search, stop.team, middle, stop.leg, before.next_break, stop.next_break)
            <= deadline
        ):
            early = middle
        else:
            late = middle - 1
    return early


@inlined
def _is_tied(search: Search, node: int) -> bool:
    order, tied = search.tasks[node].order, False
    for index in range(search.orders[order].first_tie, search.orders[order].last_tie):
        tie = search.ties[index]
        partner = search.tasks[order].sibling if tie.other == order else tie.other
        tied |= max(tie.lead, tie.trail) > -FOREVER and is_placed(search, partner)
    return tied
