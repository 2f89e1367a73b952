"""Orders for any of several days: first plans, bookings, moves, and carrying over."""

import pytest

from mst.v1 import plan_pb2
from mst.v1 import service_pb2 as pb
from tests.support.desk import visit
from tests.week.firm import (
    FRI,
    MON,
    THU,
    TICK,
    TUE,
    WED,
    Office,
    add,
    as_dict,
    cancel,
    change,
    days,
    firm,
    hours,
    job,
    moment,
    route,
    solve,
    team,
    unserved,
)

ALL_DAY = 500
"""A job that leaves no room for another."""


def three_jobs(**fields):
    """The mission of the released kind: no roster, and no horizon."""
    jobs = [job(name, MON, at=name.lower(), window=(480, 720), startOnly=True) for name in "ABC"]
    return Office(firm(jobs, [team("T1", roster=[])], **fields), [route(MON, "T1", "A", "B", "C")])


def released(answer):
    return [entry.order for entry in answer.released]


def test_flexible_jobs_gather_by_district():
    fixed = [job("east", TUE, at="far"), job("west", THU, at="west")]
    plans = solve(firm([*fixed, job("e", (MON, FRI), at="far"), job("w", (MON, FRI), at="west")]))
    assert days(plans) == {"east": [TUE], "e": [TUE], "west": [THU], "w": [THU]}
    assert (len(plans), sum(plan.cost.total for plan in plans)) == (5, 400)


@pytest.mark.parametrize(("price", "day", "delay"), [(60, THU, 180), (70, MON, 0)])
def test_a_delay_is_worth_its_price_or_not(price, day, delay):
    plans = solve(firm([job("east", THU, at="far"), job("e", (MON, FRI), at="far", delayCost=price)]))
    assert (days(plans)["e"], plans[day - 1].cost.delay) == ([day], delay)


def test_windows_on_the_calendar_name_the_days():
    windows = [
        {"openAt": "2027-03-02T08:00:00Z", "closeAt": "2027-03-02T12:00:00Z"},
        {"openAt": "2027-03-04T14:00:00Z", "closeAt": "2027-03-04T16:00:00Z"},
    ]
    office = Office(firm([job("full", TUE, ALL_DAY)]))
    assert office.add(0, job("x", windows=windows)).verdict == pb.VERDICT_ACCEPTED
    assert visit(office.plan(THU), "x").start.points[0] == moment(THU, 14)
    given = as_dict(office.mission(THU))["orders"][0]
    assert (given["windows"], given["date"], given["lastDate"]) == (windows, "2027-03-02", "2027-03-04")


def test_numbers_that_fall_on_tuesday_mean_tuesday():
    office = three_jobs()
    answer = office.add(0, job("D", window=(moment(TUE, 8), moment(TUE, 12))))
    assert (answer.verdict, office.days()["D"]) == (pb.VERDICT_ACCEPTED, [TUE])


def test_a_booking_takes_the_cheapest_day_of_its_range():
    office = Office(firm([job("east", THU, at="far")]))
    answer = office.add(0, job("e", at="far", lastDate="2027-03-05"))
    assert ([plan.cycle for plan in answer.updates], office.days()["e"]) == ([THU], [THU])


def test_a_promised_range_gives_way_to_a_fixed_day():
    office = Office(firm([job("loose", (TUE, WED), ALL_DAY, delayCost=1)]))
    answer = office.add(0, job("fixed", TUE, ALL_DAY))
    assert (answer.verdict, office.days()) == (pb.VERDICT_ACCEPTED, {"fixed": [TUE], "loose": [WED]})
    assert [(move.order, move.why) for move in answer.moved] == [("loose", "to make room for fixed")]
    refusal = office.add(0, job("more", (TUE, WED), ALL_DAY))
    assert (refusal.verdict, refusal.reason.orders) == (pb.VERDICT_INFEASIBLE, ["fixed", "loose"])
    assert [offer.cycle for offer in refusal.offers] == [THU]


