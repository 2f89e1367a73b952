"""Doing with fewer routes.

Annealing seldom empties a route, since nothing is saved until its last visit has gone, and heat keeps opening
new ones. So these phases take routes away, and have the search repair a problem in which only the others may
be used. That pays where a team costs far more than its driving, and where full vehicles drive a long way out.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np

from mstserver.problem.arrays import Problem, Routes, visits_in
from mstserver.search.cooling import Stage
from mstserver.search.runner import Runner
from mstserver.search.tables import Tables
from mstserver.search.worker import Worker


def teams_are_dear(worker: Worker) -> bool:
    teams, routes = worker.problem.teams, worker.search.best_routes
    used = routes["visits"] > 0
    if not (_may_shrink(worker) and used.any()):
        return False
    fixed = teams.fixed_cost[used].sum()
    return bool(fixed > worker.tuning.dear_team * (routes["cost"][used].sum() - fixed))


def shrink_fleet(runner: Runner, best: Worker) -> Worker:
    """Takes away one route after another, until the others cannot take over its orders in time."""
    tuning, heat = best.tuning, best.tuning.fleet_heat
    best.warm_up(runner.seed(), (), until_complete=False)
    runner.run_stage([best], Stage(0, tuning.fleet_begin, heat, heat))
    while best.rank()[0] == 0 and runner.progress() < tuning.fleet_end and not runner.is_over():
        end = min(tuning.fleet_end, runner.progress() + tuning.fleet_patience)
        smaller = _repaired(runner, best, sum(map(bool, best.best_routes())) - 1, end)
        if smaller is None or (found := runner.copy(smaller, runner.tables)).rank() >= best.rank():
            break
        best = found
        runner.report(best)
    return best


def begin_with_full_routes(
    runner: Runner, best: Worker, stages: list[Stage], parts: int
) -> tuple[Worker, list[Stage]]:
    """Runs the hot stages with few more teams than the loads need. Returns the stages that are left."""
    tuning, heat = best.tuning, stages[0].first_temperature
    if not _may_fill_routes(best):
        return best, stages
    best.warm_up(runner.seed(), (), until_complete=False)
    runner.run_stage([best], Stage(0, tuning.filling_patience / 2, heat, heat))
    smaller, used = None, sum(map(bool, best.best_routes()))
    if count := _full_routes(best):
        for size in sorted({count, max(count, (count + used) // 2)}):
            smaller = smaller or _repaired(runner, best, size, runner.progress() + tuning.filling_patience)
    if smaller is None:
        return best, stages
    hot = list(itertools.takewhile(lambda stage: stage.last_temperature > tuning.filling_heat, stages))
    if hot:
        smaller = runner.run_stages(smaller, hot, parts)
    return runner.copy(smaller, runner.tables), stages[len(hot) :]


def _repaired(runner: Runner, best: Worker, count: int, end: float) -> Worker | None:
    """A worker that serves the same orders with only so many teams, if one is found by then."""
    routes, heat = best.best_routes(), best.tuning.fleet_heat
    if (smaller := _with_fewer_teams(runner.problem, routes, count, runner.random)) is None:
        return None
    tables = Tables(smaller)
    start = tuple(route if most else () for route, most in zip(routes, smaller.teams.max_visits, strict=True))
    workers = [runner.worker(tables, start) for _ in range(runner.request.threads)]
    for worker in workers:
        worker.inherit(best)
        worker.run.until_complete = True
    runner.run_stage(workers, Stage(runner.progress(), end, heat, heat))
    winner = min(workers, key=Worker.rank)
    return None if winner.rank()[0] else winner


def _may_fill_routes(worker: Worker) -> bool:
    """Whether the teams are alike, and each carries one load."""
    problem, rules = worker.problem, worker.tables.rules
    has_loads = problem.orders.delivery.any() and not rules.has_trips
    return bool(has_loads and _may_shrink(worker) and not rules.teams_differ)


def _full_routes(worker: Worker) -> int | None:
    """How many routes would carry the loads with little to spare, if the fleet is one that gains by that."""
    problem, rules, tuning, search = worker.problem, worker.tables.rules, worker.tuning, worker.search
    if worker.missing():
        return None
    loads = problem.orders.delivery.sum(axis=0) / np.maximum(1, problem.teams.delivery_room[0])
    count = math.ceil(loads.max(initial=0) * (1 + tuning.spare_room) + 1)
    used = search.teams[search.routes["visits"] > 0]
    ends = np.concatenate([search.stops["next"][used["begin"]], used["back"]])
    overhead = search.stops["leg_cost"][ends].sum() + used["fixed_cost"].sum()
    is_bound_by_loads = len(used) <= tuning.loose_fleet * count and count < rules.team_count
    return count if is_bound_by_loads and overhead > tuning.dear_ends * search.score.cost else None


def _may_shrink(worker: Worker) -> bool:
    rules = worker.tables.rules
    return not (rules.move or rules.bounds_moves or rules.share_count)


def _with_fewer_teams(
    problem: Problem, routes: Routes, count: int, random: np.random.Generator
) -> Problem | None:
    """The problem of serving the same orders with so many teams, mostly those of the longest routes.

    None if that is hopeless.
    """
    teams, orders, visits = problem.teams, problem.orders, [visits_in(route) for route in routes]
    lengths = np.array([len(own) for own in visits])
    must_stay = ~teams.may_idle | (problem.crews.pinned.any(axis=0) & (lengths > 0))
    if count < max(1, int(must_stay.sum())):
        return None
    weights = np.where(must_stay, np.inf, lengths * random.uniform(1, 1.5, len(lengths)))
    stays = np.isin(np.arange(len(lengths)), np.argsort(-weights)[:count])
    served = np.isin(np.arange(len(problem.order_ids)), np.concatenate(visits))
    room = teams.delivery_room[stays].sum(axis=0, dtype=float)
    if problem.refills is None and (orders.delivery[served].sum(axis=0) > room).any():
        return None
    return replace(
        problem,
        orders=orders._replace(required=orders.required | served),
        teams=teams._replace(max_visits=np.where(stays, teams.max_visits, 0)),
    )
