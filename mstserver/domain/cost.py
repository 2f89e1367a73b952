"""What a plan costs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mstserver.domain.legs import Driver
from mstserver.domain.mission import DRIVING_ONLY, Link, Team
from mstserver.domain.past import Progress
from mstserver.domain.plan import Day
from mstserver.domain.route import Route, Stop, StopKind
from mstserver.domain.sampling import FASTEST, GOVERNING
from mstserver.domain.ticks import FOREVER
from mstserver.domain.workload import on_duty, spread

Ticks = Any
"""A number of ticks, or an array of them."""


class CostItems(NamedTuple):
    """The parts of a plan's cost, in ticks."""

    driving: float
    distance: float
    tolls: float
    fixed: float
    service: float
    working: float
    overtime: float
    finish: float
    lateness: float
    preferences: float
    uneven_work: float
    missed_value: float
    delay: float


class Cost(NamedTuple):
    """Travel and lateness are times, not their prices."""

    total: float
    travel: int
    fixed: int
    lateness: int
    worst_lateness: int
    delay: int
    items: CostItems


def late_stops(day: Day) -> Iterator[tuple[str, Stop, int]]:
    """Each late visit, with its team and its lateness."""
    for team, route in day.routes.items():
        for stop, ticks in route.late_visits(day.orders):
            yield team, stop, ticks


def ride_excess(day: Day, shipment: Link) -> int:
    """How much longer than its longest ride a shipment is on board. 0 unless both its orders are served."""
    starts = [
        stop.start
        for key in (shipment.first, shipment.second)
        for team in day.crews.get(key, ())[:1]
        for stop in day.routes[team].visits
        if stop.order == key
    ]
    return max(0, starts[1][GOVERNING] - starts[0][FASTEST] - shipment.max_lag) if len(starts) == 2 else 0


def overtime(day: Day, key: str) -> int:
    """How long a team works past its cycle, its longest duration, or its shift and its `max_overtime`."""
    team, route = day.teams[key], day.route(key)
    if not route.take_off:
        return 0
    due = min(team.last_return, day.mission.period or FOREVER)
    if team.max_duration is not None:
        due = min(due, Progress(route.stops).began + team.max_duration)
    return max(0, route.stops[-1].finish[GOVERNING] - due)


def cost_of(day: Day) -> Cost:
    starts = _late_starts(day)
    late, items = starts.values(), _items(day, starts)
    travel = sum(route.travel_cost for route in day.routes.values())
    return Cost(
        sum(items), travel, int(items.fixed), sum(late), max(late, default=0), int(items.delay), items
    )


def _items(day: Day, late: Mapping[tuple[str, str], int]) -> CostItems:
    items = dict.fromkeys(CostItems._fields, 0.0)
    for key, route in day.routes.items():
        if route.take_off:
            for name, cost in _route_costs(day, day.teams[key], route).items():
                items[name] += cost
    items["lateness"] = sum(day.orders[order].lateness_cost * ticks for (order, _), ticks in late.items())
    items["lateness"] += day.mission.prices.worst_lateness * max(late.values(), default=0)
    for key, order in day.orders.items():
        if order.delay or order.preferred_teams or order.team_costs:
            items["delay"] += order.delay * len(day.crews.get(key, ()))
            items["preferences"] += sum(map(order.visit_cost, day.crews.get(key, ())))
    items["missed_value"] = sum(day.orders[key].value or 0 for key in day.unserved)
    routes = [day.route(team).stops for team in on_duty(day)]
    shares = day.mission.fair_shares
    items["uneven_work"] = sum(share.price * spread(share.measure, routes) for share in shares if share.price)
    return CostItems(**items)


def time_costs(team: Team, service: Ticks, began: Ticks, back: Ticks) -> dict[str, Ticks]:
    """What a team that works pays for its time, besides driving. Each argument may hold many samples."""
    costs = team.costs
    return {
        "service": costs.service * service,
        "working": costs.working * (back - began),
        "overtime": costs.overtime * np.maximum(0, back - team.shift.close),
        "finish": costs.finish * np.maximum(0, back - team.shift.open),
    }


def _route_costs(day: Day, team: Team, route: Route) -> dict[str, float]:
    costs = {
        "driving": team.costs.driving * route.travel_cost,
        "tolls": route.tolls,
        "fixed": team.fixed_cost,
    }
    if team.costs == DRIVING_ONLY:
        return costs
    service = sum(stop.lasts for stop in route.visits)
    timed = time_costs(team, service, Progress(route.stops).began, route.stops[-1].finish[GOVERNING])
    costs["distance"] = Driver(day.network, team).distance_price * route.distance
    return costs | {name: float(cost) for name, cost in timed.items()}


def _late_starts(day: Day) -> dict[tuple[str, str], int]:
    """The lateness of each late start: one for a joint visit, and one for each team of a separate order."""
    late: dict[tuple[str, str], int] = {}
    for team, stop, ticks in late_stops(day):
        start = stop.order, team if day.orders[stop.order].separate else ""
        late[start] = max(ticks, late.get(start, 0))
    return late


def _driving_cost(day: Day, team: Team, route: Route) -> float:
    if team.costs == DRIVING_ONLY:
        return route.travel_cost + route.tolls
    return Driver(day.network, team).price(route.travel_cost, route.distance, route.tolls)


def previous_starts(teams: Iterable[Progress]) -> dict[str, int]:
    """When each order was to start in the plan being changed: the latest of its visits ahead."""
    starts: dict[str, int] = {}
    for progress in teams:
        for stop in progress.ahead:
            if stop.kind == StopKind.VISIT:
                starts[stop.order] = max(stop.start[GOVERNING], starts.get(stop.order, 0))
    return starts


def replan_prices(day: Day) -> tuple[float, float]:
    """What a replan pays for each visit that it gives to another team, and for each that it delays."""
    prices, routes = day.mission.prices, day.routes
    driving = sum(_driving_cost(day, day.teams[team], route) for team, route in routes.items())
    mean_leg = driving / max(1, sum(len(route.stops) for route in routes.values()))
    # Two digits keep the model's numbers small.
    mean_leg = round(float(f"{mean_leg:.2g}"))
    move = mean_leg if prices.move is None else prices.move
    shift = mean_leg / 10 if prices.shift is None else prices.shift
    return float(move), float(shift)
