"""Every future of one cycle, by enumeration at the governing durations."""

from dataclasses import dataclass, field
from itertools import combinations, combinations_with_replacement, pairwise, permutations, product

from tests.oracle.past import begun, fastest, governing
from tests.oracle.terms import NEVER, TICKS, circular, fit, keeps_teams, spans, ticks

# Any plan that brings a team home is better than one that does not.
NO_WAY_HOME = 10**9


@dataclass
class Timing:
    """Moments that are each as early as they can be, which is also the cheapest that they can be."""

    least: dict = field(default_factory=dict)
    windows: dict = field(default_factory=dict)
    arcs: list = field(default_factory=list)

    def moment(self, key, windows, length=0):
        self.least[key], self.windows[key] = 0, (windows, length)

    def solve(self):
        times = {
            key: fit(windows, self.least[key], length) for key, (windows, length) in self.windows.items()
        }
        if None in times.values():
            return None
        # Without a cycle that gains time, each jump to another window settles within one round per moment.
        jumps = sum(len(windows) - 1 for windows, _ in self.windows.values())
        for _ in range((len(times) + 1) * (jumps + 1)):
            settled = True
            for before, after, gap in self.arcs:
                if times[after] < times[before] + gap:
                    windows, length = self.windows[after]
                    times[after], settled = fit(windows, times[before] + gap, length), False
                    if times[after] is None:
                        return None
            if settled:
                return times
        return None


@dataclass
class Tour:
    names: tuple
    cost: float
    timing: Timing


@dataclass
class Future:
    routes: dict
    cost: float


