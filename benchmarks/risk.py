"""What the guarantee buys: plans at three risks under simulation, and what it costs to be sure of one."""

import timeit
from dataclasses import asdict

import mst
from benchmarks import dispatch
from benchmarks.child import report, solving
from benchmarks.runner import Bench, Job, Row, mean, where
from benchmarks.tables import met, table
from benchmarks.workday import HOUR, Workday
from mst.v1 import service_pb2 as pb
from mstserver import operations

RUNS = 10_000


def run(bench: Bench) -> None:
    orders, limit = 30 if bench.quick else 100, bench.seconds(2)[0]
    risks = (0.0, 1.0) if bench.quick else (0.0, 0.5, 1.0)
    jobs = [
        Job(
            "risk.simulate",
            {"terms": asdict(Workday(orders, orders // 10, seed, risk=risk)), "limit": limit},
            {"risk": risk, "seed": seed},
            limit,
        )
        for risk in risks
        for seed in bench.seeds
    ]
    rows = bench.run(jobs)
    if bench.faults:
        return
    fields = {
        "served": ("orders served", ".1f"),
        "teams": ("teams used", ".1f"),
        "travel": ("travel, hours", ".2f"),
        "late_visits": ("late visits in a day", ".3f"),
        "any_late": ("days with any", ".1%"),
    }
    table(
        ["risk", *(heading for heading, _ in fields.values())],
        [
            [f"{risk:g}", *(format(mean(where(rows, risk=risk), name), f) for name, (_, f) in fields.items())]
            for risk in risks
        ],
        f"Plans of {orders} orders at three risks, each over {RUNS:,} simulated days",
    )
    safe = where(rows, risk=0)
    table(
        ["to learn that a plan holds", "ms", "answer"],
        [
            ["the algebraic check, reading the mission included", mean(safe, "check_ms"), "a proof"],
            [f"{RUNS:,} simulated runs", mean(safe, "simulation_ms"), "an estimate"],
        ],
    )
    late = round(RUNS * sum(row["late_visits"] for row in safe))
    table(["target", "result", ""], [["no visit late at risk 0", f"{late} late", met(late == 0)]])


def simulate(terms: Row, limit: float) -> None:
    day = Workday(**terms)
    mission, options = day.mission(day.all), mst.options(time_limit=limit, engine="search", seed=day.seed)
    with solving(limit):
        made, commit = operations.create(
            pb.CreateMissionRequest(mission=mission, options=options), operations.Host()
        )
    routes = dispatch.first_routes(day, dispatch.sequences_of(made.plan))
    check = pb.CheckPlanRequest(mission=mission, routes=made.plan.routes)
    replay = pb.SimulateRequest(runs=RUNS, seed=day.seed)
    result = operations.simulate(commit.live, replay)
    report(
        served=len(dispatch.served(routes)),
        teams=sum(map(bool, routes)),
        travel=result.mean_cost / HOUR,
        late_visits=result.mean_late_visits,
        any_late=result.any_late_probability,
        check_ms=1000 * min(timeit.repeat(lambda: operations.check_plan(check), number=1, repeat=3)),
        simulation_ms=1000
        * min(timeit.repeat(lambda: operations.simulate(commit.live, replay), number=1, repeat=3)),
    )
