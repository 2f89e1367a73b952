"""Checks a Plan message against its mission, rule by rule and sample by sample.

What is frozen was planned under older terms, so it is held to physics only.
"""

from itertools import product

from tests.oracle.costs import cost_items, late_starts, out_from_until, route_legs
from tests.oracle.loads import (
    cargo_after,
    counts_stock,
    deliveries,
    loads,
    loads_ahead,
    topped_up,
    total,
    trips,
    within,
)
from tests.oracle.past import (
    begun,
    by_order,
    carriers,
    course_of,
    fastest,
    governing,
    is_refill,
    is_visit,
    lasts,
    legs_of,
    samples,
    stops,
)
from tests.oracle.terms import circular, inside, keeps_teams
from tests.oracle.tours import conditions, exceeded_limits, refill_place
from tests.oracle.units import TICKS, fit, grid, spans, ticks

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
    if working:
        legs = legs_of(terms, team, path, at.driven).values()
        yield from (f"{limit}: exceeded" for limit in exceeded_limits(team, legs))
        yield from refill_faults(terms, team, route, at)
    yield from load_faults(terms, team, route, at)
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
    began, back = out_from_until(terms, route)
    spared = [conditions(rest) for rest in at.breaks[len(taken) - len(at.rests) :]]
    owes = any(not limits or back > limits[0] or back - began > limits[1] for limits in spared)
    if taken != sorted(set(taken)) or (working and owes):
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


def refill_faults(terms, team, route, at):
    made = len(trips(at.course)) - 1
    refills, (first, *later) = route.refills[made:], trips(at.course_ahead)
    if refills and team.HasField("max_refills") and len(route.refills) > team.max_refills:
        yield "refill: too many"
    if not all(later):
        yield "refill: no visit follows it"
    for refill in refills:
        place, start = refill_place(team, refill.location), samples(terms, refill.start)
        lengths = [terms.duration(place.duration, sample) for sample in grid(len(start))]
        if samples(terms, refill.finish) != list(map(sum, zip(start, lengths, strict=True))):
            yield "refill: wrong length"
        if not in_one_window(terms, spans(place.windows), start, lengths):
            yield "refill: outside its windows"
    leaves = out_from_until(terms, route)[0] if at.began is None else fastest(terms, route.take_off)
    loaded = [at.loaded_at if at.legs else leaves, *(fastest(terms, refill.start) for refill in refills)]
    for moment, names in zip(loaded, (first, *later), strict=True):
        yield from (f"release: {n} is loaded early" for n in names if moment < ticks(terms.orders[n].release))


def load_faults(terms, team, route, at):
    """The loads fit, and the plan shows them as they are."""
    course, made = course_of(stops(route)), len(at.course)
    calls = [stop for stop in stops(route) if course_of([stop])]
    shown = [total([own.load]) for own in (route, *calls)]
    if at.ahead and loads_ahead(terms, team, at, at.course_ahead) is None:
        yield "capacity: overloaded, or short of goods"
    goods = [deliveries(terms, names) for names in trips(course)]
    bare, position = loads(terms, course, goods), 0
    for number, names in enumerate(trips(course) if counts_stock(team) else ()):
        if at.legs and position <= made:
            goods[number] = at.goods
        else:
            goods[number] = topped_up(
                team, goods[number], [*map(max, zip(*bare[position:][: len(names) + 1], strict=True))]
            )
        position += len(names) + 1
    if shown[made:] != (expected := loads(terms, course, goods)[made:]):
        yield f"load: it shows {shown[made:]} and not {expected}"
    for number, visit in enumerate(route.visits, 1):
        cargo = cargo_after(terms, {visit.order for visit in route.visits[:number]})
        if sorted(visit.cargo) != sorted(link.second for link in cargo):
            yield f"cargo: wrong after {visit.order}"
    for rest in route.breaks[len(at.rests) :]:
        if not within(shown[rest.visits_before + rest.refills_before], team.breaks[rest.index].max_load):
            yield "breaks: too much on board"


def in_one_window(terms, windows, start, lengths):
    held = promised(terms, len(start))
    return any(all(opens <= start[i] <= closes - lengths[i] for i in held) for opens, closes in windows)


