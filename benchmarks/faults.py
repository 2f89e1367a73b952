"""Kills servers, workers and PostgreSQL under concurrent writers and subscribers, then checks the history.

    python -m benchmarks.faults --kills 100

Prints Markdown, and exits 1 if a guarantee was broken. The seed fixes the faults and the requests; how they
interleave is up to the machine.
"""

import argparse
import random
import sys
import tempfile
import threading
import time
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path

import grpc
import psutil

from benchmarks.tables import table
from mst.v1 import mission_pb2, plan_pb2
from mst.v1 import service_pb2 as pb
from mst.v1.service_pb2_grpc import PlanningServiceStub
from tests.service.requests import add, creation, mission, plan, report, watch
from tests.store.postgres import Cluster
from tests.support.servers import CHANNEL_OPTIONS, PATIENCE, Server, wait_until

MISSIONS, WRITERS, SUBSCRIBERS_EACH = 2, 4, 2
# Nobody sets out at time 0, when all disturbances happen, so each revision can be checked as a first plan.
LATER = [{"open": 500, "close": 5000}]


@dataclass
class History:
    """All that the clients saw."""

    missions: list[mission_pb2.Mission]
    answers: list[tuple[pb.ReportDisturbanceRequest, pb.ReportDisturbanceResponse]] = field(
        default_factory=list
    )
    streams: dict[str, list[list[pb.WatchPlanResponse]]] = field(default_factory=dict)
    final: dict[str, plan_pb2.Plan] = field(default_factory=dict)
    repeats: dict[str, pb.ReportDisturbanceResponse] = field(default_factory=dict)
    invalid: list[str] = field(default_factory=list)
    kills: Counter[str] = field(default_factory=Counter)
    retried: set[str] = field(default_factory=set)
    resumed: list[int] = field(default_factory=list)


