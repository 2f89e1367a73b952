"""Lays out given routes, which a disturbance may have broken, and drops as little of them as it can."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.insertion.trial import adopt_arrangement
from mstserver.search.plan.routes import attach, commit, count_served, detach, touch
from mstserver.search.rules.breaks import arrange_breaks
from mstserver.search.rules.crews import may_join, open_visit
from mstserver.search.rules.deadlock import is_deadlocked
from mstserver.search.rules.loads import has_room, refresh_peaks
from mstserver.search.rules.starts import begin_wave, rewind, settle, wake
from mstserver.search.state import INFINITY, MISSING_ROAD, NONE, Search
from mstserver.search.state.facts import VISIT
from mstserver.search.state.plan import BREAK_ITEM, END_ITEM

WORK_PER_ROUTE = 2_000_000
"""After this much, a route is mended by dropping its late visits, with no search for better ones to drop."""


@inlined
def lay_routes(search: Search) -> None:
    """Reads `listing` into a plan with no visits. Crews and groups may be left incomplete."""
    first = last = 0
    for team in range(search.rules.team_count):
        while search.listing[last].kind != END_ITEM:
            last += 1
        count = _read_visits(search, team, first, last)
        first = last = last + 1
        if not _try_route(search, team, count, True):
            _mend(search, team, count)
            _try_route(search, team, count, True)
        touch(search, team)
        commit(search)


@inlined
def _read_visits(search: Search, team: int, first: int, last: int) -> int:
    count = breaks = 0
    for position in range(first, last):
        order = search.listing[position].order
        if search.listing[position].kind == BREAK_ITEM:
            breaks += 1
        elif search.order_marks[order].given_to != team:
            search.order_marks[order].given_to = team
            is_free = open_visit(search, order) != NONE
            if is_free and (search.orders[order].anyone or may_join(search, order, team)):
                given = search.initial_visits[count]
                given.order, given.breaks_before, given.kept, given.tried = order, breaks, True, False
                count += 1
    return count


@inlined
def _mend(search: Search, team: int, count: int) -> None:
    """Drops visits up to the fault until the route holds, and then takes back those that fit after all."""
    initial_visits, work_limit = search.initial_visits, search.run.work + WORK_PER_ROUTE
    while not _try_route(search, team, count, False):
        fault = search.run.at_fault
        if search.run.work > work_limit:
            initial_visits[fault].kept = False
            continue
        cheapest = _pick(search, fault + 1, True, False)
        if not _drop_one(search, team, count, search.orders[initial_visits[cheapest].order].required):
            initial_visits[cheapest].kept = False
    for position in range(count):
        initial_visits[position].tried = False
    position, work_limit = _pick(search, count, False, True), search.run.work + WORK_PER_ROUTE
    while position != NONE and search.run.work < work_limit:
        initial_visits[position].tried = initial_visits[position].kept = True
        initial_visits[position].kept = _try_route(search, team, count, False)
        position = _pick(search, count, False, True)


@inlined
def _drop_one(search: Search, team: int, count: int, even_required: bool) -> bool:
    """Looks for the least valuable visit without which the route holds."""
    initial_visits, work_limit = search.initial_visits, search.run.work + WORK_PER_ROUTE
    found, position = False, _pick(search, count, True, False)
    while position != NONE and not found and search.run.work < work_limit:
        if search.orders[initial_visits[position].order].required and not even_required:
            break
        initial_visits[position].tried, initial_visits[position].kept = True, False
        found = _try_route(search, team, count, False)
        initial_visits[position].kept = not found
        position = _pick(search, count, True, False)
    for position in range(count):
        initial_visits[position].tried = False
    return found


@compiled
def _pick(search: Search, count: int, kept: bool, most_valuable: bool) -> int:
    """The most or the least valuable of the untried visits that have this `kept`. Earlier ones count more."""
    chosen = NONE
    for position in range(count):
        given = search.initial_visits[position]
        if given.kept != kept or given.tried:
            continue
        if (
            chosen == NONE
            or _is_worth_more(search, given.order, search.initial_visits[chosen].order) == most_valuable
        ):
            chosen = position
    search.run.work += count
    return chosen


@inlined
def _is_worth_more(search: Search, order: int, other: int) -> bool:
    one, two = search.orders[order], search.orders[other]
    return one.required if one.required != two.required else one.prize > two.prize


@compiled
def _try_route(search: Search, team: int, count: int, keep: bool) -> bool:
    """Whether the kept visits hold as the team's route. If not, `run.at_fault` is the one to blame."""
    facts, stops = search.teams[team], search.stops
    fault = _attach_visits(search, team, count)
    if fault == NONE and search.routes[team].visits:
        fault = _time_route(search, team)
    if fault == NONE and keep:
        node = stops[facts.begin].next
        while node != facts.back:
            if node < search.rules.order_count:
                count_served(search, node, 1)
            node = stops[node].next
        return True
    for position in range(count):
        given = search.initial_visits[position]
        if fault != NONE and given.kept:
            search.run.at_fault = position
            if given.order == search.tasks[fault].order:
                break
    rewind(search, 0)
    while stops[facts.begin].next != facts.back:
        detach(search, stops[facts.begin].next)
    return fault == NONE


@inlined
def _attach_visits(search: Search, team: int, count: int) -> int:
    """Returns the node at which a rule other than time breaks, or NONE."""
    facts = search.teams[team]
    after = facts.begin
    search.run.work += 4 * count
    for position in range(count):
        given = search.initial_visits[position]
        if given.kept:
            node = open_visit(search, given.order)
            if not has_room(search, given.order, team) or (
                given.order == facts.first and after != facts.begin
            ):
                return node
            if search.orders[given.order].has_team_links and not may_join(search, given.order, team):
                return node
            attach(search, node, after)
            search.stops[node].next_break = min(facts.first_break + given.breaks_before, facts.last_break)
            if search.stops[node].leg_cost == MISSING_ROAD:
                return node
            after = node
    if search.score.roads_missing or (search.rules.has_pickups and not refresh_peaks(search, team)):
        return facts.back
    return NONE


@inlined
def _time_route(search: Search, team: int) -> int:
    """Tries the breaks where they were, and then elsewhere. Returns the node at fault, or NONE."""
    facts, fault = search.teams[team], NONE
    for arrangement in range(-1, search.run.arrangements if facts.first_break != facts.last_break else 0):
        rewind(search, 0)
        begin_wave(search)
        node = facts.begin
        while node != NONE:
            wake(search, node)
            node = search.stops[node].next
        if arrangement >= 0:
            if not arrange_breaks(search, team, arrangement):
                break
            adopt_arrangement(search, team)
        if settle(search, INFINITY):
            return _find_deadlock(search, team)
        if fault == NONE:
            fault = search.run.at_fault
    return fault


@inlined
def _find_deadlock(search: Search, team: int) -> int:
    node = search.stops[search.teams[team].begin].next
    while search.tasks[node].kind == VISIT:
        order = search.tasks[node].order
        if node != order and not search.orders[order].separate and is_deadlocked(search, order):
            return node
        node = search.stops[node].next
    return NONE
