"""How many orders a fleet that is too small accepts, when half of them arrive during the day.

Every solver starts from the same plan, hears of the same orders at the same moments, and is held to the
rules in `dispatch`. It has the same time for each order, and may spend what its verdict leaves on a better
plan: PyVRP by searching on, and mstserver by its background improvement.
"""

import random
import time
from collections.abc import Callable
from functools import partial

import mst
from benchmarks import dispatch
from benchmarks.child import report
from benchmarks.dispatch import Position, Routes
from benchmarks.opening import openings
from benchmarks.runner import OURS, Bench, Job, Row, title, values, where
from benchmarks.tables import met, table
from benchmarks.workday import HOUR, Workday
from mst.v1 import service_pb2 as pb

# The routes with an order that is asked for at a moment, or None to refuse it.
Decide = Callable[[Routes, int, int], Routes | None]


def run(bench: Bench) -> None:
    orders, teams = (12, 1) if bench.quick else (160, 8)
    days = [Workday(orders, teams, seed, fuzzy=False) for seed in bench.seeds]
    limit, solvers = bench.seconds(1)[0], bench.solvers("pyvrp", "insertion")
    starts = openings(bench, days, orders // 2)
    jobs = [
        Job(
            "day.play",
            opening | {"solver": solver, "limit": limit},
            {"solver": solver, "seed": opening["terms"]["seed"]},
            orders // 2 * limit,
        )
        for solver in solvers
        for opening in starts
    ]
    rows = bench.run(jobs)
    accepted = {solver: values(where(rows, solver=solver), "accepted") for solver in solvers}
    accepted = {solver: counts for solver, counts in accepted.items() if counts}
    table(
        ["solver", f"live orders accepted of {orders // 2}, each day", "in all", "seconds for an order"],
        [
            [title(solver), ", ".join(map(str, counts)), sum(counts), f"{_pace(rows, solver):.2f}"]
            for solver, counts in accepted.items()
        ],
        f"A live day of {orders} orders for {teams} teams, up to {limit:g} s for an order on one core",
    )
    ours = sum(accepted.pop(OURS, []))
    targets = [
        [f"more accepted than by {title(peer)}", f"{ours} against {sum(counts)}", met(ours > sum(counts))]
        for peer, counts in accepted.items()
    ]
    if targets:
        table(["target", "result", ""], targets)


def _pace(rows: list[Row], solver: str) -> float:
    seconds = [one for run in values(where(rows, solver=solver), "seconds") for one in run]
    return sum(seconds) / len(seconds)


def arrivals(day: Workday) -> list[tuple[int, int]]:
    """The moment and number of each live order. It is asked for up to three hours before its window opens."""
    draw = random.Random(day.seed)
    live = day.all[day.orders // 2 :]
    return sorted((max(0, day.windows[order][0] - draw.randrange(3 * HOUR)), order) for order in live)


def play(terms: Row, sequences: list[list[int]], solver: str, limit: float) -> None:
    day = Workday(**terms)
    routes, seconds, accepted = dispatch.first_routes(day, sequences), [], 0
    decide = {OURS: _ours, "pyvrp": _pyvrp, "insertion": _insertion}[solver](day, sequences, limit)
    for now, order in arrivals(day):
        started = time.perf_counter()
        changed = decide(routes, now, order)
        seconds.append(time.perf_counter() - started)
        if changed:
            dispatch.audit(day, routes, changed, now, dispatch.served(routes) | {order})
            routes, accepted = changed, accepted + 1
    report(accepted=accepted, seconds=seconds)


def _ours(day: Workday, sequences: list[list[int]], limit: float) -> Decide:
    from mstserver import operations

    operations.warm_up()
    mission = day.mission(sorted(set().union(*sequences)))
    # The peers pay nothing for moving a visit, and keep any gain.
    mission.prices.move = mission.prices.shift = 0
    mission.background_gain = 1e-6
    creation = pb.CreateMissionRequest(mission=mission, routes=dispatch.messages_of(sequences))
    live = operations.create(creation, operations.Host())[1].live

    def decide(routes: Routes, now: int, order: int) -> Routes | None:
        nonlocal live
        due = time.monotonic() + limit
        request = pb.ReportDisturbanceRequest(verdict_only=True, options=mst.options(time_limit=limit))
        request.disturbance.at = now
        request.disturbance.changes.add(add_order=day.request(order))
        answer, commit = operations.disturb(live, request, operations.Host())
        live = commit.live if commit else live
        if answer.verdict != pb.VERDICT_ACCEPTED:
            return None
        routes = dispatch.updated(routes, answer.updates)
        left = due - time.monotonic()
        if (
            left > 0
            and live.wants_improvement
            and (better := operations.improve(live, operations.Host(left)))
        ):
            live, routes = better.live, dispatch.updated(routes, better.event.updates)
        return routes

    return decide


def _pyvrp(day: Workday, sequences: list[list[int]], limit: float) -> Decide:
    from benchmarks.peer_pyvrp import Replanner

    peer = Replanner(day, day.seed)

    def decide(routes: Routes, now: int, order: int) -> Routes | None:
        # PyVRP measures its progress against its start, and one that lacks the order would look too cheap.
        _, start = best_insertion(day, routes, now, order)
        fleet = [dispatch.position(day, route, now) for route in routes]
        found = peer.replan(fleet, start, order, limit, first=False)
        return dispatch.replanned(day, routes, now, found) if found else None

    return decide


def _insertion(day: Workday, sequences: list[list[int]], limit: float) -> Decide:
    def decide(routes: Routes, now: int, order: int) -> Routes | None:
        lateness, found = best_insertion(day, routes, now, order)
        return None if lateness else dispatch.replanned(day, routes, now, found)

    return decide


def best_insertion(day: Workday, routes: Routes, now: int, order: int) -> tuple[int, list[list[int]]]:
    """The sequences with the order where it adds the least lateness and then travel, and that lateness."""
    sequences, choices = [dispatch.ahead(route, now) for route in routes], []
    for team, (route, orders) in enumerate(zip(routes, sequences, strict=True)):
        measure = partial(_lateness_and_travel, day, dispatch.position(day, route, now))
        _, before = measure(orders)
        for gap in range(len(orders) + 1):
            lateness, travel = measure([*orders[:gap], order, *orders[gap:]])
            choices.append((lateness, travel - before, team, gap))
    lateness, _, team, gap = min(choices)
    sequences[team].insert(gap, order)
    return lateness, sequences


def _lateness_and_travel(day: Workday, origin: Position, orders: list[int]) -> tuple[int, int]:
    stops = dispatch.drive(day, origin, orders)
    lateness = sum(max(0, stop.start - day.windows[stop.place][1]) for stop in stops)
    return lateness, sum(stop.start - stop.departure for stop in stops)
