"""Checks and prices solutions to the public instances, with no code from any solver."""

import json
import math
import re
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import vrplib

from benchmarks import li_lim

# Times in a home-care solution have three decimals.
ROUNDING = 0.0011

IN_TENTHS = ("VRPTW", "PCVRPTW", "MTVRPTWR")
"""These families truncate each distance to one decimal."""


class Invalid(Exception):
    """A solution breaks the rule that the message names."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise Invalid(otherwise)


def cost(instance: Path, solution: str) -> float:
    """The cost in the unit of the instance's published solutions."""
    if instance.suffix == ".json":
        return _home_care(json.loads(instance.read_text()), json.loads(solution)["routes"])
    if instance.suffix == ".txt":
        return _shipments(li_lim.read(instance), solution)
    data = vrplib.read_instance(instance, compute_edge_weights=False)
    usual = {"depot": [0], "vehicles": data["dimension"], "service_time": 0, "release_time": 0}
    return _vehicle_routing(usual | data, solution)


def _home_care(data: dict[str, Any], routes: list[dict[str, Any]]) -> float:
    usual = {service["id"]: service["default_duration"] for service in data["services"]}
    needs = {
        (patient["id"], need["service"]): (row, need.get("duration", usual[need["service"]]))
        for row, patient in enumerate(data["patients"], 1)
        for need in patient["required_caregivers"]
    }
    abilities = {caregiver["id"]: caregiver["abilities"] for caregiver in data["caregivers"]}
    names = Counter(route["caregiver_id"] for route in routes)
    require(names <= Counter(abilities.keys()), "a caregiver is unknown or has two routes")
    made = Counter((stop["patient"], stop["service"]) for route in routes for stop in route["locations"])
    require(made == Counter(needs.keys()), "not every service is given exactly once")
    roads, travel, lateness, visits = data["distances"], 0.0, [0.0], {}
    for route in routes:
        caregiver, path, free = route["caregiver_id"], [0], 0.0
        for stop in route["locations"]:
            need, start = (stop["patient"], stop["service"]), stop["arrival_time"]
            row, duration = needs[need]
            opening, close = data["patients"][row - 1]["time_window"]
            require(stop["service"] in abilities[caregiver], f"{caregiver} lacks the ability for {need}")
            require(start > free + roads[path[-1]][row] - ROUNDING, f"{need} starts before the arrival")
            require(start > opening - ROUNDING, f"{need} starts before its window")
            lateness.append(max(0.0, start - close))
            visits[need], free = (caregiver, start), start + duration
            path.append(row)
        travel += sum(roads[here][there] for here, there in pairwise([*path, 0]))
    for patient in data["patients"]:
        _check_pair(patient, [visits[patient["id"], n["service"]] for n in patient["required_caregivers"]])
    return (travel + sum(lateness) + max(lateness)) / 3


def _check_pair(patient: dict[str, Any], visits: list[tuple[str, float]]) -> None:
    for (one, first), (other, second) in pairwise(visits):
        least, greatest = patient["synchronization"].get("distance", (0, 0))
        require(one != other, f"one caregiver gives both services of {patient['id']}")
        require(least - ROUNDING < second - first < greatest + ROUNDING, f"{patient['id']} has the wrong lag")


def _routes(solution: str, vehicles: int) -> dict[int, list[int]]:
    """The nodes of each vehicle that has any."""
    lines = re.findall(r"^Route +#?(\d+) *:(.*)$", solution, re.MULTILINE)
    routes = {int(number) - 1: [int(node) for node in nodes.split()] for number, nodes in lines}
    known = len(routes) == len(lines) and routes.keys() <= set(range(vehicles))
    require(known, "a vehicle is unknown or has two routes")
    return {vehicle: nodes for vehicle, nodes in routes.items() if nodes}


def _shipments(data: li_lim.Instance, solution: str) -> float:
    routes, distances, total = _routes(solution, data.vehicles), data.distances(), 0.0
    made = Counter(node for nodes in routes.values() for node in nodes)
    require(made == Counter(range(1, len(data.nodes))), "not every stop is made exactly once")
    for vehicle, numbers in routes.items():
        name, clock, on_board = f"vehicle {vehicle + 1}", float(data.nodes[0].opening), dict[int, int]()
        for here, there in pairwise(data.nodes[number] for number in [0, *numbers, 0]):
            total += distances[here.number, there.number]
            clock = max(clock + here.service + distances[here.number, there.number], there.opening)
            require(clock < there.close + ROUNDING, f"{name} misses a window")
            if there.pickup:
                require(
                    on_board.pop(there.pickup, None) is not None, f"{name} delivers what it does not have"
                )
            elif there.delivery:
                on_board[there.number] = there.load
            require(sum(on_board.values()) <= data.capacity, f"{name} is over its capacity")
    return total + li_lim.VEHICLE_COST * len(routes)


