"""Which orders are served, and by which teams."""

from __future__ import annotations

import itertools

import cpmpy as cp

from mstserver.model.formulation import sums
from mstserver.model.formulation.variables import RoutingModel
from mstserver.model.terms import (
    Constraints,
    needs_any,
    weighted,
    when,
)
from mstserver.problem.arrays import (
    DIFFERENT_TEAM,
    SAME_TEAM,
)


def required(m: RoutingModel) -> Constraints:
    yield from itertools.compress(m.served, m.problem.orders.required)


def crews(m: RoutingModel) -> Constraints:
    """A served order's crew has its pinned teams, every qualification, and enough members."""
    table = m.problem.crews
    for i, (served, serves) in enumerate(zip(m.served, m.serves, strict=True)):
        yield from (member.implies(served) for member in serves.values())
        yield from (when(served, serves.get(k, False)) for k in table.pinned[i].nonzero()[0].tolist())
        for holders in _holders(m, i):
            yield needs_any(served, (serves[k] for k in holders))
        yield when(served, weighted((1, member) for member in serves.values()) >= int(table.min_teams[i]))


def no_needless_team(m: RoutingModel) -> Constraints:
    """Beyond `min_teams`, a member that is not pinned is the crew's only holder of some qualification."""
    table = m.problem.crews
    for i, nodes in itertools.groupby(m.visits, lambda node: node.order):
        if len(list(nodes)) == 1:
            continue
        serves, holders = m.serves[i], _holders(m, i)
        small = cp.sum(serves.values()) <= int(table.min_teams[i])
        alone = [cp.sum(serves[k] for k in teams) <= 1 for teams in holders]
        for k, member in serves.items():
            if not table.pinned[i, k]:
                yield needs_any(
                    member, [small, *itertools.compress(alone, (k in teams for teams in holders))]
                )


def _holders(m: RoutingModel, order: int) -> list[list[int]]:
    """For each qualification that the order needs, its possible teams that have it."""
    needs, covers = int(m.problem.crews.needs[order]), m.problem.crews.covers[order].tolist()
    bits = [bit for bit in range(needs.bit_length()) if needs >> bit & 1]
    return [[k for k in m.serves[order] if covers[k] >> bit & 1] for bit in bits]


def team_links(m: RoutingModel) -> Constraints:
    links = m.problem.links
    for one, other, rule in zip(links.first, links.second, links.teams, strict=True):
        pairs = [(member, m.serves[other][k]) for k, member in m.serves[one].items() if k in m.serves[other]]
        if rule == SAME_TEAM:
            yield cp.any([~m.served[one], ~m.served[other], *(a & b for a, b in pairs)])
        elif rule == DIFFERENT_TEAM:
            yield from (~a | ~b for a, b in pairs)


def both_or_neither(m: RoutingModel) -> Constraints:
    links = m.problem.links
    for one, other in zip(
        links.first[links.both_or_neither], links.second[links.both_or_neither], strict=True
    ):
        yield m.served[one] == m.served[other]


def only_if(m: RoutingModel) -> Constraints:
    for order, needs in zip(*m.problem.only_if or (), strict=True):
        yield m.served[order].implies(m.served[needs])


def same_team_as_past(m: RoutingModel) -> Constraints:
    for order, teams in zip(*m.problem.same_team_as_past, strict=True):
        yield needs_any(m.served[order], (member for k, member in m.serves[order].items() if teams[k]))


def max_moves(m: RoutingModel) -> Constraints:
    moves = sums.moves(m)
    if len(moves) > m.problem.max_moves:
        yield weighted(moves) <= int(m.problem.max_moves)
