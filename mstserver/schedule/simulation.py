"""Replays a plan under durations drawn at random."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.cost import cost_of, time_costs
from mstserver.domain.mission import DRIVING_ONLY, Order, Team
from mstserver.domain.past import Progress
from mstserver.domain.plan import Day
from mstserver.domain.route import Stop, StopKind
from mstserver.domain.sampling import FASTEST, GOVERNING, SLOWEST, Times
from mstserver.schedule.timing import Timing, Walk

_VALUES_PER_BATCH = 4_000_000


class VisitRisk(NamedTuple):
    order: str
    team: str
    late_probability: float
    mean_start: float
    worst_lateness: float


class Simulation(NamedTuple):
    visits: list[VisitRisk]
    mean_late_visits: float
    any_late_probability: float
    mean_cost: float


def simulate(day: Day, runs: int, seed: int) -> Simulation:
    """The teams follow their routes and holds. Each leg and each team's service is drawn on its own."""
    random = np.random.default_rng(seed)
    routes = {team: route.stops for team, route in day.routes.items()}
    visits = [
        (team, position, stop)
        for team, stops in routes.items()
        for position, stop in enumerate(stops)
        if stop.kind == StopKind.VISIT
    ]
    late_runs, start_sums, worst = np.zeros((3, len(visits)))
    any_late = cost = 0.0
    batch = max(1, _VALUES_PER_BATCH // (1 + sum(map(len, routes.values()))))
    for size in np.diff([*range(0, runs, batch), runs]).tolist():
        walk = Walk(day, routes, dict.fromkeys(routes, 0), lambda times, n=size: draw(times, n, random))  # type: ignore[misc]
        timings = walk.run()
        largest = np.zeros(size)
        priced: dict[tuple[str, str], NDArray] = {}
        for number, (team, position, stop) in enumerate(visits):
            order, timing = day.orders[stop.order], timings[team][position]
            late = _lateness(order, stop, timing)
            late_runs[number] += np.count_nonzero(late)
            start_sums[number] += timing.start.sum()
            worst[number] = max(worst[number], late.max())
            largest = np.maximum(largest, late)
            if order.lateness_cost:
                key = order.id, team if order.separate else ""
                priced[key] = np.maximum(priced.get(key, 0), late * order.lateness_cost)
        any_late += np.count_nonzero(largest)
        cost += sum(_time_cost(day.teams[team], routes[team], own) for team, own in timings.items() if own)
        cost += (
            sum(late.sum() for late in priced.values()) + day.mission.prices.worst_lateness * largest.sum()
        )
    risks = [
        VisitRisk(stop.order, team, late_runs[number] / runs, start_sums[number] / runs, worst[number])
        for number, (team, _, stop) in enumerate(visits)
    ]
    items = cost_of(day).items
    certain = items.fixed + items.distance + items.tolls + items.preferences + items.delay
    certain += items.uneven_work + items.missed_value
    return Simulation(risks, late_runs.sum() / runs, any_late / runs, cost / runs + certain)


def _time_cost(team: Team, stops: Sequence[Stop], timings: Sequence[Timing]) -> float:
    """What the team pays for its driving and its time, summed over the runs."""
    cost = team.costs.driving * sum(timing.travel.sum() for timing in timings)
    if team.costs == DRIVING_ONLY:
        return float(cost)
    pairs = zip(stops, timings, strict=True)
    service = sum(timing.finish - timing.start for stop, timing in pairs if stop.kind == StopKind.VISIT)
    costs = time_costs(team, service, Progress(tuple(stops)).began, timings[-1].finish)
    return float(cost + sum(np.sum(part) for part in costs.values()))


def draw(times: Times, count: int, random: np.random.Generator) -> NDArray[np.float64]:
    """Whole ticks, with the duration's membership function as their density."""
    if times[FASTEST] == times[SLOWEST]:
        return np.full(count, float(times[FASTEST]))
    points = np.array(times[:GOVERNING], dtype=np.float64)
    rising = np.linspace(0, 1, len(points) // 2)
    heights = np.concatenate([rising, rising[::-1]])
    areas = np.diff(points) * (heights[:-1] + heights[1:])
    piece = random.choice(len(areas), count, p=areas / areas.sum())
    low, high, uniform = heights[piece], heights[piece + 1], 1 - random.random(count)
    # The inverse of the distribution function of a density that runs straight from `low` to `high`.
    share = uniform * (low + high) / (low + np.sqrt(low * low + uniform * (high * high - low * low)))
    return np.round(points[piece] + np.minimum(share, 1) * np.diff(points)[piece])


def _lateness(order: Order, stop: Stop, timing: Timing) -> NDArray[np.float64]:
    """Against the window that the plan chose: the longest-lasting one that is open by its start."""
    closes = [window.close for window in order.windows if window.open <= stop.start[GOVERNING]]
    if not closes:
        return np.zeros_like(timing.start)
    return np.maximum(0, (timing.start if order.start_only else timing.finish) - max(closes))
