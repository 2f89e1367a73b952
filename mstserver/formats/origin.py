"""Where each part of a mission came from, so that an error speaks of the user's file, not of our fields."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mst.v1.mission_pb2 import Mission
from mstserver.domain.errors import CannotPlan, Fault, InvalidInput, invalid
from mstserver.domain.ticks import DEFAULT_RESOLUTION, NO_ROAD
from mstserver.roads.profiles import lacks_roads, unfilled
from mstserver.wire.mission import read_mission
from mstserver.wire.size import need_room

FieldPath = list[str | int]
"""`mission.teams[0].shift` is `["teams", 0, "shift"]`."""

Rewording = tuple[str, str | Callable[[re.Match[str]], str]]  # a pattern, and what replaces it

_ANY_SPEED = 1e6
# Only a mission file has a resolution, or edges, to follow this advice with.
_WITHOUT_TICKS: Sequence[Rewording] = (
    (
        r"is more ticks than can be counted; the most is (\S+) at this resolution",
        r"is too large: the most is \1",
    ),
    (r", and a coarser resolution allows longer times", ""),
    (r", the most ticks that a road can take; .*", ", which is the most that can be planned with"),
)


@dataclass(frozen=True)
class Origin:
    place: Callable[[FieldPath], str]  # the place in the file that a field of the mission came from
    wording: Sequence[Rewording] = ()
    routes: str = ""  # where the file gives routes to start from, if it does

    def check(self, mission: Mission) -> None:
        """Raises InvalidInput for whatever the planner would refuse in the mission."""
        with self.restating():
            need_room(mission)
            check_mission(mission)

    @contextmanager
    def restating(self) -> Iterator[None]:
        try:
            yield
        except InvalidInput as error:
            raise InvalidInput(dict.fromkeys(map(self._restated, error.faults))) from None
        except CannotPlan as error:
            raise CannotPlan(self._reworded(str(error))) from None

    def _reworded(self, message: str) -> str:
        for pattern, replacement in (*_WITHOUT_TICKS, *self.wording):
            message = re.sub(pattern, replacement, message)
        return message

    def _restated(self, fault: Fault) -> Fault:
        root, *path = [
            int(step) if step.isdecimal() else step for step in re.findall(r"\w+", fault.field)
        ] or [""]
        place = self.place(path) if root == "mission" else self.routes if root == "routes" else ""
        return Fault(place, self._reworded(fault.message)) if place else fault


def check_mission(mission: Mission) -> None:
    """Raises InvalidInput for a faulty mission. Roads that a router has yet to give are no fault."""
    if lacks_roads(mission):
        mission = copy.deepcopy(mission)
        for _, _, roads in unfilled(mission):
            roads.router, roads.speed = "", _ANY_SPEED
    read_mission(mission)


def longest_road(resolution: float) -> int:
    """The longest drive that can be counted. A mission could not name the cell that holds more."""
    return int((NO_ROAD - 4) * (resolution or DEFAULT_RESOLUTION))


def check_roads(times: NDArray[np.float64], most: float, cell: Callable[..., str]) -> None:
    """`cell` is given the indices of a time that is longer than `most`, and says where the file has it."""
    for indices in np.argwhere(times > most).tolist():
        if len(set(indices)) == len(indices):
            message = f"{times[tuple(indices)]:.15g} is too large for one road: the most is {most:.15g}"
            raise invalid(cell(*indices), message)
