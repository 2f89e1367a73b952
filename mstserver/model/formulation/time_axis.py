"""The model's time axis: times less their origin and divided by their common factor, so none is rounded."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mstserver.domain.ticks import FOREVER
from mstserver.model.formulation.graph import Graph
from mstserver.model.formulation.reach import VISIT
from mstserver.problem.arrays import Problem, spans


@dataclass(frozen=True)
class TimeAxis:
    """Step n is the tick `origin + n * step`. Every earliest schedule lies on steps from 0 to `horizon`."""

    origin: int
    step: int
    horizon: int

    def at_least(self, tick: int) -> int:
        """The first step at or after the tick."""
        return -((self.origin - int(tick)) // self.step)

    def at_most(self, tick: int) -> int:
        """The last step at or before the tick."""
        return (int(tick) - self.origin) // self.step

    def steps(self, ticks: int) -> int:
        """A duration in whole steps, rounded down."""
        return int(ticks) // self.step

    def tick(self, step: int) -> int:
        return self.origin + int(step) * self.step


def make_time_axis(problem: Problem, graph: Graph, until: int | None = None) -> TimeAxis:
    """With `until`, the axis also holds schedules in which some visit is put off to that tick."""
    visited = [stop.order for stop in graph.stops if stop.place == VISIT]
    origin = min(problem.teams.ready.tolist(), default=0)
    windows = _windows(problem, visited)
    openings = [*(span[0] for span in windows), *_other_openings(problem, graph, visited)]
    openings += [] if until is None else [until]
    durations = [ticks for stop in graph.stops for ticks in (stop.service, stop.setup)]
    durations += problem.breaks.duration.tolist()

    # An earliest start is an opening plus a path of lower bounds that passes each stop at most once.
    # Under rush hours that holds from the last change of speed on.
    changes = (
        [int(p.rush_hours.start[-1]) for p in problem.profiles.used if p.rush_hours]
        if problem.profiles
        else []
    )
    length = (
        max([origin, *openings, *changes]) - origin + sum(durations) + _longest_waits(problem, graph, visited)
    )
    if changes:
        return TimeAxis(origin, 1, length)

    moments = [*openings, *(span[1] for span in windows), *_deadlines(problem, visited)]
    # A moment before the origin is the same as the origin, except that lateness counts from it.
    moments = [max(origin, tick) for tick in moments] + _due_times(problem, visited)
    last = origin + length if until is None else FOREVER - 1
    step = math.gcd(
        *(tick - origin for tick in moments if tick <= last),
        *(ticks for ticks in _limits(problem) if abs(ticks) <= length),
        *durations,
        int(np.gcd.reduce(graph.legs.duration)),
    )
    step = step or 1
    return TimeAxis(origin, step, -(-length // step))


def _windows(problem: Problem, visited: list[int]) -> list[tuple[int, int]]:
    windows = [span for order in set(visited) for span in spans(problem.windows, order)]
    for table in (problem.break_windows, *([problem.refills.windows] if problem.refills else [])):
        windows += zip(table.earliest_start.tolist(), table.latest_start.tolist(), strict=True)
    return windows


def _other_openings(problem: Problem, graph: Graph, visited: list[int]) -> list[int]:
    openings = [earliest for stop in graph.stops for earliest, _ in stop.bounds.values()]
    releases = problem.releases.time[visited].tolist() if problem.releases else []
    return [*openings, *releases, *problem.teams.ready.tolist()]


def _longest_waits(problem: Problem, graph: Graph, visited: list[int]) -> int:
    """The longest leg from each node, and each lag as often as it can be passed."""
    links = problem.links
    longest_leg = np.zeros(len(graph.stops) + len(problem.team_ids), np.int64)
    np.maximum.at(longest_leg, graph.arcs.tail, graph.legs.slowest)
    lags = np.maximum(0, links.min_lag) + np.maximum(0, -links.max_lag)
    visits = np.bincount(np.array(visited, np.int64), minlength=len(problem.order_ids))
    return int(longest_leg.sum() + (lags * np.minimum(visits[links.first], visits[links.second])).sum())


def _deadlines(problem: Problem, visited: list[int]) -> list[int]:
    """The moments after which something is forbidden, or has a price other than that of lateness."""
    columns = [problem.teams.latest_return]
    if problem.durations:
        columns.append(problem.durations.latest_finish)
    if problem.break_rules:
        columns.append(problem.break_rules.skip_if_back_by)
    if problem.overtime:
        columns.append(problem.overtime.after.ravel())
    if problem.rates and problem.rates.working.any():
        # A late take-off may bring a visit right up to its previous start.
        columns.append(problem.orders.previous_start[visited])
    return np.concatenate(columns).tolist()


def _due_times(problem: Problem, visited: list[int]) -> list[int]:
    finishes = problem.durations.due_finish[visited].tolist() if problem.durations else []
    return [*problem.orders.due[visited].tolist(), *finishes]


def _limits(problem: Problem) -> list[int]:
    """The bounds on the time between two events."""
    columns = [problem.links.min_lag, problem.links.max_lag, problem.teams.max_duration]
    if problem.break_rules:
        columns.append(problem.break_rules.skip_if_within)
    return np.concatenate(columns).tolist()
