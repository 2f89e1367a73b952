"""Two teams exchange the tails of their routes, the heads, or the whole routes.

Single insertions cannot make such a change, however much it saves, because every step of it costs. It is
made between ruin and recreate, so visits that no longer fit join the pool and the seams are mended.
"""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.insertion.gaps import is_open
from mstserver.search.insertion.trial import HOLDS, try_visit
from mstserver.search.plan.pool import add_to_pool, is_pooled
from mstserver.search.plan.routes import commit, count_served, detach, touch
from mstserver.search.rules.loads import refresh_peaks
from mstserver.search.rules.starts import rewind
from mstserver.search.state import INFINITY, Search


@compiled
def plan_swap(search: Search, one: int, other: int, heads: bool) -> None:
    """Lists the `transfers` that exchange what follows two nodes, or with `heads` all the rest."""
    stops, teams = search.stops, search.teams
    one_team, other_team = stops[one].team, stops[other].team
    if heads:
        _list(search, teams[one_team].begin, one, other_team)
        _list(search, teams[other_team].begin, other, one_team)
    _list(search, one, stops[teams[one_team].back].previous, one_team if heads else other_team)
    _list(search, other, stops[teams[other_team].back].previous, other_team if heads else one_team)
    unable = 0
    for position in range(search.run.transfer_count):
        transfer = search.transfers[position]
        unable += not search.able[transfer.order, transfer.team]
    if unable > search.tuning.most_unable:
        search.run.transfer_count = 0


@compiled
def _list(search: Search, after: int, last: int, team: int) -> None:
    run = search.run
    while after != last:
        after = search.stops[after].next
        order = search.tasks[after].order
        if not is_pooled(search, order):
            search.transfers[run.transfer_count].order = order
            search.transfers[run.transfer_count].team = team
            run.transfer_count += 1


@compiled
def make_transfers(search: Search) -> bool:
    """Appends each order to its new route, or adds it to the pool. False if too many do not fit."""
    run, dropped = search.run, 0
    run.trial_worst_lateness = search.score.worst_lateness
    for position in range(run.transfer_count):
        transfer = search.transfers[position]
        if not _append(search, transfer.order, transfer.team):
            add_to_pool(search, transfer.order)
            dropped += 1
            if dropped > search.tuning.most_dropped:
                break
        if run.trail_size + search.rules.node_count > run.trail_room:
            commit(search)
    commit(search)
    return dropped <= search.tuning.most_dropped


@inlined
def _append(search: Search, order: int, team: int) -> bool:
    run, back = search.run, search.stops[search.teams[team].back]
    if search.rules.has_pickups:
        refresh_peaks(search, team)
    if not (search.orders[order].solo and is_open(search, order, back.previous)):
        return False
    trail_size, old_leg_cost, run.trial_cost = run.trail_size, back.leg_cost, 0.0
    touch(search, team)
    holds = try_visit(search, order, back.previous, 0, INFINITY) == HOLDS
    if holds and search.rules.prices_time:
        detour = search.stops[order].leg_cost + back.leg_cost - old_leg_cost
        task = search.tasks[order]
        was_late = task.late_price * max(0, search.kept_stops[order].start - task.due)
        holds = (
            run.trial_cost - detour - was_late
            <= search.rules.move + search.tuning.transfer_lateness * run.unit
        )
    if holds:
        count_served(search, order, 1)
    else:
        rewind(search, trail_size)
        detach(search, order)
    return holds
