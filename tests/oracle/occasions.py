"""Names what a plan or a step of a live day shows, so that a test can tell what its seeds have met."""

from tests.oracle.amend import REPORTS, of_kinds, subject
from tests.oracle.loads import Refill, counts_stock, trips
from tests.oracle.past import by_order, course_of, fastest, stops

COST_ITEMS = (
    "distance", "tolls", "service", "working", "overtime", "finish", "preferences", "uneven_work",
    "missed_value",
)  # fmt: skip
OF_A_PLAN = {
    *(f"pays {item}" for item in COST_ITEMS), "refill before a joint visit", "break beside a refill",
    "cargo across a refill", "refill waits for a release", "set-up saved", "break not owed",
    "break in a rush hour",
}  # fmt: skip
OF_A_LIVE_DAY = {
    "new order needs a refill", "new order takes goods on board", "cargo runs late", "report beside a refill",
    "report with cargo on board", "report on a set-up",
}  # fmt: skip


def occasions(terms, plan):
    found = {f"pays {item}": getattr(plan.cost.items, item) for item in COST_ITEMS}
    met, crews = {name for name, amount in found.items() if amount}, by_order(plan)
    for route in (route for route in plan.routes if route.visits):
        team, visits = terms.teams[route.team], route.visits
        opened = list(zip(route.refills, trips(course_of(stops(route)))[1:], strict=True))
        rush_hours = terms.roads[team.profile].rush_hours
        found = {
            "refill before a joint visit": any(
                len(crews[name]) > 1 and not terms.orders[name].separate
                for _, trip in opened
                for name in trip[:1]
            ),
            "break beside a refill": {r.visits_before for r in route.refills}
            & {b.visits_before for b in route.breaks},
            "cargo across a refill": any(
                r.visits_before and visits[r.visits_before - 1].cargo for r in route.refills
            ),
            "refill waits for a release": any(
                refill.start.points[0] == terms.orders[name].release > 0
                for refill, trip in opened
                for name in trip
            ),
            "set-up saved": any(
                terms.setup(team, terms.orders[v.order], None) and not v.setup.points for v in visits
            ),
            "break not owed": len(route.breaks) < len(team.breaks),
            "break in a rush hour": any(
                opens <= fastest(terms, rest.start) < closes
                for rest in route.breaks
                for opens, closes, _ in rush_hours
            ),
        }
        met |= {name for name, shown in found.items() if shown}
    return met


def live_occasions(before, after, changes):
    new, reported = (set(map(subject, of_kinds(changes, kinds))) for kinds in ({"add_order"}, REPORTS))
    loaded = {name for name in new if any(after.terms.orders[name].delivery)}
    met = set()
    for team in before.past:
        was, at = before.past[team], after.past[team]
        (current, *later), cargo = trips(at.course_ahead), at.done and at.done[-1].cargo
        visits = [visit for visit in at.done if visit.order in reported]
        found = {
            "new order needs a refill": at.legs
            and len(later) >= len(trips(was.course_ahead))
            and any(loaded & set(trip) for trip in later),
            "new order takes goods on board": at.legs
            and counts_stock(after.terms.teams[team])
            and loaded & set(current),
            "cargo runs late": any(after.terms.late.get(name) for name in cargo or ()),
            "report beside a refill": visits
            and any(isinstance(s, Refill) for s in (*was.course, *was.course_ahead)),
            "report with cargo on board": any(visit.cargo for visit in visits),
            "report on a set-up": any(visit.setup.points for visit in visits),
        }
        met |= {name for name, shown in found.items() if shown}
    return met
