"""Who works when: rosters, exceptions, night shifts and changes of the clocks."""

from datetime import UTC, datetime

import pytest

from mst.v1 import plan_pb2
from mst.v1 import service_pb2 as pb
from mstserver import CannotPlan
from tests.support.desk import order, visit
from tests.week.firm import (
    FRI,
    MON,
    OFF,
    SAT,
    SUN,
    THU,
    TICK,
    TUE,
    WED,
    WEEKDAYS,
    Office,
    as_dict,
    change_team,
    days,
    firm,
    hours,
    job,
    moment,
    solve,
    team,
    teams_of,
    unserved,
)

LUNCH = {"duration": 30, "windows": [hours(12, 14)]}


def test_a_daily_order_is_served_on_working_days_only():
    plans = solve(firm([job("post", mandatory=True)]))
    assert days(plans) == {"post": [1, 2, 3, 4, 5, 8, 9, 10, 11, 12]}
    saturday = plans[SAT - 1]
    assert (saturday.date, saturday.routes[0].off, saturday.routes[0].out) == ("2027-03-06", True, False)
    assert saturday.unserved[0].reason.code == plan_pb2.REASON_CODE_DAY_OFF


def test_each_day_has_its_own_shift_and_the_breaks_that_fit_in_it():
    roster = [{}, {"shift": hours(6, 11)}, {"noBreaks": True}, {"breaks": [{"duration": 45}]}]
    plans = solve(firm([job("post")], [team("T1", roster=roster, breaks=[LUNCH])], horizon=4))
    assert [plan.routes[0].take_off.points[0] % 1440 for plan in plans[:3]] == [480, 360, 480]
    rests = [
        [rest.finish.points[0] - rest.start.points[0] for rest in plan.routes[0].breaks] for plan in plans
    ]
    assert rests == [[30], [], [], [45]]


def test_a_holiday_is_kept_from_the_first_plan():
    away = team("T1", exceptions=[{"date": "2027-03-02", "lastDate": "2027-03-03", "off": True}])
    plans = solve(firm([job("fixed", TUE), job("loose", (TUE, THU))], [away]))
    assert days(plans) == {"loose": [THU]}
    assert (
        unserved(plans)[TUE, "fixed"].message == "the teams that could serve it are off on Tuesday 2027-03-02"
    )


def test_a_mandatory_order_on_a_day_off_has_no_plan():
    with pytest.raises(CannotPlan, match="off on Saturday 2027-03-06"):
        solve(firm([job("x", SAT, mandatory=True)]))


def test_a_later_holiday_moves_what_can_move_and_releases_the_rest_by_name():
    office = Office(firm([job("fixed", WED), job("loose", (WED, FRI), delayCost=100)]))
    answer = office.disturb(0, change_team("T1", exceptions=[{"date": "2027-03-03", "off": True}]))
    assert (answer.verdict, [entry.order for entry in answer.released]) == (pb.VERDICT_REDUCED, ["fixed"])
    assert [(move.order, move.from_date, move.date) for move in answer.moved] == [
        ("loose", "2027-03-03", "2027-03-04")
    ]
    assert office.days() == {"loose": [THU]}


def test_exceptions_add_up_until_a_mask_replaces_them():
    office = Office(firm([job("post")], horizon=5))
    office.disturb(0, change_team("T1", exceptions=[{"cycle": TUE, "off": True}]))
    office.disturb(0, *(change_team("T1", exceptions=[{"cycle": cycle, "off": True}]) for cycle in (THU, 9)))
    assert office.days() == {"post": [MON, WED, FRI]}
    assert [special.cycle for special in office.mission(FRI).teams[0].exceptions] == [TUE, THU, 9]
    assert office.plan(9).routes[0].off
    answer = office.disturb(0, {"changeTeam": {"team": {"id": "T1"}, "updateMask": "exceptions"}})
    assert (answer.admitted, office.days()) == (["post"], {"post": [1, 2, 3, 4, 5]})


def test_a_cyclic_plan_takes_a_roster_later():
    office = Office(firm([job("post")], [team("T1", roster=[])]))
    assert office.plan(100).routes[0].visits
    answer = office.disturb(0, change_team("T1", roster=WEEKDAYS))
    assert [entry.order for entry in answer.released] == ["post"]
    assert office.days() == {"post": [1, 2, 3, 4, 5, 8, 9, 10, 11, 12]}
    answer = office.disturb(moment(8), TICK)
    assert (answer.verdict, office.days()["post"][-5:]) == (pb.VERDICT_ACCEPTED, [15, 16, 17, 18, 19])


