"""The rules that most missions lack: against brute force, and in cases that a simpler search gets wrong."""

import random
from dataclasses import replace

import numpy as np
import pytest

from mstserver import search
from mstserver.domain.ticks import FOREVER
from mstserver.problem.arrays import BREAK, FairShare, Refill, Status, Workload, visits_in
from tests.search.helpers import distances, insert, misses_optimum, served, solve, town
from tests.support.arrays import ALWAYS
from tests.support.problems import OPTIONAL_RULES, make_problem, random_problem, random_rules


@pytest.mark.parametrize("rule", OPTIONAL_RULES)
def test_each_rule_alone_reaches_the_optimum(rule):
    problems = {seed: random_problem(seed, {rule, "windows"}, orders=3 + seed % 2) for seed in range(6)}
    assert [seed for seed, problem in problems.items() if misses_optimum(problem, seed)] == []


def test_combined_rules_nearly_always_reach_the_optimum():
    problems = {seed: random_problem(seed, random_rules(seed), orders=3) for seed in range(200)}
    missed = [seed for seed, problem in problems.items() if misses_optimum(problem, seed)]
    assert len(missed) <= 2, missed


@pytest.mark.parametrize(("orders", "teams", "count"), [(10, 3, 100), (40, 5, 30)])
def test_larger_problems_get_routes_that_hold_and_are_taken_back_whole(orders, teams, count):
    """No shortcut of a large search breaks a rule or misstates a cost, and a warm start loses nothing."""
    visits = 0
    for seed in range(1000, 1000 + count):
        rules = random_rules(seed) + random.Random(seed).sample(OPTIONAL_RULES, seed % 8)
        problem = random_problem(seed, rules, orders=orders, teams=teams)
        found = solve(problem, 150)
        again = insert(problem, found.routes)
        if found.status == Status.FEASIBLE:
            assert (-again.prize, again.cost) <= (-found.prize, found.cost + 1e-6), seed
        visits += len(served(found))
    assert visits > orders * count / 4


def test_any_start_is_mended():
    """Random routes, with stray refills and half shipments, come back as routes that hold."""
    kept = 0
    for seed in range(2000, 2100):
        draw = random.Random(seed)
        problem = random_problem(seed, ["refills", *random_rules(seed)], orders=8, teams=3)
        places = np.diff(problem.refills.offsets) if problem.refills else [0] * 3
        items = [[BREAK, *range(8), *map(Refill, range(count))] for count in places]
        kept += len(served(insert(problem, tuple(tuple(draw.choices(own, k=7)) for own in items))))
    assert kept > 200


def test_a_refill_place_that_the_team_lacks_is_refused():
    with pytest.raises(ValueError, match="refill place"):
        search.insert(make_problem([{}]), ((Refill(0), 0),))


def test_a_refill_comes_with_the_order_that_needs_it_and_goes_when_none_does():
    team = {"capacity": [5], "refills": [(0, 0, ALWAYS)]}
    problem = make_problem([{"delivery": [3]}, {"delivery": [3], "windows": [(25, 99)]}], [team])
    assert insert(problem, ((0,),)).routes in (((0, Refill(0), 1),), ((1, Refill(0), 0),))
    roomy = make_problem([{"delivery": [3]}, {"delivery": [2]}], [team])
    assert insert(roomy, ((0, Refill(0), 1),)).routes == ((0, 1),)


def test_insert_stops_adding_when_it_is_told_to():
    problem, empty = town(30, 4), ((),) * 4
    assert search.insert(problem, empty, time_limit=0).routes == empty
    assert search.insert(problem, empty, should_stop=lambda: True).routes == empty
    assert search.insert(problem, empty, time_limit=1e6).status == Status.FEASIBLE


@pytest.mark.parametrize("max_moves", [2, 3])
def test_three_moves_gather_the_spare_time_of_three_teams(max_moves):
    """Among 60 full teams, the only room for a new order is a ring of three exchanges."""
    rows = [(0, 40), (0, 20), (1, 30), (1, 30), (2, 20), (2, 40)]
    orders = [{"service": service, "previous_crew": [team]} for team, service in rows]
    for moving, allowed in enumerate([[0, 1], [0], [1, 2], [1], [2, 0], [2]]):
        orders[moving]["allowed"] = allowed
    orders += [{"service": 35, "previous_crew": [team]} for team in range(3, 60) for _ in range(2)]
    orders = [order | {"required": True} for order in [*orders, {"service": 30, "allowed": [0]}]]
    start = tuple((2 * team, 2 * team + 1) for team in range(60))
    problem = replace(make_problem(orders, [{"latest_return": 70}] * 60, duration=0), max_moves=max_moves)
    outcome = solve(problem, 1000, start=start, until_complete=True)
    assert (outcome.status == Status.FEASIBLE) == (max_moves == 3)
    if max_moves == 3:
        assert list(map(set, outcome.routes)) == [{1, 4, 120}, {0, 3}, {2, 5}, *map(set, start[3:])]