class Run:
    """Writers and subscribers, who use any replica and repeat whatever a fault cuts short."""

    def __init__(self, servers: list[Server], stubs: list[PlanningServiceStub], seed: int) -> None:
        self.servers, self.stubs, self.seed = servers, stubs, seed
        self.history = History([mission(f"m{n}", orders=6, teams=3, seed=seed + n) for n in range(MISSIONS)])
        self.restarting, self.writers_done, self.all_done = (threading.Event() for _ in range(3))
        self.open_streams: set[grpc.Call] = set()
        for described in self.history.missions:
            for order in described.orders:
                order.windows.add(**LATER[0])
            stubs[0].CreateMission(creation(described))
            self.history.streams[described.id] = [[] for _ in range(SUBSCRIBERS_EACH)]

    def play(self, kills: int, cluster: Cluster | None) -> History:
        history, draw = self.history, random.Random(self.seed)
        streams = [(name, events) for name, lists in history.streams.items() for events in lists]
        with ThreadPoolExecutor(WRITERS + len(streams)) as threads:
            writers = [threads.submit(self.write, number) for number in range(WRITERS)]
            clients = writers + [threads.submit(self.subscribe, *stream) for stream in streams]

            def await_answers(count: int) -> None:
                goal = len(history.answers) + count
                wait_until(lambda: len(history.answers) >= goal or [c.result() for c in clients if c.done()])

            try:
                victims = ["server", "worker", "database"][: 3 if cluster else 2]
                order = (victims * kills)[:kills]
                draw.shuffle(order)
                for victim in order:
                    await_answers(draw.randint(3, 20))
                    self.kill(victim, draw.choice(self.servers), cluster)
                await_answers(10)
                self.writers_done.set()
                for writer in writers:
                    writer.result()
                for server in self.servers:
                    server.wait_for_workers()
                history.final = {name: plan(self.servers[0].stub, name) for name in history.streams}
                # A stream that is still short after this is reported by the check.
                with suppress(TimeoutError):
                    wait_until(
                        lambda: all(len(seen) >= history.final[name].revision for name, seen in streams)
                    )
            finally:
                self.writers_done.set()
                self.all_done.set()
                while not all(client.done() for client in clients):
                    for stream in list(self.open_streams):
                        stream.cancel()
                    time.sleep(0.05)
            for client in clients:
                client.result()
        self.audit(self.servers[-1].stub)
        return history

    def kill(self, victim: str, server: Server, cluster: Cluster | None) -> None:
        self.history.kills[victim] += 1
        if victim == "worker":
            worker = wait_until(lambda: busiest(server))
            with suppress(psutil.NoSuchProcess):
                worker.kill()
            return
        if victim == "server":
            server.kill()
            restart = server.start
        else:
            assert cluster
            cluster.crash()
            restart = cluster.start
        self.restarting.set()
        restart()
        self.restarting.clear()

    def write(self, number: int) -> None:
        draw, mine = random.Random(f"{self.seed} {number}"), deque[tuple[str, str]]()
        for count in range(1_000_000):
            if self.writers_done.is_set():
                return
            name = f"w{number}-{count}"
            if len(mine) > 4:
                mission_id, order_id = mine.popleft()
                request = report(mission_id, {"cancel_order": {"order_id": order_id}}, request_id=name)
            else:
                mission_id = draw.choice(self.history.missions).id
                order = {"location": f"p{draw.randint(1, 6)}", "windows": LATER}
                request = add(mission_id, name, order, request_id=name)
            response = self.until_answered(request)
            self.history.answers.append((request, response))
            if response.verdict == pb.VERDICT_ACCEPTED and request.disturbance.changes[0].HasField(
                "add_order"
            ):
                mine.append((mission_id, name))
            # Writers ease off during a restart, which leaves it the processor.
            if self.restarting.is_set():
                time.sleep(0.2)

    def until_answered(self, request: pb.ReportDisturbanceRequest) -> pb.ReportDisturbanceResponse:
        give_up = time.monotonic() + PATIENCE
        while True:
            try:
                return random.choice(self.stubs).ReportDisturbance(request, timeout=PATIENCE)
            except grpc.RpcError as error:
                if not is_fault(error) or time.monotonic() > give_up or self.all_done.is_set():
                    raise
            self.history.retried.add(request.request_id)
            time.sleep(0.05)

    def subscribe(self, mission_id: str, events: list[pb.WatchPlanResponse]) -> None:
        while not self.all_done.wait(0.05):
            before = len(events)
            stream = watch(random.choice(self.stubs), mission_id, events[-1].revision if events else 0)
            self.open_streams.add(stream)
            try:
                for event in stream:
                    events.append(event)
            except grpc.RpcError as error:
                if self.all_done.is_set():
                    return
                if not is_fault(error) and error.code() is not grpc.StatusCode.DEADLINE_EXCEEDED:
                    raise
            self.open_streams.discard(stream)
            if len(events) > before:
                self.history.resumed.append(events[-1].revision)

    def audit(self, stub: PlanningServiceStub) -> None:
        """Repeats every request, and has the checker judge every revision."""
        history = self.history
        history.repeats = {
            request.request_id: stub.ReportDisturbance(request) for request, _ in history.answers
        }
        for described in history.missions:
            for revision, asked in revisions(described, history.streams[described.id][0]):
                checked = stub.CheckPlan(asked)
                if not checked.valid or checked.plan.unserved:
                    history.invalid.append(f"{described.id} revision {revision} is invalid or drops an order")


def busiest(server: Server) -> psutil.Process | None:
    """The worker that has done the most, and so is the likeliest to hold a job."""
    with suppress(psutil.NoSuchProcess):
        return max(server.workers(), key=lambda worker: worker.cpu_times().user, default=None)
    return None


def is_fault(error: grpc.RpcError) -> bool:
    """Whether a kill explains the error. Any other ends the run."""
    return error.code() is grpc.StatusCode.UNAVAILABLE or "solver crashed (Killed)" in (error.details() or "")


