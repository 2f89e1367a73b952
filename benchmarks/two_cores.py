"""What a second core is worth on large plans, with and without linked visits."""

import json
import os

from benchmarks.instances import Instance, checked, home_care, percent, vehicle_routing
from benchmarks.runner import Bench, Job, mean, where
from benchmarks.tables import table

LARGE = 250
WORTH = 1.6
"""One core is also given this many times the limit."""


def run(bench: Bench) -> None:
    cores, limit = sorted(os.sched_getaffinity(0))[:2], bench.seconds(10)[0]
    linked = [one for one in home_care(bench) if bench.quick or _patients(one) >= LARGE]
    kinds = {"no links": vehicle_routing(bench, "VRPTW"), "links": linked}
    by_name = {one.name: one for instances in kinds.values() for one in instances}
    settings = {f"one core, {seconds:g} s": (seconds, []) for seconds in (limit, WORTH * limit)}
    settings[f"two cores, {limit:g} s"] = (limit, cores)
    rows = []
    for setting, (seconds, own) in settings.items():
        jobs = [
            Job(
                "ours.solve_file",
                {"path": str(one.path), "limit": seconds, "seed": seed} | ({"cores": own} if own else {}),
                {"instance": one.name, "kind": kind, "setting": setting, "seed": seed},
                seconds,
            )
            for kind, instances in kinds.items()
            for one in instances
            for seed in bench.seeds
        ]
        rows += bench.run(
            jobs, lambda row: checked(by_name[row["instance"]], row, bench.judge), alone=bool(own)
        )
    groups = {name: where(rows, instance=name) for name in by_name} | {
        kind: where(rows, kind=kind) for kind in kinds
    }
    lines = [
        [name, *(percent(mean(where(runs, setting=setting), "gap")) for setting in settings)]
        for name, runs in groups.items()
    ]
    table(["mean gap", *settings], lines, "Two cores")


def _patients(instance: Instance) -> int:
    return len(json.loads(instance.path.read_text())["patients"])
