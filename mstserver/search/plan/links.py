"""Links stops into routes and out of them. Starts, bounds and costs are left for the caller to update."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.rules.crews import is_move
from mstserver.search.rules.legs import leg_cost, leg_duration
from mstserver.search.rules.lengths import set_up_location, visit_length
from mstserver.search.rules.loads import add_delivery
from mstserver.search.state import MISSING_ROAD, NONE, Search
from mstserver.search.state.facts import REFILL, VISIT


@compiled
def attach(search: Search, node: int, after: int) -> None:
    stop, before = search.stops[node], search.stops[after]
    follower = before.next
    stop.team, stop.next_break, stop.start = before.team, before.next_break, search.tasks[node].opening
    search.score.roads_missing -= search.stops[follower].leg_cost == MISSING_ROAD
    _connect(search, after, node)
    _connect(search, node, follower)
    _count(search, node, 1)


@compiled
def attach_refill(search: Search, place: int, after: int) -> int:
    """Returns its node. That is the first free one, so a trial that is repeated gets the same."""
    node = search.rules.first_refill
    while search.stops[node].team != NONE:
        node += 1
    search.tasks[node] = search.refill_tasks[place]
    search.stops[node].place, search.stops[node].location = place, search.refill_locations[place]
    attach(search, node, after)
    return node


@compiled
def detach(search: Search, node: int) -> None:
    stop = search.stops[node]
    search.score.roads_missing -= stop.leg_cost == MISSING_ROAD
    search.score.roads_missing -= search.stops[stop.next].leg_cost == MISSING_ROAD
    _connect(search, stop.previous, stop.next)
    _count(search, node, -1)
    stop.team = NONE


@inlined
def _count(search: Search, node: int, sign: int) -> None:
    task, team = search.tasks[node], search.stops[node].team
    if task.kind == REFILL:
        search.routes[team].refills += sign
        return
    search.routes[team].visits += sign
    add_delivery(search, task.order, team, sign)
    if search.rules.bounds_moves:
        search.score.moves += sign * is_move(search, task.order, team)


@inlined
def _connect(search: Search, origin: int, destination: int) -> None:
    """Makes one node follow another. The caller has taken the old leg out of `score.roads_missing`."""
    before, after = search.stops[origin], search.stops[destination]
    before.next, after.previous = destination, origin
    team, is_plain = search.teams[before.team], search.rules.has_plain_legs
    if origin == team.begin and destination == team.back:
        # With this cost, a first visit is priced like any other: the new legs less the old one.
        after.leg, after.leg_cost = 0, team.idle_cost - team.fixed_cost
    else:
        after.leg = leg_duration(search, team, before.location, after.location, is_plain)
        after.leg_cost = leg_cost(search, team, before.location, after.location, is_plain)
        search.score.roads_missing += after.leg_cost == MISSING_ROAD
    if search.rules.has_lengths:
        _fit_length(search, destination)


@compiled
def _fit_length(search: Search, node: int) -> None:
    stop, task = search.stops[node], search.tasks[node]
    if task.kind == VISIT:
        task.service = visit_length(search, task.order, stop.team, set_up_location(search, stop.previous))


@compiled
def refit_tasks(search: Search, team: int) -> None:
    """Makes the tasks agree with a route whose stops were copied in."""
    node = search.teams[team].begin
    while node != NONE:
        if node >= search.rules.first_refill:
            search.tasks[node] = search.refill_tasks[search.stops[node].place]
        elif search.rules.has_lengths:
            _fit_length(search, node)
        node = search.stops[node].next
