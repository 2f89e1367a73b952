"""The mission that means the same as a VROOM problem. Its unit is the second, and its ids are VROOM's."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from mst.v1.mission_pb2 import Break, Mission, Order, Team, Window
from mst.v1.network_pb2 import Location, Network
from mst.v1.ofn_pb2 import Ofn
from mstserver.formats.origin import check_roads, longest_road
from mstserver.formats.vroom.problem import HOUR, Job, Problem, Vehicle


def to_mission(problem: Problem) -> Mission:
    whole_seconds = problem.per_hour == HOUR and all(vehicle.pace == 100 for vehicle in problem.vehicles)
    resolution = 1 if whole_seconds else 0.01
    skill_sets = dict.fromkeys(job.skills for job in problem.jobs if job.skills)
    return Mission(
        resolution=resolution,
        network=_network(problem, resolution),
        teams=[_team(vehicle, skill_sets, problem) for vehicle in problem.vehicles],
        orders=map(_order, problem.jobs),
    )


def _network(problem: Problem, resolution: float) -> Network:
    places = problem.places()
    used = sorted({place.index for place in places})
    points = {place.index: place.coordinates for place in places if place.coordinates}
    # With a matrix VROOM only echoes coordinates, so people also put those of a plane there.
    on_earth = all(abs(east) <= 180 and abs(north) <= 90 for east, north in points.values())
    network = Network()
    for index in used:
        location = Location(id=str(index))
        if index in points and on_earth:
            location.longitude, location.latitude = points[index]
        elif index in points:
            location.x, location.y = points[index]
        network.locations.append(location)
    times = problem.durations[np.ix_(used, used)]
    check_roads(
        times, longest_road(resolution), lambda a, b: f"{problem.durations_path}[{used[a]}][{used[b]}]"
    )
    network.matrix.samples.add().times.extend(times.ravel().tolist())
    return network


def _qualification(skills: frozenset[int]) -> str:
    """One vehicle must hold all of a job's skills. As a single qualification, teams cannot pool them."""
    return "+".join(map(str, sorted(skills)))


def _team(vehicle: Vehicle, skill_sets: Collection[frozenset[int]], problem: Problem) -> Team:
    return Team(
        id=str(vehicle.id),
        qualifications=[_qualification(skills) for skills in skill_sets if skills <= vehicle.skills],
        start=str(vehicle.start.index) if vehicle.start else "",
        end=str(vehicle.end.index) if vehicle.end else "",
        shift=Window(open=vehicle.window[0], close=vehicle.window[1]) if vehicle.window else None,
        # VROOM's windows bound the start of a break, and ours its end too.
        breaks=[
            Break(
                duration=rest.service,
                windows=[Window(open=a, close=b + rest.service) for a, b in rest.windows],
            )
            for rest in vehicle.breaks
        ],
        capacity=vehicle.capacity,
        max_visits=None if vehicle.max_tasks is None else min(vehicle.max_tasks, 2**31 - 1),
        speed_factor=0 if vehicle.pace == 100 else 100 / vehicle.pace,
        fixed_cost=vehicle.fixed_cost * HOUR / problem.per_hour,
    )


def _order(job: Job) -> Order:
    return Order(
        id=str(job.id),
        location=str(job.place.index),
        service=Ofn(points=[job.setup + job.service]),
        windows=[Window(open=opening, close=close) for opening, close in job.windows],
        qualifications=[_qualification(job.skills)] if job.skills else [],
        priority=job.priority,
        delivery=job.delivery,
        pickup=job.pickup,
        start_only=True,
    )
