"""What a router adds to a call, what straight lines cost, and what rush hours do. Prints Markdown.

    python -m benchmarks.roads liechtenstein.osm.pbf

`speed` is timed, so run it alone. The other two parts count iterations, and drive each plan here, with none
of the planner's code.
"""

import argparse
import math
import random
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple
from urllib.request import urlopen

import numpy as np

import mstserver
from benchmarks.road_instances import SHIFT, Point, addresses, buildings, day, job, minutes
from benchmarks.tables import met, table
from mst.v1 import service_pb2 as pb
from mst.v1.mission_pb2 import Mission
from mst.v1.plan_pb2 import Plan
from mstserver import roads, search
from mstserver.roads.router import km_between
from tests.roads import programs
from tests.support.servers import Server

TIME_LIMIT = 2
RUSH_HOURS = ((7 * 60, 9 * 60, 0.5), (16 * 60, 18 * 60, 0.6))
TEAM_COST = 240


class Outcome(NamedTuple):
    teams: int
    unserved: int
    late_visits: int
    late_routes: int
    worst_lateness: float
    driving: float


def speed(map_file: Path, points: list[Point], bookings: int) -> None:
    known, new = points[:-bookings], points[-bookings:]
    with tempfile.TemporaryDirectory() as folder:
        data = programs.prepare_osrm(map_file, Path(folder))
        with (
            programs.osrm(data, "--max-table-size", 2000) as url,
            Server(folder, {"MST_ROUTER": f"car=osrm:{url}"}) as server,
        ):
            server.wait_for_workers()
            own_table, first_plan, with_matrix = [], [], []
            for seed in range(3):
                own_table.append(_own_seconds(url, known))
                first_plan.append(_creation_seconds(server, mission := day(known, seed)))
                fetched = server.stub.GetMission(pb.GetMissionRequest(mission_id=mission.id)).mission
                fetched.id += "-again"
                with_matrix.append(_creation_seconds(server, fetched))
            own_row, new_place, known_place = _bookings(server, url, mission.id, known, new)
    table_target, row_target = 1.5 * median(own_table) + TIME_LIMIT, median(own_row) + 0.025
    rows = [
        (
            f"{len(known):,} places from coordinates to a first plan, in a time limit of {TIME_LIMIT} s",
            *(f"{seconds:.2f} s" for seconds in (median(own_table), table_target, median(first_plan))),
            met(median(first_plan) <= table_target),
        ),
        ("the same, with the matrix in the request", None, None, f"{median(with_matrix):.2f} s", None),
        (
            f"a new order with a new place among {len(known):,}",
            *(f"{seconds * 1000:.0f} ms" for seconds in (median(own_row), row_target, median(new_place))),
            met(median(new_place) <= row_target),
        ),
        ("a new order at a known place", None, None, f"{median(known_place) * 1000:.0f} ms", None),
    ]
    table(("work", "OSRM alone", "target", "p50", "result"), rows, "A router's share of a call")


def _creation_seconds(server: Server, mission: Mission) -> float:
    request = pb.CreateMissionRequest(mission=mission, options={"time_limit": {"seconds": TIME_LIMIT}})
    began = time.perf_counter()
    assert not server.stub.CreateMission(request).plan.unserved
    return time.perf_counter() - began


def _bookings(
    server: Server, url: str, mission_id: str, known: list[Point], new: list[Point]
) -> tuple[list[float], ...]:
    """The seconds of OSRM's own row and column, of an order at a new place, and of one at a known place."""
    draw, own, brought, plain = random.Random(0), [], [], []

    def book(order_id: str, place: str, **more: object) -> float:
        order = {"id": order_id, "location": place, **job(draw)}
        change = {"add_order": {"order": order, **more}}
        request = pb.ReportDisturbanceRequest(
            mission_id=mission_id, disturbance={"at": 0, "changes": [change]}
        )
        began = time.perf_counter()
        verdict = server.stub.ReportDisturbance(request).verdict
        assert verdict == pb.VERDICT_ACCEPTED
        return time.perf_counter() - began

    for number, (longitude, latitude) in enumerate(new):
        places = [(longitude, latitude), *known, *new[:number]]
        own.append(sum(_own_seconds(url, places, f"&{side}=0") for side in ("sources", "destinations")))
        location = {"id": f"new{number}", "latitude": latitude, "longitude": longitude}
        brought.append(book(f"new{number}", f"new{number}", new_location=location))
        plain.append(book(f"again{number}", f"p{number + 1}"))
    return own, brought, plain


def _own_seconds(url: str, points: list[Point], query: str = "") -> float:
    """One request, whose answer is received and not parsed."""
    places = ";".join(f"{longitude},{latitude}" for longitude, latitude in points)
    request = f"{url}/table/v1/driving/{places}?annotations=duration,distance&generate_hints=false{query}"
    began = time.perf_counter()
    with urlopen(request) as response:
        response.read()
    return time.perf_counter() - began


