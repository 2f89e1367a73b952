"""Puts one visit in one place, and finds out exactly what that costs."""

from __future__ import annotations

from mstserver.search.breaks import arrange_breaks
from mstserver.search.deadlock import is_deadlocked
from mstserver.search.gaps import team_price
from mstserver.search.native import compiled
from mstserver.search.routes import attach
from mstserver.search.state import NONE, Search
from mstserver.search.timing import begin_wave, note_lateness, release, settle, wake
from mstserver.search.windows import start_price

HOLDS, FAILS, EXHAUSTED = range(3)


@compiled
def try_visit(search: Search, node: int, after: int, arrangement: int, limit: float) -> int:
    """Adds the visit's cost to `run.trial_cost`. Whatever the answer, the visit is left in the route.

    EXHAUSTED says that the team has no such arrangement of its breaks, nor a later one.
    """
    run, stop, visit = search.run, search.stops[node], search.visits[node]
    team, behind = search.stops[after].team, search.stops[search.stops[after].next]
    facts, old_leg = search.teams[team], behind.leg
    run.trial_cost += team_price(search, visit.order, team) - behind.leg_cost
    attach(search, node, after)
    run.trial_cost += stop.leg_cost + behind.leg_cost + start_price(search, visit, visit.opening)
    note_lateness(search, visit.opening - visit.due)
    run.work += 8
    begin_wave(search)
    wake(search, node)
    if stop.leg + visit.service + behind.leg < old_leg:
        wake(search, stop.next)
    if facts.first_break != facts.last_break:
        if not arrange_breaks(search, team, arrangement):
            return EXHAUSTED
        adopt_pauses(search, team)
    # A shortcut or a moved break can make later starts earlier.
    if run.queue_size > 1:
        release(search)
    if not settle(search, limit):
        return FAILS
    if node != visit.order and not search.orders[visit.order].separate and is_deadlocked(search, visit.order):
        return FAILS
    return HOLDS


@compiled
def adopt_pauses(search: Search, team: int) -> None:
    """Takes the breaks as `pauses` has them, and wakes the stops whose legs that changes."""
    position, node, moved = 0, search.teams[team].begin, False
    while node != NONE:
        stop, next_break = search.stops[node], search.pauses[position].next_break
        if moved or stop.next_break != next_break:
            wake(search, node)
        moved = stop.next_break != next_break
        stop.next_break = next_break
        position, node = position + 1, stop.next
