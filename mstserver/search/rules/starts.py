"""Earliest starts, kept up to date through routes, links, joint visits, releases and `max_duration`.

A change wakes some nodes, and `settle` spreads it in one wave. Every start that moves goes on the trail, so
that a trial can be undone, and its price is added to `run.trial_cost`.
"""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.rules.breaks import arrival_with_breaks, breaks_end, longest_day, owes_break
from mstserver.search.rules.crews import is_placed
from mstserver.search.rules.legs import arrival
from mstserver.search.rules.trips import trip_release
from mstserver.search.rules.windows import earliest_start, start_price
from mstserver.search.state import NONE, Search
from mstserver.search.state.facts import VISIT

MOST_LAPS, ROUNDING_STEP = 200, 8
"""See `_may_lap`."""


@inlined
def begin_wave(search: Search) -> None:
    run = search.run
    run.wave += 1
    run.wave_size = run.queue_head = run.queue_size = run.laps = 0


@inlined
def wake(search: Search, node: int) -> None:
    """Queues the node and saves it on the trail. Call it before changing the node's time or breaks."""
    run, mark = search.run, search.marks[node]
    if mark.seen != run.wave:
        mark.seen, mark.root, mark.depth = run.wave, node, 0
        change = search.trail[run.trail_size]
        change.node, change.start = node, search.stops[node].start
        change.next_break = search.stops[node].next_break
        run.trail_size += 1
        run.wave_size += 1
    if mark.queued != run.wave:
        mark.queued = run.wave
        tail = run.queue_head + run.queue_size
        search.queue[tail if tail < search.rules.node_count else tail - search.rules.node_count] = node
        run.queue_size += 1


@compiled
def rewind(search: Search, trail_size: int) -> None:
    run = search.run
    while run.trail_size > trail_size:
        run.trail_size -= 1
        change = search.trail[run.trail_size]
        stop = search.stops[change.node]
        stop.start, stop.next_break = change.start, change.next_break


@compiled
def wake_partners(search: Search, node: int) -> None:
    """Wakes the tied visits that this one may be holding back."""
    order, start = search.orders[search.tasks[node].order], search.stops[node].start
    for index in range(order.first_tie, order.last_tie):
        tie = search.ties[index]
        other = tie.other
        while is_placed(search, other):
            task, held = search.tasks[other], search.stops[other].start
            if held > task.opening and earliest_start(search, task, start + tie.lead) >= held:
                wake(search, other)
            other = task.sibling


@compiled
def wake_all_partners(search: Search, node: int) -> None:
    """Wakes every visit that is tied to this one. Being tied keeps a team from taking off late."""
    order = search.orders[search.tasks[node].order]
    for index in range(order.first_tie, order.last_tie):
        other = search.ties[index].other
        while is_placed(search, other):
            wake(search, other)
            other = search.tasks[other].sibling


@compiled
def wake_for_length(search: Search, node: int) -> None:
    """Wakes all that depends on a visit's length. A joint order's first visit has the price of them all."""
    if search.tasks[node].kind == VISIT:
        wake(search, node)
        wake(search, search.stops[node].next)
        wake(search, search.tasks[node].order)


@compiled
def reset_starts(search: Search) -> None:
    """Sends the woken nodes, and all that they may be holding back, to their openings.

    Starts cannot be lowered one at a time, because two visits that start together hold each other up.
    """
    run, position = search.run, 0
    while position < run.queue_size:
        node = search.queue[position]
        position += 1
        stop, task = search.stops[node], search.tasks[node]
        if stop.team == NONE or stop.start == task.opening:
            continue
        follower = stop.next if stop.next != NONE else search.teams[stop.team].begin
        if search.stops[follower].start > search.tasks[follower].opening:
            wake(search, follower)
        if task.has_ties:
            wake_partners(search, node)
        run.trial_cost += start_price(search, task, task.opening) - start_price(search, task, stop.start)
        stop.start = task.opening


@compiled
def settle(search: Search, limit: float) -> bool:
    """Raises starts until all lower bounds hold. False if one is too late, or the cost reaches the limit."""
    run = search.run
    for position in range(run.queue_size):
        node = search.queue[position]
        if _is_working(search, node) and not _pull(search, node):
            return False
    while run.queue_size:
        node = search.queue[run.queue_head]
        run.queue_head = run.queue_head + 1 if run.queue_head + 1 < search.rules.node_count else 0
        run.queue_size -= 1
        run.work += 2
        search.marks[node].queued = 0
        if run.trial_cost >= limit or (_is_working(search, node) and not _push(search, node)):
            return False
    return run.trial_cost < limit


