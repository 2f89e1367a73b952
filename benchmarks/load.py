"""Disturbs many live missions at a steady rate while subscribers watch, on loopback, and prints Markdown.

    python -m benchmarks.load --seconds 600

Requests are sent on a fixed timetable and timed from when they were due, so a slow server cannot hide its
queue. Every disturbance is at time 0, when nothing is frozen and a replan has the most to consider.
"""

import argparse
import asyncio
import os
import random
import sys
import tempfile
import time
from collections import Counter, deque
from contextlib import ExitStack

import grpc
import numpy as np
import psutil

from benchmarks.tables import table
from mst.v1 import mission_pb2
from mst.v1 import service_pb2 as pb
from mst.v1.service_pb2_grpc import PlanningServiceStub
from mstserver.service import Settings
from tests.service.requests import add, mission, report
from tests.store.postgres import Cluster
from tests.support.servers import CHANNEL_OPTIONS, PATIENCE, Server

DISTINCT_MISSIONS = 5
STREAMS_PER_CONNECTION = 50
ORDERS_PER_TEAM = 10


def job(draw: random.Random) -> dict:
    """A visit of about 20 minutes, in a window of three hours of a twelve-hour day."""
    opening = draw.randrange(120, 660)
    return {"service": {"points": [15, 20, 25]}, "windows": [{"open": opening, "close": opening + 180}]}


