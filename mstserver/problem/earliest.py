"""The earliest schedule of routes, and each team's late take-off, as `arrays` defines them.

Every start, begin and return is a time point. A rule of timing says how early one can be, given the time of
another, and times are raised until every rule holds.
"""

from __future__ import annotations

import functools
import itertools
import operator
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mstserver.domain.ticks import FOREVER
from mstserver.domain.traffic import FREE_FLOW, FULL_SPEED, Traffic
from mstserver.problem.arrays import (
    Problem,
    Profile,
    Refill,
    RouteItem,
    Routes,
    breaks_of,
    profile_of,
    spans,
    visits_in,
)
from mstserver.problem.legs import at_team_speed

Spans = list[tuple[int, int]]


class NoSchedule(ValueError):
    """The routes miss a window, or wait for each other without end."""


class TimePoint(NamedTuple):
    kind: str  # "begin", "visit", "refill" or "back"
    number: int  # a visit's order, or a refill's position in its route
    team: int  # -1 for the visits of an order that start together


class LegAndStop(NamedTuple):
    """One leg of a route, with its breaks, and the stop or the end that it leads to."""

    origin: int
    location: int
    driving: int  # ticks, without rush hours
    breaks: list[int]
    event: TimePoint
    length: int  # the ticks that the stop lasts, set-up included


class _Precedence(NamedTuple):
    before: TimePoint
    after: TimePoint
    earliest: Callable[[int], int]  # from the time of `before`; never falls as that rises


def traffic_of(profile: Profile) -> Traffic:
    hours = profile.rush_hours
    return FREE_FLOW if hours is None else Traffic(tuple(hours.start.tolist()), tuple(hours.speed.tolist()))


def crews_of(problem: Problem, routes: Routes) -> list[list[int]]:
    crews: list[list[int]] = [[] for _ in problem.order_ids]
    for team, route in enumerate(routes):
        for order in visits_in(route):
            crews[order].append(team)
    return crews


def stages_of(problem: Problem, team: int, route: Sequence[RouteItem]) -> list[LegAndStop]:
    """Empty for a team without visits."""
    teams, refills, durations = problem.teams, problem.refills, problem.durations
    roads, breaks = profile_of(problem, team).roads, iter(breaks_of(problem, team))
    stages: list[LegAndStop] = []
    on_the_way: list[int] = []

    def go(location: int, event: TimePoint, length: int) -> None:
        origin = stages[-1].location if stages else int(teams.start[team])
        driving = int(at_team_speed(problem, team, roads.duration[origin, location]))
        stages.append(LegAndStop(origin, int(location), driving, on_the_way.copy(), event, int(length)))
        on_the_way.clear()

    for position, item in enumerate(route):
        if isinstance(item, int):
            location, length = problem.orders.location[item], problem.orders.service[item]
            if durations is not None:
                set_up = location == (stages[-1].location if stages else durations.set_up_at[team])
                length = durations.service[item, team] + (0 if set_up else durations.setup[item, team])
            go(location, _visit(problem, item, team), length)
        elif isinstance(item, Refill) and refills is not None:
            place = refills.offsets[team] + item.place
            go(refills.location[place], TimePoint("refill", position, team), refills.duration[place])
        else:
            on_the_way.append(next(breaks))
    if stages:
        go(teams.end[team], TimePoint("back", 0, team), 0)
    return stages