@inlined
def _is_working(search: Search, node: int) -> bool:
    team = search.stops[node].team
    return team != NONE and search.routes[team].visits > 0


@inlined
def _pull(search: Search, node: int) -> bool:
    """Applies the bounds that others put on this node."""
    stop, task = search.stops[node], search.tasks[node]
    if stop.previous == NONE:
        team = search.teams[stop.team]
        time = search.stops[team.back].start - longest_day(search, team)
    else:
        time = max(_after_drive(search, stop.previous, node), _after_breaks(search, stop.previous, node))
    if search.rules.has_releases and task.kind != VISIT:
        time = max(time, trip_release(search, node))
    if task.has_ties:
        order = search.orders[task.order]
        for index in range(order.first_tie, order.last_tie):
            other = search.ties[index].other
            while is_placed(search, other):
                time = max(time, search.stops[other].start + search.ties[index].trail)
                other = search.tasks[other].sibling
    if search.rules.has_lengths:
        # At its present length, the visit may not fit the window that it starts in.
        time = earliest_start(search, task, max(time, stop.start))
    return time <= stop.start or _delay(search, node, time, NONE)


@inlined
def _push(search: Search, node: int) -> bool:
    """Applies the bounds that this node puts on others."""
    stop, task = search.stops[node], search.tasks[node]
    if stop.next == NONE:
        team = search.teams[stop.team]
        if owes_break(search, team, stop.next_break, stop.start):
            search.run.at_fault = node
            return False
        follower, time, cause = team.begin, stop.start - longest_day(search, team), node
    else:
        driven, rested = _after_drive(search, node, stop.next), _after_breaks(search, node, stop.next)
        follower, time, cause = stop.next, max(driven, rested), node if driven >= rested else NONE
    if time > search.stops[follower].start and not _delay(search, follower, time, cause):
        return False
    if task.has_ties:
        order = search.orders[task.order]
        for index in range(order.first_tie, order.last_tie):
            other, time = search.ties[index].other, stop.start + search.ties[index].lead
            while is_placed(search, other):
                if time > search.stops[other].start and not _delay(search, other, time, node):
                    return False
                other = search.tasks[other].sibling
    return True


@inlined
def _after_drive(search: Search, origin: int, destination: int) -> int:
    before, after = search.stops[origin], search.stops[destination]
    free = before.start + search.tasks[origin].service
    if before.next_break == after.next_break:
        return arrival(search, before.team, free, after.leg)
    return arrival_with_breaks(search, before.team, free, after.leg, before.next_break, after.next_break)


@inlined
def _after_breaks(search: Search, origin: int, destination: int) -> int:
    before, after = search.stops[origin], search.stops[destination]
    if before.next_break == after.next_break:
        return before.start
    return breaks_end(
        search, before.start + search.tasks[origin].service, before.next_break, after.next_break
    )


@inlined
def _delay(search: Search, node: int, time: int, cause: int) -> bool:
    """Moves a start up to `time`, which is the start of `cause` plus a constant unless that is NONE.

    A chain of such pushes that meets a node twice is a circle of positive length, and would go on for ever.
    A jump to a window's opening begins a new chain, and there are only so many windows.
    """
    run, stop, task, mark = search.run, search.stops[node], search.tasks[node], search.marks[node]
    start = earliest_start(search, task, time)
    root, depth = node, 0
    if cause != NONE and start == time:
        root, depth = search.marks[cause].root, search.marks[cause].depth + 1
    is_circle = (depth > 0 and root == node) or depth > run.wave_size
    if is_circle and search.rules.has_rush_hours and _may_lap(search, start - stop.start):
        root, depth, is_circle = node, 0, False
    if start > task.closing or is_circle:
        run.at_fault = node
        return False
    wake(search, node)
    mark.root, mark.depth = root, depth
    if search.rules.prices_time:
        run.trial_cost += start_price(search, task, start) - start_price(search, task, stop.start)
        note_lateness(search, start - task.due)
    stop.start = start
    return True


@compiled
def _may_lap(search: Search, step: int) -> bool:
    """Under rush hours a circle may shrink as it moves into faster traffic, so it is followed for a while."""
    run = search.run
    shrinks = run.laps < 2 or step < run.lap_step or step <= ROUNDING_STEP
    run.laps, run.lap_step = run.laps + 1, step
    return run.laps <= MOST_LAPS and (shrinks or run.thorough)


@inlined
def note_lateness(search: Search, lateness: int) -> None:
    run = search.run
    if lateness > run.trial_worst_lateness:
        run.trial_cost += search.rules.worst_lateness * (lateness - run.trial_worst_lateness)
        run.trial_worst_lateness = lateness
