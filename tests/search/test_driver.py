"""Limits, threads, callbacks and repetition. The clock is replaced wherever it matters."""

import itertools
import threading

import numpy as np
import pytest

from mstserver import search
from mstserver.problem.arrays import Status
from mstserver.search import districts, driver
from mstserver.search.cooling import plan_stages
from mstserver.search.state.tuning import tuning_for
from mstserver.search.tables import Tables
from mstserver.search.worker import Worker
from tests.search.helpers import checked, insert, solve, town
from tests.support import brute
from tests.support.problems import random_problem

RACED, SHARED = town(60, 8), town(640, 60)
"""Threads each get the whole of the first, and a part of the second."""

both_sizes = pytest.mark.parametrize("problem", [RACED, SHARED], ids=["raced", "shared"])


@pytest.fixture
def ticking(monkeypatch):
    """Each look at the clock takes a millisecond."""
    ticks = itertools.count()
    monkeypatch.setattr(driver, "clock", lambda: next(ticks) / 1000)
    return ticks


@both_sizes
@pytest.mark.parametrize("threads", [1, 3])
def test_a_seed_and_an_iteration_limit_repeat_exactly(problem, threads):
    """The outcome depends on the seed, and not on the threads' timing or on who watches."""
    first = solve(problem, 1001, threads=threads, seed=5)
    again = search.solve(problem, time_limit=1e6, iterations=1001, threads=threads, seed=5, on_progress=id)
    assert first == again
    assert first.iterations == 1001
    assert search.solve(problem, time_limit=None, iterations=1001, threads=threads).routes != first.routes


@both_sizes
def test_every_thread_searches_at_once(problem, monkeypatch):
    """Three threads are inside the search together, and share the iterations evenly."""
    meeting, made, anneal = threading.Barrier(3, timeout=60), {}, Worker.anneal

    def meet_and_anneal(worker, iterations, work):
        if threading.get_ident() not in made:
            meeting.wait()
        count = anneal(worker, iterations, work)
        made[threading.get_ident()] = made.get(threading.get_ident(), 0) + count
        return count

    monkeypatch.setattr(Worker, "anneal", meet_and_anneal)
    assert solve(problem, 900, threads=3).iterations == sum(made.values()) == 900
    assert len(made) == 3


@both_sizes
def test_more_iterations_give_a_cheaper_plan(problem):
    """Annealing on two threads improves on the first plan by a fifth at least."""
    assert solve(problem, 6000, threads=2).cost < 0.8 * solve(problem, 0).cost


@both_sizes
@pytest.mark.parametrize("threads", [1, 2])
def test_the_time_limit_ends_the_search(problem, threads, ticking):
    """The search uses its time, and ends within a few looks at the clock after it."""
    start = solve(problem, 0).routes
    began = next(ticking)
    outcome = checked(problem, search.solve(problem, start=start, time_limit=0.2, threads=threads))
    assert outcome.iterations > 0
    assert 200 <= next(ticking) - began < 300


@both_sizes
@pytest.mark.parametrize("share", [0, 0.5, 1.2])
def test_should_stop_ends_the_search_with_routes_that_hold(problem, share):
    """Whether it comes before, during or after the first plan; and it is asked on the calling thread."""
    askers, calls = [], share * len(problem.order_ids)

    def should_stop():
        askers.append(threading.get_ident())
        return len(askers) > calls

    outcome = search.solve(problem, time_limit=None, threads=2, should_stop=should_stop)
    checked(problem, outcome)
    assert (outcome.status == Status.FEASIBLE) == (share > 1)
    assert set(askers) == {threading.get_ident()}


@both_sizes
def test_progress_only_improves(problem, monkeypatch):
    """Each report holds, beats the one before, and comes on the calling thread."""
    monkeypatch.setattr(driver, "PROGRESS_SECONDS", 0)
    reports = []
    outcome = solve(
        problem, 4000, threads=2, on_progress=lambda found: reports.append((found, threading.get_ident()))
    )
    costs = [checked(problem, found).cost for found, _ in reports]
    assert len(costs) > 1
    assert costs == sorted(set(costs), reverse=True)
    assert outcome.cost <= costs[-1]
    assert {thread for _, thread in reports} == {threading.get_ident()}


