"""Routes as a hint to a solver."""

from __future__ import annotations

import itertools

from mstserver.model.formulation.symmetry import sort_twins
from mstserver.model.formulation.variables import RoutingModel
from mstserver.model.terms import Expression
from mstserver.problem.arrays import BREAK, RouteItem, Routes, breaks_of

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
        *(arc.taken for arc in m.arcs),
        *(here for places in m.break_after.values() for here in places.values()),
    ]
    whole = all(served.name in chosen for served in itertools.compress(m.served, m.problem.orders.required))
    return [(v, int(v.name in chosen)) for v in decisions if whole or v.name in chosen]


def _decisions(m: RoutingModel, team: int, route: tuple[RouteItem, ...]) -> list[Expression]:
    node_at = {node.order: node for node in m.visits_of[team]}
    breaks = iter(breaks_of(m.problem, team))
    path, decisions = [m.bases[team]], [m.works[team]]
    for item in route:
        if item is BREAK:
            decisions.append(m.break_after.get(next(breaks, -1), {}).get(path[-1].number))
        elif item in node_at:
            path.append(node_at.pop(item))
            decisions += [m.served[item], m.serves[item][team]]
    for tail, head in itertools.pairwise([*path, path[0]]):
        decisions += [arc.taken for arc in tail.arcs_out if arc.head is head]
    return [variable for variable in decisions if variable is not None] if len(path) > 1 else []
