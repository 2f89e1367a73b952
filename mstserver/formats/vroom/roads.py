"""The places of a VROOM file, and the matrices between them."""

from __future__ import annotations

from collections import Counter

import numpy as np

from mst.v1.mission_pb2 import Mission
from mstserver.domain.errors import invalid
from mstserver.formats.nodes import Node
from mstserver.formats.vroom.problem import HOUR, Place, Problem, Roads, Table
from mstserver.roads.profiles import profiles
from mstserver.wire.size import need_room_for

_MATRICES = ("durations", "distances", "costs")


class Map:
    """Reads the matrices that the vehicles need, and then each place. With none, places are numbered here."""

    def __init__(self, root: Node, vehicles: list[Node]) -> None:
        if root["matrix"] and root["matrices"]:
            raise root["matrix"].error("cannot be given together with matrices")
        self.roads: dict[str, Roads] = {}
        self._numbers: dict[tuple[float, ...], int] = {}
        for vehicle in vehicles if root["matrix"] or root["matrices"] else ():
            profile = profile_of(vehicle)
            if profile not in self.roads:
                self.roads[profile] = _given(root, profile, vehicle)
            _check_needs(vehicle, self.roads[profile])

    def place(self, node: Node, key: str) -> Place:
        index, point = node[f"{key}_index"], node[key]
        coordinates = (
            tuple(part.signed() for part in point.items(2)) if point or not (index or self.roads) else ()
        )
        if self.roads:
            size = min(len(roads.durations) for roads in self.roads.values())
            if index.whole() >= size:
                raise index.error(f"{index.value} is outside the matrix, which has rows 0 to {size - 1}")
            return Place(point.path, index.whole(), coordinates, is_indexed=True)
        if not coordinates:
            raise invalid(
                "matrices", f"is required: there is no routing engine for {node.path}, which has no {key}"
            )
        if abs(coordinates[0]) > 180 or abs(coordinates[1]) > 90:
            raise point.error(
                "should be a longitude and a latitude, in that order, since there are no matrices"
            )
        return Place(
            point.path,
            self._numbers.setdefault(coordinates, len(self._numbers)),
            coordinates,
            is_indexed=False,
        )


def fetched_roads(mission: Mission) -> dict[str, Roads]:
    """The matrices that routers have filled the mission with, by profile."""
    size = len(mission.network.locations)
    return {
        roads.router: Roads(
            np.reshape(roads.matrix.samples[0].times, (size, size)),
            np.reshape(roads.matrix.distances, (size, size)) * 1000,
            None,
            "",
        )
        for _, _, roads in profiles(mission)
    }


def profile_of(vehicle: Node) -> str:
    return (vehicle["profile"].text() if vehicle["profile"] else "") or "car"


def check_shared_places(problem: Problem) -> None:
    """VROOM reads the diagonal where a vehicle stays in one place, and a mission never does."""
    uses = Counter(task.place.index for task in problem.tasks)
    ends = {place.index for vehicle in problem.vehicles for place in (vehicle.start, vehicle.end) if place}
    shared = sorted(index for index, count in uses.items() if count > 1 or index in ends)
    for roads in problem.roads.values():
        for name, table in zip(_MATRICES, roads[:3], strict=True):
            for index in shared:
                if table is not None and table[index, index]:
                    raise invalid(
                        roads.cell(name, index, index), "should be 0, since several stops are at that place"
                    )


def _given(root: Node, profile: str, vehicle: Node) -> Roads:
    if root["matrix"] and profile == "car":
        return Roads(_whole_table(root["matrix"]), None, None, "")
    given = root["matrices"][profile]
    if not given:
        raise vehicle["profile"].error(f"there is no matrix for the profile {profile!r}")
    durations = _whole_table(given.only(_MATRICES)["durations"])
    distances, costs = (
        _whole_table(given[name], len(durations)) if given[name] else None for name in _MATRICES[1:]
    )
    return Roads(durations, distances, costs, given.path)


def _check_needs(vehicle: Node, roads: Roads) -> None:
    costs = vehicle["costs"]
    for price, usual in ((costs["per_hour"], HOUR), (costs["per_km"], 0)):
        if roads.costs is not None and price.whole(usual) != usual:
            raise price.error(f"cannot be given together with {roads.path}.costs")
    if roads.distances is None and (costs["per_km"].whole(0) or vehicle["max_distance"]):
        asking = vehicle["max_distance"] or costs["per_km"]
        raise asking.error(f"needs a matrix of distances, in matrices.{profile_of(vehicle)}.distances")


def _whole_table(node: Node, size: int | None = None) -> Table:
    need_room_for(node.path, len(node.items()))
    table = node.square(size)
    if not len(table):
        raise node.error("should not be empty")
    for row, column in np.argwhere(table % 1)[:1]:
        node.items()[row].items()[column].whole()
    return table
