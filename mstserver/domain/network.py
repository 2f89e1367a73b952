"""Locations, and the roads between them for each kind of vehicle."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.fetched import Fetched
from mstserver.domain.geometry import Points, SlowArea
from mstserver.domain.roads import Cell, Delays, Matrices, Profile, Roads
from mstserver.domain.roads import Edge as Edge
from mstserver.domain.sampling import Sampling, Times
from mstserver.domain.ticks import NO_ROAD, at_speed
from mstserver.domain.traffic import Traffic

ANYWHERE = ""
"""The start or end of an open route: no distance from any location."""

Labels = tuple[tuple[str, str], ...]
"""Text for people, as names and values, sorted by name. No plan depends on it."""


class Location(NamedTuple):
    id: str
    point: tuple[float, float] | None = None  # x and y, or longitude and latitude
    geographic: bool = False
    labels: Labels = ()


class Leg(NamedTuple):
    """One team's drive from a location to the next."""

    travel: Times  # outside rush hours
    cost: int  # the most plausible travel time
    distance: int = 0  # in thousandths; 0 if nobody measures it
    toll: int = 0
    traffic: Traffic | None = None


class NewTraffic(NamedTuple):
    profile: str
    traffic: Traffic | None


@dataclass(frozen=True)
class Edit:
    """A new location with its roads, or a change to the roads between known locations."""

    location: Location | None
    edges: tuple[Edge, ...]
    fetched: tuple[Fetched, ...] = ()  # for the new location, one for each profile that has a router
    traffic: NewTraffic | None = None
    area: SlowArea | None = None  # replaces one with the same centre and radius


