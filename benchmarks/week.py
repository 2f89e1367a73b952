"""A week planned together, the booking desk of a large firm, and a mission that has run for years."""

import random
import re
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import mst
from benchmarks.checks import require
from benchmarks.child import report
from benchmarks.real_day import folder_on_disk, server
from benchmarks.runner import Bench, Job, Row, mean, where
from benchmarks.tables import table
from benchmarks.working_week import DAY, HALF_DAYS, TWO_HOURS, WorkingWeek, as_one_day, as_one_long_day
from mst.v1 import disturbance_pb2
from mst.v1 import service_pb2 as pb
from mstserver import operations

TOGETHER, LONG_DAY = "the week, planned together", "the same week as one long day"
FILLING, SHARING = "day by day, filling each day", "day by day, in equal shares"
YOUNG = 10
RETENTION = 7


def run(bench: Bench) -> None:
    for name, part in (("together", _together), ("large", _large), ("years", _years)):
        if not bench.only or name in bench.only:
            part(bench)


def _together(bench: Bench) -> None:
    size, limit = (2, 3, 24) if bench.quick else (8, 5, 220), bench.seconds(10)[0]
    ways = [TOGETHER, LONG_DAY, FILLING, SHARING]
    rows = bench.run(
        Job(
            "week.plan",
            {"terms": asdict(WorkingWeek(*size, seed)), "way": way, "limit": limit},
            {"way": way, "seed": seed},
            limit,
        )
        for seed in bench.seeds
        for way in ways
    )
    served, cost = ({way: mean(where(rows, way=way), name) for way in ways} for name in ("served", "cost"))
    title = "{} teams, {} days, {} orders, half of them flexible".format(*size) + f", {limit:g} s"
    together = cost[TOGETHER]
    lines = [
        [way, served[way], driving, f"{together / driving - 1:+.1%}" if together and driving else None]
        for way, driving in cost.items()
    ]
    table(["", "served", "driving, minutes", "the week's driving against this"], lines, title)


