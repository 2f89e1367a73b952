"""Refills, shipments, costs, fair shares and rush hours in the model, against brute force."""

import dataclasses

import numpy as np
import pytest

from mstserver import model
from mstserver.domain.deadline import Deadline
from mstserver.model.formulation.assemble import build_model
from mstserver.model.formulation.objective import CostGoal
from mstserver.model.queries import timetable
from mstserver.model.queries.best import minimise_in_turn
from mstserver.problem.arrays import BREAK, Problem, Refill, Status, Workload
from tests.model.helpers import assert_equals_brute_force, assert_holds, feasible, requiring, settings
from tests.model.test_improve import for_some_parts
from tests.support import brute
from tests.support.arrays import ALWAYS
from tests.support.problems import OPTIONAL_RULES, make_problem, random_problem, random_rules

MUST = {"required": True}


def test_random_problems_use_every_field():
    """A rule that joins the problem cannot be left out of the comparisons with brute force unnoticed."""
    problem = random_problem(0, OPTIONAL_RULES, orders=6, teams=3)
    for field in dataclasses.fields(Problem):
        assert getattr(problem, field.name) is not field.default, field.name


@pytest.mark.parametrize("rule", OPTIONAL_RULES)
def test_each_rule(rule):
    """Each rule is right alone, and among windows."""
    for seed in range(4):
        problem = random_problem(seed, [rule, *["windows"] * (seed % 2)], orders=3)
        assert_equals_brute_force(problem, model.solve(problem, settings()), seed)


def test_combinations(backend):
    """Random combinations of rules are right on every backend."""
    for seed in range({"ortools": 150, "pumpkin": 25, "minizinc": 5}[backend]):
        problem = random_problem(seed, random_rules(seed), orders=3)
        assert_equals_brute_force(problem, model.solve(problem, settings(backend)), seed)


def test_refusals_by_the_timetable_are_proofs(monkeypatch):
    """With the relaxation in front, every verdict is still right."""
    monkeypatch.setattr(timetable, "FEWEST_ORDERS", 0)
    for seed in range(1000, 1100):
        problem = requiring(random_problem(seed, random_rules(seed), orders=3), range(1 + seed % 3))
        outcome = model.solve(problem, settings(), first_feasible=True)
        assert outcome.status is (Status.FEASIBLE if feasible(problem) else Status.INFEASIBLE), seed
        if outcome.routes:
            assert_holds(problem, outcome)


def test_every_part_keeps_the_plan_whole(monkeypatch):
    """Moves and workloads of the teams outside a part still count, and shipments and links stay whole."""
    rules = ["windows", "max_moves", "fair_shares", "shipments", "only_if", "refills", "setup", "value"]
    checked = 0
    for seed in range(5):
        problem = random_problem(seed, rules, orders=10, teams=6)
        problem = dataclasses.replace(problem, teams=problem.teams._replace(may_idle=np.ones(6, bool)))
        with monkeypatch.context() as patch:
            limits, parts = for_some_parts(patch, 5, seed=seed)
            outcome = model.improve(problem, ((),) * 6, limits)
        for status, routes in parts:
            checked += status is Status.OPTIMAL and any(routes)
            assert status is not Status.OPTIMAL or not brute.evaluate(problem, routes).broken, seed
        assert (outcome.status is Status.UNKNOWN) == bool(brute.evaluate(problem, outcome.routes).broken)
    assert checked > 5


def test_a_route_may_refill_before_every_visit():
    """Nothing caps the number of refills, not even the least that the sum of the loads would need."""
    orders = [MUST | {"delivery": [6]}] * 5
    problem = make_problem(orders, [{"capacity": [10], "delivery_room": [0], "refills": [(0, 1, ALWAYS)]}])
    assert model.solve(problem, settings(), first_feasible=True).routes[0][::2] == (Refill(0),) * 5


@pytest.mark.parametrize("first_feasible", [False, True])
def test_a_free_refill_is_not_made_without_need(first_feasible):
    """A refill at the start costs nothing, and the hint has one, but the plan does not."""
    problem = make_problem([MUST], [{"refills": [(0, 0, ALWAYS)]}])
    assert model.solve(problem, settings(), hint=((Refill(0), 0),), first_feasible=first_feasible).routes == (
        (0,),
    )


def test_a_refill_may_be_the_only_way():
    """The road by a refill place beats the direct one, and saves the set-up too."""
    order = MUST | {"windows": [(0, 5)], "setup": 50, "latest_finish": [10]}
    duration = [[0, 100, 1], [1, 0, 1], [1, 1, 0]]
    problem = make_problem([order | {"setup": 0}], [{"refills": [(2, 1, ALWAYS)]}], duration=duration)
    assert model.solve(problem, settings()).routes == ((Refill(0), 0),)
    problem = make_problem([order], [{"refills": [(1, 1, ALWAYS)]}], duration=1)
    assert model.solve(problem, settings()).routes == ((Refill(0), 0),)


def test_a_delivery_follows_its_pickup_even_when_nothing_takes_time():
    """Equal starts do not put them in sequence, and the other way round would be cheaper."""
    problem = make_problem([MUST] * 2, duration=0, cost=[[0, 9, 1], [1, 0, 9], [9, 1, 0]], shipments=[{}])
    assert model.solve(problem, settings()).routes == ((0, 1),)


