"""On random mixes of the rules, the arrays say just what the schedule, the checker and the costs do.

Routes of an engine that the checker refuses fail any test, through the fixture in `tests/conftest.py`.
"""

import random
from dataclasses import replace
from itertools import chain

import pytest

from mst.v1 import mission_pb2
from mstserver import search
from mstserver.domain.cost import cost_of
from mstserver.domain.errors import InvalidInput
from mstserver.domain.load import shipments_of
from mstserver.domain.plan import Day, Engine
from mstserver.planning.explain.quick_refusals import quick_refusal
from mstserver.planning.replan import Replan
from mstserver.planning.shortcuts import shortcuts
from mstserver.problem.appraise import appraise
from mstserver.problem.arrays import Status
from mstserver.wire.mission import read_mission
from tests.fleet_rules.random_missions import PLACES, random_changes, random_mission
from tests.oracle.seeds import batches
from tests.support.desk import Desk, message


@pytest.fixture(autouse=True)
def compiled():
    search.prepare()


@pytest.mark.parametrize("seed", [*chain(*batches(1, 60))])
def test_a_first_plan_costs_what_its_engine_says(seed):
    mission = read_mission(message(mission_pb2.Mission, **random_mission(random.Random(seed))))
    subproblem = Replan(Day.unplanned(mission, 1)).ask(frozenset(), mission.orders.keys())
    outcome = search.solve(subproblem.problem, time_limit=10, iterations=200, seed=seed)
    plan = subproblem.answer(outcome, Engine.SEARCH)
    assert cost_of(plan).total == pytest.approx(
        appraise(subproblem.problem, outcome.routes, outcome.status).cost
    )


@pytest.mark.parametrize("seed", [*chain(*batches(1, 12))])
def test_a_live_day_keeps_its_plan_possible_and_refuses_only_with_proof(seed):
    draw, now = random.Random(seed), 0
    desk = Desk(random_mission(draw), engine="ENGINE_SEARCH", iterations=100, time_limit="0.1s")
    for step in range(6):
        now += draw.randrange(25)
        changes = random_changes(draw, step, [order.id for order in desk.mission().orders])
        try:
            desk.disturb(now, *changes, verdict_only=True)
        except InvalidInput as error:
            assert "was reported" in str(error) or "in no route" in str(error)
        replan = Replan.of(desk.live.state.day(1), now)
        assert_holds_in_the_arrays(replan)
        assert_quick_refusals_are_proofs(replan)
        assert_only_shortcuts_help(replan)


def assert_holds_in_the_arrays(replan):
    """If it did not, every request would be refused as infeasible."""
    subproblem = replan.ask(replan.promises)
    assert not [row for row in subproblem.rows(replan.promises) if quick_refusal(subproblem, row)]
    outcome = search.insert(subproblem.problem, subproblem.start)
    assert outcome.status == Status.FEASIBLE and subproblem.answer(outcome, Engine.SEARCH)


def assert_quick_refusals_are_proofs(replan):
    for key in replan.waiting:
        subproblem = replace(replan, fair_limits=False).ask({key}, replan.open.keys(), allow_no_return=True)
        if quick_refusal(subproblem, *subproblem.rows([key])):
            assert search.solve(subproblem.problem, time_limit=10, iterations=50).status != Status.FEASIBLE


def assert_only_shortcuts_help(replan):
    """A proof may leave any other order out, so the routes must hold without it."""
    shipments = shipments_of(replan.day.links)
    for key in replan.promises:
        gone = replan.promises.intersection(shipments[key][:2] if key in shipments else [key])
        places = [*PLACES, ""]
        if not shortcuts(replan.day, [replan.open[order] for order in gone], places, places):
            rest = replan.promises - gone
            assert not replan.finish(replan.sequences(rest), rest, allow_no_return=True)[1]
