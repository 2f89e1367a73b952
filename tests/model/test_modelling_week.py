"""The model as a library, for missions with rosters, ranges of days, and the rules of a live day."""

import cpmpy as cp
import pytest

from mst.v1 import plan_pb2
from mstserver.modelling import CannotPlan, InvalidInput, Status, adopt, model_mission, model_replan
from tests.model.missions import adding, line_mission, line_order, visits
from tests.week import firm
from tests.week.firm import FRI, MON, SAT, SUN, THU, TUE, WED, add, hours, job, moment, route

DAILY = {"every": 1}


def days(week):
    return firm.days([week.plan(cycle) for cycle in week.cycles])


def test_a_flexible_order_joins_the_day_that_goes_its_way():
    """The days are solved together, with the cost that the planner reaches, and the plans are proved."""
    mission = firm.firm([job("fixed", WED, at="far"), job("any", (MON, FRI), at="far"), job("near", MON)])
    week = model_mission(mission)
    assert week.solve().cycle == MON and week.cycles == (MON, TUE, WED, THU, FRI)
    assert days(week) == {"near": [MON], "fixed": [WED], "any": [WED]}
    plans = [week.plan(cycle) for cycle in week.cycles]
    assert sum(p.cost.travel for p in plans) == sum(p.cost.travel for p in firm.solve(mission)) == 220
    assert all(plan.optimal for plan in plans if plan.cost.travel)


def test_constraints_may_speak_of_one_day():
    """A day's variables steer the choice of day and team, and its times count from its own start."""
    week = model_mission(firm.firm([job("any", (MON, FRI)), job("fixed", TUE)], teams=("T1", "T2")))
    week.model += [week.on(THU).served["any"], ~week.on(THU).works["T1"], week.arc("T1", None, "fixed")]
    week.solve()
    assert visits(week.plan(THU))["T2"] == ["any"] and week.serves["fixed"]["T1"].value()
    assert week.on(THU).start("any").value() == week.ticks(8 * 60 + 10)
    assert week.start("any").value() == week.ticks(moment(THU, 8) + 10)
    assert "fixed" not in week.on(THU).served
    with pytest.raises(KeyError, match="cycles 1, 2, 3, 4, 5, and not 6"):
        week.on(SAT)


def test_nobody_works_on_a_day_off():
    """A mandatory series is not owed at the weekend, and no constraint can put a team to work there."""
    week = model_mission(firm.firm([job("daily", recurrence=DAILY, mandatory=True)], horizon=7))
    week.model += cp.all(week.served.values())
    week.solve()
    assert days(week) == {"daily": [MON, TUE, WED, THU, FRI]}
    assert week.plan(SUN).unserved[0].reason.code == plan_pb2.REASON_CODE_DAY_OFF
    with pytest.raises(ValueError, match=r"on\(cycle\)"):
        week.start("daily")
    week.model += week.on(SAT).works["T1"]
    assert (week.solve(), week.status) == (None, Status.INFEASIBLE)


def test_a_link_may_span_days():
    """Fitting comes two days after the survey, though one trip would be cheaper."""
    link = {"first": "survey", "second": "fit", "minLag": 2 * firm.DAY}
    week = model_mission(firm.firm([job("survey", (TUE, WED)), job("fit", (TUE, THU))], links=[link]))
    week.solve()
    assert days(week) == {"survey": [TUE], "fit": [THU]}


def test_a_new_flexible_order_is_modelled_over_its_range():
    """A promise for either day makes room, and the state that results can be disturbed again."""
    mission = firm.firm([job("either", (TUE, WED), minutes=500)])
    state = adopt(mission, [route(MON, "T1"), route(TUE, "T1", "either"), route(WED, "T1")])
    replan = model_replan(state, {"at": 0, "changes": [add(job("new", (TUE, WED), minutes=500))]})
    replan.model += replan.on(TUE).served["new"]
    assert replan.solve().cycle == TUE and days(replan) == {"new": [TUE], "either": [WED]}
    full = model_replan(replan.state(), {"at": 0, "changes": [add(job("third", (TUE, WED)))]})
    assert (full.solve(), full.status) == (None, Status.INFEASIBLE)


