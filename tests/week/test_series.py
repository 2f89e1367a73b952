"""Recurring orders, links between days, and the horizon that rolls."""

import pytest

from mst.v1 import plan_pb2
from mst.v1 import service_pb2 as pb
from mstserver import InvalidInput, operations
from mstserver.planning.solving.engines import Attempt
from mstserver.planning.week import opening
from tests.support.desk import message, visit
from tests.week.firm import (
    DAY,
    FRI,
    MON,
    OFF,
    THU,
    TICK,
    TUE,
    WED,
    Office,
    add,
    cancel,
    change,
    change_team,
    days,
    firm,
    job,
    moment,
    route,
    solve,
    team,
    teams_of,
)

ALL_DAY = 500
MWF = {"weekdays": ["mon", "Wed", "friday"]}


def released(answer):
    return [entry.order for entry in answer.released]


def test_patterns():
    jobs = [
        job("mwf", recurrence=MWF),
        job("fortnightly", THU, recurrence={"every": 14}),
        job("ends", (1, 9), recurrence={"days": [2]}),
        job("from wednesday", WED, recurrence={"every": 14, "weekdays": ["mon"]}),
    ]
    assert days(solve(firm(jobs, horizon=22))) == {
        "mwf": [1, 3, 5, 8, 10, 12, 15, 17, 19, 22],
        "fortnightly": [4, 18],
        "ends": [2, 9],
        "from wednesday": [8, 22],
    }


def test_a_new_series_must_fit_on_each_of_its_days():
    office = Office(firm([job("full", 10, ALL_DAY)]))
    answer = office.add(0, job("care", recurrence=MWF))
    assert answer.verdict == pb.VERDICT_INFEASIBLE
    assert answer.reason.message.startswith("on Wednesday 2027-03-10, ")
    office.disturb(0, change("full", cycle=9, lastCycle=10))
    assert office.add(0, job("care", recurrence=MWF)).verdict == pb.VERDICT_ACCEPTED
    assert office.days() == {"care": [1, 3, 5, 8, 10, 12], "full": [9]}


def test_a_series_booked_in_the_evening_starts_with_its_next_visit():
    office = Office(firm(horizon=7))
    answer = office.add(moment(MON, 20), job("care", recurrence=MWF))
    assert (office.days(), len(answer.warnings)) == ({"care": [3, 5]}, 1)


def test_one_visit_of_a_series_moves_and_the_rest_is_cancelled():
    office = Office(firm([job("care", recurrence=MWF)]))
    office.disturb(0, change("care", cycle=THU), cycle=WED)
    office.disturb(0, cancel("care"), cycle=10, fromNowOn=True)
    office.disturb(moment(8), TICK)
    assert office.days() == {"care": [1, 4, 5, 8]}


def test_a_series_joins_a_cyclic_plan():
    office = Office(firm([job("post")], [team("T1", roster=[])]))
    office.add(0, job("care", recurrence={"days": [2]}))
    office.disturb(moment(5), TICK)
    assert office.days() == {"post": list(range(1, 19)), "care": [2, 9, 16]}


def two_ends():
    """T1 is nearer to `far` and T2 to `west`, but T1 is off on Wednesdays."""
    return [team("T1", start="far", end="far", roster=[{}, {}, OFF, {}, {}, OFF, OFF]), team("T2")]


@pytest.mark.parametrize("later", [False, True])
@pytest.mark.parametrize(
    ("wish", "expected"),
    [
        ({}, ["T1", "T2", "T1"]),
        ({"sameTeam": True}, ["T2"] * 3),
        ({"otherTeamCost": 500}, ["T2"] * 3),
        ({"otherTeamCost": 5}, ["T1", "T2", "T1"]),
    ],
)
def test_the_same_team_as_a_rule_or_a_preference(wish, expected, later):
    care = job("care", at="far", recurrence={**MWF, **wish})
    office = Office(firm([] if later else [care], two_ends(), horizon=7))
    if later:
        office.add(0, care)
    assert teams_of(office.plans(), "care") == expected
    office.disturb(moment(8), TICK)
    assert teams_of(office.plans(8), "care") == expected


def test_no_one_team_is_free_on_every_day():
    busy = [job("x", MON, ALL_DAY, pinnedTeams=["T1"]), job("y", WED, ALL_DAY, pinnedTeams=["T2"])]
    answer = Office(firm(busy, ["T1", "T2"])).add(0, job("care", recurrence={**MWF, "sameTeam": True}))
    assert (answer.verdict, answer.reason.message[:32]) == (
        pb.VERDICT_INFEASIBLE,
        "no one team can make every visit",
    )


def test_a_series_that_meets_a_holiday_beyond_the_horizon_is_released_by_name():
    office = Office(firm([job("care", recurrence=MWF)], horizon=5))
    assert not released(office.disturb(0, change_team("T1", exceptions=[{"cycle": 10, "off": True}])))
    assert released(office.disturb(moment(6), TICK)) == ["care"]


