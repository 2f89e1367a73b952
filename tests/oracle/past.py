"""The frozen past, read from a Plan message by the rules of docs/live.md."""

import copy
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from mst.v1 import plan_pb2
from tests.oracle.loads import NOTHING, Refill, cargo_after, less, orders_in, total, trips
from tests.oracle.roads import Leg
from tests.oracle.units import fit, spans, ticks, value_at


class Report(NamedTuple):
    kind: str
    at: float


def samples(terms, ofn):
    return [ticks(point) - terms.offset for point in ofn.points]


def fastest(terms, ofn):
    return ticks(ofn.points[0]) - terms.offset


def governing(terms, ofn):
    """Exact only where the risk is on the plan's grid."""
    return ticks(value_at(ofn.points, *terms.governing)) - terms.offset


def is_visit(stop):
    return hasattr(stop, "order")


def is_refill(stop):
    return isinstance(stop, plan_pb2.PlannedRefill)


def stops(route):
    """Visits, refills and empty legs in the sequence in which they are driven."""
    found, empty = [], list(route.empty_legs)
    home = [empty.pop()] if empty and route.HasField("return_time") else []
    for position in range(len(route.visits) + 1):
        between = [stop for stop in (*empty, *route.refills) if stop.visits_before == position]
        found += sorted(between, key=lambda stop: (list(stop.departure.points), list(stop.arrival.points)))
        found += route.visits[position : position + 1]
    return found + home


def course_of(path):
    calls = (stop for stop in path if is_visit(stop) or is_refill(stop))
    return tuple(stop.order if is_visit(stop) else Refill(stop.location) for stop in calls)


def legs_of(terms, team, path, known):
    """Each stop's leg, by its number and its ends. Those that are `known` were driven on older roads."""
    ends = pairwise([team.start, *(stop.location for stop in path)])
    keys = [(team.id, number, *pair) for number, pair in enumerate(ends)]
    return {key: known.get(key) or terms.leg(team, *key[2:]) or Leg() for key in keys}


def lasts(terms, stop):
    return governing(terms, stop.finish) - governing(terms, stop.start)


def by_order(plan):
    """For each order, its visits by team."""
    found = {}
    for route in plan.routes:
        for visit in route.visits:
            found.setdefault(visit.order, {})[route.team] = visit
    return found


@dataclass
class Position:
    """Where and when a team is free, at the governing durations."""

    place: str
    ready: int
    breaks: list
    out: bool = False
    began: int | None = None
    heading: str | None = None
    legs: list = field(default_factory=list)
    done: list = field(default_factory=list)
    rests: list = field(default_factory=list)
    ahead: list = field(default_factory=list)
    course: tuple = ()  # the visits and refills that have begun
    course_ahead: tuple = ()
    driven: dict = field(default_factory=dict)  # the Leg of each of `legs`
    previous: str | None = None  # where it needs no set-up
    goods: tuple = NOTHING  # what it loaded for the trip that it is on
    loaded_at: int | None = None


def frozen(terms, plan=None, now=0, reports=None, driven=None):
    """Each team's position at `now`, in ticks of cycle time. `reports` maps (team, order) to a Report.

    `driven` has the legs that were frozen earlier, on the roads as they were then.
    """
    routes = {route.team: route for route in plan.routes} if plan else {}
    reports = reports or {}
    gathered = {
        name
        for name, crew in (by_order(plan) if plan else {}).items()
        if terms.orders[name].separate
        or (all((team, name) in reports for team in crew) and is_a_crew(terms, name, crew))
    }
    counts = {name: counted(terms, route, now, reports, gathered) for name, route in routes.items()}
    while lagging := behind_partners(terms, routes, counts):
        counts |= lagging
    return {
        name: position(terms, team, routes.get(name), now, driven or {}, *counts.get(name, (0, 0)))
        for name, team in terms.teams.items()
    }


def is_a_crew(terms, name, teams):
    """Whether teams at the door have nobody to wait for. One that lacks a lone skill starts anyway."""
    order = terms.orders[name]
    return terms.covers(order, teams) or (len(teams) >= order.min_teams and len(order.qualifications) < 2)


def counted(terms, route, now, reports, gathered):
    """How many of the route's legs, and how many of its visits and refills, may have started."""
    legs = calls = seen = 0
    path = stops(route)
    for number, stop in enumerate(path, 1):
        report = reports.get((route.team, stop.order)) if is_visit(stop) else None
        homeward = number == len(path) and route.HasField("return_time")
        call = is_visit(stop) or is_refill(stop)
        # No plan chooses an empty leg, other than the way home.
        if fastest(terms, stop.departure) < now or report or not (call or homeward):
            legs, calls = number, seen
        if call:
            seen += 1
            at_work = report and (
                report.kind != "arrived" or (stop.order in gathered and fastest(terms, stop.start) <= now)
            )
            unpresumed = terms.mission.tracking and is_visit(stop)
            if at_work or (fastest(terms, stop.start) < now and not unpresumed):
                legs, calls = number, seen
            if unpresumed and not (report and report.kind == "finished"):
                break
    return legs, calls


