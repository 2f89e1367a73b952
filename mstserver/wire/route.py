"""Routes to their messages, and a caller's routes from theirs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter, sub

from mst.v1 import ofn_pb2, plan_pb2
from mstserver.domain.cost import overtime
from mstserver.domain.errors import Fault
from mstserver.domain.legs import Driver
from mstserver.domain.load import Aboard, Loads, plus
from mstserver.domain.mission import LOAD_SCALE, Mission, Team
from mstserver.domain.plan import Day
from mstserver.domain.record import VisitStatus
from mstserver.domain.roads import DISTANCE_SCALE
from mstserver.domain.roster import may_be_served, team_on
from mstserver.domain.route import Stop, StopKind, lateness
from mstserver.domain.sampling import FASTEST, GOVERNING, SLOWEST, Times
from mstserver.domain.sequence import BREAK, Refill, SequenceItem, VisitSequence, sequence_of
from mstserver.domain.ticks import FOREVER
from mstserver.domain.validation import cycle_faults
from mstserver.wire.network import location_message


def route_faults(mission: Mission, routes: Sequence[plan_pb2.Route]) -> list[Fault]:
    faults, seen = list[Fault](), set()
    for i, route in enumerate(routes):
        cycle = route.cycle or 1
        faults += cycle_faults(mission, cycle, f"routes[{i}].cycle")
        if route.team not in mission.teams or (cycle, route.team) in seen:
            problem = "has two routes" if (cycle, route.team) in seen else "is not in the mission"
            faults.append(Fault(f"routes[{i}].team", f"team {route.team!r} {problem}"))
        seen.add((cycle, route.team))
        for j, key in enumerate(visit.order for visit in route.visits):
            if key not in mission.orders or not may_be_served(mission.orders[key], cycle, mission.period):
                faults.append(
                    Fault(f"routes[{i}].visits[{j}].order", f"there is no order {key!r} in cycle {cycle}")
                )
        for j, rest in enumerate(route.breaks):
            if not 0 <= rest.visits_before <= len(route.visits):
                faults.append(
                    Fault(f"routes[{i}].breaks[{j}].visits_before", f"must be from 0 to {len(route.visits)}")
                )
        if team := mission.teams.get(route.team):
            faults += _break_and_refill_faults(team_on(team, cycle, mission.calendar), route, f"routes[{i}]")
    return faults


def _break_and_refill_faults(team: Team, route: plan_pb2.Route, path: str) -> Iterator[Fault]:
    always_owed = sum(not rest.conditional for rest in team.breaks)
    if route.breaks and not always_owed <= len(route.breaks) <= len(team.breaks):
        yield Fault(f"{path}.breaks", "give all the team's breaks, or none to have them placed")
    least = 0
    for j, refill in enumerate(route.refills):
        if all(place.location != refill.location for place in team.refills):
            yield Fault(
                f"{path}.refills[{j}].location", f"team {team.id!r} cannot refill at {refill.location!r}"
            )
        if not least <= refill.visits_before < len(route.visits):
            yield Fault(
                f"{path}.refills[{j}].visits_before", "refills come in order, each with a visit after it"
            )
        least = refill.visits_before + 1


def read_routes(routes: Iterable[plan_pb2.Route], mission: Mission) -> dict[str, VisitSequence]:
    """The routes must have no `route_faults`."""
    sequences = {}
    for route in routes:
        places = [place.location for place in mission.teams[route.team].refills]
        # Sorted by the visits before it, then by the refills before it, and then breaks come first.
        items: list[tuple[tuple[int, int, int], SequenceItem]] = [
            *(((rest.visits_before, rest.refills_before, 0), BREAK) for rest in route.breaks),
            *(
                ((r.visits_before, i, 1), Refill(places.index(r.location)))
                for i, r in enumerate(route.refills)
            ),
            *(((i, FOREVER, 0), visit.order) for i, visit in enumerate(route.visits)),
        ]
        sequences[route.team] = sequence_of(item for _, item in sorted(items, key=itemgetter(0)))
    return sequences


class RouteWriter:
    def __init__(self, day: Day, cycle: int) -> None:
        self.day, self.mission, self.value = day, day.mission, day.mission.scale.value
        self.cycle, self.offset, self.loads = cycle, day.mission.offset(cycle), Loads(day)

    def write(self, team: str, message: plan_pb2.Route) -> None:
        message.team, message.out = team, team in self.day.out
        message.off = self.day.teams[team].off
        route = self.day.route(team)
        for stop in route.stops:
            visits_before = len(message.visits)
            for rest in stop.breaks:
                pause = message.breaks.add(
                    index=rest.number, visits_before=visits_before, refills_before=len(message.refills)
                )
                self.moment(rest.start, pause.start, pause.start_at)
                self.moment(tuple(start + rest.duration for start in rest.start), pause.finish)
            if stop.kind in (StopKind.VISIT, StopKind.FAILED):
                self._visit(stop, message.visits.add())
            elif stop.kind == StopKind.REFILL:
                self._refill(stop, message.refills.add(visits_before=visits_before))
            elif stop.kind != StopKind.BREAK:
                leg = message.empty_legs.add(location=stop.location, visits_before=visits_before)
                self.moment(stop.departure, leg.departure)
                self.moment(stop.arrival, leg.arrival)
        if position := self.day.positions.get(team):
            message.position.CopyFrom(location_message(position.location))
            message.position_time = self.value(self.offset + position.at)
        take_off, terms = route.take_off, self.day.teams[team]
        if take_off:
            past_shift = route.stops[-1].finish[GOVERNING] - terms.shift.close
            message.overtime = self.value(max(past_shift, overtime(self.day, team)))
            if Driver(self.day.network, terms).measures:
                message.distance = DISTANCE_SCALE.value(route.distance)
            self._loads(terms, route.stops, message)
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
            for shipment in self.loads.along(route.stops)[-1].cargo if self.loads.shipments else ():
                if shipment.second not in self.day.crews:
                    yield f"Cargo for {shipment.second} stays on board team {team.id}, at {last.location}."
            if last.kind != StopKind.HOME and team.id not in self.day.out:
                yield f"Team {team.id} has no road from {last.location} to {team.end}."
            elif over := overtime(self.day, team.id):
                until, due = map(mission.time_text, (last.finish[GOVERNING], last.finish[GOVERNING] - over))
                yield f"Team {team.id} may work until {until}, and should be back by {due}."
            span = (
                self.value(self.offset + route.take_off[FASTEST]),
                self.value(self.offset + last.finish[SLOWEST]),
            )
            if (
                anchor
                and anchor.covers(span[1])
                and anchor.clocks_change(*span)
                and not self._skips_the_hour(team)
            ):
                yield f"The clocks change while team {team.id} is out; its schedule does not allow for that."

    def _skips_the_hour(self, team: Team) -> bool:
        """Whether the hour that the clocks leave out is one of the team's breaks, and so is allowed for."""
        skipped = self.mission.calendar.skipped(self.cycle)
        return skipped is not None and any(rest.windows == (skipped,) for rest in team.breaks)

    def _loads(self, team: Team, stops: Sequence[Stop], message: plan_pb2.Route) -> None:
        orders = (self.day.orders[stop.order] for stop in stops if stop.kind == StopKind.VISIT)
        stocked = team.stock or any(stop.stock or stop.restock for stop in stops)
        if not stocked and not any(o.delivery or o.pickup or o.id in self.loads.shipments for o in orders):
            return
        first, *later = self.loads.along(stops)
        nothing = (0,) * max(len(team.capacity), *(len(aboard.load) for aboard in (first, *later)))

        def amounts(aboard: Aboard) -> Iterator[float]:
            return map(LOAD_SCALE.value, plus(nothing, aboard.load))

        message.load.extend(amounts(first))
        visits, refills = iter(message.visits), iter(message.refills)
        for stop, aboard in zip(stops, later, strict=True):
            if stop.kind == StopKind.REFILL:
                next(refills).load.extend(amounts(aboard))
            elif stop.kind in (StopKind.VISIT, StopKind.FAILED):
                visit = next(visits)
                visit.load.extend(amounts(aboard))
                visit.cargo.extend(shipment.second for shipment in aboard.cargo)

    def _refill(self, stop: Stop, message: plan_pb2.PlannedRefill) -> None:
        message.location = stop.location
        self.moment(stop.departure, message.departure)
        self.moment(stop.arrival, message.arrival)
        self.moment(stop.start, message.start, message.start_at)
        self.moment(stop.finish, message.finish, message.finish_at)

    def _visit(self, stop: Stop, message: plan_pb2.Visit) -> None:
        message.order, message.location = stop.order, stop.location
        self.moment(stop.departure, message.departure)
        self.moment(stop.arrival, message.arrival, message.arrival_at)
        self._span(list(map(sub, stop.start, stop.arrival)), message.wait)
        self.moment(stop.start, message.start, message.start_at)
        self.moment(stop.finish, message.finish, message.finish_at)
        if stop.setup:
            self._span(stop.setup, message.setup)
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
