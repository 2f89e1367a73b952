"""Cases written out by hand, each of which a simpler search gets wrong."""

import numpy as np
import pytest

from mstserver.domain.ticks import NO_ROAD
from mstserver.problem.arrays import BREAK, DIFFERENT_TEAM, Status
from mstserver.search import fleet
from mstserver.search.cooling import Stage
from mstserver.search.runner import Runner, SearchOptions
from mstserver.search.state.tuning import Tuning
from mstserver.search.tables import Tables
from mstserver.search.worker import Worker
from tests.search.helpers import checked, distances, insert, served, solve
from tests.support.problems import make_problem


def test_a_shortcut_is_kept_when_removing_it_makes_the_route_late():
    """Without the triangle inequality, the visit that makes another reachable in time stays before it."""
    roads = [[0, 1, 50], [1, 0, 1], [1, 1, 0]]
    orders = [{}, {"windows": [(0, 5)], "required": True}]
    problem = make_problem(orders, [{}, {}], duration=roads)
    assert sorted(solve(problem).routes) == [(), (0, 1)]


def test_a_start_that_lost_its_shortcut_drops_the_late_visit():
    """A given route that is late without a cancelled visit does not come back as it was."""
    roads = [[0, 1, 50], [1, 0, 1], [1, 1, 0]]
    problem = make_problem([{"windows": []}, {"windows": [(0, 5)]}], duration=roads)
    assert insert(problem, ((0, 1),)).routes == ((),)


def test_a_one_way_ring_is_found():
    """Orders that can only be served together, for want of roads, are served."""
    roads = np.full((4, 4), NO_ROAD)
    roads[[0, 1, 2, 3], [1, 2, 3, 0]] = 5
    assert solve(make_problem([{}, {}, {}], duration=roads)).routes == ((0, 1, 2),)


def test_one_closed_road_in_a_large_symmetric_network_is_avoided():
    """The search takes a large matrix for symmetric from a sample, and still drives on no missing road."""
    roads = distances([(place, 0) for place in range(300)])
    roads[101, 102] = roads[104, 103] = NO_ROAD
    problem = make_problem([{"location": place} for place in range(90, 120)], duration=roads)
    outcome = solve(problem, 1000)
    assert (outcome.prize, outcome.cost) == (30, 2 * 119)


@pytest.mark.parametrize("leg", [0, 10])
def test_joint_visits_in_opposite_orders_are_untangled(leg):
    """A deadlocked start is mended, even where no time passes around the circle."""
    problem = make_problem([{"min_teams": 2}] * 2, [{}, {}], duration=leg)
    for outcome in (insert(problem, ((0, 1), (1, 0))), solve(problem, start=((0, 1), (1, 0)))):
        assert outcome.routes in (((0, 1), (0, 1)), ((1, 0), (1, 0)))


def test_lags_that_contradict_each_other_end_the_trial():
    """A circle of lags with no window to stop it is noticed, and one of its orders is left out."""
    links = [{"first": 0, "second": 1, "min_lag": 1}, {"first": 1, "second": 0, "min_lag": 1}]
    assert solve(make_problem([{}, {}], [{}, {}], links=links)).prize == 1


def test_a_break_moves_to_let_an_order_in():
    """`insert` takes the break earlier when a new visit needs its place."""
    orders = [{"windows": [(40, 40)], "service": 10}, {"windows": [(60, 60)], "service": 50}]
    problem = make_problem(orders, [{"breaks": [(20, [(0, 70)])]}])
    assert insert(problem, ((0, BREAK),)).routes == ((BREAK, 0, 1),)


@pytest.mark.parametrize("iterations", [1, 500])
def test_an_idle_qualified_team_leaves_no_order_unserved(iterations):
    """The one team that can serve an order is sent, however far, dear and hidden among others it is."""
    random = np.random.default_rng(0)
    roads = distances([(0, 0), *random.integers(50, size=(300, 2)), (9000, 9000)])
    orders = [{"needs": "A"}] * 299 + [{"needs": "B"}]
    teams = [{"has": "A"}] * 70 + [{"has": "B", "start": 301, "end": 301, "fixed_cost": 1e6}]
    outcome = solve(make_problem(orders, teams, duration=roads), iterations)
    assert (outcome.prize, outcome.routes[70]) == (300, (299,))


def test_a_whole_route_passes_to_a_nearer_team():
    """A long route changes hands, though moving any part of it alone would cost more."""
    roads = distances([(0, 0), *((1000 + place, 0) for place in range(60)), (100, 0)])
    problem = make_problem([{}] * 60, [{}, {"start": 61, "end": 61}], duration=roads)
    outcome = solve(problem, start=(tuple(range(60)), ()))
    assert (outcome.routes[0], outcome.cost) == ((), 2 * 959)


def test_linked_pairs_are_placed_without_lateness():
    """Pairs that must start together on different teams get the plan in which nobody is late."""
    slots = [{"windows": [(50 * slot, 10**6)], "due": 50 * slot, "late_price": 1} for slot in range(1, 21)]
    orders = [slot | {"service": 40} for slot in slots for _ in range(2)]
    pair = {"min_lag": 0, "max_lag": 0, "teams": DIFFERENT_TEAM}
    links = [pair | {"first": first, "second": first + 1} for first in range(0, 40, 2)]
    assert solve(make_problem(orders, [{}, {}], links=links)).cost == 2 * 21 * 10


