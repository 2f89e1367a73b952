"""Every plan of a tiny problem, judged by `mstserver.problem.arrays` read literally.

It shares no code with any engine, nor their methods: the day is acted out in `replay`, and loads are counted
parcel by parcel.
"""

import functools
import itertools
import math
from typing import NamedTuple

from mstserver.domain.ticks import FOREVER, NO_ROAD, at_speed
from mstserver.problem.arrays import BREAK, DIFFERENT_TEAM, SAME_TEAM, Profile, Refill, Workload
from tests.support.replay import Broken, Call, Tour, act_out, demand, last_take_off


class Value(NamedTuple):
    """`broken` names the first broken rule. "fair_shares", "required" and "may_idle" come last, in that
    order, and keep the other fields."""

    broken: str | None
    prize: int = 0
    cost: float = 0.0
    starts: dict | None = None  # (order, team) -> start


class Best(NamedTuple):
    prize: int
    cost: float
    routes: tuple


def evaluate(problem, routes):
    """The prize and cost of the routes, or the rule that they break."""
    return _Judge(problem).evaluate(routes)


def best(problem):
    """The largest prize and then the least cost, with routes that reach them; None if nothing holds."""
    judge, found = _Judge(problem), None
    for prize, routes in judge.candidates():
        if found and prize < found.prize:
            break
        if found and sum(judge.route(k, route).cost for k, route in enumerate(routes)) >= found.cost:
            continue
        value = judge.evaluate(routes)
        if value.broken is None and (found is None or value.cost < found.cost):
            found = Best(value.prize, value.cost, routes)
    return found


def solutions(problem):
    """Every (routes, value) that holds, largest prize first."""
    judge = _Judge(problem)
    for _, routes in judge.candidates():
        value = judge.evaluate(routes)
        if value.broken is None:
            yield routes, value


