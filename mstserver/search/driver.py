"""The course of a search: a first plan, and then one or more laps of cooling."""

from __future__ import annotations

import math

from mstserver.problem.arrays import Outcome, Problem
from mstserver.search.cooling import has_gained, plan_stages
from mstserver.search.fleet import begin_with_a_fitting_fleet, shrink_fleet, teams_are_dear
from mstserver.search.runner import Runner, SearchOptions
from mstserver.search.worker import Worker


def solve(problem: Problem, request: SearchOptions) -> Outcome:
    runner = Runner(problem, request)
    first = Worker(runner.tables, request.start)
    is_warm = len(first.missing()) < len(problem.order_ids) / 2
    if request.start is not None:
        first.keep()
    if is_warm:
        first.insert_cheapest_first(runner.is_over)
    else:
        first.insert_quickly(runner.random, runner.is_over)
    first.keep(even_if_worse=request.start is None)
    first.run.until_complete = request.until_complete
    runner.report(first)
    if not problem.order_ids or not problem.team_ids or first.is_done() or runner.is_over():
        return runner.evened([first]).outcome()
    with runner.threads():
        best = _improve(runner, first, is_warm)
    return best.outcome(sum(runner.done))


def _improve(runner: Runner, best: Worker, is_warm: bool) -> Worker:
    tuning, request, orders = best.tuning, runner.request, len(runner.problem.order_ids)
    if request.iterations is not None or request.is_repair:
        return _cool(runner, best, is_warm)
    length = orders * max(tuning.least_lap, tuning.lap_growth * orders)
    if request.until_settled and length * (1 + tuning.idle_laps) <= runner.expected_iterations():
        return _settle(runner, best, is_warm, length)
    if request.on_progress and not is_warm:
        runner.begin_lap(tuning.preview_share, tuning.preview_length * orders)
        runner.next_report = math.inf
        best = _cool(runner, best, is_warm)
        runner.report(best, at_once=True)
        runner.begin_lap()
    return _cool(runner, best, is_warm)


def _settle(runner: Runner, best: Worker, is_warm: bool, length: float) -> Worker:
    """Cools again and again, from much heat and from little in turn, until that gains no more."""
    tuning, idle_laps = best.tuning, 0
    while not runner.is_over():
        before = best.rank()
        runner.begin_lap(iterations=length)
        best, is_warm = _cool(runner, runner.copy(best), is_warm), not is_warm
        idle_laps = 0 if has_gained(tuning, before, best.rank()) else idle_laps + 1
        serves_all = best.search.best_score.prize == runner.tables.rules.whole_prize
        if best.rank()[0] == 0 and idle_laps >= tuning.idle_laps * (1 if serves_all else 2):
            break
    return best


def _cool(runner: Runner, best: Worker, is_warm: bool) -> Worker:
    """Runs one lap."""
    tuning, orders, is_repair = best.tuning, len(runner.problem.order_ids), runner.request.is_repair
    parts = runner.count_districts(best)
    iterations = runner.expected_iterations() * parts
    best.measure()
    stages = plan_stages(
        tuning,
        iterations,
        orders,
        parts=parts,
        is_warm=is_warm,
        is_repair=is_repair,
        mean_route=best.run.mean_route,
    )
    first = best
    if not is_repair and teams_are_dear(best):
        first = best = shrink_fleet(runner, best)
        stages = [stage.after(min(runner.progress(), tuning.fleet_end)) for stage in stages]
    elif not (is_repair or is_warm) and iterations >= tuning.least_lap * orders:
        first, stages = begin_with_a_fitting_fleet(runner, best, stages, parts)
    return min(runner.run_stages(first, stages, parts), best, key=Worker.rank)
