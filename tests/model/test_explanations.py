"""Conflicts and extreme starts, against brute force."""

import itertools

from cpmpy.tools.explain import mus

from mstserver import model
from mstserver.model.formulation.assemble import build_model
from mstserver.model.solvers.ortools import OrToolsSession
from mstserver.problem.arrays import Status
from tests.model.helpers import feasible, requiring, settings, with_window
from tests.support.problems import make_problem, random_problem

CROWDED = make_problem(
    [{"required": True, "service": 10, "windows": [window]} for window in [(10, 30)] * 3 + [(200, 300)] * 2]
)
"""One team can make two of the first three visits."""


def test_conflicts_are_minimal(backend):
    """The request fails with the conflict, and succeeds without any one member of it."""
    rules = ["windows", "qualifications", "broken_triangle", "shifts", "lags", "capacity", "missing_legs"]
    problems = (requiring(random_problem(seed, rules, orders=4), range(4)) for seed in itertools.count())
    refused = (p for p in problems if not feasible(p) and feasible(requiring(p, [0])))
    for problem in itertools.islice(refused, 3 if backend == "minizinc" else 30):
        orders, minimal = model.conflict(problem, [0], settings(backend))
        assert minimal and 0 not in orders
        assert not feasible(requiring(problem, [0, *orders]))
        assert all(feasible(requiring(problem, {0, *orders} - {member})) for member in orders)


def test_a_request_that_fails_alone_has_an_empty_conflict(backend):
    """No promise is blamed for an order that no plan can serve."""
    problem = make_problem([{"required": True, "needs": "X"}, {"required": True}])
    assert model.conflict(problem, [0], settings(backend)) == model.Conflict((), True)


def test_a_feasible_request_has_no_conflict(backend):
    """Nothing is blamed when there is a plan."""
    assert model.conflict(requiring(CROWDED, [0, 1, 3]), [0], settings(backend)) is None


def test_the_conflict_is_that_of_cpmpy():
    """Where there is one minimal conflict, we and CPMpy's `mus` find the same."""
    m = build_model(requiring(CROWDED, [0]), (), settings().deadline())
    theirs = sorted(served.name for served in mus(m.served[1:], m.model.constraints))
    assert [m.served[i].name for i in model.conflict(CROWDED, [0], settings()).orders] == theirs


def test_a_conflict_cut_short_is_true_but_not_minimal(monkeypatch):
    """When the checks after the first time out, no order is cleared and minimality is not claimed."""
    answers = iter([Status.INFEASIBLE])
    monkeypatch.setattr(
        OrToolsSession, "_assume", lambda self, deadline, literals: (next(answers, Status.UNKNOWN), literals)
    )
    assert model.conflict(CROWDED, [0], settings()) == model.Conflict((1, 2, 3, 4), False)


def test_extreme_starts(backend):
    """The order can start at each extreme, and nowhere beyond it."""
    rules = ["windows", "qualifications", "broken_triangle", "lags", "breaks", "max_duration"]
    found = 0
    for seed in range(4 if backend == "minizinc" else 25):
        problem = with_window(requiring(random_problem(seed, rules, orders=3), [0, 1]), 0, 0, 5000)
        first, last = (
            model.extreme_start(problem, 0, settings(backend), latest=late) for late in (False, True)
        )
        if not feasible(problem):
            assert first is None and last is None, seed
            continue
        found += 1
        assert all(feasible(with_window(problem, 0, start, start)) for start in (first, last)), seed
        assert first == 0 or not feasible(with_window(problem, 0, 0, first - 1)), seed
        assert last == 5000 or not feasible(with_window(problem, 0, last + 1, 5000)), seed
    assert found
