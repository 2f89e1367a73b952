"""mstserver on a public instance."""

import os
import time
from collections.abc import Sequence

import mst
import mstserver
from benchmarks.child import report, solving
from mst.v1 import service_pb2 as pb
from mstserver import formats, operations


def solve_file(path: str, limit: float, seed: int, trace: bool = False, cores: Sequence[int] = ()) -> None:
    """The time is that of the whole call, from the mission's message to the checked plan's."""
    if cores:
        os.sched_setaffinity(0, cores)
    instance = formats.read_instance(path)
    operations.warm_up()
    with solving(limit):
        if trace:
            plan = _traced(instance.mission, limit, seed)
        else:
            plan = mstserver.solve(instance.mission, time_limit=limit, threads=len(cores) or 1, seed=seed)
    report(
        solution=formats.write_solution(
            instance, plan, instance.format if path.endswith(".json") else "vrplib"
        )
    )


def _traced(mission: mst.Mission, limit: float, seed: int) -> mst.Plan:
    """Solves as `StreamSolve` does."""
    started, trace = time.perf_counter(), []

    def note(step: pb.StreamSolveResponse) -> None:
        if step.HasField("plan"):
            trace.append((time.perf_counter() - started, step.plan.cost.total))

    request = pb.StreamSolveRequest(mission=mission, options=mst.options(time_limit=limit, seed=seed))
    plan = operations.solve(request, operations.Host(), note)
    report(trace=[*trace, (time.perf_counter() - started, plan.cost.total)])
    return plan
