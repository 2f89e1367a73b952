"""VROOM's JSON, in and out, with VROOM's meaning of each field. What we cannot honour is refused by name."""

from __future__ import annotations

from functools import partial

from mstserver.formats.instance import Instance
from mstserver.formats.nodes import Node
from mstserver.formats.vroom.paths import origin
from mstserver.formats.vroom.problem import parse
from mstserver.formats.vroom.solution import write
from mstserver.formats.vroom.translation import to_mission


def read(root: Node) -> Instance:
    problem = parse(root)
    return Instance(to_mission(problem), "vroom", partial(write, problem), origin(problem))
