import numpy as np
import pytest

from mstserver import search
from mstserver.problem.arrays import Status, visits_in
from tests.support import brute
from tests.support.problems import make_problem


def solve(problem, iterations=300, **options):
    """An outcome that the reference agrees with."""
    return checked(problem, search.solve(problem, time_limit=None, iterations=iterations, **options))


def insert(problem, start):
    return checked(problem, search.insert(problem, start))


def checked(problem, outcome):
    value = brute.evaluate(problem, outcome.routes)
    assert value.broken in (None, "required", "may_idle", "fair_shares")
    assert outcome.status == (Status.UNKNOWN if value.broken else Status.FEASIBLE)
    assert (outcome.prize, outcome.cost) == (value.prize, pytest.approx(value.cost, abs=1e-6))
    return outcome


def misses_optimum(problem, seed):
    """The routes must hold and be no better than the optimum. Returns whether they are worse."""
    outcome, optimum = solve(problem, 500, seed=seed), brute.best(problem)
    if optimum is None:
        assert outcome.status == Status.UNKNOWN
        return False
    if outcome.status == Status.UNKNOWN:
        return True
    assert (-outcome.prize, outcome.cost) >= (-optimum.prize, optimum.cost - 1e-6)
    return outcome.prize < optimum.prize or outcome.cost > optimum.cost + 1e-6


def served(outcome):
    return {order for route in outcome.routes for order in visits_in(route)}


def distances(points):
    points = np.array(points, float)
    return np.ceil(np.linalg.norm(points[:, None] - points, axis=2))


def town(orders, teams, seed=0, **team):
    """Required orders with windows and loads around one base, and more than enough time for them."""
    random = np.random.default_rng(seed)
    rows = [
        {"service": 10, "windows": [(opens, opens + 400)], "delivery": [load], "required": True}
        for opens, load in random.integers((100, 1), (1500, 10), (orders, 2)).tolist()
    ]
    roads = distances([(50, 50), *random.integers(100, size=(orders, 2))])
    return make_problem(rows, [{"capacity": [100]} | team] * teams, duration=roads)