def test_a_team_is_called_in_on_its_day_off():
    office = Office(firm([job("leak", SAT)]))
    answer = office.disturb(0, change_team("T1", shift=hours(9, 13)), cycle=SAT)
    assert (answer.admitted, office.days()) == (["leak"], {"leak": [SAT]})
    assert not office.plan(SAT).routes[0].off
    assert office.plan(SAT + 7).routes[0].off
    assert days(solve(as_dict(office.mission(SAT)))) == {"leak": [SAT]}


def test_a_team_that_is_back_from_sickness_keeps_its_days_off():
    office = Office(firm([job("post")], horizon=7))
    office.disturb(0, {"teamOut": {"teamId": "T1"}}, fromNowOn=True)
    assert office.days() == {}
    office.disturb(0, {"teamBack": {"teamId": "T1"}}, fromNowOn=True, cycle=THU)
    assert office.days() == {"post": [THU, FRI]}
    assert not office.plan(SUN).routes[0].out


def test_a_new_team_brings_its_roster():
    office = Office(firm([job("leak", SAT), job("post")], horizon=7))
    office.disturb(0, {"addTeam": {"team": team("T2", roster=[OFF] * 5 + [{}, OFF])}})
    assert teams_of(office.plans(), "post") == ["T1"] * 5 + ["T2"]
    assert office.days()["leak"] == [SAT]


def test_a_friday_emergency_is_offered_monday():
    full = [job(f"service{n}", FRI, 170) for n in range(3)]
    office = Office(firm(full))
    answer = office.add(moment(FRI, 9), job("leak", window=(480, 720), priority=1000))
    assert answer.verdict == pb.VERDICT_INFEASIBLE
    assert [(offer.date, offer.window.open, offer.window.close) for offer in answer.offers] == [
        ("2027-03-08", 480, 720)
    ]
    assert office.add(moment(FRI, 9), job("leak", SAT)).reason.code == plan_pb2.REASON_CODE_DAY_OFF


def night_firm(start, orders):
    """Cycles run from noon to noon, and the shift from 22:00 to 06:00."""
    anchor = {"start": start, "unit": "TIME_UNIT_MINUTE", "zone": "Europe/London"}
    return firm(orders, [team("T1", shift=hours(10, 18), roster=[{}])], anchor=anchor, horizon=2)


def test_a_night_shift_is_planned_in_cycles_that_start_at_noon():
    window = {"openAt": "2027-03-03T02:00:00Z", "closeAt": "2027-03-03T04:00:00Z"}
    plans = solve(night_firm("2027-03-01T12:00:00Z", [job("x", windows=[window])]))
    assert days(plans) == {"x": [2]}
    assert visit(plans[1], "x").start_at.likely.ToDatetime(UTC) == datetime(2027, 3, 3, 2, tzinfo=UTC)


def test_no_work_counts_on_the_hour_that_the_clocks_skip():
    """The night of 27 March has seven hours, and the next has eight."""
    jobs = [job(f"{cycle}-{n}", cycle, 150, "base") for cycle in (1, 2) for n in range(3)]
    short, full = solve(night_firm("2027-03-27T12:00:00Z", jobs))
    assert (len(short.routes[0].visits), len(full.routes[0].visits)) == (2, 3)
    for stop in short.routes[0].visits:
        assert stop.finish_at.likely.seconds - stop.start_at.likely.seconds == 150 * 60


def test_a_day_shift_keeps_its_hours_when_the_clocks_change():
    anchor = {"start": "2027-03-26T00:00:00Z", "unit": "TIME_UNIT_MINUTE", "zone": "Europe/London"}
    plans = solve(firm([job("post")], anchor=anchor, horizon=4))
    assert [plan.routes[0].take_off_at.likely.ToDatetime(UTC).hour for plan in plans] == [8, 8, 7, 7]


def test_a_shift_without_a_roster_that_crosses_midnight_says_that_it_is_cut():
    (plan,) = solve(firm([order("x", "a")], [team("T1", roster=[], shift=hours(22, 30))]))
    assert "shift is cut at 00:00" in plan.warnings[0]
