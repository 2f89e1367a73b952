"""The model as a library, with no server: an ordinary `cpmpy.Model` of a mission or a replan.

    mission = model_mission("mission.json")
    mission.model += mission.serves["boiler"]["u2"]
    plan = mission.solve()

`extent` decides which cycles and orders a model covers, `by_id` names its variables by the mission's ids, and
`mission_model` solves it and reads the plan back.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any, TypeVar

from google.protobuf.message import Message

from mst.v1 import disturbance_pb2, mission_pb2, plan_pb2
from mstserver.domain.errors import CannotPlan, InvalidInput
from mstserver.domain.ofn import OFN
from mstserver.domain.state import State
from mstserver.formats import read_instance, read_message
from mstserver.formats.messages import to_message
from mstserver.model import BackendError
from mstserver.model.fuzzy import Fuzzy, fuzzy, fuzzyvar
from mstserver.modelling.extent import first_plan_extent, planner_options, replan_extent
from mstserver.modelling.mission_model import MissionModel
from mstserver.operations.stateless import given_routes, sound_mission
from mstserver.planning.first_plan import first_state
from mstserver.problem.arrays import Status
from mstserver.wire.disturbance import read_disturbance

__all__ = [
    "OFN",
    "BackendError",
    "CannotPlan",
    "Fuzzy",
    "InvalidInput",
    "MissionModel",
    "State",
    "Status",
    "adopt",
    "fuzzy",
    "fuzzyvar",
    "model_mission",
    "model_replan",
]

Source = Mapping[str, Any] | str | PathLike[str]
"""A message's fields, as a dict or in a JSON or YAML file."""

_Message = TypeVar("_Message", bound=Message)


def model_mission(mission: mission_pb2.Mission | Source) -> MissionModel:
    """The model of a mission's first cycle, or of its horizon if it is planned as a week.

    A file may be in any format that `mst solve` reads.
    """
    return MissionModel(first_plan_extent(sound_mission(_mission(mission), ())))


def adopt(mission: mission_pb2.Mission | Source, routes: Iterable[plan_pb2.Route | Source]) -> State:
    """A live state at time 0, with these routes as its plan."""
    messages = [_message(route, plan_pb2.Route, f"routes[{n}]") for n, route in enumerate(routes)]
    terms = sound_mission(_mission(mission), messages)
    return first_state(terms, given_routes(terms, messages), planner_options())


def model_replan(state: State, disturbance: disturbance_pb2.Disturbance | Source) -> MissionModel:
    """The model of what is left of the disturbed cycle, or of the cycles in which new orders may be served.

    After requests, every promise and every requested order must be served. After facts alone, promises are
    kept as far as possible. Where there are both, the planner first mends the plan for the facts.
    """
    change = read_disturbance(state, _message(disturbance, disturbance_pb2.Disturbance, "disturbance"))
    return MissionModel(replan_extent(state, change))


def _mission(source: mission_pb2.Mission | Source) -> mission_pb2.Mission:
    if isinstance(source, str | PathLike):
        return read_instance(source).mission
    return _message(source, mission_pb2.Mission, "mission")


def _message(source: _Message | Source, kind: type[_Message], name: str) -> _Message:
    if isinstance(source, str | PathLike):
        return read_message(source, kind)
    return source if isinstance(source, kind) else to_message(source, kind, name)
