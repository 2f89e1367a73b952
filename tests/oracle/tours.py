"""Every way in which one team could go on, if it were alone: sequences, refills and breaks."""

from dataclasses import dataclass, field
from functools import partial
from itertools import combinations_with_replacement, pairwise

from tests.oracle.costs import Workload, leg_items, preference, time_items, workload
from tests.oracle.loads import Refill, loads_ahead, trips, within
from tests.oracle.past import course_of, governing, lasts
from tests.oracle.terms import inside
from tests.oracle.timing import Timing, after
from tests.oracle.units import NEVER, fit, spans, ticks

# Any plan that brings a team home is better than one that does not.
NO_WAY_HOME = 10**9
BEGIN, HOME = 0, 1


@dataclass
class Tour:
    team: object
    course: tuple
    cost: float  # all that does not depend on when things happen
    workload: Workload
    timing: Timing = field(default_factory=Timing)
    work: dict = field(default_factory=dict)  # how long each visit lasts
    chain: list = field(default_factory=list)  # the arcs from its beginning to its return


def conditions(rest):
    """How late a team may be back, and how long out, without owing the break. None if it always does."""
    names = "if_back_after", "if_longer_than"
    limits = [ticks(getattr(rest, name)) if rest.HasField(name) else NEVER for name in names]
    return limits if min(limits) < NEVER else None


def refill_place(team, location):
    return next(place for place in team.refills if place.location == location)


def exceeded_limits(team, legs):
    limits = {
        "max_distance": sum(leg.distance for leg in legs),
        "max_driving": sum(leg.driving for leg in legs),
    }
    return [
        name for name, used in limits.items() if team.HasField(name) and used > ticks(getattr(team, name))
    ]


def has_its_goods(terms, at, names):
    """Whether these orders, on the trip that the team has left for, have their own goods on board."""
    own = [terms.orders[name] for name in names if terms.orders[name].HasField("release")]
    return all(o.id in trips(at.course_ahead)[0] and ticks(o.release) <= at.loaded_at for o in own)