def test_a_day_that_only_the_model_could_shorten_is_not_called_optimal():
    """Putting off the linked first visit would save one team's wait, but a plan does not, so two teams go."""
    orders = [MUST, MUST | {"windows": [(200, 200)]}]
    problem = make_problem(orders, [{"working_rate": 1}] * 2, links=[{"min_lag": 0}])
    outcome = model.solve(problem, settings())
    assert_equals_brute_force(problem, outcome)
    assert sorted(outcome.routes) == [(0,), (1,)]


def test_a_break_is_not_put_off_to_the_rush():
    """Resting in the jam would be in time, but a break starts as early as it can."""
    profiles = [{"rush_hours": [(0, 100), (5, 1), (15, 100)]}]

    def status(opens):
        team = {"breaks": [(10, [(opens, 5)])]}
        problem = make_problem([MUST | {"windows": [(0, 20)]}], [team], profiles=profiles)
        return model.solve(problem, settings()).status

    assert (status(0), status(5)) == (Status.INFEASIBLE, Status.OPTIMAL)


def test_routes_that_only_a_needless_wait_would_save_are_cut_off():
    """Missing the break's first window on purpose would be in time. No plan does that, so there is none."""
    team = {"breaks": [(10, [(0, 0), (6, 6)])]}
    problem = make_problem(
        [MUST | {"windows": [(0, 20)]}], [team], profiles=[{"rush_hours": [(0, 100), (6, 1), (16, 100)]}]
    )
    assert brute.evaluate(problem, ((BREAK, 0),)).broken == "windows"
    assert model.solve(problem, settings()).status is Status.INFEASIBLE


def test_a_day_may_have_to_wait_for_the_rush_to_end():
    """The time axis reaches past the last change of speed, though no window opens that late."""
    problem = make_problem([MUST], [{"max_duration": 20}], profiles=[{"rush_hours": [(0, 50), (500, 100)]}])
    assert model.extreme_start(problem, 0, settings(), latest=False) == 510


TWINS = [
    ({}, {"overtime": [(0, 1)]}, {}),
    ({}, {"working_rate": 1}, {}),
    ({}, {"max_driving": 5}, {}),
    ({}, {"profile": 1}, {"profiles": [{}, {"toll": 5}]}),
    ({"service_by_team": [9, 0], "latest_finish": [12]}, {}, {}),
    ({"first_trip": [1]}, {}, {}),
    ({"visit_cost": [5, 0]}, {}, {}),
    ({"pickup": [3]}, {"stock": [3]}, {}),
    ({"pickup": [3]}, {}, {"shipments": [{"pickup": -1, "delivery": 1, "carrier": 0, "load": [3]}]}),
    ({"delivery": [3], "first_trip": []}, {"max_refills": 0}, {}),
    ({}, {}, {"fair_shares": [{"done": [1, 0], "price": 5}]}),
]


@pytest.mark.parametrize(("order", "worse", "more"), TWINS)
def test_teams_that_differ_in_one_rule_are_not_twins(order, worse, more):
    """Of twins only the first would be tried, and here the second is the one to send."""
    team = {"capacity": [5], "refills": [(0, 0, ALWAYS)] * ("max_refills" in worse)}
    problem = make_problem([MUST | order, {"windows": []}], [team | worse, team], **more)
    outcome = model.solve(problem, settings())
    assert outcome.routes[0] == () and outcome.routes[1][-1] == 0


ODD_ONE_OUT = [
    ({}, {"overtime": [(13, 1)]}, {}),
    ({"release": 3}, {"overtime": [(0, 1)]}, {}),
    ({"setup": 3}, {"overtime": [(0, 1)]}, {}),
    ({"service_by_team": [3]}, {"overtime": [(0, 1)]}, {}),
    ({"due_finish": 3, "late_price": 1}, {}, {}),
    ({"first_trip": []}, {"overtime": [(0, 1)], "refills": [(0, 3, ALWAYS)]}, {}),
    ({"first_trip": []}, {"overtime": [(0, 1)], "refills": [(0, 0, [(3, 50)])]}, {}),
    ({"previous_start": 33}, {"working_rate": 1}, {"prices": (0, 0, 100)}),
    ({}, {"working_rate": 1, "ready": 10, "began": 3}, {}),
    (
        {},
        {},
        {"fair_shares": [{"measure": Workload.SERVICE_AND_DRIVING, "done": 3, "if_idle": 7, "price": 1}]},
    ),
]


@pytest.mark.parametrize(("order", "team", "more"), ODD_ONE_OUT)
def test_the_common_factor_of_time_heeds_every_rule(order, team, more):
    """All other times are multiples of 10, and the model's own cost is still exact."""
    later = [MUST | {"windows": [(100, 100)]}] * ("previous_start" in order)
    problem = make_problem([MUST | order | {"windows": [(0, 90)]}, *later], [team], **more)
    m = build_model(problem, (), Deadline())
    cost, best = CostGoal(m), brute.best(problem).cost
    assert (
        minimise_in_turn(m, [cost.goal], settings(), Deadline.after(60), None, lambda: None) is Status.OPTIMAL
    )
    assert cost.reaches(best) and not cost.reaches(best + 0.001)
