"""Limits, threads, callbacks and repetition. The clock is replaced wherever it matters."""

import itertools
import threading

import pytest

from mstserver import search
from mstserver.problem.arrays import Status
from mstserver.search import fleet, runner
from mstserver.search.cooling import plan_stages
from mstserver.search.state.tuning import Tuning, tuning_for
from mstserver.search.tables import Tables
from mstserver.search.worker import Worker
from tests.search.helpers import checked, insert, solve, town

RACED, SHARED = town(60, 8), town(640, 60)
"""Threads each get the whole of the first, and a part of the second."""

both_sizes = pytest.mark.parametrize("problem", [RACED, SHARED], ids=["raced", "shared"])


@pytest.fixture
def ticking(monkeypatch):
    """Each look at the clock takes a millisecond."""
    ticks = itertools.count()
    monkeypatch.setattr(runner, "clock", lambda: next(ticks) / 1000)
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
    monkeypatch.setattr(runner, "PROGRESS_SECONDS", 0)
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
    monkeypatch.setattr(runner, "PROGRESS_SECONDS", 0)
    problem, costs = town(25, 4), []
    stages = plan_stages(tuning_for(25), 6000, 25, parts=1, is_warm=False, is_repair=False)
    assert sum(stage.restarts for stage in stages) == 1
    outcome = solve(problem, 12_000, threads=2, on_progress=lambda found: costs.append(found.cost))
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


@pytest.mark.parametrize("threads", [1, 2])
def test_a_search_that_has_settled_ends_before_its_limit(threads, ticking):
    """Its plan is about as good as that of a far longer search."""
    problem = town(25, 4)
    outcome = checked(problem, search.solve(problem, time_limit=1000, until_settled=True, threads=threads))
    assert next(ticking) < 500_000
    assert outcome.cost <= 1.01 * solve(problem, 100_000).cost


def test_a_search_does_not_settle_for_routes_that_miss_a_required_order(ticking):
    problem = town(25, 1)
    assert search.solve(problem, time_limit=5, until_settled=True).status == Status.UNKNOWN
    assert next(ticking) >= 5000


def test_a_watched_search_has_a_good_plan_early(ticking, monkeypatch):
    """After a fifth of the time, its plan is far better than that of one long cooling."""
    monkeypatch.setattr(runner, "PROGRESS_SECONDS", 0)

    def early_cost():
        reports, began = [], next(ticking)
        search.solve(
            town(400, 40),
            time_limit=8,
            on_progress=lambda found: reports.append(found.cost),
            should_stop=lambda: next(ticking) > began + 1600,
        )
        return reports[-1]

    with_preview = early_cost()
    monkeypatch.setattr(Tuning, "preview_length", 0.01)
    assert with_preview < 0.95 * early_cost()


def test_the_bonus_for_long_routes_shows_in_no_reported_cost(monkeypatch):
    monkeypatch.setattr(runner, "PROGRESS_SECONDS", 0)
    bonuses, with_a_bonus = [], fleet._with_a_bonus
    monkeypatch.setattr(
        fleet, "_with_a_bonus", lambda *given: bonuses.append(with_a_bonus(*given)) or bonuses[-1]
    )
    problem = town(150, 12, capacity=[10_000])
    solve(problem, 15_000, on_progress=lambda found: checked(problem, found))
    assert bonuses[0] is not None
