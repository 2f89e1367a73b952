"""Checks a Plan message against its mission, rule by rule and sample by sample.

What is frozen was planned under older terms, so it is held to physics only.
"""

from itertools import product

from tests.oracle.past import begun, by_order, governing, is_visit, samples, stops
from tests.oracle.terms import TICKS, circular, fit, grid, keeps_teams, spans, ticks

# A travel time is rounded up once each for its spread, the travel factor and the team's speed.
ROUNDING = 4


def faults(terms, plan, past):
    """Sentences that each start with a rule's name."""
    if found := list(listing(terms, plan, past)):
        return found
    for route in plan.routes:
        found += [f"{fault} ({route.team})" for fault in route_faults(terms, route, past[route.team], plan)]
    found += order_faults(terms, plan, past)
    found += link_faults(terms, plan, past)
    found += cost_faults(terms, plan, past)
    return found


def promised(terms, count):
    """The indices of the samples for which the plan's limits hold."""
    return [i for i, (side, level) in enumerate(grid(count)) if side == 0 or level >= terms.mission.risk]


def listing(terms, plan, past):
    if [route.team for route in plan.routes] != list(terms.teams):
        yield "listing: the routes are not those of the teams"
    served = {name for at in past.values() for name in at.ahead}
    served |= {name for name, crew in begun(past).items() if terms.is_settled(name, crew)}
    listed = sorted([*served, *(entry.order for entry in plan.unserved)])
    if listed != sorted(terms.orders):
        yield f"listing: {listed} are served or unserved, of {sorted(terms.orders)}"
    for entry in plan.unserved:
        if not entry.reason.code or not entry.reason.message:
            yield f"listing: {entry.order} has no reason"


def route_faults(terms, route, at, plan):
    team, path = terms.teams[route.team], stops(route)
    if not path:
        return
    names = [visit.order for visit in route.visits]
    working = len(at.done) < len(names)
    warned = any(f" {team.id} " in warning for warning in plan.warnings)
    if len(set(names)) < len(names):
        yield "crew: an order is visited twice"
    if route.out and (working or len(at.legs) < len(path)):
        yield "out: a team that is out goes on"
    if team.HasField("max_visits") and working and len(names) > team.max_visits:
        yield "most_visits: too many"
    if working and not terms.carries(team, names):
        yield "capacity: overloaded"
    if team.end and path[-1].location != team.end and not route.out and (working or not warned):
        yield "road: it does not end at its end"
    yield from timeline_faults(terms, team, route, at)
    take_off, (opens, closes) = samples(terms, route.take_off), terms.shift(team)
    if not at.legs and not at.rests and (len(set(take_off)) > 1 or take_off[0] < opens):
        yield "shift: the take-off is early or not crisp"
    if route.HasField("return_time"):
        back = samples(terms, route.return_time)
        rests = [(samples(terms, rest.start), samples(terms, rest.finish)) for rest in route.breaks]
        for i in promised(terms, len(back)) if working or not warned else ():
            began = min([take_off[i], *(start[i] for start, _ in rests)])
            done = max([back[i], *(finish[i] for _, finish in rests)])
            if done > closes:
                yield "shift: back late, with no warning"
            if team.HasField("max_duration") and done - began > terms.max_duration(team):
                yield "longest: out too long, with no warning"
        closed = [t + ticks(terms.mission.period) - b for t, b in zip(take_off, back, strict=True)]
        if [ticks(point) for point in route.laytime.points] != (closed if terms.mission.period else []):
            yield "laytime: it does not close the cycle"
    elif working:
        yield "shift: no return time"
    taken = [rest.index for rest in route.breaks]
    if taken != sorted(set(taken)) or (working and len(taken) - len(at.rests) < len(at.breaks)):
        yield f"breaks: it takes {taken}"
    for rest in route.breaks[len(at.rests) :]:
        start, rule = samples(terms, rest.start), team.breaks[rest.index]
        if start[0] < opens and not at.legs:
            yield "breaks: one comes before the shift"
        if [s + ticks(rule.duration) for s in start] != samples(terms, rest.finish):
            yield "breaks: wrong length"
        for i in promised(terms, len(start)):
            if fit(spans(rule.windows), start[i], ticks(rule.duration)) != start[i]:
                yield "breaks: outside its windows"


