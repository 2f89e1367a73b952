"""What a whole route costs, and the rules that only a walk over all of it can check."""

from __future__ import annotations

from mstserver.domain.ticks import FOREVER
from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.rules.crews import visit_price
from mstserver.search.rules.days import day_price, late_take_off
from mstserver.search.rules.legs import leg_distance
from mstserver.search.rules.lengths import due_start
from mstserver.search.rules.loads import loads_fit
from mstserver.search.rules.shares import guide_change
from mstserver.search.rules.trips import first_trip_holds
from mstserver.search.rules.windows import start_price
from mstserver.search.state import IDLE_PENALTY, MISSING_ROAD, NONE, Search
from mstserver.search.state.facts import VISIT
from mstserver.search.state.plan import Totals


@compiled
def price_route(search: Search, team: int, totals: Totals) -> tuple[float, int]:
    """The route's cost and its worst lateness. Under `rules.reprices` it also fills in the totals."""
    facts, rules = search.teams[team], search.rules
    cost, worst = facts.fixed_cost, 0
    node = search.stops[facts.begin].next
    while node != NONE:
        stop, task = search.stops[node], search.tasks[node]
        if stop.leg_cost != MISSING_ROAD:
            cost += stop.leg_cost
        if rules.prices_time:
            cost += start_price(search, task, stop.start)
            worst = max(worst, stop.start - task.due)
        if rules.prices_teams and task.kind == VISIT:
            cost += visit_price(search, task.order, team)
        node = stop.next
    if rules.reprices:
        late_cost, late_finish = _add_up(search, team, totals)
        cost += late_cost + facts.service_price * totals.service + totals.day_cost
        worst = max(worst, late_finish)
    return cost, worst


@compiled
def _add_up(search: Search, team: int, totals: Totals) -> tuple[float, int]:
    """Fills in the totals. Returns what visits that finish late add to the cost, and the worst of them."""
    facts, stops, rules = search.teams[team], search.stops, search.rules
    service = driving = worst = 0
    node, cost = stops[facts.begin].next, 0.0
    while node != NONE:
        stop, task = stops[node], search.tasks[node]
        driving += stop.leg
        if task.kind == VISIT:
            service += task.service
            if rules.has_lengths:
                late = max(0, stop.start - due_start(search, node))
                cost, worst = (
                    cost + task.late_price * (late - max(0, stop.start - task.due)),
                    max(worst, late),
                )
        node = stop.next
    totals.visits, totals.service, totals.driving = search.routes[team].visits, service, driving
    totals.distance = _sum_legs(search, team)[0] if facts.max_distance < FOREVER else 0
    totals.day_cost = 0.0
    if rules.prices_days and totals.visits:
        take_off = late_take_off(search, team) if facts.working_price and facts.began == FOREVER else 0
        totals.day_cost = day_price(search, team, take_off, stops[facts.back].start)
    search.run.work += totals.visits
    return cost, worst


@compiled
def _sum_legs(search: Search, team: int) -> tuple[int, int]:
    """The route's distance and its driving."""
    facts, distance, driving = search.teams[team], 0, 0
    stop = search.stops[facts.begin]
    while stop.next != NONE and search.routes[team].visits:
        origin, stop = stop.location, search.stops[stop.next]
        distance, driving = distance + leg_distance(search, facts, origin, stop.location), driving + stop.leg
    return distance, driving


@inlined
def keeps_limits(search: Search, team: int) -> bool:
    if not search.rules.has_limits or search.routes[team].visits == 0:
        return True
    distance, driving = _sum_legs(search, team)
    return distance <= search.teams[team].max_distance and driving <= search.teams[team].max_driving


@compiled
def route_holds(search: Search, team: int) -> bool:
    """The rules that neither `starts` nor `checks.is_open` settles: loads, limits and the first trip."""
    search.run.work += search.routes[team].visits
    if search.rules.tracks_loads and not loads_fit(search, team):
        return False
    return keeps_limits(search, team) and (not search.rules.has_releases or first_trip_holds(search, team))


@compiled
def reprice(search: Search, is_strict: bool) -> None:
    """Sets `run.trial_cost` from the whole of every route on the trail, and from the guide to fair shares."""
    run, rules, score = search.run, search.rules, search.score
    cost, worst = 0.0, score.worst_lateness
    run.wave += 1
    for position in range(run.trail_size):
        team = search.stops[search.trail[position].node].team
        if team != NONE and search.team_marks[team].seen != run.wave:
            search.team_marks[team].seen = run.wave
            route_cost, lateness = price_route(search, team, search.trial_totals)
            cost += route_cost - search.routes[team].cost - IDLE_PENALTY * search.routes[team].wrongly_idle
            worst = max(worst, lateness)
            if rules.share_count:
                cost += guide_change(search, team, search.totals[team], search.trial_totals, is_strict)
    cost += rules.worst_lateness * (worst - score.worst_lateness)
    run.trial_cost = cost + MISSING_ROAD * (score.roads_missing - run.roads_missing)
    run.trial_worst_lateness = worst