def test_a_replan_of_one_day_knows_who_is_off():
    """When the only team on duty falls ill, the one whose day off it is does not step in."""
    teams = ["T1", firm.team("T2", roster=[{}, firm.OFF])]
    week = model_mission(firm.firm([job("x", TUE)], teams=teams))
    week.solve()
    ill = model_replan(week.state(), {"at": moment(TUE, 7), "changes": [{"teamOut": {"teamId": "T1"}}]})
    assert ill.cycles == (TUE,) and [entry.order for entry in ill.solve().unserved] == ["x"]


def test_cycles_with_fair_shares_are_modelled_alone():
    """The limit binds each day, so the model holds the first, unless an order ties it to another."""
    shares = {"fairShares": [{"measure": "WORKLOAD_VISITS", "maxDifference": 0}], "teams": ("T1", "T2")}
    week = model_mission(firm.firm([job("x", MON), job("y", MON)], **shares))
    assert week.cycles == (MON,) and [len(own) for own in visits(week.solve()).values()] == [1, 1]
    with pytest.raises(CannotPlan, match="fair shares bind each cycle alone"):
        model_mission(firm.firm([job("x", (MON, TUE))], **shares))


@pytest.mark.parametrize(
    ("order", "says"),
    [
        (job("x", (MON, TUE), windows=[hours(8, 10)], latenessCost=1), "the day of order x"),
        (job("x", recurrence=DAILY | {"sameTeam": True}), "same team each time"),
    ],
)
def test_a_choice_is_never_made_for_the_modeller(order, says):
    """Where one model cannot leave a day or a team open, there is none."""
    with pytest.raises(CannotPlan, match=says):
        model_mission(firm.firm([order]))


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (firm.change("x", cycle=WED), "other days"),
        (add(job("y", MON), displace=True), "displace"),
        (add(job("y", recurrence=DAILY)), "every later cycle"),
        ({"undo": {}}, "history"),
    ],
)
def test_changes_that_no_model_states_are_refused(change, says):
    """None of them is passed over in silence."""
    state = adopt(firm.firm([job("x", MON)]), [route(MON, "T1", "x")])
    with pytest.raises(InvalidInput, match=says):
        model_replan(state, {"at": 0, "changes": [change]})


def test_a_replan_keeps_max_moves():
    """The new order needs team a to itself, which takes one move."""

    def plan(moves):
        teams = [{"id": team, "start": "p0", "end": "p0", "maxVisits": 1} for team in "ab"]
        state = adopt(
            line_mission(1, teams=teams, maxMoves=moves), [{"team": "a", "visits": [{"order": "o1"}]}]
        )
        return model_replan(state, adding(line_order("new", 1, allowedTeams=["a"]))).solve()

    assert plan(0) is None and visits(plan(1)) == {"a": ["new"], "b": ["o1"]}


def test_after_a_fact_the_model_runs_late_within_the_grace():
    """Without a grace the second customer is released, and with one it is kept."""

    def unserved(**fields):
        mission = line_mission(2, teams=[{"id": "a", "start": "p0", "end": "p0"}], **fields)
        mission["orders"][1]["windows"] = [{"open": 0, "close": 45}]
        state = adopt(mission, [{"team": "a", "visits": [{"order": "o1"}, {"order": "o2"}]}])
        overrun = {"at": 30, "changes": [{"finished": {"teamId": "a", "orderId": "o1"}}]}
        return [entry.order for entry in model_replan(state, overrun).solve().unserved]

    assert (unserved(), unserved(grace={"late": 10})) == (["o2"], [])


def test_starts_are_those_of_a_late_take_off():
    """Where working time has a price, the first visit is put off until the second needs no wait."""
    mission = line_mission(2, teams=[{"id": "a", "start": "p0", "end": "p0", "costs": {"working": 1}}])
    mission["orders"][0]["windows"], mission["orders"][1]["windows"] = [{"close": 200}], [{"open": 500}]
    day = model_mission(mission)
    plan = day.solve()
    assert plan.optimal and day.start("o1").value() == day.ticks(190)
