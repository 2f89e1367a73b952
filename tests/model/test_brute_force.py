"""The model's optima and refusals equal those of enumeration."""

from dataclasses import replace

import numpy as np
import pytest

from mstserver import model
from mstserver.domain.ticks import FOREVER, NO_ROAD
from mstserver.problem.arrays import BREAK, Roads, Status
from tests.model.helpers import assert_equals_brute_force, settings
from tests.support import brute
from tests.support.problems import RULES, make_problem, random_problem


@pytest.mark.parametrize("rule", RULES)
def test_each_rule(rule):
    """Each rule is right alone, and among windows and qualifications."""
    for seed in range(6):
        problem = random_problem(seed, [rule, *["windows", "qualifications"] * (seed % 2)], orders=4)
        assert_equals_brute_force(problem, model.solve(problem, settings()), seed)


@pytest.mark.parametrize("batch", range(6))
def test_combinations(batch):
    """Random combinations of rules are right."""
    for seed in range(50 * batch, 50 * batch + 50):
        problem = random_problem(seed)
        assert_equals_brute_force(problem, model.solve(problem, settings()), seed)


def test_a_coarse_and_late_clock_loses_nothing():
    """Times that share a factor, far from zero, give the same optimum although the model rescales them."""

    def later(ticks, factor=1000, offset=2**39 + 7):
        return np.where(np.abs(ticks) >= FOREVER, ticks, ticks * factor + offset)

    for seed in range(40):
        p = random_problem(seed, orders=3)
        roads = Roads(*(np.where(m == NO_ROAD, m, m * np.int64(1000)).astype(np.int32) for m in p.roads))
        windows, break_windows = (
            w._replace(earliest_start=later(w.earliest_start), latest_start=later(w.latest_start))
            for w in (p.windows, p.break_windows)
        )
        problem = replace(
            p,
            roads=roads,
            windows=windows,
            break_windows=break_windows,
            breaks=p.breaks._replace(duration=p.breaks.duration * 1000),
            orders=p.orders._replace(
                service=p.orders.service * 1000,
                due=later(p.orders.due),
                previous_start=later(p.orders.previous_start, offset=2**39),
            ),
            teams=p.teams._replace(
                ready=later(p.teams.ready),
                latest_return=later(p.teams.latest_return),
                max_duration=later(p.teams.max_duration, offset=0),
            ),
            links=p.links._replace(
                min_lag=later(p.links.min_lag, offset=0), max_lag=later(p.links.max_lag, offset=0)
            ),
        )
        assert_equals_brute_force(problem, model.solve(problem, settings()), seed)


def test_a_detour_may_be_the_only_way():
    """An optional visit is kept as a stepping stone when the direct road is too slow."""
    duration = [[0, 1, 100], [1, 0, 1], [1, 1, 0]]
    problem = make_problem([{}, {"required": True, "windows": [(0, 5)]}], duration=duration)
    assert model.solve(problem, settings(), first_feasible=True).routes == ((0, 1),)


def test_joint_visits_do_not_deadlock():
    """Two teams that the roads send round in opposite orders cannot meet twice, though nothing takes time."""
    duration = np.full((4, 4), NO_ROAD)
    for leg in ((0, 1), (1, 2), (2, 0), (3, 2), (2, 1), (1, 3)):
        duration[leg] = 0
    problem = make_problem(
        [{"min_teams": 2, "required": True}] * 2, [{}, {"start": 3, "end": 3}], duration=duration
    )
    assert brute.evaluate(problem, ((0, 1), (1, 0))).broken == "deadlock"
    assert model.solve(problem, settings()).status is Status.INFEASIBLE


def test_a_break_may_interrupt_the_drive():
    """A break in the middle of a leg delays the arrival by its duration and no more."""
    order = {"required": True, "windows": [(15, 15)]}
    problem = make_problem([order], [{"breaks": [(5, [(4, 4)])]}])
    assert model.solve(problem, settings()).routes == ((BREAK, 0),)


@pytest.mark.parametrize("orders", [[], [{}]])
@pytest.mark.parametrize("teams", [[], [{}], [{"may_idle": False}]])
def test_empty_problems(orders, teams):
    """A problem without orders or without teams has an answer too."""
    problem = make_problem(orders, teams)
    assert_equals_brute_force(problem, model.solve(problem, settings()))


def test_identical_teams_are_interchangeable():
    """Breaking the symmetry of identical teams keeps the optimum, with joint visits too."""
    for seed in range(15):
        problem = random_problem(seed, ["windows", "min_teams", "team_links"], orders=4, teams=3)
        assert_equals_brute_force(problem, model.solve(problem, settings()), seed)


def test_a_day_that_is_just_too_full_is_refused_without_trying_every_sequence():
    """Any 14 of these visits fit the shift, in 14! sequences. The sum of the times shows that 15 do not."""
    problem = make_problem([{"required": True, "service": 20}] * 15, [{"latest_return": 15 * 30 + 9}])
    assert model.solve(problem, settings(), first_feasible=True).status is Status.INFEASIBLE
