"""Two teams exchange the tails of their routes, the heads, or the whole routes.

Single insertions cannot make such a change, however much it saves, because every step of it costs. It is
made between ruin and recreate, so visits that no longer fit join the pool and the seams are mended.
"""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.insertion.checks import is_open
from mstserver.search.insertion.trial import HOLDS, try_visit, undo_trial
from mstserver.search.plan.pool import add_to_pool, is_pooled
from mstserver.search.plan.routes import commit, count_served, refresh_goods, touch
from mstserver.search.rules.crews import is_placed
from mstserver.search.rules.trips import may_go_first, place_at
from mstserver.search.state import INFINITY, NONE, Search
from mstserver.search.state.facts import REFILL, VISIT
from mstserver.search.state.scratch import Transfer


@compiled
def plan_swap(search: Search, one: int, other: int, heads: bool) -> None:
    """Lists the `transfers` that exchange what follows two nodes, or with `heads` all the rest."""
    stops, teams = search.stops, search.teams
    one_team, other_team = stops[one].team, stops[other].team
    if search.rules.has_shipments:
        _pool_cargo(search, one)
        _pool_cargo(search, other)
    one_back, other_back = teams[one_team].back, teams[other_team].back
    if heads:
        list_transfers(search, teams[one_team].begin, one, other_back)
        list_transfers(search, teams[other_team].begin, other, one_back)
    list_transfers(search, one, stops[one_back].previous, one_back if heads else other_back)
    list_transfers(search, other, stops[other_back].previous, other_back if heads else one_back)
    unable = 0
    for position in range(search.run.transfer_count):
        transfer = search.transfers[position]
        unable += not search.able[transfer.order, stops[transfer.follower].team]
    if unable > search.tuning.most_unable:
        search.run.transfer_count = 0


@compiled
def _pool_cargo(search: Search, cut: int) -> None:
    """Pools the shipments that are on board where a route is cut."""
    node = search.stops[cut].next
    while node != NONE:
        if search.tasks[node].kind == VISIT:
            order = search.tasks[node].order
            pickup = NONE if search.orders[order].is_pickup else search.orders[order].other_end
            if is_placed(search, pickup) and search.stops[pickup].busy <= search.stops[cut].busy:
                add_to_pool(search, pickup)
                add_to_pool(search, order)
        node = search.stops[node].next


@compiled
def list_transfers(search: Search, after: int, last: int, follower: int) -> None:
    """Lists the visits that follow `after`, up to `last`, to go before `follower`."""
    refill_location = NONE
    while after != last:
        if search.tasks[after].kind == REFILL:
            refill_location = search.stops[after].location
        after = search.stops[after].next
        task = search.tasks[after]
        if task.kind == VISIT and not is_pooled(search, task.order):
            add_transfer(search, task.order, follower, refill_location)
            refill_location = NONE


@inlined
def add_transfer(search: Search, order: int, follower: int, refill_location: int) -> None:
    transfer = search.transfers[search.run.transfer_count]
    transfer.order, transfer.follower, transfer.refill_location = order, follower, refill_location
    search.run.transfer_count += 1


@compiled
def make_transfers(search: Search) -> bool:
    """Puts each order in its new route, or adds it to the pool. False if too many do not fit."""
    run, dropped = search.run, 0
    run.trial_worst_lateness = search.score.worst_lateness
    for position in range(run.transfer_count):
        transfer = search.transfers[position]
        if not _transfer(search, transfer):
            add_to_pool(search, transfer.order)
            dropped += 1
            if dropped > search.tuning.most_dropped:
                break
        if run.trail_size + search.rules.node_count > run.trail_room:
            commit(search)
    commit(search)
    return dropped <= search.tuning.most_dropped


@inlined
def _transfer(search: Search, transfer: Transfer) -> bool:
    """An order that opened a trip does so again if it can. Any other does only if it must."""
    order, team = transfer.order, search.stops[transfer.follower].team
    if not search.orders[order].solo:
        return False
    if search.orders[order].has_goods:
        refresh_goods(search, team)
    place = place_at(search, team, transfer.refill_location) if search.rules.has_refills else NONE
    may_skip = search.routes[team].refills > 0 or may_go_first(search, order, team)
    refills = transfer.refill_location != NONE and search.routes[team].visits > 0
    for _ in range(2):
        if (place != NONE if refills else may_skip) and _put_before(
            search, order, transfer.follower, place if refills else NONE
        ):
            return True
        refills = not refills
    return False


@inlined
def _put_before(search: Search, order: int, follower: int, refill: int) -> bool:
    run, behind = search.run, search.stops[follower]
    if not is_open(search, order, behind.previous, refill, True):
        return False
    trail_size, old_leg_cost, run.trial_cost = run.trail_size, behind.leg_cost, 0.0
    touch(search, behind.team)
    holds = try_visit(search, order, behind.previous, refill, True, 0, INFINITY) == HOLDS
    if holds and search.rules.prices_time and refill == NONE:
        detour = search.stops[order].leg_cost + behind.leg_cost - old_leg_cost
        task = search.tasks[order]
        was_late = task.late_price * max(0, search.kept_stops[order].start - task.due)
        holds = (
            run.trial_cost - detour - was_late
            <= search.rules.move + search.tuning.transfer_lateness * run.unit
        )
    if holds:
        count_served(search, order, 1)
    else:
        undo_trial(search, order, refill, True, trail_size)
    return holds
