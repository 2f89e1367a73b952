"""What a team reports outranks what the plan presumed."""

from itertools import permutations

import pytest

from mst.v1 import service_pb2 as pb
from mstserver import InvalidInput
from tests.live.helpers import GRACE, REPORTS, at, case, clock, job, names, status, town

either_mode = pytest.mark.parametrize("mode", [{}, REPORTS], ids=["by the clock", "by reports"])


def three_jobs(**settings):
    return case("three-jobs.yaml", {"T1": "ABC"}, **settings)


@either_mode
def test_a_team_at_the_door_keeps_its_order(mode):
    day = case("door.yaml", {"T1": "AB"}, **mode)
    answer = day.tell("08:17", "arrived", "A", "T1")
    assert (answer.verdict, names(answer.released), names(answer.moved)) == (pb.VERDICT_REDUCED, ["B"], [])
    assert answer.released[0].teams == ["T1"]
    day.tell("09:17", "finished", "A", "T1")
    assert (day.record(), day.record("T2")) == (["A 08:17-09:17 DONE"], [])
    assert names(day.plan().unserved) == ["B"]


@either_mode
def test_a_skipped_visit_is_still_to_do(mode):
    day = three_jobs(**mode)
    day.tell("08:20", "arrived", "B", "T1")
    day.tell("09:20", "finished", "B", "T1")
    first, *rest = day.record()
    assert first == "B 08:20-09:20 DONE"
    assert sorted(visit[0] + visit[13:] for visit in rest) == ["A PLANNED", "C PLANNED"]


@either_mode
def test_a_finish_alone_squeezes_no_visit_in_before_it(mode):
    day = three_jobs(**mode)
    day.tell("09:20", "finished", "B", "T1")
    assert day.record()[0] == "B 08:20-09:20 DONE"
    assert status(day.order("A")) == "PLANNED"


@pytest.mark.parametrize(
    ("moment", "kind"), [("10:15", "finished"), ("09:40", "failed"), ("09:17", "arrived")]
)
def test_a_report_a_little_ahead_of_the_plan_leaves_the_presumed_visit_before_it(moment, kind):
    day = three_jobs()
    day.tell(moment, kind, "B", "T1")
    assert day.record()[0] == "A 08:10-09:10 DONE?"


@either_mode
def test_a_team_that_only_called_in_has_not_done_the_job(mode):
    day = three_jobs(**mode)
    day.tell("08:10", "arrived", "A", "T1")
    answer = day.tell("08:25", "arrived", "B", "T1")
    assert status(day.order("A")) == "PLANNED" and "too soon" in answer.warnings[-1]
    day.disturb(at("08:14"), {"finished": {"order_id": "A", "team_id": "T1"}})
    assert day.record()[:2] == ["A 08:10-08:14 DONE", "B 08:25-09:25 IN_PROGRESS"]


@either_mode
def test_an_arrival_restores_a_released_order(mode):
    day = three_jobs(**mode)
    day.tell("09:10", "finished", "A")
    assert names(day.tell("11:52", "finished", "B").released) == ["C"]
    answer = day.tell("12:02", "arrived", "C", "T1")
    assert answer.admitted == ["C"] and [(late.order, late.lateness) for late in answer.late] == [("C", 2)]
    assert day.record()[-1] == "C 12:02-13:02 IN_PROGRESS" and not day.plan().unserved


def test_a_cancelled_visit_that_was_only_presumed_says_so():
    day = three_jobs()
    day.tell("08:10", "arrived", "A", "T1")
    (warning,) = day.tell("11:01", "cancel_order", "C").warnings
    assert "presumed to have begun it at 10:30" in warning
    assert day.record()[1:] == ["B 09:20-10:20 DONE?", "C 10:30-11:30 IN_PROGRESS?"]
    assert day.plan().routes[0].visits[2].cancelled and day.order("C").cancelled


