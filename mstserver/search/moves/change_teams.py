"""Changes which teams drive, where that has a price: fixed costs, kinds of vehicle, or orders that must pay.

A route pays for its team only as a whole, so no single insertion opens one, closes one, or takes a larger
vehicle. These changes are made along with a ruin, and the insertions that follow fill the room.
"""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.moves.swap_tails import add_transfer, plan_swap
from mstserver.search.plan.pool import add_to_pool
from mstserver.search.rules.crews import is_placed
from mstserver.search.rules.groups import has_prerequisites
from mstserver.search.rules.legs import leg_cost
from mstserver.search.state import NONE, Search
from mstserver.search.state.chance import below, uniform
from mstserver.search.state.facts import VISIT

DRAWS = 12
"""Attempts to draw a team that is able to serve an order."""


@compiled
def draw_team(search: Search, order: int, other_than: int, idle: bool) -> int:
    """A team that is able to serve the order, and with `idle` has no visits. NONE if none comes up."""
    for _ in range(DRAWS):
        team = below(search, search.rules.team_count)
        if team != other_than and search.able[order, team] and not (idle and search.routes[team].visits):
            return team
    return NONE


@compiled
def maybe_pool_route(search: Search, cut: int) -> None:
    """Now and then pools the whole of a short route that the ruin has cut after this node."""
    if cut == NONE or uniform(search) > search.tuning.close_chance:
        return
    team = search.stops[cut].team
    node = search.teams[team].begin
    while node != NONE and search.routes[team].visits <= search.tuning.longest_closed:
        if search.tasks[node].kind == VISIT:
            add_to_pool(search, search.tasks[node].order)
        node = search.stops[node].next


@compiled
def pool_losing_stretch(search: Search, team: int) -> None:
    """Pools the stretch of the route that costs the most beyond its value, if any does."""
    facts, stops = search.teams[team], search.stops
    most, first, last, node = 0.0, NONE, NONE, int(stops[facts.begin].next)
    while node != facts.back:
        loss, end = _worst_stretch_from(search, node)
        most, first, last = (loss, node, end) if loss > most else (most, first, last)
        node = stops[node].next
    while first != last:
        if search.tasks[first].kind == VISIT:
            add_to_pool(search, search.tasks[first].order)
        first = stops[first].next


@inlined
def _worst_stretch_from(search: Search, node: int) -> tuple[float, int]:
    """The largest loss of a stretch that begins with this node, and the node that follows the stretch."""
    stops, before = search.stops, search.stops[node].previous
    team, origin = search.teams[stops[node].team], stops[before].location
    most, end, loss = 0.0, NONE, stops[node].leg_cost
    while node != team.back:
        task = search.tasks[node]
        if task.kind == VISIT:
            if not search.orders[task.order].must_pay:
                break
            loss += team.service_price * task.service - search.orders[task.order].value * (
                1 + search.run.premium
            )
        node = stops[node].next
        loss += stops[node].leg_cost
        bridge = leg_cost(search, team, origin, stops[node].location, search.rules.has_plain_legs)
        if before == team.begin and node == team.back:
            bridge = team.idle_cost - team.fixed_cost
        most, end = (loss - bridge, node) if loss - bridge > most else (most, end)
    search.run.work += search.routes[stops[before].team].visits // 4
    return most, end


@compiled
def plan_team_change(search: Search, seed: int, cut: int) -> None:
    """Gives the seed to an idle team, or the route that was cut to another team in exchange for its own."""
    if cut != NONE and search.rules.teams_differ and uniform(search) > search.tuning.open_chance:
        team = search.stops[cut].team
        partner = draw_team(search, seed, team, False)
        if partner != NONE:
            plan_swap(search, search.teams[team].begin, search.teams[partner].begin, False)
    elif not has_prerequisites(search, seed):
        _open_route(search, seed)


@inlined
def _open_route(search: Search, seed: int) -> None:
    team = draw_team(search, seed, NONE, True)
    if team == NONE:
        return
    for rank in range(0 if is_placed(search, seed) else search.tuning.neighbours):
        if not is_placed(search, search.neighbours[seed, rank]):
            add_to_pool(search, search.neighbours[seed, rank])
    add_to_pool(search, seed)
    add_transfer(search, seed, search.teams[team].back, NONE)