def behind_partners(terms, routes, counts):
    """A joint visit that one team is past has started for all."""
    courses = {name: course_of(stops(route)) for name, route in routes.items()}
    started = {stop for name, course in courses.items() for stop in orders_in(course[: counts[name][1]])}
    found = {}
    for name, route in routes.items():
        for visit in route.visits:
            number = courses[name].index(visit.order) + 1
            if number > counts[name][1] and visit.order in started and not terms.orders[visit.order].separate:
                found[name] = max(counts[name][0], stops(route).index(visit) + 1), number
    return found


def position(terms, team, route, now, driven, legs, calls):
    at = Position(team.start, now if legs else max(now, terms.shift(team)[0]), [], previous=team.start)
    if route is not None:
        course = course_of(stops(route))
        at.course, at.course_ahead = course[:calls], course[calls:]
        at.out, at.legs, at.done = route.out, stops(route)[:legs], route.visits[: len(orders_in(at.course))]
        at.ahead, at.driven = list(orders_in(at.course_ahead)), legs_of(terms, team, at.legs, driven)
        at.rests = [rest for rest in route.breaks if is_taken(terms, rest, at, now)]
    if at.legs:
        last = at.legs[-1]
        at.place, at.ready = last.location, max(at.ready, governing(terms, last.arrival))
        begun = [stop for stop in at.legs if course_of([stop])][:calls]
        for stop in at.legs:
            called = any(stop is call for call in begun)
            at.previous = stop.location if called or stop.location == at.previous else None
        if begun and last is begun[-1]:
            at.ready = max(at.ready, governing(terms, last.finish))
        elif is_visit(last):
            at.heading = last.order
        read_trip(terms, route, at)
    at.ready = max([at.ready, *(governing(terms, rest.finish) for rest in at.rests)])
    firsts = [*(leg.departure for leg in at.legs[:1]), *(rest.start for rest in at.rests[:1])]
    at.began = min((fastest(terms, moment) for moment in firsts), default=None)
    free = at.ready
    for rest in team.breaks[at.rests[-1].index + 1 if at.rests else 0 :]:
        if (start := fit(spans(rest.windows), free, ticks(rest.duration))) is not None:
            at.breaks.append(rest)
            free = start + ticks(rest.duration)
    return at


def read_trip(terms, route, at):
    """What the plan says that the team loaded for the trip that it is on, and when."""
    *earlier, _ = trips(at.course)
    opening = route.refills[len(earlier) - 1] if earlier else route
    cargo = cargo_after(terms, {name for trip in earlier for name in trip})
    at.goods = less(opening.load, total(link.cargo for link in cargo))
    at.loaded_at = fastest(terms, opening.start if earlier else route.take_off)


def is_taken(terms, rest, at, now):
    calls = rest.visits_before + rest.refills_before
    if fastest(terms, rest.start) < now or calls < len(at.course):
        return True
    arrivals = at.legs[-1].arrival.points if at.legs and calls == len(at.course) else ()
    return any(start < arrival for start, arrival in zip(rest.start.points, arrivals, strict=False))


def begun(past):
    """For each order, the visits that may have started, by team."""
    found = {}
    for name, at in past.items():
        for visit in at.done:
            found.setdefault(visit.order, {})[name] = visit
    return found


def carriers(terms, past):
    """For each delivery whose cargo is on board, the team that has it."""
    started = begun(past)
    return {link.second: next(iter(started[link.first])) for link in cargo_after(terms, started)}


def record(at):
    """All that must stay of a team's past, in a form that can be compared."""
    return (
        [(leg.location, list(leg.departure.points), list(leg.arrival.points)) for leg in at.legs],
        [(visit.order, list(visit.start.points), list(visit.finish.points)) for visit in at.done],
        [(rest.index, list(rest.start.points)) for rest in at.rests],
        [list(stop.finish.points) for stop in at.legs if is_refill(stop)][: len(trips(at.course)) - 1],
    )


def timetable(plan):
    """The routes without the statuses, which follow the clock."""
    routes = copy.deepcopy(list(plan.routes))
    for visit in (visit for route in routes for visit in route.visits):
        visit.ClearField("status")
        visit.ClearField("reported")
    return routes
