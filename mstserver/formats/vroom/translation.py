"""The mission that means the same as a VROOM problem. Its units are the second and the kilometre."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from google.protobuf.timestamp_pb2 import Timestamp

from mst.v1.mission_pb2 import TIME_UNIT_SECOND, Anchor, Break, Link, Mission, Order, Team, TeamCosts, Window
from mst.v1.network_pb2 import Location, Matrix, Network, Profile
from mst.v1.ofn_pb2 import Ofn
from mst.v1.plan_pb2 import Route, Visit
from mstserver.formats.origin import check_roads, longest_road
from mstserver.formats.vroom.problem import HOUR, Place, Problem, Roads, Task, Vehicle, places_of

_LONGEST_METRES = 2e9
_NO_LIMIT = 2**31 - 1  # programs write larger numbers for none


def to_mission(problem: Problem) -> Mission:
    scale = _cost_scale(problem)
    is_whole = scale == int(scale) and all(vehicle.time_percent == 100 for vehicle in problem.vehicles)
    mission = Mission(resolution=1 if is_whole else 0.01)
    profiles = _fill_network(mission.network, problem, mission.resolution, scale)
    if not problem.roads:
        # A router speaks seconds, and VROOM's count from 1970 or from the start of the plan.
        mission.anchor.CopyFrom(Anchor(start=Timestamp(), unit=TIME_UNIT_SECOND))
    skill_sets = dict.fromkeys(task.skills for task in problem.tasks if task.skills)
    for vehicle in problem.vehicles:
        team = _team(vehicle, skill_sets)
        team.profile, team.fixed_cost = profiles[vehicle.profile], vehicle.costs.fixed * scale
        if (costs := _costs(vehicle, problem.roads.get(vehicle.profile), scale)) != TeamCosts(driving=1):
            team.costs.CopyFrom(costs)
        mission.teams.append(team)
    mission.orders.extend(_order(task, problem.vehicles) for task in problem.tasks)
    mission.links.extend(
        Link(first=pickup.name, second=delivery.name, shipment=True, cargo=pickup.pickup)
        for pickup, delivery in problem.shipments
    )
    return mission


def starting_routes(problem: Problem) -> list[Route]:
    return [
        Route(team=str(vehicle.id), visits=[Visit(order=task.name) for task in vehicle.steps])
        for vehicle in problem.vehicles
        if vehicle.steps
    ]


def _cost_scale(problem: Problem) -> float:
    """The mission's cost for one unit of VROOM's. Its prices must be exact in three decimals."""
    prices = {vehicle.costs[1:] for vehicle in problem.vehicles}
    per_hour, *others = min(prices)
    has_cost_matrix = any(roads.costs is not None for roads in problem.roads.values())
    if len(prices) == 1 and per_hour and not any(others) and not has_cost_matrix:
        return HOUR / per_hour
    return 1 if all(hourly % 18 == 0 for price in prices for hourly in price[:2]) else 18


def _fill_network(network: Network, problem: Problem, resolution: float, scale: float) -> dict[str, str]:
    """Returns the mission's profile for each of VROOM's. Those with the same matrices share one."""
    places = places_of(problem.vehicles, problem.tasks)
    used = sorted({place.index for place in places})
    network.locations.extend(_locations(places, used))
    if not problem.roads:
        network.router, *others = dict.fromkeys(vehicle.profile for vehicle in problem.vehicles)
        network.profiles.extend(Profile(id=name, router=name) for name in others)
        return {network.router: ""} | {name: name for name in others}
    matrices: dict[str, Matrix] = {}
    profiles: dict[str, str] = {}
    for name, roads in sorted(problem.roads.items(), key=lambda item: item[0] != "car"):
        matrix = _matrix(roads, used, resolution, scale)
        profiles[name] = next(
            (id for id, other in matrices.items() if other == matrix), name if matrices else ""
        )
        matrices.setdefault(profiles[name], matrix)
    for profile, matrix in matrices.items():
        (network.profiles.add(id=profile) if profile else network).matrix.CopyFrom(matrix)
    return profiles


def _locations(places: list[Place], used: list[int]) -> list[Location]:
    points = {place.index: place.coordinates for place in places if place.coordinates}
    # With a matrix VROOM only echoes coordinates, so people also put those of a plane there.
    on_earth = all(abs(east) <= 180 and abs(north) <= 90 for east, north in points.values())
    locations = [Location(id=str(index)) for index in used]
    for index, location in zip(used, locations, strict=True):
        if index in points and on_earth:
            location.longitude, location.latitude = points[index]
        elif index in points:
            location.x, location.y = points[index]
    return locations


def _matrix(roads: Roads, used: list[int], resolution: float, scale: float) -> Matrix:
    matrix = Matrix()
    for name, target, factor, most in (
        ("durations", matrix.samples.add().times, 1, longest_road(resolution)),
        ("distances", matrix.distances, 0.001, _LONGEST_METRES),
        ("costs", matrix.tolls, scale, longest_road(resolution) // scale),
    ):
        if (table := getattr(roads, name)) is not None:
            table = table[np.ix_(used, used)]
            check_roads(table, most, lambda a, b, name=name: roads.cell(name, used[a], used[b]))
            np.fill_diagonal(table, 0)
            target.extend((table * factor).ravel().tolist())
    return matrix


def _qualification(skills: frozenset[int]) -> str:
    """One vehicle must hold all of a task's skills. As a single qualification, teams cannot pool them."""
    return "+".join(map(str, sorted(skills)))


