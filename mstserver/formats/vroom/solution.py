"""A plan as VROOM's output.

Our teams wait before they leave, and VROOM's vehicles wait where they arrive. Services and breaks start when
the plan says, and the driving between them is restated in VROOM's way.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any

from mst.v1.ofn_pb2 import Ofn
from mst.v1.plan_pb2 import Plan, Route
from mstserver.formats.vroom.problem import HOUR, Break, Job, Place, Problem, Vehicle

Json = dict[str, Any]


def write(problem: Problem, plan: Plan) -> str:
    jobs = {str(job.id): job for job in problem.jobs}
    vehicles = {str(vehicle.id): vehicle for vehicle in problem.vehicles}
    routes = [_route(problem, vehicles[route.team], route, jobs) for route in plan.routes if route.visits]
    served = {visit.order for route in plan.routes for visit in route.visits}
    unassigned = [
        {"id": job.id, "type": "job", **_description(job), **_where(job.place)}
        for name, job in jobs.items()
        if name not in served
    ]
    totals = ["cost", "setup", "service", "duration", "waiting_time", "priority"]
    if problem.distances is not None:
        totals.append("distance")
    summary: Json = {key: sum(route[key] for route in routes) for key in totals}
    summary |= {"routes": len(routes), "unassigned": len(unassigned), "violations": []}
    summary |= _loads([jobs[name] for name in served], len(problem.vehicles[0].capacity))
    answer = {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}
    return json.dumps(answer, indent=2, ensure_ascii=False) + "\n"


def _route(problem: Problem, vehicle: Vehicle, route: Route, jobs: dict[str, Job]) -> Json:
    visited = [jobs[visit.order] for visit in route.visits]
    loads = _loads(visited, len(vehicle.capacity))
    take_off = min(map(_hundredths, [route.take_off, *(rest.start for rest in route.breaks)]))
    drive = _Drive(problem, vehicle, vehicle.start or visited[0].place, take_off, loads.get("delivery", []))
    for position, job in enumerate([*visited, None]):
        drive.head_for(job.place if job else vehicle.end or visited[-1].place)
        for rest in route.breaks:
            if rest.visits_before == position:
                drive.rest(vehicle.breaks[rest.index], _hundredths(rest.start))
        if job:
            drive.serve(job, _hundredths(route.visits[position].start))
    steps = drive.end()
    return {
        "vehicle": vehicle.id,
        **_description(vehicle),
        "cost": vehicle.fixed_cost + _rounded(drive.driven * problem.per_hour, 100 * HOUR),
        **{key: sum(step[key] for step in steps) for key in ("setup", "service", "waiting_time")},
        **{key: steps[-1][key] for key in ("duration", "distance") if key in steps[-1]},
        "priority": sum(job.priority for job in visited),
        **loads,
        "steps": steps,
        "violations": [],
    }


class _Drive:
    """Follows a vehicle and notes its steps. Times are hundredths of a second, and are written as seconds."""

    def __init__(self, problem: Problem, vehicle: Vehicle, place: Place, clock: int, load: list[int]) -> None:
        self._problem, self._pace = problem, vehicle.pace
        self._place, self._clock, self._load = place, clock, load
        self._leg_time = self._time_left = 0
        self._leg_distance = self._distance_at_arrival = 0.0
        self._steps: list[Json] = []
        self.driven = 0
        self._step({"type": "start", **_where(place)})

    def head_for(self, place: Place) -> None:
        road, distances = (self._place.index, place.index), self._problem.distances
        moves = road[0] != road[1]
        self._leg_time = self._time_left = int(self._problem.durations[road]) * self._pace if moves else 0
        self._leg_distance = float(distances[road]) if distances is not None and moves else 0.0
        self._distance_at_arrival += self._leg_distance
        self._place = place

    def rest(self, rest: Break, start: int) -> None:
        self._advance(min(self._time_left, start - self._clock))
        self._step({"type": "break", "id": rest.id, **_description(rest)}, start, 0, rest.service)

    def serve(self, job: Job, start: int) -> None:
        self._advance(self._time_left)
        self._load = [a - b + c for a, b, c in zip(self._load, job.delivery, job.pickup, strict=True)]
        head = {"type": "job", "id": job.id, "job": job.id, **_description(job), **_where(job.place)}
        self._step(head, start, job.setup, job.service)

    def end(self) -> list[Json]:
        self._advance(self._time_left)
        self._step({"type": "end", **_where(self._place)})
        return self._steps

    def _advance(self, time: int) -> None:
        self._clock += time
        self._time_left -= time
        self.driven += time

    def _step(self, head: Json, start: int | None = None, setup: int = 0, service: int = 0) -> None:
        start = self._clock if start is None else start
        step = head | {"arrival": _rounded(self._clock), "duration": _rounded(self.driven)}
        step |= {"waiting_time": _rounded(start) - _rounded(self._clock), "setup": setup, "service": service}
        if self._load:
            step["load"] = self._load
        if self._problem.distances is not None:
            ahead = self._leg_distance * self._time_left / (self._leg_time or 1)
            step["distance"] = round(self._distance_at_arrival - ahead)
        self._steps.append(step | {"violations": []})
        self._clock = start + 100 * (setup + service)


def _rounded(parts: int, in_one: int = 100) -> int:
    return (parts + in_one // 2) // in_one


def _hundredths(moment: Ofn) -> int:
    return round(moment.points[-1] * 100)


def _loads(jobs: list[Job], dimensions: int) -> Json:
    def total(amounts: Iterable[list[int]]) -> list[int]:
        return [sum(parts) for parts in zip([0] * dimensions, *amounts, strict=True)]

    delivery = total(job.delivery for job in jobs)
    return (
        {"delivery": delivery, "amount": delivery, "pickup": total(job.pickup for job in jobs)}
        if dimensions
        else {}
    )


def _description(item: Job | Vehicle | Break) -> Json:
    return {"description": item.description} if item.description else {}


def _where(place: Place) -> Json:
    return {"location_index": place.index} | (
        {"location": list(place.coordinates)} if place.coordinates else {}
    )
