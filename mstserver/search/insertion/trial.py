"""Puts one visit in one place, and finds out exactly what that costs."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled
from mstserver.search.insertion.gaps import team_price
from mstserver.search.plan.routes import attach
from mstserver.search.rules.breaks import arrange_breaks
from mstserver.search.rules.deadlock import is_deadlocked
from mstserver.search.rules.starts import begin_wave, note_lateness, release, settle, wake
from mstserver.search.rules.windows import start_price
from mstserver.search.state import NONE, Search

HOLDS, FAILS, EXHAUSTED = range(3)


@compiled
def try_visit(search: Search, node: int, after: int, arrangement: int, limit: float) -> int:
    """Adds the visit's cost to `run.trial_cost`. Whatever the answer, the visit is left in the route.

    EXHAUSTED says that the team has no such arrangement of its breaks, nor a later one.
    """
    run, stop, task = search.run, search.stops[node], search.tasks[node]
    team, behind = search.stops[after].team, search.stops[search.stops[after].next]
    facts, old_leg = search.teams[team], behind.leg
    run.trial_cost += team_price(search, task.order, team) - behind.leg_cost
    attach(search, node, after)
    run.trial_cost += stop.leg_cost + behind.leg_cost + start_price(search, task, task.opening)
    note_lateness(search, task.opening - task.due)
    run.work += 8
    begin_wave(search)
    wake(search, node)
    if stop.leg + task.service + behind.leg < old_leg:
        wake(search, stop.next)
    if facts.first_break != facts.last_break:
        if not arrange_breaks(search, team, arrangement):
            return EXHAUSTED
        adopt_arrangement(search, team)
    # A shortcut or a moved break can make later starts earlier.
    if run.queue_size > 1:
        release(search)
    if not settle(search, limit):
        return FAILS
    if node != task.order and not search.orders[task.order].separate and is_deadlocked(search, task.order):
        return FAILS
    return HOLDS


@compiled
def adopt_arrangement(search: Search, team: int) -> None:
    """Takes the breaks as `timed_stops` has them, and wakes the stops whose legs that changes."""
    position, node, moved = 0, search.teams[team].begin, False
    while node != NONE:
        stop, next_break = search.stops[node], search.timed_stops[position].next_break
        if moved or stop.next_break != next_break:
            wake(search, node)
        moved = stop.next_break != next_break
        stop.next_break = next_break
        position, node = position + 1, stop.next
