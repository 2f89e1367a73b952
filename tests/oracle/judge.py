"""Holds the answer to one disturbance against docs/live.md and brute force."""

from operator import le

import pytest

from mst.v1 import plan_pb2
from tests.oracle.amend import REPORTS, amended, body, content, facts_of, kind, of_kinds, subject, wanted_by
from tests.oracle.brute import Futures
from tests.oracle.costs import out_from_until
from tests.oracle.cycle import ties
from tests.oracle.loads import counts_stock, trips
from tests.oracle.memory import reporters, supersedes
from tests.oracle.past import by_order, record, stops, timetable
from tests.oracle.reasons import claim_faults
from tests.oracle.tours import has_its_goods
from tests.oracle.units import NEVER, ticks
from tests.oracle.verify import faults


def check_sound(after):
    assert not (found := faults(after.terms, after.plan, after.past)), found
    assert not after.cancelled & {*after.promises, *after.unserved}, "a cancelled order is back"


def check_terms(terms, expected):
    found, wanted = content(terms, expected), content(expected, terms)
    assert found == wanted, f"the terms are not those asked for: {differences(found, wanted)}"


def differences(one, other):
    if not isinstance(one, dict) or not isinstance(other, dict):
        return one, other
    return {
        key: differences(one.get(key), other.get(key))
        for key in one | other
        if one.get(key) != other.get(key)
    }


def check_past_stands(before, after, teams):
    """What had started stays, and nothing else starts or departs before the moment."""
    for team in teams:
        old = record(before.past[team]) if team in before.past else ([], [], [], [])
        legs, visits, *others = record(after.past[team])
        # A team that waits at the door starts at once when nothing holds it back any more.
        new = legs, [visit for visit in visits if visit[0] not in before.reached or visit in old[1]], *others
        assert new == old, f"the past of {team} changed: {new} {old}"
        if old[0]:
            check_goods_stay(before, after, team)


def check_goods_stay(before, after, team):
    """A team that has left has what it loaded for its trip, and no more."""
    was, at = before.past[team], after.past[team]
    if was.legs and len(trips(was.course)) == len(trips(at.course)):
        assert at.goods == was.goods or not counts_stock(after.terms.teams[team]), f"{team} has other goods"
        assert has_its_goods(after.terms, was, trips(at.course_ahead)[0]), f"{team} has left without goods"


def check_report(before, after, change, at):
    """The plan says what was reported."""
    name, visits = subject(change), by_order(after.plan).get(subject(change), {})
    for team in () if kind(change) == "no_show" else reporters(before, change):
        if not supersedes(change, at, before.reports.get((team, name))):
            continue
        legs = after.past[team].legs
        if after.heard > 1 and team in visits and visits[team] in legs[:-1]:
            continue  # a report on a later stop may outrank this one
        if kind(change) == "arrived":
            place = before.terms.orders[name].location
            arrivals = [set(leg.arrival.points) for leg in legs if leg.location == place]
            assert {at} in arrivals or (after.heard > 1 and arrivals), f"{team} is not at {name}"
        else:
            remaining = body(change).remaining.points if kind(change) == "overrun" else [0]
            finish = visits[team].finish.points
            assert (finish[0], finish[-1]) == (at + remaining[0], at + remaining[-1])


def check_reported_past(before, after, reports, at):
    """Reports retime the past, but invent no visit, undo no finish, and reach only the teams tied to them."""
    named, old, new = set(map(subject, reports)), by_order(before.plan), by_order(after.plan)
    for change in reports:
        check_report(before, after, change, at)
    for name, crew in after.started.items():
        assert name in named or set(crew) <= set(old[name]), f"{name} was never started"
    for (team, name), report in before.reports.items():
        assert report.kind != "finished" or max(new[name][team].finish.points) <= after.moment
    if not before.terms.links and all(len(crew) == 1 for crew in old.values()):
        involved = {team for name in named for team in old.get(name, ())}
        involved |= {getattr(body(change), "team_id", "") for change in reports}
        check_past_stands(before, after, set(after.past) - involved)


def rank(terms, kept):
    """Mandatory promises go last. Then the fewest go, and of those the lowest priorities."""
    orders = [terms.orders[name] for name in kept]
    return sum(order.mandatory for order in orders), len(orders), sum(order.priority for order in orders)


