"""The earliest starts, prize and cost of routes that hold.

A solver's starts need not be the earliest before an optimum is proved, so its objective may be too high.
"""

from __future__ import annotations

import itertools
import math

from mstserver.domain.ticks import FOREVER, at_speed
from mstserver.problem.arrays import BREAK, Outcome, Problem, RouteItem, Routes, Status, breaks_of, spans

Event = tuple[str, int, int]
Gap = tuple[Event, Event, int]
"""(a, b, gap) says that b ≥ a + gap."""


def crews_of(problem: Problem, routes: Routes) -> list[list[int]]:
    crews: list[list[int]] = [[] for _ in problem.order_ids]
    for team, route in enumerate(routes):
        for order in route:
            if order is not BREAK:
                crews[order].append(team)
    return crews


def appraise(problem: Problem, routes: Routes, status: Status) -> Outcome:
    orders, teams, prices = problem.orders, problem.teams, problem.prices
    starts = earliest_starts(problem, routes)
    costs, prize, worst = [], 0, 0
    for k, route in enumerate(routes):
        costs.append(teams.fixed_cost[k] if route else teams.idle_cost[k])
        costs += [
            at_speed(int(problem.roads.cost[leg]), teams.speed_factor[k]) for leg in _legs(problem, k, route)
        ]
    for i, crew in enumerate(crews_of(problem, routes)):
        prize += int(orders.prize[i]) if crew else 0
        for k in crew if orders.separate[i] else crew[:1]:
            late = max(0, starts[i, k] - int(orders.due[i]))
            worst = max(worst, late)
            costs += [orders.late_price[i] * late, prices.shift * (starts[i, k] > orders.previous_start[i])]
        previous = problem.crews.previous_crew[i]
        if previous.any():
            costs += [prices.move for k in crew if not previous[k]]
    return Outcome(status, routes, prize, math.fsum([*costs, prices.worst_lateness * worst]))


def earliest_starts(problem: Problem, routes: Routes) -> dict[tuple[int, int], int]:
    """The start of each (order, team), in ticks. Raises ValueError if no schedule holds."""
    windows: dict[Event, list[tuple[int, int]]] = {}
    gaps: list[Gap] = []
    for team, route in enumerate(routes):
        if route:
            gaps += _route_gaps(problem, team, route, windows)
    crews, links = crews_of(problem, routes), problem.links
    for one, other, least, most in zip(*(column.tolist() for column in links[:4]), strict=True):
        for j, k in itertools.product(crews[one], crews[other]):
            a, b = _visit(problem, one, j), _visit(problem, other, k)
            gaps += [(a, b, least), (b, a, -most)]
    times = _least_times(windows, gaps)
    return {(i, k): times[_visit(problem, i, k)] for i, crew in enumerate(crews) for k in crew}


def _visit(problem: Problem, order: int, team: int) -> Event:
    return "visit", order, team if problem.orders.separate[order] else -1


def _legs(problem: Problem, team: int, route: tuple[RouteItem, ...]) -> list[tuple[int, int]]:
    places = [problem.orders.location[i] for i in route if i is not BREAK]
    ends = problem.teams
    return list(itertools.pairwise([ends.start[team], *places, ends.end[team]])) if places else []


def _route_gaps(
    problem: Problem, team: int, route: tuple[RouteItem, ...], windows: dict[Event, list[tuple[int, int]]]
) -> list[Gap]:
    teams = problem.teams
    begin, back = ("begin", 0, team), ("back", 0, team)
    windows[begin] = windows[back] = [(int(teams.ready[team]), int(teams.latest_return[team]))]
    legs = (
        at_speed(int(problem.roads.duration[leg]), teams.speed_factor[team])
        for leg in _legs(problem, team, route)
    )
    breaks = iter(breaks_of(problem, team))
    gaps = []
    stop, busy = begin, 0  # the last place, and the time spent since its start on anything but driving
    last, lasts = begin, 0
    for item in route:
        if item is BREAK:
            index = next(breaks)
            event, duration = ("break", index, team), int(problem.breaks.duration[index])
            windows[event] = spans(problem.break_windows, index)
            busy += duration
        else:
            event, duration = _visit(problem, item, team), int(problem.orders.service[item])
            windows[event] = spans(problem.windows, item)
            gaps.append((stop, event, busy + next(legs)))
            stop, busy = event, duration
        gaps.append((last, event, lasts))
        last, lasts = event, duration
    return [
        *gaps,
        (stop, back, busy + next(legs)),
        (last, back, lasts),
        (back, begin, -int(teams.max_duration[team])),
    ]


def _least_times(windows: dict[Event, list[tuple[int, int]]], gaps: list[Gap]) -> dict[Event, int]:
    def inside(event: Event, time: int) -> int:
        for opens, closes in windows[event]:
            if time <= closes:
                return max(time, opens)
        raise ValueError("the routes miss a window")

    times = {event: inside(event, -FOREVER) for event in windows}
    jumps = sum(len(entries) - 1 for entries in windows.values())
    for _ in range((len(windows) + 1) * (jumps + 1)):
        settled = True
        for a, b, gap in gaps:
            if times[b] < times[a] + gap:
                times[b], settled = inside(b, times[a] + gap), False
        if settled:
            return times
    raise ValueError("the routes wait for each other")