def day(orders: int, seed: int) -> mission_pb2.Mission:
    draw = random.Random(seed)
    described = mission(orders=orders, teams=max(orders // ORDERS_PER_TEAM, 2), seed=seed)
    described.network.speed = 2
    for order in described.orders:
        order.CopyFrom(mission_pb2.Order(id=order.id, location=order.location, **job(draw)))
    return described


class Load:
    def __init__(self, server: Server, args: argparse.Namespace) -> None:
        self.server, self.args = server, args
        self.draw = random.Random(args.seed)
        self.ids = [f"m{number}" for number in range(args.missions)]
        self.added: dict[str, deque[str]] = {name: deque() for name in self.ids}
        self.revision = dict.fromkeys(self.ids, 1)
        self.position = [1] * args.subscribers
        self.due: list[float] = []
        self.verdict_seconds: dict[str, list[float]] = {"new order": [], "cancellation": []}
        self.event_seconds: list[float] = []
        self.outcomes: Counter[str] = Counter()
        self.memory: list[tuple[float, float, float]] = []

    def create_missions(self) -> None:
        """Plans a few missions and stores many copies, each of which the server holds on its own."""
        stub, args = self.server.stub, self.args
        for seed in range(min(DISTINCT_MISSIONS, args.missions)):
            described = day(args.orders, args.seed + seed)
            options = {"time_limit": {"seconds": 1 + args.orders // 250}, "engine": "ENGINE_SEARCH"}
            routes = stub.Solve(pb.SolveRequest(mission=described, options=options)).plan.routes
            for described.id in self.ids[seed::DISTINCT_MISSIONS]:
                stub.CreateMission(pb.CreateMissionRequest(mission=described, routes=routes))

    async def run(self) -> float:
        """Returns the seconds from the first request to the last answer."""
        args = self.args
        count = 1 + args.subscribers // STREAMS_PER_CONNECTION
        channels = [grpc.aio.insecure_channel(self.server.address, CHANNEL_OPTIONS) for _ in range(count + 1)]
        writer, *readers = (PlanningServiceStub(channel) for channel in channels)
        subscribers = []
        for number in range(args.subscribers):
            request = pb.WatchPlanRequest(mission_id=self.ids[number % args.missions], after_revision=1)
            stream = readers[number % count].WatchPlan(request)
            await stream.initial_metadata()
            subscribers.append(asyncio.create_task(self.subscribe(number, stream)))
        started = time.monotonic()
        async with asyncio.TaskGroup() as calls:
            calls.create_task(self.sample_memory(started))
            for number in range(round(args.rate * args.seconds)):
                self.due.append(started + number / args.rate)
                await asyncio.sleep(self.due[-1] - time.monotonic())
                calls.create_task(self.disturb(writer, number))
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

    async def disturb(self, stub: PlanningServiceStub, number: int) -> None:
        """Adds orders, and cancels the oldest of them once a mission has two, so that its size holds."""
        mission_id, name = self.draw.choice(self.ids), str(number)
        if len(self.added[mission_id]) >= 2:
            cancel = {"cancel_order": {"order_id": self.added[mission_id].popleft()}}
            kind, request = "cancellation", report(mission_id, cancel, request_id=name)
        else:
            order = job(self.draw) | {"location": f"p{self.draw.randint(1, self.args.orders)}"}
            kind, request = "new order", add(mission_id, name, order, request_id=name)
        try:
            response = await stub.ReportDisturbance(request, timeout=PATIENCE)
        except grpc.RpcError as error:
            self.outcomes[error.code().name] += 1
            return
        self.verdict_seconds[kind].append(time.monotonic() - self.due[number])
        self.outcomes[pb.Verdict.Name(response.verdict)] += 1
        self.revision[mission_id] = max(self.revision[mission_id], response.revision)
        if kind == "new order" and response.verdict == pb.VERDICT_ACCEPTED:
            self.added[mission_id].append(name)

    async def subscribe(self, number: int, stream: grpc.aio.UnaryStreamCall) -> None:
        async for event in stream:
            self.event_seconds.append(time.monotonic() - self.due[int(event.request_id)])
            if event.revision != self.position[number] + 1:
                raise AssertionError(f"Revision {event.revision} followed {self.position[number]}")
            self.position[number] = event.revision

    async def sample_memory(self, started: float) -> None:
        process, workers = psutil.Process(self.server.process.pid), self.server.workers()
        for tenth in range(11):
            await asyncio.sleep(started + self.args.seconds * tenth / 10 - time.monotonic())
            in_workers = sum(worker.memory_info().rss for worker in workers)
            self.memory.append(
                (time.monotonic() - started, process.memory_info().rss / 1e6, in_workers / 1e6)
            )

    def undelivered(self) -> int:
        return sum(self.revision[self.ids[n % len(self.ids)]] - at for n, at in enumerate(self.position))


def totals(server: Server) -> dict[str, float]:
    """Running totals of seconds, whose growth is shared out over the disturbances."""
    return {
        "server process, CPU": sum(psutil.Process(server.process.pid).cpu_times()[:2]),
        "workers, CPU": sum(sum(worker.cpu_times()[:2]) for worker in server.workers()),
        "this load generator, CPU": time.process_time(),
        "in a worker, elapsed": server.metric("mst_job_seconds_sum", operation="disturb"),
        "storing, elapsed": server.metric("mst_commit_seconds_sum"),
    }


def measure(server: Server, args: argparse.Namespace) -> int:
    load = Load(server, args)
    server.wait_for_workers()
    load.create_missions()
    before = totals(server)
    elapsed = asyncio.run(load.run())
    after = totals(server)
    answered = sum(map(len, load.verdict_seconds.values()))
    print(
        f"{args.missions} missions of {args.orders} orders, {args.subscribers} subscribers, {args.db}, "
        f"{args.workers} workers, {os.cpu_count()} cores. Asked for {args.rate:g} disturbances a second for "
        f"{args.seconds:g} s; answered {answered / elapsed:.1f} a second. "
        f"Events not delivered: {load.undelivered()}."
    )
    table(["outcome", "calls"], [[*pair] for pair in load.outcomes.most_common()])
    timings = {f"verdict on a {kind}": seconds for kind, seconds in load.verdict_seconds.items()}
    timings["event at a subscriber"] = load.event_seconds
    table(
        ["from the request, in ms", "count", "p50", "p95", "p99", "max"],
        [[name, len(s), *(1000 * np.percentile(s, [50, 95, 99, 100]))] for name, s in timings.items() if s],
    )
    shares = [[name, 1000 * (after[name] - before[name]) / max(answered, 1)] for name in after]
    table(["for each disturbance", "ms"], shares)
    table(
        ["seconds", "server, MB resident", "workers, MB resident"],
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
    parser.add_argument("--db", choices=["sqlite", "postgres"], default="sqlite")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="mst-load-"))
        settings = {"workers": args.workers}
        if args.db == "postgres":
            settings["db"] = stack.enter_context(Cluster()).new_database()
        return measure(stack.enter_context(Server(folder, **settings)), args)


if __name__ == "__main__":
    sys.exit(main())
