"""The model as a library."""

import json
import runpy
from pathlib import Path

import cpmpy as cp
import pytest
import yaml
from google.protobuf.json_format import ParseDict

from mst.v1 import mission_pb2
from mstserver.modelling import CannotPlan, InvalidInput, Status, adopt, model_mission, model_replan
from tests.model.missions import adding, line_mission, line_order, visits

EXAMPLES = Path(__file__).parents[2] / "examples" / "cpmpy"
ONE_ROUTE = [{"team": "a", "visits": [{"order": f"o{n}"} for n in (1, 2, 3, 4)]}]


def test_a_mission_may_be_a_dict_a_message_or_a_file(tmp_path):
    """All three give the proved optimum."""
    mission, file = line_mission(), tmp_path / "mission.json"
    file.write_text(json.dumps(mission))
    for source in (mission, ParseDict(mission, mission_pb2.Mission()), file, str(file)):
        plan = model_mission(source).solve()
        assert (plan.cost.travel, plan.optimal, list(plan.unserved)) == (80, True, [])


@pytest.mark.parametrize("mission", [{"colour": "red"}, line_mission(order={"location": "nowhere"})])
def test_bad_missions_are_invalid_input(mission):
    """An unknown field and a wrong value are reported alike."""
    with pytest.raises(InvalidInput, match=r"colour|nowhere"):
        model_mission(mission)


def test_it_is_an_ordinary_model(backend):
    """CPMpy's own `solve` reaches the lexicographic optimum on any backend, and `plan` reads it back."""
    mission = line_mission(3, teams=[{"id": "a", "start": "p0", "end": "p0", "maxVisits": 2}])
    mission["orders"][2]["priority"] = 1
    day = model_mission(mission)
    with pytest.raises(CannotPlan, match="solve the model first"):
        day.plan()
    assert isinstance(day.model, cp.Model) and day.model.solve(backend)
    assert (len(day.plan().unserved), day.served["o3"].value(), day.plan().cost.travel) == (1, True, 60)


def test_added_constraints_hold(backend):
    """Constraints on teams, arcs and starts shape the plan, which is then not called optimal."""
    day = model_mission(line_mission())
    day.model += [day.arc("b", None, "o3"), day.arc("b", "o3", "o1"), day.start("o2") <= day.ticks(20)]
    day.model += day.serves["o4"]["a"]
    plan = day.solve(backend)
    assert visits(plan) == {"a": ["o2", "o4"], "b": ["o3", "o1"]}
    assert (day.start("o1").value(), day.travel.value(), plan.optimal) == (
        day.ticks(60),
        day.ticks(140),
        False,
    )


def test_the_objective_can_be_replaced(backend):
    """Maximising travel sends both teams far out."""
    day = model_mission(line_mission(2, order={"mandatory": True}))
    day.model.maximize(day.travel)
    assert day.solve(backend).cost.travel == 60


def test_an_impossible_constraint_is_proved_so():
    """There is no plan, and the status says why."""
    day = model_mission(line_mission(order={"mandatory": True}))
    day.model += day.start("o4") <= day.ticks(39)
    assert (day.solve(), day.status) == (None, Status.INFEASIBLE)


def test_a_constraint_that_the_schedule_would_break_is_refused():
    """A lower bound on a start, which the schedule would ignore, gives an error and no plan."""
    day = model_mission(line_mission(1, order={"mandatory": True}))
    day.model += day.start("o1") >= day.ticks(20)
    with pytest.raises(CannotPlan, match="window or a link"):
        day.solve()


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), float("inf")])
def test_a_time_limit_must_be_a_time(seconds):
    """A limit that no solver could keep is refused by name."""
    with pytest.raises(InvalidInput, match="time_limit"):
        model_mission(line_mission(1)).solve(time_limit=seconds)


def test_files_and_short_forms_are_read_as_the_command_reads_them(tmp_path):
    """A YAML mission with bare durations, a plan's own routes and a disturbance in a file make a replan."""
    mission, disturbance = tmp_path / "mission.yaml", tmp_path / "leak.yaml"
    mission.write_text(yaml.safe_dump(line_mission(2, order={"service": [5, 10, 15]})))
    disturbance.write_text("at: 1\nchanges: [{add_order: {order: {id: leak, location: p1, service: 5}}}]")
    state = adopt(mission, model_mission(mission).solve().routes)
    plan = model_replan(state, disturbance).solve()
    assert sorted(order for route in visits(plan).values() for order in route) == ["leak", "o1", "o2"]


def test_unknown_ids_are_named():
    """A mistyped order or team is a KeyError that says which."""
    day = model_mission(line_mission())
    with pytest.raises(KeyError, match="o9"):
        day.start("o9")
    with pytest.raises(KeyError, match="zed"):
        day.arc("zed", None, "o1")


def test_a_replan_keeps_the_past_and_can_be_chained():
    """Frozen visits have no variables and stay in the plan, and a second disturbance builds on the first."""
    replan = model_replan(adopt(line_mission(), ONE_ROUTE), adding(line_order("new", 1), at=35))
    assert replan.served.keys() == {"o3", "o4", "new"}
    replan.model += replan.serves["new"]["b"]
    assert visits(replan.solve()) == {"a": ["o1", "o2", "o3", "o4"], "b": ["new"]}

    ill = model_replan(replan.state(), {"at": 36, "changes": [{"teamOut": {"teamId": "a"}}]})
    routes = visits(ill.solve())
    assert (routes["a"], sorted(routes["b"])) == (["o1", "o2"], ["new", "o3", "o4"])


def test_what_one_model_cannot_state_is_refused():
    """A change to a visit that has begun, or to every later cycle, has no model."""
    state = adopt(line_mission(period=500), ONE_ROUTE)
    change = {"changeWindow": {"orderId": "o1", "windows": [{"open": 100}]}}
    with pytest.raises(CannotPlan, match="already have started"):
        model_replan(state, {"at": 15, "changes": [change]})
    with pytest.raises(InvalidInput, match="one cycle"):
        model_replan(state, {"at": 0, "changes": [change], "fromNowOn": True})


@pytest.mark.parametrize(
    ("example", "says"),
    [("fuzzy_equation.py", "X = OFN([157, 155, 155, 140]), negative"), ("own_objective.py", "; travel 150")],
)
def test_examples_run(example, says, capsys):
    """Each example runs and prints its answer."""
    runpy.run_path(str(EXAMPLES / example), run_name="__main__")
    assert says in capsys.readouterr().out