class Futures:
    """`held` are the orders whose teams cannot be turned away; `ties` the teams that orders must keep.

    `planned` maps each order to the governing starts of its teams in the plan being changed. With
    `allow_no_return`, a team may lose the work that was its only timely way home.
    """

    def __init__(self, terms, past, held=(), ties=None, planned=None, allow_no_return=False, max_moves=None):
        self.terms, self.past, self.held = terms, past, set(held)
        self.ties, self.planned, self.allow_no_return = ties or {}, planned or {}, allow_no_return
        self.max_moves = max_moves
        self.started = begun(past)
        self.complete = {name for name, crew in self.started.items() if terms.is_settled(name, crew)}
        self.known_tours = {}

    def tours(self, team, names):
        if (team, names) not in self.known_tours:
            found = [tour for sequence in permutations(sorted(names)) for tour in self.timed(team, sequence)]
            self.known_tours[team, names] = sorted(found, key=lambda tour: tour.cost)
        return self.known_tours[team, names]

    def timed(self, name, sequence):
        """One tour for each placing of the breaks that the team could drive if it were alone."""
        terms, team, at = self.terms, self.terms.teams[name], self.past[name]
        if at.heading in self.held and at.heading in sequence[1:]:
            return
        if not sequence:
            yield from self.idle(team, at)
            return
        whole = [*(visit.order for visit in at.done), *sequence]
        legs = list(pairwise([at.place, *(terms.orders[order].location for order in sequence), team.end]))
        roads = [terms.road(team, *leg) for leg in legs]
        too_many = team.HasField("max_visits") and len(whole) > team.max_visits
        if at.out or too_many or None in roads or not terms.carries(team, whole):
            return
        cost = sum(terms.fare(team, *leg) for leg in legs) + (0 if at.legs else ticks(team.fixed_cost))
        for placing in combinations_with_replacement(range(len(legs)), len(at.breaks)):
            timing = self.timing(name, sequence, roads, placing)
            if timing.solve() is not None:
                yield Tour(sequence, cost, timing)

    def idle(self, team, at):
        if at.out or not at.legs:
            yield Tour((), 0, Timing())
            return
        road = self.terms.road(team, at.place, team.end)
        stranded = road is None or at.ready + road > self.latest_return(team, at)
        if self.allow_no_return or not stranded or not at.ahead:
            yield Tour(
                (), NO_WAY_HOME if road is None else self.terms.fare(team, at.place, team.end), Timing()
            )

    def latest_return(self, team, at):
        limited = team.HasField("max_duration") and at.began is not None
        return min(self.terms.shift(team)[1], at.began + self.terms.max_duration(team) if limited else NEVER)

    def timing(self, name, sequence, roads, placing):
        terms, team, at, timing = self.terms, self.terms.teams[name], self.past[name], Timing()
        keys = [(name, 0), *((name, order) for order in sequence), (name, 1)]
        if team.HasField("max_duration") and at.began is None:
            timing.arcs.append((keys[-1], keys[0], -ticks(team.max_duration)))
        timing.moment(keys[0], [(at.ready, NEVER)])
        timing.moment(keys[-1], [(0, self.latest_return(team, at))])
        work = [0]
        for key in keys[1:-1]:
            order = terms.orders[key[1]]
            timing.moment(key, terms.windows(order), terms.length(order))
            work.append(terms.service(order))
        for leg, road in enumerate(roads):
            last, busy, resting = keys[leg], work[leg], 0
            for index, rest in enumerate(at.breaks):
                if placing[index] == leg:
                    key = (name, "break", index)
                    timing.moment(key, spans(rest.windows), ticks(rest.duration))
                    timing.arcs.append((last, key, busy))
                    last, busy, resting = key, ticks(rest.duration), resting + ticks(rest.duration)
            timing.arcs += [
                (last, keys[leg + 1], busy),
                (keys[leg], keys[leg + 1], work[leg] + road + resting),
            ]
        return timing

    def crews(self, name):
        """The sets of teams that could still come to an order."""
        order, there = self.terms.orders[name], set(self.started.get(name, ()))
        coming = {team for team, at in self.past.items() if at.heading == name and not at.out}
        tied = self.ties.get(name, set()) | (coming if name in self.held else set())
        free = [team for team, at in self.past.items() if team not in there and not at.out]
        return [
            crew
            for size in range(1, len(free) + 1)
            for crew in combinations(free, size)
            if tied <= {*crew, *there} and self.terms.crew_holds(order, {*crew, *there}, there, tied)
        ]

    def cheapest(self, served, any_will_do=False):
        """The cheapest future that serves exactly these of the open orders, or None."""
        served, best = sorted(served), None
        for link in self.terms.links:
            pair = {link.first, link.second}
            if link.both_or_neither and len(pair & set(served)) == 1 and not pair & set(self.started):
                return None
        for choice in product(*map(self.crews, served)):
            crews = dict(zip(served, choice, strict=True))
            if self.max_moves is not None and self.moves(crews) > self.max_moves:
                continue
            options = [
                self.tours(team, frozenset(o for o in served if team in crews[o])) for team in self.past
            ]
            for tours in product(*options):
                if best and sum(tour.cost for tour in tours) / TICKS >= best.cost:
                    continue
                cost = self.price(tours, crews)
                if cost is not None and (best is None or cost < best.cost):
                    best = Future(
                        {team: tour.names for team, tour in zip(self.past, tours, strict=True)}, cost
                    )
                    if any_will_do:
                        return best
        return best

    def moves(self, crews):
        """How many visits go to a team that neither had the order nor is pinned to it."""
        return sum(
            len(set(crew) - {*self.planned[name], *self.terms.orders[name].pinned_teams})
            for name, crew in crews.items()
            if self.planned.get(name)
        )

    def follow(self, routes):
        """The least cost of given sequences, or None if they do not hold."""
        crews = {}
        for team, names in routes.items():
            for name in names:
                crews[name] = (*crews.get(name, ()), team)
        options = [list(self.timed(team, tuple(routes.get(team, ())))) for team in self.past]
        costs = [self.price(tours, crews) for tours in product(*options)]
        return min((cost for cost in costs if cost is not None), default=None)

    def price(self, tours, crews):
        terms, timing = self.terms, Timing()
        joint = {name for name, crew in crews.items() if len(crew) > 1 and not terms.orders[name].separate}
        if circular([name for name in tour.names if name in joint] for tour in tours):
            return None
        for tour in tours:
            timing.least |= tour.timing.least
            timing.windows |= tour.timing.windows
            timing.arcs += tour.timing.arcs
        for name in joint:
            timing.arcs += [((a, name), (b, name), 0) for a, b in permutations(crews[name], 2)]
        if (
            not all(self.link(link, crews, timing) for link in terms.links)
            or (times := timing.solve()) is None
        ):
            return None
        prices = terms.mission.prices
        cost = sum(tour.cost for tour in tours)
        worst = 0
        for name, crew in crews.items():
            order, before = terms.orders[name], self.planned.get(name)
            lates = [terms.lateness(order, times[team, name]) for team in crew]
            cost += order.lateness_cost * (sum(lates) if order.separate else lates[0])
            worst = max(worst, *lates)
            if before:
                later = [times[team, name] > max(before.values()) for team in crew]
                cost += ticks(prices.move) * self.moves({name: crew})
                cost += ticks(prices.shift) * (sum(later) if order.separate else later[0])
        return (cost + worst * prices.worst_lateness) / TICKS

    def link(self, link, crews, timing):
        ahead = [crews.get(name, ()) for name in (link.first, link.second)]
        everyone = [{*crews.get(name, ()), *self.started.get(name, ())} for name in (link.first, link.second)]
        if not any(ahead) or not all(everyone):
            return True
        if not keeps_teams(
            link, everyone[0] & everyone[1], {link.first, link.second} <= {*crews, *self.complete}
        ):
            return False
        bounds = [(link.first, link.second, ticks(link.min_lag))] if link.HasField("min_lag") else []
        bounds += [(link.second, link.first, -ticks(link.max_lag))] if link.HasField("max_lag") else []
        for before, after, gap in bounds:
            for a, b in product(crews.get(before, ()), crews.get(after, ())):
                timing.arcs.append(((a, before), (b, after), gap))
            for visit, b in product(self.started.get(before, {}).values(), crews.get(after, ())):
                timing.least[b, after] = max(timing.least[b, after], governing(self.terms, visit.start) + gap)
            # A frozen start may have been as early as its fastest sample.
            for a, visit in product(crews.get(before, ()), self.started.get(after, {}).values()):
                key = ("frozen", id(visit))
                timing.moment(key, [(0, fastest(self.terms, visit.start))])
                timing.arcs.append(((a, before), key, gap))
        return True

    def possible(self, required, optional=()):
        """Whether some future serves all the required orders; optional ones may be stepping stones."""
        required = set(required) - self.complete
        return any(
            self.cheapest(required | extra, True)
            for extra in subsets(set(optional) - required - self.complete)
        )

    def best(self, required, optional, prize):
        """The greatest prize(served) and the least cost for it, or None."""
        required, best = set(required) - self.complete, None
        choices = [required | extra for extra in subsets(set(optional) - required - self.complete)]
        for served in sorted(choices, key=prize, reverse=True):
            if best and prize(served) < best[0]:
                break
            if (future := self.cheapest(served)) and (best is None or future.cost < best[1].cost):
                best = prize(served), future
        return best


def subsets(names):
    return [set(part) for size in range(len(names) + 1) for part in combinations(sorted(names), size)]


def worth(terms, names):
    return sum(terms.orders[name].priority for name in names), len(names)