def straight_lines(days: list[Mission], iterations: int) -> None:
    def straight(mission: Mission, spare: float) -> Mission:
        """At the speed that fits the roads best, by least squares."""
        places = np.array([complex(place.longitude, place.latitude) for place in mission.network.locations])
        km = km_between(places, places)
        changed = _without_roads(mission)
        changed.network.speed = (km * km).sum() / (km * minutes(mission)).sum() / (1 + spare)
        return changed

    ways = {"road times": days}
    for spare in (0, 0.3, 1):
        ways[f"straight lines, {spare:.0%} to spare"] = [straight(mission, spare) for mission in days]
    _compare("What straight lines cost on real roads", days, ways, (), iterations)


def rush_hours(days: list[Mission], iterations: int) -> None:
    def told(mission: Mission) -> Mission:
        changed = Mission.FromString(mission.SerializeToString())
        for opening, closing, factor in RUSH_HOURS:
            changed.network.rush_hours.add(open=opening, close=closing, speed_factor=factor)
        return changed

    def steady(mission: Mission, factor: float) -> Mission:
        changed = _without_roads(mission)
        changed.network.matrix.samples.add(times=(minutes(mission) / factor).ravel())
        return changed

    mean = fmean(_speed(minute, RUSH_HOURS) for minute in range(*SHIFT))
    slowest = min(factor for _, _, factor in RUSH_HOURS)
    ways = {
        "rush hours": [told(mission) for mission in days],
        "free roads": days,
        f"the mean speed, {mean:.2f}": [steady(mission, mean) for mission in days],
        f"the slowest speed, {slowest:.2f}": [steady(mission, slowest) for mission in days],
    }
    _compare("Plans driven through the rush hours", days, ways, RUSH_HOURS, iterations)


def _without_roads(mission: Mission) -> Mission:
    network = {"locations": mission.network.locations}
    return Mission(anchor=mission.anchor, network=network, teams=mission.teams, orders=mission.orders)


def _compare(
    title: str, days: list[Mission], ways: dict[str, list[Mission]], rush: tuple, iterations: int
) -> None:
    rows = []
    for way, missions in ways.items():
        plans = (
            mstserver.solve(mission, engine="search", threads=1, iterations=iterations, time_limit=600)
            for mission in missions
        )
        outcomes = [drive(real, plan, rush) for real, plan in zip(days, plans, strict=True)]
        rows.append((way, *map(fmean, zip(*outcomes, strict=True))))
    columns = "teams", "unserved", "late visits", "routes with one", "worst lateness, min", "driving, min"
    table(
        ("planned with", *columns), rows, f"{title}: {len(days[0].orders)} orders, mean of {len(days)} days"
    )


def drive(real: Mission, plan: Plan, rush: tuple) -> Outcome:
    """Each team leaves when its shift opens and wastes no time, which is the best that it can do."""
    times, orders = minutes(real), {order.id: order for order in real.orders}
    routes = [route for route in plan.routes if route.visits]
    lateness, driving = [], 0.0
    for route in routes:
        now, here = float(SHIFT[0]), 0
        lateness.append([])
        for order in (orders[visit.order] for visit in route.visits):
            there = int(order.location[1:])
            arrival = _arrival(now, times[here, there], rush)
            driving += arrival - now
            now, here = max(arrival, order.windows[0].open) + order.service.points[0], there
            lateness[-1].append(max(0.0, round(now - order.windows[0].close, 6)))
        driving += _arrival(now, times[here, 0], rush) - now
    late = [sum(map(bool, route)) for route in lateness]
    return Outcome(
        len(routes), len(plan.unserved), sum(late), sum(map(bool, late)), max(map(max, lateness)), driving
    )


def _arrival(now: float, left: float, rush: tuple) -> float:
    """Minute by minute."""
    while (possible := (math.floor(now) + 1 - now) * _speed(now, rush)) < left:
        now, left = math.floor(now) + 1, left - possible
    return now + left / _speed(now, rush)


def _speed(now: float, rush: tuple) -> float:
    return next((factor for opening, closing, factor in rush if opening <= now < closing), 1.0)


def main(argv: Sequence[str] | None = None) -> int:
    parts = ["speed", "straight", "rush"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("map", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--quick", action="store_true", help="a smoke run, whose figures mean nothing")
    args = parser.parse_args(argv)
    places, bookings, orders, runs, iterations = (
        (30, 2, 20, 1, 200) if args.quick else (1000, 40, 200, 5, 50_000)
    )
    every = buildings(args.map)
    search.prepare()
    with roads.Blocking([f"car=map:{args.map}"]) as routers:
        points = addresses(every, places + bookings, 0, routers) if "speed" in args.parts else []
        days = [day(addresses(every, orders + 1, seed, routers), seed, TEAM_COST) for seed in range(runs)]
        for mission in days:
            routers.fill(mission)
    if "speed" in args.parts:
        speed(args.map, points, bookings)
    if "straight" in args.parts:
        straight_lines(days, iterations)
    if "rush" in args.parts:
        rush_hours(days, iterations)
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
