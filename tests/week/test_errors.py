"""Bad input about days gets a message that names the field, and changes nothing."""

import pytest

from mst.v1 import service_pb2 as pb
from mstserver import InvalidInput, operations
from tests.support.desk import message
from tests.week.firm import (
    DAY,
    FRI,
    MON,
    SAT,
    TUE,
    WED,
    Office,
    add,
    change,
    change_team,
    firm,
    hours,
    job,
    moment,
    solve,
    team,
)

TUESDAY = {"openAt": "2027-03-02T08:00:00Z", "closeAt": "2027-03-02T12:00:00Z"}


def fault(call):
    with pytest.raises(InvalidInput) as caught:
        call()
    (only,) = caught.value.faults
    return only


WRONG_TEAMS = [
    ({"roster": [{}, {"off": True, "shift": hours(8, 12)}]}, "roster[1].off", "a day off has no shift"),
    ({"roster": [{"shift": hours(12, 8)}]}, "roster[0].shift", "before it opens"),
    ({"roster": [{"shift": hours(22, 30)}]}, "roster[0].shift.close", "for night shifts, start the cycles"),
    ({"roster": [{"shift": hours(32, 41)}]}, "roster[0].shift.open", "counts from the start of its cycle"),
    (
        {"roster": [{"breaks": [{"duration": 30, "windows": [hours(18, 19)]}]}]},
        "roster[0].breaks[0].windows",
        "inside that day's shift",
    ),
    ({"roster": [{"noBreaks": True, "breaks": [{}]}]}, "roster[0].no_breaks", "contradicts"),
    ({"roster": [{}] * 367}, "roster", "the most is 366"),
    ({"exceptions": [{"off": True}]}, "exceptions[0].cycle", "is required"),
    ({"exceptions": [{"date": "3 March", "off": True}]}, "exceptions[0].date", "is not a date"),
    ({"exceptions": [{"date": "2027-02-01"}]}, "exceptions[0].date", "before the mission's start"),
    ({"exceptions": [{"cycle": 5, "lastCycle": 3}]}, "exceptions[0].last_cycle", "range of days is empty"),
]

WRONG_ORDERS = [
    (job("x", (FRI, TUE)), "last_cycle", "empty: Tuesday 2027-03-02 is before Friday 2027-03-05"),
    (job("x", date="2027-03-05", lastDate="2027-03-02"), "last_date", "range of days is empty"),
    (job("x", WED, date="2027-03-02"), "date", "is cycle 2, but `cycle` says 3"),
    (job("x", (MON, 400)), "last_cycle", "the most is 366"),
    (job("x", WED, windows=[TUESDAY]), "windows", "no window lies in the order's cycles"),
    (job("x", windows=[TUESDAY, hours(8, 12)]), "windows", "give one kind"),
    (job("x", recurrence={"weekdays": ["sat", "sun"]}), "recurrence", "never falls on a working day"),
    (job("x", (MON, TUE), recurrence={"days": [4]}), "recurrence", "none of its days"),
    (job("x", recurrence={"days": [8]}), "recurrence.days[0]", "from 1 to 7"),
    (job("x", recurrence={"weekdays": ["someday"]}), "recurrence.weekdays[0]", "is not a weekday"),
    (job("x", recurrence={"every": 3, "weekdays": ["mon"]}), "recurrence.weekdays", "whole weeks"),
    (job("x", recurrence={}, windows=[TUESDAY]), "windows", "not dates"),
    (job("x", MON, carryOver=-1), "carry_over", "must not be negative"),
]


@pytest.mark.parametrize(("fields", "path", "text"), WRONG_TEAMS)
def test_a_wrong_roster(fields, path, text):
    found = fault(lambda: solve(firm([], [team("T1", **fields)])))
    assert (found.field, text in found.message) == (f"mission.teams[0].{path}", True)
    found = fault(lambda: Office(firm()).disturb(0, change_team("T1", **{"shift": hours(8, 17), **fields})))
    assert found.field == f"disturbance.changes[0].change_team.team.{path}"


@pytest.mark.parametrize(("order", "path", "text"), WRONG_ORDERS)
def test_wrong_days_of_an_order(order, path, text):
    found = fault(lambda: solve(firm([order])))
    assert (found.field, text in found.message) == (f"mission.orders[0].{path}", True)
    assert (
        fault(lambda: Office(firm()).add(0, order)).field == f"disturbance.changes[0].add_order.order.{path}"
    )


