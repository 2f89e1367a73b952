"""Arcs form one path for each team, from its start to its end."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from mstserver.model.formulation.graph import SEVERAL
from mstserver.model.formulation.variables import Node, RoutingModel
from mstserver.model.terms import (
    Constraints,
    Expression,
    apart,
    difference,
    needs_any,
    one_if,
)


def may_idle(m: RoutingModel) -> Constraints:
    yield from itertools.compress(m.works, ~m.problem.teams.may_idle)


def flow(m: RoutingModel) -> Constraints:
    """A node that is visited has one arc in and one arc out; any other has none."""
    for node in m.nodes:
        yield one_if(node.visited, [arc.taken for arc in node.arcs_in])
        yield one_if(node.visited, [arc.taken for arc in node.arcs_out])


def one_team(m: RoutingModel) -> Constraints:
    """One team makes each stop, and that team works."""
    for node in m.stops:
        if len(node.made_by) > 1:
            yield one_if(node.visited, list(node.made_by.values()))
        yield from (makes.implies(m.works[k]) for k, makes in node.made_by.items())


def same_team(m: RoutingModel) -> Constraints:
    """The two ends of an arc have the same team."""
    team_at = {}
    for node in m.stops:
        if len(node.made_by) > 1:
            team = team_at[node] = m.integer(f"team_{node.number}", min(node.made_by), max(node.made_by))
            yield from (makes.implies(team == k) for k, makes in node.made_by.items())
    for arc in m.arcs:
        if arc.team == SEVERAL:
            yield arc.taken.implies(difference(team_at[arc.tail], team_at[arc.head]) == 0)
        else:
            yield from (
                arc.taken.implies(end.made_by[arc.team]) for end in (arc.tail, arc.head) if end in team_at
            )


def first(m: RoutingModel) -> Constraints:
    for base, order in zip(m.bases, m.problem.teams.first.tolist(), strict=True):
        if order >= 0:
            yield needs_any(m.served[order], (arc.taken for arc in base.arcs_out if arc.head.item == order))


def no_deadlock(m: RoutingModel) -> Constraints:
    """Time puts stops in sequence, except along arcs that take no time. Along those a rank rises instead.

    That forbids circles, and a shipment's delivery before its pickup.
    """
    instant = [
        (arc.taken, arc.tail.began.name, arc.head.began.name)
        for arc in m.arcs
        if arc.tail.service + arc.duration == 0 and None not in (arc.tail.item, arc.head.item)
    ]
    starts = dict.fromkeys(name for _, *ends in instant for name in ends)
    rank = {name: m.integer(f"rank_of_{name}", 1, len(starts)) for name in starts}
    yield from (apart(taken, rank[tail], rank[head], 1) for taken, tail, head in instant)
    for carries, pickup, delivery in shipment_ends(m) if rank else ():
        if pickup.began.name in rank and delivery.began.name in rank:
            yield apart(carries, rank[pickup.began.name], rank[delivery.began.name], 1)


def shipment_ends(m: RoutingModel) -> Iterator[tuple[Expression, Node, Node]]:
    """For each shipment and each team that can serve both its ends: whether it does, and the two nodes."""
    if (table := m.problem.shipments) is not None:
        for k, nodes in enumerate(m.visits_of):
            at = {node.order: node for node in nodes}
            for pickup, delivery in zip(table.pickup.tolist(), table.delivery.tolist(), strict=True):
                if pickup in at and delivery in at:
                    yield m.serves[pickup][k], at[pickup], at[delivery]
