"""Days on real roads, which `road_instances` makes, against PyVRP.

Nobody has published their costs. So each solver also has one longer run, and the best of all runs counts.
"""

import math
from dataclasses import replace

from benchmarks.instances import LONG, Instance, chosen, contest, print_beside_pyvrp
from benchmarks.runner import Bench, where

LONGEST = 120


def run(bench: Bench) -> None:
    assert bench.data
    files = sorted(bench.data.glob("roads/*.vrp"))
    instances = chosen(bench, [Instance(path, math.inf) for path in files], "roads/*.vrp")
    solvers, limits = bench.solvers("pyvrp"), bench.seconds(10, LONG) if instances else ()
    rows = [row for limit in limits for row in contest(bench, instances, solvers, limit)]
    longer = [] if bench.quick else contest(replace(bench, seeds=[0]), instances, solvers, LONGEST)
    for number, instance in enumerate(instances):
        solved = [row for row in where([*rows, *longer], instance=instance.name) if "cost" in row]
        instances[number] = instance._replace(best=min((row["cost"] for row in solved), default=math.inf))
        for row in solved:
            row["gap"] = 100 * (row["cost"] / instances[number].best - 1)
    for runs in filter(None, [*(where(rows, limit=limit) for limit in limits), longer]):
        print_beside_pyvrp("Real road times", bench, instances, runs)
