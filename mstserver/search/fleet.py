"""Finding the right number of routes.

Annealing seldom empties a route, since nothing is saved until its last visit has gone. So these phases take
routes away, and have the search repair a problem in which only the others may be used. That pays where a team
costs far more than its driving, and where full vehicles drive a long way out. Long routes have the opposite
trouble: a new one pays only when it has many visits.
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


def begin_with_a_fitting_fleet(
    runner: Runner, best: Worker, stages: list[Stage], parts: int
) -> tuple[Worker, list[Stage]]:
    """Runs the hot stages with fewer routes or with more, where that pays. Returns the other stages."""
    tuning, rules, heat = best.tuning, best.tables.rules, stages[0].first_temperature
    if not _may_shrink(best) or rules.has_trips or rules.teams_differ:
        return best, stages
    best.warm_up(runner.seed(), (), until_complete=False)
    runner.run_stage([best], Stage(0, tuning.filling_patience / 2, heat, heat))
    if best.missing():
        return best, stages
    loads = runner.problem.orders.delivery.sum(axis=0) / np.maximum(1, runner.problem.teams.delivery_room[0])
    needed = math.ceil(loads.max(initial=0) * (1 + tuning.spare_room) + 1)
    is_bound_by_loads = sum(map(bool, best.best_routes())) <= tuning.loose_fleet * needed
    first = _with_full_routes(runner, best, needed) if is_bound_by_loads else _with_a_bonus(runner, best)
    if first is None:
        return best, stages
    if hot := list(itertools.takewhile(lambda stage: stage.last_temperature > tuning.filling_heat, stages)):
        first = runner.run_stages(first, hot, parts)
    return runner.copy(first, runner.tables), stages[len(hot) :]


def _with_full_routes(runner: Runner, best: Worker, needed: int) -> Worker | None:
    """A worker with the teams that the loads need, or with half of the others too, if routes are dear."""
    search, tuning = best.search, best.tuning
    used = search.teams[search.routes["visits"] > 0]
    ends = np.concatenate([search.stops["next"][used["begin"]], used["back"]])
    overhead = search.stops["leg_cost"][ends].sum() + used["fixed_cost"].sum()
    if needed >= len(search.teams) or overhead <= tuning.dear_ends * search.score.cost:
        return None
    for count in sorted({needed, max(needed, (needed + len(used)) // 2)}):
        if found := _repaired(runner, best, count, runner.progress() + tuning.filling_patience):
            return found
    return None


def _with_a_bonus(runner: Runner, best: Worker) -> Worker | None:
    """A worker that gains by each route in use, if routes are long and cost nothing but their driving."""
    best.measure()
    problem, rules, tuning = runner.problem, best.tables.rules, best.tuning
    if best.run.mean_route < tuning.long_route or rules.prices_routes or rules.prices_time:
        return None
    teams = problem.teams._replace(idle_cost=problem.teams.idle_cost + tuning.route_bonus * best.run.unit)
    return runner.copy(best, Tables(replace(problem, teams=teams)))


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