def timeline_faults(terms, team, route, at):
    for i, sample in enumerate(grid(len(route.take_off.points))):

        def time(ofn, i=i):
            return ticks(ofn.points[i]) - terms.offset

        rests = [(time(rest.start), time(rest.finish), rest.visits_before) for rest in route.breaks]
        place, free, visits, told = team.start, time(route.take_off), 0, False
        edges = [moment for rest in rests for moment in rest[:2]]
        if edges != sorted(edges):
            yield "breaks: they overlap"
        for position, stop in enumerate(stops(route)):
            leaves, arrives = time(stop.departure), time(stop.arrival)
            # A finish that is reported after the next arrival stands as it was reported.
            if not min(free, arrives if told else free) <= leaves <= arrives:
                yield f"time: the leg to {stop.location} runs backwards in sample {i}"
            if position >= len(at.legs):
                road = terms.road(team, place, stop.location, sample)
                resting = sum(max(0, min(ends, arrives) - max(starts, leaves)) for starts, ends, _ in rests)
                if road is None:
                    yield f"road: none from {place} to {stop.location}"
                elif arrives - leaves - resting < road or (not rests and arrives - leaves > road + ROUNDING):
                    yield f"road: the leg to {stop.location} does not take {road} in sample {i}"
            place, free, told = stop.location, arrives, is_visit(stop) and stop.reported
            if not is_visit(stop):
                continue
            starts, free = time(stop.start), time(stop.finish)
            if not arrives <= starts <= free or ticks(stop.wait.points[i]) != starts - arrives:
                yield f"time: {stop.order} runs backwards in sample {i}"
            unfinished = any(ends > starts for _, ends, before in rests if before <= visits)
            premature = any(begins < free for begins, _, before in rests if before > visits)
            # Reports squeeze the past, but a break before a visit was over by then at least at its fastest.
            if (unfinished or premature) if visits >= len(at.done) else (unfinished and i == 0):
                yield f"breaks: one interrupts {stop.order} in sample {i}"
            visits += 1
            if visits > len(at.done):
                order = terms.orders.get(stop.order)
                if order is None or order.location != place or free - starts != terms.service(order, sample):
                    yield f"service: {stop.order} is not served as ordered"
        if route.HasField("return_time") and time(route.return_time) < free:
            yield "time: back before it is done"
    for visit in route.visits:
        if list(visit.start.points) != sorted(visit.start.points):
            yield f"time: {visit.order} starts earlier in a slower sample"


def order_faults(terms, plan, past):
    started, joint = begun(past), set()
    for name, visits in by_order(plan).items():
        ahead = [visit for team, visit in visits.items() if team not in started.get(name, ())]
        if not ahead or name not in terms.orders:
            continue
        order = terms.orders[name]
        coming = {team for team, at in past.items() if at.heading == name}
        excused = visits if terms.mission.keep_teams else coming
        if not terms.crew_holds(order, set(visits), started.get(name, ()), excused):
            yield f"crew: {sorted(visits)} at {name}"
        if not order.separate:
            joint.add(name)
            if len({tuple(visit.start.points) for visit in visits.values()}) > 1:
                yield f"together: {name}"
        for visit in ahead:
            start = samples(terms, visit.start)
            levels = grid(len(start))
            inside = [
                all(
                    opens <= start[i] <= closes - terms.length(order, levels[i])
                    for i in promised(terms, len(start))
                )
                for opens, closes in terms.windows(order)
            ]
            if not any(inside):
                yield f"window: no one window holds {name} in all samples"
            late = terms.lateness(order, governing(terms, visit.start))
            if terms.governing in levels and ticks(visit.lateness) != late:
                yield f"lateness: {name} is late by {late}"
    if circular([visit.order for visit in route.visits if visit.order in joint] for route in plan.routes):
        yield "deadlock: joint visits wait for each other"


def link_faults(terms, plan, past):
    visits, started = by_order(plan), begun(past)
    for link in terms.links:
        name = f"link: {link.first} and {link.second}"
        first, second = visits.get(link.first, {}), visits.get(link.second, {})
        if (
            link.both_or_neither
            and bool(first) != bool(second)
            and not {link.first, link.second} & set(started)
        ):
            yield f"{name} are not both served"
        ahead = [
            (a, b)
            for a, b in product(first, second)
            if a not in started.get(link.first, ()) or b not in started.get(link.second, ())
        ]
        shared = set(first) & set(second)
        served = not {link.first, link.second} & {entry.order for entry in plan.unserved}
        if ahead and not keeps_teams(link, shared, served):
            yield f"{name} have the wrong teams"
        for a, b in ahead:
            one, two = samples(terms, first[a].start), samples(terms, second[b].start)
            for i in promised(terms, len(one)):
                if link.HasField("min_lag") and two[i] - one[i] < ticks(link.min_lag):
                    yield f"{name} are too close in sample {i}"
                if link.HasField("max_lag") and two[i] - one[i] > ticks(link.max_lag):
                    yield f"{name} are too far apart in sample {i}"


def cost_faults(terms, plan, past):
    travel = fixed = priced = 0
    lates, legs = [], 0
    for route in plan.routes:
        team = terms.teams[route.team]
        place = team.start
        fixed += team.fixed_cost if stops(route) else 0
        for stop in stops(route):
            legs += 1
            if terms.points(place, stop.location) is not None:
                travel += terms.fare(team, place, stop.location) / TICKS
            place = stop.location
    for name, visits in by_order(plan).items():
        if order := terms.orders.get(name):
            own = [visit.lateness for visit in visits.values()]
            lates += own if order.separate else [max(own)]
            priced += order.lateness_cost * (sum(own) if order.separate else max(own))
    cost, worst = plan.cost, max(lates, default=0)
    expected = {"fixed": fixed, "lateness": sum(lates), "worst_lateness": worst}
    expected["total"] = cost.travel + fixed + priced + worst * terms.mission.prices.worst_lateness
    # Frozen legs keep travel times that the mission no longer shows.
    if not any(at.legs for at in past.values()):
        expected["travel"] = travel
    for part, value in expected.items():
        if abs(getattr(cost, part) - value) > (legs + 1) * ROUNDING / TICKS:
            yield f"cost: {part} is {getattr(cost, part)} and not {value}"
