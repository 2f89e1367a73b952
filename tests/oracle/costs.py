"""The items of a plan's cost, by "Objective" in docs/concepts.md. All are in ticks."""

from collections import Counter
from typing import NamedTuple

from mst.v1 import mission_pb2
from tests.oracle.past import by_order, fastest, governing, lasts, legs_of, stops
from tests.oracle.units import TICKS, spans, ticks


class Workload(NamedTuple):
    visits: int  # in thousandths, so that limits and prices apply as they do to ticks
    service: int
    driving: int


def workload(work, legs):
    return Workload(len(work) * TICKS, sum(work), sum(leg.driving for leg in legs))


def spread(share, workloads):
    with_driving = share.measure == mission_pb2.WORKLOAD_SERVICE_AND_DRIVING
    amounts = [
        own.visits
        if share.measure == mission_pb2.WORKLOAD_VISITS
        else own.service + own.driving * with_driving
        for own in workloads
    ]
    return max(amounts, default=0) - min(amounts, default=0)


def route_legs(terms, route, past):
    return list(legs_of(terms, terms.teams[route.team], stops(route), past[route.team].driven).values())


def spreads(terms, plan, past):
    """How uneven the plan is, for each fair share."""
    workloads = [
        workload([lasts(terms, visit) for visit in route.visits], route_legs(terms, route, past))
        for route in plan.routes
        if terms.mission.fair_shares and not route.out
    ]
    return [spread(share, workloads) for share in terms.mission.fair_shares]


def leg_items(team, legs):
    driving = team.costs.driving if team.costs.HasField("driving") else 1
    return {
        "driving": driving * sum(leg.likely for leg in legs),
        "distance": team.costs.distance * sum(leg.distance for leg in legs),
        "tolls": sum(leg.toll for leg in legs),
    }


def time_items(team, began, back):
    opens, closes = spans([team.shift])[0]
    return {
        "working": team.costs.working * (back - began),
        "overtime": team.costs.overtime * max(0, back - closes),
        "finish": team.costs.finish * max(0, back - opens),
    }


def preference(order, team):
    return 0 if team in order.preferred_teams else ticks(order.preference_cost)


def late_starts(terms, plan):
    """Each order with the lateness of each of its starts. A joint start counts once."""
    for name, visits in by_order(plan).items():
        if order := terms.orders.get(name):
            own = [ticks(visit.lateness) for visit in visits.values()]
            yield from ((order, late) for late in (own if order.separate else [max(own)]))


def out_from_until(terms, route):
    last = stops(route)[-1]
    began = min(fastest(terms, moment) for moment in (route.take_off, *(rest.start for rest in route.breaks)))
    ends = [getattr(last, "finish", last.arrival), *(rest.finish for rest in route.breaks)]
    return began, max(governing(terms, moment) for moment in ends)


def cost_items(terms, plan, past):
    items = Counter()
    for route in filter(stops, plan.routes):
        team = terms.teams[route.team]
        items.update(leg_items(team, route_legs(terms, route, past)))
        items.update(time_items(team, *out_from_until(terms, route)), fixed=ticks(team.fixed_cost))
        for visit in route.visits:
            items["service"] += team.costs.service * lasts(terms, visit)
            items["preferences"] += preference(terms.orders[visit.order], team.id)
    lates = list(late_starts(terms, plan))
    items["lateness"] = sum(order.lateness_cost * late for order, late in lates)
    items["lateness"] += terms.mission.prices.worst_lateness * max((late for _, late in lates), default=0)
    shares = zip(terms.mission.fair_shares, spreads(terms, plan, past), strict=True)
    items["uneven_work"] = sum(share.price * wide for share, wide in shares)
    items["missed_value"] = sum(ticks(terms.orders[entry.order].value) for entry in plan.unserved)
    return items
