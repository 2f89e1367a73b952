"""After a fact: on time if possible, else late within the grace, and only then released."""

from dataclasses import replace

import pytest

from mst.v1 import service_pb2 as pb
from mstserver import InvalidInput
from mstserver.domain.cost import late_stops
from tests.live.helpers import GRACE, REPORTS, at, case, job, names, town


def late_for_c(**settings):
    day = case("three-jobs.yaml", {"T1": "ABC"}, **settings)
    day.tell("09:10", "finished", "A")
    return day, day.tell("11:52", "finished", "B")


def test_a_customer_is_not_dropped_for_two_minutes():
    day, answer = late_for_c(**GRACE)
    (late,) = answer.late
    assert (answer.verdict, late.order, late.team, late.lateness) == (pb.VERDICT_ACCEPTED, "C", "T1", 2)
    assert late.why == "team T1 finished B at 11:52" and day.events[-1].late == answer.late


def test_lateness_past_the_grace_releases():
    assert names(late_for_c(grace={"late": 1})[1].released) == ["C"]


def test_an_orders_own_grace_replaces_the_missions():
    day = town([job("A"), job("B", closes="09:30", grace={"late": 0})], {"T1": "AB"}, teams=["T1"], **GRACE)
    assert names(day.tell("09:00", "overrun", "A", remaining={"points": [25]}).released) == ["B"]


def test_no_request_makes_a_promise_later_than_it_is():
    day, _ = late_for_c(**GRACE)
    ahead_of_c = job("N", "11:52", "11:55", service=1, location="b")
    assert day.add(at("11:52"), ahead_of_c).verdict == pb.VERDICT_INFEASIBLE
    assert day.add(at("11:52"), job("N", "13:00", "15:00", location="b")).verdict == pb.VERDICT_ACCEPTED
    assert day.order("C").lateness == 2


def test_no_request_uses_the_grace():
    day = town([job("A")], {"T1": "A"}, teams=["T1"], **GRACE)
    for order in (job("B", "08:00", "08:15"), job("B", "16:00", "16:30")):
        assert day.add(0, order).verdict == pb.VERDICT_INFEASIBLE


@pytest.mark.parametrize(("settings", "own"), [(GRACE, {}), ({}, {"lateness_cost": 5})])
def test_a_move_that_keeps_everyone_on_time_comes_before_lateness(settings, own):
    day = town([job("A"), job("B", closes="09:30", **own)], {"T1": "AB"}, **settings)
    answer = day.tell("09:00", "overrun", "A", remaining={"points": [22 if settings else 60]})
    assert [(m.order, m.to_teams) for m in answer.moved] == [("B", ["T2"])] and not answer.late


def test_lateness_is_repaired_when_help_comes():
    day = town([job("A"), job("B", closes="09:30")], {"T1": "AB"}, teams=["T1"], **GRACE)
    assert names(day.tell("09:00", "overrun", "A", remaining={"points": [60]}).late) == ["B"]
    answer = day.disturb(at("09:01"), {"add_team": {"team": {"id": "T2", "start": "home"}}})
    assert not answer.late and day.order("B").teams == ["T2"]


def test_a_fact_moves_nobody_to_save_travel():
    day = town([job("A"), job("C"), job("D", "10:00")], {"T1": "AD", "T2": "C"}, **GRACE)
    answer = day.disturb(at("08:05"), {"cancel_order": {"order_id": "A"}})
    assert not answer.moved and day.order("D").teams == ["T1"]


def test_a_visit_is_not_handed_back():
    orders = [job("A"), job("B"), job("C", "10:00", "10:30")]
    day = town(orders, {"T1": "AC", "T2": "B"}, **GRACE, **REPORTS)
    day.tell("08:20", "arrived", "B", "T2")
    assert names(day.tell("08:30", "overrun", "A", remaining={"points": [150]}).moved) == ["C"]
    day.tell("08:40", "finished", "A")
    answer = day.tell("08:50", "overrun", "B", remaining={"points": [120]})
    assert not answer.moved and names(answer.late) == ["C"]
    day.tell("08:55", "team_out", team="T2")
    assert day.order("C").teams == ["T1"]


def overrun_near_closing(**settings):
    day = case("overtime.yaml", {"T1": "AB"}, **settings)
    day.tell("14:10", "arrived", "A", "T1")
    return day, day.tell("15:20", "overrun", "A", remaining={"points": [10 + 2]})


def test_a_team_works_over_within_its_grace():
    day, answer = overrun_near_closing(grace={"overtime": 30})
    assert answer.verdict == pb.VERDICT_ACCEPTED
    assert [(over.team, over.lateness) for over in answer.overtime] == [("T1", 2)]
    assert day.plan().routes[0].overtime == 2


def test_a_team_that_waits_at_the_door_keeps_the_job_though_it_must_work_over():
    day = town([job("A", "11:00")], {"T1": "A"}, [{"id": "T1", "max_duration": 100}, "T2"])
    answer = day.tell("09:00", "arrived", "A", "T1")
    assert (answer.verdict, day.order("A").teams) == (pb.VERDICT_ACCEPTED, ["T1"])
    assert [(over.team, over.lateness) for over in answer.overtime] == [("T1", 100)]


def test_a_longer_shift_brings_a_released_order_back():
    day, answer = overrun_near_closing()
    assert names(answer.released) == ["B"]
    longer = {"id": "T1", "shift": {"open": at("14:00"), "close": at("18:00")}}
    assert day.disturb(at("15:21"), {"change_team": {"team": longer}}).admitted == ["B"]
    assert day.mission().teams[0].shift.close == at("18:00")


def test_a_team_that_loses_a_skill_loses_the_jobs_that_need_it():
    teams = [{"id": name, "qualifications": ["gas"]} for name in ("T1", "T2")]
    day = town([job("A", "10:00", qualifications=["gas"])], {"T1": "A"}, teams)
    answer = day.disturb(0, {"change_team": {"team": {"id": "T1"}, "update_mask": "qualifications"}})
    assert [(m.order, m.to_teams) for m in answer.moved] == [("A", ["T2"])]


@pytest.mark.parametrize(
    ("team", "fault"),
    [
        ({"id": "T9", "max_visits": 1}, r"team\.id: there is no team 'T9'"),
        ({"id": "T1"}, "sets no field"),
        ({"id": "T1", "start": "a"}, r"team\.start: cannot change once"),
        ({"id": "T1", "grace": {"late": 5}}, r"grace\.late: belongs to an order"),
    ],
)
def test_a_bad_change_of_team_names_the_field(team, fault):
    with pytest.raises(InvalidInput, match=fault):
        town([job("A")], {"T1": "A"}).disturb(at("09:00"), {"change_team": {"team": team}})


def test_with_no_time_to_plan_a_mandatory_order_still_goes_last():
    orders = [job("A"), job("B"), job("C", closes="10:40", mandatory=True)]
    day = town(orders, {"T1": "ABC"}, teams=["T1"])
    overrun = {"overrun": {"order_id": "A", "remaining": {"points": [60]}}}
    answer = day.disturb(
        at("09:00"), overrun, options={"time_limit": "0.000000001s", "engine": "ENGINE_EXACT"}
    )
    assert names(answer.released) == ["B"]


def test_a_route_that_stays_is_late_or_not_by_its_orders_present_terms():
    plan = late_for_c(**GRACE)[0].live.state.day(1)
    assert [stop.order for _, stop, _ in late_stops(plan)] == ["C"]
    assert not list(
        late_stops(replace(plan, orders={**plan.orders, "C": replace(plan.orders["C"], windows=())}))
    )