def crews_after_reports(before, after, changes):
    crews = {name: set(crew) for name, crew in by_order(before.plan).items()}
    for change in of_kinds(changes, REPORTS - {"no_show"}):
        if not reporters(before, change) <= crews.get(subject(change), set()):
            crews[subject(change)] = reporters(before, change)
    return {name: crew for name, crew in crews.items() if name in after.terms.orders}


def check_fewest_released(before, after, changes):
    """No plan after the facts keeps better promises."""
    terms, crews = after.terms, crews_after_reports(before, after, changes)
    reached, tied = after.reached, ties(terms, after.past, crews)
    unlimited = [NEVER] * len(after.spreads)
    graced = terms.graced(reached | after.carried)
    futures = Futures(graced, after.past, reached, tied, allow_no_return=True, spreads=unlimited)
    owed = (before.served & set(terms.orders)) - futures.complete
    if released := owed - after.served:
        stones = before.waiting & set(terms.orders)

        def prize(served):
            return len(served & owed & after.carried), *rank(terms, served & owed)

        best = futures.best(reached, owed | stones, prize)
        assert prize(owed - released) >= best[0], f"{released} were released, but {best[1]} holds"


def check_release_reason(before, after, changes, entry):
    futures = after.futures()
    futures.max_moves = None
    if entry.order in after.carried:
        team = futures.carriers[entry.order]
        assert entry.reason.code == plan_pb2.REASON_CODE_CARGO and entry.reason.teams == [team], entry
    if not entry.reason.minimal:
        futures.ties = (
            ties(after.terms, after.past, crews_after_reports(before, after, changes)) | futures.ties
        )
    found = list(claim_faults(entry.reason, {entry.order}, futures, after.promises, after.waiting))
    assert not found, found


def check_no_room_is_left(after):
    futures = after.futures()
    # Where moves are bounded, the planner also hands no visit back, which this judge does not follow.
    futures.max_moves = futures.max_moves and 0
    wanted = {name for name in after.waiting if not after.terms.has_value(name)}
    for name in wanted:
        assert not futures.possible(after.promises | {name}, after.waiting), f"there is room for {name}"


def check_teams_stay(before, after, changes):
    """A request turns no team away from another customer, and nothing undoes `keep_teams`."""
    visits = by_order(after.plan)
    for name, teams in ties(after.terms, after.past, crews_after_reports(before, after, changes)).items():
        # A fact may have released an order that a request beside it names again.
        if name in after.promises and not (facts_of(changes) and name in wanted_by(changes)):
            assert teams <= set(visits[name]), f"{name} has lost a team"
    for team, at in () if facts_of(changes) else before.past.items():
        if at.heading and at.heading not in {*wanted_by(changes), *after.started}:
            assert after.past[team].ahead[:1] == [at.heading], f"{team} is turned away from {at.heading}"


def check_grace(before, after, changes):
    """A fact makes nothing later than its grace, and a request makes nothing later than it is."""
    most = (
        after.terms.graced(after.reached | after.carried)
        if facts_of(changes)
        else amended(before.terms, changes)
    )
    for name in after.promises - set(after.started):
        if not after.terms.orders[name].lateness_cost:
            assert after.terms.late[name] <= max(
                most.late.get(name, 0), before.terms.late.get(name, 0) * (name in before.reached)
            ), f"{name} is too late"
    for route in after.plan.routes:
        if after.past[route.team].ahead and not waits_at_its_last_door(route, after.moment):
            over = unplanned_overtime(after.terms, route)
            assert over <= most.over.get(route.team, 0), f"{route.team} works too long"


def waits_at_its_last_door(route, moment):
    """Such a team keeps its job, whatever overtime that takes."""
    return any(
        visit.reported
        and visit.status == plan_pb2.VISIT_STATUS_IN_PROGRESS
        and visit.start.points[0] > moment
        for visit in route.visits[-1:]
    )


def unplanned_overtime(terms, route):
    """The route's `overtime`, without what its team may be planned to work past its shift."""
    team = terms.teams[route.team]
    if not stops(route) or not (team.max_overtime or team.costs.overtime):
        return ticks(route.overtime)
    began, back = out_from_until(terms, route)
    too_long = back - began - ticks(team.max_duration) if team.HasField("max_duration") else 0
    return max(0, too_long, back - terms.shift(team)[1] + terms.over.get(team.id, 0))


def is_for_value(before, changes):
    """Whether all that is asked for is new, and is served only if it pays."""
    terms, wanted = amended(before.terms, changes), wanted_by(changes) - before.served
    return bool(wanted) and all(map(terms.has_value, wanted))


