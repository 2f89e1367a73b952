"""Verdicts and progress reports on a fleet that has no room to spare, in mid-morning, over gRPC."""

import argparse
import random
import sys
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

import mst
from benchmarks.real_day import PRACTICAL, folder_on_disk, server
from benchmarks.tables import table
from benchmarks.world.day import play_day
from benchmarks.world.firm import Firm
from benchmarks.world.habits import SIMPLE
from mst.v1 import disturbance_pb2, plan_pb2
from mst.v1 import service_pb2 as pb

MID_MORNING = 10 * 60
RULES = {
    "keep_teams": {"keep_teams": True},
    "max_moves 0": {"max_moves": 0},
    "max_moves 3": {"max_moves": 3},
    "no bound": {},
}
PARTS = ["verdicts", "day", "reports"]


class Fleet:
    """More orders are offered than fit, and the mission holds those that the first plan serves."""

    def __init__(self, stub: Any, teams: int, seed: int) -> None:
        self.stub, self.seed, self.firm = stub, seed, Firm(teams, teams * 15, side=60, work=(20, 42))
        options = mst.options(engine="search", iterations=300 * teams, time_limit=120)
        plan = stub.Solve(pb.SolveRequest(mission=self.firm.mission(seed), options=options)).plan
        self.routes = [
            plan_pb2.Route(team=r.team, visits=[{"order": v.order} for v in r.visits]) for r in plan.routes
        ]
        self.served = {visit.order for route in plan.routes for visit in route.visits}

    def created(self, settings: dict[str, Any]) -> str:
        mission = self.firm.mission(self.seed, **settings)
        orders = [order for order in mission.orders if order.id in self.served]
        mission.id = f"fleet-{time.monotonic_ns()}"
        del mission.orders[:]
        mission.orders.extend(orders)
        self.stub.CreateMission(pb.CreateMissionRequest(mission=mission, routes=self.routes))
        return mission.id

    def ask(self, mission_id: str, number: int, at: float, what_if: bool) -> tuple[int, float, int]:
        """The verdict on a new order for the next few hours, its seconds, and how many visits it moves."""
        draw = random.Random(f"call {self.seed} {number}")
        place = self.firm.place(draw, f"call-{number}")
        order = self.firm.order(draw, place.id, at)
        change = disturbance_pb2.Change(add_order=mst.AddOrder(order=order, new_location=place))
        disturbance = disturbance_pb2.Disturbance(at=at, changes=[change])
        request = pb.ReportDisturbanceRequest(
            mission_id=mission_id, disturbance=disturbance, validate_only=what_if
        )
        started = time.perf_counter()
        answer = self.stub.ReportDisturbance(request)
        return answer.verdict, time.perf_counter() - started, len(answer.moved)


def milliseconds(seconds: Sequence[float]) -> list[float | None]:
    return list(1000 * np.percentile(seconds, [50, 95])) if len(seconds) else [None, None]


def requests(fleet: Fleet, rules: Sequence[str], moments: Sequence[float], title: str) -> None:
    rows = []
    for rule in rules:
        mission_id = fleet.created(RULES[rule])
        fleet.ask(mission_id, -1, moments[0], what_if=True)  # loads the mission's matrices
        verdicts, seconds, moves = zip(
            *(fleet.ask(mission_id, n, at, False) for n, at in enumerate(moments)), strict=True
        )
        counts = Counter(verdicts)
        tally = [
            counts[verdict] for verdict in (pb.VERDICT_ACCEPTED, pb.VERDICT_INFEASIBLE, pb.VERDICT_UNDECIDED)
        ]
        rows.append([rule, *tally, max(moves), *milliseconds(seconds)])
    table(["rule", "accepted", "infeasible", "undecided", "most moves", "p50, ms", "p95, ms"], rows, title)


def reports(fleet: Fleet, until: float) -> None:
    truth = play_day(fleet.stub, fleet.created(PRACTICAL), fleet.firm, SIMPLE, fleet.seed, until=until)
    groups: dict[bool, list[float]] = {False: [], True: []}
    was_late, sequences = set[str](), {r.team: [v.order for v in r.visits] for r in fleet.routes}
    for kind, _, answer, seconds in truth.exchanges:
        changed = {r.team: [v.order for v in r.visits] for plan in answer.updates for r in plan.routes}
        late = {entry.team for entry in (*answer.late, *answer.overtime)}
        if kind != "tick":
            resequenced = any(sequences[team] != orders for team, orders in changed.items())
            groups[resequenced or bool(changed.keys() & (late | was_late))].append(seconds)
        was_late, sequences = late, sequences | changed
    names = {False: "with no repair", True: "after which a route is late or has another sequence"}
    rows = [[names[repaired], len(seconds), *milliseconds(seconds)] for repaired, seconds in groups.items()]
    released = sum(len(exchange.answer.released) for exchange in truth.exchanges)
    title = f"Reports until {until / 60:.1f} h: {len(truth.handovers)} moves, {released} releases"
    table(["progress reports", "count", "p50, ms", "p95, ms"], rows, title)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--quick", action="store_true")
    args = parser.parse_args(argv)
    count = 3 if args.quick else 40
    with folder_on_disk() as folder, server(folder) as stub:
        fleet = Fleet(stub, 3 if args.quick else 80, args.seed)
        size = f"{len(fleet.served):,} orders on {fleet.firm.teams} teams"
        if "verdicts" in args.parts:
            requests(
                fleet, list(RULES)[:3], [MID_MORNING] * count, f"{count} new orders at 10:00, among {size}"
            )
        if "day" in args.parts:
            moments = np.linspace(8 * 60, 14 * 60, 2 * count).tolist()
            requests(
                fleet, list(RULES)[2:], moments, f"{2 * count} new orders from 08:00 to 14:00, among {size}"
            )
        if "reports" in args.parts:
            reports(fleet, MID_MORNING + 30)
    return 0


if __name__ == "__main__":
    sys.exit(main())