def test_by_reports_nothing_is_done_until_it_is_reported():
    day = three_jobs(**REPORTS)
    day.tell("08:10", "arrived", "A", "T1")
    day.tell("11:01", "cancel_order", "C")
    assert day.record() == ["A 08:10-11:01 IN_PROGRESS", "B 11:11-12:11 PLANNED"]
    assert day.order("C").cancelled


def test_a_visit_whose_end_is_never_reported_stays_open_with_a_warning():
    day = three_jobs(**REPORTS)
    day.tell("08:10", "arrived", "A", "T1")
    (warning,) = day.tell("09:05", "arrived", "B", "T1").warnings
    assert "has not reported the end of A" in warning and day.record()[0] == "A 08:10-08:55 IN_PROGRESS"


def test_silence_delays_and_a_late_report_takes_the_delay_back():
    day = three_jobs(**REPORTS)
    day.tell("08:40", "tick")
    assert day.record()[:2] == ["A 08:40-09:40 EN_ROUTE?", "B 09:50-10:50 PLANNED"]
    day.tell("08:10", "arrived", "A", "T1")
    assert day.record()[:2] == ["A 08:10-09:10 IN_PROGRESS", "B 09:20-10:20 PLANNED"]


def test_a_request_is_judged_against_a_silent_team_as_it_may_really_be():
    day = three_jobs(**REPORTS)
    day.tell("08:10", "arrived", "A", "T1")
    request = {"add_order": {"order": job("N", service=20, location="b")}}
    assert day.ask("09:10", request, validate_only=True).verdict == pb.VERDICT_ACCEPTED
    assert day.ask("10:30", request, validate_only=True).verdict == pb.VERDICT_INFEASIBLE


@either_mode
def test_reports_give_one_record_in_whatever_order_and_however_often_they_come(mode):
    reports = [
        ("08:22", "arrived", "B"),
        ("09:05", "finished", "B"),
        ("09:14", "arrived", "A"),
        ("10:30", "finished", "A"),
    ]
    for sequence in permutations(reports):
        day = town([job("A"), job("B")], {"T1": "AB"}, teams=["T1"], **mode)
        for moment, kind, order in (*sequence, sequence[0]):
            day.tell(moment, kind, order, "T1")
        assert day.record() == ["B 08:22-09:05 DONE", "A 09:14-10:30 DONE"], sequence


def test_a_second_report_does_not_move_a_shown_start():
    day = town([job("A", "09:00")], {"T1": "A"})
    day.tell("08:30", "overrun", "A", remaining={"points": [45]})
    assert day.record() == ["A 08:15-09:15 IN_PROGRESS"]
    day.tell("09:50", "finished", "A")
    assert day.record() == ["A 08:15-09:50 DONE"]


@either_mode
@pytest.mark.parametrize("kind", ["departed", "arrived", "started", "finished"])
def test_a_report_on_another_teams_order_calls_that_team_off(mode, kind):
    day = town([job("A"), job("B", "10:00")], {"T1": "AB"}, **mode)
    answer = day.tell("09:05", kind, "B", "T2")
    assert [(m.order, m.from_teams, m.to_teams) for m in answer.moved] == [("B", ["T1"], ["T2"])]
    assert day.order("B").teams == ["T2"] and day.order("B").reported


def test_a_job_that_two_teams_finished_is_recorded_for_both():
    day = town([job("A")], {"T1": "A"}, **REPORTS)
    day.tell("09:10", "finished", "A", "T1")
    day.tell("10:00", "finished", "A", "T2")
    assert [day.record(team)[0][-10:] for team in ("T1", "T2")] == ["09:10 DONE", "10:00 DONE"]


def test_work_on_a_cancelled_order_is_recorded_and_a_mere_arrival_is_not():
    day = town([job("A", "09:00"), job("B", "09:00")], {"T1": "A", "T2": "B"}, **REPORTS)
    day.disturb(at("08:00"), {"cancel_order": {"order_id": "A"}}, {"cancel_order": {"order_id": "B"}})
    assert day.tell("09:00", "arrived", "B", "T2").warnings == ["Order B has been cancelled."]
    day.tell("10:00", "finished", "A", "T1")
    assert (day.record(), day.record("T2")) == (["A 09:00-10:00 DONE"], [])
    assert day.order("A").cancelled


