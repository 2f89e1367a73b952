"""Lays out given routes, which a disturbance may have broken, and drops as little of them as it can."""

from __future__ import annotations

from mstserver.search.breaks import arrange_breaks
from mstserver.search.capacity import has_room, refresh_peaks
from mstserver.search.crews import may_join, open_visit
from mstserver.search.deadlock import is_deadlocked
from mstserver.search.native import compiled, inlined
from mstserver.search.routes import attach, commit, count_served, detach, touch
from mstserver.search.state import INFINITY, LISTED_BREAK, MISSING_ROAD, NONE, Search
from mstserver.search.timing import begin_wave, rewind, settle, wake
from mstserver.search.trial import adopt_pauses

WORK_PER_ROUTE = 2_000_000
"""After this much, a route is mended by dropping its late visits, with no search for better ones to drop."""


@inlined
def lay_routes(search: Search) -> None:
    """Reads `listing` into a plan with no visits. Crews and groups may be left incomplete."""
    first = search.rules.team_count
    for team in range(search.rules.team_count):
        count = _read_wishes(search, team, first, first + search.listing[team])
        first += search.listing[team]
        if not _try_route(search, team, count, True):
            _mend(search, team, count)
            _try_route(search, team, count, True)
        touch(search, team)
        commit(search)


@inlined
def _read_wishes(search: Search, team: int, first: int, last: int) -> int:
    count = breaks = 0
    for position in range(first, last):
        order = search.listing[position]
        if order == LISTED_BREAK:
            breaks += 1
        elif search.order_marks[order].wished_by != team:
            search.order_marks[order].wished_by = team
            is_free = open_visit(search, order) != NONE
            if is_free and (search.orders[order].anyone or may_join(search, order, team)):
                wish = search.wishes[count]
                wish.order, wish.breaks_before, wish.kept, wish.tried = order, breaks, True, False
                count += 1
    return count


@inlined
def _mend(search: Search, team: int, count: int) -> None:
    """Drops visits up to the fault until the route holds, and then takes back those that fit after all."""
    wishes, work_limit = search.wishes, search.run.work + WORK_PER_ROUTE
    while not _try_route(search, team, count, False):
        fault = search.run.culprit
        if search.run.work > work_limit:
            wishes[fault].kept = False
            continue
        cheapest = _pick(search, fault + 1, True, False)
        if not _drop_one(search, team, count, search.orders[wishes[cheapest].order].required):
            wishes[cheapest].kept = False
    for position in range(count):
        wishes[position].tried = False
    position = _pick(search, count, False, True)
    while position != NONE and search.run.work < 2 * work_limit:
        wishes[position].tried = wishes[position].kept = True
        wishes[position].kept = _try_route(search, team, count, False)
        position = _pick(search, count, False, True)


@inlined
def _drop_one(search: Search, team: int, count: int, even_required: bool) -> bool:
    """Looks for the least valuable visit without which the route holds."""
    wishes, work_limit = search.wishes, search.run.work + WORK_PER_ROUTE
    found, position = False, _pick(search, count, True, False)
    while position != NONE and not found and search.run.work < work_limit:
        if search.orders[wishes[position].order].required and not even_required:
            break
        wishes[position].tried, wishes[position].kept = True, False
        found = _try_route(search, team, count, False)
        wishes[position].kept = not found
        position = _pick(search, count, True, False)
    for position in range(count):
        wishes[position].tried = False
    return found


@compiled
def _pick(search: Search, count: int, kept: bool, dearest: bool) -> int:
    """Among the untried wishes that are kept, or not: the dearest and first, or the cheapest and last."""
    chosen = NONE
    for position in range(count):
        wish = search.wishes[position]
        if wish.kept != kept or wish.tried:
            continue
        if chosen == NONE or _is_dearer(search, wish.order, search.wishes[chosen].order) == dearest:
            chosen = position
    search.run.work += count
    return chosen


@inlined
def _is_dearer(search: Search, order: int, other: int) -> bool:
    one, two = search.orders[order], search.orders[other]
    return one.required if one.required != two.required else one.prize > two.prize


@compiled
def _try_route(search: Search, team: int, count: int, keep: bool) -> bool:
    """Whether the kept wishes hold as the team's route. If not, `run.culprit` is the kept wish at fault."""
    facts, stops = search.teams[team], search.stops
    fault = _attach_wishes(search, team, count)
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
        wish = search.wishes[position]
        if fault != NONE and wish.kept:
            search.run.culprit = position
            if wish.order == search.visits[fault].order:
                break
    rewind(search, 0)
    while stops[facts.begin].next != facts.back:
        detach(search, stops[facts.begin].next)
    return fault == NONE


@inlined
def _attach_wishes(search: Search, team: int, count: int) -> int:
    """Returns the node at which a rule other than time breaks, or NONE."""
    facts = search.teams[team]
    after = facts.begin
    search.run.work += 4 * count
    for position in range(count):
        wish = search.wishes[position]
        if wish.kept:
            node = open_visit(search, wish.order)
            if not has_room(search, wish.order, team) or (wish.order == facts.first and after != facts.begin):
                return node
            if search.orders[wish.order].has_team_links and not may_join(search, wish.order, team):
                return node
            attach(search, node, after)
            search.stops[node].next_break = min(facts.first_break + wish.breaks_before, facts.last_break)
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
            adopt_pauses(search, team)
        if settle(search, INFINITY):
            return _find_deadlock(search, team)
        if fault == NONE:
            fault = search.run.culprit
    return fault


@inlined
def _find_deadlock(search: Search, team: int) -> int:
    node = search.stops[search.teams[team].begin].next
    while search.visits[node].order != NONE:
        order = search.visits[node].order
        if node != order and not search.orders[order].separate and is_deadlocked(search, order):
            return node
        node = search.stops[node].next
    return NONE
