"""The time and memory of a first plan from coordinates, with fuzzy durations."""

import re
import time
from dataclasses import asdict
from pathlib import Path

import mstserver
from benchmarks import dispatch
from benchmarks.child import report
from benchmarks.runner import Bench, Job, Row
from benchmarks.tables import met, table
from benchmarks.workday import Workday

SECONDS, MEGABYTES = 30, 2000


def run(bench: Bench) -> None:
    sizes = [200] if bench.quick else [100, 1000, 10_000]
    limit = bench.seconds(10)[0]
    efforts = {"to the first plan": (SECONDS, 1), f"for {limit:g} s": (limit, None)}
    jobs = [
        Job(
            "scale.plan",
            {
                "terms": asdict(Workday(size, size // 10, bench.seeds[0])),
                "limit": seconds,
                "iterations": most,
            },
            {"orders": size, "effort": effort},
            seconds,
        )
        for size in sizes
        for effort, (seconds, most) in efforts.items()
    ]
    rows = bench.run(jobs)
    fields = ["orders", "effort", "served", "travel", "elapsed", "megabytes"]
    columns = ["orders", "search", "served", "travel, hours", "seconds, loading included", "peak memory, MB"]
    table(columns, [[row.get(name) for name in fields] for row in rows], "Scale, on one core")
    first = rows[-2]
    if "fault" not in first:
        holds = (
            first["served"] == sizes[-1] and first["elapsed"] <= SECONDS and first["megabytes"] <= MEGABYTES
        )
        target = f"a first plan of {sizes[-1]:,} orders within {SECONDS} s and 2 GB"
        result = f"{first['elapsed']:.1f} s, {first['megabytes']:,} MB"
        table(["target", "result", ""], [[target, result, met(holds)]])


def plan(terms: Row, limit: float, iterations: int | None) -> None:
    day = Workday(**terms)
    mission, started = day.mission(day.all), time.perf_counter()
    made = mstserver.solve(mission, time_limit=limit, threads=1, seed=day.seed, iterations=iterations)
    report(elapsed=time.perf_counter() - started, megabytes=_peak_megabytes(), travel=made.cost.travel / 3600)
    report(served=len(dispatch.served(dispatch.first_routes(day, dispatch.sequences_of(made)))))


def _peak_megabytes() -> int:
    # getrusage would count the parent's peak too.
    kibibytes = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return round(int(kibibytes) * 1024 / 1e6)