def test_an_error_in_a_callback_ends_all_threads():
    """The error reaches the caller, and no thread is left searching."""
    calls = itertools.count()

    def should_stop():
        if next(calls) == 70:
            raise KeyError("gone")

    with pytest.raises(KeyError, match="gone"):
        search.solve(RACED, time_limit=1e6, threads=3, should_stop=should_stop)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("search")]


def test_until_complete_changes_nothing_when_the_order_fits():
    """An order that fits as the routes stand is only inserted."""
    start = tuple(tuple(order for order in route if order != 7) for route in solve(RACED).routes)
    outcome = solve(RACED, 1000, start=start, until_complete=True, focus=[7])
    assert outcome == insert(RACED, start)
    assert tuple(tuple(order for order in route if order != 7) for route in outcome.routes) == start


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
        pieces = districts.split(problem, whole.routes, count, np.random.default_rng(seed))
        values = [brute.evaluate(piece.problem, piece.routes) for piece in pieces]
        assert sorted(order for piece in pieces for order in piece.orders) == list(range(50))
        assert sum(value.prize for value in values) == whole.prize
        assert sum(value.cost for value in values) == pytest.approx(whole.cost)
        assert districts.join(pieces, [piece.routes for piece in pieces]) == whole.routes


def test_threads_that_share_a_plan_break_no_rule(monkeypatch):
    """With the least size of a part lowered, random problems get routes that hold on three threads."""
    monkeypatch.setattr(districts, "LEAST_ORDERS", 1)
    monkeypatch.setattr(districts, "LEAST_ROUTES", 1)
    problems = [random_problem(seed, orders=20, teams=6) for seed in range(40)]
    assert sum(solve(problem, 600, threads=3).prize > 0 for problem in problems) > 30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"iterations": None}, "give a time_limit"),
        ({"threads": 0}, "threads must be"),
        ({"focus": [60]}, "focus names"),
        ({"focus": [-1]}, "focus names"),
        ({"start": ((),)}, "start has 1 routes for 8 teams"),
        ({"start": ((60,), *[()] * 7)}, "start names"),
        ({"start": ((-2,), *[()] * 7)}, "start names"),
    ],
)
def test_bad_arguments_are_refused_by_name(options, message):
    """Compiled code checks no index, so nothing out of range may reach it."""
    with pytest.raises(ValueError, match=message):
        search.solve(RACED, **{"time_limit": None, "iterations": 1} | options)


def test_a_search_of_several_rounds_returns_the_best_plan_of_any(monkeypatch):
    """Heating up again loses nothing: the outcome is no worse than any plan reported on the way."""
    monkeypatch.setattr(driver, "PROGRESS_SECONDS", 0)
    problem, costs = town(25, 4), []
    stages = plan_stages(tuning_for(25), 3000, 25, parts=1, is_warm=False, is_repair=False)
    assert sum(stage.restarts for stage in stages) == 1
    outcome = solve(problem, 6000, threads=2, on_progress=lambda found: costs.append(found.cost))
    assert outcome.cost == min(costs) < costs[0]


def test_compiled_code_runs_without_the_interpreters_lock():
    """Python runs while one call of the kernel is under way, and can end it early."""
    worker, iterations = Worker(Tables(RACED), solve(RACED, 0).routes), 5_000_000
    worker.keep()
    worker.warm_up(1, (), until_complete=False)
    thread = threading.Thread(target=worker.anneal, args=(iterations, 2**60))
    thread.start()
    while worker.run.iteration == 0:
        thread.join(0.001)
    worker.run.until_complete = True
    thread.join()
    assert worker.run.iteration < iterations
