"""The rules that a refusal is blamed on."""

import itertools

import pytest

from mstserver import model
from mstserver.domain.ticks import NO_ROAD
from mstserver.model import BindingRule, RuleKind
from mstserver.model.queries import binding, lifting
from mstserver.problem.arrays import DIFFERENT_TEAM, Outcome, Status
from tests.model.helpers import feasible, requiring, settings
from tests.support.arrays import ALWAYS
from tests.support.problems import make_problem, random_problem, random_rules

MUST = {"required": True}
EARLY_JOB_LATE_BREAK = make_problem(
    [MUST | {"service": 20, "windows": [(480, 540)]}],
    [{"ready": 480, "latest_return": 1080, "max_duration": 240, "breaks": [(45, [(750, 795)])]}],
)


def test_a_break_and_a_longest_day_are_named_together(backend):
    """Neither rule forbids the job alone, and the shift has no part in it."""
    assert model.binding_rules(EARLY_JOB_LATE_BREAK, settings(backend)) == (
        (
            BindingRule(RuleKind.MAX_DURATION, teams=(0,)),
            BindingRule(RuleKind.BREAKS, teams=(0,)),
            BindingRule(RuleKind.WINDOWS, orders=(0,)),
        ),
        True,
    )


LOAD, DEPOT = MUST | {"delivery": [4]}, {"capacity": [5], "refills": [(0, 0, ALWAYS)]}
SOON = MUST | {"windows": [(0, 12)]}
CASES = [
    (
        make_problem([MUST | {"previous_crew": [0], "allowed": [1]}], [{}, {}], max_moves=0),
        [(RuleKind.MAX_MOVES,), (RuleKind.ALLOWED_TEAMS, (), (0,))],
    ),
    (make_problem([MUST], [{}, {}], fair_shares=[{}, {"limit": 0}]), [(RuleKind.FAIR_SHARES, (), (), (1,))]),
    (
        make_problem([SOON], profiles=[{"rush_hours": [(0, 50), (40, 100)]}]),
        [(RuleKind.RUSH_HOURS,), (RuleKind.WINDOWS, (), (0,))],
    ),
    (
        make_problem([MUST], [{"max_distance": 5}], profiles=[{"distance": 3}]),
        [(RuleKind.MAX_DISTANCE, (0,))],
    ),
    (make_problem([MUST], [{"max_driving": 19}]), [(RuleKind.MAX_DRIVING, (0,))]),
    (
        make_problem([MUST | {"setup": 5, "latest_finish": [12]}]),
        [(RuleKind.SETUP, (), (0,)), (RuleKind.WINDOWS, (), (0,))],
    ),
    (
        make_problem([LOAD] * 3, [DEPOT | {"max_refills": 1}]),
        [(RuleKind.MAX_REFILLS, (0,)), (RuleKind.CAPACITY, (0,))],
    ),
    (
        make_problem([LOAD] * 2, [DEPOT | {"refills": [(0, 0, [(0, 15)])]}]),
        [(RuleKind.REFILL_HOURS, (0,)), (RuleKind.CAPACITY, (0,))],
    ),
    (make_problem([SOON | {"release": 5}]), [(RuleKind.RELEASES, (), (0,)), (RuleKind.WINDOWS, (), (0,))]),
    (make_problem([MUST, MUST | {"first_trip": []}]), [(RuleKind.GOODS_NOT_ON_BOARD, (), (1,))]),
    (
        make_problem(
            [LOAD | {"pickup": [1]}], [{"breaks": [(5, ALWAYS)], "break_rules": [{"max_load": [0]}]}]
        ),
        [(RuleKind.BREAK_LOADS, (0,)), (RuleKind.BREAKS, (0,))],
    ),
    (
        make_problem([MUST, {"needs": "X"}], only_if=[(0, 1)]),
        [(RuleKind.ONLY_IF, (), (0, 1), (0,)), (RuleKind.QUALIFICATIONS, (), (1,))],
    ),
    (
        make_problem([MUST, SOON], shipments=[{}]),
        [(RuleKind.SHIPMENTS, (), (0, 1), (0,)), (RuleKind.WINDOWS, (), (1,))],
    ),
    (make_problem([MUST] * 2, [{"max_visits": 1, "latest_return": 900}]), [(RuleKind.MAX_VISITS, (0,))]),
    (make_problem([MUST | {"pickup": [3]}] * 2, [{"capacity": [5]}]), [(RuleKind.CAPACITY, (0,))]),
    (make_problem([MUST], duration=NO_ROAD), [(RuleKind.MISSING_ROADS,)]),
    (
        make_problem([MUST | {"needs": "X"}, MUST | {"needs": "Y"}], [{"has": "Y"}]),
        [(RuleKind.QUALIFICATIONS, (), (0,))],
    ),
    (
        make_problem([MUST] * 3, links=[{"min_lag": 5}, {"first": 1, "second": 2, "teams": DIFFERENT_TEAM}]),
        [(RuleKind.LINKS, (), (1, 2), (1,))],
    ),
    (
        make_problem([MUST | {"pinned": [1]}], [{"latest_return": 500}, {"latest_return": 15}]),
        [(RuleKind.PINNED_TEAMS, (), (0,)), (RuleKind.SHIFT_END, (1,))],
    ),
    (
        make_problem([MUST | {"pinned": [0]}, MUST | {"windows": [(0, 10)]}], [{"first": 0}]),
        [(RuleKind.FIRST_VISIT, (0,)), (RuleKind.WINDOWS, (), (1,))],
    ),
]


