"""What a dispatcher remembers and a plan does not show: reports, and dropped and cancelled orders."""

from dataclasses import replace

from tests.oracle.amend import REPORTS, body, kind, of_kinds, subject, withdrawn_by
from tests.oracle.past import Report, by_order, is_visit, legs_of, stops


def reporters(before, change):
    """The teams that a report speaks for."""
    return {body(change).team_id} - {""} or set(by_order(before.plan).get(subject(change), ()))


def supersedes(change, at, known):
    """A second arrival or finish changes nothing, and neither does a report older than an overrun."""
    if known is None or kind(change) == "arrived":
        return known is None
    return known.kind == "arrived" or (known.kind == "overrun" and at >= known.at)


def remembered(before, after, changes, at):
    """`after` with what its dispatcher knows."""
    reports, visits = dict(before.reports), by_order(after.plan)
    for change in of_kinds(changes, REPORTS - {"no_show"}):
        for key in ((team, subject(change)) for team in reporters(before, change)):
            if supersedes(change, at, reports.get(key)):
                reports[key] = Report(kind(change), at)
    # A team that was sent away from the door and comes again has not arrived.
    reports = {
        (team, name): report
        for (team, name), report in reports.items()
        if team in visits.get(name, ()) and (report.kind != "arrived" or is_there(before, after, team, name))
    }
    withdrawn = withdrawn_by(before.terms, changes)
    dropped, cancelled = before.dropped & set(after.unserved), before.cancelled | withdrawn
    cancelled &= set(after.terms.orders)
    heard = before.heard + len(of_kinds(changes, REPORTS))
    after = replace(after, reports=reports, heard=heard, dropped=dropped, cancelled=cancelled)
    # Reports apply first, so the legs that they bring into the past were driven on the old roads too.
    earlier = {key: leg for at in before.past.values() for key, leg in at.driven.items()}
    driven = {}
    for team, at in after.past.items():
        driven |= legs_of(before.terms, after.terms.teams[team], at.legs, earlier)
    return replace(after, driven=driven)


def is_there(before, after, team, name):
    """Whether the team's visit is the one that it was reported to have arrived for."""
    visit, old = by_order(after.plan)[name][team], by_order(before.plan).get(name, {}).get(team)
    if (team, name) in before.reports and (old.location, old.arrival) != (visit.location, visit.arrival):
        return False
    path = stops(next(route for route in after.plan.routes if route.team == team))
    legs = [leg for leg in path[: path.index(visit)][-1:] if not is_visit(leg)]
    again = any((leg.location, leg.arrival) == (visit.location, visit.arrival) for leg in legs)
    return visit.arrival.points[-1] <= after.moment and not again
