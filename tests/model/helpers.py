"""Comparisons with brute force that several test files share."""

from dataclasses import replace

import numpy as np
import pytest

from mstserver import model
from mstserver.problem.arrays import Status, Windows
from tests.support import brute


def settings(backend="ortools", **changes):
    return model.Settings(**{"backend": backend, "time_limit": 60.0, **changes})


def assert_holds(problem, outcome):
    value = brute.evaluate(problem, outcome.routes)
    assert value.broken is None
    assert (outcome.prize, outcome.cost) == (value.prize, pytest.approx(value.cost, abs=1e-6))


def assert_equals_brute_force(problem, outcome, label=None):
    best = brute.best(problem)
    if best is None:
        assert (outcome.status, outcome.routes) == (Status.INFEASIBLE, None), label
        return
    assert outcome.status is Status.OPTIMAL, label
    assert (outcome.prize, outcome.cost) == (best.prize, pytest.approx(best.cost, abs=1e-6)), label
    assert_holds(problem, outcome)


def requiring(problem, orders):
    required = np.isin(np.arange(len(problem.order_ids)), list(orders))
    return replace(problem, orders=problem.orders._replace(required=required))


def feasible(problem):
    return next(brute.solutions(problem), None) is not None


def with_window(problem, order, earliest, latest):
    offsets, opens, closes = problem.windows
    before, after = offsets[order], offsets[order + 1]
    windows = Windows(
        np.concatenate([offsets[: order + 1], offsets[order + 1 :] - (after - before) + 1]),
        np.concatenate([opens[:before], [earliest], opens[after:]]),
        np.concatenate([closes[:before], [latest], closes[after:]]),
    )
    return replace(problem, windows=windows)
