"""The model's time axis: times less their origin and divided by their common factor, so none is rounded."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mstserver.domain.ticks import FOREVER
from mstserver.model.formulation.graph import Graph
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
    orders, teams, links, arcs = problem.orders, problem.teams, problem.links, graph.arcs
    visited = [node.order for node in graph.visits]
    windows = [span for order in set(visited) for span in spans(problem.windows, order)]
    for index in range(len(problem.breaks.duration)):
        windows += spans(problem.break_windows, index)
    openings = [*teams.ready.tolist(), *(span[0] for span in windows)]
    openings += [tick for node in graph.visits for tick in node.earliest]
    openings += [] if until is None else [until]
    origin = min(teams.ready.tolist(), default=0)

    # An earliest start is an opening plus a path of lower bounds that passes each visit at most once.
    longest_leg = np.zeros(len(graph.visits) + len(teams.ready), np.int64)
    np.maximum.at(longest_leg, arcs.tail, arcs.duration)
    durations = [*orders.service[visited].tolist(), *problem.breaks.duration.tolist()]
    pushes = np.maximum(0, links.min_lag) + np.maximum(0, -links.max_lag)
    visits = np.bincount(visited, minlength=len(problem.order_ids)) if visited else 0 * orders.service
    repeats = np.minimum(visits[links.first], visits[links.second])
    length = (
        max(openings, default=0) - origin + sum(durations) + int(longest_leg.sum() + (pushes * repeats).sum())
    )

    moments = [*openings, *(span[1] for span in windows), *teams.latest_return.tolist()]
    moments += orders.due[visited].tolist()
    limits = [*links.min_lag.tolist(), *links.max_lag.tolist(), *teams.max_duration.tolist()]
    step = math.gcd(
        *(
            tick - origin
            for tick in moments
            if tick <= origin + length or (until is not None and tick < FOREVER)
        ),
        *(ticks for ticks in limits if abs(ticks) <= length),
        *durations,
        int(np.gcd.reduce(arcs.duration)),
    )
    step = step or 1
    return TimeAxis(origin, step, -(-length // step))