def timeline_faults(terms, team, route, at):
    for i, sample in enumerate(grid(len(route.take_off.points))):

        def time(ofn, i=i):
            return ticks(ofn.points[i]) - terms.offset

        rests = [(time(r.start), time(r.finish), r.visits_before + r.refills_before) for r in route.breaks]
        place, previous, free, calls, told = team.start, at.previous, time(route.take_off), 0, False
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
                if road is None:
                    yield f"road: none from {place} to {stop.location}"
                else:
                    pauses, roads = [rest[:2] for rest in rests], terms.roads[team.profile]
                    least, most = (roads.arrival(leaves, road + more, pauses) for more in (0, ROUNDING))
                    if not least <= arrives <= most:
                        yield f"road: the leg to {stop.location} does not take {road} in sample {i}"
            place, free, told = stop.location, arrives, is_visit(stop) and stop.reported
            if not is_visit(stop) and not is_refill(stop):
                continue
            name, starts, free = getattr(stop, "order", "a refill"), time(stop.start), time(stop.finish)
            if not arrives <= starts <= free or (
                is_visit(stop) and ticks(stop.wait.points[i]) != starts - arrives
            ):
                yield f"time: {name} runs backwards in sample {i}"
            unfinished = any(ends > starts for _, ends, before in rests if before <= calls)
            premature = any(begins < free for begins, _, before in rests if before > calls)
            # Reports squeeze the past, but a break before a visit was over by then at least at its fastest.
            if (unfinished or premature) if calls >= len(at.course) else (unfinished and i == 0):
                yield f"breaks: one interrupts {name} in sample {i}"
            calls += 1
            if calls > len(at.course):
                if is_visit(stop) and not is_as_ordered(terms, team, stop, previous, i, sample):
                    yield f"service: {name} is not served as ordered"
                previous = place
        if route.HasField("return_time") and time(route.return_time) < free:
            yield "time: back before it is done"
    for visit in route.visits:
        if list(visit.start.points) != sorted(visit.start.points):
            yield f"time: {visit.order} starts earlier in a slower sample"


def is_as_ordered(terms, team, visit, previous, i, sample):
    order = terms.orders.get(visit.order)
    return (
        order is not None
        and order.location == visit.location
        and ticks(visit.finish.points[i] - visit.start.points[i]) == terms.work(team, order, previous, sample)
        and ticks(visit.setup.points[i] if visit.setup.points else 0)
        == terms.setup(team, order, previous, sample)
    )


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
            lengths = [
                inside(order, ends - t) for t, ends in zip(start, samples(terms, visit.finish), strict=True)
            ]
            if not in_one_window(terms, terms.windows(order), start, lengths):
                yield f"window: no one window holds {name} in all samples"
            late = terms.lateness(order, governing(terms, visit.start), lasts(terms, visit))
            if terms.governing in levels and ticks(visit.lateness) != late:
                yield f"lateness: {name} is late by {late}"
    if circular([visit.order for visit in route.visits if visit.order in joint] for route in plan.routes):
        yield "deadlock: joint visits wait for each other"


def link_faults(terms, plan, past):
    visits, started = by_order(plan), begun(past)
    for link in terms.links:
        name = f"link: {link.first} and {link.second}"
        first, second = visits.get(link.first, {}), visits.get(link.second, {})
        if not {link.first, link.second} & set(started):
            if (link.both_or_neither or link.shipment) and bool(first) != bool(second):
                yield f"{name} are not both served"
            if link.only_if and second and not first:
                yield f"{name}: the second is served alone"
        ahead = [
            (a, b)
            for a, b in product(first, second)
            if a not in started.get(link.first, ()) or b not in started.get(link.second, ())
        ]
        shared = set(first) & set(second)
        served = not {link.first, link.second} & {entry.order for entry in plan.unserved}
        if link.shipment and ahead and not is_in_sequence(plan, link):
            yield f"shipment: {link.first} is not followed by {link.second}"
        if ahead and not keeps_teams(link, shared, served):
            yield f"{name} have the wrong teams"
        for a, b in ahead:
            starts = {
                link.first: samples(terms, first[a].start),
                link.second: samples(terms, second[b].start),
            }
            for before, after, gap in terms.lags(link, carriers(terms, past)):
                for i in promised(terms, len(starts[before])):
                    if starts[after][i] - starts[before][i] < gap:
                        yield f"{name}: {after} starts too early for {before} in sample {i}"


def is_in_sequence(plan, shipment):
    ends = [shipment.first, shipment.second]
    return any(
        [visit.order for visit in route.visits if visit.order in ends] == ends for route in plan.routes
    )


def cost_faults(terms, plan, past):
    cost, items = plan.cost, cost_items(terms, plan, past)
    lates = [late for _, late in late_starts(terms, plan)]
    legs = [leg for route in plan.routes for leg in route_legs(terms, route, past)]
    totals = {"fixed": items["fixed"], "lateness": sum(lates), "worst_lateness": max(lates, default=0)}
    totals |= {"travel": sum(leg.likely for leg in legs), "total": sum(items.values())}
    parts = [(cost.items, field.name, items[field.name]) for field in cost.items.DESCRIPTOR.fields]
    for owner, part, value in (*parts, *((cost, part, value) for part, value in totals.items())):
        if abs(getattr(owner, part) * TICKS - value) > (len(legs) + 1) * ROUNDING:
            yield f"cost: {part} is {getattr(owner, part)} and not {value / TICKS}"
    for route in plan.routes:
        distance = sum(leg.distance for leg in route_legs(terms, route, past))
        if route.HasField("distance") and ticks(route.distance) != distance:
            yield f"distance: {route.team} drives {distance / TICKS} and not {route.distance}"
