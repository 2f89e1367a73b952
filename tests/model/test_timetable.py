"""The relaxation without arcs: its refusals are proofs, and its solutions are never taken on trust."""

import itertools
import random

import pytest

from mstserver import model
from mstserver.model.queries import timetable
from mstserver.model.queries.feasible import solve_timetable
from mstserver.problem.arrays import Status
from tests.model.helpers import assert_holds, feasible, requiring, settings
from tests.support.problems import RULES, make_problem, random_problem


@pytest.fixture(autouse=True)
def at_every_size(monkeypatch):
    monkeypatch.setattr(timetable, "FEWEST_ORDERS", 0)


def timetable_status(problem, backend="ortools"):
    limits = settings(backend)
    return solve_timetable(problem, limits, limits.deadline(), None)[0]


def test_verdicts_equal_brute_force(backend):
    """Under any mix of rules the verdict is right, both where the timetable decides and where it errs."""
    seen = set()
    for seed in range({"ortools": 300, "pumpkin": 60, "minizinc": 4}[backend]):
        rng = random.Random(seed)
        rules = ["windows", *rng.sample(["broken_triangle", "missing_legs"], seed % 3), *rng.sample(RULES, 5)]
        problem = requiring(random_problem(seed, rules, orders=4), rng.sample(range(4), rng.randint(1, 4)))
        outcome = model.solve(problem, settings(backend), first_feasible=True)
        assert outcome.status is (Status.FEASIBLE if feasible(problem) else Status.INFEASIBLE), seed
        if outcome.routes:
            assert_holds(problem, outcome)
        elif backend == "ortools":
            seen.add(timetable_status(problem))
    assert backend != "ortools" or seen >= {Status.INFEASIBLE, Status.OPTIMAL}


def test_a_detour_between_two_visits_is_allowed_for():
    """Two visits that only a third one connects in time are not refuted, and the plan takes the detour."""
    duration = [[0, 1, 100, 100], [1, 0, 100, 1], [1, 100, 0, 100], [1, 100, 1, 0]]
    orders = [{"required": True, "windows": [(1, 1)]}, {"required": True, "windows": [(0, 5)]}, {}]
    problem = make_problem(orders, duration=duration)
    assert model.solve(problem, settings(), first_feasible=True).routes == ((0, 2, 1),)


def test_a_house_rule_is_kept_though_the_timetable_lacks_it():
    """A rule that forbids the hinted team moves the visit, and one that forbids both refuses it."""
    problem = make_problem([{"required": True}], [{}, {}])

    def without(*teams):
        rule = [lambda m: m.add(~m.works[k] for k in teams)]
        return model.solve(problem, settings(rules=rule), hint=((0,), ()), first_feasible=True)

    assert without(0).routes == ((), (0,))
    assert without(0, 1).status is Status.INFEASIBLE


def test_the_timetable_proves_a_crowded_moment(backend):
    """Among 40 promises for two teams, a third visit at one moment is refuted, and its two rivals named."""
    orders = [{"required": True, "service": 50, "windows": [(100 * (1 + n // 2),) * 2]} for n in range(40)]
    problem = make_problem([*orders, orders[20]], [{}, {}])
    assert timetable_status(problem, backend) is Status.INFEASIBLE
    assert model.conflict(problem, [40], settings(backend)) == model.Conflict((20, 21), True)


def test_conflicts_are_minimal_in_the_whole_problem():
    """A conflict that the timetable narrowed holds, and is minimal also under the rules that it lacks."""
    rules = ["windows", "broken_triangle", "breaks", "max_duration", "max_visits", "both_or_neither"]
    problems = (requiring(random_problem(seed, rules, orders=4), range(4)) for seed in itertools.count())
    refused = (p for p in problems if timetable_status(p) is Status.INFEASIBLE)
    for problem in itertools.islice(refused, 30):
        orders, minimal = model.conflict(problem, [0], settings())
        assert minimal and not feasible(requiring(problem, [0, *orders]))
        assert all(feasible(requiring(problem, {0, *orders} - {member})) for member in orders)


def test_it_is_not_built_where_it_is_larger_than_the_model():
    """Without windows every pair of visits may clash on each of many teams."""
    few, many = (make_problem([{}] * 30, [{}] * teams) for teams in (2, 15))
    deadline = settings().deadline()
    assert timetable.build_timetable(few, deadline) and not timetable.build_timetable(many, deadline)
