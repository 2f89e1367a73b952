"""VROOM's JSON, in and out, with VROOM's meaning of each field. What we cannot honour is refused by name."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from mst.v1.mission_pb2 import Mission
from mst.v1.plan_pb2 import Plan
from mstserver.formats.nodes import Node
from mstserver.formats.vroom.problem import parse
from mstserver.formats.vroom.solution import write
from mstserver.formats.vroom.translation import to_mission


def read(root: Node) -> tuple[Mission, Callable[[Plan], str]]:
    problem = parse(root)
    return to_mission(problem), partial(write, problem)