def plan(terms: Row, way: str, limit: float) -> None:
    firm = WorkingWeek(**terms)
    week = firm.mission()
    operations.compile_search()

    def solve(mission: mst.Mission, seconds: float) -> list[mst.Plan]:
        request = pb.SolveRequest(mission=mission, options=mst.options(time_limit=seconds, seed=firm.seed))
        return operations.solve_week(request, operations.Host())

    if way in (TOGETHER, LONG_DAY):
        plans = solve(week if way == TOGETHER else as_one_long_day(week, firm.cycles), limit)
    else:
        plans, flexible = [], [job for job in week.orders if job.last_cycle]
        for done, cycle in enumerate(firm.cycles):
            share = flexible if way == FILLING else flexible[: -(-len(flexible) // (firm.days - done))]
            fixed = [job for job in week.orders if job.cycle == cycle and not job.last_cycle]
            plans += solve(as_one_day(week, [*fixed, *share]), limit / firm.days)
            served = visited(plans)
            flexible = [job for job in flexible if job.id not in served]
    require(len(set(visited(plans))) == len(visited(plans)), "an order is served twice")
    report(served=len(visited(plans)), cost=sum(day.cost.total for day in plans))


def _large(bench: Bench) -> None:
    firm = WorkingWeek(3, 4, 40, 1) if bench.quick else WorkingWeek(50, 10, 3000, bench.seeds[0], side=90)
    limit, calls = bench.seconds(20)[0], 4 if bench.quick else 60
    (row,) = bench.run(
        [Job("week.book", {"terms": asdict(firm), "limit": limit, "calls": calls}, {}, 200)], alone=True
    )
    if "fault" in row:
        return
    title = f"{firm.teams} teams, {firm.days} days, {firm.orders:,} orders, over gRPC"
    first = ["the first plan", row["served"], row["elapsed"], row["megabytes"]]
    table(["", "served", "seconds", "MB"], [first], title)
    lines = [[f"{name} across {firm.days} days", *row[name]] for name in ("half days", "two-hour slots")]
    lines += [[f"booking {name}", *row[name]] for name in ("a slot", "any day")]
    table(["call", "p50, ms", "p95, ms"], lines)


def book(terms: Row, limit: float, calls: int) -> None:
    """Each call is about a new order at a new place."""
    firm, draw = WorkingWeek(**terms), random.Random("bookings")
    mission, times = firm.mission(), dict[str, list[float]]()

    def timed(name: str, call: Callable[[Any], Any], request: Any) -> Any:
        started = time.perf_counter()
        answer = call(request)
        times.setdefault(name, []).append((time.perf_counter() - started) * 1000)
        return answer

    with folder_on_disk() as folder, server(folder) as stub:
        stub.Solve(
            pb.SolveRequest(mission=WorkingWeek(2, 2, 30, 1).mission(), options=mst.options(time_limit=0.1))
        )
        created = timed(
            "plan",
            stub.CreateMission,
            pb.CreateMissionRequest(mission=mission, options=mst.options(time_limit=limit)),
        )
        served = visited([created.plan, *created.later_plans])
        report(served=len(served), elapsed=times.pop("plan")[0] / 1000, megabytes=_worker_megabytes("VmHWM"))
        for number in range(calls):
            place = firm.place(draw, f"new {number}")
            request = mst.AddOrder(order=firm.order(draw, place.id), new_location=place)
            del request.order.windows[:]
            for name, slots in (("two-hour slots", TWO_HOURS), ("half days", HALF_DAYS)):
                question = pb.SuggestWindowsRequest(
                    mission_id=mission.id, add_order=request, at=0, slots=slots, last_cycle=firm.cycles[-1]
                )
                offers = timed(name, stub.SuggestWindows, question).offers
            require(bool(offers), "no slot was offered")
            if number % 2:
                request.order.last_cycle = firm.cycles[-1]
            else:
                offer = draw.choice(offers)
                request.order.date = offer.date
                request.order.windows.append(offer.window)
            answer = timed(
                "any day" if number % 2 else "a slot",
                stub.ReportDisturbance,
                _booking(mission.id, 0, [request]),
            )
            require(answer.verdict == pb.VERDICT_ACCEPTED, "a slot that was offered could not be booked")
    report(**{name: np.percentile(values, [50, 95]).tolist() for name, values in times.items()})


def _years(bench: Bench) -> None:
    days, daily = (YOUNG + 2, 4) if bench.quick else (1000, 50)
    (row,) = bench.run(
        [Job("week.age", {"days": days, "daily": daily, "rounds": 1 if bench.quick else 3}, {}, 900)],
        alone=True,
    )
    if "fault" not in row:
        lines = [
            [name, *row[name], f"{row[name][1] / row[name][0]:.2f}"]
            for name in ("a verdict, ms", "a restart, until the first verdict, ms", "the worker's memory, MB")
        ]
        title = f"{daily} new orders a day, {row['accepted']:,} accepted, with a retention of {RETENTION}"
        table(["", f"day {YOUNG}", f"day {days:,}", "ratio"], lines, title)


def age(days: int, daily: int, rounds: int) -> None:
    """Each day brings orders at new places for the day after next. Every fifth may wait a day more."""
    firm, draw = WorkingWeek(max(3, daily // 5), 5, 0, 1, side=40), random.Random("years")
    mission = firm.mission(retention=RETENTION)
    for team in mission.teams:
        team.ClearField("roster")

    def orders(day: int, count: int, name: str) -> Iterator[mst.AddOrder]:
        for number in range(count):
            place = firm.place(draw, f"{name} {day}-{number}")
            order = firm.order(draw, place.id)
            order.cycle, order.last_cycle = day + 2, (day + 3) * (number % 5 == 4)
            yield mst.AddOrder(order=order, new_location=place)

    with folder_on_disk() as folder:
        files, memory, accepted = {day: folder / f"day {day}" for day in (YOUNG, days)}, [], 0
        files[days].mkdir()
        with server(files[days]) as stub:
            stub.CreateMission(pb.CreateMissionRequest(mission=mission))
            for day in range(1, days + 1):
                request = _booking(
                    mission.id, (day - 1) * DAY, orders(day, daily, "job"), take_what_fits=True
                )
                accepted += daily - len(stub.ReportDisturbance(request).refused)
                if day in files:
                    memory.append(_worker_megabytes("VmRSS"))
                if day == YOUNG:
                    shutil.copytree(files[days], files[YOUNG])
        # Both ages are timed in turn, so that they meet the same machine.
        restarts, verdicts = ({day: list[float]() for day in files} for _ in range(2))
        for day in [*files] * rounds:
            started = time.perf_counter()
            with server(files[day]) as stub:
                for number, request in enumerate(orders(day, 8 * rounds**2, "what if")):
                    stub.ReportDisturbance(
                        _booking(mission.id, (day - 1) * DAY, [request], validate_only=True)
                    )
                    (verdicts if number else restarts)[day].append((time.perf_counter() - started) * 1000)
                    started = time.perf_counter()
    report(accepted=accepted, **{"the worker's memory, MB": memory})
    for name, times in (("a verdict, ms", verdicts), ("a restart, until the first verdict, ms", restarts)):
        report(**{name: [median(times[day]) for day in files]})


def visited(plans: Sequence[mst.Plan]) -> list[str]:
    return [visit.order for day in plans for route in day.routes for visit in route.visits]


def _booking(
    mission_id: str, at: float, requests: Iterable[mst.AddOrder], **fields: Any
) -> pb.ReportDisturbanceRequest:
    disturbance = mst.Disturbance(
        at=at, changes=[disturbance_pb2.Change(add_order=request) for request in requests]
    )
    return pb.ReportDisturbanceRequest(mission_id=mission_id, disturbance=disturbance, **fields)


def _worker_megabytes(field: str) -> int:
    """Of the largest process below this one."""

    def descendants(process: Path) -> Iterator[Path]:
        for children in process.glob("task/*/children"):
            for child in (Path("/proc", pid) for pid in children.read_text().split()):
                yield child
                yield from descendants(child)

    found = (
        re.search(rf"{field}:\s*(\d+)", (child / "status").read_text())
        for child in descendants(Path("/proc/self"))
    )
    return max(int(match[1]) for match in found if match) // 1024
