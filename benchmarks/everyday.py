"""The whole `mst solve` with no time limit named, beside VROOM at its best level, on a small firm's day.

`--seeds` chooses the problems, `--only` their sizes, and an empty `--peers` leaves VROOM out.
"""

import compileall
import json
import math
import random
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.child import report
from benchmarks.runner import OURS, ROOT, Bench, Job, Row, mean, values, where
from benchmarks.tables import table
from benchmarks.vroom_files.check import Json, broken_rules, rank
from benchmarks.vroom_files.peer import solved_by_vroom

SIZES = (35, 100)
QUICK_SIZE = 25
STARTS = 9
LONGEST_SECONDS = 60

_HOUR = 3600
_SHIFT = (8 * _HOUR, 18 * _HOUR)
_JOBS_PER_VAN = 7
_SKILLS = 3


def run(bench: Bench) -> None:
    # An installed package has its bytecode. A checkout lacks it where PYTHONDONTWRITEBYTECODE is set.
    for package in ("mstserver", "client"):
        compileall.compile_dir(ROOT / package, quiet=1)
    sizes = [QUICK_SIZE] if bench.quick else [n for n in SIZES if not bench.only or str(n) in bench.only]
    runs = [
        {"jobs": jobs, "seed": seed, "solver": solver}
        for jobs in sizes
        for seed in bench.seeds
        for solver in bench.solvers("vroom")
    ]
    rows = bench.run([Job("everyday.solve", run, run, LONGEST_SECONDS) for run in runs], alone=True)
    lines = []
    for jobs in sizes:
        lines += [[jobs, seed, *_figures(where(rows, jobs=jobs, seed=seed))] for seed in bench.seeds]
        lines.append([jobs, "mean", *_figures(where(rows, jobs=jobs))])
    columns = ["jobs", "seed", "ours, s", "our CPU, s", "VROOM, s", "VROOM's solving alone, s"]
    columns += ["our cost", "VROOM's cost", "difference"]
    table(columns, lines, "An everyday plan with no time limit named: the whole process, on one core")

    starts = {"starts": 1 if bench.quick else STARTS}
    rows = bench.run([Job("everyday.start_up", starts, starts, LONGEST_SECONDS)], alone=True)
    line = [starts["starts"], _seconds(rows, "elapsed"), _seconds(rows, "cpu")]
    table(["runs", "median, s", "median CPU, s"], [line], f"Start-up: {SIZES[0]} jobs and one iteration")


def solve(jobs: int, seed: int, solver: str) -> None:
    problem = everyday_problem(jobs, seed)
    if solver == OURS:
        answer, times = _solve_by_command(problem)
    else:
        [(_, answer)], times = _timed(lambda: solved_by_vroom([problem]))
        times["solving"] = answer["summary"]["computing_times"]["solving"] / 1000
    if broken := broken_rules(problem, answer):
        report(fault=broken[0])
    elif answer["unassigned"]:
        report(fault=f"{len(answer['unassigned'])} jobs are not served, so the costs cannot be compared")
    else:
        report(cost=rank(problem, answer)[2], **times)


def start_up(starts: int) -> None:
    problem = everyday_problem(SIZES[0], 1)
    runs = [_solve_by_command(problem, "--engine", "search", "--iterations", "1")[1] for _ in range(starts)]
    report(**{name: median(values(runs, name)) for name in runs[0]})


def everyday_problem(jobs: int, seed: int) -> Json:
    """A VROOM file: vans from one depot in a town 45 minutes across, with room to serve every job."""
    rng = random.Random(f"everyday {jobs} {seed}")
    districts = [(rng.uniform(-900, 900), rng.uniform(-900, 900)) for _ in range(5)]

    def place() -> tuple[float, float]:
        if rng.random() < 0.5:
            return rng.uniform(-1350, 1350), rng.uniform(-1350, 1350)
        x, y = rng.choice(districts)
        return rng.gauss(x, 200), rng.gauss(y, 200)

    def job(number: int) -> Json:
        """It is booked for the whole day, for a half of it, or for a slot of two hours."""
        hours = rng.choice([8, 4, 4, 2, 2])
        opening = (9 + hours * rng.randrange(8 // hours)) * _HOUR
        return {
            "id": number,
            "location_index": number,
            "service": 60 * rng.choice([10, 15, 20, 30, 45]),
            "time_windows": [[opening, opening + hours * _HOUR]],
            "delivery": [rng.randint(1, 5)],
            "skills": [rng.randrange(_SKILLS)] if rng.random() < 0.4 else [],
        }

    def van(number: int) -> Json:
        return {
            "id": number,
            "start_index": 0,
            "end_index": 0,
            "time_window": list(_SHIFT),
            "capacity": [35],
            "skills": [skill for skill in range(_SKILLS) if skill != number % _SKILLS],
        }

    points = [(rng.uniform(-400, 400), rng.uniform(-400, 400)), *(place() for _ in range(jobs))]
    durations = [[round(math.dist(a, b) * rng.uniform(1, 1.15)) for b in points] for a in points]
    return {
        "vehicles": [van(number) for number in range(1, math.ceil(jobs / _JOBS_PER_VAN) + 1)],
        "jobs": [job(number) for number in range(1, jobs + 1)],
        "shipments": [],
        "matrices": {"car": {"durations": durations}},
    }


def _solve_by_command(problem: Json, *flags: str) -> tuple[Json, Row]:
    with tempfile.TemporaryDirectory() as folder:
        source, answer = Path(folder) / "problem.json", Path(folder) / "answer.json"
        source.write_text(json.dumps(problem))
        command = [sys.executable, "-m", "mstserver", "solve", source, "--threads", "1", "-o", answer, *flags]
        _, times = _timed(
            lambda: subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=LONGEST_SECONDS)
        )
        return json.loads(answer.read_text()), times


def _timed(run_process: Callable[[], Any]) -> tuple[Any, Row]:
    def cpu() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    started, spent = time.perf_counter(), cpu()
    result = run_process()
    return result, {"elapsed": time.perf_counter() - started, "cpu": cpu() - spent}


def _figures(rows: Sequence[Row]) -> list[object]:
    ours, theirs = where(rows, solver=OURS), where(rows, solver="vroom")
    cost, their_cost = mean(ours, "cost"), mean(theirs, "cost")
    return [
        _seconds(ours, "elapsed"),
        _seconds(ours, "cpu"),
        _seconds(theirs, "elapsed"),
        _seconds(theirs, "solving"),
        cost and round(cost),
        their_cost and round(their_cost),
        cost and their_cost and f"{cost / their_cost - 1:+.2%}",
    ]


def _seconds(rows: Sequence[Row], name: str) -> str | None:
    return None if (seconds := mean(rows, name)) is None else f"{seconds:.2f}"
