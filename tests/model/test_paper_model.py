"""The paper's model, with arcs for each team and every sample, against ours with the governing sample."""

import pytest
from google.protobuf.json_format import ParseDict

from examples.cpmpy import paper_model
from mst.v1 import disturbance_pb2, mission_pb2
from mstserver.domain.plan import Day
from mstserver.domain.route import StopKind
from mstserver.modelling import CannotPlan, Status, model_mission, model_replan
from mstserver.planning.disturbances.apply import apply_requests
from mstserver.planning.replan import Replan
from mstserver.wire.disturbance import read_disturbance
from mstserver.wire.mission import read_mission
from tests.model.missions import line_mission, paper_like


def first_plan_model(mission):
    day = Day.unplanned(read_mission(ParseDict(mission, mission_pb2.Mission())), 1)
    return paper_model.PaperModel(Replan(day), day.orders.keys())


def test_first_plans_have_the_same_optimum():
    """All six samples and the governing one agree on whether all can be served, and on the least travel."""
    outcomes = set()
    for seed in range(10):
        mission, _ = paper_like(seed)
        ours, paper = model_mission(mission).solve(), first_plan_model(mission)
        paper.model.minimize(paper.travel)
        solved = paper.model.solve("ortools", num_workers=1)
        outcomes.add(solved)
        assert solved is not bool(ours.unserved), seed
        assert not solved or paper.travel.value() == ours.cost.travel * 1000, seed
    assert outcomes == {True, False}


def test_replans_get_the_same_verdict():
    """With a frozen past, teams under way and teams heading home, the two models agree on each request."""
    verdicts = []
    for seed in range(30):
        mission, message = paper_like(seed)
        first = model_mission(mission)
        if first.solve().unserved:
            continue
        state = first.state()
        try:
            ours = model_replan(state, message)
        except CannotPlan:
            continue
        ours.solve()
        change = read_disturbance(state, ParseDict(message, disturbance_pb2.Disturbance()))
        now = change.at - state.mission.period
        answer = paper_model.decide(state.day(2), now, change.changes, num_workers=1)
        assert answer.feasible is (ours.status is not Status.INFEASIBLE), seed
        verdicts.append(answer.feasible)
        for team, progress in apply_requests(state.day(2), change.changes, now).past.teams.items():
            done = [stop.order for stop in progress.frozen if stop.kind == StopKind.VISIT]
            assert not answer.feasible or answer.routes[team][: len(done)] == done
    assert min(verdicts.count(True), verdicts.count(False)) >= 4


def test_what_the_paper_lacks_is_refused():
    """The reference does not silently ignore a rule that it cannot state."""
    with pytest.raises(ValueError, match="paper's model"):
        first_plan_model(line_mission(order={"minTeams": 2}))