@pytest.mark.parametrize("ejections", [3, 14, 25])
def test_a_long_job_pushes_many_visits_to_other_teams(ejections):
    """A new order that only a full route's team can serve is fitted by handing a stretch of it over."""
    count, begins = 80, 20 * 30
    visits = [{"windows": [(20 * slot, 20 * slot)], "service": 10} for slot in range(1, count + 1)]
    new = {"windows": [(begins, begins)], "service": 20 * ejections - 10, "allowed": [0]}
    orders = [order | {"required": True, "previous_crew": [0]} for order in visits] + [
        new | {"required": True}
    ]
    teams = [{}] + [{"max_visits": 1}] * ejections
    start = (tuple(range(count)), *[()] * ejections)
    problem = make_problem(orders, teams, prices=(0, 10, 0))
    assert insert(problem, start).status == Status.UNKNOWN
    outcome = solve(problem, 300, start=start, until_complete=True, focus=[count])
    assert outcome.status == Status.FEASIBLE
    assert outcome.iterations < 300


def test_a_chain_of_ejections_reaches_a_far_team():
    """Each team hands one order on to the next, until the last, which has room."""
    count = 8
    orders = [{"required": True, "allowed": [team, team + 1]} for team in range(count)]
    problem = make_problem([*orders, {"required": True, "allowed": [0]}], [{"max_visits": 1}] * (count + 1))
    start = (*((order,) for order in range(count)), ())
    outcome = solve(problem, 3000, start=start, until_complete=True, focus=[count])
    assert outcome.routes == ((count,), *start[:-1])


def test_a_required_order_displaces_a_more_valuable_optional_one():
    """`required` outranks any prize."""
    problem = make_problem([{"prize": 10**9}, {"required": True}], [{"max_visits": 1}])
    assert served(solve(problem, start=((0,),), until_complete=True)) == {1}


@pytest.mark.parametrize(("orders", "teams"), [(0, 2), (2, 0), (0, 0)])
def test_a_problem_may_lack_orders_or_teams(orders, teams):
    """Both calls answer with empty routes."""
    problem, empty = make_problem([{}] * orders, [{}] * teams), ((),) * teams
    assert solve(problem, threads=2).routes == insert(problem, empty).routes == empty


def test_groups_that_cannot_fit_share_one_allowance_of_work():
    """`insert` has no time limit, so twenty hopeless groups may not each cost what the first does."""
    size, groups = 12, 20
    links = [
        {"first": order, "second": order + 1, "both_or_neither": True}
        for order in range(size * groups)
        if (order + 1) % size
    ]
    problem = make_problem([{}] * (size * groups), [{"max_visits": size - 1}], links=links)
    one = Worker(Tables(problem), None)
    one.insert_order(0)
    every = Worker(Tables(problem), None)
    every.insert_cheapest_first()
    assert len(every.missing()) == size * groups
    assert every.run.work < groups / 3 * one.run.work


@pytest.mark.parametrize(("chance", "untangles"), [(0.0, False), (1.0, True)])
def test_an_exchange_untangles_full_routes(monkeypatch, chance, untangles):
    """Two routes cross over halfway. No single visit can move, and here a ruin takes only one."""
    tuning = {"exchange_chance": chance, "exchange_draws": 1000, "thorough_chance": 0, "swap_chance": 0}
    for name, value in (tuning | {"mean_removed": 0, "longest_string": 1, "second_string_chance": 0}).items():
        monkeypatch.setattr(Tuning, name, value)
    points = [(0, 0), *((side * 100, 10 * step) for side in (-1, 1) for step in range(6))]
    orders = [{"delivery": [1], "windows": [(300 * (i % 6 + 1),) * 2], "required": True} for i in range(12)]
    problem = make_problem(orders, [{"capacity": [6]}] * 2, duration=distances(points))
    outcome = solve(problem, 20, start=((0, 1, 2, 9, 10, 11), (6, 7, 8, 3, 4, 5)))
    assert (sorted(outcome.routes) == [(0, 1, 2, 3, 4, 5), (6, 7, 8, 9, 10, 11)]) == untangles


@pytest.mark.parametrize(("capacity", "is_filled"), [(10, True), (100, False)])
def test_routes_are_filled_first_where_loads_bound_the_fleet(capacity, is_filled):
    """Twenty far villages have a van each. Sixteen small vans would hold the loads, and two are spare."""
    villages = [(2000 + 40 * (number % 5), 40 * (number // 5)) for number in range(20)]
    points = [(0, 0), *((x + step, y) for x, y in villages for step in range(8))]
    orders = [{"delivery": [1], "required": True}] * 160
    problem = make_problem(orders, [{"capacity": [capacity]}] * 40, duration=distances(points))
    start = tuple(tuple(range(8 * van, 8 * van + 8)) if van < 20 else () for van in range(40))
    runner = Runner(problem, SearchOptions(None, None, 3000, 1, 0, False, False, (), None, None))
    with runner.threads():
        first = runner.worker(runner.tables, start)
        worker, _ = fleet.begin_with_a_fitting_fleet(runner, first, [Stage(0, 1, 0.1, 0.1)], 1)
    assert len(served(checked(problem, worker.outcome()))) == 160
    assert (worker is not first) == is_filled
    assert sum(map(bool, worker.best_routes())) <= 18 or not is_filled
