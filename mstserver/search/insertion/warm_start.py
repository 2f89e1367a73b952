"""Lays out given routes, which a disturbance may have broken, and drops as little of them as it can."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.insertion.trial import adopt_arrangement
from mstserver.search.plan.links import attach, attach_refill, detach
from mstserver.search.plan.pricing import route_holds
from mstserver.search.plan.routes import commit, count_served, touch
from mstserver.search.rules.breaks import arrange_breaks
from mstserver.search.rules.crews import may_join, may_move, open_visit
from mstserver.search.rules.deadlock import is_deadlocked
from mstserver.search.rules.groups import keeps_shipment
from mstserver.search.rules.loads import has_room
from mstserver.search.rules.starts import begin_wave, rewind, settle, wake
from mstserver.search.rules.trips import may_go_first
from mstserver.search.state import INFINITY, MISSING_ROAD, NONE, Search
from mstserver.search.state.facts import REFILL, VISIT
from mstserver.search.state.plan import BREAK_ITEM, END_ITEM, REFILL_ITEM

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
    # A route's price can depend on the visits that its own are tied to, and those may have been laid later.
    for team in range(search.rules.team_count if search.rules.reprices else 0):
        touch(search, team)
    commit(search)


@inlined
def _read_visits(search: Search, team: int, first: int, last: int) -> int:
    facts, refill = search.teams[team], NONE
    count = breaks = breaks_before_refill = 0
    for position in range(first, last):
        order = search.listing[position].index
        if search.listing[position].kind == BREAK_ITEM:
            breaks += 1
        elif search.listing[position].kind == REFILL_ITEM:
            refill, breaks_before_refill = facts.first_place + order, breaks
        elif search.order_marks[order].given_to != team:
            search.order_marks[order].given_to = team
            is_free = open_visit(search, order) != NONE
            if is_free and (search.orders[order].anyone or may_join(search, order, team)):
                given = search.initial_visits[count]
                given.order, given.breaks_before, given.kept, given.tried = order, breaks, True, False
                given.refill, given.breaks_before_refill = refill, breaks_before_refill
                count, refill = count + 1, NONE
    search.stops[facts.back].next_break = max(
        facts.last_owed_break, min(facts.first_break + breaks, facts.last_break)
    )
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
    if fault != NONE and search.tasks[fault].kind == REFILL:
        fault = stops[fault].next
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
    after, with_refill = int(facts.begin), NONE
    search.run.work += 4 * count
    for position in range(count):
        given = search.initial_visits[position]
        # The refill before a dropped visit stays for the next one.
        with_refill = position if given.refill != NONE else with_refill
        if not given.kept:
            continue
        if (
            with_refill != NONE
            and search.routes[team].refills < facts.max_refills
            and given.order != facts.first
        ):
            source = search.initial_visits[with_refill]
            after = attach_refill(search, source.refill, after)
            search.stops[after].next_break = min(
                facts.first_break + source.breaks_before_refill, facts.last_break
            )
        node, with_refill = open_visit(search, given.order), NONE
        if not _may_follow(search, given.order, team, after):
            return node
        attach(search, node, after)
        search.stops[node].next_break = min(facts.first_break + given.breaks_before, facts.last_break)
        if search.stops[node].leg_cost == MISSING_ROAD:
            return node
        after = node
    if search.score.roads_missing or not (search.rules.has_break_loads or route_holds(search, team)):
        return facts.back
    return NONE


@inlined
def _may_follow(search: Search, order: int, team: int, after: int) -> bool:
    facts = search.teams[team]
    if not (has_room(search, order, team) and may_move(search, order, team)):
        return False
    if (order == facts.first and after != facts.begin) or not keeps_shipment(search, order, after):
        return False
    if search.routes[team].refills == 0 and not may_go_first(search, order, team):
        return False
    return not search.orders[order].has_team_links or may_join(search, order, team)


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
        if not settle(search, INFINITY):
            fault = search.run.at_fault if fault == NONE else fault
        elif search.rules.has_break_loads and not route_holds(search, team):
            fault = facts.back if fault == NONE else fault
        else:
            return _find_deadlock(search, team)
    return fault


@inlined
def _find_deadlock(search: Search, team: int) -> int:
    node = search.stops[search.teams[team].begin].next
    while node != search.teams[team].back:
        order = search.tasks[node].order
        is_further_visit = search.tasks[node].kind == VISIT and node != order
        if is_further_visit and not search.orders[order].separate and is_deadlocked(search, order):
            return node
        node = search.stops[node].next
    return NONE
