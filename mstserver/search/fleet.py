"""Doing with fewer routes, where a team costs far more than its driving.

Annealing seldom empties a route, since nothing is saved until its last visit has gone. So the driver takes a
route away, and has the search repair a problem in which only the other routes may be used.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mstserver.problem.arrays import Problem, Routes, visits_in
from mstserver.search.worker import Worker


def teams_are_dear(worker: Worker) -> bool:
    teams, routes, rules = worker.problem.teams, worker.search.best_routes, worker.tables.rules
    used = routes["visits"] > 0
    if rules.move or rules.bounds_moves or rules.share_count or not used.any():
        return False
    fixed = teams.fixed_cost[used].sum()
    return bool(fixed > worker.tuning.dear_team * (routes["cost"][used].sum() - fixed))


def without_a_route(problem: Problem, routes: Routes, random: np.random.Generator) -> Problem | None:
    """The problem of serving the same orders without one of the shortest routes. None if that is hopeless."""
    teams, orders, visits = problem.teams, problem.orders, [visits_in(route) for route in routes]
    lengths = np.array([len(own) for own in visits])
    stays = lengths > 0
    may_go = np.flatnonzero(stays & teams.may_idle & ~problem.crews.pinned.any(axis=0))
    if len(may_go) == 0 or np.count_nonzero(stays) < 2:
        return None
    stays[may_go[np.argmin(lengths[may_go] * random.uniform(1, 1.5, len(may_go)))]] = False
    served = np.isin(np.arange(len(problem.order_ids)), np.concatenate(visits))
    room = teams.delivery_room[stays].sum(axis=0, dtype=float)
    if problem.refills is None and (orders.delivery[served].sum(axis=0) > room).any():
        return None
    return replace(
        problem,
        orders=orders._replace(required=orders.required | served),
        teams=teams._replace(max_visits=np.where(stays, teams.max_visits, 0)),
    )
