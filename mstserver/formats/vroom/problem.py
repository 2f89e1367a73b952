"""A VROOM problem as its API describes it. Each part knows its path in the file."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.float64]
Span = tuple[int, int]

HOUR = 3600


@dataclass(frozen=True)
class Place:
    path: str
    index: int
    coordinates: tuple[float, ...]  # longitude and latitude, or empty
    is_indexed: bool  # by the file, and not by us


class Roads(NamedTuple):
    """The matrices of one profile."""

    durations: Table
    distances: Table | None
    costs: Table | None
    path: str  # to which the name of a matrix is added; empty for the old `matrix`

    def cell(self, matrix: str, row: int, column: int) -> str:
        return f"{self.path}.{matrix}[{row}][{column}]" if self.path else f"matrix[{row}][{column}]"


class Costs(NamedTuple):
    fixed: int = 0
    per_hour: int = HOUR
    per_task_hour: int = 0
    per_km: int = 0


class TaskTime(NamedTuple):
    usual: int
    by_type: dict[str, int]

    def of(self, vehicle: Vehicle) -> int:
        return self.by_type.get(vehicle.type, self.usual) if vehicle.type else self.usual


@dataclass(frozen=True)
class Break:
    path: str
    id: int
    description: str
    service: int
    windows: list[Span]
    max_load: list[int]


@dataclass(frozen=True)
class Task:
    """A job, or one end of a shipment, whose amount is then its `pickup` or its `delivery`."""

    path: str
    type: str  # job, pickup or delivery
    id: int
    description: str
    place: Place
    setup: TaskTime
    service: TaskTime
    delivery: list[int]
    pickup: list[int]
    skills: frozenset[int]
    priority: int
    windows: list[Span]

    @property
    def name(self) -> str:
        """Its id in the mission. Each type has its own ids."""
        return str(self.id) if self.type == "job" else f"{self.type} {self.id}"


@dataclass(frozen=True)
class Vehicle:
    id: int
    description: str
    type: str
    profile: str
    start: Place | None
    end: Place | None
    capacity: list[int]
    skills: frozenset[int]
    window: Span | None
    breaks: list[Break]
    time_percent: int  # hundredths of a second for each second of the matrix, which is VROOM's own precision
    max_tasks: int | None
    max_travel_time: int | None
    max_distance: int | None
    costs: Costs
    steps: list[Task]  # the route to start from


@dataclass(frozen=True)
class Problem:
    jobs: list[Task]
    shipments: list[tuple[Task, Task]]
    vehicles: list[Vehicle]
    roads: dict[str, Roads]  # by profile; none if the file has only coordinates, for a router
    wants_geometry: bool

    @property
    def tasks(self) -> list[Task]:
        return [*self.jobs, *(task for shipment in self.shipments for task in shipment)]


def places_of(vehicles: list[Vehicle], tasks: list[Task]) -> list[Place]:
    ends = (place for vehicle in vehicles for place in (vehicle.start, vehicle.end) if place)
    return [*ends, *(task.place for task in tasks)]
