"""Weeks in a world that does not do as planned: is every accepted order served once, in its range?"""

import argparse
import random
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import mst
from benchmarks.real_day import PRACTICAL, folder_on_disk, server
from benchmarks.tables import table
from benchmarks.world.day import play_day
from benchmarks.world.firm import OPENS, Firm
from benchmarks.world.habits import FULL, Habits
from benchmarks.world.judge import judge
from benchmarks.world.truth import Truth
from mst.v1 import disturbance_pb2
from mst.v1 import service_pb2 as pb

DAY = 1440
_ACCEPTED = pb.VERDICT_ACCEPTED, pb.VERDICT_REDUCED
_LONGEST_RANGE = 7


@dataclass
class Ledger:
    """What the firm was told, and what its people did. Days are cycles."""

    ranges: dict[str, range] = field(default_factory=dict)  # of each accepted order
    named: set[str] = field(default_factory=set)  # as released
    cancelled: set[str] = field(default_factory=set)
    served: dict[str, list[int]] = field(default_factory=dict)
    unheard: set[str] = field(default_factory=set)  # served, but no report of it reached the server that day
    days_off: set[tuple[str, int]] = field(default_factory=set)
    changes_of_day: int = 0
    faults: list[str] = field(default_factory=list)

    def hear(self, answer: pb.ReportDisturbanceResponse) -> None:
        self.named.update(entry.order for entry in answer.released)
        self.changes_of_day += sum(move.cycle != move.from_cycle for move in answer.moved)

    def close_day(self, truth: Truth, cycle: int) -> None:
        for exchange in truth.exchanges:
            self.hear(exchange.answer)
            if exchange.kind == "add_order" and exchange.answer.verdict in _ACCEPTED:
                self.ranges[exchange.order] = range(cycle, cycle + 1)
        self.cancelled |= truth.cancelled
        for call in truth.calls:
            if (call.team, cycle) in self.days_off:
                self.faults.append(f"{call.team} worked on its day off, day {cycle}")
        for order in {call.order for call in truth.calls if call.completed}:
            self.served.setdefault(order, []).append(cycle)
            if not any(call.told for call in truth.calls if call.order == order and call.completed):
                self.unheard.add(order)

    def outcomes(self) -> Counter[str]:
        counts = Counter[str]()
        for order, promised in self.ranges.items():
            days = self.served.get(order, [])
            if len(days) > 1 and order not in self.unheard:
                self.faults.append(f"{order} was served on days {days}")
            elif days and days[0] in promised:
                counts["served in their range"] += 1
            elif order in self.cancelled:
                counts["cancelled"] += 1
            elif order in self.named:
                counts["released, and carried over" if days else "released"] += 1
            else:
                self.faults.append(
                    f"{order}, promised for {promised}, was served on {days} and never released"
                )
        return counts


def play_weeks(stub: Any, firm: Firm, habits: Habits, weeks: int, seed: int) -> Ledger:
    """`firm.orders` are booked each working day. Bookings stop in time for all of them to fall due."""
    draw, ledger, last = random.Random(f"weeks {seed}"), Ledger(), 7 * weeks
    anchor = mst.anchor(datetime(2027, 3, 1, tzinfo=UTC))
    mission = Firm(firm.teams, 0).mission(
        seed, period=DAY, anchor=anchor, horizon=7, retention=3, **PRACTICAL
    )
    for number, team in enumerate(mission.teams):
        # Every other team works on Saturday in place of Monday.
        team.roster.extend(mst.RosterDay(off=day in (6, 0 if number % 2 else 5)) for day in range(7))
        ledger.days_off.update((team.id, c) for c in range(1, last + 2) if team.roster[(c - 1) % 7].off)
    stub.CreateMission(pb.CreateMissionRequest(mission=mission))

    def send(cycle: int, **change: Any) -> pb.ReportDisturbanceResponse:
        disturbance = mst.Disturbance(
            at=(cycle - 1) * DAY + OPENS - 60, changes=[disturbance_pb2.Change(**change)]
        )
        answer = stub.ReportDisturbance(
            pb.ReportDisturbanceRequest(mission_id=mission.id, disturbance=disturbance)
        )
        ledger.hear(answer)
        return answer

    for cycle in range(1, last + 1):
        send(cycle, tick={})
        if cycle % 3 == 0:
            team_id, holiday = draw.choice(mission.teams).id, cycle + draw.randint(1, 4)
            send(
                cycle,
                change_team={"team": mst.Team(id=team_id, exceptions=[{"cycle": holiday, "off": True}])},
            )
            ledger.days_off.add((team_id, holiday))
        for number in range(firm.orders if cycle % 7 and cycle <= last - 2 else 0):
            place = firm.place(draw, f"job-{cycle}-{number}")
            order = firm.order(draw, place.id, OPENS)
            order.cycle = min(last, cycle + draw.choice([0, 1, 1, 2, 3]))
            order.last_cycle = min(last, order.cycle + draw.choice([0, 0, 2, _LONGEST_RANGE - 1]))
            order.carry_over, order.delay_cost = draw.choice([0, 3]), draw.choice([0, 2])
            if send(cycle, add_order={"order": order, "new_location": place}).verdict in _ACCEPTED:
                ledger.ranges[order.id] = range(order.cycle, order.last_cycle + 1)
        truth = play_day(stub, mission.id, firm, habits, seed, cycle)
        ledger.close_day(truth, cycle)
        plan = stub.GetPlan(pb.GetPlanRequest(mission_id=mission.id, cycle=cycle)).plan
        score = judge(truth, plan, mission)
        ledger.faults += (f"day {cycle}: {fault}" for fault in (*score.wrong, *score.invented, *score.lost))
    send(last + 1, tick={})
    return ledger


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--weeks", type=int, default=4)
    parser.add_argument("--quick", action="store_true")
    args = parser.parse_args(argv)
    firm, weeks = (Firm(2, 3), 1) if args.quick else (Firm(4, 20), args.weeks)
    kinds = ["served in their range", "cancelled", "released, and carried over", "released"]
    rows, faults = [], []
    with folder_on_disk() as folder, server(folder) as stub:
        for seed in args.seeds[:1] if args.quick else args.seeds:
            ledger = play_weeks(
                stub, firm, FULL._replace(calls=3, cancellations=1, emergencies=1), weeks, seed
            )
            counts = ledger.outcomes()
            rows.append(
                [seed, len(ledger.ranges), *map(counts.get, kinds), ledger.changes_of_day, len(ledger.faults)]
            )
            faults += ledger.faults
    title = f"{weeks} weeks of {firm.teams} teams and {firm.orders} bookings a day, in the full world"
    table(["seed", "accepted", *kinds, "changes of day", "faults"], rows, title)
    print("".join(f"\n- **Fault:** {fault}" for fault in faults))
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