AFTER_SURVEY = {"first": "survey", "second": "fit", "minLag": 2 * DAY}


def test_the_fit_comes_two_days_after_the_survey():
    jobs = [job("survey", (TUE, FRI)), job("fit", (MON, THU), delayCost=10)]
    plans = solve(
        firm(jobs, links=[AFTER_SURVEY], network={**firm()["network"], "spread": {"points": [0.5, 1, 2]}})
    )
    assert days(plans) == {"survey": [TUE], "fit": [THU]}
    assert min(visit(plans[3], "fit").start.points) == max(visit(plans[1], "survey").start.points) + 2 * DAY


def test_a_linked_booking_may_move_its_partner():
    office = Office(firm([job("survey", (TUE, THU))]), [route(THU, "T1", "survey")])
    office.disturb(0, add(job("fit", THU), links=[AFTER_SURVEY]))
    assert office.days() == {"survey": [TUE], "fit": [THU]}
    response = operations.get_mission(office.live, pb.GetMissionRequest(date="2027-03-04"))
    assert [link.first for link in response.links] == ["survey"]
    office.disturb(0, cancel("survey"))
    assert not operations.get_mission(office.live, pb.GetMissionRequest(cycle=THU)).links


def test_a_late_survey_holds_the_fit_back_or_moves_it():
    jobs = [job("survey", MON), job("fit", (WED, FRI), delayCost=10)]
    office = Office(firm(jobs, links=[AFTER_SURVEY], tracking="TRACKING_REPORTS"))
    office.disturb(moment(MON, 10), {"departed": {"orderId": "survey"}})
    assert visit(office.plan(WED), "fit").start.points[0] == moment(WED, 10) + 10
    answer = office.disturb(moment(MON, 16), {"arrived": {"orderId": "survey"}})
    assert (released(answer), office.days()["fit"]) == ([], [THU])


@pytest.mark.parametrize("tie", ["bothOrNeither", "onlyIf"])
def test_without_the_survey_there_is_no_fit(tie):
    office = Office(firm([job("survey", MON), job("fit", WED)], links=[{**AFTER_SURVEY, tie: True}]))
    assert released(office.disturb(0, {"teamOut": {"teamId": "T1"}})) == ["fit", "survey"]


@pytest.mark.parametrize(("relation", "expected"), [("SAME", ["T2"]), ("DIFFERENT", ["T1"])])
def test_a_rule_on_teams_holds_across_days(relation, expected):
    link = {**AFTER_SURVEY, "teams": f"TEAM_RELATION_{relation}"}
    jobs = [job("survey", MON, needs="g"), job("fit", (WED, THU))]
    teams = [team("T1", fixedCost=(relation == "DIFFERENT" and 50) or 0), team("T2", "g", fixedCost=20)]
    assert teams_of(solve(firm(jobs, teams, links=[link])), "fit") == expected
    office = Office(firm(jobs[:1], teams))
    office.disturb(moment(TUE), add(jobs[1], links=[link]))
    assert teams_of(office.plans(), "fit") == expected


def test_a_shipment_keeps_to_one_day_of_its_range():
    jobs = [job("up", (MON, WED)), job("down", (TUE, THU), at="b"), job("full", TUE, ALL_DAY, mandatory=True)]
    plans = solve(firm(jobs, links=[{"first": "up", "second": "down", "shipment": True}]))
    assert days(plans) == {"up": [WED], "down": [WED], "full": [TUE]}


def test_the_backlog_is_planned_when_the_horizon_reaches_it():
    office = Office(
        firm(
            [job("later", 9), job("loose", (MON, 9), ALL_DAY), job("full", MON, ALL_DAY, priority=1)],
            horizon=1,
        )
    )
    assert [plan.cycle for plan in office.created.later_plans] == [9]
    assert office.plan(9).unserved[0].reason.code == plan_pb2.REASON_CODE_BACKLOG
    assert office.disturb(moment(TUE), TICK).admitted == ["loose"]
    assert office.disturb(moment(9), TICK).admitted == ["later"]
    assert office.days() == {"full": [MON], "loose": [TUE], "later": [9]}


def test_a_booking_beyond_the_horizon_is_checked_and_does_not_jump_the_backlog():
    office = Office(firm([job("first", 23, ALL_DAY)], horizon=5))
    assert office.add(0, job("second", 23, ALL_DAY)).verdict == pb.VERDICT_INFEASIBLE
    answer = office.add(0, job("second", (23, 60), ALL_DAY))
    assert (answer.admitted, office.days()) == ([], {"second": [24]})


