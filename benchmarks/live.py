"""How long a new order waits for its verdict on a large live mission.

Each order brings a new place. All come at time 0, when nothing is frozen and a replan has the most to
consider. Our time is the client's, with gRPC and the commit to disk; PyVRP's is that of a call in memory.
"""

import time

import numpy as np

import mst
from benchmarks import dispatch
from benchmarks.checks import require
from benchmarks.child import report
from benchmarks.opening import openings
from benchmarks.real_day import folder_on_disk
from benchmarks.runner import OURS, Bench, Job, Row, title, values, where
from benchmarks.tables import table
from benchmarks.workday import Workday


def run(bench: Bench) -> None:
    known, new, teams = (30, 5, 4) if bench.quick else (1000, 100, 80)
    days = [Workday(known + new, teams, seed) for seed in bench.seeds]
    limit, solvers = bench.seconds(2)[0], bench.solvers("pyvrp")
    jobs = [
        Job(
            "live.over_grpc" if solver == OURS else "live.with_pyvrp",
            opening | {"known": known, "limit": limit},
            {"solver": solver, "seed": opening["terms"]["seed"]},
            new * limit,
        )
        for opening in openings(bench, days, known)
        for solver in solvers
    ]
    rows = bench.run(jobs, alone=True)
    lines = []
    for solver in solvers:
        own = where(rows, solver=solver)
        if waits := [wait for run in values(own, "waits") for wait in run]:
            times = 1000 * np.percentile(waits, [50, 95, 100])
            lines.append([title(solver), len(waits), sum(values(own, "accepted")), *times])
    columns = ["solver", "new orders", "accepted", "p50, ms", "p95, ms", "slowest, ms"]
    table(columns, lines, f"A new order on a live mission of {known:,} orders, on one core")


def over_grpc(terms: Row, sequences: list[list[int]], known: int, limit: float) -> None:
    from mstserver.service import running_server

    day, options = Workday(**terms), mst.options(time_limit=limit)
    routes, waits, accepted = dispatch.first_routes(day, sequences), [], 0
    mission = day.mission(sorted(dispatch.served(routes)))
    with (
        folder_on_disk() as folder,
        running_server(db=f"sqlite:///{folder}/plans.db") as address,
        mst.Client(address) as client,
    ):
        routes = dispatch.updated(
            routes, [client.create_mission(mission, routes=dispatch.messages_of(sequences))]
        )
        _await_quiet()
        for order in day.all[known:]:
            request, started = day.request(order), time.perf_counter()
            answer = client.report_disturbance(mission.id, request, at=0, options=options)
            waits.append(time.perf_counter() - started)
            promised, before, routes = (
                dispatch.served(routes),
                routes,
                dispatch.updated(routes, answer.updates),
            )
            if answer.verdict == mst.Verdict.VERDICT_ACCEPTED:
                accepted += 1
                promised.add(order)
            dispatch.audit(day, before, routes, 0, promised)
        stored = dispatch.updated(routes, [client.get_plan(mission.id)])
        require(stored == routes, "the stored plan is not the one that the answers gave")
    report(waits=waits, accepted=accepted)


def _await_quiet() -> None:
    """Waits for the server's workers to finish loading, which they do on this same core."""
    import psutil

    workers, before = psutil.Process().children(recursive=True), -1.0
    while (used := sum(sum(worker.cpu_times()[:2]) for worker in workers)) > before + 0.02:
        before = used
        time.sleep(0.3)


def with_pyvrp(terms: Row, sequences: list[list[int]], known: int, limit: float) -> None:
    from benchmarks.peer_pyvrp import Replanner

    day = Workday(**terms)
    routes, waits, accepted = dispatch.first_routes(day, sequences), [], 0
    peer, fleet = Replanner(day, day.seed), [dispatch.Position()] * day.teams
    for order in day.all[known:]:
        started = time.perf_counter()
        found = peer.replan(fleet, sequences, order, limit, first=True)
        waits.append(time.perf_counter() - started)
        if found:
            before, routes, sequences = routes, dispatch.replanned(day, routes, 0, found), found
            dispatch.audit(day, before, routes, 0, dispatch.served(before) | {order})
            accepted += 1
    report(waits=waits, accepted=accepted)
