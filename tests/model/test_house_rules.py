"""House rules, from the entry point to the verdict."""

from dataclasses import replace
from pathlib import Path

import pytest
from google.protobuf.json_format import ParseDict

import mstserver
from mst.v1 import disturbance_pb2, mission_pb2
from mstserver import rules
from mstserver.domain.disturbance import Verdict
from mstserver.domain.mission import HouseRule
from mstserver.domain.plan import Day, Engine
from mstserver.modelling import CannotPlan, InvalidInput, adopt, model_mission
from mstserver.planning.decide import decide
from mstserver.planning.first_plan import check_routes, plan_day
from mstserver.planning.options import Options
from mstserver.wire.disturbance import read_disturbance
from mstserver.wire.mission import read_mission
from tests.model.missions import adding, line_mission, line_order, visits

EXAMPLES = Path(__file__).parents[2] / "examples" / "cpmpy"


@pytest.fixture
def most_teams(tmp_path, monkeypatch, request):
    """The example rule with a limit of one team, registered as an installer would."""
    record = tmp_path / "my_rules-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: my-rules\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[mstserver.rules]\nmost_teams = most_teams:MostTeams\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    request.addfinalizer(rules._find.cache_clear)
    return {"name": "most_teams", "parameters": {"limit": "1"}}


def balanced(count=4, **parameters):
    return line_mission(count, rules=[{"name": "balanced_workload", "parameters": parameters}])


def terms(mission):
    return Day.unplanned(read_mission(ParseDict(mission, mission_pb2.Mission())), 1)


def routes(**orders):
    return [{"team": team, "visits": [{"order": o} for o in own.split()]} for team, own in orders.items()]


def answer(state, disturbance, seconds=60):
    change = read_disturbance(state, ParseDict(disturbance, disturbance_pb2.Disturbance()))
    return decide(state, change, Options.lasting(seconds))


@pytest.mark.parametrize(
    ("parameters", "sizes"),
    [
        ({"max_difference": "0"}, [2, 2]),
        ({"max_difference": "19.999"}, [2, 2]),
        ({"max_difference": "20"}, [1, 3]),
        ({"max_difference": "2", "measure": "visits"}, [1, 3]),
        ({"max_difference": "1e30"}, [0, 4]),
    ],
)
def test_the_plan_is_as_uneven_as_the_rule_allows(parameters, sizes):
    """One team would do all the work most cheaply, so the rule is met exactly at its limit."""
    assert sorted(map(len, visits(model_mission(balanced(**parameters)).solve()).values())) == sizes


def test_the_rule_holds_on_every_backend(backend):
    """The planner's first plan is balanced whichever backend solves it."""
    day = plan_day(terms(balanced(max_difference="0")), replace(Options.lasting(60), backend=backend))
    assert [len(day.route(team).orders) for team in "ab"] == [2, 2]
    assert day.engine == Engine.EXACT and day.optimal


@pytest.mark.parametrize("engine", ["auto", "exact", "search"])
def test_the_rule_holds_whichever_engine_is_asked_for(engine):
    """Left to itself, either engine would give one team everything."""
    plan = mstserver.solve(balanced(max_difference="0"), engine=engine, time_limit=60, iterations=50)
    assert [len(route) for route in visits(plan).values()] == [2, 2]


def test_the_search_keeps_the_rule_on_a_mission_too_large_for_the_model():
    """All 300 orders are served in equal shares, and so is a new one as soon as the limit allows it."""
    plan = mstserver.solve(balanced(300, max_difference="10"), time_limit=60, iterations=200)
    assert [len(route) for route in visits(plan).values()] == [150, 150]
    state = adopt(balanced(300, max_difference="10"), plan.routes)
    assert answer(state, adding(line_order("new", 1))).verdict == Verdict.ACCEPTED


def test_fifty_orders_are_all_served_in_equal_shares():
    """The rule costs no customer, and little travel."""
    plan = mstserver.solve(
        Path(__file__).with_name("balance.json"), engine="search", time_limit=60, iterations=20_000
    )
    sizes = [len(route) for route in visits(plan).values()]
    assert (sum(sizes), max(sizes) - min(sizes) <= 1) == (50, True) and plan.cost.total <= 192.5


def test_a_rule_of_ones_own_is_kept_though_the_search_is_asked_for(most_teams):
    """The search knows no such rule and would send both teams, so the model has the last word."""
    mission = line_mission(2, rules=[most_teams])
    for team in mission["teams"]:
        team["maxVisits"] = 1
    assert len(mstserver.solve(mission, engine="search", time_limit=60, iterations=50).unserved) == 1