class EarliestSchedule:
    """`times` holds every event. Raises `NoSchedule`. Rules that do not concern time are not checked."""

    def __init__(self, problem: Problem, routes: Routes) -> None:
        self.problem, self.crews = problem, crews_of(problem, routes)
        self.stages = [stages_of(problem, team, route) for team, route in enumerate(routes)]
        self.due: dict[TimePoint, int] = {}
        """For each start of an order, the last tick at which it is not late."""
        self._windows: dict[TimePoint, Spans] = {}
        self._tied: set[TimePoint] = set()
        self._legs = [self._add_route(team, route) for team, route in enumerate(routes)]
        others = [*self._longest_days(), *self._lags()]
        self.times = self._least_times([*itertools.chain.from_iterable(self._legs), *others])

    def start(self, order: int, team: int) -> int:
        return self.times[_visit(self.problem, order, team)]

    def back(self, team: int) -> int:
        return self.times[TimePoint("back", 0, team)]

    def late_take_off(self, team: int) -> int:
        legs, first, back = self._legs[team], self.times[TimePoint("begin", 0, team)], self.back(team)
        latest = [self._latest_at_no_cost(leg.after) for leg in legs]

        def too_late(time: int) -> bool:
            try:
                for leg, bound in zip(legs, latest, strict=True):
                    time = _inside(self._windows[leg.after], leg.earliest(time))
                    if time > bound:
                        return True
            except NoSchedule:
                return True
            return False

        return first + bisect_left(range(first + 1, back + 1), True, key=too_late)

    def _latest_at_no_cost(self, event: TimePoint) -> int:
        time = self.times[event]
        if event.kind != "visit":
            return time if event.kind == "back" else FOREVER
        if event in self._tied:
            return time
        previous = int(self.problem.orders.previous_start[event.number])
        return min(max(time, self.due[event]), previous if time <= previous else FOREVER)

    def _add_route(self, team: int, route: Sequence[RouteItem]) -> list[_Precedence]:
        problem, stages = self.problem, self.stages[team]
        if not stages:
            return []
        begin, traffic = TimePoint("begin", 0, team), traffic_of(profile_of(problem, team))
        latest = int(problem.teams.latest_return[team])
        if problem.break_rules is not None:
            skipped = _skipped(problem, team, stages)
            latest = int(problem.break_rules.skip_if_back_by[skipped].min(initial=latest))
        self._windows[begin] = [(int(problem.teams.ready[team]), latest)]
        self._windows[stages[-1].event] = [(-FOREVER, latest)]
        legs, before, busy, trip = [], begin, 0, begin
        for stage in stages:
            legs.append(
                _Precedence(before, stage.event, functools.partial(self._arrival, traffic, stage, busy))
            )
            before, busy = stage.event, stage.length
            if stage.event.kind == "visit":
                self._add_visit(stage)
                releases = problem.releases
                if releases is not None and not (trip is begin and releases.loaded[team]):
                    self._keep_within(trip, [(int(releases.time[stage.event.number]), FOREVER)])
            elif stage.event.kind == "refill":
                refill, trip = route[stage.event.number], stage.event
                assert problem.refills is not None and isinstance(refill, Refill)
                self._windows[trip] = spans(
                    problem.refills.windows, problem.refills.offsets[team] + refill.place
                )
        return legs

    def _add_visit(self, stage: LegAndStop) -> None:
        problem, event, order = self.problem, stage.event, stage.event.number
        if event in self._windows:
            self._tied.add(event)
        else:
            self._windows[event], self.due[event] = (
                spans(problem.windows, order),
                int(problem.orders.due[order]),
            )
        if (durations := problem.durations) is not None:
            finishes = durations.latest_finish[slice(*problem.windows.offsets[order : order + 2])].tolist()
            pairs = zip(spans(problem.windows, order), finishes, strict=True)
            self._keep_within(
                event, [(opens, min(closes, end - stage.length)) for (opens, closes), end in pairs]
            )
            self.due[event] = min(self.due[event], int(durations.due_finish[order]) - stage.length)

    def _keep_within(self, event: TimePoint, others: Spans) -> None:
        common = ((max(a, c), min(b, d)) for a, b in self._windows[event] for c, d in others)
        self._windows[event] = [(opens, closes) for opens, closes in common if opens <= closes]

    def _arrival(self, traffic: Traffic, stage: LegAndStop, busy: int, start: int) -> int:
        free = start + busy
        done = traffic.done_by(free) + FULL_SPEED * stage.driving
        for index in stage.breaks:
            rests = _inside(spans(self.problem.break_windows, index), free)
            free = rests + int(self.problem.breaks.duration[index])
            done += traffic.done_by(free) - traffic.done_by(rests)
        return max(free, traffic.first_tick(done))

    def _longest_days(self) -> list[_Precedence]:
        problem, rules = self.problem, []
        for team, stages in enumerate(self.stages):
            if stages:
                most = int(problem.teams.max_duration[team])
                if problem.break_rules is not None:
                    skipped = _skipped(problem, team, stages)
                    most = int(problem.break_rules.skip_if_within[skipped].min(initial=most))
                rules.append(_lag(stages[-1].event, TimePoint("begin", 0, team), -most))
        return rules

    def _lags(self) -> list[_Precedence]:
        problem, rules = self.problem, []
        for one, other, least, most in zip(*(column.tolist() for column in problem.links[:4]), strict=True):
            if least > -FOREVER or most < FOREVER:
                for j, k in itertools.product(self.crews[one], self.crews[other]):
                    a, b = _visit(problem, one, j), _visit(problem, other, k)
                    rules += [_lag(a, b, least), _lag(b, a, -most)]
                    self._tied |= {a, b}
        return rules

    def _least_times(self, rules: list[_Precedence]) -> dict[TimePoint, int]:
        times = {event: _inside(windows, -FOREVER) for event, windows in self._windows.items()}
        horizon = self._horizon()
        settled = False
        while not settled:
            settled = True
            for before, after, earliest in rules:
                if (time := earliest(times[before])) > times[after]:
                    times[after], settled = _inside(self._windows[after], time), False
                    if time > horizon:
                        raise NoSchedule("the routes wait for each other")
        return times

    def _horizon(self) -> int:
        """Once every window is open and traffic is steady, no chain of rules passes an event twice."""
        problem, links = self.problem, self.problem.links
        last = [opens for windows in self._windows.values() for opens, _ in windows]
        last += problem.break_windows.earliest_start.tolist()
        length = int(problem.breaks.duration.sum())
        for team, stages in enumerate(self.stages):
            traffic = traffic_of(profile_of(problem, team))
            last.append(traffic.starts[-1])
            length += sum(s.length + 1 + s.driving * FULL_SPEED // min(traffic.speeds) for s in stages)
        for first, least, most in zip(
            links.first, links.min_lag.tolist(), links.max_lag.tolist(), strict=True
        ):
            length += len(self.crews[first]) * max(0, least, -most)
        return max(last, default=0) + length


def _visit(problem: Problem, order: int, team: int) -> TimePoint:
    return TimePoint("visit", order, team if problem.orders.separate[order] else -1)


def _skipped(problem: Problem, team: int, stages: list[LegAndStop]) -> range:
    return breaks_of(problem, team)[sum(len(stage.breaks) for stage in stages) :]


def _lag(before: TimePoint, after: TimePoint, ticks: int) -> _Precedence:
    return _Precedence(before, after, functools.partial(operator.add, ticks))


def _inside(windows: Spans, time: int) -> int:
    """The first tick from `time` on that is in a window."""
    for opens, closes in windows:
        if time <= closes:
            return max(time, opens)
    raise NoSchedule("the routes miss a window")
