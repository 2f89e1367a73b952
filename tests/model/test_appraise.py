"""The price of routes, as the model reports it, equals that of acting the day out."""

import itertools
import random

import pytest

from mstserver.problem.appraise import appraise
from mstserver.problem.arrays import BREAK, Refill, Status
from mstserver.problem.earliest import EarliestSchedule, NoSchedule
from tests.support import brute
from tests.support.problems import make_problem, random_problem, random_rules

TIMING = {"windows", "break_windows", "refill_windows", "latest_return", "lags_or_max_duration"}


def test_random_routes():
    """Starts, prizes and costs agree where routes hold, and routes that miss their times are refused."""
    held = refused = 0
    for seed in range(150):
        problem = random_problem(seed, random_rules(seed), orders=3)
        plans = [routes for _, routes in itertools.islice(brute._Judge(problem).candidates(), 60)]
        for routes in random.Random(seed).sample(plans, min(6, len(plans))):
            value = brute.evaluate(problem, routes)
            if value.broken in TIMING:
                refused += 1
                with pytest.raises(NoSchedule):
                    appraise(problem, routes, Status.FEASIBLE)
            elif value.starts is not None:
                held += 1
                outcome, schedule = (
                    appraise(problem, routes, Status.FEASIBLE),
                    EarliestSchedule(problem, routes),
                )
                assert (outcome.prize, outcome.cost) == (value.prize, pytest.approx(value.cost)), seed
                assert {visit: schedule.start(*visit) for visit in value.starts} == value.starts, seed
    assert held > 400 and refused > 5


HOURLY = {"working_rate": 1, "driving_rate": 0}
RUSH = [{"rush_hours": [(0, 100), (5, 25), (25, 100)]}]


@pytest.mark.parametrize(
    ("problem", "route", "cost"),
    [
        # It leaves at 90, and is back at 110.
        (make_problem([{"windows": [(100, 200)]}], [HOURLY]), (0,), 20),
        # The first visit would be late after 30, so it leaves at 20 and waits for the second.
        (make_problem([{"due": 30}, {"windows": [(100, 200)]}], [HOURLY]), (0, 1), 90),
        # Half of the way out takes 5 ticks, and the other half 20.
        (make_problem([{}], [{"overtime": [(0, 1)]}], profiles=RUSH), (0,), 20 + 35),
        # Resting through the whole rush loses nothing.
        (
            make_problem([{}], [{"overtime": [(0, 1)], "breaks": [(20, [(5, 5)])]}], profiles=RUSH),
            (BREAK, 0),
            20 + 40,
        ),
        # The second visit at a place needs no set-up, and neither does one after a refill there.
        (
            make_problem(
                [{"location": 1, "setup": 7}] * 2, [{"service_rate": 1, "refills": [(1, 0, [(0, 99)])]}]
            ),
            (0, Refill(0), 1),
            20 + 7,
        ),
    ],
)
def test_costs_worked_by_hand(problem, route, cost):
    """Both ways of pricing routes give the figure worked out on paper."""
    assert appraise(problem, (route,), Status.FEASIBLE).cost == brute.evaluate(problem, (route,)).cost == cost
