"""The firm's line to the server, and the plan as its people see it."""

import time
from typing import Any

from benchmarks.world.truth import Exchange, Truth
from mst.v1 import disturbance_pb2, plan_pb2
from mst.v1 import service_pb2 as pb

REPORTS = {"departed", "arrived", "started", "overrun", "finished", "failed", "no_show"}


class Office:
    """`stub` has the RPCs of the service. Every moment given here is in cycle time."""

    def __init__(self, stub: Any, mission_id: str, cycle: int, truth: Truth) -> None:
        self.stub, self.id, self.cycle, self.truth = stub, mission_id, cycle, truth
        self.mission = stub.GetMission(pb.GetMissionRequest(mission_id=mission_id, cycle=cycle)).mission
        self.offset = (cycle - 1) * self.mission.period
        self.orders = {order.id: order for order in self.mission.orders}
        self.points = {place.id: (place.x, place.y) for place in self.mission.network.locations}
        self.routes: dict[str, plan_pb2.Route] = {}
        self.crews: dict[str, frozenset[str]] = {}
        self.listening = True  # False for a firm that follows the morning's plan blindly
        self._take(self.plan(), "")

    def plan(self) -> plan_pb2.Plan:
        return self.stub.GetPlan(pb.GetPlanRequest(mission_id=self.id, cycle=self.cycle)).plan

    def send(self, at: float, kind: str, **fields: Any) -> pb.ReportDisturbanceResponse | None:
        if not self.listening:
            return None
        change = disturbance_pb2.Change(**{kind: fields})
        disturbance = disturbance_pb2.Disturbance(at=self.offset + at, changes=[change])
        started = time.perf_counter()
        answer = self.stub.ReportDisturbance(
            pb.ReportDisturbanceRequest(mission_id=self.id, disturbance=disturbance)
        )
        order = fields["order"].id if "order" in fields else fields.get("order_id", "")
        self.truth.exchanges.append(Exchange(kind, order, answer, time.perf_counter() - started))
        for update in answer.updates:
            if update.cycle == self.cycle:
                self._take(update, order if kind in REPORTS else "")
        return answer

    def _take(self, plan: plan_pb2.Plan, reported: str) -> None:
        """Notes which visits have gone to another team. One that a team took by reporting it is no move."""
        self.routes.update((route.team, route) for route in plan.routes)
        crews: dict[str, set[str]] = {}
        for team, route in self.routes.items():
            for visit in route.visits:
                if visit.status != plan_pb2.VisitStatus.VISIT_STATUS_FAILED:
                    crews.setdefault(visit.order, set()).add(team)
        if not crews.keys() <= self.orders.keys():  # carried over from another day
            known = self.stub.GetMission(pb.GetMissionRequest(mission_id=self.id, cycle=self.cycle)).mission
            self.orders = {order.id: order for order in known.orders} | self.orders
            self.points |= {place.id: (place.x, place.y) for place in known.network.locations}
        for order, crew in crews.items():
            holders = self.truth.holders.setdefault(order, [])
            if holders and order != reported and order in self.crews:
                for team in crew - holders[-1]:
                    gone_home = any(self.routes[other].out for other in holders[-1])
                    self.truth.handovers.append(
                        (order, not gone_home and any(team in old for old in holders))
                    )
            if not holders or holders[-1] != crew:
                holders.append(frozenset(crew))
            self.truth.promised.add(order)
            self.truth.closes.setdefault(
                order, max((w.close for w in self.orders[order].windows), default=1e9)
            )
        self.crews = {order: frozenset(crew) for order, crew in crews.items()}