@either_mode
def test_each_member_of_a_crew_reports_for_itself(mode):
    reports = [
        ("08:12", "arrived", "T1"),
        ("08:25", "arrived", "T2"),
        ("09:20", "finished", "T1"),
        ("09:31", "finished", "T2"),
    ]
    for sequence in permutations(reports):
        day = town([job("A", min_teams=2)], {"T1": "A", "T2": "A"}, **mode)
        verdicts = {day.tell(moment, kind, "A", team).verdict for moment, kind, team in sequence}
        assert day.record() + day.record("T2") == ["A 08:25-09:20 DONE", "A 08:25-09:31 DONE"], sequence
        assert verdicts == {pb.VERDICT_ACCEPTED}


def test_a_partners_report_confirms_nothing_for_a_silent_team():
    day = town([job("A", min_teams=2)], {"T1": "A", "T2": "A"}, **REPORTS)
    day.tell("09:10", "finished", "A", "T1")
    assert day.record("T2") == ["A 08:10-09:10 IN_PROGRESS?"]


@either_mode
def test_what_remains_of_a_failed_visit_is_planned_again(mode):
    day = town([job("A"), job("B")], {"T1": "AB"}, teams=["T1"], **mode)
    day.tell("08:10", "arrived", "A", "T1")
    for _ in range(2):
        assert day.tell("08:30", "failed", "A", remaining={"points": [20]}).verdict == pb.VERDICT_ACCEPTED
    assert day.record() == ["A 08:10-08:30 FAILED", "B 08:40-09:40 PLANNED", "A 09:50-10:10 PLANNED"]
    day.tell("09:00", "arrived", "A", "T1")
    day.tell("09:25", "finished", "A", "T1")
    assert [v for v in day.record() if v[0] == "A"] == ["A 08:10-08:30 FAILED", "A 09:05-09:25 DONE"]


@pytest.mark.parametrize(("moment", "fields"), [("08:30", {"later": True}), ("11:30", {})])
def test_a_failed_visit_that_cannot_be_made_good_today_is_released_by_name(moment, fields):
    day = town([job("A")], {"T1": "A"}, **REPORTS)
    answer = day.tell(moment, "failed", "A", "T1", **fields)
    assert (answer.verdict, names(answer.released)) == (pb.VERDICT_REDUCED, ["A"])
    assert status(day.order("A")) == "FAILED" and "could not finish" in answer.released[0].reason.message


@either_mode
def test_a_position_moves_the_expected_arrival(mode):
    day = town([job("D")], {"T1": "D"}, **mode)
    day.tell("08:50", "position", team="T1", location={"x": 10, "y": 0})
    assert clock(day.order("D").expected) == "09:20" and status(day.order("D")) == "EN_ROUTE"
    assert (day.plan().routes[0].position.x, day.plan().routes[0].position_time) == (10, at("08:50"))
    with pytest.raises(InvalidInput, match=r"position\.location: the network's places have x and y"):
        day.tell("08:51", "position", team="T1", location={"latitude": 1, "longitude": 1})


def test_a_customer_is_told_the_status_the_team_and_the_time():
    day = three_jobs(**REPORTS, **GRACE)
    day.tell("08:00", "departed", "A", "T1")
    first, last = day.order("A"), day.order("C")
    assert (status(first), first.reported, first.teams) == ("EN_ROUTE", True, ["T1"])
    assert (status(last), last.visits_before) == ("PLANNED", 2)
    assert last.expected_at.likely.ToJsonString() == "2027-03-01T10:30:00Z"
    with pytest.raises(InvalidInput, match="order_id: there is no order 'Z'"):
        day.order("Z")
