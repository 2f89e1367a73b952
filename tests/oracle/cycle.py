"""One cycle as a caller sees it, with what a dispatcher would remember besides."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from mst.v1 import plan_pb2
from tests.oracle.amend import amended
from tests.oracle.brute import Futures
from tests.oracle.costs import spreads
from tests.oracle.past import begun, by_order, carriers, frozen, governing
from tests.oracle.terms import Terms
from tests.oracle.units import ticks


@dataclass(frozen=True)
class Cycle:
    terms: Terms
    plan: plan_pb2.Plan
    moment: float  # in mission time
    reports: dict = field(default_factory=dict)  # (team, order) to the Report that stands
    driven: dict = field(default_factory=dict)  # the legs of the past, on the roads as they were
    heard: int = 0  # how many reports there have been
    dropped: frozenset = frozenset()  # unserved orders that are offered no place
    cancelled: frozenset = frozenset()  # orders that were withdrawn once they may have started
    unpromised: frozenset = frozenset()  # orders in the routes that could still be left out

    @property
    def now(self):
        return max(0, ticks(self.moment) - self.terms.offset)

    @cached_property
    def past(self):
        return frozen(self.terms, self.plan, self.now, self.reports, self.driven)

    @cached_property
    def started(self):
        return begun(self.past)

    @cached_property
    def carried(self):
        """The deliveries whose cargo is on board."""
        return set(carriers(self.terms, self.past))

    @cached_property
    def spreads(self):
        return spreads(self.terms, self.plan, self.past)

    @cached_property
    def unserved(self):
        return {entry.order: entry for entry in self.plan.unserved}

    @cached_property
    def served(self):
        return set(self.terms.orders) - set(self.unserved)

    @cached_property
    def promises(self):
        """The served orders of which something is still to do."""
        return {name for at in self.past.values() for name in at.ahead} - self.unpromised

    @cached_property
    def waiting(self):
        return {*self.unserved, *self.unpromised} - self.dropped

    @cached_property
    def planned(self):
        """For each promise, the governing starts of the visits that are still ahead."""
        return {
            name: {
                team: governing(self.terms, visit.start)
                for team, visit in crew.items()
                if name in self.past[team].ahead
            }
            for name, crew in by_order(self.plan).items()
            if name in self.promises
        }

    def expired(self, moment):
        listed = (entry for entry in self.plan.unserved if entry.HasField("wait_until"))
        return {entry.order for entry in listed if entry.wait_until < moment} - set(by_order(self.plan))

    def at(self, moment):
        """The cycle at a later moment, without the orders whose wait is over."""
        gone, plan = self.expired(moment), plan_pb2.Plan()
        if not gone:
            return replace(self, moment=moment)
        plan.CopyFrom(self.plan)
        del plan.unserved[:]
        plan.unserved.extend(entry for entry in self.plan.unserved if entry.order not in gone)
        value = sum(self.terms.orders[name].value for name in gone)
        plan.cost.total = round(plan.cost.total - value, 6)
        plan.cost.items.missed_value -= value
        return replace(self, terms=amended(self.terms, gone=gone), plan=plan, moment=moment)

    @cached_property
    def reached(self):
        """The promises at which a team has arrived, and waits."""
        return {at.heading for team, at in self.past.items() if (team, at.heading) in self.reports}

    def futures(self, terms=None, changed=()):
        """What a request may do: no team is turned away from its visit, unless that order is `changed`."""
        terms = terms or self.terms
        limit = terms.mission.max_moves if terms.mission.HasField("max_moves") else None
        held = {at.heading for at in self.past.values()} & self.promises - set(changed)
        tied = ties(terms, self.past, self.planned)
        return Futures(terms, self.past, held, tied, self.planned, max_moves=limit, spreads=self.spreads)


def ties(terms, past, crews):
    """The teams that `keep_teams` binds to each order."""
    found = {}
    for name, crew in crews.items() if terms.mission.keep_teams else ():
        order, there = terms.orders.get(name), begun(past).get(name, ())
        if order and set(order.pinned_teams) <= {*crew, *there}:
            allowed = set(order.allowed_teams or crew) - set(there)
            found[name] = {team for team in crew if team in allowed and not past[team].out}
    return found
