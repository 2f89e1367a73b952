"""Routes to their messages, and a caller's routes from theirs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from operator import sub

from mst.v1 import ofn_pb2, plan_pb2
from mstserver.domain.cost import lateness, overtime
from mstserver.domain.errors import Fault
from mstserver.domain.mission import Mission
from mstserver.domain.plan import Day
from mstserver.domain.record import VisitStatus
from mstserver.domain.route import Stop, StopKind
from mstserver.domain.sampling import FASTEST, GOVERNING, SLOWEST, Times
from mstserver.domain.sequence import BREAK, SequenceItem, VisitSequence
from mstserver.domain.ticks import FOREVER
from mstserver.wire.network import location_message


def route_faults(mission: Mission, routes: Sequence[plan_pb2.Route]) -> list[Fault]:
    faults, seen = [], set()
    for i, route in enumerate(routes):
        if route.team not in mission.teams or route.team in seen:
            problem = "has two routes" if route.team in seen else "is not in the mission"
            faults.append(Fault(f"routes[{i}].team", f"team {route.team!r} {problem}"))
        seen.add(route.team)
        for j, visit in enumerate(route.visits):
            if visit.order not in mission.orders or mission.orders[visit.order].cycle > 1:
                faults.append(
                    Fault(f"routes[{i}].visits[{j}].order", f"there is no order {visit.order!r} in cycle 1")
                )
        for j, rest in enumerate(route.breaks):
            if not 0 <= rest.visits_before <= len(route.visits):
                faults.append(
                    Fault(f"routes[{i}].breaks[{j}].visits_before", f"must be from 0 to {len(route.visits)}")
                )
        if (
            route.breaks
            and route.team in mission.teams
            and len(route.breaks) != len(mission.teams[route.team].breaks)
        ):
            faults.append(
                Fault(f"routes[{i}].breaks", "give all the team's breaks, or none to have them placed")
            )
    return faults


def read_routes(routes: Iterable[plan_pb2.Route]) -> dict[str, VisitSequence]:
    sequences = {}
    for route in routes:
        items: list[SequenceItem] = [visit.order for visit in route.visits]
        for position in sorted((rest.visits_before for rest in route.breaks), reverse=True):
            items.insert(position, BREAK)
        sequences[route.team] = tuple(items) if route.visits else ()
    return sequences


class RouteWriter:
    def __init__(self, day: Day, cycle: int) -> None:
        self.day, self.mission, self.value = day, day.mission, day.mission.scale.value
        self.offset = day.mission.offset(cycle)

    def write(self, team: str, message: plan_pb2.Route) -> None:
        message.team, message.out = team, team in self.day.out
        message.off = self.day.teams[team].off
        route = self.day.route(team)
        for stop in route.stops:
            visits_before = len(message.visits)
            for rest in stop.breaks:
                pause = message.breaks.add(index=rest.number, visits_before=visits_before)
                self.moment(rest.start, pause.start, pause.start_at)
                self.moment(tuple(start + rest.duration for start in rest.start), pause.finish)
            if stop.kind in (StopKind.VISIT, StopKind.FAILED):
                self._visit(stop, message.visits.add())
            elif stop.kind != StopKind.BREAK:
                leg = message.empty_legs.add(location=stop.location, visits_before=visits_before)
                self.moment(stop.departure, leg.departure)
                self.moment(stop.arrival, leg.arrival)
        if position := self.day.positions.get(team):
            message.position.CopyFrom(location_message(position.location))
            message.position_time = self.value(self.offset + position.at)
        message.overtime = self.value(overtime(self.day, team))
        take_off = route.take_off
        if take_off:
            self.moment(take_off, message.take_off, message.take_off_at)
        if take_off and route.stops[-1].kind == StopKind.HOME:
            back = route.stops[-1].arrival
            self.moment(back, message.return_time, message.return_at)
            if self.mission.period:
                self._span(
                    [left + self.mission.period - home for left, home in zip(take_off, back, strict=True)],
                    message.laytime,
                )

    def warnings(self) -> Iterator[str]:
        mission, anchor = self.mission, self.mission.anchor
        for team in self.day.teams.values():
            route = self.day.route(team.id)
            if not route.take_off:
                continue
            last = route.stops[-1]
            if last.kind != StopKind.HOME and team.id not in self.day.out:
                yield f"Team {team.id} has no road from {last.location} to {team.end}."
            elif over := overtime(self.day, team.id):
                until, due = map(mission.time_text, (last.finish[GOVERNING], last.finish[GOVERNING] - over))
                yield f"Team {team.id} may work until {until}, and should be back by {due}."
            span = (
                self.value(self.offset + route.take_off[FASTEST]),
                self.value(self.offset + last.finish[SLOWEST]),
            )
            if anchor and anchor.covers(span[1]) and anchor.clocks_change(*span):
                yield f"The clocks change while team {team.id} is out; its schedule does not allow for that."

    def _visit(self, stop: Stop, message: plan_pb2.Visit) -> None:
        message.order, message.location = stop.order, stop.location
        self.moment(stop.departure, message.departure)
        self.moment(stop.arrival, message.arrival, message.arrival_at)
        self._span(list(map(sub, stop.start, stop.arrival)), message.wait)
        self.moment(stop.start, message.start, message.start_at)
        self.moment(stop.finish, message.finish, message.finish_at)
        if stop.slack < FOREVER:
            message.slack = self.value(stop.slack)
        if stop.kind == StopKind.VISIT:
            message.lateness = self.value(lateness(self.day.orders[stop.order], stop))
        status = VisitStatus.FAILED if stop.kind == StopKind.FAILED else stop.status
        message.status = plan_pb2.VisitStatus.ValueType(status)
        message.reported, message.cancelled = stop.reports.confirm(status), stop.cancelled

    def _span(self, ticks: Sequence[int], message: ofn_pb2.Ofn) -> None:
        message.points.extend(map(self.value, ticks[:GOVERNING]))

    def moment(self, ticks: Times, message: ofn_pb2.Ofn, stamps: plan_pb2.TimeRange | None = None) -> None:
        points = [self.value(self.offset + sample) for sample in ticks[:GOVERNING]]
        message.points.extend(points)
        anchor = self.mission.anchor
        if stamps is not None and anchor and anchor.covers(max(points)):
            low, high = self.mission.sampling.core
            stamps.earliest.FromDatetime(anchor.moment(points[0]))
            stamps.likely.FromDatetime(anchor.moment((points[low] + points[high]) / 2))
            stamps.latest.FromDatetime(anchor.moment(points[-1]))
