"""Ejection chains: an order that fits nowhere takes the place of one visit, which then needs a place itself.

In a full fleet a chain usually ends in a route that it has already changed, where the spare time of several
teams has come together. So each step looks ahead for a visit that could end it, and otherwise draws one that
adds little driving. The tests here are quick estimates. An ordinary insertion makes each step exactly.
"""

from __future__ import annotations

import math

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.insertion.jobs import gather_job, insert_job
from mstserver.search.plan.pool import add_to_pool, is_pooled, remove_order, settle_removals
from mstserver.search.rules.crews import is_move, may_move
from mstserver.search.rules.groups import has_prerequisites, is_needed
from mstserver.search.rules.legs import leg_duration
from mstserver.search.rules.starts import begin_wave
from mstserver.search.state import CHANGED, INFINITY, NONE, Search
from mstserver.search.state.chance import below, uniform
from mstserver.search.state.facts import Team
from mstserver.search.state.neighbours import need_neighbours

ENDS_CHAIN = 2.0**45
"""Taken off the key of a visit that seems to have another place."""

MEMORY = 512
"""The iterations for which the search remembers whether an order has a place in some other route."""


@inlined
def can_chain(search: Search, order: int) -> bool:
    return search.orders[order].solo and not has_prerequisites(search, order)


@compiled
def choose_ejection(search: Search, order: int) -> int:
    """A visit whose removal seems to make room for the order, or NONE."""
    run, tuning = search.run, search.tuning
    need_neighbours(search, order)
    run.wave += 1
    chosen, least, near = NONE, INFINITY, run.dirty_count + tuning.neighbours
    for position in range(near + tuning.far_teams):
        if position < run.dirty_count:
            team = search.dirty[position]
        elif position < near:
            team = search.stops[search.neighbours[order, position - run.dirty_count]].team
        else:
            team = below(search, search.rules.team_count)
        if team == NONE or search.team_marks[team].seen == run.wave:
            continue
        search.team_marks[team].seen = run.wave
        if search.able[order, team] and may_move(search, order, team):
            node, key = _choose_in_route(search, order, team)
            chosen, least = (node, key) if key < least else (chosen, least)
    return chosen


@compiled
def replace(search: Search, node: int, order: int) -> bool:
    """Pools the visit and inserts the order. False if that fails, and the iteration with it."""
    add_to_pool(search, node)
    begin_wave(search)
    remove_order(search, node)
    if not settle_removals(search):
        return False
    gather_job(search, order)
    return insert_job(search, INFINITY, CHANGED, True) < INFINITY


@inlined
def _choose_in_route(search: Search, order: int, team: int) -> tuple[int, float]:
    """The visit with the least key, and that key."""
    run, facts, stops = search.run, search.teams[team], search.stops
    moves_left = search.rules.max_moves - search.score.moves - is_move(search, order, team)
    chosen, least, node = NONE, INFINITY, int(stops[facts.begin].next)
    while node != facts.back:
        if _may_eject(search, node):
            added = _added_driving(search, order, team, node)
            if added < INFINITY:
                key = added + search.tuning.chain_noise * run.mean_leg * math.log(uniform(search))
                if moves_left + is_move(search, node, team) > 0 and _has_other_place(search, node):
                    key -= ENDS_CHAIN * (uniform(search) < 0.9)
                chosen, least = (node, key) if key < least else (chosen, least)
        node = stops[node].next
    run.work += 4 * search.routes[team].visits
    return chosen, least


@inlined
def _may_eject(search: Search, node: int) -> bool:
    if node >= search.rules.order_count or is_pooled(search, node):
        return False
    return can_chain(search, node) and not is_needed(search, node)


@compiled
def _has_other_place(search: Search, order: int) -> bool:
    run, mark, own = search.run, search.order_marks[order], search.stops[order].team
    if run.iteration >= mark.place_known_until:
        mark.place_known_until, mark.has_other_place = run.iteration + MEMORY, False
        for team in range(search.rules.team_count):
            if team != own and not search.team_marks[team].dirty and _fits(search, order, team):
                mark.has_other_place = True
                break
        run.work += search.rules.team_count
    for position in range(run.dirty_count):
        if search.dirty[position] != own and _fits(search, order, search.dirty[position]):
            return True
    return mark.has_other_place


@compiled
def _fits(search: Search, order: int, team: int) -> bool:
    facts, route, stops = search.teams[team], search.routes[team], search.stops
    if (
        not search.able[order, team]
        or search.orders[order].load > route.room
        or route.visits >= facts.max_visits
    ):
        return False
    spare = facts.max_duration - facts.break_time - stops[facts.back].busy
    before = stops[facts.begin]
    while before.next != NONE and before.free <= search.tasks[order].closing:
        behind = stops[before.next]
        driving = _driving_via(
            search, facts, order, before.location, before.free, behind.location, behind.latest_start
        )
        if driving - behind.leg + search.orders[order].service <= spare:
            return True
        before = behind
    return False


@inlined
def _added_driving(search: Search, order: int, team: int, skipped: int) -> float:
    """What the route drives more with the order in its best gap and without this visit, or INFINITY."""
    facts, stops, tasks = search.teams[team], search.stops, search.tasks
    if search.orders[order].load > search.routes[team].room + search.orders[skipped].load:
        return INFINITY
    first, last = stops[stops[skipped].previous], stops[stops[skipped].next]
    bridge = leg_duration(search, facts, first.location, last.location, search.rules.has_plain_legs)
    # From the skipped visit on, the team is free earlier.
    least, location, free, leg, node = INFINITY, first.location, first.free, bridge, stops[skipped].next
    while node != NONE and free <= tasks[order].closing:
        behind = stops[node]
        least = min(
            least,
            _driving_via(search, facts, order, location, free, behind.location, behind.latest_start) - leg,
        )
        location, free = behind.location, max(free + leg, tasks[node].opening) + tasks[node].service
        node, leg = behind.next, stops[max(0, behind.next)].leg
    # Up to it, the team may start later.
    leave_by, node = last.latest_start - bridge, stops[skipped].previous
    while node != facts.begin and leave_by >= tasks[order].opening:
        stop, latest = stops[node], min(tasks[node].closing, leave_by - tasks[node].service)
        before = stops[stop.previous]
        if before.free <= tasks[order].closing:
            least = min(
                least,
                _driving_via(search, facts, order, before.location, before.free, stop.location, latest)
                - stop.leg,
            )
        leave_by, node = latest - stop.leg, stop.previous
    added = least + bridge - stops[skipped].leg - last.leg
    busy = stops[facts.back].busy + facts.break_time + search.orders[order].service - tasks[skipped].service
    return added if busy + added <= facts.max_duration else INFINITY


@inlined
def _driving_via(
    search: Search, team: Team, order: int, origin: int, free: int, destination: int, latest: int
) -> float:
    """The two legs to the order and on, or INFINITY if the team would be late for either."""
    task, service, here = search.tasks[order], search.orders[order].service, search.locations[order]
    if max(free, task.opening) + service > latest:
        return INFINITY
    leg_in = leg_duration(search, team, origin, here, search.rules.has_plain_legs)
    leg_out = leg_duration(search, team, here, destination, search.rules.has_plain_legs)
    fits = max(free + leg_in, task.opening) <= min(task.closing, latest - leg_out - service)
    return float(leg_in + leg_out) if fits else INFINITY
