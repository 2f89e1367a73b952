"""A plan as VROOM's output."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import polyline

from mst.v1.mission_pb2 import Mission
from mst.v1.plan_pb2 import Plan, Route
from mstserver.formats.vroom.problem import HOUR, Break, Place, Problem, Roads, Task, Vehicle
from mstserver.formats.vroom.roads import fetched_roads
from mstserver.formats.vroom.timing import Step, path_of, timed
from mstserver.roads import route_line

Json = dict[str, Any]


def write(problem: Problem, mission: Mission, plan: Plan) -> str:
    roads = problem.roads or fetched_roads(mission)
    tasks = {task.name: task for task in problem.tasks}
    vehicles = {str(vehicle.id): vehicle for vehicle in problem.vehicles}
    has_distances = all(matrices.distances is not None for matrices in roads.values())
    routes = [
        _route(vehicle, roads[vehicle.profile], _stops(route, vehicle, tasks), has_distances)
        | ({"geometry": polyline.encode(route_line(route), geojson=True)} if route.shapes else {})
        for route in plan.routes
        if route.visits and (vehicle := vehicles[route.team])
    ]
    served = {visit.order for route in plan.routes for visit in route.visits}
    unassigned = [
        {"id": task.id, "type": task.type, **_description(task), **_where(task.place)}
        for name, task in tasks.items()
        if name not in served
    ]
    totals = [
        "cost",
        "setup",
        "service",
        "duration",
        "waiting_time",
        "priority",
        *["distance"] * has_distances,
    ]
    summary: Json = {key: sum(route[key] for route in routes) for key in totals}
    summary |= {"routes": len(routes), "unassigned": len(unassigned), "violations": []}
    summary |= _loads([tasks[name] for name in served], len(problem.vehicles[0].capacity))
    answer = {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}
    answer |= {"map_credit": plan.map_credit} if plan.map_credit else {}
    return json.dumps(answer, indent=2, ensure_ascii=False) + "\n"


def _stops(route: Route, vehicle: Vehicle, tasks: dict[str, Task]) -> list[Task | Break]:
    stops: list[tuple[int, Task | Break]] = [
        (rest.visits_before, vehicle.breaks[rest.index]) for rest in route.breaks
    ]
    stops += [(position, tasks[visit.order]) for position, visit in enumerate(route.visits)]
    return [stop for _, stop in sorted(stops, key=lambda item: item[0])]


def _route(vehicle: Vehicle, roads: Roads, stops: list[Task | Break], has_distances: bool) -> Json:
    tasks, path = [stop for stop in stops if isinstance(stop, Task)], path_of(vehicle, stops)
    steps = timed(vehicle, roads, stops)
    ends = ({"type": kind, **_where(path[end])} for kind, end in (("start", 0), ("end", -1)))
    written = [
        (_head(step.what) if step.what else next(ends))
        | {"arrival": _rounded(step.arrival), "duration": _rounded(step.driven)}
        | {"waiting_time": _rounded(step.start) - _rounded(step.arrival)}
        | {"setup": step.setup, "service": step.service}
        | ({"load": load} if load else {})
        | ({"distance": round(step.metres)} if has_distances else {})
        | {"violations": []}
        for step, load in zip(steps, _on_board(steps, len(vehicle.capacity)), strict=True)
    ]
    return {
        "vehicle": vehicle.id,
        **_description(vehicle),
        "cost": _cost(vehicle, roads, path, steps),
        **{key: sum(step[key] for step in written) for key in ("setup", "service", "waiting_time")},
        **{key: written[-1][key] for key in ("duration", "distance") if key in written[-1]},
        "priority": sum(task.priority for task in tasks),
        **_loads(tasks, len(vehicle.capacity)),
        "steps": written,
        "violations": [],
    }


def _cost(vehicle: Vehicle, roads: Roads, path: list[Place], steps: Sequence[Step]) -> int:
    costs = vehicle.costs
    if roads.costs is None:
        travel = _rounded(
            steps[-1].driven * costs.per_hour + 360 * round(steps[-1].metres) * costs.per_km, 100 * HOUR
        )
    else:
        travel = sum(int(roads.costs[a.index, b.index]) for a, b in pairwise(path) if a.index != b.index)
    at_tasks = sum(step.setup + step.service for step in steps if isinstance(step.what, Task))
    return costs.fixed + travel + _rounded(at_tasks * costs.per_task_hour, HOUR)


def _on_board(steps: Sequence[Step], dimensions: int) -> Iterator[list[int]]:
    jobs = (step.what for step in steps if isinstance(step.what, Task) and step.what.type == "job")
    load = _total((job.delivery for job in jobs), dimensions)
    for step in steps:
        if isinstance(step.what, Task):
            load = [a - b + c for a, b, c in zip(load, step.what.delivery, step.what.pickup, strict=True)]
        yield load


def _head(stop: Task | Break) -> Json:
    if isinstance(stop, Break):
        return {"type": "break", "id": stop.id, **_description(stop)}
    return {"type": stop.type, "id": stop.id, "job": stop.id, **_description(stop), **_where(stop.place)}


def _rounded(parts: int, in_one: int = 100) -> int:
    return (parts + in_one // 2) // in_one


def _total(amounts: Iterable[list[int]], dimensions: int) -> list[int]:
    return [sum(parts) for parts in zip([0] * dimensions, *amounts, strict=True)]


def _loads(tasks: list[Task], dimensions: int) -> Json:
    delivery = _total((task.delivery for task in tasks), dimensions)
    pickup = _total((task.pickup for task in tasks), dimensions)
    return {"delivery": delivery, "amount": delivery, "pickup": pickup} if dimensions else {}


def _description(item: Task | Vehicle | Break) -> Json:
    return {"description": item.description} if item.description else {}


def _where(place: Place) -> Json:
    index = {"location_index": place.index} if place.is_indexed else {}
    return index | ({"location": list(place.coordinates)} if place.coordinates else {})