def test_nothing_is_booked_or_offered_on_a_day_whose_backlog_there_is_no_time_for(monkeypatch):
    office = Office(firm([job("first", 23, ALL_DAY)], horizon=5))
    monkeypatch.setattr(opening, "best_plan", lambda *_: Attempt())
    assert office.add(0, job("second", 23, ALL_DAY)).verdict == pb.VERDICT_UNDECIDED
    assert not office.suggest(0, job("second", 23, ALL_DAY), cycle=23).offers


def test_backlog_that_time_jumps_over_is_named():
    office = Office(firm([job("missed", 9)], horizon=2))
    office.disturb(moment(20), TICK)
    assert office.events[-1].expired == ["missed"]


def test_a_place_is_known_in_every_cycle():
    office = Office(firm([], [team("T1", roster=[])]))
    place = {"id": "new", "x": 50, "y": 0}
    office.disturb(0, add(job("x", at="new"), newLocation=place))
    assert office.mission(THU).network.locations[-1].id == "new"
    assert office.add(moment(TUE), job("y", at="new"), cycle=THU).verdict == pb.VERDICT_ACCEPTED
    assert office.plan(THU).cost.total == 100


def test_roads_between_places_of_different_cycles_follow_them():
    def road(origin, destination, time):
        return {"origin": origin, "destination": destination, "time": {"points": [time]}, "bothWays": True}

    office = Office(firm(network={"locations": [{"id": "base"}]}, retention=0))
    office.disturb(0, add(job("p", WED, at="P"), newLocation={"id": "P"}, edges=[road("base", "P", 30)]))
    roads = [road("base", "Q", 30), road("P", "Q", 1)]
    office.disturb(0, add(job("q", MON, at="Q"), newLocation={"id": "Q"}, edges=roads))
    office.disturb(0, change("q", cycle=THU))
    office.disturb(moment(TUE), TICK)
    office.disturb(moment(TUE), change("p", cycle=THU))
    assert office.plan(THU).cost.total == 61


def test_finished_cycles_are_exported_and_then_leave():
    office = Office(firm([job("post"), job("survey", MON), job("fit", 9)], links=[AFTER_SURVEY], retention=2))
    office.disturb(0, add(job("x", at="new"), newLocation={"id": "new", "x": 5, "y": 0}), cycle=TUE)
    office.disturb(moment(WED), TICK)
    export = operations.list_plans(
        office.live, message(pb.ListPlansRequest, cycle=1, lastCycle=2, withMissions=True)
    )
    assert days(export.plans) == {"post": [1, 2], "survey": [1], "x": [2]}
    assert {order.id for order in export.missions[1].orders} == {"post", "x"}
    office.disturb(moment(8), TICK)
    with pytest.raises(InvalidInput, match="past the retention"):
        office.plan(FRI)
    with pytest.raises(InvalidInput, match="retention"):
        office.disturb(moment(FRI), TICK)
    assert office.live.state.cycles[:2] == [MON, 6]
    office.disturb(moment(12), TICK)
    assert (office.live.state.cycles[0], office.live.state.links) == (10, ())
    assert not any(b"new" in part for part in office.parts.values() if part)


def test_finished_work_and_unused_places_do_not_count():
    office = Office(firm([job("x", MON), job("y", MON, at="b"), job("z", TUE)]))
    assert office.live.sizes_in_use() == (3, 2, 1)
    office.disturb(moment(MON, 16), TICK)
    assert (office.live.sizes_in_use(), office.live.sizes()) == ((2, 1, 1), (6, 2, 1))


def test_routes_of_several_days_are_checked():
    mission = firm([job("survey", (MON, 7)), job("fit", (MON, 7))], links=[AFTER_SURVEY])

    def broken(*routes):
        answer = operations.check_plan(message(pb.CheckPlanRequest, mission=mission, routes=list(routes)))
        return [violation.rule for violation in answer.violations]

    assert broken(route(MON, "T1", "survey"), route(WED, "T1", "fit")) == []
    assert broken(route(MON, "T1", "survey"), route(TUE, "T1", "fit")) == ["link"]
    assert broken(route(MON, "T1", "survey"), route(6, "T1", "fit")) == ["roster"]
    assert broken(route(MON, "T1", "fit"), route(TUE, "T1", "fit")) == ["days"]


@pytest.mark.parametrize(("relation", "shared"), [("SAME", True), ("DIFFERENT", False)])
def test_a_rule_on_teams_holds_for_whole_crews(relation, shared):
    jobs = [job("survey", (MON, TUE), needs="ge"), job("fit", (WED, FRI), minTeams=2)]
    teams = [team("T1", "g"), team("T2", "e"), team("T3", fixedCost=9 * shared), team("T4", fixedCost=9)]
    plans = solve(firm(jobs, teams, links=[{**AFTER_SURVEY, "teams": f"TEAM_RELATION_{relation}"}]))
    assert teams_of(plans, "fit") == (["T1", "T2"] if shared else ["T3", "T4"])
