"""The proof that no team can take an order without moves, against brute force."""

from collections import Counter
from dataclasses import replace

import numpy as np

from mstserver.planning.solving import team_by_team
from mstserver.planning.solving.team_by_team import Detours, try_each_team
from mstserver.problem.arrays import visits_in
from tests.support import brute
from tests.support.problems import OPTIONAL_RULES, random_problem, random_rules

EXACT = ["windows", "many_windows", "breaks", "depots", "speed_factor", "broken_triangle", "allowed"]


def live_problems(seeds, rules_of):
    """Problems with a plan for some orders, in which one more is wanted and no move is allowed."""
    for seed in seeds:
        problem = random_problem(seed, rules_of(seed))
        rows = np.arange(len(problem.order_ids))
        free = replace(problem, orders=problem.orders._replace(required=rows < 0), max_moves=len(rows) * 9)
        if len(rows) > 5 or not (found := brute.best(free)):
            continue
        planned = np.array([[row in visits_in(route) for route in found.routes] for row in rows])
        for wanted in rows[:: max(1, len(rows) - 1)].tolist():
            crews = problem.crews._replace(previous_crew=planned & (rows != wanted)[:, None])
            orders = problem.orders._replace(required=planned.any(axis=1) | (rows == wanted))
            yield replace(problem, crews=crews, orders=orders, max_moves=0), wanted


def finding(problem, wanted):
    refills, nothing = problem.refills, np.zeros(0, np.int64)
    detours = Detours(refills.location, refills.duration) if refills else Detours(nothing, nothing)
    return try_each_team(problem, wanted, detours)


def test_a_refusal_is_a_proof_under_every_rule():
    met = Counter()
    for problem, wanted in live_problems(range(90), lambda seed: random_rules(seed, optional=OPTIONAL_RULES)):
        refused = finding(problem, wanted).refused
        assert not (refused and brute.best(problem))
        met[refused] += 1
    assert min(met[True], met[False]) > 10


def test_it_decides_exactly_where_only_time_binds():
    met = Counter()
    for problem, wanted in live_problems(range(45), lambda seed: EXACT):
        if problem.orders.required.all():
            found, possible = finding(problem, wanted), bool(brute.best(problem))
            assert (found.refused, bool(found.leads)) == (not possible, possible)
        met[finding(problem, wanted).refused] += 1
    assert min(met[True], met[False]) > 10


def test_a_trial_that_is_cut_short_proves_nothing(monkeypatch):
    monkeypatch.setattr(team_by_team, "_MOST_STATES", 1)
    monkeypatch.setattr(team_by_team, "_STATES_OF_AN_OPEN_TEAM", 0)
    possible = [
        (problem, wanted)
        for problem, wanted in live_problems(range(30), lambda _: EXACT)
        if brute.best(problem)
    ]
    assert len(possible) > 10 and not any(finding(*case).refused for case in possible)
