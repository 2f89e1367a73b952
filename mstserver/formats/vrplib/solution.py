"""A plan as a VRPLIB solution. Its cost is worked out from the file's own numbers, as a judge would."""

from __future__ import annotations

from mst.v1.plan_pb2 import Plan, Route
from mstserver.formats.vrplib.problem import Problem


def write(problem: Problem, plan: Plan) -> str:
    """Route k is vehicle k, so idle vehicles keep their lines unless all vehicles are alike."""
    stops = {int(route.team): _stops(route) for route in plan.routes}
    alike = all(vehicle == problem.vehicles[0] for vehicle in problem.vehicles)
    routes = enumerate(filter(None, stops.values()), 1) if alike else stops.items()
    lines = [" ".join([f"Route #{number}:", *map(str, nodes)]) for number, nodes in routes]
    convention = problem.convention
    cost = f"{_cost(problem, stops) * convention.cost_factor:.{convention.cost_decimals}f}"
    return "\n".join([*lines, f"Cost {cost}", ""])


def _stops(route: Route) -> list[int]:
    """A depot among them is a reload."""
    stops = [(refill.visits_before, refill.location) for refill in route.refills]
    stops += [(position, visit.location) for position, visit in enumerate(route.visits)]
    return [int(place) for _, place in sorted(stops, key=lambda stop: stop[0])]


def _cost(problem: Problem, stops: dict[int, list[int]]) -> float:
    cost = 0.0
    for number, nodes in stops.items():
        if nodes:
            vehicle = problem.vehicles[number - 1]
            driven = problem.distances([vehicle.depot, *nodes], [*nodes, vehicle.depot]).sum()
            cost += vehicle.fixed_cost + vehicle.distance_cost * driven
    if problem.prizes is not None:
        cost += problem.prizes[sorted(set(problem.clients).difference(*stops.values()))].sum()
    return cost
