"""Routes as a hint to a solver."""

from __future__ import annotations

import itertools

from mstserver.model.routing import RoutingModel
from mstserver.model.symmetry import sort_twins
from mstserver.model.terms import Expression
from mstserver.problem.arrays import BREAK, RouteItem, Routes, breaks_of

Hint = list[tuple[Expression, int]]


def hint_of(m: RoutingModel, routes: Routes | None) -> Hint:
    """Values for the Boolean decisions. Whatever the model has no variable for is passed over.

    Routes that lack a required order say only what to keep, and nothing about where that order must not go.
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
    stop_at = {stop.order: stop for stop in m.stops_of[team]}
    breaks = iter(breaks_of(m.problem, team))
    path, decisions = [m.bases[team]], [m.works[team]]
    for item in route:
        if item is BREAK:
            decisions.append(m.break_after.get(next(breaks, -1), {}).get(path[-1].number))
        elif item in stop_at:
            path.append(stop_at.pop(item))
            decisions += [m.served[item], m.serves[item][team]]
    for tail, head in itertools.pairwise([*path, path[0]]):
        decisions += [arc.taken for arc in tail.arcs_out if arc.head is head]
    return [variable for variable in decisions if variable is not None] if len(path) > 1 else []
