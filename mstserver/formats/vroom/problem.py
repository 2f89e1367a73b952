"""A VROOM problem as its API describes it, checked for form and for features that we lack."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.errors import Fault, InvalidInput
from mstserver.formats.nodes import Node, distinct

Table = NDArray[np.float64]
Span = tuple[float, float]

HOUR = 3600

_JOB_KEYS = (
    *("id", "description", "location", "location_index", "setup", "service", "setup_per_type"),
    *("service_per_type", "amount", "delivery", "pickup", "skills", "priority", "time_windows"),
)
_VEHICLE_KEYS = (
    *("id", "description", "profile", "type", "start", "start_index", "end", "end_index"),
    *("capacity", "costs", "skills", "time_window", "breaks", "speed_factor"),
    *("max_tasks", "max_travel_time", "max_distance", "steps"),
)


@dataclass(frozen=True)
class Place:
    index: int
    coordinates: tuple[float, ...]  # longitude and latitude, or empty


@dataclass(frozen=True)
class Break:
    path: str
    id: int
    description: str
    service: int
    windows: list[Span]


@dataclass(frozen=True)
class Vehicle:
    id: int
    description: str
    type: str
    start: Place | None
    end: Place | None
    capacity: list[int]
    skills: frozenset[int]
    window: Span | None
    breaks: list[Break]
    pace: int  # hundredths of a second for each second of the matrix, which is VROOM's own precision
    max_tasks: int | None
    fixed_cost: int


@dataclass(frozen=True)
class Job:
    id: int
    description: str
    place: Place
    setup: int
    service: int
    delivery: list[int]
    pickup: list[int]
    skills: frozenset[int]
    priority: int
    windows: list[Span]


@dataclass(frozen=True)
class Problem:
    jobs: list[Job]
    vehicles: list[Vehicle]
    durations: Table
    durations_path: str
    distances: Table | None
    per_hour: int

    def places(self) -> list[Place]:
        ends = (place for vehicle in self.vehicles for place in (vehicle.start, vehicle.end) if place)
        return [*ends, *(job.place for job in self.jobs)]


def parse(root: Node) -> Problem:
    root.only(["jobs", "shipments", "vehicles", "matrices", "matrix", "options"])
    job_nodes = [job.only(_JOB_KEYS) for job in root["jobs"].optional_items()]
    vehicle_nodes = [vehicle.only(_VEHICLE_KEYS) for vehicle in root["vehicles"].items()]
    if not vehicle_nodes:
        raise root["vehicles"].error("should list at least one vehicle")
    _refuse(_unsupported(root, vehicle_nodes))
    durations, distances = _matrices(root, vehicle_nodes)
    dimensions = len(vehicle_nodes[0]["capacity"].optional_items())
    vehicles = [_vehicle(node, len(durations), dimensions) for node in vehicle_nodes]
    jobs = [_job(node, len(durations), dimensions, vehicles) for node in job_nodes]
    distinct((node["id"] for node in vehicle_nodes), Node.whole)
    distinct((node["id"] for node in job_nodes), Node.whole)
    profile = _optional_text(vehicle_nodes[0]["profile"]) or "car"
    path = "matrix" if root["matrix"] else f"matrices.{profile}.durations"
    problem = Problem(
        jobs, vehicles, durations, path, distances, vehicle_nodes[0]["costs"]["per_hour"].whole(HOUR)
    )
    _refuse(_shared_place_faults(problem))
    return problem


def _refuse(faults: Iterator[Fault]) -> None:
    if found := list(faults):
        raise InvalidInput(found)


def _unsupported(root: Node, vehicles: list[Node]) -> Iterator[Fault]:
    def lacking(node: Node, what: str) -> Iterator[Fault]:
        if node and node.value != []:
            yield Fault(node.path, f"is not supported: {what}")

    yield from lacking(root["shipments"], "a load goes from a start to a job, or from a job to an end")
    for name in root["options"].names() if root["options"] else []:
        if root["options"][name].value is not False:
            yield from lacking(root["options"][name], "these are settings of VROOM's own server")
    per_hour = vehicles[0]["costs"]["per_hour"].whole(HOUR)
    for vehicle in vehicles:
        yield from lacking(vehicle["max_travel_time"], "a time_window can bound the whole route instead")
        yield from lacking(vehicle["max_distance"], "routes are bounded in time only")
        yield from lacking(vehicle["steps"], "planning starts from no given route")
        for rest in vehicle["breaks"].optional_items():
            yield from lacking(rest["max_load"], "a break does not depend on the load")
        costs = vehicle["costs"]
        if costs:
            costs.only(["fixed", "per_hour", "per_task_hour", "per_km"])
        for name in ("per_task_hour", "per_km"):
            if costs[name].whole(0):
                yield from lacking(costs[name], "cost is travel time and fixed costs")
        if costs["per_hour"].whole(HOUR) != per_hour or not per_hour:
            yield Fault(costs["per_hour"].path, "is supported only above 0 and the same for all vehicles")


def _matrices(root: Node, vehicles: list[Node]) -> tuple[Table, Table | None]:
    if root["matrix"] and root["matrices"]:
        raise root["matrix"].error("cannot be given together with matrices")
    if not root["matrix"] and not root["matrices"]:
        raise root["matrices"].error("is required: there is no routing engine to turn coordinates into times")
    tables: list[tuple[Table, Table | None]] = []
    profiles = {vehicle["profile"].text() if vehicle["profile"] else "car": vehicle for vehicle in vehicles}
    for profile, vehicle in profiles.items():
        if root["matrix"] and profile == "car":
            tables.append((_whole_table(root["matrix"]), None))
            continue
        given = root["matrices"][profile]
        if not given:
            raise vehicle["profile"].error(f"there is no matrix for the profile {profile!r}")
        durations = _whole_table(given.only(["durations", "distances", "costs"])["durations"])
        plain = all(
            v["speed_factor"].number(1) == 1 and v["costs"]["per_hour"].whole(HOUR) == HOUR for v in vehicles
        )
        if given["costs"] and not (plain and np.array_equal(given["costs"].square(), durations)):
            raise given["costs"].error("is not supported: the cost of a leg is its travel time")
        tables.append(
            (durations, _whole_table(given["distances"], len(durations)) if given["distances"] else None)
        )
        if not all(
            np.array_equal(np.asarray(a), np.asarray(b)) for a, b in zip(tables[0], tables[-1], strict=True)
        ):
            raise given.error("is not supported: all vehicles share one matrix, which speed_factor can scale")
    return tables[0]


def _whole_table(node: Node, size: int | None = None) -> Table:
    table = node.square(size)
    if not len(table):
        raise node.error("should not be empty")
    for row, column in np.argwhere(table % 1)[:1]:
        node.items()[row].items()[column].whole()
    return table


def _vehicle(node: Node, size: int, dimensions: int) -> Vehicle:
    start, end = (
        _place(node, key, size) if node[key] or node[f"{key}_index"] else None for key in ("start", "end")
    )
    if start is None and end is None:
        raise node.error("needs a start_index or an end_index")
    rests = [
        rest.only(["id", "description", "service", "time_windows", "max_load"])
        for rest in node["breaks"].optional_items()
    ]
    distinct((rest["id"] for rest in rests), Node.whole)
    if dimensions and not node["capacity"]:
        raise node["capacity"].error("is required, because the first vehicle has one")
    return Vehicle(
        id=node["id"].whole(),
        description=_optional_text(node["description"]),
        type=_optional_text(node["type"]),
        start=start,
        end=end,
        capacity=_amount(node["capacity"], dimensions),
        skills=_skills(node),
        window=_span(node["time_window"]) if node["time_window"] else None,
        # VROOM takes breaks in the order of their first windows, however they are listed.
        breaks=sorted(map(_break, rests), key=lambda rest: min(rest.windows, default=(0, math.inf))),
        pace=int(1 / node["speed_factor"].number(1, least=0.01, most=5) * 100 + 0.5),
        max_tasks=node["max_tasks"].whole() if node["max_tasks"] else None,
        fixed_cost=node["costs"]["fixed"].whole(0),
    )


def _break(node: Node) -> Break:
    description = _optional_text(node["description"])
    return Break(node.path, node["id"].whole(), description, node["service"].whole(0), _windows(node))


def _job(node: Node, size: int, dimensions: int, vehicles: list[Vehicle]) -> Job:
    if node["amount"] and (node["delivery"] or node["pickup"]):
        raise node["amount"].error("is the old name of delivery, and cannot be given with delivery or pickup")
    skills = _skills(node)
    types = {vehicle.type for vehicle in vehicles if skills <= vehicle.skills}
    return Job(
        id=node["id"].whole(),
        description=_optional_text(node["description"]),
        place=_place(node, "location", size),
        setup=_task_time(node, "setup", types),
        service=_task_time(node, "service", types),
        delivery=_amount(node["delivery"] or node["amount"], dimensions),
        pickup=_amount(node["pickup"], dimensions),
        skills=skills,
        priority=node["priority"].whole(0, most=100),
        windows=_windows(node),
    )


def _task_time(job: Node, key: str, types: set[str]) -> int:
    usual, by_type = job[key].whole(0), job[f"{key}_per_type"]
    times = {by_type[name].whole(usual) for name in types} or {usual}
    if len(times) > 1:
        raise by_type.error("is supported only where all vehicles with the job's skills take the same time")
    return times.pop()


def _place(node: Node, key: str, size: int) -> Place:
    index = node[f"{key}_index"]
    if index.whole() >= size:
        raise index.error(f"{index.value} is outside the matrix, which has rows 0 to {size - 1}")
    return Place(index.whole(), tuple(part.signed() for part in node[key].items(2)) if node[key] else ())


def _amount(node: Node, dimensions: int) -> list[int]:
    amount = [part.whole() for part in node.items()] if node else [0] * dimensions
    if len(amount) != dimensions:
        raise node.error(f"has {len(amount)} dimensions, and the first vehicle's capacity has {dimensions}")
    return amount


def _skills(node: Node) -> frozenset[int]:
    return frozenset(skill.whole() for skill in node["skills"].optional_items())


def _windows(node: Node) -> list[Span]:
    if node["time_windows"].value == []:
        raise node["time_windows"].error("should list at least one window, or be left out")
    return [_span(window) for window in node["time_windows"].optional_items()]


def _span(node: Node) -> Span:
    node.span()
    first, last = (moment.whole() for moment in node.items())
    return first, last


def _optional_text(node: Node) -> str:
    return node.text() if node else ""


def _shared_place_faults(problem: Problem) -> Iterator[Fault]:
    """VROOM skips a setup, and reads the diagonal, where a vehicle stays in one place. We can do neither."""
    jobs = Counter(job.place.index for job in problem.jobs)
    starts = {vehicle.start.index for vehicle in problem.vehicles if vehicle.start}
    ends = {vehicle.end.index for vehicle in problem.vehicles if vehicle.end}
    for number, job in enumerate(problem.jobs):
        index = job.place.index
        shared = jobs[index] > 1 or index in starts
        if job.setup and shared:
            message = "is not supported at a location shared with another job or a vehicle's start"
            yield Fault(f"jobs[{number}].setup", f"{message}; add it to service if it always applies")
        if problem.durations[index, index] and (shared or index in ends):
            message = f"is shared, so the matrix must give 0 from {index} to {index}"
            yield Fault(f"jobs[{number}].location_index", message)
