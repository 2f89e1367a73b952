"""Random files that use every key, beside VROOM itself. `python -m benchmarks.vroom_files` runs hundreds."""

import copy
import importlib.util

import pytest

from benchmarks.vroom_files import compare, our_answer
from benchmarks.vroom_files.check import broken_rules
from benchmarks.vroom_files.peer import solved_by_vroom
from benchmarks.vroom_files.problems import random_problem
from tests.support.outside import lacking

SEEDS = range(32)


@pytest.fixture(scope="module")
def solved():
    if not importlib.util.find_spec("vroom"):
        lacking("pyvroom is not installed")
    return solved_by_vroom([random_problem(seed, 6) for seed in SEEDS])


@pytest.mark.parametrize("seed", SEEDS)
def test_the_answer_is_valid_and_no_worse_than_vrooms(solved, seed):
    outcome = compare(*solved[seed], engine="search", iterations=1500)
    assert outcome.verdict in ("better", "equal"), outcome.detail


def test_the_same_route_has_vrooms_times(solved):
    """To the second, but for the rounding of a speed factor."""

    def times(answer):
        return {
            (route["vehicle"], *((step["type"], step.get("id")) for step in route["steps"])): [
                step[key]
                for step in route["steps"]
                for key in ("arrival", "waiting_time", "setup", "service")
            ]
            for route in answer["routes"]
        }

    shared = 0
    for problem, answer in solved[:12]:
        ours, theirs = times(our_answer(problem, engine="search", iterations=300)), times(answer)
        for route in ours.keys() & theirs.keys():
            assert ours[route] == pytest.approx(theirs[route], abs=1, rel=0)
            shared += 1
    assert shared >= 5


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"max_tasks": 0}, "too many tasks"),
        ({"max_travel_time": 0}, "max_travel_time"),
        ({"max_distance": 0}, "max_distance"),
        ({"time_window": [0, 1]}, "outside its time window"),
        ({"speed_factor": 0.1}, "cannot reach"),
        ({"skills": []}, "lacks a skill"),
        ({"capacity": [0]}, "is overloaded"),
        ({"breaks": [{"id": 9}]}, "each of its breaks"),
        ({"costs": {"fixed": 10**6}}, "states the cost"),
    ],
)
def test_the_checker_sees_a_rule_that_is_broken(solved, terms, words):
    faults = []
    for problem, answer in copy.deepcopy(solved):
        for vehicle in problem["vehicles"]:
            vehicle |= terms if "capacity" not in terms or "capacity" in vehicle else {}
        faults += broken_rules(problem, answer)
    assert any(words in fault for fault in faults)
