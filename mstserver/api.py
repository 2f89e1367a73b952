"""Planning from Python in one call, with no server."""

from __future__ import annotations

import copy
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any, Literal

import mst
from mst.v1 import mission_pb2, plan_pb2, service_pb2
from mstserver import operations, roads
from mstserver.cores import usable_cores
from mstserver.domain.errors import CannotPlan, invalid
from mstserver.formats import Instance, read_instance
from mstserver.formats.messages import to_message
from mstserver.operations.host import FIRST_PLAN_SECONDS, check_time_limit
from mstserver.wire.size import need_room

Source = mission_pb2.Mission | Mapping[str, Any] | str | os.PathLike[str]

_ENGINES = ("auto", "exact", "search")


def solve(
    mission: Source,
    *,
    time_limit: float = FIRST_PLAN_SECONDS,
    engine: Literal["auto", "exact", "search"] = "auto",
    backend: str = "ortools",
    threads: int | None = None,
    seed: int = 0,
    iterations: int | None = None,
    routes: Iterable[plan_pb2.Route] = (),
    routers: Iterable[str] = (),
    road_shapes: bool = False,
) -> plan_pb2.Plan:
    """The checked plan of a mission's first cycle. The mission is a message, a dict, or any file `mst` reads.

    The options are those of `SolveOptions`, and `threads` defaults to all cores. A `time_limit` in seconds
    is used in full. With neither that nor `iterations`, planning ends when it stops gaining, or after 10 s.
    `routes` are a plan to start from. Each of `routers` is written as for --router, and gives the travel
    times in place of straight lines, and with `road_shapes` the course of each leg.

    Raises `InvalidInput` with every faulty field, or `CannotPlan` if no plan serves the mandatory orders.
    """
    plans = solve_week(
        mission,
        time_limit=time_limit,
        engine=engine,
        backend=backend,
        threads=threads,
        seed=seed,
        iterations=iterations,
        routes=routes,
        routers=routers,
        road_shapes=road_shapes,
    )
    return plans[0]


def solve_week(
    mission: Source,
    *,
    time_limit: float = FIRST_PLAN_SECONDS,
    engine: Literal["auto", "exact", "search"] = "auto",
    backend: str = "ortools",
    threads: int | None = None,
    seed: int = 0,
    iterations: int | None = None,
    routes: Iterable[plan_pb2.Route] = (),
    routers: Iterable[str] = (),
    road_shapes: bool = False,
) -> list[plan_pb2.Plan]:
    """As `solve`, with the plan of each cycle that is planned together with the first."""
    if engine not in _ENGINES:
        raise invalid("engine", f"must be one of {', '.join(_ENGINES)}, not {engine!r}")
    check_time_limit(time_limit)
    options = mst.options(
        engine=engine,
        backend=backend,
        threads=threads or usable_cores(),
        seed=seed,
        iterations=iterations or 0,
    )
    if time_limit is not FIRST_PLAN_SECONDS:
        options.time_limit.FromNanoseconds(math.ceil(time_limit * 1e9))
    specs = [routers] if isinstance(routers, str) else list(routers)
    if isinstance(mission, Mapping):
        instance = Instance(to_message(dict(mission), mission_pb2.Mission, "mission"))
    elif isinstance(mission, mission_pb2.Mission):
        instance = Instance(copy.deepcopy(mission) if specs else mission)
    else:
        instance = read_instance(mission)
    instance = instance.asking(list(routes), road_shapes)
    return solve_instance(instance, options, routers=specs, replaces_straight_lines=bool(specs))


def solve_instance(
    instance: Instance,
    options: service_pb2.SolveOptions,
    on_step: Callable[[service_pb2.StreamSolveResponse], None] | None = None,
    *,
    routers: Sequence[str] = (),
    replaces_straight_lines: bool = False,
    on_map_progress: Callable[[str], None] | None = None,
) -> list[plan_pb2.Plan]:
    """What `solve` and `mst solve` share. The mission gains its roads, and errors speak of its own file."""
    mission = instance.mission
    if instance.wants_shapes and not routers:
        raise invalid("road_shapes" if instance.format == "plan" else "geometry", "needs a router (--router)")
    needs_routers = routers or roads.lacks_roads(mission)
    opened = roads.Blocking(routers, on_map_progress) if needs_routers else nullcontext()
    with opened as ready, instance.in_own_words():
        need_room(mission)
        if ready and replaces_straight_lines and instance.format == "plan":
            roads.adopt(mission, ready.names)
        if ready and roads.lacks_roads(mission):
            ready.fill(mission)
        request = service_pb2.SolveRequest(mission=mission, options=options, routes=instance.routes)
        try:
            plans = operations.solve_week(request, operations.Host(threads=options.threads), on_step)
        except MemoryError:
            raise CannotPlan(
                "the memory ran out; split the mission by district, or use fewer threads"
            ) from None
        if ready and instance.wants_shapes:
            for plan in plans:
                ready.draw(mission, plan)
    return plans
