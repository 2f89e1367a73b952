"""Two routes exchange short stretches of visits, or their tails, with no ruin.

Such a change is priced from the few legs that it replaces, in far less time than an iteration takes. So many
are drawn, and only one that is likely to be accepted is made. Its transfers go on trial like any others.
"""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.moves.swap_tails import list_transfers
from mstserver.search.rules.crews import is_placed
from mstserver.search.rules.legs import leg_cost, leg_duration
from mstserver.search.state import Search
from mstserver.search.state.chance import below
from mstserver.search.state.neighbours import need_neighbours


@compiled
def plan_exchange(search: Search, seed: int, allowance: float) -> bool:
    """Lists the `transfers` of an exchange near the seed, if one comes up that adds under the allowance."""
    tuning, stops = search.tuning, search.stops
    for _ in range(tuning.exchange_draws):
        one = int(search.neighbours[seed, below(search, tuning.area)])
        need_neighbours(search, one)
        other = int(search.neighbours[one, below(search, tuning.near)])
        if not (is_placed(search, one) and is_placed(search, other)) or stops[one].team == stops[other].team:
            continue
        if stops[one].free > search.tasks[other].closing:
            one, other = other, one
        search.run.work += 4
        if search.rules.has_plain_legs:
            if _bring_together(search, one, other, allowance, True):
                return True
        elif _bring_together(search, one, other, allowance, False):
            return True
    return False


@inlined
def _bring_together(search: Search, cut: int, head: int, allowance: float, is_plain: bool) -> bool:
    """Tries the exchanges in which a stretch that begins with `head` comes to follow `cut`.

    A stretch is named by the node before it and its last node, which are the same if it is empty.
    """
    stops, other_cut = search.stops, int(search.stops[head].previous)
    team, other_team = stops[cut].team, stops[head].team
    arrival = stops[cut].free + _duration(search, team, cut, head, is_plain)
    if arrival > search.tasks[head].closing:
        return False
    back, other_back = search.teams[team].back, search.teams[other_team].back
    allowance += stops[head].leg_cost - _cost(search, team, cut, head, is_plain)
    if arrival <= stops[head].latest_start and _try(
        search, cut, stops[back].previous, other_cut, stops[other_back].previous, allowance, is_plain
    ):
        return True
    other_last, taken = head, 0
    for _ in range(search.tuning.longest_stretch):
        last, taken, given = cut, taken + search.orders[search.tasks[other_last].order].load, 0
        for _ in range(search.tuning.longest_stretch + 1):
            has_room = given - search.routes[other_team].room <= taken <= given + search.routes[team].room
            if has_room and _try(search, cut, last, other_cut, other_last, allowance, is_plain):
                return True
            last = stops[last].next
            if last == back:
                break
            given += search.orders[search.tasks[last].order].load
        other_last = stops[other_last].next
        if other_last == other_back:
            break
    return False


@inlined
def _try(
    search: Search, cut: int, last: int, other_cut: int, other_last: int, allowance: float, is_plain: bool
) -> bool:
    """The allowance has already paid for the leg into the other route's stretch."""
    stops = search.stops
    team, other_team = stops[cut].team, stops[other_cut].team
    first, follower, other_follower = stops[cut].next, stops[last].next, stops[other_last].next
    cost = _cost(search, team, other_last, follower, is_plain) - stops[follower].leg_cost
    cost -= stops[other_follower].leg_cost
    if last != cut:
        cost += _cost(search, other_team, other_cut, first, is_plain) - stops[first].leg_cost
        cost += _cost(search, other_team, last, other_follower, is_plain)
    elif other_cut == search.teams[other_team].begin and other_follower == search.teams[other_team].back:
        cost += search.teams[other_team].idle_cost - search.teams[other_team].fixed_cost
    else:
        cost += _cost(search, other_team, other_cut, other_follower, is_plain)
    return cost < allowance and _plan_if_it_fits(search, cut, last, other_cut, other_last)


@compiled
def _plan_if_it_fits(search: Search, cut: int, last: int, other_cut: int, other_last: int) -> bool:
    stops = search.stops
    follower, other_follower = stops[last].next, stops[other_last].next
    fits, given = _fits(search, cut, last, other_cut, other_follower)
    if not fits:
        return False
    fits, taken = _fits(search, other_cut, other_last, cut, follower)
    room, other_room = search.routes[stops[cut].team].room, search.routes[stops[other_cut].team].room
    if not (fits and given - other_room <= taken <= given + room):
        return False
    list_transfers(search, cut, last, other_follower)
    list_transfers(search, other_cut, other_last, follower)
    return True


@compiled
def _fits(search: Search, node: int, last: int, previous: int, follower: int) -> tuple[bool, int]:
    """Whether the stretch seems to fit between two other stops with no new lateness, and its load."""
    stops, is_plain = search.stops, search.rules.has_plain_legs
    team, free, load = stops[previous].team, stops[previous].free, 0
    while node != last:
        node = stops[node].next
        task = search.tasks[node]
        start = max(task.opening, free + _duration(search, team, previous, node, is_plain))
        is_on_time = start <= min(task.closing, max(task.due, stops[node].start))
        order = search.orders[task.order]
        if not (is_on_time and (order.anyone or (order.solo and search.able[task.order, team]))):
            return False, 0
        previous, free, load = node, start + task.service, load + order.load
    latest = stops[follower].latest_start
    if search.rules.prices_time:
        latest = min(latest, stops[follower].latest_free_of_charge)
    return free + _duration(search, team, previous, follower, is_plain) <= latest, load


@inlined
def _cost(search: Search, team: int, origin: int, destination: int, is_plain: bool) -> float:
    stops = search.stops
    return leg_cost(search, search.teams[team], stops[origin].location, stops[destination].location, is_plain)


@inlined
def _duration(search: Search, team: int, origin: int, destination: int, is_plain: bool) -> int:
    here, there = search.stops[origin].location, search.stops[destination].location
    return leg_duration(search, search.teams[team], here, there, is_plain)