def test_a_mission_too_large_for_its_rule_says_so(most_teams):
    """A first plan fails and a request stays undecided, and both name the rules as the cause."""
    mission = line_mission(300, rules=[most_teams])
    with pytest.raises(CannotPlan, match="house rules need the model, and a mission of 300 orders"):
        mstserver.solve(mission, time_limit=2)
    state = adopt(mission, routes(a=" ".join(order["id"] for order in mission["orders"])))
    decision = answer(state, adding(line_order("new", 1, allowedTeams=["b"])), seconds=0.5)
    assert (decision.verdict, decision.state) == (Verdict.UNDECIDED, None)
    assert "house rules" in decision.reason.message


def test_a_fact_that_breaks_the_rule_is_stored_with_a_warning():
    """A team that joins late can never catch up with the past, and the plan says that the rule is broken."""
    state = adopt(balanced(max_difference="0"), routes(a="o1 o2", b="o3 o4"))
    joins = {"addTeam": {"team": {"id": "c", "start": "p0", "end": "p0"}}}
    (warning,) = answer(state, {"at": 500, "changes": [joins]}).state.day(1).warnings
    assert "house rules are not kept" in warning


def test_routes_from_elsewhere_are_checked():
    """Routes that no model made are held to the rule, and the violation names both teams."""
    day = terms(balanced(max_difference="10"))
    assert not check_routes(day, {"a": ("o1", "o2"), "b": ("o3", "o4")})[1]
    (violation,) = check_routes(day, {"a": ("o1",), "b": ("o2", "o3", "o4")})[1]
    assert (violation.rule, violation.teams) == ("balanced_workload", ("b", "a"))


def test_the_frozen_past_counts():
    """Late in the day only the team that has done less can take an order; one for the other is refused."""
    state = adopt(balanced(3, max_difference="10"), routes(a="o1 o2", b="o3"))
    taken = answer(state, adding(line_order("new", 1), at=200))
    assert taken.state.day(1).crews["new"] == ("b",)
    assert (
        answer(state, adding(line_order("new", 1, allowedTeams=["a"]), at=200)).verdict == Verdict.INFEASIBLE
    )


def test_a_team_that_is_out_does_not_count():
    """When one of two teams falls ill, the other may do everything."""
    state = adopt(balanced(max_difference="0"), routes(a="o1 o2", b="o3 o4"))
    day = answer(state, {"at": 0, "changes": [{"teamOut": {"teamId": "b"}}]}).state.day(1)
    assert (len(day.route("a").orders), day.warnings) == (4, ())


@pytest.mark.parametrize(
    ("parameters", "field"),
    [
        ({}, "max_difference"),
        *(({"max_difference": bad}, "max_difference") for bad in ("-1", "nan", "inf", "a lot")),
        ({"max_difference": "1", "measure": "miles"}, "measure"),
        ({"max_difference": "1", "colour": "red"}, "colour"),
    ],
)
def test_bad_parameters_are_named(parameters, field):
    """The fault points at the parameter."""
    with pytest.raises(InvalidInput) as error:
        model_mission(balanced(**parameters))
    assert [fault.field for fault in error.value.faults] == [f'mission.rules[0].parameters["{field}"]']


def test_a_name_is_never_imported():
    """Only entry points count, so a module path is an unknown rule, and the error lists the known ones."""
    with pytest.raises(InvalidInput, match=r"rules\[0\].name: .*there are: .*balanced_workload"):
        model_mission(line_mission(rules=[{"name": "mstserver.rules.workload:BalancedWorkload"}]))


def test_a_rule_that_was_uninstalled_is_not_skipped():
    """A stored mission whose rule is gone cannot be planned."""
    day = terms(line_mission())
    with pytest.raises(CannotPlan, match="gone"):
        rules.violations(replace(day, mission=replace(day.mission, rules=(HouseRule("gone", {}),))))


def test_another_package_can_register_a_rule(most_teams):
    """The example rule shapes the model and checks plans."""
    mission = line_mission(2, rules=[most_teams])
    for team in mission["teams"]:
        team["maxVisits"] = 1
    assert [entry.order for entry in model_mission(mission).solve().unserved] == ["o2"]
    with pytest.raises(InvalidInput, match="2 teams work"):
        adopt(mission, routes(a="o1", b="o2"))