def test_without_moves_a_team_changes_its_sequence_to_take_an_order():
    windows = [(0, 100), (0, 30), (20, 20)]
    orders = [{"windows": [window], "required": True, "previous_crew": [0]} for window in windows]
    orders[2] |= {"previous_crew": [], "allowed": [0], "service": 20}
    problem = replace(make_problem(orders, [{}, {}]), max_moves=0)
    assert insert(problem, ((0, 1), ())).status == Status.UNKNOWN
    assert solve(problem, start=((0, 1), ()), until_complete=True).routes == ((1, 2, 0), ())


def test_a_far_cluster_is_served_only_if_it_pays_as_a_whole():
    """No order pays for its way alone. One cluster does together, and the other does not."""
    points = [(0, 0), *((500, y) for y in range(30)), *((-500, y) for y in range(30))]
    orders = [{"prize": 0, "value": value} for value in (50, 20) for _ in range(30)]
    problem = make_problem(orders, [{}, {}], duration=distances(points))
    assert (
        served(solve(problem, 3000))
        == served(solve(problem, 3000, start=((), tuple(range(30, 60)))))
        == set(range(30))
    )


def test_a_start_is_not_made_worse_by_orders_that_do_not_pay():
    problem = make_problem([{"prize": 0, "value": value} for value in (50, 1, 1, 1)])
    assert solve(problem, 0, start=((0,),)).routes == insert(problem, ((),)).routes == ((0,),)


def test_two_small_vehicles_give_way_to_one_large_one():
    kinds = [{"capacity": [10], "fixed_cost": 100}] * 4 + [{"capacity": [20], "fixed_cost": 150}] * 2
    problem = make_problem([{"delivery": [1]}] * 40, kinds, duration=1)
    start = (*(tuple(range(first, first + 10)) for first in range(0, 40, 10)), (), ())
    assert [len(route) for route in solve(problem, 3000, start=start).routes] == [0, 0, 0, 0, 20, 20]


def test_dear_teams_are_as_few_as_their_load_allows():
    problem = town(150, 20, fixed_cost=1e5)
    least = -(-problem.orders.delivery.sum() // 100)
    start = solve(town(150, 20, max_visits=8), 0).routes
    outcome = solve(problem, 3000, start=start, threads=2)
    assert (sum(map(bool, outcome.routes)), outcome.iterations) == (least, 3000)


def shared(problem, measure, limit=FOREVER, price=0.0):
    teams = len(problem.team_ids)
    nothing = np.zeros(teams, np.int64)
    return replace(
        problem, fair_shares=(FairShare(measure, np.ones(teams, bool), nothing, nothing, limit, price),)
    )


@pytest.mark.parametrize(("limit", "each"), [(1, {12, 13}), (0, {12})])
def test_even_shares_leave_out_only_the_orders_that_they_must(limit, each):
    problem = town(100, 8)
    problem = replace(problem, orders=problem.orders._replace(required=np.zeros(100, bool)))
    outcome = solve(shared(problem, Workload.VISITS, limit), 5000)
    assert (outcome.status, {len(visits_in(route)) for route in outcome.routes}) == (Status.FEASIBLE, each)


def test_optional_orders_never_keep_a_plan_over_the_limit_of_a_fair_share():
    """However short the search is."""
    for seed in range(40):
        problem = random_problem(seed, {"windows"}, orders=5, teams=2)
        assert (
            solve(shared(problem, Workload.SERVICE_AND_DRIVING, seed % 4), seed % 3).status == Status.FEASIBLE
        )


def test_a_team_leaves_after_the_rush_to_keep_its_longest_day():
    """Each later take-off shortens the drive, so the starts settle only after many rounds."""
    profile = {"rush_hours": [(0, 50), (1000, 100)]}
    problem = make_problem([{}], [{"max_duration": 210}], duration=100, profiles=[profile])
    assert insert(problem, ((),)).routes == ((0,),)
