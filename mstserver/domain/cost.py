"""What a plan costs."""

from __future__ import annotations

from typing import NamedTuple

from mstserver.domain.plan import Day
from mstserver.domain.sampling import GOVERNING


class Cost(NamedTuple):
    total: float
    travel: int
    fixed: int
    lateness: int
    worst_lateness: int


def cost_of(day: Day) -> Cost:
    travel = sum(route.travel_cost for route in day.routes.values())
    fixed = sum(day.teams[team].fixed_cost for team, route in day.routes.items() if route.take_off)
    late: dict[tuple[str, str], int] = {}
    for team, route in day.routes.items():
        for stop in route.visits:
            order = day.orders[stop.order]
            if stop.start[GOVERNING] > order.due:
                late[order.id, team if order.separate else ""] = stop.start[GOVERNING] - order.due
    worst = max(late.values(), default=0)
    priced = sum(day.orders[order].lateness_cost * ticks for (order, _), ticks in late.items())
    total = travel + fixed + priced + day.mission.prices.worst_lateness * worst
    return Cost(total, travel, fixed, sum(late.values()), worst)
