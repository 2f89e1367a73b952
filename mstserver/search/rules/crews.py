"""`allowed`, `pinned`, `needs`, `min_teams`, `same_team_as_past`, team links, moves and `visit_cost`."""

from __future__ import annotations

from mstserver.problem.arrays import DIFFERENT_TEAM, SAME_TEAM
from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.state import NONE, Search


@inlined
def is_placed(search: Search, node: int) -> bool:
    return node != NONE and search.stops[node].team != NONE


@inlined
def open_visit(search: Search, order: int) -> int:
    """The order's first node that is in no route, or NONE."""
    node = order
    while is_placed(search, node):
        node = search.tasks[node].sibling
    return node


@inlined
def in_crew(search: Search, order: int, team: int) -> bool:
    node = order
    while is_placed(search, node):
        if search.stops[node].team == team:
            return True
        node = search.tasks[node].sibling
    return False


@inlined
def is_move(search: Search, order: int, team: int) -> bool:
    return search.orders[order].was_planned and not search.previous_crew[order, team]


@inlined
def may_move(search: Search, order: int, team: int) -> bool:
    """`max_moves`."""
    return search.score.moves < search.rules.max_moves or not is_move(search, order, team)


@inlined
def visit_price(search: Search, order: int, team: int) -> float:
    """What it costs that this team, and not another, makes the visit."""
    price = search.rules.move if is_move(search, order, team) else 0.0
    return price + search.visit_cost[order, team] if search.rules.has_visit_costs else price


@compiled
def suffices(search: Search, order: int, joining: int, leaving: int) -> bool:
    """Whether the crew has the pins, the `needs` and the `min_teams`. Either team may be NONE."""
    facts = search.orders[order]
    covered = size = pins = 0
    if joining != NONE:
        covered, size, pins = search.covers[order, joining], 1, int(search.pinned[order, joining])
    node = order
    while is_placed(search, node):
        team = search.stops[node].team
        if team != leaving:
            covered |= search.covers[order, team]
            size, pins = size + 1, pins + search.pinned[order, team]
        node = search.tasks[node].sibling
    return covered & facts.needs == facts.needs and size >= facts.min_teams and pins == facts.pins


@inlined
def is_complete(search: Search, order: int) -> bool:
    return is_placed(search, order) and (search.orders[order].solo or suffices(search, order, NONE, NONE))


@compiled
def may_join(search: Search, order: int, team: int) -> bool:
    """Whether the team can be added to the crew. The team that completes a crew answers for all of it."""
    facts = search.orders[order]
    if not search.able[order, team]:
        return False
    if not facts.solo:
        if in_crew(search, order, team):
            return False
        if not suffices(search, order, team, NONE):
            return _keeps_team_links(search, order, team, False)
        if _has_spare_member(search, order, team):
            return False
    if facts.has_team_links and not _keeps_team_links(search, order, team, True):
        return False
    return facts.first_past_team_link == facts.last_past_team_link or _keeps_past_team_links(
        search, order, team
    )


@compiled
def comes_next(search: Search, order: int, team: int) -> bool:
    """Crews are built in one sequence: the pins, a team for the lowest missing need, and last anyone."""
    facts = search.orders[order]
    missing, pins, node = facts.needs, 0, order
    while is_placed(search, node):
        member = search.stops[node].team
        missing &= ~search.covers[order, member]
        pins += search.pinned[order, member]
        node = search.tasks[node].sibling
    if pins < facts.pins:
        return search.pinned[order, team]
    return missing == 0 or search.covers[order, team] & missing & -missing != 0


@compiled
def _has_spare_member(search: Search, order: int, joining: int) -> bool:
    node = order
    while is_placed(search, node):
        team = search.stops[node].team
        if not search.pinned[order, team] and suffices(search, order, joining, team):
            return True
        node = search.tasks[node].sibling
    return suffices(search, order, NONE, NONE)


@compiled
def _keeps_team_links(search: Search, order: int, joining: int, completes: bool) -> bool:
    for index in range(search.orders[order].first_tie, search.orders[order].last_tie):
        tie = search.ties[index]
        if tie.teams == DIFFERENT_TEAM and in_crew(search, tie.other, joining):
            return False
        if tie.teams == SAME_TEAM and completes and is_complete(search, tie.other):
            shared, node = in_crew(search, tie.other, joining), order
            while is_placed(search, node):
                shared |= in_crew(search, tie.other, search.stops[node].team)
                node = search.tasks[node].sibling
            if not shared:
                return False
    return True


@compiled
def _keeps_past_team_links(search: Search, order: int, joining: int) -> bool:
    for entry in range(search.orders[order].first_past_team_link, search.orders[order].last_past_team_link):
        found, node = search.same_team_as_past[entry, joining], order
        while is_placed(search, node):
            found |= search.same_team_as_past[entry, search.stops[node].team]
            node = search.tasks[node].sibling
        if not found:
            return False
    return True
