"""Cutting a plan into districts, and renumbering its places."""

import numpy as np
import pytest

from mstserver.problem.arrays import Status
from mstserver.search import districts, locality, runner
from mstserver.search.tables import Tables
from mstserver.search.worker import Worker
from tests.search.helpers import served, solve, town
from tests.support import brute
from tests.support.optional_rules import OPTIONAL_RULES
from tests.support.problems import random_problem, random_rules

DIVISIBLE = [rule for rule in OPTIONAL_RULES if rule not in ("max_moves", "cargo_on_board", "fair_shares")]


@pytest.fixture
def tiny_districts(monkeypatch):
    monkeypatch.setattr(districts, "LEAST_ORDERS", 1)
    monkeypatch.setattr(districts, "LEAST_ROUTES", 1)
    monkeypatch.setattr(districts, "LEAST_TIED_ROUTES", 1)


def split(problem, routes, count, seed):
    starts = Worker(Tables(problem), routes).starts()
    return districts.split(problem, routes, starts, count, np.random.default_rng(seed))


@pytest.mark.parametrize("count", [2, 3, 5])
def test_parts_add_up_to_the_whole(count):
    """Parts share out all teams and orders, and their routes are worth together what the whole's are."""
    rules = {
        "many_windows",
        "breaks",
        "capacity",
        "allowed",
        "depots",
        "speed_factor",
        "prizes",
        "fixed_cost",
    }
    for seed in range(5):
        problem = random_problem(seed, rules, orders=50, teams=12)
        whole = solve(problem, 20)
        pieces = split(problem, whole.routes, count, seed)
        values = [brute.evaluate(piece.problem, piece.routes) for piece in pieces]
        assert sorted(order for piece in pieces for order in piece.orders) == list(range(50))
        assert sum(value.prize for value in values) == whole.prize
        assert sum(value.cost for value in values) == pytest.approx(whole.cost)
        assert districts.join(pieces, [piece.routes for piece in pieces]) == whole.routes


def test_threads_that_share_a_plan_break_no_rule(tiny_districts):
    """With the least size of a part lowered, random problems get routes that hold on three threads."""
    problems = [random_problem(seed, orders=20, teams=6) for seed in range(40)]
    assert sum(solve(problem, 600, threads=3).prize > 0 for problem in problems) > 30


def test_optional_rules_add_up_to_the_whole():
    """Each optional record is cut along with the teams and orders."""
    ties = {"max_moves", "shipments", "cargo_on_board", "only_if", "fair_shares"}
    for seed in range(6):
        problem = random_problem(seed, set(OPTIONAL_RULES) - ties, orders=40, teams=12)
        whole = solve(problem, 20)
        pieces = split(problem, whole.routes, 2, seed)
        values = [brute.evaluate(piece.problem, piece.routes) for piece in pieces]
        assert sum(value.cost for value in values) == pytest.approx(whole.cost)
        assert districts.join(pieces, [piece.routes for piece in pieces]) == whole.routes


def test_districts_that_change_on_their_own_still_fit_together(tiny_districts):
    """However differently each is planned, no link, crew or prerequisite across the border is broken."""
    crossed = changed = 0
    for seed in range(250):
        rules = sorted({"lags", "min_teams", *random_rules(seed, DIVISIBLE)} - {"zero_legs"})
        problem = random_problem(seed, rules, orders=12, teams=8)
        whole = solve(problem, 30)
        if whole.status != Status.FEASIBLE or districts.count_districts(problem, whole.routes, 2) < 2:
            continue
        pieces = split(problem, whole.routes, 2, seed)
        assert [brute.evaluate(piece.problem, piece.routes).broken for piece in pieces] == [None, None], seed
        afresh = [solve(piece.problem, 3, seed=seed) for piece in pieces]
        found = [
            outcome.routes if outcome.status == Status.FEASIBLE else piece.routes
            for outcome, piece in zip(afresh, pieces, strict=True)
        ]
        assert brute.evaluate(problem, districts.join(pieces, found)).broken is None, seed
        crossed += sum(len(piece.problem.links.first) for piece in pieces) < len(problem.links.first)
        changed += districts.join(pieces, found) != whole.routes
    assert crossed > 15
    assert changed > 15


def test_renumbered_places_change_no_rule_and_no_cost(monkeypatch):
    """The reference judges the routes on the problem as it was given."""
    monkeypatch.setattr(runner, "LONG_ITERATIONS", 0)
    monkeypatch.setattr(locality, "LEAST_PLACES", 0)
    monkeypatch.setattr(locality, "PLACES_IN_A_LINE", 1)
    problems = [random_problem(seed, random_rules(seed), orders=10, teams=3) for seed in range(120)]
    assert sum(len(served(solve(problem, 30))) for problem in problems) > 400


def test_places_that_are_numbered_together_lie_together():
    def mean_step(problem):
        places = np.sort(problem.orders.location)
        return problem.roads.duration[places[:-1], places[1:]].mean()

    problem = town(640, 60)
    assert mean_step(locality.with_places_in_order(problem)) < mean_step(problem) / 4