@pytest.mark.parametrize(("problem", "rules"), CASES, ids=[rules[0][0].value for _, rules in CASES])
def test_only_the_rules_that_bind_are_named(problem, rules):
    """Each is named with the teams, orders or links concerned, and no others."""
    assert model.binding_rules(problem, settings()) == (tuple(BindingRule(*rule) for rule in rules), True)


def test_a_house_rule_is_named_by_its_position():
    """Of two house rules, only the one that forbids the order is blamed."""
    rules = [lambda m: m.add([m.works[0]]), lambda m: m.add([~m.served[0]])]
    found = model.binding_rules(make_problem([MUST]), settings(rules=rules))
    assert found.rules == (BindingRule(RuleKind.HOUSE_RULE, numbers=(1,)),)


def test_a_feasible_problem_blames_nothing():
    """There is no answer without a proof."""
    assert model.binding_rules(make_problem([MUST]), settings()) is None


def test_the_rules_named_suffice_and_each_is_needed():
    """By brute force there is no plan under the named rules alone, and one without any kind of them."""
    problems = (
        requiring(random_problem(seed, random_rules(seed), orders=3), range(3)) for seed in itertools.count()
    )
    for problem in itertools.islice((p for p in problems if not feasible(p)), 25):
        rules, minimal = model.binding_rules(problem, settings())
        named = {rule.kind for rule in rules}

        def under(kinds, problem=problem):
            members = lifting.holders_of(problem)
            return feasible(lifting.with_only(problem, members, {kind: members[kind] for kind in kinds}))

        assert minimal and not under(named)
        assert all(under(named - {kind}) for kind in named)


def test_a_rule_that_could_not_be_tried_stays_named(monkeypatch):
    """When every trial after the proof times out, no rule is cleared and minimality is not claimed."""
    answers = iter([Status.INFEASIBLE])
    monkeypatch.setattr(binding, "find_feasible", lambda *_: Outcome(next(answers, Status.UNKNOWN)))
    rules, minimal = model.binding_rules(EARLY_JOB_LATE_BREAK, settings())
    assert not minimal and {RuleKind.SHIFT_END, RuleKind.BREAKS} <= {rule.kind for rule in rules}
