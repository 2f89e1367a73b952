"""Planning from Python in one call, with no server."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from typing import Any, Literal

from mst.v1 import mission_pb2, plan_pb2, service_pb2
from mstserver import operations
from mstserver.domain.errors import CannotPlan, invalid
from mstserver.formats import Instance, read_instance
from mstserver.formats.messages import to_message

_ENGINES = {
    "auto": plan_pb2.ENGINE_UNSPECIFIED,
    "exact": plan_pb2.ENGINE_EXACT,
    "search": plan_pb2.ENGINE_SEARCH,
}
_A_YEAR = 365 * 86400


def solve(
    mission: mission_pb2.Mission | Mapping[str, Any] | str | os.PathLike[str],
    *,
    time_limit: float = 10.0,
    engine: Literal["auto", "exact", "search"] = "auto",
    backend: str = "ortools",
    threads: int | None = None,
    seed: int = 0,
    iterations: int | None = None,
) -> plan_pb2.Plan:
    """The checked plan of a mission's first cycle. The mission is a message, a dict, or any file `mst` reads.

    The options are those of `SolveOptions`; `time_limit` is in seconds, and `threads` defaults to all cores.
    Raises `InvalidInput` with every faulty field, or `CannotPlan` if no plan serves the mandatory orders.
    """
    if engine not in _ENGINES:
        raise invalid("engine", f"must be one of {', '.join(_ENGINES)}, not {engine!r}")
    if not (math.isfinite(time_limit) and 0 < time_limit <= _A_YEAR):
        raise invalid("time_limit", f"must be a positive number of seconds, not {time_limit}")
    threads = threads or os.cpu_count() or 1
    options = service_pb2.SolveOptions(
        engine=_ENGINES[engine], backend=backend, threads=threads, seed=seed, iterations=iterations or 0
    )
    options.time_limit.FromNanoseconds(math.ceil(time_limit * 1e9))
    if isinstance(mission, Mapping):
        mission = to_message(dict(mission), mission_pb2.Mission, "mission")
    instance = Instance(mission) if isinstance(mission, mission_pb2.Mission) else read_instance(mission)
    return solve_instance(instance, options)


def solve_instance(
    instance: Instance,
    options: service_pb2.SolveOptions,
    on_step: Callable[[service_pb2.StreamSolveResponse], None] | None = None,
) -> plan_pb2.Plan:
    """What `solve` and `mst solve` share. Errors speak of the instance's own file."""
    request = service_pb2.SolveRequest(mission=instance.mission, options=options)
    with instance.in_own_words():
        try:
            return operations.solve(request, operations.Host(threads=options.threads), on_step)
        except MemoryError:
            raise CannotPlan(
                "the memory ran out; split the mission by district, or use fewer threads"
            ) from None