def revisions(
    first: mission_pb2.Mission, events: list[pb.WatchPlanResponse]
) -> Iterator[tuple[int, pb.CheckPlanRequest]]:
    """Rebuilds each revision's mission and routes from a stream alone."""
    orders, routes = {order.id: order for order in first.orders}, {}
    for event in events:
        for change in event.disturbance.changes if event.verdict == pb.VERDICT_ACCEPTED else ():
            if change.HasField("add_order"):
                orders[change.add_order.order.id] = change.add_order.order
            else:
                orders.pop(change.cancel_order.order_id, None)
        routes |= {route.team: route for update in event.updates for route in update.routes}
        described = mission_pb2.Mission(network=first.network, teams=first.teams, orders=orders.values())
        yield event.revision, pb.CheckPlanRequest(mission=described, routes=routes.values())


def violations(history: History) -> list[str]:
    found = list(history.invalid)
    for request, response in history.answers:
        if history.repeats[request.request_id] != response:
            found.append(f"{request.request_id} got another answer when it was repeated")
    for described in history.missions:
        name, final, streams = described.id, history.final[described.id], history.streams[described.id]
        for events in streams:
            if [event.revision for event in events] != list(range(1, final.revision + 1)):
                found.append(f"a stream of {name} has a gap or a repeat")
            elif events != streams[0]:
                found.append(f"two streams of {name} differ")
        accepted = [
            (request, response)
            for request, response in history.answers
            if request.mission_id == name and response.verdict == pb.VERDICT_ACCEPTED
        ]
        told = Counter((request.request_id, response.revision) for request, response in accepted)
        logged = Counter((event.request_id, event.revision) for event in streams[0][1:])
        found += [f"{request_id} was acknowledged and lost" for request_id, _ in told - logged]
        found += [f"{request_id} was applied twice, or with no answer" for request_id, _ in logged - told]
        changes = [request.disturbance.changes[0] for request, _ in accepted]
        promised = {order.id for order in described.orders} | {
            change.add_order.order.id for change in changes
        }
        promised -= {"", *(change.cancel_order.order_id for change in changes)}
        if sorted(visit.order for route in final.routes for visit in route.visits) != sorted(promised):
            found.append(f"the final plan of {name} does not serve exactly the acknowledged orders")
        *_, (_, rebuilt) = revisions(described, streams[0])
        if rebuilt.routes != final.routes:
            found.append(f"the events of {name} do not add up to its final plan")
    return found


def run(database: str, kills: int, seed: int) -> History:
    """One server on SQLite, or two replicas on a PostgreSQL cluster of their own."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mst-faults-")))
        cluster = stack.enter_context(Cluster()) if database == "postgres" else None
        settings = {"history": 10**6} | ({"db": cluster.new_database()} if cluster else {})
        servers = [
            stack.enter_context(Server(folder / name, **settings)) for name in ("ab" if cluster else "a")
        ]
        channels = [stack.enter_context(grpc.insecure_channel(s.address, CHANNEL_OPTIONS)) for s in servers]
        return Run(servers, [PlanningServiceStub(channel) for channel in channels], seed).play(kills, cluster)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--kills", type=int, default=100, help="in all, shared between the databases")
    parser.add_argument("--db", choices=["sqlite", "postgres", "both"], default="both")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    databases = ["sqlite", "postgres"] if args.db == "both" else [args.db]
    columns = ["database", "server kills", "worker kills", "database crashes", "requests", "of them retried"]
    columns += ["revisions checked", "streams resumed", "violations", "seconds"]
    broken, rows = [], []
    for index, database in enumerate(databases):
        started = time.monotonic()
        history = run(database, len(range(index, args.kills, len(databases))), args.seed)
        found = violations(history)
        broken += found
        row = [database, *(history.kills[victim] for victim in ("server", "worker", "database"))]
        row += [len(history.answers), len(history.retried), sum(p.revision for p in history.final.values())]
        row += [len(history.resumed), len(found), round(time.monotonic() - started)]
        rows.append(row)
    table(columns, rows)
    print("".join(f"\n- {line}" for line in broken))
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main())
