"""Sums over routes, which both constraints and costs use. Unless it says otherwise, each is by team."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from mstserver.model.formulation.variables import Node, RoutingModel
from mstserver.model.terms import (
    Expression,
    WeightedTerms,
    weighted,
)
from mstserver.problem.arrays import (
    FairShare,
    Workload,
)


def counts(nodes_of: list[list[Node]]) -> list[WeightedTerms]:
    return [[(1, node.made_by[k]) for node in nodes] for k, nodes in enumerate(nodes_of)]


def moves(m: RoutingModel) -> WeightedTerms:
    """The visits by a team outside `previous_crew`, of all teams together."""
    previous = m.problem.crews.previous_crew
    promised = np.flatnonzero(previous.any(axis=1)).tolist()
    return [(1, member) for i in promised for k, member in m.serves[i].items() if not previous[i, k]]


def over_arcs(m: RoutingModel, amounts: list[int]) -> WeightedTerms:
    """The sum of the amounts of the arcs taken, by all teams together.

    Each node is charged its least ways in and out, which bounds the sum before any arc is set.
    """
    out = {node: min((amounts[arc.number] for arc in node.arcs_out), default=0) for node in m.nodes}
    into = {node: min((amounts[a.number] - out[a.tail] for a in node.arcs_in), default=0) for node in m.nodes}
    terms = [(out[node] + into[node], node.visited) for node in m.nodes]
    return terms + [(amounts[arc.number] - out[arc.tail] - into[arc.head], arc.taken) for arc in m.arcs]


def service(m: RoutingModel) -> list[WeightedTerms]:
    """The steps that visits last, set-up included."""
    setups = _by_team(m, "setup", lambda node: [(node.setup, node.sets_up)])
    return [[*((v.service, v.made_by[k]) for v in nodes), *setups[k]] for k, nodes in enumerate(m.visits_of)]


def driving(m: RoutingModel) -> list[WeightedTerms]:
    """In steps, without rush hours."""
    return _over_legs(m, "driving", m.graph.legs.driving // m.axis.step)


def least_driving(m: RoutingModel) -> list[WeightedTerms]:
    """In steps, at the best speed of the day."""
    legs = m.graph.legs
    same = np.array_equal(legs.duration, legs.driving)
    return driving(m) if same else _over_legs(m, "least_driving", legs.duration // m.axis.step)


def distance(m: RoutingModel) -> list[WeightedTerms]:
    return _over_legs(m, "distance", m.graph.legs.distance)


def spread(m: RoutingModel, number: int) -> tuple[int, Expression]:
    """A unit, and a variable that is at least the spread of that fair share in such units."""
    if ("spread", number) not in m.shared:
        share = m.problem.fair_shares[number]
        unit, loads = _workloads(m, share)
        most = max([0, *(idle + sum(max(0, w) * x.ub for w, x in terms) for idle, terms in loads)])
        least, width = (m.integer(f"{name}_workload_{number}", 0, most) for name in ("least", "spread_of"))
        for idle, terms in loads:
            m.add(
                [
                    weighted([*terms, (-1, least)]) >= -idle,
                    weighted([*terms, (-1, least), (-1, width)]) <= -idle,
                ]
            )
        m.shared["spread", number] = unit, width
    return m.shared["spread", number]


def _workloads(m: RoutingModel, share: FairShare) -> tuple[int, list[tuple[int, WeightedTerms]]]:
    """A unit, and in that unit each counted team's workload if idle, with the terms that its route adds."""
    size, totals = (1, counts(m.visits_of)) if share.measure == Workload.VISITS else (m.axis.step, service(m))
    if share.measure == Workload.SERVICE_AND_DRIVING:
        totals = [own + legs for own, legs in zip(totals, driving(m), strict=True)]
    loads = [
        (
            int(share.if_idle[k]),
            [(int(share.done[k] - share.if_idle[k]), m.works[k]), *((size * w, x) for w, x in totals[k])],
        )
        for k in np.flatnonzero(share.counted).tolist()
    ]
    unit = math.gcd(*(idle for idle, _ in loads), *(w for _, terms in loads for w, _ in terms)) or 1
    return unit, [(idle // unit, [(w // unit, x) for w, x in terms]) for idle, terms in loads]


def _over_legs(m: RoutingModel, name: str, column: np.ndarray) -> list[WeightedTerms]:
    return _by_team(m, name, lambda node: [(int(column[arc.number]), arc.taken) for arc in node.arcs_out])


def _by_team(m: RoutingModel, name: str, options: Callable[[Node], WeightedTerms]) -> list[WeightedTerms]:
    """At most one of a node's options is true. At a shared node, its amount goes to the team that stops."""
    if name not in m.shared:
        totals = m.shared[name] = [[] for _ in m.bases]
        for node in m.nodes:
            terms = [(amount, option) for amount, option in options(node) if amount]
            if len(node.made_by) == 1 or not terms:
                totals[min(node.made_by)] += terms
                continue
            most = max(amount for amount, _ in terms)
            for k, makes in node.made_by.items():
                part = m.integer(f"{name}_{node.number}_{k}", 0, most)
                m.add([weighted([(1, part), (-most, makes)]) <= 0])
                totals[k].append((1, part))
                terms.append((-1, part))
            m.add([weighted(terms) == 0])
    return m.shared[name]
