"""The rules of `mstserver.problem.arrays`, read literally in plain Python. Shares no code with any engine."""

import graphlib
import itertools
import math
from typing import NamedTuple

from mstserver.domain.ticks import FOREVER, NO_ROAD, at_speed
from mstserver.problem.arrays import BREAK, DIFFERENT_TEAM, SAME_TEAM


class Value(NamedTuple):
    """`broken` names the first broken rule. "required" and "may_idle" come last, and keep the rest."""

    broken: str | None
    prize: int = 0
    cost: float = 0.0
    starts: dict | None = None  # (order, team) -> start


class Best(NamedTuple):
    prize: int
    cost: float
    routes: tuple


class _Broken(Exception):
    pass


def _demand(holds, rule):
    if not holds:
        raise _Broken(rule)


def evaluate(problem, routes):
    """The prize and cost of the routes, or the rule that they break."""
    try:
        _demand(len(routes) == len(problem.team_ids), "shape")
        for team, route in enumerate(routes):
            _check_route(problem, team, route)
        crews = [{k for k, route in enumerate(routes) if i in route} for i in range(len(problem.order_ids))]
        _check_crews(problem, crews)
        _check_first(problem, routes, crews)
        _check_deadlock(problem, routes)
        times = _earliest_times(problem, routes, crews)
    except _Broken as broken:
        return Value(str(broken))
    prize = sum(int(problem.orders.prize[i]) for i, crew in enumerate(crews) if crew)
    starts = {(i, k): times[_event(problem, i, k)] for i, crew in enumerate(crews) for k in crew}
    missed = None
    if any(problem.orders.required[i] and not crew for i, crew in enumerate(crews)):
        missed = "required"
    elif any(not route and not problem.teams.may_idle[k] for k, route in enumerate(routes)):
        missed = "may_idle"
    return Value(missed, prize, _cost(problem, routes, crews, times), starts)


def best(problem):
    """The largest prize and then the least cost, with routes that reach them; None if nothing holds."""
    found = None
    for prize, routes in _candidates(problem):
        if found and prize < found.prize:
            break
        value = evaluate(problem, routes)
        if value.broken is None and (found is None or value.cost < found.cost):
            found = Best(value.prize, value.cost, routes)
    return found


def solutions(problem):
    """Every (routes, value) that holds, largest prize first."""
    for _, routes in _candidates(problem):
        value = evaluate(problem, routes)
        if value.broken is None:
            yield routes, value


def _candidates(problem):
    teams = range(len(problem.team_ids))
    subsets = [set(crew) for size in teams for crew in itertools.combinations(teams, size + 1)]
    choices = [
        [crew for crew in subsets if _valid_crew(problem, i, crew)] + ([] if required else [set()])
        for i, required in enumerate(problem.orders.required)
    ]

    def prize(crews):
        return sum(int(problem.orders.prize[i]) for i, crew in enumerate(crews) if crew)

    known = {}
    for crews in sorted(itertools.product(*choices), key=prize, reverse=True):
        loads = [(k, tuple(i for i, crew in enumerate(crews) if k in crew)) for k in teams]
        for load in loads:
            if load not in known:
                known[load] = _routes_that_hold_alone(problem, *load)
        for routes in itertools.product(*(known[load] for load in loads)):
            yield prize(crews), routes


def _routes_that_hold_alone(problem, team, orders):
    """Other teams can only delay this one, so a route that fails alone fails in any plan."""
    if not orders:
        return [()]
    held = []
    for route in dict.fromkeys(itertools.permutations(orders + (BREAK,) * len(_breaks(problem, team)))):
        alone = [route if k == team else () for k in range(len(problem.team_ids))]
        crews = [{team} if i in route else set() for i in range(len(problem.order_ids))]
        try:
            _check_route(problem, team, route)
            _earliest_times(problem, alone, crews)
        except _Broken:
            continue
        held.append(route)
    return held


def _visits(route):
    return [stop for stop in route if stop != BREAK]


def _breaks(problem, team):
    return range(problem.breaks.offsets[team], problem.breaks.offsets[team + 1])


def _legs(problem, team, route):
    places = [problem.orders.location[i] for i in _visits(route)]
    return list(itertools.pairwise([problem.teams.start[team], *places, problem.teams.end[team]]))


def _check_route(problem, team, route):
    orders, teams, visits = problem.orders, problem.teams, _visits(route)
    _demand(all(0 <= i < len(problem.order_ids) for i in visits) and len(set(visits)) == len(visits), "shape")
    _demand(len(route) - len(visits) == (len(_breaks(problem, team)) if visits else 0), "breaks")
    if not visits:
        return
    _demand(all(problem.roads.duration[leg] != NO_ROAD for leg in _legs(problem, team, route)), "roads")
    _demand(len(visits) <= teams.max_visits[team], "most_visits")
    for dimension in range(teams.capacity.shape[1]):
        load = sum(orders.delivery[i, dimension] for i in visits)
        _demand(load <= teams.delivery_room[team, dimension], "delivery_room")
        for i in visits:
            load += orders.pickup[i, dimension] - orders.delivery[i, dimension]
            _demand(load <= teams.capacity[team, dimension], "capacity")


