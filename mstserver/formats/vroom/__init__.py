"""VROOM's JSON, in and out, with VROOM's meaning of each field.

`reader` and `roads` check the file and make a `Problem`, `translation` makes that a mission, and `paths`
leads an error about the mission back to the file. `solution` writes a plan, with the times that `timing`
gives its routes.
"""

from __future__ import annotations

from functools import partial

from mstserver.formats.instance import Instance
from mstserver.formats.nodes import Node
from mstserver.formats.vroom.paths import origin
from mstserver.formats.vroom.reader import parse
from mstserver.formats.vroom.solution import write
from mstserver.formats.vroom.translation import starting_routes, to_mission


def read(root: Node) -> Instance:
    problem = parse(root)
    mission, routes = to_mission(problem), starting_routes(problem)
    return Instance(
        mission, "vroom", partial(write, problem, mission), origin(problem), routes, problem.wants_geometry
    )
