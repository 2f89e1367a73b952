"""Every future of one cycle, by enumeration at the governing durations."""

from dataclasses import dataclass
from itertools import combinations, permutations, product

from tests.oracle.costs import spread
from tests.oracle.loads import orders_in
from tests.oracle.past import begun, carriers, fastest, governing
from tests.oracle.terms import circular, inside, keeps_teams
from tests.oracle.timing import Timing
from tests.oracle.tours import Tours
from tests.oracle.units import NEVER, TICKS, ticks


@dataclass
class Future:
    routes: dict
    cost: float


class Futures:
    """`held` are the orders whose teams cannot be turned away; `ties` the teams that orders must keep.

    `planned` maps each order to the governing starts of its teams in the plan being changed. With
    `allow_no_return`, a team may lose the work that was its only timely way home. `spreads` is how
    uneven each fair share may be besides its limit.
    """

    def __init__(
        self, terms, past, held=(), ties=None, planned=None, allow_no_return=False, max_moves=None, spreads=()
    ):
        self.terms, self.past, self.held = terms, past, set(held)
        self.ties, self.planned, self.max_moves = ties or {}, planned or {}, max_moves
        self.started, self.carriers = begun(past), carriers(terms, past)
        self.complete = {name for name, crew in self.started.items() if terms.is_settled(name, crew)}
        self.tours = {
            name: Tours(terms, terms.teams[name], at, at.heading in self.held, allow_no_return)
            for name, at in past.items()
        }
        shares = terms.mission.fair_shares
        self.limits = [
            max(ticks(share.max_difference), wide) if share.HasField("max_difference") else NEVER
            for share, wide in zip(shares, spreads or [0] * len(shares), strict=True)
        ]

    def crews(self, name):
        """The sets of teams that could still come to an order."""
        order, there = self.terms.orders[name], set(self.started.get(name, ()))
        coming = {team for team, at in self.past.items() if at.heading == name and not at.out}
        tied = self.ties.get(name, set()) | (coming if name in self.held else set())
        free = [team for team, at in self.past.items() if team not in there and not at.out]
        if name in self.carriers:
            free = [team for team in free if team == self.carriers[name]]
        return [
            crew
            for size in range(1, len(free) + 1)
            for crew in combinations(free, size)
            if tied <= {*crew, *there} and self.terms.crew_holds(order, {*crew, *there}, there, tied)
        ]

    def cheapest(self, served, any_will_do=False):
        """The cheapest future that serves exactly these of the open orders, or None."""
        served, best = sorted(served), None
        if not all(self.may_serve(link, set(served)) for link in self.terms.links):
            return None
        for choice in product(*map(self.crews, served)):
            crews = dict(zip(served, choice, strict=True))
            if self.max_moves is not None and self.moves(crews) > self.max_moves:
                continue
            if any(crews.get(s.first) not in (None, crews.get(s.second)) for s in self.terms.shipments):
                continue
            options = [
                tours.serving(frozenset(o for o in served if team in crews[o]))
                for team, tours in self.tours.items()
            ]
            for tours in product(*options):
                if best and sum(tour.cost for tour in tours) / TICKS >= best.cost:
                    continue
                cost = self.price(tours, crews)
                if cost is not None and (best is None or cost < best.cost):
                    best = Future({tour.team.id: tour.course for tour in tours}, cost)
                    if any_will_do:
                        return best
        return best

    def may_serve(self, link, served):
        first, second = link.first in served, link.second in served
        if {link.first, link.second} & set(self.started):
            return not (link.shipment and first)
        if link.both_or_neither or link.shipment:
            return first == second
        return first or not (second and link.only_if)

    def moves(self, crews):
        """How many visits go to a team that neither had the order nor is pinned to it."""
        return sum(
            len(set(crew) - {*self.planned[name], *self.terms.orders[name].pinned_teams})
            for name, crew in crews.items()
            if self.planned.get(name)
        )

    def follow(self, courses):
        """The least cost of given courses, or None if they do not hold."""
        crews = {}
        for team, course in courses.items():
            for name in orders_in(course):
                crews[name] = (*crews.get(name, ()), team)
        options = [list(tours.along(tuple(courses.get(team, ())))) for team, tours in self.tours.items()]
        costs = [self.price(tours, crews) for tours in product(*options)]
        return min((cost for cost in costs if cost is not None), default=None)

    def price(self, tours, crews):
        terms, cost = self.terms, sum(tour.cost for tour in tours)
        for share, limit in zip(terms.mission.fair_shares, self.limits, strict=True):
            wide = spread(share, [tour.workload for tour in tours if not self.past[tour.team.id].out])
            if wide > limit:
                return None
            cost += share.price * wide
        joint = {name for name, crew in crews.items() if len(crew) > 1 and not terms.orders[name].separate}
        if circular([name for name in tour.course if name in joint] for tour in tours):
            return None
        timing = Timing.of_all(tour.timing for tour in tours)
        for name in joint:
            timing.arcs += [((a, name), (b, name), 0) for a, b in permutations(crews[name], 2)]
        if (
            not all(self.link(link, crews, timing) for link in terms.links)
            or (times := timing.solve()) is None
        ):
            return None
        prices, worst = terms.mission.prices, 0
        work = {tour.team.id: tour.work for tour in tours}
        for name, crew in crews.items():
            order, before = terms.orders[name], self.planned.get(name)
            lates = [terms.lateness(order, times[team, name], work[team][name]) for team in crew]
            cost += order.lateness_cost * (sum(lates) if order.separate else max(lates))
            worst = max(worst, *lates)
            if before:
                later = [times[team, name] > max(before.values()) for team in crew]
                cost += ticks(prices.move) * self.moves({name: crew})
                cost += ticks(prices.shift) * (sum(later) if order.separate else later[0])
        for tour in tours:
            latest = self.latest_starts(tour, times, crews, joint) if tour.team.costs.working else {}
            cost += self.tours[tour.team.id].time_cost(tour, times, latest)
        cost += sum(
            ticks(terms.orders[name].value) for name in terms.orders.keys() - {*crews, *self.complete}
        )
        return (cost + worst * prices.worst_lateness) / TICKS

    def latest_starts(self, tour, times, crews, joint):
        """How far a late take-off may put off each of a tour's visits, by "Schedules" in docs/concepts.md."""
        terms, latest = self.terms, {}
        lags = [lag for link in terms.links for lag in terms.lags(link)]
        tied = joint.union(*(lag[:2] for lag in lags if lag[0] in crews and lag[1] in crews))
        for name, work in tour.work.items():
            order, start = terms.orders[name], times[tour.team.id, name]
            bounds = [terms.due(order) - inside(order, work)]
            if (promised := max(self.planned.get(name, {}).values(), default=NEVER)) >= start:
                bounds.append(promised)
            for _, after, gap in (lag for lag in lags if lag[0] == name):
                bounds += [
                    fastest(terms, visit.start) - gap for visit in self.started.get(after, {}).values()
                ]
            latest[name] = start if name in tied else max(start, min(bounds))
        return latest

    def link(self, link, crews, timing):
        ahead = [crews.get(name, ()) for name in (link.first, link.second)]
        everyone = [{*crews.get(name, ()), *self.started.get(name, ())} for name in (link.first, link.second)]
        if not any(ahead) or not all(everyone):
            return True
        if not keeps_teams(
            link, everyone[0] & everyone[1], {link.first, link.second} <= {*crews, *self.complete}
        ):
            return False
        for before, after, gap in self.terms.lags(link, self.carriers):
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
    names = [name for name in names if not terms.has_value(name)]
    return sum(terms.orders[name].priority for name in names), len(names)
