"""What a plan costs."""

from __future__ import annotations

from typing import NamedTuple

from mstserver.domain.mission import Order
from mstserver.domain.past import Progress
from mstserver.domain.plan import Day
from mstserver.domain.route import Stop
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.ticks import FOREVER


class Cost(NamedTuple):
    total: float
    travel: int
    fixed: int
    lateness: int
    worst_lateness: int
    delay: int


def lateness(order: Order, stop: Stop) -> int:
    """Measured at the finish where the window bounds that, since a report can change a visit's length."""
    end = (stop.start if order.start_only else stop.finish)[GOVERNING]
    return max(0, end - order.due - order.length)


def overtime(day: Day, key: str) -> int:
    """How long a team works past its shift, its cycle or its longest duration."""
    team, route = day.teams[key], day.route(key)
    if not route.take_off:
        return 0
    due = min(team.shift.close, day.mission.period or FOREVER)
    if team.max_duration is not None:
        due = min(due, Progress(route.stops).began + team.max_duration)
    return max(0, route.stops[-1].finish[GOVERNING] - due)


def cost_of(day: Day) -> Cost:
    travel = sum(route.travel_cost for route in day.routes.values())
    fixed = sum(day.teams[team].fixed_cost for team, route in day.routes.items() if route.take_off)
    late: dict[tuple[str, str], int] = {}
    for team, route in day.routes.items():
        for stop in route.visits:
            order = day.orders[stop.order]
            if stop.finish[GOVERNING] > order.due and (ticks := lateness(order, stop)):
                start = order.id, team if order.separate else ""
                late[start] = max(ticks, late.get(start, 0))
    worst = max(late.values(), default=0)
    priced = sum(day.orders[order].lateness_cost * ticks for (order, _), ticks in late.items())
    delay = sum(order.delay * len(day.crews.get(key, ())) for key, order in day.orders.items() if order.delay)
    total = travel + fixed + priced + day.mission.prices.worst_lateness * worst + delay
    return Cost(total, travel, fixed, sum(late.values()), worst, delay)


def replan_prices(day: Day) -> tuple[float, float]:
    """What a replan pays for each visit that it gives to another team, and for each that it delays."""
    prices, routes = day.mission.prices, day.routes.values()
    mean_leg = sum(route.travel_cost for route in routes) / max(1, sum(len(route.stops) for route in routes))
    # Two digits keep the model's numbers small.
    mean_leg = round(float(f"{mean_leg:.2g}"))
    move = mean_leg if prices.move is None else prices.move
    shift = mean_leg / 10 if prices.shift is None else prices.shift
    return float(move), float(shift)
