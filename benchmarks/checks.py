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

# Times in a home-care solution have three decimals.
ROUNDING = 0.0011


class Invalid(Exception):
    """A solution breaks the rule that the message names."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise Invalid(otherwise)


def cost(instance: Path, solution: str) -> float:
    """The cost in the unit of the instance's published solutions."""
    if instance.suffix == ".json":
        return _home_care(json.loads(instance.read_text()), json.loads(solution)["routes"])
    return _vehicle_routing({"depot": [0]} | vrplib.read_instance(instance), solution)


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


def _vehicle_routing(data: dict[str, Any], solution: str) -> float:
    lines = re.findall(r"^Route #(\d+):(.*)$", solution, re.MULTILINE)
    routes = {int(number) - 1: [int(node) for node in nodes.split()] for number, nodes in lines}
    known = len(routes) == len(lines) and routes.keys() <= set(range(data["vehicles"]))
    require(known, "a vehicle is unknown or has two routes")
    clients = set(range(data["dimension"])) - set(data["depot"])
    made = Counter(node for nodes in routes.values() for node in nodes)
    require(made == Counter(clients), "not every client is served exactly once")
    total = sum(_route_length(data, vehicle, nodes) for vehicle, nodes in routes.items() if nodes)
    return total / 10 if data["type"] == "VRPTW" else total


def _route_length(data: dict[str, Any], vehicle: int, nodes: list[int]) -> int:
    def ticks(value: float) -> int:
        return math.floor(value * 10) if data["type"] == "VRPTW" else round(value * 1000)

    name = f"vehicle {vehicle + 1}"
    capacity = np.broadcast_to(data["capacity"], data["vehicles"])[vehicle]
    require(data["demand"][nodes].sum() <= capacity, f"{name} is over its capacity")
    if "vehicles_allowed_clients" in data:
        allowed = set(data["vehicles_allowed_clients"][vehicle])
        require(all(node + 1 in allowed for node in nodes), f"{name} serves a site that it may not")
    depot = int(data["vehicles_depot"][vehicle]) - 1 if "vehicles_depot" in data else int(data["depot"][0])
    path = [depot, *nodes, depot]
    services = np.broadcast_to(data["service_time"], data["dimension"])
    legs = [ticks(math.dist(*data["node_coord"][[here, there]])) for here, there in pairwise(path)]
    # From the start at one stop to the arrival at the next.
    steps = np.add(legs, [0, *(ticks(services[node]) for node in nodes)]).tolist()
    openings, closes = ([ticks(data["time_window"][node][side]) for node in path] for side in (0, 1))
    # The latest take-off that keeps every window gives the shortest day.
    take_off = closes[-1]
    for step, close in zip(steps[::-1], closes[-2::-1], strict=True):
        take_off = min(close, take_off - step)
    clock = take_off = max(take_off, openings[0])
    for step, opening, close in zip(steps, openings[1:], closes[1:], strict=True):
        clock = max(clock + step, opening)
        require(clock <= close, f"{name} misses a window")
    if "vehicles_max_duration" in data:
        require(clock - take_off <= ticks(data["vehicles_max_duration"]), f"{name} is out for too long")
    return sum(legs)