class Network:
    """The arguments from `table` to `router` are the default profile's: see `Profile`.

    A network never changes. An edit makes a new one, which shares what it can with the old.
    """

    def __init__(
        self,
        sampling: Sampling,
        locations: Sequence[Location],
        edges: Iterable[Edge] = (),
        table: NDArray[np.float64] | None = None,
        speed: float = 0.0,
        spread: tuple[float, ...] = (),
        distances: NDArray[np.float64] | None = None,
        tolls: NDArray[np.float64] | None = None,
        traffic: Traffic | None = None,
        router: str = "",
        profiles: Sequence[Profile] = (),
    ) -> None:
        self.sampling, self.locations, self.edges = sampling, tuple(locations), tuple(edges)
        self.table, self.speed, self.spread = table, speed, spread
        self.distances, self.tolls, self.traffic, self.router = distances, tolls, traffic, router
        self.profiles = tuple(profiles)
        self.index = {location.id: number for number, location in enumerate(locations)}
        self.geographic = any(location.geographic for location in locations)
        self.edits: tuple[Edit, ...] = ()
        self.factor = 1.0
        points = Points(_coordinates(locations), self.geographic)
        default = Profile("", table, speed, spread, distances, tolls, traffic, router)
        self.roads = {
            profile.id: Roads(sampling, profile, points, dict(self._cells(self.edges, profile.id)))
            for profile in (default, *profiles)
        }
        """By the profile's id, which is empty for the default. These reflect the edits and the factor."""

    @staticmethod
    def of(
        sampling: Sampling, locations: Sequence[Location], edges: Iterable[Edge], profiles: Sequence[Profile]
    ) -> Network:
        """The first of the profiles is the default."""
        own, *others = profiles
        given = own.table, own.speed, own.spread, own.distances, own.tolls, own.traffic, own.router
        return Network(sampling, locations, edges, *given, others)

    def __contains__(self, location: object) -> bool:
        return location in self.index

    def position(self, location: str) -> int:
        """The location's row in the matrices."""
        return len(self.locations) if location == ANYWHERE else self.index[location]

    @property
    def areas(self) -> tuple[SlowArea, ...]:
        return self.roads[""].delays.areas

    def edited(self, *edits: Edit) -> Network:
        network, points = copy.copy(self), self.roads[""].points
        network.edits, network.roads = (*self.edits, *edits), dict(self.roads)
        if added := [edit.location for edit in edits if edit.location]:
            network.locations = (*self.locations, *added)
            network.index = self.index | {new.id: row for row, new in enumerate(added, len(self.locations))}
            network.geographic = self.geographic or any(location.geographic for location in added)
            points = Points(np.vstack([points.coordinates, _coordinates(added)]), network.geographic)
        if (edges := [edge for edit in edits for edge in edit.edges]) or added:
            answers = [
                (network.index[e.location.id], rows) for e in edits if e.location for rows in e.fetched
            ]
            for key, roads in self.roads.items():
                fetched = {row: rows for row, rows in answers if rows.profile == key}
                network.roads[key] = roads.edited(points, network._cells(edges, key), fetched)
        areas = {(area.centre, area.radius): area for area in self.areas}
        for edit in edits:
            if edit.traffic:
                key, traffic = edit.traffic
                network.roads[key] = network.roads[key].with_traffic(traffic)
            if edit.area:
                areas[edit.area.centre, edit.area.radius] = edit.area
        slow = tuple(sorted(area for area in areas.values() if area.factor > 1))
        return network if slow == self.areas else network._with_delays(Delays(self.factor, slow))

    def repeated(self, period: int, count: int) -> Network:
        """With the rush hours of one cycle in each of several, for planning them as one long day."""
        edits = [
            Edit(None, (), traffic=NewTraffic(key, roads.traffic.repeated(period, count)))
            for key, roads in self.roads.items()
            if roads.traffic
        ]
        return self.edited(*edits) if edits else self

    def with_factor(self, factor: float) -> Network:
        return self._with_delays(Delays(factor, self.areas))

    def keeps_roads_of(self, earlier: Network) -> bool:
        """Whether every road of a network that this one was edited from still takes the same time."""
        return self.factor == earlier.factor and all(
            edit.location for edit in self.edits[len(earlier.edits) :]
        )

    def matrices(self, profile: str = "") -> Matrices:
        """The governing and the most plausible times, with a last row and column of zeros for ANYWHERE."""
        return self.roads[profile].time_matrices()

    def legs(
        self, path: Sequence[str], speed_factor: float, profile: str = "", measured: bool = False
    ) -> list[Leg | None]:
        """The legs between successive locations; None where there is no road. See `legs.Driver`."""
        # An open end takes the place of its neighbour, which makes that leg zero.
        pairs = [(self.index.get(a or b, 0), self.index.get(b or a, 0)) for a, b in pairwise(path)]
        if not pairs:
            return []
        roads, ends, nothing = self.roads[profile], np.array(pairs).T, [0] * len(pairs)
        samples, costs = (ticks.tolist() for ticks in roads.times(*ends))
        distances = np.maximum(0, roads.distances(*ends)).tolist() if measured else nothing
        tolls = roads.tolls(*ends).tolist() if roads.has_tolls else nothing
        return [
            None
            if cost == NO_ROAD
            else Leg(
                tuple([at_speed(sample, speed_factor) for sample in row]),
                at_speed(cost, speed_factor),
                distance,
                toll,
                roads.traffic,
            )
            for row, cost, distance, toll in zip(samples, costs, distances, tolls, strict=True)
        ]

    def _with_delays(self, delays: Delays) -> Network:
        network = copy.copy(self)
        network.factor = delays.factor
        network.roads = {key: roads.with_delays(delays) for key, roads in self.roads.items()}
        return network

    def _cells(self, edges: Iterable[Edge], profile: str) -> list[tuple[Cell, Edge]]:
        return [
            ((self.index[edge.origin], self.index[edge.destination]), edge)
            for edge in edges
            if edge.profile == profile and edge.origin != edge.destination
        ]


def _coordinates(locations: Iterable[Location]) -> NDArray[np.float64]:
    return np.array([location.point or (np.nan, np.nan) for location in locations]).reshape(-1, 2)
