"""Earliest starts, kept up to date through routes, links, joint visits and `longest`.

A change wakes some nodes, and `settle` spreads it in one wave. Every start that moves goes on the trail, so
that a trial can be undone, and its price is added to `run.trial_cost`.
"""

from __future__ import annotations

from mstserver.search.breaks import rest, rested
from mstserver.search.crews import is_placed
from mstserver.search.native import compiled, inlined
from mstserver.search.state import NONE, Search
from mstserver.search.windows import earliest_start, start_price


@inlined
def begin_wave(search: Search) -> None:
    run = search.run
    run.wave += 1
    run.wave_size = run.queue_head = run.queue_size = 0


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
    order, start = search.orders[search.visits[node].order], search.stops[node].start
    for index in range(order.first_tie, order.last_tie):
        tie = search.ties[index]
        other = tie.other
        while is_placed(search, other):
            visit, held = search.visits[other], search.stops[other].start
            if held > visit.opening and earliest_start(search, visit, start + tie.lead) >= held:
                wake(search, other)
            other = visit.sibling


@compiled
def release(search: Search) -> None:
    """Sends the woken nodes, and all that they may be holding back, to their openings.

    Starts cannot be lowered one at a time, because two visits that start together hold each other up.
    """
    run, position = search.run, 0
    while position < run.queue_size:
        node = search.queue[position]
        position += 1
        stop, visit = search.stops[node], search.visits[node]
        if stop.team == NONE or stop.start == visit.opening:
            continue
        follower = stop.next if stop.next != NONE else search.teams[stop.team].begin
        if search.stops[follower].start > search.visits[follower].opening:
            wake(search, follower)
        if visit.has_ties:
            wake_partners(search, node)
        run.trial_cost += start_price(search, visit, visit.opening) - start_price(search, visit, stop.start)
        stop.start = visit.opening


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
    stop, visit = search.stops[node], search.visits[node]
    if stop.previous == NONE:
        team = search.teams[stop.team]
        time = search.stops[team.back].start - team.longest
    else:
        time = max(_driven(search, stop.previous, node), _rested(search, stop.previous, node))
    if visit.has_ties:
        order = search.orders[visit.order]
        for index in range(order.first_tie, order.last_tie):
            other = search.ties[index].other
            while is_placed(search, other):
                time = max(time, search.stops[other].start + search.ties[index].trail)
                other = search.visits[other].sibling
    return time <= stop.start or _delay(search, node, time, NONE)


@inlined
def _push(search: Search, node: int) -> bool:
    """Applies the bounds that this node puts on others."""
    stop, visit = search.stops[node], search.visits[node]
    if stop.next == NONE:
        team = search.teams[stop.team]
        follower, time, cause = team.begin, stop.start - team.longest, node
    else:
        driven, rested = _driven(search, node, stop.next), _rested(search, node, stop.next)
        follower, time, cause = stop.next, max(driven, rested), node if driven >= rested else NONE
    if time > search.stops[follower].start and not _delay(search, follower, time, cause):
        return False
    if visit.has_ties:
        order = search.orders[visit.order]
        for index in range(order.first_tie, order.last_tie):
            other, time = search.ties[index].other, stop.start + search.ties[index].lead
            while is_placed(search, other):
                if time > search.stops[other].start and not _delay(search, other, time, node):
                    return False
                other = search.visits[other].sibling
    return True


@inlined
def _driven(search: Search, origin: int, destination: int) -> int:
    before, after = search.stops[origin], search.stops[destination]
    time = before.start + search.visits[origin].service + after.leg
    if before.next_break != after.next_break:
        time += rest(search, before.next_break, after.next_break)
    return time


@inlined
def _rested(search: Search, origin: int, destination: int) -> int:
    before, after = search.stops[origin], search.stops[destination]
    if before.next_break == after.next_break:
        return before.start
    return rested(search, before.start + search.visits[origin].service, before.next_break, after.next_break)


@inlined
def _delay(search: Search, node: int, time: int, cause: int) -> bool:
    """Moves a start up to `time`, which is the start of `cause` plus a constant unless that is NONE.

    A chain of such pushes that meets a node twice is a circle of positive length, and would go on for ever.
    A jump to a window's opening begins a new chain, and there are only so many windows.
    """
    run, stop, visit, mark = search.run, search.stops[node], search.visits[node], search.marks[node]
    start = earliest_start(search, visit, time)
    root, depth = node, 0
    if cause != NONE and start == time:
        root, depth = search.marks[cause].root, search.marks[cause].depth + 1
    if start > visit.closing or (depth > 0 and root == node) or depth > run.wave_size:
        run.culprit = node
        return False
    wake(search, node)
    mark.root, mark.depth = root, depth
    if search.rules.prices_time:
        run.trial_cost += start_price(search, visit, start) - start_price(search, visit, stop.start)
        note_lateness(search, start - visit.due)
    stop.start = start
    return True


@inlined
def note_lateness(search: Search, lateness: int) -> None:
    run = search.run
    if lateness > run.trial_worst_lateness:
        run.trial_cost += search.rules.worst_lateness * (lateness - run.trial_worst_lateness)
        run.trial_worst_lateness = lateness