def _type(vehicle: Vehicle) -> str:
    """An order's times are keyed by a team's id or its type, so the two must differ."""
    return f"type {vehicle.type}"


def _team(vehicle: Vehicle, skill_sets: Collection[frozenset[int]]) -> Team:
    driving, metres = (
        None if limit is None or limit >= _NO_LIMIT else limit
        for limit in (vehicle.max_travel_time, vehicle.max_distance)
    )
    return Team(
        id=str(vehicle.id),
        type=_type(vehicle) if vehicle.type else "",
        qualifications=[_qualification(skills) for skills in skill_sets if skills <= vehicle.skills],
        start=str(vehicle.start.index) if vehicle.start else "",
        end=str(vehicle.end.index) if vehicle.end else "",
        shift=Window(open=vehicle.window[0], close=vehicle.window[1]) if vehicle.window else None,
        # VROOM's windows bound the start of a break, and ours its end too.
        breaks=[
            Break(
                duration=rest.service,
                windows=[Window(open=a, close=b + rest.service) for a, b in rest.windows],
                max_load=rest.max_load,
            )
            for rest in vehicle.breaks
        ],
        capacity=vehicle.capacity,
        max_visits=None if vehicle.max_tasks is None else min(vehicle.max_tasks, _NO_LIMIT),
        max_driving=driving,
        max_distance=metres and metres / 1000,
        speed_factor=0 if vehicle.time_percent == 100 else 100 / vehicle.time_percent,
        leave_late=True,
    )


def _costs(vehicle: Vehicle, roads: Roads | None, scale: float) -> TeamCosts:
    costs = vehicle.costs
    return TeamCosts(
        driving=round(costs.per_hour * scale / HOUR, 3) if roads is None or roads.costs is None else 0,
        service=round(costs.per_task_hour * scale / HOUR, 3),
        distance=costs.per_km * scale,
    )


def _order(task: Task, vehicles: list[Vehicle]) -> Order:
    is_job = task.type == "job"
    order = Order(
        id=task.name,
        location=str(task.place.index),
        windows=[Window(open=opening, close=close) for opening, close in task.windows],
        qualifications=[_qualification(task.skills)] if task.skills else [],
        priority=task.priority,
        delivery=task.delivery if is_job else [],
        pickup=task.pickup if is_job else [],
        start_only=True,
    )
    for time, usual, by_team in (
        (task.service, order.service, order.service_by_team),
        (task.setup, order.setup, order.setup_by_team),
    ):
        usual.points.extend([time.usual] if time.usual else [])
        for vehicle in vehicles if time.by_type else ():
            if time.of(vehicle) != time.usual:
                by_team[_type(vehicle)].CopyFrom(Ofn(points=[time.of(vehicle)]))
    return order
