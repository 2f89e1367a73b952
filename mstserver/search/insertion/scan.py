"""Notes in `nearby` the nodes after which a visit might go, with the quickest tests only.

Much of the search's time is spent here. The loops count with `&` and `+` where an `if` would read better,
because a processor cannot predict which gaps pass.
"""

from __future__ import annotations

from mstserver.domain.ticks import FOREVER
from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.rules.crews import is_placed
from mstserver.search.rules.loads import has_room
from mstserver.search.state import CHANGED, HOME, NEAR, NONE, Search
from mstserver.search.state.chance import below
from mstserver.search.state.neighbours import need_neighbours


@inlined
def scan(search: Search, node: int, reach: int) -> int:
    """Returns how many it noted. The visit's window is in `run`."""
    if search.rules.has_shipments and is_placed(search, search.orders[search.tasks[node].order].other_end):
        return _note_beside_other_end(search, node)
    return _note_near(search, node) if reach == NEAR else _note_routes(search, node, reach)


@inlined
def _note_beside_other_end(search: Search, node: int) -> int:
    """The gaps after a delivery's pickup, or before a pickup's delivery."""
    stops, order = search.stops, search.orders[search.tasks[node].order]
    team, finish, count = search.teams[stops[order.other_end].team], _earliest_finish(search, node), 0
    after, end = (team.begin, order.other_end) if order.is_pickup else (order.other_end, team.back)
    while after != end and stops[after].free <= search.run.closing:
        search.nearby[count] = after
        after = stops[after].next
        count += stops[after].latest_start >= finish
    return count


@compiled
def _note_routes(search: Search, node: int, reach: int) -> int:
    """The gaps of every team within reach that could take the visit."""
    changed = reach == CHANGED
    run, stops, order = search.run, search.stops, search.tasks[node].order
    closing, finish = run.closing, _earliest_finish(search, node)
    count, work = 0, run.dirty_count if changed else search.rules.team_count
    for position in range(work):
        team = search.dirty[position] if changed else position
        if reach == HOME and not search.previous_crew[order, team]:
            continue
        if not (_suits(search, order, team) and has_room(search, order, team)):
            continue
        after = search.teams[team].begin
        while stops[after].next != NONE and stops[after].free <= closing:
            if stops[stops[after].next].latest_start >= finish:
                search.nearby[count], count = after, count + 1
            after, work = stops[after].next, work + 1
    run.work += work
    return count


@compiled
def _note_near(search: Search, node: int) -> int:
    """Both sides of the nearest visits, and the ends of the trips of the changed routes and one other."""
    run, stops, order = search.run, search.stops, search.tasks[node].order
    need_neighbours(search, order)
    closing, finish, count = run.closing, _earliest_finish(search, node), 0
    for rank in range(search.tuning.near):
        other = search.neighbours[order, rank]
        while other != NONE:
            stop = stops[other]
            suits = (stop.team != NONE) & _suits(search, order, max(0, stop.team))
            search.nearby[count] = _if(suits & (stop.latest_start >= finish), stop.previous)
            search.nearby[count + 1] = _if(suits & (stop.free <= closing), other)
            count, other = count + 2, search.tasks[other].sibling if search.rules.has_crews else NONE
    for position in range(run.dirty_count + 1):
        team = (
            search.dirty[position] if position < run.dirty_count else below(search, search.rules.team_count)
        )
        facts, suits = search.teams[team], _suits(search, order, team)
        last = stops[facts.back].previous
        search.nearby[count] = _if(
            suits & (stops[stops[facts.begin].next].latest_start >= finish), facts.begin
        )
        search.nearby[count + 1] = _if(suits & (stops[last].free <= closing), last)
        count += 2
        if (
            search.rules.has_refills
            and suits
            and not (position == run.dirty_count and search.team_marks[team].dirty)
        ):
            count = _note_refills(search, team, count)
    run.work += search.tuning.near
    return _sift(search, count)


@inlined
def _note_refills(search: Search, team: int, count: int) -> int:
    refill = search.trips[search.teams[team].begin].end
    while refill != search.teams[team].back:
        search.nearby[count], search.nearby[count + 1] = search.stops[refill].previous, refill
        count, refill = count + 2, search.trips[refill].end
    return count


@inlined
def _if(passes: bool, node: int) -> int:
    """The node, or NONE."""
    return node | (int(passes) - 1)


@inlined
def _sift(search: Search, count: int) -> int:
    """Takes NONE and repeats out of `nearby`."""
    nearby, kept, distinct = search.nearby, 0, 0
    for position in range(count):
        after = nearby[kept] = nearby[position]
        kept += after != NONE
    for position in range(kept):
        search.noted[nearby[position]] = position
    for position in range(kept):
        after = nearby[distinct] = nearby[position]
        distinct += search.noted[after] == position
    return distinct


@inlined
def _earliest_finish(search: Search, node: int) -> int:
    return -FOREVER if search.run.thorough else search.run.opening + search.tasks[node].service


@inlined
def _suits(search: Search, order: int, team: int) -> bool:
    return search.able[order, team] & (search.orders[order].load <= search.routes[team].room)