class Tours:
    """A team that is `held` goes first to the order that it is heading for."""

    def __init__(self, terms, team, at, held, allow_no_return):
        self.terms, self.team, self.at, self.roads = terms, team, at, terms.roads[team.profile]
        self.held, self.allow_no_return = held, allow_no_return
        limited = team.HasField("max_duration") and at.began is not None
        self.latest_return = min(
            terms.shift(team)[1], at.began + terms.max_duration(team) if limited else NEVER
        )
        self.known = {}

    def serving(self, names):
        """The tours that serve just these orders, cheapest first."""
        if names not in self.known:
            team, at = self.team, self.at
            too_many = team.HasField("max_visits") and len(at.done) + len(names) > team.max_visits
            courses = self.courses((), names, at.place, at.previous, at.ready)
            found = [] if names and (at.out or too_many) else [t for c in courses for t in self.along(c)]
            self.known[names] = sorted(found, key=lambda tour: tour.cost)
        return self.known[names]

    def courses(self, course, left, place, previous, free):
        """The courses that go on from this one, but for those that miss a window even without breaks."""
        if not left:
            yield course
            return
        terms, team = self.terms, self.team
        waiting = {link.second for link in terms.shipments if link.first in left}
        options = sorted(left - waiting)
        if self.held and self.at.heading in left:
            options = [name for name in options if name == self.at.heading]
        elif not course or not isinstance(course[-1], Refill):
            made = len(trips((*self.at.course, *course))) - 1
            if not team.HasField("max_refills") or made < team.max_refills:
                options += [Refill(own.location) for own in team.refills]
        for stop in options:
            location, windows, length, work = self.call(stop, previous)
            leg = terms.leg(team, place, location)
            if leg and (start := fit(windows, self.roads.arrival(free, leg.driving), length)) is not None:
                yield from self.courses((*course, stop), left - {stop}, location, location, start + work)

    def call(self, stop, previous):
        """A stop's location and windows, how much of it must lie inside one, and how long it lasts."""
        if isinstance(stop, Refill):
            place = refill_place(self.team, stop.location)
            work = self.terms.duration(place.duration)
            return stop.location, spans(place.windows), work, work
        order = self.terms.orders[stop]
        work = self.terms.work(self.team, order, previous)
        return order.location, self.terms.windows(order), inside(order, work), work

    def along(self, course):
        """One tour for each choice and placing of the breaks that the team could drive."""
        terms, team, at = self.terms, self.team, self.at
        if not course:
            yield from self.idle()
            return
        calls = []
        for stop in course:
            calls.append(self.call(stop, calls[-1][0] if calls else at.previous))
        legs = [terms.leg(team, *ends) for ends in pairwise([at.place, *(c[0] for c in calls), team.end])]
        if None in legs or exceeded_limits(team, [*at.driven.values(), *legs]):
            return
        loads = loads_ahead(terms, team, at, course)
        if loads is None or (at.legs and not has_its_goods(terms, at, trips(course)[0])):
            return
        work = {stop: call[3] for stop, call in zip(course, calls, strict=True) if stop in terms.orders}
        cost = sum(leg_items(team, legs).values()) + team.costs.service * sum(work.values())
        cost += sum(preference(terms.orders[name], team.id) for name in work)
        cost += 0 if at.legs else ticks(team.fixed_cost)
        for breaks, skipped in self.placings(loads):
            timing, chain = self.timing(course, calls, legs, breaks, skipped, self.latest_return)
            if timing.solve() is not None:
                yield Tour(team, course, cost, self.workload(work.values(), legs), timing, work, chain)

    def workload(self, work=(), legs=()):
        done = [lasts(self.terms, visit) for visit in self.at.done]
        return workload([*done, *work], [*self.at.driven.values(), *legs])

    def placings(self, loads):
        """The breaks on each leg, and those that are left out."""
        rests = self.at.breaks
        for count in range(sum(not conditions(rest) for rest in rests), len(rests) + 1):
            for placing in combinations_with_replacement(range(len(loads)), count):
                placed = list(zip(placing, rests, strict=False))
                if all(within(loads[leg], rest.max_load) for leg, rest in placed):
                    yield (
                        [[rest for own, rest in placed if own == leg] for leg in range(len(loads))],
                        rests[count:],
                    )

    def idle(self):
        team, at = self.team, self.at
        leg = self.terms.leg(team, at.place, team.end)
        if at.out or not at.legs:
            yield Tour(team, (), 0, self.workload())
            return
        back = self.roads.arrival(at.ready, leg.driving) if leg else at.ready
        if not self.allow_no_return and at.ahead and (leg is None or back > self.latest_return):
            return
        if leg is None:
            yield Tour(team, (), NO_WAY_HOME, self.workload())
            return
        if not at.course_ahead and not course_of(at.legs[-1:]):
            back = governing(self.terms, at.legs[-1].arrival)
        cost = sum((leg_items(team, [leg]) | time_items(team, at.began, back)).values())
        yield Tour(team, (), cost, self.workload((), [leg]))

    def timing(self, course, calls, legs, breaks, skipped, back_by):
        terms, team, at = self.terms, self.team, self.at
        timing = Timing(jumps=sum(len(rest.windows) for rest in at.breaks))
        timing.calm = max((e for rush in self.roads.rush_hours for e in rush[:2] if e < NEVER), default=0)
        stops = [(team.id, (stop, i) if isinstance(stop, Refill) else stop) for i, stop in enumerate(course)]
        keys = [(team.id, BEGIN), *stops, (team.id, HOME)]
        releases = iter(
            max((ticks(terms.orders[n].release) for n in trip), default=0) for trip in trips(course)
        )
        timing.moment(keys[0], [(at.ready, NEVER)], least=next(releases))
        for key, stop, (_, windows, length, _) in zip(stops, course, calls, strict=True):
            timing.moment(key, windows, length, next(releases) if isinstance(stop, Refill) else 0)
        back_by = min([back_by, *(conditions(rest)[0] for rest in skipped)])
        longest = min([NEVER, *(conditions(rest)[1] for rest in skipped)])
        if at.began is not None:
            back_by, longest = min(back_by, at.began + longest), NEVER
        elif team.HasField("max_duration"):
            longest = min(longest, ticks(team.max_duration) + terms.over.get(team.id, 0))
        timing.moment(keys[-1], [(0, back_by)])
        chain = []
        for ends, busy, leg, own in zip(
            pairwise(keys), [0, *(c[3] for c in calls)], legs, breaks, strict=True
        ):
            plain = not own and not self.roads.rush_hours
            chain.append(
                (*ends, busy + leg.driving if plain else partial(self.reach, busy, leg.driving, own))
            )
        timing.arcs = [*chain, *([(keys[-1], keys[0], -longest)] if longest < NEVER else [])]
        return timing, chain

    def reach(self, busy, driving, breaks, start):
        """When the team is at its next stop and rested. Each break starts as early as it can."""
        free, pauses = start + busy, []
        for rest in breaks:
            if (begins := fit(spans(rest.windows), free, ticks(rest.duration))) is None:
                return None
            free = begins + ticks(rest.duration)
            pauses.append((begins, free))
        return max(free, self.roads.arrival(start + busy, driving, pauses))

    def time_cost(self, tour, times, latest):
        """What the team pays for when it works. `latest` bounds the starts that a late take-off puts off."""
        if not tour.course:
            return 0
        name, began = self.team.id, self.at.began
        back = times[name, HOME]

        def holds(begin):
            moment = begin
            for _, key, gap in tour.chain:
                moment = tour.timing.fit(key, after(gap, moment))
                if moment is None or moment > latest.get(key[1], back):
                    return False
                moment = max(moment, times[key])
            return True

        if began is None:
            began, too_late = times[name, BEGIN], back + 1
            while self.team.costs.working and too_late - began > 1:
                middle = (began + too_late) // 2
                began, too_late = (middle, too_late) if holds(middle) else (began, middle)
        return sum(time_items(self.team, began, back).values())