def test_today_and_a_day_that_was_told_stay_put():
    office = Office(
        firm([job("today", (MON, FRI), ALL_DAY, delayCost=9), job("told", (TUE, FRI), ALL_DAY, delayCost=1)])
    )
    assert office.add(0, job("x", MON, ALL_DAY)).verdict == pb.VERDICT_INFEASIBLE
    office.disturb(0, change("told", date="2027-03-02"))
    assert office.add(0, job("x", TUE, ALL_DAY)).verdict == pb.VERDICT_INFEASIBLE
    assert office.days() == {"today": [MON], "told": [TUE]}


@pytest.mark.parametrize(
    "move",
    [
        change("C", cycle=WED),
        change("C", date="2027-03-03"),
        {"changeWindow": {"orderId": "C", "windows": [{"open": moment(WED, 8), "close": moment(WED, 12)}]}},
        {"changeWindow": {"orderId": "C", "windows": [{"openAt": "2027-03-03T08:00:00Z"}]}},
    ],
)
def test_one_change_moves_a_job_or_leaves_it(move):
    office = three_jobs()
    office.add(0, job("full", minutes=ALL_DAY), cycle=WED)
    assert office.disturb(400, move).verdict == pb.VERDICT_INFEASIBLE
    assert office.days()["C"] == [MON]
    office.disturb(400, cancel("full"), cycle=WED)
    answer = office.disturb(400, move)
    assert (answer.verdict, office.days()["C"], released(answer)) == (pb.VERDICT_ACCEPTED, [WED], [])
    assert [(m.from_cycle, m.cycle) for m in answer.moved] == [(MON, WED)]
    assert not office.plan(MON).unserved
    office.disturb(400, cancel("C"))
    assert "C" not in office.days()


def test_a_job_that_has_begun_does_not_move():
    answer = three_jobs().disturb(500, change("A", cycle=WED))
    assert answer.reason.code == plan_pb2.REASON_CODE_STARTED


def test_two_full_days_swap_in_one_disturbance():
    office = Office(firm([job("x", TUE, ALL_DAY), job("y", WED, ALL_DAY)]))
    office.disturb(0, change("x", cycle=WED), change("y", cycle=TUE))
    assert office.days() == {"x": [WED], "y": [TUE]}


def test_a_batch_over_several_days_is_all_or_nothing_or_what_fits():
    office = Office(firm())
    batch = (
        add(job("x", TUE, ALL_DAY, priority=1)),
        add(job("y", (TUE, WED), ALL_DAY)),
        add(job("long", FRI, 600)),
    )
    answer = office.ask(0, *batch)
    assert (answer.verdict, [entry.order for entry in answer.refused]) == (pb.VERDICT_INFEASIBLE, ["long"])
    assert office.days() == {}
    answer = office.ask(0, *batch, add(job("z", TUE, ALL_DAY)), takeWhatFits=True)
    assert [entry.order for entry in answer.refused] == ["long", "z"]
    assert office.days() == {"x": [TUE], "y": [WED]}


def test_a_displaced_job_goes_on_to_a_later_day_of_its_range():
    office = Office(firm([job("routine", (MON, WED), ALL_DAY, delayCost=5)]))
    answer = office.disturb(0, add(job("leak", MON, 100, priority=9), displace=True))
    assert (answer.verdict, released(answer)) == (pb.VERDICT_ACCEPTED, [])
    assert [move.order for move in answer.moved] == ["routine"]
    assert office.days() == {"leak": [MON], "routine": [TUE]}
    assert unserved(office.plans())[MON, "routine"].code == plan_pb2.REASON_CODE_CARRIED


def test_when_a_team_falls_ill_the_jobs_that_can_wait_give_way():
    jobs = [job("loose", (MON, TUE), ALL_DAY, delayCost=5), job("fixed", MON, ALL_DAY)]
    office = Office(firm(jobs, ["T1", "T2"]), [route(MON, "T1", "loose"), route(MON, "T2", "fixed")])
    answer = office.disturb(0, {"teamOut": {"teamId": "T2"}})
    assert (answer.verdict, office.days()) == (pb.VERDICT_ACCEPTED, {"fixed": [MON], "loose": [TUE]})