def check_pays(before, after, changes):
    def cost(cycle):
        return cycle.plan.cost.total - cycle.plan.cost.items.missed_value

    value = sum(after.terms.orders[name].value for name in wanted_by(changes))
    assert cost(after) - cost(before) <= value + 0.002, "an order that does not pay is accepted"


def check_cheapest(before, after, changes):
    """The exact engine's replan costs what the best one does, with the prices of moves and shifts."""
    futures = before.futures(after.terms, wanted_by(changes))
    routes = {team: at.course_ahead for team, at in after.past.items()}
    assert futures.follow(routes) == pytest.approx(futures.cheapest(after.promises).cost, abs=0.02)


def check_applied(before, after, changes, at):
    """For a cycle in which the changes took effect."""
    facts, reports = facts_of(changes), of_kinds(changes, REPORTS)
    revived = before.cancelled - set(after.started)
    expected = amended(before.terms, changes, after.started, revived)
    for name, order in expected.orders.items() if reports else ():
        # A joint visit that one team has begun without another goes on in separate shares.
        order.separate |= name in after.started and after.terms.orders[name].separate
    check_terms(after.terms, expected)
    check_grace(before, after, changes)
    out = {team for team, position in before.past.items() if position.out}
    out |= {body(change).team_id for change in of_kinds(changes, {"team_out"})}
    out -= {body(change).team_id for change in of_kinds(changes, {"team_back"})}
    assert out == {route.team for route in after.plan.routes if route.out}
    check_sound(after)
    if reports:
        check_reported_past(before, after, reports, at)
    else:
        check_past_stands(before, after, after.past)
    assert wanted_by(changes) <= after.served, "an accepted order is not served"
    check_teams_stay(before, after, changes)
    if not facts:
        assert before.served <= after.served, "a request has broken a promise"
        futures = before.futures(after.terms, wanted_by(changes))
        assert futures.possible(after.promises), "brute force finds no such plan"
        assert all(map(le, after.spreads, futures.limits)), "the work is more uneven than it may be"
    if changes == of_kinds(changes, {"add_order"}) and is_for_value(before, changes):
        check_pays(before, after, changes)


def check_best(before, after, changes, exact):
    """What holds besides when the planner has had all the time that it needs."""
    if facts_of(changes) == changes:
        check_fewest_released(before, after, changes)
    if changes != of_kinds(changes, {"add_order"}):
        check_no_room_is_left(after)
    elif exact:
        check_cheapest(before, after, changes)


def refutes(cycle, changes):
    """Whether no plan keeps the cycle's promises and meets the requests."""
    wanted = wanted_by(changes)
    if wanted & set(cycle.started):
        return True
    futures = cycle.futures(amended(cycle.terms, changes), wanted)
    return not futures.possible(cycle.promises | wanted, cycle.waiting)


def reason_faults(cycle, changes, reason):
    wanted = wanted_by(changes)
    if reason.code == plan_pb2.REASON_CODE_STARTED:
        return [] if set(reason.orders) <= set(cycle.started) else [f"{reason.orders} have not started"]
    futures = cycle.futures(amended(cycle.terms, changes), wanted)
    return list(claim_faults(reason, wanted, futures, cycle.promises - wanted, cycle.waiting))


def is_set_aside(before, changes, whatever_else):
    """Whether a refusal puts its order on the wait list, or drops it."""
    (change, *others), name = changes, subject(changes[0])
    waits = kind(change) == "add_order" and change.add_order.HasField("wait_until")
    drops = kind(change) in ("change_window", "change_order") and not body(change).keep_old_terms
    if others or not (
        waits or (drops and name in before.promises - before.carried and name not in before.started)
    ):
        return False
    if not waits and before.terms.mission.HasField("max_moves") and not whatever_else:
        return False
    futures = before.futures(amended(before.terms, changes), {name})
    return futures.possible(before.promises - {name}, before.waiting - {name})


def check_set_aside(before, after, changes, answer):
    name = subject(changes[0])
    expected = amended(before.terms, changes)
    check_terms(after.terms, expected)
    check_sound(after)
    check_past_stands(before, after, after.past)
    check_teams_stay(before, after, changes)
    assert before.served - {name} <= after.served and name in after.unserved
    if answer.waiting:
        assert timetable(after.plan) == timetable(before.plan) and not answer.released
        assert after.unserved[name].wait_until == changes[0].add_order.wait_until
    else:
        assert [entry.order for entry in answer.released] == [name] and answer.reason.proven
