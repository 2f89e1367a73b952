"""The search's iterations a second: beside another checkout, and under rush hours.

A run uses only the public library, so that any commit can be measured. This file therefore imports nothing of
the product until a run has chosen its checkout.
"""

import sys
import time
from pathlib import Path
from typing import Any

from benchmarks.child import report
from benchmarks.runner import ROOT, Bench, Job, Row, values, where
from benchmarks.tables import met, table

LEAST_SHARE, LEAST_RUSH_SHARE = 0.9, 0.7
ITERATIONS, FIRST_ITERATIONS = 200_000, 5000

FILES = [
    "vrplib/VRPTW-R1_10_1.vrp",
    "vrplib/CVRP-X-n303-k21.vrp",
    "vrplib/MDVRPTW-PR11A.vrp",
    "hhcrsp/InstanzVNS_HCSRP_200_3.json",
]
"""Of those in `--data`. They use no optional rule."""

NO_RUSH = "none"
RUSH_HOURS: dict[str, list[tuple[float, float, float]]] = {
    NO_RUSH: [],
    "two slow spells": [(0, 1, 0.8), (1, 2, 0.6), (2, 2.5, 0.8), (7, 8, 0.7), (8, 9, 0.55)],
    "slow and fast spells": [(0, 1, 0.8), (1, 2, 0.6), (2, 3, 0.9), (3, 6, 1.2), (7, 9, 0.7)],
}
"""From and until which hour of the shift, and at what speed."""


def run(bench: Bench) -> None:
    orders = 30 if bench.quick else 1000
    day = f"a day of {orders:,} orders"
    if bench.beside:
        files = [bench.data / name for name in FILES] if bench.data else []
        missions: dict[str, Row] = {path.stem: {"path": str(path)} for path in files if path.exists()}
        _compare_checkouts(
            bench,
            missions | {day: {"orders": orders}, "that day with breaks": {"orders": orders, "breaks": True}},
        )
    rows = bench.run(
        _job(bench, {"orders": orders, "rush": rush}, {"rush": rush}, ROOT, seed)
        for seed in bench.seeds
        for rush in RUSH_HOURS
    )
    usual, lines = _best(rows, rush=NO_RUSH), []
    for rush in RUSH_HOURS:
        if usual and (rate := _best(rows, rush=rush)):
            lines.append([rush, round(rate), f"{rate / usual:.2f}", met(rate >= LEAST_RUSH_SHARE * usual)])
    columns = ["rush hours", "iterations a second", "share", f"target: at least {LEAST_RUSH_SHARE}"]
    table(columns, lines, f"Rush hours, on {day}")


def _compare_checkouts(bench: Bench, missions: dict[str, Row]) -> None:
    assert bench.beside
    checkouts = {"other": bench.beside, "this": ROOT}
    rows = bench.run(
        _job(bench, mission, {"mission": name, "checkout": which}, checkout, seed)
        for seed in bench.seeds
        for name, mission in missions.items()
        for which, checkout in checkouts.items()
    )
    lines = []
    for name in missions:
        other, this = (_best(rows, mission=name, checkout=which) for which in checkouts)
        if other and this:
            lines.append(
                [name, round(other), round(this), f"{this / other:.2f}", met(this >= LEAST_SHARE * other)]
            )
    columns = ["mission", "other checkout", "this one", "share", f"target: at least {LEAST_SHARE}"]
    table(columns, lines, "Iterations a second, on one core")


def _job(bench: Bench, mission: Row, labels: Row, checkout: Path, seed: int) -> Job:
    iterations = ITERATIONS // 10 if bench.quick else ITERATIONS
    arguments = mission | {"checkout": str(checkout), "iterations": iterations, "seed": seed}
    return Job("rates.measure", arguments, labels | {"seed": seed}, 60)


def _best(rows: list[Row], **labels: object) -> float | None:
    """Whatever else the machine does can only slow a run down."""
    return max(values(where(rows, **labels), "rate"), default=None)


def measure(
    checkout: str,
    iterations: int,
    seed: int,
    path: str = "",
    orders: int = 0,
    rush: str = NO_RUSH,
    breaks: bool = False,
) -> None:
    """The time of a short solve is taken off that of a long one, which leaves only the iterations."""
    sys.path[:0] = [checkout, str(Path(checkout) / "client")]
    import mstserver

    if not Path(mstserver.__file__).is_relative_to(checkout):
        raise ValueError(f"{checkout} has no package mstserver")
    mission = path or _workday(orders, rush, breaks)

    def seconds(count: int) -> float:
        started = time.process_time()
        mstserver.solve(mission, time_limit=600, engine="search", threads=1, seed=seed, iterations=count)
        return time.process_time() - started

    seconds(FIRST_ITERATIONS)
    overhead = seconds(FIRST_ITERATIONS)
    report(rate=iterations / (seconds(FIRST_ITERATIONS + iterations) - overhead))


def _workday(orders: int, rush: str, breaks: bool) -> Any:
    from benchmarks.workday import HOUR, Workday

    day = Workday(orders, orders // 10, seed=1)
    mission = day.mission(day.all)
    for opens, closes, speed in RUSH_HOURS[rush]:
        mission.network.rush_hours.add(open=opens * HOUR, close=closes * HOUR, speed_factor=speed)
    for team in mission.teams if breaks else ():
        team.breaks.add(duration=HOUR / 2).windows.add(open=3 * HOUR, close=5 * HOUR)
    return mission
