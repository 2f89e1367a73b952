"""How early or how late an order can start."""

from __future__ import annotations

from dataclasses import replace

from mstserver.domain.deadline import Deadline
from mstserver.domain.ticks import FOREVER
from mstserver.model.errors import OutOfTime
from mstserver.model.formulation.assemble import build_model
from mstserver.model.queries.best import minimise_in_turn
from mstserver.model.settings import Settings
from mstserver.model.terms import apart, weighted
from mstserver.problem.arrays import Problem


def find_extreme_start(
    problem: Problem, order: int, settings: Settings, deadline: Deadline, *, latest: bool
) -> int | None:
    required = problem.orders.required.copy()
    required[order] = True
    problem = replace(problem, orders=problem.orders._replace(required=required))
    try:
        m = build_model(problem, settings.rules, deadline, until=_last_bound(problem) if latest else None)
    except OutOfTime:
        return None
    starts = m.starts[order]
    if not starts:
        return None
    extreme = m.integer("extreme_start", min(s.time.lb for s in starts), max(s.time.ub for s in starts))
    m.add(apart(s.happens, *((extreme, s.time) if latest else (s.time, extreme)), 0) for s in starts)
    found: list[int] = []

    def on_solution() -> None:
        found.append((min if latest else max)(s.time.value() for s in starts if s.happens.value()))

    minimise_in_turn(m, [weighted([(-1 if latest else 1, extreme)])], settings, deadline, None, on_solution)
    return m.axis.tick(found[-1]) if found else None


def _last_bound(problem: Problem) -> int:
    """A tick that no start can pass, unless nothing bounds that start at all."""
    closes = [problem.windows.latest_start, problem.break_windows.latest_start, problem.teams.latest_return]
    slack = [problem.links.max_lag, -problem.links.min_lag, problem.teams.max_duration]
    if problem.refills:
        closes.append(problem.refills.windows.latest_start)
    if problem.durations:
        closes.append(problem.durations.latest_finish)
    if problem.break_rules:
        closes.append(problem.break_rules.skip_if_back_by)
        slack.append(problem.break_rules.skip_if_within)
    last = max((int(tick) for ticks in closes for tick in ticks if tick < FOREVER), default=0)
    return last + sum(int(tick) for ticks in slack for tick in ticks if 0 < tick < FOREVER)
