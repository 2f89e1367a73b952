"""Routes as a hint to a solver."""

from __future__ import annotations

import itertools

from mstserver.model.formulation.symmetry import sort_twins
from mstserver.model.formulation.variables import RoutingModel
from mstserver.model.terms import Expression
from mstserver.problem.arrays import Refill, RouteItem, Routes, visits_in

Hint = list[tuple[Expression, int]]


def hint_of(m: RoutingModel, routes: Routes | None) -> Hint:
    """Values for the Boolean decisions. Stops for which the model has no variable are ignored.

    If the routes lack a required order, only the true values are given, so that it can be put in anywhere.
    """
    if routes is None:
        return []
    teams = len(m.bases)
    routes = sort_twins(m.twins, (*routes, *[()] * teams)[:teams])
    chosen: set[str] = set()
    for team, route in enumerate(routes):
        chosen.update(variable.name for variable in _decisions(m, team, route))
    decisions = [
        *m.served,
        *m.works,
        *(member for serves in m.serves for member in serves.values()),
        *m.choices(),
    ]
    whole = all(served.name in chosen for served in itertools.compress(m.served, m.problem.orders.required))
    return [(v, int(v.name in chosen)) for v in decisions if whole or v.name in chosen]


def _decisions(m: RoutingModel, team: int, route: tuple[RouteItem, ...]) -> list[Expression]:
    visits = {node.order: node for node in m.visits_of[team]}
    refills = {(node.item, m.graph.stops[node.number].order): node for node in m.refills_of[team]}
    breaks = iter(m.breaks_of[team])
    path, decisions = [m.bases[team]], [m.works[team]]
    for position, item in enumerate(route):
        if isinstance(item, Refill):
            if refill := refills.get((item, next(iter(visits_in(route[position:])), -1))):
                path.append(refill)
        elif not isinstance(item, int):
            if (rest := next(breaks, None)) and path[-1] in rest.after:
                decisions.append(rest.after[path[-1]])
        elif item in visits:
            path.append(visits.pop(item))
            decisions += [m.served[item], m.serves[item][team]]
    for tail, head in itertools.pairwise([*path, path[0]]):
        decisions += [arc.taken for arc in tail.arcs_out if arc.head is head]
    return decisions if len(path) > 1 else []
