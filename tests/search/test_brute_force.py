"""The search against the literal reading of the rules, on seeded random problems."""

import random

import pytest

from mstserver.problem.arrays import BREAK, Status
from tests.search.helpers import insert, misses_optimum, served, solve
from tests.support import brute
from tests.support.problems import RULES, random_problem


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_alone_reaches_the_optimum(rule):
    """With windows to make it bind, no one rule keeps the search from the optimum."""
    problems = {seed: random_problem(seed, {rule, "windows"}, orders=4) for seed in range(5)}
    assert [seed for seed, problem in problems.items() if misses_optimum(problem, seed)] == []


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_combined_rules_nearly_always_reach_the_optimum(first):
    """Under random combinations of rules, at most two problems in a hundred miss the optimum."""
    missed = [seed for seed in range(first, first + 100) if misses_optimum(random_problem(seed), seed)]
    assert len(missed) <= 2, missed


@pytest.mark.parametrize(("orders", "teams", "count"), [(12, 3, 60), (40, 5, 40), (90, 9, 10)])
def test_larger_problems_get_routes_that_hold(orders, teams, count):
    """Near scans, pairs and crossings, which tiny problems hardly use, break no rule and misstate no cost."""
    problems = (random_problem(1000 + seed, orders=orders, teams=teams) for seed in range(count))
    assert sum(len(served(solve(problem, 200))) for problem in problems) > orders * count / 3


def test_all_rules_at_once_get_routes_that_hold():
    """No rule's bookkeeping disturbs another's."""
    problems = (random_problem(seed, RULES, orders=25, teams=6) for seed in range(30))
    assert sum(len(served(solve(problem, 200))) for problem in problems) > 30


def test_any_start_is_mended():
    """Random routes, with repeated orders and stray breaks, come back from both calls as routes that hold."""
    kept = 0
    for seed in range(150):
        draw, problem = random.Random(seed), random_problem(2000 + seed, orders=8, teams=3)
        start = tuple(tuple(draw.choices([BREAK, *range(8)], k=draw.randrange(7))) for _ in range(3))
        kept += len(served(insert(problem, start)))
        solve(problem, 20, start=start)
    assert kept > 300


def test_a_start_that_holds_is_never_made_worse():
    """The optimum given as a start comes back from both calls with its prize and cost."""
    tried = 0
    for seed in range(80):
        problem = random_problem(3000 + seed, orders=3)
        if optimum := brute.best(problem):
            tried += 1
            for outcome in (insert(problem, optimum.routes), solve(problem, 5, start=optimum.routes)):
                assert outcome.status == Status.FEASIBLE
                assert (outcome.prize, outcome.cost) == (optimum.prize, pytest.approx(optimum.cost))
    assert tried > 40


def test_insert_leaves_out_no_order_that_fits():
    """After `insert`, no absent order can be added to any one route at any place."""
    rules = {
        "windows",
        "many_windows",
        "allowed",
        "capacity",
        "max_duration",
        "speed_factor",
        "broken_triangle",
        "lags",
    }
    absent = 0
    for seed in range(40):
        problem = random_problem(seed, rules, orders=10, teams=2)
        outcome = insert(problem, ((), ()))
        for order in set(range(10)) - served(outcome):
            absent += 1
            for team, route in enumerate(outcome.routes):
                for place in range(len(route) + 1):
                    routes = list(outcome.routes)
                    routes[team] = (*route[:place], order, *route[place:])
                    assert brute.evaluate(problem, routes).broken, (seed, order)
    assert absent > 40