@pytest.mark.parametrize(
    ("terms", "name"),
    [({"minLag": 5 * DAY}, "min_lag"), ({"maxLag": -2 * DAY}, "max_lag"), ({"shipment": True}, "shipment")],
)
def test_a_link_that_no_days_can_meet(terms, name):
    survey, fit, link = (
        job("survey", TUE),
        job("fit", (WED, FRI)),
        {"first": "survey", "second": "fit", **terms},
    )
    found = fault(lambda: solve(firm([survey, fit], links=[link])))
    assert found.field == f"mission.links[0].{name}"
    assert found.message.endswith(
        "'survey' on Tuesday 2027-03-02 and 'fit' from Wednesday 2027-03-03 to Friday 2027-03-05"
    )
    found = fault(lambda: Office(firm([survey])).disturb(0, add(fit, links=[link])))
    assert found.field == f"disturbance.changes[0].add_order.links[0].{name}"


@pytest.mark.parametrize(
    ("mission", "path"),
    [
        ({**firm(), "period": 0}, "teams[0].roster"),
        ({**firm([], []), "period": 0, "retention": 1}, "retention"),
        (firm(horizon=63), "horizon"),
        ({**firm([job("x", date="2027-03-02")], []), "period": 60}, "orders[0].date"),
        ({**firm([job("x", date="2027-03-02")], []), "anchor": None}, "orders[0].date"),
        (firm([job("x", (MON, WED)), job("daily")], links=[{"first": "x", "second": "daily"}]), "links[0]"),
    ],
)
def test_what_needs_cycles_or_a_calendar(mission, path):
    assert fault(lambda: solve(mission)).field == f"mission.{path}"


@pytest.mark.parametrize(
    ("wrong", "scope", "path"),
    [
        (add(job("new", (MON, TUE))), {}, "add_order.order.last_cycle"),
        (add(job("new", FRI)), {"cycle": 4}, "add_order.order.cycle"),
        (add(job("x", 9)), {}, "add_order.order.id"),
        (add(job("new", recurrence={}), waitUntil=9000), {}, "add_order.wait_until"),
        (change("x", cycle=MON), {}, "change_order.order.cycle"),
        (change("x", lastCycle=4), {}, "change_order.order.last_cycle"),
        (change("x", cycle=-1), {}, "change_order.order.cycle"),
        (change("nobody", cycle=FRI), {}, "change_order.order.id"),
        (change("care", cycle=FRI), {}, "change_order.order.cycle"),
        (change("care", cycle=8, lastCycle=9), {}, "change_order.order.last_cycle"),
        (change("care", cycle=4), {"fromNowOn": True}, "change_order"),
        (
            {"changeOrder": {"order": {"id": "care"}, "updateMask": "recurrence"}},
            {},
            "change_order.update_mask",
        ),
        ({"teamBack": {"teamId": "T1"}}, {"cycle": SAT}, "team_back.team_id"),
        (change_team("nobody", exceptions=[{"cycle": 9, "off": True}]), {}, "change_team.team.id"),
    ],
)
def test_a_wrong_change_on_wednesday(wrong, scope, path):
    office = Office(firm([job("x", FRI), job("care", recurrence={"days": [WED, FRI]})], horizon=5))
    assert (
        fault(lambda: office.disturb(moment(WED), wrong, **scope)).field == f"disturbance.changes[0].{path}"
    )


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"date": "2027-03-05", "lastDate": "2027-03-04"}, "last_date"),
        ({"lastCycle": TUE}, "last_cycle"),
        ({"date": "2027-03-01"}, "date"),
        ({"lastCycle": 100}, "last_cycle"),
        ({"slots": [hours(8, 12)], "width": 60}, "width"),
        ({"slots": [hours(8, 12)] * 49}, "slots"),
    ],
)
def test_a_wrong_question_at_the_booking_desk(fields, path):
    assert fault(lambda: Office(firm()).suggest(moment(WED), job("x"), **fields)).field == path


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"cycle": 3, "lastCycle": 2}, "last_cycle"),
        ({"lastCycle": 63}, "last_cycle"),
        ({"date": "soon"}, "date"),
    ],
)
def test_a_wrong_range_of_plans(fields, path):
    assert (
        fault(
            lambda: operations.list_plans(Office(firm()).live, message(pb.ListPlansRequest, **fields))
        ).field
        == path
    )


@pytest.mark.parametrize("anchored", [True, False])
def test_a_night_shift_with_work_after_midnight(anchored):
    mission = firm([job("x", window=(1500, 1600))], [team("T1", roster=[], shift=hours(22, 30))])
    found = fault(lambda: solve(mission if anchored else {**mission, "anchor": None}))
    assert (found.field, "for night shifts" in found.message) == ("mission.teams[0].shift.close", True)


def test_one_id_for_two_places():
    here, there = ({"id": "new", "x": x, "y": 0} for x in (5, 6))
    office = Office(firm())
    office.ask(
        0, add(job("x", TUE, at="new"), newLocation=here), add(job("y", WED, at="new"), newLocation=here)
    )
    assert office.days() == {"x": [TUE], "y": [WED]}
    found = fault(lambda: office.disturb(0, add(job("z", FRI, at="new"), newLocation=there)))
    assert found.field == "disturbance.changes[0].add_order.new_location.id"
