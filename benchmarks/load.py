"""Disturbs many live missions at a steady rate while subscribers watch, on loopback, and prints Markdown.

    python -m benchmarks.load --seconds 600

Requests are sent on a fixed timetable and timed from when they were due, so a slow server cannot hide its
queue. With `--mix bookings`, orders are added and cancelled at time 0, when nothing is frozen and a replan
has the most to consider. With `--mix day`, the fleets are full, so that bookings are also refused, and most
disturbances are the teams' reports as their day goes on.
"""

import argparse
import asyncio
import os
import random
import sys
import tempfile
import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import cycle, islice
from pathlib import Path
from statistics import fmean

import grpc
import numpy as np
import psutil

from benchmarks.tables import table
from mst.v1 import mission_pb2, plan_pb2
from mst.v1 import service_pb2 as pb
from mst.v1.service_pb2_grpc import PlanningServiceStub
from mstserver.service import Settings
from tests.service.requests import add, mission, report
from tests.store.postgres import Cluster
from tests.support.servers import CHANNEL_OPTIONS, PATIENCE, Server

DISTINCT_MISSIONS = 5
STREAMS_PER_CONNECTION = 50
ORDERS_PER_TEAM = 10
# Of a day's disturbances, the share that are reports; and by how many minutes one may be early or late.
REPORTS, STRAY = 0.85, (-5, 10)


def job(draw: random.Random, full: bool, now: float = 0) -> dict:
    """A visit in a window of three hours of a twelve-hour day. Ten long ones fill a team's day."""
    opening = now + draw.randrange(30, 240) if now else draw.randrange(120, 660)
    points = [40, 45, 55] if full else [15, 20, 25]
    return {"service": {"points": points}, "windows": [{"open": opening, "close": opening + 180}]}


