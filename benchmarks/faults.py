"""Kills servers, workers and PostgreSQL under concurrent writers and subscribers, then checks the history.

    python -m benchmarks.faults --kills 100

PostgreSQL is also replaced by a standby that lacks the last commits. Only those may be lost.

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
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import grpc
import psutil

from benchmarks.tables import table
from mst.v1 import mission_pb2, plan_pb2
from mst.v1 import service_pb2 as pb
from mst.v1.service_pb2_grpc import PlanningServiceStub
from mstserver.operations import compile_search
from tests.service.requests import add, creation, mission, plan, report, watch
from tests.store.postgres import Cluster
from tests.support.servers import CHANNEL_OPTIONS, PATIENCE, Server, wait_until

MISSIONS, WRITERS, SUBSCRIBERS_EACH = 2, 4, 2
VICTIMS = ["server", "worker", "database", "failover"]
# Nobody sets out at time 0, when all disturbances happen, so each revision can be checked as a first plan.
LATER = [{"open": 500, "close": 5000}]


@dataclass
class History:
    """All that the clients saw.

    A mission's first stream is its log, read at the end. `at_risk` has the ids of the requests that were in
    progress or made while a standby that later took over was cut off.
    """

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
    at_risk: set[str] = field(default_factory=set)
    resumed: list[int] = field(default_factory=list)


class Run:
    """Writers and subscribers, who use any replica and repeat whatever a fault cuts short."""

    def __init__(self, servers: list[Server], stubs: list[PlanningServiceStub], seed: int) -> None:
        self.servers, self.stubs, self.seed = servers, stubs, seed
        self.history = History([mission(f"m{n}", orders=6, teams=3, seed=seed + n) for n in range(MISSIONS)])
        self.restarting, self.writers_done, self.all_done = (threading.Event() for _ in range(3))
        self.standby_cut_off = threading.Event()
        self.in_progress: set[str] = set()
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
                victims = VICTIMS if cluster else VICTIMS[:2]
                order = (victims * kills)[:kills]
                draw.shuffle(order)
                for victim in order:
                    await_answers(draw.randint(3, 20))
                    history.kills[victim] += 1
                    if cluster and victim == "failover":
                        self.fail_over(cluster, lambda: await_answers(WRITERS + draw.randint(1, 8)))
                    else:
                        self.kill(victim, draw.choice(self.servers), cluster)
                await_answers(10)
                self.writers_done.set()
                for writer in writers:
                    writer.result()
                for server in self.servers:
                    server.wait_for_workers()
                history.final = {name: plan(self.servers[0].stub, name) for name in history.streams}
                logs = {
                    name: list(islice(watch(self.servers[0].stub, name), final.revision))
                    for name, final in history.final.items()
                }
                # A stream that is still short after this is reported by the check.
                with suppress(TimeoutError):
                    wait_until(lambda: all(ends_alike(seen, logs[name]) for name, seen in streams))
            finally:
                self.writers_done.set()
                self.all_done.set()
                while not all(client.done() for client in clients):
                    for stream in list(self.open_streams):
                        stream.cancel()
                    time.sleep(0.05)
            for client in clients:
                client.result()
        for name, log in logs.items():
            history.streams[name].insert(0, log)
        self.audit(self.servers[-1].stub)
        return history

    def kill(self, victim: str, server: Server, cluster: Cluster | None) -> None:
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

    def fail_over(self, cluster: Cluster, await_commits: Callable[[], None]) -> None:
        self.restarting.set()
        cluster.add_standby()
        self.standby_cut_off.set()
        self.history.at_risk |= self.in_progress
        cluster.cut_off_standby()
        await_commits()
        cluster.fail_over(promote=False)
        self.standby_cut_off.clear()
        cluster.promote()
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
            self.in_progress.add(name)
            if self.standby_cut_off.is_set():
                self.history.at_risk.add(name)
            try:
                response = self.until_answered(request)
            except grpc.RpcError as error:
                # A failover may have lost the order that this cancels.
                cancelled = request.disturbance.changes[0].cancel_order.order_id
                if error.code() is grpc.StatusCode.INVALID_ARGUMENT and cancelled in self.history.at_risk:
                    continue
                raise
            finally:
                self.in_progress.discard(name)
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
            last = events[-1] if events else pb.WatchPlanResponse()
            stream = watch(random.choice(self.stubs), mission_id, last.revision, last.revision_id)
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
        """Repeats every request that no failover lost, and has the checker judge every revision."""
        history = self.history
        history.repeats = {
            request.request_id: stub.ReportDisturbance(request) for request, _ in kept(history)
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


def ends_alike(seen: list[pb.WatchPlanResponse], log: list[pb.WatchPlanResponse]) -> bool:
    return bool(seen) and seen[-1].revision_id == log[-1].revision_id


def lost(history: History) -> set[str]:
    """The requests that a failover was allowed to lose, and did."""
    logged = {event.revision_id for streams in history.streams.values() for event in streams[0]}
    return history.at_risk & {
        request.request_id
        for request, response in history.answers
        if response.revision_id not in logged or response.verdict != pb.VERDICT_ACCEPTED
    }


def kept(history: History) -> list[tuple[pb.ReportDisturbanceRequest, pb.ReportDisturbanceResponse]]:
    gone = lost(history)
    return [(request, response) for request, response in history.answers if request.request_id not in gone]


def stream_fault(
    seen: list[pb.WatchPlanResponse],
    log: list[pb.WatchPlanResponse],
    first: mission_pb2.Mission,
    history: History,
) -> str:
    """A stream follows the log. It may stray into revisions that were lost, and then needs a snapshot."""
    revision, strayed = 0, False
    for event in seen:
        logged = event.revision <= len(log) and log[event.revision - 1].revision_id == event.revision_id
        if strayed and event.snapshot:
            *_, (_, rebuilt) = revisions(first, log[: event.revision])
            if logged and event.updates[0].routes != rebuilt.routes:
                return "has a wrong snapshot"
        elif event.revision != revision + 1 or (strayed and logged):
            return "has a gap or a repeat"
        elif event != log[revision] if logged else event.request_id not in history.at_risk:
            return "differs from the log"
        revision, strayed = event.revision, not logged
    return "" if ends_alike(seen, log) else "stops short"


def violations(history: History) -> list[str]:
    found, answers = list(history.invalid), kept(history)
    for request, response in answers:
        if history.repeats[request.request_id] != response:
            found.append(f"{request.request_id} got another answer when it was repeated")
    for described in history.missions:
        name, final, streams = described.id, history.final[described.id], history.streams[described.id]
        for events in streams:
            if fault := stream_fault(events, streams[0], described, history):
                found.append(f"a stream of {name} {fault}")
        accepted = [
            (request, response)
            for request, response in answers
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
    columns = ["database", "server kills", "worker kills", "database crashes", "failovers", "requests"]
    columns += ["of them retried", "lost by a failover"]
    columns += ["revisions checked", "streams resumed", "violations", "seconds"]
    broken, rows = [], []
    # Otherwise a worker compiles it in the middle of a call, and starts again each time that it is killed.
    compile_search()
    for index, database in enumerate(databases):
        started = time.monotonic()
        history = run(database, len(range(index, args.kills, len(databases))), args.seed)
        found = violations(history)
        broken += found
        row = [database, *(history.kills[victim] for victim in VICTIMS)]
        row += [len(history.answers), len(history.retried), len(lost(history))]
        row += [sum(p.revision for p in history.final.values())]
        row += [len(history.resumed), len(found), round(time.monotonic() - started)]
        rows.append(row)
    table(columns, rows)
    print("".join(f"\n- {line}" for line in broken))
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main())
