"""The frozen past, read from a Plan message by the rules of docs/live.md."""

import copy
from dataclasses import dataclass, field
from typing import NamedTuple

from tests.oracle.terms import fit, spans, ticks, value_at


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


def stops(route):
    """Visits and empty legs in the sequence in which they are driven."""
    found = []
    for position in range(len(route.visits) + 1):
        found += [leg for leg in route.empty_legs if leg.visits_before == position]
        found += route.visits[position : position + 1]
    return found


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


def frozen(terms, plan=None, now=0, reports=None):
    """Each team's position at `now`, in ticks of cycle time. `reports` maps (team, order) to a Report."""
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
        name: position(terms, team, routes.get(name), now, *counts.get(name, (0, 0)))
        for name, team in terms.teams.items()
    }


def is_a_crew(terms, name, teams):
    """Whether teams at the door have nobody to wait for. One that lacks a lone skill starts anyway."""
    order = terms.orders[name]
    return terms.covers(order, teams) or (len(teams) >= order.min_teams and len(order.qualifications) < 2)


def counted(terms, route, now, reports, gathered):
    """How many of the route's legs, and how many of its visits, may have started."""
    legs = visits = seen = 0
    path = stops(route)
    for number, stop in enumerate(path, 1):
        report = reports.get((route.team, stop.order)) if is_visit(stop) else None
        homeward = number == len(path) and route.HasField("return_time")
        # No plan chooses an empty leg, other than the way home.
        if fastest(terms, stop.departure) < now or report or not (is_visit(stop) or homeward):
            legs, visits = number, seen
        if is_visit(stop):
            seen += 1
            at_work = report and (
                report.kind != "arrived" or (stop.order in gathered and fastest(terms, stop.start) <= now)
            )
            if fastest(terms, stop.start) < now or at_work:
                legs, visits = number, seen
    return legs, visits


def behind_partners(terms, routes, counts):
    """A joint visit that one team is past has started for all."""
    started = {visit.order for name, route in routes.items() for visit in route.visits[: counts[name][1]]}
    found = {}
    for name, route in routes.items():
        for number, visit in list(enumerate(route.visits, 1))[counts[name][1] :]:
            if visit.order in started and not terms.orders[visit.order].separate:
                found[name] = max(counts[name][0], stops(route).index(visit) + 1), number
    return found


def position(terms, team, route, now, legs, visits):
    at = Position(team.start, now if legs else max(now, terms.shift(team)[0]), [])
    if route is not None:
        at.out, at.legs, at.done = route.out, stops(route)[:legs], route.visits[:visits]
        at.ahead = [visit.order for visit in route.visits[visits:]]
        at.rests = [rest for rest in route.breaks if is_taken(terms, rest, at, now)]
    if at.legs:
        last = at.legs[-1]
        at.place, at.ready = last.location, max(at.ready, governing(terms, last.arrival))
        if at.done and last == at.done[-1]:
            at.ready = max(at.ready, governing(terms, last.finish))
        elif is_visit(last):
            at.heading = last.order
    at.ready = max([at.ready, *(governing(terms, rest.finish) for rest in at.rests)])
    firsts = [*(leg.departure for leg in at.legs[:1]), *(rest.start for rest in at.rests[:1])]
    at.began = min((fastest(terms, moment) for moment in firsts), default=None)
    free = at.ready
    for rest in team.breaks[at.rests[-1].index + 1 if at.rests else 0 :]:
        if (start := fit(spans(rest.windows), free, ticks(rest.duration))) is not None:
            at.breaks.append(rest)
            free = start + ticks(rest.duration)
    return at


def is_taken(terms, rest, at, now):
    if fastest(terms, rest.start) < now or rest.visits_before < len(at.done):
        return True
    arrivals = at.legs[-1].arrival.points if at.legs and rest.visits_before == len(at.done) else ()
    return any(start < arrival for start, arrival in zip(rest.start.points, arrivals, strict=False))


def begun(past):
    """For each order, the visits that may have started, by team."""
    found = {}
    for name, at in past.items():
        for visit in at.done:
            found.setdefault(visit.order, {})[name] = visit
    return found


def record(at):
    """All that must stay of a team's past, in a form that can be compared."""
    return (
        [(leg.location, list(leg.departure.points), list(leg.arrival.points)) for leg in at.legs],
        [(visit.order, list(visit.start.points), list(visit.finish.points)) for visit in at.done],
        [(rest.index, list(rest.start.points)) for rest in at.rests],
    )


def timetable(plan):
    """The routes without the statuses, which follow the clock."""
    routes = copy.deepcopy(list(plan.routes))
    for visit in (visit for route in routes for visit in route.visits):
        visit.ClearField("status")
        visit.ClearField("reported")
    return routes