def day(orders: int, seed: int, full: bool) -> mission_pb2.Mission:
    draw = random.Random(seed)
    practical = {"tracking": "TRACKING_REPORTS", "grace": {"late": 120, "overtime": 120}, "max_moves": 3}
    teams = max(orders // ORDERS_PER_TEAM, 2)
    described = mission(orders=orders, teams=teams, seed=seed, **practical if full else {})
    described.network.speed = 2
    for order in described.orders:
        order.CopyFrom(mission_pb2.Order(id=order.id, location=order.location, **job(draw, full)))
    for team in described.teams if full else ():
        team.shift.open, team.shift.close = 120, 810
    return described


class Desk:
    """What the load generator knows of one mission."""

    def __init__(self, mission_id: str, routes: Iterable[plan_pb2.Route]) -> None:
        self.id, self.revision, self.now = mission_id, 1, 0.0
        self.routes = {route.team: route for route in routes}
        self.added: deque[str] = deque()
        self.reported: set[tuple[str, str]] = set()

    def next_report(self, draw: random.Random, request_id: str) -> pb.ReportDisturbanceRequest | None:
        """The start or the finish that the plan has next."""
        due = []
        for team, route in self.routes.items():
            steps = (
                (fmean(moment.points), kind, visit.order, team)
                for visit in route.visits
                for kind, moment in (("started", visit.start), ("finished", visit.finish))
                if (kind, visit.order) not in self.reported
            )
            due += islice(steps, 1)
        if not due:
            return None
        at, kind, order, team = min(due)
        self.reported.add((kind, order))
        request = report(self.id, {kind: {"order_id": order, "team_id": team}}, request_id=request_id)
        request.disturbance.at = self.now = max(self.now, round(at + draw.uniform(*STRAY)))
        return request

    def cancellable(self) -> str | None:
        """The oldest of the added orders once there are two, so that the mission keeps its size."""
        self.added = deque(order for order in self.added if ("started", order) not in self.reported)
        return self.added.popleft() if len(self.added) >= 2 else None

    def take(self, response: pb.ReportDisturbanceResponse) -> None:
        if response.revision > self.revision:
            self.revision = response.revision
            self.routes |= {route.team: route for update in response.updates for route in update.routes}


class Load:
    """A mission's disturbances go to one replica, and its subscribers are spread over all of them."""

    def __init__(self, servers: list[Server], args: argparse.Namespace) -> None:
        self.servers, self.args = servers, args
        self.full = args.mix == "day"
        self.draw = random.Random(args.seed)
        self.desks: list[Desk] = []
        self.position = [1] * args.subscribers
        self.due: list[float] = []
        self.verdict_seconds: dict[str, list[float]] = defaultdict(list)
        self.event_seconds: list[float] = []
        self.outcomes: Counter[str] = Counter()
        self.memory: list[tuple[float, ...]] = []

    def create_missions(self) -> None:
        """Plans a few missions and stores many copies, each of which the server holds on its own."""
        stub, args = self.servers[0].stub, self.args
        for seed in range(min(DISTINCT_MISSIONS, args.missions)):
            described = day(args.orders, args.seed + seed, self.full)
            options = {"time_limit": {"seconds": 1 + args.orders // 250}, "engine": "ENGINE_SEARCH"}
            routes = stub.Solve(pb.SolveRequest(mission=described, options=options)).plan.routes
            for number in range(seed, args.missions, DISTINCT_MISSIONS):
                described.id = f"m{number}"
                created = stub.CreateMission(pb.CreateMissionRequest(mission=described, routes=routes))
                self.desks.append(Desk(described.id, created.plan.routes))

    async def run(self) -> float:
        """Returns the seconds from the first request to the last answer."""
        args = self.args
        count = len(self.servers) + 1 + args.subscribers // STREAMS_PER_CONNECTION
        addresses = islice(cycle(server.address for server in self.servers), count)
        channels = [grpc.aio.insecure_channel(address, CHANNEL_OPTIONS) for address in addresses]
        stubs = [PlanningServiceStub(channel) for channel in channels]
        writers, readers = stubs[: len(self.servers)], stubs[len(self.servers) :]
        subscribers = []
        for number in range(args.subscribers):
            request = pb.WatchPlanRequest(mission_id=self.desks[number % args.missions].id, after_revision=1)
            stream = readers[number % len(readers)].WatchPlan(request)
            await stream.initial_metadata()
            subscribers.append(asyncio.create_task(self.subscribe(number, stream)))
        started = time.monotonic()
        async with asyncio.TaskGroup() as calls:
            calls.create_task(self.sample_memory(started))
            for number in range(round(args.rate * args.seconds)):
                self.due.append(started + number / args.rate)
                await asyncio.sleep(self.due[-1] - time.monotonic())
                chosen = self.draw.randrange(args.missions)
                calls.create_task(self.disturb(writers[chosen % len(writers)], self.desks[chosen], number))
        elapsed = time.monotonic() - started
        while self.undelivered() and time.monotonic() < started + elapsed + 10:
            await asyncio.sleep(0.05)
        for subscriber in subscribers:
            if subscriber.done():
                subscriber.result()
            subscriber.cancel()
        for channel in channels:
            await channel.close()
        return elapsed

    def choose(self, desk: Desk, name: str) -> tuple[str, pb.ReportDisturbanceRequest]:
        if self.full and self.draw.random() < REPORTS and (request := desk.next_report(self.draw, name)):
            return "report", request
        if order_id := desk.cancellable():
            return "cancellation", report(desk.id, {"cancel_order": {"order_id": order_id}}, request_id=name)
        order = job(self.draw, self.full, desk.now) | {
            "location": f"p{self.draw.randint(1, self.args.orders)}"
        }
        return "new order", add(desk.id, name, order, request_id=name)

    async def disturb(self, stub: PlanningServiceStub, desk: Desk, number: int) -> None:
        kind, request = self.choose(desk, str(number))
        try:
            response = await stub.ReportDisturbance(request, timeout=PATIENCE)
        except grpc.RpcError as error:
            self.outcomes[f"{kind}: {error.code().name}"] += 1
            return
        self.verdict_seconds[kind].append(time.monotonic() - self.due[number])
        self.outcomes[f"{kind}: {pb.Verdict.Name(response.verdict)}"] += 1
        desk.take(response)
        if kind == "new order" and response.verdict == pb.VERDICT_ACCEPTED:
            desk.added.append(request.request_id)

    async def subscribe(self, number: int, stream: grpc.aio.UnaryStreamCall) -> None:
        async for event in stream:
            self.event_seconds.append(time.monotonic() - self.due[int(event.request_id)])
            if event.revision != self.position[number] + 1:
                raise AssertionError(f"Revision {event.revision} followed {self.position[number]}")
            self.position[number] = event.revision

    async def sample_memory(self, started: float) -> None:
        for tenth in range(11):
            await asyncio.sleep(started + self.args.seconds * tenth / 10 - time.monotonic())
            resident = [sum(p.memory_info().rss for p in kind) / 1e6 for kind in processes(self.servers)]
            copies = await asyncio.to_thread(metric, self.servers, "mst_cached_missions")
            self.memory.append((time.monotonic() - started, *resident, copies))

    def undelivered(self) -> int:
        return sum(self.desks[n % len(self.desks)].revision - at for n, at in enumerate(self.position))


def processes(servers: list[Server]) -> tuple[list[psutil.Process], list[psutil.Process]]:
    """The servers' own processes, and their workers."""
    return [psutil.Process(s.process.pid) for s in servers], [w for s in servers for w in s.workers()]


def metric(servers: list[Server], name: str, **labels: str) -> float:
    return sum(server.metric(name, **labels) for server in servers)


def totals(servers: list[Server]) -> dict[str, float]:
    """Running totals of seconds, whose growth is shared out over the disturbances."""
    own, workers = (sum(sum(p.cpu_times()[:2]) for p in kind) for kind in processes(servers))
    return {
        "server processes, CPU": own,
        "workers, CPU": workers,
        "this load generator, CPU": time.process_time(),
        "in a worker, elapsed": metric(servers, "mst_job_seconds_sum", operation="disturb"),
        "storing, elapsed": metric(servers, "mst_commit_seconds_sum"),
    }


def measure(servers: list[Server], args: argparse.Namespace) -> int:
    load = Load(servers, args)
    for server in servers:
        server.wait_for_workers()
    load.create_missions()
    before = totals(servers)
    elapsed = asyncio.run(load.run())
    after = totals(servers)
    answered = sum(map(len, load.verdict_seconds.values()))
    print(
        f"{args.missions} missions of {args.orders} orders, {args.subscribers} subscribers, {args.db}, "
        f"{args.replicas} × {args.workers} workers, {os.cpu_count()} cores. "
        f"Asked for {args.rate:g} disturbances a second for "
        f"{args.seconds:g} s; answered {answered / elapsed:.1f} a second. "
        f"Events not delivered: {load.undelivered()}."
    )
    table(["outcome", "calls"], [[*pair] for pair in sorted(load.outcomes.items())])
    timings = {f"verdict on a {kind}": seconds for kind, seconds in load.verdict_seconds.items()}
    timings["event at a subscriber"] = load.event_seconds
    table(
        ["from the request, in ms", "count", "p50", "p95", "p99", "max"],
        [[name, len(s), *(1000 * np.percentile(s, [50, 95, 99, 100]))] for name, s in timings.items() if s],
    )
    shares = [[name, 1000 * (after[name] - before[name]) / max(answered, 1)] for name in after]
    table(["for each disturbance", "ms"], shares)
    table(
        ["seconds", "servers, MB resident", "workers, MB resident", "copies of missions"],
        [[*map(round, row)] for row in load.memory],
    )
    return 1 if load.undelivered() or answered < len(load.due) else 0


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--rate", type=float, default=100, help="disturbances a second")
    parser.add_argument("--missions", type=int, default=200)
    parser.add_argument("--orders", type=int, default=100)
    parser.add_argument("--subscribers", type=int, default=500)
    parser.add_argument("--workers", type=int, default=Settings().workers)
    parser.add_argument("--replicas", type=int, default=1)
    parser.add_argument("--mix", choices=["bookings", "day"], default="bookings")
    parser.add_argument("--db", choices=["sqlite", "postgres"], default="sqlite")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="mst-load-"))
        settings = {"workers": args.workers, "db": f"sqlite:///{folder}/plans.db"}
        if args.db == "postgres":
            settings["db"] = stack.enter_context(Cluster()).new_database()
        servers = [Server(Path(folder, str(number)), **settings) for number in range(args.replicas)]
        return measure([stack.enter_context(server) for server in servers], args)


if __name__ == "__main__":
    sys.exit(main())
