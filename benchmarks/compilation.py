"""How long the search takes to compile with an empty cache, and to load from then on."""

import os
import sys
import tempfile
import time

from benchmarks.child import report
from benchmarks.runner import Bench, Job
from benchmarks.tables import met, table

SECONDS = 60


def run(bench: Bench) -> None:
    with tempfile.TemporaryDirectory(prefix="mst-cache-") as cache:
        # A smoke run cannot wait for the compiler, so it loads from the usual cache.
        starts = ["second"] if bench.quick else ["first", "second"]
        arguments = {} if bench.quick else {"cache": cache}
        jobs = [Job("compilation.start", arguments, {"start": which}, 10 * SECONDS) for which in starts]
        rows = bench.run(jobs, alone=True)
    lines = []
    for row in rows:
        if "fault" not in row:
            first = row["start"] == "first"
            holds = row["compiled"] and row["elapsed"] < SECONDS if first else not row["compiled"]
            target = f"compiles in under {SECONDS} s" if first else "compiles nothing"
            lines.append([row["start"], row["elapsed"], target, met(holds)])
    table(["start", "seconds", "target", ""], lines, "Compiling the search, on one core")


def start(cache: str = "") -> None:
    if cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
    started = time.perf_counter()
    from mstserver import search

    search.prepare()
    report(elapsed=time.perf_counter() - started, compiled="numba" in sys.modules)