def _ticks(data: dict[str, Any], value: float) -> float:
    if data["type"] in IN_TENTHS:
        return math.floor(value * 10)
    return value if data["type"] == "HFVRP" else round(value * (1 if data["type"] == "CVRP" else 1000))


def _own(data: dict[str, Any], name: str, vehicle: int, default: float = 0) -> float:
    return np.broadcast_to(data.get(name, default), data["vehicles"])[vehicle]


def _vehicle_routing(data: dict[str, Any], solution: str) -> float:
    routes, depots = _routes(solution, data["vehicles"]), set(data["depot"])
    clients = Counter(set(range(data["dimension"])) - depots)
    reloads = depots if "vehicles_reload_depot" in data else ()
    made = Counter(node for nodes in routes.values() for node in nodes if node not in reloads)
    require(
        made <= clients if "prize" in data else made == clients, "not every client is served exactly once"
    )
    total = sum(_ticks(data, data["prize"][client]) for client in clients - made)
    for vehicle, nodes in routes.items():
        length = _route_length(data, vehicle, nodes)
        total += _own(data, "vehicles_fixed_cost", vehicle)
        total += _own(data, "vehicles_unit_distance_cost", vehicle, 1) * length
    return total / {"VRPTW": 10, "HFVRP": 100}.get(data["type"], 1)


def _distance(data: dict[str, Any], here: int, there: int) -> float:
    if "edge_weight" in data:
        return float(data["edge_weight"][here, there])
    return math.dist(*data["node_coord"][[here, there]])


def _route_length(data: dict[str, Any], vehicle: int, nodes: list[int]) -> float:
    name = f"vehicle {vehicle + 1}"
    if "vehicles_allowed_clients" in data:
        allowed = set(data["vehicles_allowed_clients"][vehicle])
        require(all(node + 1 in allowed for node in nodes), f"{name} serves a site that it may not")
    depot = int(_own(data, "vehicles_depot", vehicle, data["depot"][0] + 1)) - 1
    path, releases = [depot, *nodes, depot], {}
    for first, last in pairwise(position for position, node in enumerate(path) if node == depot):
        trip = path[first + 1 : last]
        require(data["demand"][trip].sum() <= _own(data, "capacity", vehicle), f"{name} is over its capacity")
        releases[first] = np.broadcast_to(data["release_time"], data["dimension"])[trip].max(initial=0)
    legs = [_ticks(data, _distance(data, here, there)) for here, there in pairwise(path)]
    if "time_window" in data:
        _check_times(data, name, path, legs, releases)
    return sum(legs)


def _check_times(
    data: dict[str, Any], name: str, path: list[int], legs: list[float], releases: dict[int, float]
) -> None:
    """`releases` has the time at which the goods are ready, for each position that opens a trip."""
    services, windows = np.broadcast_to(data["service_time"], data["dimension"]), data["time_window"]
    # From the start at one stop to the arrival at the next.
    steps = [
        leg + (node != path[0]) * _ticks(data, services[node]) for node, leg in zip(path, legs, strict=False)
    ]
    openings = [_ticks(data, max(windows[node][0], releases.get(at, 0))) for at, node in enumerate(path)]
    closes = [_ticks(data, windows[node][1]) for node in path]
    # The latest take-off that keeps every window gives the shortest day.
    take_off = closes[-1]
    for step, close in zip(steps[::-1], closes[-2::-1], strict=True):
        take_off = min(close, take_off - step)
    clock = take_off = max(take_off, openings[0])
    for step, opening, close in zip(steps, openings[1:], closes[1:], strict=True):
        clock = max(clock + step, opening)
        require(clock <= close, f"{name} misses a window")
    if "vehicles_max_duration" in data:
        require(
            clock - take_off <= _ticks(data, data["vehicles_max_duration"]), f"{name} is out for too long"
        )