def _valid_crew(problem, order, crew):
    crews = problem.crews

    def suffices(members):
        covered = 0
        for k in members:
            covered |= int(crews.covers[order, k])
        return covered == crews.needs[order] and len(members) >= crews.min_teams[order]

    pinned = {k for k in range(len(problem.team_ids)) if crews.pinned[order, k]}
    return (
        all(crews.allowed[order, k] for k in crew)
        and pinned <= crew
        and suffices(crew)
        and not any(suffices(crew - {k}) for k in crew - pinned)
    )


def _check_crews(problem, crews):
    _demand(all(_valid_crew(problem, i, crew) for i, crew in enumerate(crews) if crew), "crews")
    for first, second, _, _, teams, both_or_neither in zip(*problem.links, strict=True):
        one, other = crews[first], crews[second]
        _demand(not both_or_neither or bool(one) == bool(other), "both_or_neither")
        if one and other:
            _demand(teams != SAME_TEAM or one & other, "same_team")
            _demand(teams != DIFFERENT_TEAM or not one & other, "different_team")
    for order, same_team_as_past in zip(*problem.same_team_as_past, strict=True):
        _demand(not crews[order] or any(same_team_as_past[k] for k in crews[order]), "same_team_as_past")


def _check_first(problem, routes, crews):
    for route, first in zip(routes, problem.teams.first, strict=True):
        _demand(first < 0 or not crews[first] or _visits(route)[:1] == [first], "first")


def _event(problem, order, team):
    return ("visit", int(order), team if problem.orders.separate[order] else None)


def _check_deadlock(problem, routes):
    graph = graphlib.TopologicalSorter()
    for team, route in enumerate(routes):
        for before, after in itertools.pairwise(_visits(route)):
            graph.add(_event(problem, after, team), _event(problem, before, team))
    try:
        graph.prepare()
    except graphlib.CycleError:
        raise _Broken("deadlock") from None


def _spans(windows, owner):
    entries = range(windows.offsets[owner], windows.offsets[owner + 1])
    return [(int(windows.earliest_start[w]), int(windows.latest_start[w])) for w in entries]


def _route_timing(problem, team, route, spans, gaps):
    """Adds the route's events to `spans`, and to `gaps` each (a, b, gap) that says b >= a + gap."""
    teams = problem.teams
    begin, back = ("begin", team), ("back", team)
    spans[begin] = [(int(teams.ready[team]), FOREVER)]
    spans[back] = [(-FOREVER, int(teams.latest_return[team]))]
    gaps.append((back, begin, -int(teams.max_duration[team])))
    legs, breaks = iter(_legs(problem, team, route)), iter(_breaks(problem, team))
    stop, service, rested = begin, 0, 0
    last, lasts = begin, 0
    for item in (*route, None):
        if item == BREAK:
            index = next(breaks)
            event, duration = ("break", index), int(problem.breaks.duration[index])
            spans[event] = _spans(problem.break_windows, index)
            rested += duration
        else:
            event = back if item is None else _event(problem, item, team)
            duration = 0 if item is None else int(problem.orders.service[item])
            if item is not None:
                spans[event] = _spans(problem.windows, item)
            leg = at_speed(int(problem.roads.duration[next(legs)]), float(teams.speed_factor[team]))
            gaps.append((stop, event, service + leg + rested))
            stop, service, rested = event, duration, 0
        gaps.append((last, event, lasts))
        last, lasts = event, duration


def _earliest_times(problem, routes, crews):
    spans, gaps = {}, []
    for team, route in enumerate(routes):
        if route:
            _route_timing(problem, team, route, spans, gaps)
    for first, second, min_lag, max_lag, _, _ in zip(*problem.links, strict=True):
        for one, other in itertools.product(crews[first], crews[second]):
            a, b = _event(problem, first, one), _event(problem, second, other)
            gaps += [(a, b, int(min_lag)), (b, a, -int(max_lag))]

    def inside(event, time):
        for earliest, latest in spans[event]:
            if time <= latest:
                return max(time, earliest)
        raise _Broken({"visit": "windows", "break": "break_windows"}.get(event[0], "latest_return"))

    times = {event: inside(event, -FOREVER) for event in spans}
    # Between two jumps to a later window, longest paths settle within one pass for each event.
    for _ in range((len(spans) + 1) * (1 + sum(len(entries) - 1 for entries in spans.values()))):
        settled = True
        for a, b, gap in gaps:
            if times[b] < times[a] + gap:
                times[b], settled = inside(b, times[a] + gap), False
        if settled:
            return times
    raise _Broken("lags_or_longest")


def _cost(problem, routes, crews, times):
    orders, teams, prices = problem.orders, problem.teams, problem.prices
    terms, worst = [], 0
    for k, route in enumerate(routes):
        terms.append(teams.fixed_cost[k] if route else teams.idle_cost[k])
        if route:
            speed_factor = float(teams.speed_factor[k])
            terms += [
                at_speed(int(problem.roads.cost[leg]), speed_factor) for leg in _legs(problem, k, route)
            ]
    for i, crew in enumerate(crews):
        for event in {_event(problem, i, k) for k in crew}:
            late = max(0, times[event] - int(orders.due[i]))
            worst = max(worst, late)
            terms += [late * orders.late_price[i], prices.shift * (times[event] > orders.previous_start[i])]
        if problem.crews.previous_crew[i].any():
            terms += [prices.move for k in crew if not problem.crews.previous_crew[i, k]]
    return math.fsum([*terms, worst * prices.worst_lateness])
