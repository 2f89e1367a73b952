"""The rules of a live day, the same for every solver and with code from none.

A team leaves as late as it can to arrive by the opening, and goes home after its last visit. Once it has
left for a place, that leg and the visit at its end are frozen. An accepted order is a promise.
"""

from collections.abc import Collection, Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

from benchmarks.checks import require
from benchmarks.workday import BASE, SHIFT, Workday
from mst.v1 import plan_pb2


class Stop(NamedTuple):
    place: int
    departure: int  # from the stop before
    start: int


class Position(NamedTuple):
    """Where and when a team is next free."""

    place: int = BASE
    free: int = 0


Routes = list[list[Stop]]


def frozen(route: Sequence[Stop], now: int) -> list[Stop]:
    return list(takewhile(lambda stop: stop.departure < now, route))


def position(day: Workday, route: Sequence[Stop], now: int) -> Position:
    if not (past := frozen(route, now)):
        return Position(BASE, now)
    return Position(past[-1].place, max(now, past[-1].start + day.service(past[-1].place)))


def ahead(route: Sequence[Stop], now: int) -> list[int]:
    """The orders that may still be moved."""
    return [stop.place for stop in route if stop.departure >= now and stop.place != BASE]


def drive(day: Workday, origin: Position, orders: Sequence[int]) -> list[Stop]:
    """The stops from there to the base, late or not."""
    (here, free), stops = origin, []
    for there in [*orders, BASE] if orders or here != BASE else []:
        travel = day.travel(here, there)
        start = max(free + travel, day.windows[there][0])
        stops.append(Stop(there, start - travel, start))
        here, free = there, start + day.service(there)
    return stops


def replanned(day: Workday, routes: Routes, now: int, sequences: Sequence[Sequence[int]]) -> Routes:
    return [
        frozen(route, now) + drive(day, position(day, route, now), orders)
        for route, orders in zip(routes, sequences, strict=True)
    ]


def first_routes(day: Workday, sequences: Sequence[Sequence[int]]) -> Routes:
    """The checked routes of a first plan."""
    idle: Routes = [[] for _ in range(day.teams)]
    routes = replanned(day, idle, 0, sequences)
    audit(day, idle, routes, 0, served(routes))
    return routes


def served(routes: Routes) -> set[int]:
    return {stop.place for route in routes for stop in route} - {BASE}


def audit(day: Workday, before: Routes, after: Routes, now: int, promised: Collection[int]) -> None:
    """Raises `Invalid` unless `after` is a lawful change at this moment, and serves just the promises."""
    visits = sorted(stop.place for route in after for stop in route if stop.place != BASE)
    require(visits == sorted(promised), "not every promise is served exactly once")
    for team, (old, new) in enumerate(zip(before, after, strict=True)):
        past = frozen(old, now)
        require(new[: len(past)] == past, f"the past of team {team} has changed")
        here, free = position(day, past, now)
        for there, departure, start in new[len(past) :]:
            opening, close = day.windows[there]
            require(departure >= free, f"team {team} leaves for {there} before it is free")
            require(start >= departure + day.travel(here, there), f"{there} starts before the arrival")
            require(opening <= start <= close, f"team {team} misses the window at {there}")
            here, free = there, start + day.service(there)
        require(here == BASE and (not new or new[-1].start <= SHIFT), f"team {team} does not get home")


def sequences_of(plan: plan_pb2.Plan) -> list[list[int]]:
    return [[int(visit.order) for visit in route.visits] for route in plan.routes]


def messages_of(sequences: Sequence[Sequence[int]]) -> list[plan_pb2.Route]:
    return [
        plan_pb2.Route(team=str(team), visits=[plan_pb2.Visit(order=str(order)) for order in orders])
        for team, orders in enumerate(sequences)
    ]


def updated(routes: Routes, updates: Iterable[plan_pb2.Plan]) -> Routes:
    """The routes after mstserver's changes, with its own times at the slowest sample."""
    routes = list(routes)
    for route in (route for plan in updates for route in plan.routes):
        stops = [(visit.location, visit.departure, visit.start) for visit in route.visits]
        for leg in reversed(route.empty_legs):
            stops.insert(leg.visits_before, (leg.location, leg.departure, leg.arrival))
        routes[int(route.team)] = [
            Stop(int(at), round(a.points[-1]), round(b.points[-1])) for at, a, b in stops
        ]
    return routes
