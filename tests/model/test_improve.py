"""Re-optimising parts of a plan."""

import itertools

from mstserver import model
from mstserver.model.queries import neighbourhoods
from mstserver.problem.arrays import Status
from tests.model.helpers import assert_equals_brute_force, assert_holds, settings
from tests.support import brute
from tests.support.problems import make_problem, random_problem


def for_some_parts(monkeypatch, count, **changes):
    """Settings that stop after so many parts, whatever the speed of the machine."""
    done, solve_part = [], neighbourhoods._solve_part

    def counted(*arguments):
        done.append(solve_part(*arguments))
        return done[-1]

    monkeypatch.setattr(neighbourhoods, "_solve_part", counted)
    monkeypatch.setattr(neighbourhoods, "SECONDS_PER_PART", 60)
    monkeypatch.setattr(neighbourhoods, "FIRST_SIZE", 2)
    return settings(should_stop=lambda: len(done) >= count, **changes), done


def test_a_small_plan_becomes_optimal():
    """When one part is the whole problem, the result is the proved optimum."""
    for seed in range(25):
        problem = random_problem(seed, orders=3)
        if plans := list(brute.solutions(problem)):
            assert_equals_brute_force(problem, model.improve(problem, plans[-1][0], settings()), seed)


def test_every_part_keeps_the_plan_whole(monkeypatch):
    """With joint visits, links and breaks across teams, each part is solved and holds in the plan."""
    rules = ["windows", "min_teams", "lags", "team_links", "breaks", "capacity", "lateness", "missing_legs"]
    gains = 0
    for seed in range(6):
        problem = random_problem(seed, rules, orders=14, teams=6)
        with monkeypatch.context() as patch:
            first = model.improve(problem, ((),) * 6, for_some_parts(patch, 4, seed=seed)[0])
        with monkeypatch.context() as patch:
            limits, parts = for_some_parts(patch, 4, seed=seed + 100)
            second = model.improve(problem, first.routes, limits)
        assert all(s is Status.OPTIMAL and not brute.evaluate(problem, r).broken for s, r in parts), seed
        assert_holds(problem, second)
        assert (-second.prize, second.cost) <= (-first.prize, first.cost)
        gains += second.prize > first.prize > 0
    assert gains


def test_a_plan_too_large_for_the_model_gets_better(monkeypatch):
    """Routes that zigzag along a line are shortened, though the whole model would not fit."""
    line = [[abs(a - b) for a in range(301)] for b in range(301)]
    problem = make_problem([{"required": True}] * 300, [{}] * 30, duration=line)
    zigzag = (9, 0, 8, 1, 7, 2, 6, 3, 5, 4)
    routes = tuple(tuple(10 * k + n for n in zigzag) for k in range(30))
    outcome = model.improve(problem, routes, for_some_parts(monkeypatch, 3)[0])
    assert not model.fits(problem, 10)
    assert_holds(problem, outcome)
    assert outcome.cost < brute.evaluate(problem, routes).cost


def test_a_missing_required_order_is_taken_in_or_reported():
    """Routes that lack a required order gain it if they can, and otherwise stay UNKNOWN."""
    for needs, status in (("", Status.OPTIMAL), ("X", Status.UNKNOWN)):
        problem = make_problem([{"prize": 9}, {"required": True, "needs": needs}], [{"max_visits": 1}])
        outcome = model.improve(problem, ((0,),), settings())
        assert (outcome.status, *itertools.chain(*outcome.routes)) == (status, 0 if needs else 1)