def test_a_released_job_carries_over_only_if_it_asks_to():
    office = Office(
        firm([job("asks", FRI, carryOver=3), job("does not", FRI), job("too little", FRI, carryOver=2)])
    )
    answer = office.disturb(moment(FRI), {"teamOut": {"teamId": "T1"}})
    assert released(answer) == ["asks", "does not", "too little"]
    assert office.days() == {"asks": [8]}


def test_a_failed_visit_goes_on_with_the_work_that_remains():
    office = three_jobs(tracking="TRACKING_REPORTS")
    office.disturb(490, {"arrived": {"orderId": "A"}})
    answer = office.disturb(520, {"failed": {"orderId": "A", "later": True, "remaining": {"points": [25]}}})
    assert (released(answer), office.days()["A"]) == (["A"], [TUE])
    again = visit(office.plan(TUE), "A")
    assert (again.start.points[0], again.finish.points[0]) == (moment(TUE) + 490, moment(TUE) + 515)


def test_a_late_report_calls_off_the_visit_that_was_carried_over():
    office = Office(firm([job("x", (MON, WED), delayCost=5)], tracking="TRACKING_REPORTS"))
    answer = office.disturb(moment(TUE, 1), TICK)
    assert (released(answer), office.days()) == ([], {"x": [TUE]})
    office.disturb(moment(MON, 10), {"finished": {"orderId": "x", "teamId": "T1"}})
    assert office.days() == {"x": [MON]}


def test_a_team_does_a_job_of_a_later_day_today():
    office = Office(firm([job("x", THU)]))
    office.disturb(moment(MON, 10), {"arrived": {"orderId": "x", "teamId": "T1"}})
    assert office.days() == {"x": [MON]}


def test_a_failed_attempt_at_a_job_of_a_later_day_leaves_it_there():
    office = Office(firm([job("x", THU)]))
    office.disturb(moment(MON, 10), {"failed": {"orderId": "x", "teamId": "T1"}})
    assert office.days() == {"x": [THU]}
    assert visit(office.plan(MON), "x").status == plan_pb2.VISIT_STATUS_FAILED


def test_a_waiting_order_takes_room_on_any_day_of_its_range():
    office = Office(firm([job("x", TUE, ALL_DAY), job("y", WED, ALL_DAY)]))
    answer = office.disturb(0, add(job("w", (TUE, WED), ALL_DAY), waitUntilTime="2027-03-03T00:00:00Z"))
    assert answer.waiting
    assert office.plan(WED).unserved[0].wait_until_time.ToJsonString() == "2027-03-03T00:00:00Z"
    assert office.disturb(0, cancel("x")).admitted == ["w"]
    assert (office.days(), unserved(office.plans())) == ({"w": [TUE], "y": [WED]}, {})


def test_the_background_moves_later_days_but_not_today():
    jobs = [
        job("today", (MON, FRI), at="far"),
        job("loose", (MON, FRI), at="far"),
        job("east", THU, at="far"),
    ]
    routes = [route(MON, "T1", "today"), route(TUE, "T1", "loose")]
    office = Office(firm(jobs, backgroundGain=0.01), routes)
    assert office.live.wants_improvement
    event = office.improve()
    assert [(move.order, move.cycle) for move in event.moved] == [("loose", THU)]
    assert office.days() == {"today": [MON], "loose": [THU], "east": [THU]}


def test_a_start_plan_is_improved_across_days():
    jobs = [job("e", (MON, FRI), at="far"), job("east", THU, at="far")]
    assert days(solve(firm(jobs), [route(TUE, "T1", "e")]))["e"] == [THU]


def test_traffic_today_does_not_slow_tomorrow():
    office = Office(firm([job("x", MON)]))
    office.disturb(0, {"changeTravel": {"factor": 3}})
    office.add(0, job("y", (MON, TUE), 200, "far", windows=[hours(8, 14)]))
    assert office.days()["y"] == [TUE]
    assert office.add(0, job("z", (MON, TUE), 400, "far")).verdict == pb.VERDICT_INFEASIBLE
