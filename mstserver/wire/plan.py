"""Plans to their messages, and a caller's routes from theirs."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from operator import sub

from mst.v1 import ofn_pb2, plan_pb2
from mstserver.domain import plan
from mstserver.domain.cost import cost_of, lateness
from mstserver.domain.errors import Fault
from mstserver.domain.mission import Mission
from mstserver.domain.past import Progress
from mstserver.domain.plan import Day, Reason, StopKind, Unserved
from mstserver.domain.sampling import FASTEST, GOVERNING, SLOWEST, Times
from mstserver.domain.sequence import BREAK, SequenceItem, VisitSequence
from mstserver.domain.ticks import FOREVER


def plan_message(day: Day, cycle: int, revision: int, teams: Collection[str] | None = None) -> plan_pb2.Plan:
    """With `teams`, only their routes are included."""
    value, cost = day.mission.scale.value, cost_of(day)
    writer = _RouteWriter(day, cycle)
    message = plan_pb2.Plan(
        revision=revision,
        cycle=cycle,
        unserved=[
            unserved_message(day.mission, order, day.unserved[order]) for order in sorted(day.unserved)
        ],
        cost=plan_pb2.Cost(**{name: value(ticks) for name, ticks in cost._asdict().items()}),
        engine=plan_pb2.Engine.ValueType(day.engine),
        optimal=day.optimal,
        warnings=[*day.warnings, *writer.warnings()],
    )
    for team in day.teams:
        if teams is None or team in teams:
            writer.write(team, message.routes.add())
    return message


def changed_teams(before: Day, after: Day) -> set[str]:
    """The teams whose route message may differ between two plans of a cycle."""
    teams = {
        team
        for team in after.teams
        if team not in before.teams or after.route(team) is not before.route(team)
    }
    teams = {team for team in teams if team not in before.teams or after.route(team) != before.route(team)}
    old = before.orders
    for key, order in after.orders.items():
        if old.get(key, order) is not order and old[key].due != order.due:
            teams.update(after.crews.get(key, ()))
    return teams | (before.out ^ after.out)


def reason_message(reason: Reason) -> plan_pb2.Reason:
    return plan_pb2.Reason(**reason._asdict())


def unserved_message(mission: Mission, order: str, entry: Unserved) -> plan_pb2.Unserved:
    until = None if entry.wait_until is None else mission.scale.value(entry.wait_until)
    return plan_pb2.Unserved(order=order, reason=reason_message(entry.reason), wait_until=until)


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


class _RouteWriter:
    def __init__(self, day: Day, cycle: int) -> None:
        self.day, self.mission, self.value = day, day.mission, day.mission.scale.value
        self.offset = day.mission.offset(cycle)

    def write(self, team: str, message: plan_pb2.Route) -> None:
        message.team, message.out = team, team in self.day.out
        route = self.day.route(team)
        for stop in route.stops:
            visits_before = len(message.visits)
            for rest in stop.rests:
                pause = message.breaks.add(index=rest.number, visits_before=visits_before)
                self._moment(rest.start, pause.start, pause.start_at)
                self._moment(tuple(start + rest.duration for start in rest.start), pause.finish)
            if stop.kind == StopKind.VISIT:
                self._visit(stop, message.visits.add())
            elif stop.kind != StopKind.REST:
                leg = message.empty_legs.add(location=stop.location, visits_before=visits_before)
                self._moment(stop.departure, leg.departure)
                self._moment(stop.arrival, leg.arrival)
        take_off = route.take_off
        if take_off:
            self._moment(take_off, message.take_off, message.take_off_at)
        if take_off and route.stops[-1].kind == StopKind.HOME:
            back = route.stops[-1].arrival
            self._moment(back, message.return_time, message.return_at)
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
            last, limit = route.stops[-1], mission.latest_return(team)
            if team.max_duration is not None:
                limit = min(limit, Progress(route.stops).began + team.max_duration)
            if last.kind != StopKind.HOME and team.id not in self.day.out:
                yield f"Team {team.id} has no road from {last.location} to {team.end}."
            elif last.finish[GOVERNING] > limit:
                until, due = map(mission.time_text, (last.finish[GOVERNING], limit))
                yield f"Team {team.id} may work until {until}, and should be back by {due}."
            span = (
                self.value(self.offset + route.take_off[FASTEST]),
                self.value(self.offset + last.finish[SLOWEST]),
            )
            if anchor and anchor.covers(span[1]) and anchor.clocks_change(*span):
                yield f"The clocks change while team {team.id} is out; its schedule does not allow for that."

    def _visit(self, stop: plan.Stop, message: plan_pb2.Visit) -> None:
        message.order, message.location = stop.order, stop.location
        self._moment(stop.departure, message.departure)
        self._moment(stop.arrival, message.arrival, message.arrival_at)
        self._span(list(map(sub, stop.start, stop.arrival)), message.wait)
        self._moment(stop.start, message.start, message.start_at)
        self._moment(stop.finish, message.finish, message.finish_at)
        if stop.slack < FOREVER:
            message.slack = self.value(stop.slack)
        message.lateness = self.value(lateness(self.day.orders[stop.order], stop))

    def _span(self, ticks: Sequence[int], message: ofn_pb2.Ofn) -> None:
        message.points.extend(map(self.value, ticks[:GOVERNING]))

    def _moment(self, ticks: Times, message: ofn_pb2.Ofn, stamps: plan_pb2.TimeRange | None = None) -> None:
        points = [self.value(self.offset + sample) for sample in ticks[:GOVERNING]]
        message.points.extend(points)
        anchor = self.mission.anchor
        if stamps is not None and anchor and anchor.covers(max(points)):
            low, high = self.mission.sampling.core
            stamps.earliest.FromDatetime(anchor.moment(points[0]))
            stamps.likely.FromDatetime(anchor.moment((points[low] + points[high]) / 2))
            stamps.latest.FromDatetime(anchor.moment(points[-1]))
