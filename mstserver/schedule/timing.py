"""When each stop happens, given the plan's crisp decisions and one value of each duration for each sample."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.plan import Day, Violation
from mstserver.domain.record import NO_REPORTS, Reports
from mstserver.domain.route import Stop, StopKind
from mstserver.domain.sampling import FASTEST, Times
from mstserver.domain.ticks import FOREVER
from mstserver.schedule.drive import drive

Stops = Mapping[str, Sequence[Stop]]
Place = tuple[str, int]  # a team, and a position among its stops


class Unschedulable(Exception):
    def __init__(self, violation: Violation) -> None:
        super().__init__(violation.message)
        self.violation = violation


class Timing(NamedTuple):
    travel: NDArray
    departure: NDArray
    arrival: NDArray
    start: NDArray
    finish: NDArray
    rests: list[NDArray]


class _Leg(NamedTuple):
    travel: NDArray
    departure: NDArray
    arrival: NDArray
    rests: list[NDArray]
    ready: NDArray


def places_of(routes: Stops) -> dict[str, list[Place]]:
    places: dict[str, list[Place]] = {}
    for team, stops in routes.items():
        for position, stop in enumerate(stops):
            if stop.kind == StopKind.VISIT:
                places.setdefault(stop.order, []).append((team, position))
    return places


def retimed(
    day: Day, routes: Stops, first: Mapping[str, int], lenient: bool = False
) -> dict[str, tuple[Stop, ...]]:
    """The stops of the teams in `first`, timed anew from that position on. The rest of `routes` stands.

    Teams that wait for each other raise `Unschedulable`, unless `lenient`: then one of them goes ahead alone.
    """
    result = {}
    for team, timings in Walk(day, routes, first, np.array).run(lenient).items():
        stops = routes[team]
        fresh = [
            _with_times(stop, timing) for stop, timing in zip(stops[first[team] :], timings, strict=True)
        ]
        result[team] = (*stops[: first[team]], *fresh)
    return result


class Walk:
    """Times stops in an order in which each comes after all that it waits for."""

    def __init__(self, day: Day, routes: Stops, first: Mapping[str, int], draw: Callable[[Times], NDArray]):
        self.day, self.routes, self.first, self.draw = day, routes, first, draw
        self.places = places_of(routes)
        self.timings: dict[str, list[Timing]] = {team: [] for team in first}
        self.legs: dict[Place, _Leg] = {}
        self.follows: dict[str, list[tuple[Place, int]]] = {}
        for link in day.links:
            for lag in link.lags():
                if lag.follows:
                    earlier = [(place, lag.ticks) for place in self.places.get(lag.before, ())]
                    self.follows.setdefault(lag.after, []).extend(earlier)

    def run(self, lenient: bool = True) -> dict[str, list[Timing]]:
        waiting = list(self.first)
        while waiting := [team for team in waiting if self._next(team) < len(self.routes[team])]:
            moved = False
            for team in waiting:
                while self._next(team) < len(self.routes[team]) and self._advance(team, patient=True):
                    moved = True
            # A circle of lags has no first member, so one goes ahead. The checker judges the result.
            if moved or any(self._advance(team, patient=False) for team in waiting):
                continue
            if lenient:
                self._advance(waiting[0], patient=False, alone=True)
            else:
                orders = tuple(dict.fromkeys(self.routes[team][self._next(team)].order for team in waiting))
                message = f"teams {', '.join(waiting)} wait for each other at {', '.join(orders)}"
                raise Unschedulable(Violation("deadlock", message, orders, tuple(waiting)))
        return self.timings

    def _next(self, team: str) -> int:
        return self.first[team] + len(self.timings[team])

    def _moment(self, place: Place, name: str) -> NDArray | None:
        team, position = place
        if team not in self.first or position < self.first[team]:
            return np.array(getattr(self.routes[team][position], name))
        known = position < self._next(team)
        return getattr(self.timings[team][position - self.first[team]], name) if known else None

    def _leg(self, place: Place) -> _Leg | None:
        if place not in self.legs:
            team, position = place
            stop = self.routes[team][position]
            free = self._moment((team, position - 1), "finish") if position else 0
            if free is None:
                return None
            travel = self.draw(stop.travel)
            self.legs[place] = _reported_drive(stop, free + np.zeros_like(travel), travel, self.draw)
        return self.legs[place]

    def _advance(self, team: str, patient: bool, alone: bool = False) -> bool:
        here = team, self._next(team)
        stop, leg = self.routes[team][here[1]], self._leg(here)
        assert leg is not None
        start, crew = leg.ready, [stop.reports]
        if stop.kind == StopKind.VISIT:
            for partner in () if self.day.orders[stop.order].separate else self.places[stop.order]:
                if partner != here:
                    crew.append(self.routes[partner[0]][partner[1]].reports)
                    ready = self._ready(partner)
                    if ready is not None:
                        start = np.maximum(start, ready)
                    elif not alone:
                        return False
            for place, lag in self.follows.get(stop.order, ()):
                earlier = self._moment(place, "start")
                if earlier is not None:
                    start = np.maximum(start, earlier + lag)
                elif patient:
                    return False
        if any(reports is not NO_REPORTS for reports in crew):
            timing = self._as_reported(stop, leg, start, crew)
        else:
            timing = Timing(
                leg.travel, leg.departure, leg.arrival, start, start + self.draw(stop.service), leg.rests
            )
        self.timings[team].append(timing)
        return True

    def _as_reported(self, stop: Stop, leg: _Leg, start: NDArray, crew: list[Reports]) -> Timing:
        """What a team has not said of a joint visit is taken from what its partners have."""
        own = stop.reports
        working_by = [reports.working_by for reports in crew if reports.working_by is not None]
        if own.started is not None:
            start = np.full_like(start, own.started)
        elif working_by or own.ends:
            there = leg.ready if own.arrived is not None or own.working_by is not None else leg.departure
            start = np.minimum(start, np.maximum(min(working_by, default=FOREVER), there))
            latest = own.working_by if own.working_by is not None else min(own.ends, default=FOREVER)
            start = np.minimum(start, latest)
        # A partner that was gone before this team began says nothing of its end.
        told = [r for r in crew[1:] if r.ends_as_of is not None and r.ends[FASTEST] > start.min()]
        ends = own.ends or (max(told, key=lambda reports: reports.moments[-1]).ends if told else ())
        finish = np.maximum(start, self.draw(ends)) if ends else start + self.draw(stop.service)
        if own.silent_until and stop.kind == StopKind.VISIT and (own.was_there or working_by):
            finish = np.maximum(finish, _overdue(own.silent_until, stop.service, self.draw))
        arrival = np.minimum(leg.arrival, start)
        return Timing(leg.travel, np.minimum(leg.departure, arrival), arrival, start, finish, leg.rests)

    def _ready(self, place: Place) -> NDArray | None:
        start = self._moment(place, "start")
        if start is not None:
            return start
        leg = self._leg(place)
        return None if leg is None else leg.ready


def _reported_drive(stop: Stop, free: NDArray, travel: NDArray, draw: Callable[[Times], NDArray]) -> _Leg:
    reports = stop.reports
    if reports.departed is not None:
        free, stop = np.minimum(free, reports.departed), stop._replace(leave=reports.departed)
    departure, arrival, rests = drive(stop, free, travel)
    if reports.arrived is not None:
        arrival = np.full_like(arrival, reports.arrived)
        # It left in time for the drive, unless it was still at the stop before.
        latest = reports.arrived - travel.min()
        departure = np.minimum(departure, max(0, latest, free.min() if free.min() <= reports.arrived else 0))
        # A break that was to come before the arrival is over by then.
        rests = [
            np.where(rest.hold < arrival, np.minimum(begin, np.maximum(0, arrival - rest.duration)), begin)
            for begin, rest in zip(rests, stop.breaks, strict=True)
        ]
    elif reports is not NO_REPORTS:
        if reports.expected:
            arrival = draw(reports.expected)
        if reports.working_by is None and reports.silent_until:
            arrival = np.maximum(arrival, _overdue(reports.silent_until, stop.travel, draw))
    if reports.departed is not None:
        departure = np.full_like(departure, reports.departed)
    ready = np.maximum(arrival, stop.hold)
    if rests:
        ready = np.maximum(ready, rests[-1] + stop.breaks[-1].duration)
    if reports.started is not None:
        ready = np.full_like(ready, reports.started)
    return _Leg(travel, departure, arrival, rests, ready)


def _overdue(now: int, duration: Times, draw: Callable[[Times], NDArray]) -> NDArray:
    """What is overdue ends now at best, and its end is as uncertain as it ever was."""
    return now + draw(duration) - duration[FASTEST]


def _with_times(stop: Stop, timing: Timing) -> Stop:
    rests = zip(stop.breaks, timing.rests, strict=True)
    return stop._replace(
        breaks=tuple(rest._replace(start=tuple(start.tolist())) for rest, start in rests),
        departure=tuple(timing.departure.tolist()),
        arrival=tuple(timing.arrival.tolist()),
        start=tuple(timing.start.tolist()),
        finish=tuple(timing.finish.tolist()),
    )
