"""A problem as a mission. Ids are those of a solution: nodes from 0, vehicles from 1."""

from __future__ import annotations

import math
import re
from functools import partial

from mst.v1.mission_pb2 import Mission, Order, RefillPlace, Team, Window
from mst.v1.network_pb2 import Network
from mst.v1.ofn_pb2 import Ofn
from mstserver.formats.origin import FieldPath, Origin, check_roads, longest_road
from mstserver.formats.vrplib.problem import Problem, Vehicle

_KEY_OF_FIELD = {
    "service": "SERVICE_TIME",
    "windows": "TIME_WINDOW",
    "delivery": "DEMAND",
    "capacity": "CAPACITY",
    "max_duration": "VEHICLES_MAX_DURATION",
    "fixed_cost": "VEHICLES_FIXED_COST",
    "costs": "VEHICLES_UNIT_DISTANCE_COST",
    "refills": "VEHICLES_RELOAD_DEPOT",
    "value": "PRIZE",
    "release": "RELEASE_TIME",
}


def to_mission(problem: Problem) -> Mission:
    decimals = problem.convention.decimals
    mission = Mission(id=problem.name, resolution=0 if decimals is None else 1 / 10**decimals)
    _fill_network(mission.network, problem, mission.resolution)
    mission.teams.extend(
        _team(problem, number, vehicle) for number, vehicle in enumerate(problem.vehicles, 1)
    )
    restricted = any(vehicle.clients is not None for vehicle in problem.vehicles)
    mission.orders.extend(_order(problem, node, restricted) for node in problem.clients)
    for delivery, pickup in problem.pickups.items():
        mission.links.add(
            first=str(pickup), second=str(delivery), shipment=True, cargo=[problem.demands[pickup]]
        )
    return mission


def origin(problem: Problem) -> Origin:
    def nodes(match: re.Match[str]) -> str:
        numbers = [str(int(order) + problem.first_number) for order in match[1].split(", ")]
        return f"node{'s' * (len(numbers) > 1)} {', '.join(numbers)}"

    wording = [
        (r"\bteam", "vehicle"),
        (r"every mandatory order", "every client"),
        (r"\bshift", "depot's window"),
    ]
    return Origin(
        partial(_place, problem), [(r"(?:the )?mandatory orders? (\d+(?:, \d+)*)", nodes), *wording]
    )


def _place(problem: Problem, path: FieldPath) -> str:
    match path:
        case ["orders", int(number), str(field), *_]:
            return problem.place(_KEY_OF_FIELD.get(field, "DEMAND"), problem.clients[number])
        case ["teams", int(number), "shift", *_]:
            return problem.place("TIME_WINDOW", problem.vehicles[number].depot)
        case ["teams", int(number), str(field), *_]:
            return problem.place(_KEY_OF_FIELD.get(field, "VEHICLES"), number)
        case ["links", int(number), *_]:
            return problem.place("DEMAND", list(problem.pickups.values())[number])
        case ["network", "locations", int(node), *_]:
            return problem.place("NODE_COORD", node)
    return problem.place("NODE_COORD" if problem.matrix is None else "EDGE_WEIGHT", None)


def _fill_network(network: Network, problem: Problem, resolution: float) -> None:
    nodes = range(len(problem.demands))
    for node in nodes:
        location = network.locations.add(id=str(node))
        if problem.points is not None:
            location.x, location.y = problem.points[node]
    if problem.matrix is None and problem.convention.decimals is None:
        network.speed = 1
        return
    times = network.matrix.samples.add().times
    for node in nodes:
        row = problem.distances(node, slice(None))
        row[node] = 0
        check_roads(row, longest_road(resolution), partial(_road, problem, node))
        times.extend(row.tolist())


def _road(problem: Problem, origin: int, destination: int) -> str:
    first = problem.first_number
    return f"{_place(problem, [])}, from node {origin + first} to node {destination + first}"


def _window(problem: Problem, node: int) -> list[Window]:
    return (
        []
        if problem.windows is None
        else [Window(open=problem.windows[node, 0], close=problem.windows[node, 1])]
    )


def _team(problem: Problem, number: int, vehicle: Vehicle) -> Team:
    team = Team(
        id=str(number),
        start=str(vehicle.depot),
        end=str(vehicle.depot),
        shift=next(iter(_window(problem, vehicle.depot)), None),
        capacity=[vehicle.capacity],
        max_duration=problem.max_duration if problem.max_duration < math.inf else None,
        fixed_cost=vehicle.fixed_cost * _cost_scale(problem),
        refills=[
            RefillPlace(location=str(depot), windows=_window(problem, depot)) for depot in vehicle.reloads
        ],
    )
    if (price := vehicle.distance_cost * _cost_scale(problem)) != 1:
        team.costs.driving = price
    return team


def _cost_scale(problem: Problem) -> float:
    """Files with prices by vehicle state them in hundredths, and a plan's cost is in the solution's unit."""
    return min(1, problem.convention.cost_factor)


def _order(problem: Problem, node: int, restricted: bool) -> Order:
    order = Order(
        id=str(node),
        location=str(node),
        service=Ofn(points=[problem.services[node]]),
        windows=_window(problem, node),
        delivery=[] if problem.pickups else [problem.demands[node]],
        mandatory=problem.prizes is None,
        value=None if problem.prizes is None else problem.prizes[node] * _cost_scale(problem),
        release=None if problem.releases is None else problem.releases[node],
        start_only=True,
    )
    if restricted:
        teams = [str(k) for k, vehicle in enumerate(problem.vehicles, 1) if node in (vehicle.clients or ())]
        order.allowed_teams.extend(teams if len(teams) < len(problem.vehicles) else [])
    return order