class _Judge:
    def __init__(self, problem):
        self.problem, self.teams = problem, range(len(problem.team_ids))
        self.route = functools.cache(functools.partial(_Route, problem))
        self.valid_crew = functools.cache(functools.partial(_valid_crew, problem))
        self.alone = functools.cache(self._routes_that_hold_alone)
        self.together = [i for i, separate in enumerate(problem.orders.separate) if not separate]
        rows = zip(*(column.tolist() for column in problem.links[:4]), strict=True)
        self.lags = [row for row in rows if row[2:] != (-FOREVER, FOREVER)]

    def evaluate(self, routes):
        problem = self.problem
        try:
            demand(len(routes) == len(self.teams), "shape")
            own = [self.route(k, tuple(route)) for k, route in enumerate(routes)]
            crews = [frozenset(r.team for r in own if i in r.visits) for i in range(len(problem.order_ids))]
            self._check_crews(crews)
            for route, first in zip(own, problem.teams.first, strict=True):
                demand(first < 0 or not crews[first] or route.stops[:1] == [first], "first")
            diary = act_out({r.team: r.tour for r in own if r.visits}, self.together, self.lags)
        except Broken as broken:
            return Value(str(broken))
        starts = {
            (call.order, k): time
            for k, times in diary.starts.items()
            for call, time in zip(own[k].tour.calls, times, strict=True)
            if call.kind == "visit"
        }
        costs = [route.cost for route in own] + [problem.prices.move * self._moves(crews)]
        costs += self._punctuality(own, starts)
        costs += [cost for r in own if r.visits for cost in self._hours(r, diary, crews)]
        if problem.value is not None:
            costs += [value for value, crew in zip(problem.value, crews, strict=True) if not crew]
        missed = []
        for share in problem.fair_shares:
            loads = [route.workload(share) for route in own if share.counted[route.team]] or [0]
            costs.append(share.price * (max(loads) - min(loads)))
            missed += ["fair_shares"] * (max(loads) - min(loads) > share.limit)
        missed += ["required" for i, crew in enumerate(crews) if problem.orders.required[i] and not crew]
        missed += ["may_idle" for route in own if not (route.visits or problem.teams.may_idle[route.team])]
        return Value(missed[0] if missed else None, self._prize(crews), math.fsum(costs), starts)

    def candidates(self):
        """(prize, routes) for all valid crews, and all routes that hold when taken alone."""
        subsets = [frozenset(c) for size in self.teams for c in itertools.combinations(self.teams, size + 1)]
        choices = [
            [crew for crew in subsets if self.valid_crew(i, crew)] + ([] if required else [frozenset()])
            for i, required in enumerate(self.problem.orders.required)
        ]
        for crews in sorted(itertools.product(*choices), key=self._prize, reverse=True):
            try:
                self._check_crews(crews)
            except Broken:
                continue
            own = [self.alone(k, tuple(i for i, crew in enumerate(crews) if k in crew)) for k in self.teams]
            yield from zip(itertools.repeat(self._prize(crews)), itertools.product(*own))

    def _routes_that_hold_alone(self, team, orders):
        """Other teams can only delay this one, so a route that fails alone fails in any plan."""
        held = []
        for route in _every_route(self.problem, team, orders):
            try:
                if orders:
                    act_out({team: self.route(team, route).tour}, (), self.lags)
            except Broken:
                continue
            held.append(route)
        return held

    def _prize(self, crews):
        return sum(int(self.problem.orders.prize[i]) for i, crew in enumerate(crews) if crew)

    def _moves(self, crews):
        before = self.problem.crews.previous_crew
        return sum(1 for i, crew in enumerate(crews) for k in crew if before[i].any() and not before[i, k])

    def _check_crews(self, crews):
        problem = self.problem
        demand(all(self.valid_crew(i, crew) for i, crew in enumerate(crews) if crew), "crews")
        for first, second, _, _, teams, both_or_neither in zip(*problem.links, strict=True):
            one, other = crews[first], crews[second]
            demand(not both_or_neither or bool(one) == bool(other), "both_or_neither")
            if one and other:
                demand(teams != SAME_TEAM or one & other, "same_team")
                demand(teams != DIFFERENT_TEAM or not one & other, "different_team")
        for order, teams in zip(*problem.same_team_as_past, strict=True):
            demand(not crews[order] or any(teams[k] for k in crews[order]), "same_team_as_past")
        for order, needs in _rows(problem.only_if):
            demand(crews[needs] or not crews[order], "only_if")
        demand(problem.max_moves >= FOREVER or self._moves(crews) <= problem.max_moves, "max_moves")

    def _punctuality(self, own, starts):
        orders, prices, late, shifted = self.problem.orders, self.problem.prices, {}, set()
        for route in own:
            for call in route.tour.calls if route.visits else ():
                if call.kind == "visit":
                    start = starts[call.order, route.team]
                    priced = call.order, route.team if orders.separate[call.order] else None
                    late[priced] = max(late.get(priced, 0), start - call.due)
                    if start > orders.previous_start[call.order]:
                        shifted.add(priced)
        costs = [ticks * orders.late_price[order] for (order, _), ticks in late.items()]
        return [*costs, prices.shift * len(shifted), prices.worst_lateness * max(late.values(), default=0)]

    def _hours(self, route, diary, crews):
        """What overtime and working time cost."""
        problem, team, times = self.problem, route.team, diary.starts[route.team]
        for after, price in _rows(problem.overtime and [column[team] for column in problem.overtime]):
            yield price * max(0, times[-1] - int(after))
        if problem.rates is None or not problem.rates.working[team]:
            return
        began = int(problem.rates.began[team])
        if began == FOREVER:
            bounds = [
                self._may_slip_to(c, time, crews) for c, time in zip(route.tour.calls, times, strict=True)
            ]
            began = last_take_off(route.tour, diary.begin[team], bounds)
        yield problem.rates.working[team] * (times[-1] - began)

    def _may_slip_to(self, call, time, crews):
        if call.kind == "refill":
            return FOREVER
        if call.kind == "back" or (len(crews[call.order]) > 1 and call.order in self.together):
            return time
        if any(call.order in (one, other) and crews[one] and crews[other] for one, other, _, _ in self.lags):
            return time
        promised = self.problem.orders.previous_start[call.order]
        return min(max(time, call.due), promised if promised >= time else FOREVER)


