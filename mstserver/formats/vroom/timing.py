"""The times that VROOM gives a route: it is back as early as it can be, and leaves as late as that allows.

A plan's teams wait before they leave, and VROOM's vehicles wait where they arrive, so the times are worked
out again from the plan's order of tasks and breaks. All are in hundredths of a second.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from mstserver.domain.ticks import round_up
from mstserver.formats.vroom.problem import Break, Place, Roads, Span, Task, Vehicle


class Step(NamedTuple):
    what: Task | Break | None  # None at the start and at the end
    arrival: int
    start: int
    driven: int
    metres: float = 0
    setup: int = 0  # in seconds, as is `service`
    service: int = 0


def timed(vehicle: Vehicle, roads: Roads, stops: Sequence[Task | Break]) -> list[Step]:
    opening = 100 * vehicle.window[0] if vehicle.window else 0
    earliest = _earliest_steps(vehicle, roads, stops, opening)
    assert earliest is not None, "a checked plan keeps its windows"
    back = earliest[-1].arrival

    def is_too_late(departure: int) -> bool:
        steps = _earliest_steps(vehicle, roads, stops, departure)
        return steps is None or steps[-1].arrival > back

    delay = bisect_right(range(opening, back + 1), False, key=is_too_late) - 1
    return _earliest_steps(vehicle, roads, stops, opening + delay) or earliest


def path_of(vehicle: Vehicle, stops: Sequence[Task | Break]) -> list[Place]:
    """The start, each task's place and the end. An open end is at its neighbour."""
    places = [stop.place for stop in stops if isinstance(stop, Task)]
    return [vehicle.start or places[0], *places, vehicle.end or places[-1]]


def _earliest_steps(
    vehicle: Vehicle, roads: Roads, stops: Sequence[Task | Break], clock: int
) -> list[Step] | None:
    """Everything as early as it can be after that departure. None if a window is missed."""
    path = [place.index for place in path_of(vehicle, stops)]
    steps, driven, metres = [Step(None, clock, clock, 0)], 0, 0.0
    leg, along = 0, 0  # the leg that the vehicle is on, and how far
    for stop in (*stops, None):
        road = path[leg], path[leg + 1]
        moves = road[0] != road[1]
        length = round_up(roads.durations[road] * vehicle.time_percent) * moves
        distance = float(roads.distances[road]) * moves if roads.distances is not None else 0.0
        # A break comes as soon as its window opens, part of the way along the leg.
        ready = clock if isinstance(stop, Break) else clock + length - along
        start = _first_start(stop.windows, ready) if stop else ready
        if start is None:
            return None
        part = min(length - along, start - clock)
        arrival, driven, along = clock + part, driven + part, along + part
        if isinstance(stop, Break):
            steps.append(
                Step(stop, arrival, start, driven, metres + distance * along / (length or 1), 0, stop.service)
            )
        else:
            is_set_up = not moves and (leg > 0 or vehicle.start is not None)
            setup, service = (
                (stop.setup.of(vehicle) * (not is_set_up), stop.service.of(vehicle)) if stop else (0, 0)
            )
            leg, along, metres = leg + 1, 0, metres + distance
            steps.append(Step(stop, arrival, start, driven, metres, setup, service))
        clock = start + 100 * (steps[-1].setup + steps[-1].service)
    return steps


def _first_start(windows: Sequence[Span], ready: int) -> int | None:
    if not windows:
        return ready
    return min(
        (max(ready, 100 * opening) for opening, close in windows if ready <= 100 * close), default=None
    )
