"""Takes out the refills that a route can do without."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.plan.copies import TOLERANCE
from mstserver.search.plan.links import attach, detach
from mstserver.search.plan.pricing import reprice, route_holds
from mstserver.search.plan.routes import commit, touch
from mstserver.search.rules.starts import begin_wave, reset_starts, rewind, settle, wake, wake_for_length
from mstserver.search.rules.trips import waits_for_goods
from mstserver.search.state import INFINITY, Search


@compiled
def drop_needless_refills(search: Search) -> None:
    """Joins each two trips of a changed route that hold as one, and cost no more."""
    for position in range(search.run.dirty_count):
        _drop_refills(search, search.dirty[position])


@inlined
def _drop_refills(search: Search, team: int) -> None:
    facts = search.teams[team]
    node = search.trips[facts.begin].end
    while node != facts.back:
        following = search.trips[node].end
        if _may_join_trips(search, team, node):
            _try_without(search, team, node)
        node = following


@inlined
def _may_join_trips(search: Search, team: int, refill: int) -> bool:
    head = search.trips[search.stops[refill].previous].head
    for dimension in range(search.rules.dimensions):
        deliveries = search.loads[head, dimension].undelivered + search.loads[refill, dimension].undelivered
        if deliveries > search.holds[team, dimension].capacity:
            return False
    is_released = search.trips[refill].release <= search.stops[head].latest_start
    return is_released or search.run.thorough or not waits_for_goods(search, head)


@inlined
def _try_without(search: Search, team: int, refill: int) -> None:
    run, stop = search.run, search.stops[refill]
    run.roads_missing = search.score.roads_missing
    begin_wave(search)
    wake(search, refill)
    wake(search, stop.next)
    wake(search, search.trips[stop.previous].head)
    detach(search, refill)
    if search.rules.has_lengths:
        wake_for_length(search, stop.next)
    if route_holds(search, team):
        reset_starts(search)
        if settle(search, INFINITY):
            reprice(search, False)
            if run.trial_cost <= TOLERANCE:
                touch(search, team)
                commit(search)
                return
    attach(search, refill, stop.previous)
    rewind(search, 0)
