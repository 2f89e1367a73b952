"""Disturbs many live missions at a steady rate while subscribers watch, on loopback, and prints Markdown.

    python -m benchmarks.load --seconds 600

Requests are sent on a fixed timetable and timed from when they were due, so a slow server cannot hide its
queue. With `--mix bookings`, orders are added and cancelled at time 0, when nothing is frozen and a replan
has the most to consider. With `--mix day`, a few days of the full simulated world are recorded, and each
mission replays a stretch of one: the reports, ticks, bookings and cancellations of a full fleet that is
often behind its plan.

The servers are measured as if they had been running for long. Every worker has every mission of its replica
before the start, and the first seconds are not counted.
"""

import argparse
import asyncio
import gc
import os
import random
import sys
import tempfile
import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from itertools import count, cycle, islice
from pathlib import Path
from typing import NamedTuple

import grpc
import numpy as np
import psutil

import mst
from benchmarks.real_day import PRACTICAL, WORLDS
from benchmarks.tables import table
from benchmarks.world.day import play_day
from benchmarks.world.firm import Firm
from benchmarks.world.office import REPORTS
from mst.v1 import service_pb2 as pb
from mst.v1.service_pb2_grpc import PlanningServiceStub
from mstserver import operations
from mstserver.service import Settings
from mstserver.store import Revision, Store
from tests.service.requests import add, mission, report
from tests.store.postgres import Cluster
from tests.support.servers import CHANNEL_OPTIONS, PATIENCE, Server

MISSIONS = {"bookings": 200, "day": 1000}
SUBSCRIBERS_PER_MISSION = 2.5
STREAMS_PER_CONNECTION = 50
ORDERS_PER_TEAM = 10
FIRST_PLAN = mst.options(engine="search", iterations=10_000, time_limit=60)
KINDS = {"add_order": "new order", "cancel_order": "cancellation"} | dict.fromkeys(REPORTS, "report")


class Recorded(NamedTuple):
    before: Mapping[str, bytes]  # the mission's stored parts
    request: pb.ReportDisturbanceRequest


class Recorder:
    """A mission in this process, which stands in for a stub and notes each disturbance."""

    def CreateMission(self, request: pb.CreateMissionRequest) -> None:
        self.live = operations.create(request, operations.Host())[1].live
        self.steps: list[Recorded] = []

    def GetMission(self, request: pb.GetMissionRequest) -> pb.GetMissionResponse:
        return operations.get_mission(self.live, request)

    def GetPlan(self, request: pb.GetPlanRequest) -> pb.GetPlanResponse:
        return operations.get_plan(self.live, request)

    def ReportDisturbance(self, request: pb.ReportDisturbanceRequest) -> pb.ReportDisturbanceResponse:
        self.steps.append(Recorded(self.live.stored.parts, request))
        response, commit = operations.disturb(self.live, request, operations.Host())
        if commit:
            self.live = commit.live
        return response


class Desk:
    """One mission: the parts that it starts from, the requests still to send, and its latest revision."""

    def __init__(self, parts: Mapping[str, bytes], requests: Iterator[pb.ReportDisturbanceRequest]) -> None:
        self.parts, self.requests, self.revision = parts, requests, 1


def short_job(draw: random.Random) -> dict:
    """A visit in a window of three hours of a twelve-hour day."""
    opening = draw.randrange(120, 660)
    return {"service": {"points": [15, 20, 25]}, "windows": [{"open": opening, "close": opening + 180}]}


def bookings(
    orders: int, seed: int, booked: deque[str], prefix: str
) -> Iterator[pb.ReportDisturbanceRequest]:
    """Cancels the older of two booked orders and books another, so that the mission keeps its size."""
    draw = random.Random(f"{prefix} {seed}")
    for number in count():
        if len(booked) == 2:
            yield report("", {"cancel_order": {"order_id": booked.popleft()}})
        booked.append(f"{prefix}{number}")
        yield add("", booked[-1], short_job(draw) | {"location": f"p{draw.randint(1, orders)}"})


