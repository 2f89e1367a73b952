"""What teams carry: deliveries and pickups by trip, shipments, and goods that are not ready yet."""

from __future__ import annotations

import itertools

import cpmpy as cp
import numpy as np

from mstserver.domain.ticks import FOREVER
from mstserver.model.formulation.constraints.paths import shipment_ends
from mstserver.model.formulation.variables import Node, RoutingModel
from mstserver.model.terms import (
    Constraints,
    Expression,
    WeightedTerms,
    apart,
    at_most,
    weighted,
    when,
)
from mstserver.problem.arrays import (
    Problem,
)


def capacity(m: RoutingModel) -> Constraints:
    """In each dimension, every leg's load fits the team, and the `max_load` of each break on it."""
    for dimension in range(m.problem.teams.capacity.shape[1]):
        sizes = _Sizes(m.problem, dimension)
        yield from _trip_totals(m, sizes)
        if sizes.needs_each_leg(refills=bool(m.refills)):
            yield from _load_on_each_leg(m, sizes)


class _Sizes:
    """One dimension, divided by the common factor of its loads."""

    def __init__(self, problem: Problem, d: int) -> None:
        orders, teams = problem.orders, problem.teams
        cargo, aboard = np.zeros(len(problem.order_ids), np.int64), np.zeros(len(problem.team_ids), np.int64)
        for pickup, delivery, load, carrier in zip(*problem.shipments or (), strict=True):
            if pickup >= 0:
                cargo[pickup] += load[d]
            else:
                aboard[carrier] += load[d]
            if delivery >= 0:
                cargo[delivery] -= load[d]
        stock, collected = (
            (c[:, d] for c in problem.on_board) if problem.on_board else (0 * aboard, 0 * aboard)
        )
        loads = orders.delivery[:, d], orders.pickup[:, d], cargo, aboard, stock, collected
        unit = int(np.gcd.reduce(np.concatenate(loads))) or 1

        def scaled(column: np.ndarray) -> list[int]:
            return (column // unit).tolist()

        self.dimension = d
        self.delivery, self.pickup = scaled(orders.delivery[:, d]), scaled(orders.pickup[:, d])
        self.cargo = scaled(cargo)  # [order]: the change in the cargo of shipments
        self.aboard, self.stock, self.collected = scaled(aboard), scaled(stock), scaled(collected)  # [team]
        self.room, self.limit = scaled(teams.delivery_room[:, d]), scaled(teams.capacity[:, d] + collected)
        self.max_load = scaled(problem.break_rules.max_load[:, d]) if problem.break_rules else []
        self.most_cargo = sum(max(0, change) for change in self.cargo) + max(self.aboard, default=0)
        at_first = max(self.stock, default=0) + max(self.collected, default=0)
        self.total = sum(self.delivery) + sum(self.pickup) + self.most_cargo + at_first

    def needs_each_leg(self, refills: bool) -> bool:
        """Whether `_trip_totals` could pass a route that is overloaded."""
        if self.total > min(self.max_load, default=FOREVER) or (refills and self.total > min(self.room)):
            return True
        mixed = self.most_cargo or any(self.stock) or (any(self.delivery) and any(self.pickup))
        return bool(mixed) and self.total > min(self.limit, default=FOREVER)


def _trip_totals(m: RoutingModel, sizes: _Sizes) -> Constraints:
    """A team's deliveries fit its first trip plus one full load for each refill, and so do its pickups."""
    for k, nodes in enumerate(m.visits_of):
        for amounts, first in (
            (sizes.delivery, sizes.room[k]),
            (sizes.pickup, sizes.limit[k] - sizes.collected[k]),
        ):
            if nodes and (total := sum(amounts[node.order] for node in nodes)) > first:
                later = [(-min(total, sizes.limit[k]), node.made_by[k]) for node in m.refills_of[k]]
                yield weighted([*_carried(m, k, amounts), *later]) <= first


def _carried(m: RoutingModel, team: int, amounts: list[int]) -> WeightedTerms:
    return [(amounts[node.order], node.made_by[team]) for node in m.visits_of[team]]


def _load_on_each_leg(m: RoutingModel, sizes: _Sizes) -> Constraints:
    """arc(u, v) ⇒ load(v) ≥ load(u) − delivery(v) + pickup(v) ± cargo(v), where a load is that on leaving."""
    load = {
        node: m.integer(
            f"load_{sizes.dimension}_{node.number}",
            0,
            max(0, min(sizes.total, max(sizes.limit[k] for k in node.made_by))),
        )
        for node in m.nodes
    }
    for node in m.stops:
        yield from (at_most(makes, load[node], sizes.limit[k]) for k, makes in node.made_by.items())
    for node in m.visits:
        change = sizes.pickup[node.order] - sizes.delivery[node.order] + sizes.cargo[node.order]
        yield from (apart(arc.taken, load[arc.tail], load[node], change) for arc in node.arcs_in)
    yield from _load_at_trip_starts(m, sizes, load)
    for rest in m.breaks if sizes.max_load else ():
        yield from (
            at_most(here, load[node], sizes.max_load[rest.number]) for node, here in rest.after.items()
        )


def _load_at_trip_starts(m: RoutingModel, sizes: _Sizes, load: dict[Node, Expression]) -> Constraints:
    """A trip starts with its deliveries and the cargo. The first also has spare stock and earlier pickups."""
    ahead = _deliveries_ahead(m, sizes) if m.refills else {}
    for k, base in enumerate(m.bases):
        deliveries = [(1, ahead[base])] if ahead else _carried(m, k, sizes.delivery)
        besides = sizes.aboard[k] + sizes.collected[k]
        yield base.visited.implies(
            weighted([(1, load[base]), *((-size, x) for size, x in deliveries)]) >= besides
        )
        yield base.visited.implies(load[base] >= sizes.stock[k] + besides)
        yield not ahead or at_most(base.visited, ahead[base], sizes.room[k])
    cargo = _cargo(m, sizes) if m.refills and sizes.most_cargo else {}
    for node in m.refills:
        parts = [(-1, values[node]) for values in (ahead, cargo) if values]
        yield node.visited.implies(weighted([(1, load[node]), *parts]) >= 0)


def _deliveries_ahead(m: RoutingModel, sizes: _Sizes) -> dict[Node, Expression]:
    """What is left to deliver on this trip: arc(u, v) ⇒ ahead(u) ≥ ahead(v) + delivery(v), for a visit v."""
    most = sum(sizes.delivery)
    ahead = {node: m.integer(f"ahead_{sizes.dimension}_{node.number}", 0, most) for node in m.nodes}
    for node in m.visits:
        m.add(
            apart(arc.taken, ahead[node], ahead[arc.tail], sizes.delivery[node.order]) for arc in node.arcs_in
        )
    return ahead


def _cargo(m: RoutingModel, sizes: _Sizes) -> dict[Node, Expression]:
    """The cargo of shipments on leaving each node. It stays on board through a refill."""
    least = dict(zip(m.bases, sizes.aboard, strict=True))
    cargo = {
        n: m.integer(f"cargo_{sizes.dimension}_{n.number}", least.get(n, 0), sizes.most_cargo)
        for n in m.nodes
    }
    for node in m.stops:
        change = sizes.cargo[node.item] if isinstance(node.item, int) else 0
        m.add(apart(arc.taken, cargo[arc.tail], cargo[node], change) for arc in node.arcs_in)
    return cargo


def shipments(m: RoutingModel) -> Constraints:
    """The team that picks a shipment up, and no other, delivers it afterwards."""
    for pickup, delivery, _, _ in zip(*m.problem.shipments or (), strict=True):
        if pickup >= 0:
            for one, other in itertools.permutations((m.serves[pickup], m.serves[delivery])):
                yield from (when(member, other.get(k, False)) for k, member in one.items())
    for carries, first, second in shipment_ends(m):
        yield apart(carries, first.serving, second.began, first.service)


def releases(m: RoutingModel) -> Constraints:
    """A trip opens once all its goods are ready: arc(u, v) ⇒ opened(u) ≥ opened(v) ≥ release(v)."""
    table = m.problem.releases
    if table is None or not (last := max([0, *(m.axis.at_least(table.time[v.order]) for v in m.visits)])):
        return
    opened = {node: node.began for node in m.refills}
    opened |= {base: base.began for base, loaded in zip(m.bases, table.loaded, strict=True) if not loaded}
    for node in m.visits:
        opened[node] = m.integer(
            f"opened_{node.number}", max(0, m.axis.at_least(table.time[node.order])), last
        )
    for node in m.visits:
        yield from (
            apart(arc.taken, opened[node], opened[arc.tail], 0) for arc in node.arcs_in if arc.tail in opened
        )


def first_trip(m: RoutingModel) -> Constraints:
    """A visit whose goods the team has yet to fetch comes after a refill."""
    table = m.problem.releases
    if table is None or table.first_trip.all():
        return
    on_it = {node: m.boolean(f"first_trip_{node.number}") for node in m.visits}
    on_it |= {base: base.visited for base in m.bases}
    for node in m.visits:
        yield from (
            cp.any([~arc.taken, ~on_it[arc.tail], on_it[node]]) for arc in node.arcs_in if arc.tail in on_it
        )
        yield from (
            ~makes | ~on_it[node] for k, makes in node.made_by.items() if not table.first_trip[node.order, k]
        )