class _Route:
    """All that one route decides without a clock. Raises `Broken`."""

    def __init__(self, problem, team, route):
        self.problem, self.team, self.items = problem, team, route
        self.stops = [item for item in route if item is not BREAK]
        self.visits = [stop for stop in self.stops if not isinstance(stop, Refill)]
        self.breaks = range(problem.breaks.offsets[team], problem.breaks.offsets[team + 1])
        self.skipped = self.breaks[route.count(BREAK) :]
        self.cost = float(problem.teams.idle_cost[team])
        self._check_shape()
        if self.visits:
            profiles = problem.profiles
            self.profile = profiles.used[profiles.of_team[team]] if profiles else Profile(problem.roads)
            places = [problem.teams.start[team], *map(self._location, self.stops), problem.teams.end[team]]
            self.legs = list(itertools.pairwise(places))
            demand(all(self.profile.roads.duration[leg] != NO_ROAD for leg in self.legs), "roads")
            self._check_load()
            self.tour = self._tour()
            self.cost = self._cost()

    def workload(self, share):
        if not self.visits:
            return int(share.if_idle[self.team])
        service = sum(call.length for call in self.tour.calls if call.kind == "visit")
        driving = sum(call.driving for call in self.tour.calls)
        ahead = {Workload.VISITS: len(self.visits), Workload.SERVICE: service}
        return int(share.done[self.team]) + ahead.get(share.measure, service + driving)

    def _check_shape(self):
        problem, team, visits = self.problem, self.team, self.visits
        demand(all(0 <= i < len(problem.order_ids) for i in visits), "shape")
        demand(len(set(visits)) == len(visits), "shape")
        demand(self.items.count(BREAK) <= (len(self.breaks) if visits else 0), "breaks")
        refills = [n for n, stop in enumerate(self.stops) if isinstance(stop, Refill)]
        demand(all(0 <= self.stops[n].place < _refill_places(problem, team) for n in refills), "refills")
        demand(all(n + 1 < len(self.stops) and n + 1 not in refills for n in refills), "refills")
        demand(not refills or len(refills) <= problem.refills.most[team], "max_refills")
        if visits:
            rules = problem.break_rules
            demand(all(rules and rules.skip_if_back_by[b] >= 0 for b in self.skipped), "breaks")
            demand(len(visits) <= problem.teams.max_visits[team], "max_visits")
        for pickup, delivery, _, _ in _rows(problem.shipments):
            if pickup >= 0:
                demand(
                    [i for i in visits if i in (pickup, delivery)] in ([], [pickup, delivery]), "shipments"
                )

    def _place(self, refill):
        return self.problem.refills.offsets[self.team] + refill.place

    def _location(self, stop):
        if isinstance(stop, Refill):
            return self.problem.refills.location[self._place(stop)]
        return self.problem.orders.location[stop]

    def _trip(self, position):
        """The visits from this position among the stops until the next refill."""
        return list(itertools.takewhile(lambda stop: not isinstance(stop, Refill), self.stops[position:]))

    def _check_load(self):
        problem, team, orders = self.problem, self.team, self.problem.orders
        for d in range(problem.teams.capacity.shape[1]):
            stock, collected = (
                (column[team, d] for column in problem.on_board) if problem.on_board else (0, 0)
            )
            van = {("delivery", i): orders.delivery[i, d] for i in self._trip(0)}
            demand(sum(van.values()) <= problem.teams.delivery_room[team, d], "delivery_room")
            van |= {("spare",): max(0, stock - sum(van.values())), ("collected",): collected}
            shipments = [(pickup, drop, load[d], by) for pickup, drop, load, by in _rows(problem.shipments)]
            van |= {("cargo", n): row[2] for n, row in enumerate(shipments) if row[3] == team}
            room, breaks, position = problem.teams.capacity[team, d] + collected, iter(self.breaks), 0
            demand(sum(van.values()) <= room, "capacity")
            for item in self.items:
                if item is BREAK:
                    most = problem.break_rules.max_load[next(breaks), d] if problem.break_rules else FOREVER
                    demand(sum(van.values()) <= most, "max_load")
                    continue
                position += 1
                if isinstance(item, Refill):
                    van = {parcel: size for parcel, size in van.items() if parcel[0] == "cargo"}
                    van |= {("delivery", i): orders.delivery[i, d] for i in self._trip(position)}
                else:
                    del van["delivery", item]
                    van["pickup", item] = orders.pickup[item, d]
                    for n, (pickup, drop, load, _) in enumerate(shipments):
                        if item in (pickup, drop):
                            van["cargo", n] = load if item == pickup else 0
                demand(sum(van.values()) <= room, "capacity")

    def _tour(self):
        problem, team, teams = self.problem, self.team, self.problem.teams
        ready, latest, longest = (
            int(c[team]) for c in (teams.ready, teams.latest_return, teams.max_duration)
        )
        for index in self.skipped:
            latest = min(latest, int(problem.break_rules.skip_if_back_by[index]))
            longest = min(longest, int(problem.break_rules.skip_if_within[index]))
        if problem.releases:
            demand(all(problem.releases.first_trip[i, team] for i in self._trip(0)), "first_trip")
            ready = ready if problem.releases.loaded[team] else max(ready, self._released(0))
        calls, rests, breaks = [], [], iter(self.breaks)
        for item in (*self.items, None):
            if item is BREAK:
                index = next(breaks)
                rests.append((int(problem.breaks.duration[index]), _spans(problem.break_windows, index)))
                continue
            driving = self._at_speed(self.profile.roads.duration, self.legs[len(calls)])
            if item is None:
                calls.append(Call("back", driving, rests, [(0, latest)]))
            elif isinstance(item, Refill):
                place, released = self._place(item), self._released(len(calls) + 1)
                windows = [(max(a, released), b) for a, b in _spans(problem.refills.windows, place)]
                calls.append(Call("refill", driving, rests, windows, int(problem.refills.duration[place])))
            else:
                calls.append(Call("visit", driving, rests, *self._visit(item, len(calls))))
            rests = []
        rush_hours = self.profile.rush_hours
        return Tour(ready, longest, rush_hours and list(_rows([c.tolist() for c in rush_hours])), calls)

    def _released(self, position):
        releases = self.problem.releases
        return max((int(releases.time[i]) for i in self._trip(position)), default=0) if releases else 0

    def _visit(self, order, position):
        """Its windows, length, order and due time."""
        problem, team, durations = self.problem, self.team, self.problem.durations
        windows, due = _spans(problem.windows, order), int(problem.orders.due[order])
        if durations is None:
            return windows, int(problem.orders.service[order]), order, due
        before, here = self.legs[position]
        length = int(durations.service[order, team])
        if here != (before if position else durations.set_up_at[team]):
            length += int(durations.setup[order, team])
        ends = durations.latest_finish[problem.windows.offsets[order] :]
        windows = [(a, min(b, int(end) - length)) for (a, b), end in zip(windows, ends, strict=False)]
        return windows, length, order, min(due, int(durations.due_finish[order]) - length)

    def _at_speed(self, matrix, leg):
        return at_speed(int(matrix[leg]), float(self.problem.teams.speed_factor[self.team]))

    def _cost(self):
        problem, team, profile, calls = self.problem, self.team, self.profile, self.tour.calls
        travel = sum(self._at_speed(profile.roads.cost, leg) for leg in self.legs)
        distance, tolls = (
            0 if matrix is None else sum(matrix[leg].item() for leg in self.legs)
            for matrix in (profile.distance, profile.toll)
        )
        if problem.limits:
            demand(distance <= problem.limits.distance[team], "max_distance")
            demand(sum(call.driving for call in calls) <= problem.limits.driving[team], "max_driving")
        costs = [problem.teams.fixed_cost[team], tolls]
        if rates := problem.rates:
            service = sum(call.length for call in calls if call.kind == "visit")
            costs += [rates.driving[team] * travel, rates.distance[team] * distance]
            costs.append(rates.service[team] * service)
        else:
            costs.append(travel)
        if problem.visit_cost is not None:
            costs += [problem.visit_cost[i, team] for i in self.visits]
        return math.fsum(costs)


def _every_route(problem, team, orders):
    if not orders:
        yield ()
        return
    before = [(), *((Refill(place),) for place in range(_refill_places(problem, team)))]
    breaks = problem.breaks.offsets[team + 1] - problem.breaks.offsets[team]
    for visits, refills in itertools.product(
        itertools.permutations(orders), itertools.product(before, repeat=len(orders))
    ):
        stops = [stop for refill, visit in zip(refills, visits, strict=True) for stop in (*refill, visit)]
        for count in range(0 if problem.break_rules else breaks, breaks + 1):
            for positions in itertools.combinations(range(len(stops) + count), count):
                rest = iter(stops)
                yield tuple(BREAK if n in positions else next(rest) for n in range(len(stops) + count))


def _refill_places(problem, team):
    return problem.refills.offsets[team + 1] - problem.refills.offsets[team] if problem.refills else 0


def _rows(record):
    return zip(*record, strict=True) if record else ()


def _spans(windows, owner):
    entries = range(windows.offsets[owner], windows.offsets[owner + 1])
    return [(int(windows.earliest_start[w]), int(windows.latest_start[w])) for w in entries]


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