def booking_desks(args: argparse.Namespace) -> list[Desk]:
    """A day remembers as many cancelled orders as it has orders. These start with that memory full."""
    starts = []
    for seed in range(args.seed, args.seed + args.distinct):
        draw, booked = random.Random(seed), deque[str]()
        described = mission(orders=args.orders, teams=max(args.orders // ORDERS_PER_TEAM, 2), seed=seed)
        described.network.speed = 2
        for order in described.orders:
            order.CopyFrom(mst.Order(id=order.id, location=order.location, **short_job(draw)))
        recorder = Recorder()
        recorder.CreateMission(pb.CreateMissionRequest(mission=described, options=FIRST_PLAN))
        for request in islice(bookings(args.orders, seed, booked, "earlier"), 2 * max(args.orders, 50) + 10):
            recorder.ReportDisturbance(request)
        starts.append((recorder.live.stored.parts, booked))
    return [
        Desk(parts, bookings(args.orders, args.seed + number, booked.copy(), "later"))
        for number, (parts, booked) in enumerate(islice(cycle(starts), args.missions))
    ]


def recorded_day(orders: int, seed: int) -> list[Recorded]:
    """A day of the full world, with teams and customers' calls in proportion to the orders."""
    firm, habits = WORLDS["full"]
    scale = orders / firm.orders
    firm = Firm(max(round(firm.teams * scale), 2), orders, pairs=firm.pairs)
    habits = habits._replace(
        **{kind: round(getattr(habits, kind) * scale) for kind in ("calls", "cancellations", "emergencies")}
    )
    recorder = Recorder()
    recorder.CreateMission(
        pb.CreateMissionRequest(mission=firm.mission(seed, **PRACTICAL), options=FIRST_PLAN)
    )
    play_day(recorder, "", firm, habits, seed)
    return recorder.steps


def day_desks(args: argparse.Namespace, needed: Counter[int], draw: random.Random) -> list[Desk]:
    """Each starts at any moment of its day that leaves it as many disturbances as are `needed`."""
    days = [recorded_day(args.orders, seed) for seed in range(args.seed, args.seed + args.distinct)]
    desks = []
    for number, steps in enumerate(islice(cycle(days), args.missions)):
        if needed[number] >= len(steps):
            sys.exit(f"A day has only {len(steps)} disturbances. Ask for more missions, or a shorter run.")
        rest = steps[draw.randrange(len(steps) - needed[number]) :]
        desks.append(Desk(rest[0].before, (step.request for step in rest)))
    return desks


class Load:
    """A mission's disturbances go to one replica, and its subscribers are spread over all of them."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.args, draw = args, random.Random(args.seed)
        self.first_counted = round(args.rate * args.warm_up)
        total = self.first_counted + round(args.rate * args.seconds)
        self.timetable = [draw.randrange(args.missions) for _ in range(total)]
        self.desks = (
            day_desks(args, Counter(self.timetable), draw) if args.mix == "day" else booking_desks(args)
        )
        self.position = [1] * args.subscribers
        self.started = 0.0
        self.verdict_seconds: dict[str, list[float]] = defaultdict(list)
        self.event_seconds: list[float] = []
        self.outcomes: Counter[str] = Counter()
        self.failures = 0
        self.memory: list[tuple[float, ...]] = []
        self.totals_at_start: dict[str, float] = {}

    def store_missions(self, url: str) -> None:
        """Writes to the database itself, since no call creates a mission in the middle of its day."""
        with closing(Store(url, Settings().history)) as store:
            for number, desk in enumerate(self.desks):
                store.create(f"m{number}", Revision(desk.parts, b""))

    async def run(self, servers: list[Server]) -> float:
        """Returns the seconds from the first counted request to the last answer."""
        args = self.args
        # Subscribers take the readers in turn, so that a mission's subscribers are on different replicas.
        connections = len(servers) * (2 + args.subscribers // STREAMS_PER_CONNECTION // len(servers))
        addresses = islice(cycle(server.address for server in servers), connections)
        channels = [grpc.aio.insecure_channel(address, CHANNEL_OPTIONS) for address in addresses]
        stubs = [PlanningServiceStub(channel) for channel in channels]
        writers, readers = stubs[: len(servers)], stubs[len(servers) :]
        for number in range(args.missions):
            stub, question = writers[number % len(writers)], pb.GetPlanRequest(mission_id=f"m{number}")
            await asyncio.gather(*(stub.GetPlan(question) for _ in range(args.workers)))
        subscribers = []
        for number, stub in zip(range(args.subscribers), cycle(readers)):
            request = pb.WatchPlanRequest(mission_id=f"m{self.watched(number)}", after_revision=1)
            stream = stub.WatchPlan(request)
            await stream.initial_metadata()
            subscribers.append(asyncio.create_task(self.subscribe(number, stream)))
        # This process's own pauses would count as the servers'.
        gc.freeze()
        self.started = time.monotonic()
        async with asyncio.TaskGroup() as calls:
            calls.create_task(self.sample(servers))
            for number, chosen in enumerate(self.timetable):
                await asyncio.sleep(-self.since_due(number))
                calls.create_task(self.disturb(writers[chosen % len(writers)], chosen, number))
        elapsed = self.since_due(self.first_counted)
        give_up = time.monotonic() + 10
        while self.undelivered() and time.monotonic() < give_up:
            await asyncio.sleep(0.05)
        for subscriber in subscribers:
            if subscriber.done():
                subscriber.result()
            subscriber.cancel()
        for channel in channels:
            await channel.close()
        return elapsed

    def since_due(self, number: int) -> float:
        return time.monotonic() - self.started - number / self.args.rate

    def watched(self, subscriber: int) -> int:
        return subscriber * self.args.missions // self.args.subscribers

    async def disturb(self, stub: PlanningServiceStub, chosen: int, number: int) -> None:
        desk, counted = self.desks[chosen], number >= self.first_counted
        disturbance = next(desk.requests).disturbance
        kind = disturbance.changes[0].ListFields()[0][0].name
        kind = KINDS.get(kind, kind.replace("_", " "))
        request = pb.ReportDisturbanceRequest(
            mission_id=f"m{chosen}", request_id=str(number), disturbance=disturbance
        )
        try:
            response = await stub.ReportDisturbance(request, timeout=PATIENCE)
        except grpc.RpcError as error:
            self.outcomes[f"{kind}: {error.code().name}"] += 1
            # A booking may get another verdict than its script expects, and its order is then unknown.
            self.failures += "there is no order" not in (error.details() or "")
            return
        desk.revision = max(desk.revision, response.revision)
        if counted:
            self.verdict_seconds[kind].append(self.since_due(number))
            self.outcomes[f"{kind}: {pb.Verdict.Name(response.verdict)}"] += 1

    async def subscribe(self, number: int, stream: grpc.aio.UnaryStreamCall) -> None:
        async for event in stream:
            if int(event.request_id) >= self.first_counted:
                self.event_seconds.append(self.since_due(int(event.request_id)))
            if event.revision != self.position[number] + 1:
                raise AssertionError(f"Revision {event.revision} followed {self.position[number]}")
            self.position[number] = event.revision

    async def sample(self, servers: list[Server]) -> None:
        """Notes the totals when the warm-up ends, and the memory then and after each tenth of the run."""
        await asyncio.sleep(-self.since_due(self.first_counted))
        self.totals_at_start = await asyncio.to_thread(totals, servers)
        for tenth in range(11):
            await asyncio.sleep(self.args.seconds * tenth / 10 - self.since_due(self.first_counted))
            seconds = self.since_due(self.first_counted)
            self.memory.append((seconds, *await asyncio.to_thread(memory, servers)))

    def undelivered(self) -> int:
        return sum(self.desks[self.watched(n)].revision - at for n, at in enumerate(self.position))


def processes(servers: list[Server]) -> tuple[list[psutil.Process], list[psutil.Process]]:
    """The servers' own processes, and their workers."""
    return [psutil.Process(s.process.pid) for s in servers], [w for s in servers for w in s.workers()]


def metric(servers: list[Server], name: str, **labels: str) -> float:
    return sum(server.metric(name, **labels) for server in servers)


def memory(servers: list[Server]) -> tuple[float, ...]:
    """The megabytes resident in the servers and in the workers, and the workers' copies of missions."""
    resident = (sum(process.memory_info().rss for process in kind) / 1e6 for kind in processes(servers))
    return *resident, metric(servers, "mst_cached_missions")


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


def measure(load: Load, servers: list[Server]) -> int:
    args = load.args
    for server in servers:
        server.wait_for_workers()
    elapsed = asyncio.run(load.run(servers))
    before, after = load.totals_at_start, totals(servers)
    answered = sum(map(len, load.verdict_seconds.values()))
    print(
        f"{args.missions} missions of {args.orders} orders, {args.subscribers} subscribers, {args.db}, "
        f"{args.replicas} × {args.workers} workers, {os.cpu_count()} cores. "
        f"Asked for {args.rate:g} disturbances a second for "
        f"{args.seconds:g} s, after {args.warm_up:g} s of warm-up; "
        f"answered {answered / elapsed:.1f} a second. "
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
    return 1 if load.undelivered() or load.failures else 0


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--warm-up", type=float, default=10, help="seconds before those that count")
    parser.add_argument("--rate", type=float, default=100, help="disturbances a second")
    parser.add_argument("--missions", type=int, help="200, or 1000 with --mix day")
    parser.add_argument("--distinct", type=int, default=5, help="missions, of which the others are copies")
    parser.add_argument("--orders", type=int, default=100)
    parser.add_argument("--subscribers", type=int, help="five for every two missions")
    parser.add_argument("--workers", type=int, default=Settings().workers)
    parser.add_argument("--replicas", type=int, default=1)
    parser.add_argument("--mix", choices=MISSIONS, default="bookings")
    parser.add_argument("--db", choices=["sqlite", "postgres"], default="sqlite")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args(argv)
    args.missions = args.missions or MISSIONS[args.mix]
    if args.subscribers is None:
        args.subscribers = round(SUBSCRIBERS_PER_MISSION * args.missions)
    operations.compile_search()
    load = Load(args)
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="mst-load-"))
        settings = {"workers": args.workers, "db": f"sqlite:///{folder}/plans.db"}
        if args.db == "postgres":
            settings["db"] = stack.enter_context(Cluster()).new_database()
        load.store_missions(settings["db"])
        servers = [Server(Path(folder, str(number)), **settings) for number in range(args.replicas)]
        return measure(load, [stack.enter_context(server) for server in servers])


if __name__ == "__main__":
    sys.exit(main())
