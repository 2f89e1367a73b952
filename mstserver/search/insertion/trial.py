"""Puts one visit in one place, and finds out exactly what that costs."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.insertion.gaps import team_price
from mstserver.search.plan.links import attach, attach_refill, detach
from mstserver.search.rules.breaks import arrange_breaks
from mstserver.search.rules.deadlock import is_deadlocked
from mstserver.search.rules.starts import (
    begin_wave,
    note_lateness,
    reset_starts,
    rewind,
    settle,
    wake,
    wake_all_partners,
    wake_for_length,
)
from mstserver.search.rules.trips import trip_head
from mstserver.search.rules.windows import start_price
from mstserver.search.state import NONE, Search

HOLDS, FAILS, EXHAUSTED = range(3)


@compiled
def try_visit(
    search: Search, node: int, after: int, refill: int, refills_first: bool, arrangement: int, limit: float
) -> int:
    """Adds the visit's cost to `run.trial_cost`. Whatever the answer, the visit is left in the route.

    EXHAUSTED says that the team has no such arrangement of its breaks, nor a later one.
    """
    run, rules, stop, task = search.run, search.rules, search.stops[node], search.tasks[node]
    team, follower = search.stops[after].team, search.stops[after].next
    facts, behind = search.teams[team], search.stops[follower]
    old_leg, old_length = behind.leg, search.tasks[follower].service
    run.trial_cost += team_price(search, task.order, team) - behind.leg_cost
    run.work += 8
    attach(search, node, after)
    begin_wave(search)
    wake(search, node)
    if refill != NONE:
        added = attach_refill(search, refill, after if refills_first else node)
        run.trial_cost += search.stops[added].leg_cost
        wake(search, added)
        wake(search, trip_head(search, after))
    run.trial_cost += stop.leg_cost + behind.leg_cost + start_price(search, task, task.opening)
    note_lateness(search, task.opening - task.due)
    # In slow traffic, a tick of service delays the team less than a tick's worth of driving does.
    if refill != NONE or stop.leg + behind.leg + (0 if rules.has_rush_hours else task.service) < old_leg:
        wake(search, follower)
    if search.tasks[follower].service != old_length:
        wake_for_length(search, follower)
    if task.has_ties and (rules.prices_working or rules.has_lengths):
        wake_all_partners(search, node)
    if facts.first_break != facts.last_break:
        if not arrange_breaks(search, team, arrangement):
            return EXHAUSTED
        adopt_arrangement(search, team)
    # A shortcut or a moved break can make later starts earlier.
    if run.queue_size > 1:
        reset_starts(search)
    if rules.has_releases:
        _wake_for_release(search, node)
    if not settle(search, limit):
        return FAILS
    if node != task.order and not search.orders[task.order].separate and is_deadlocked(search, task.order):
        return FAILS
    return HOLDS


@inlined
def _wake_for_release(search: Search, node: int) -> None:
    head = trip_head(search, node)
    if search.orders[search.tasks[node].order].release > search.stops[head].start:
        wake(search, head)


@compiled
def undo_trial(search: Search, node: int, refill: int, refills_first: bool, trail_size: int) -> None:
    rewind(search, trail_size)
    if refill != NONE:
        detach(search, search.stops[node].previous if refills_first else search.stops[node].next)
    detach(search, node)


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
