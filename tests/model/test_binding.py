"""The rules that a refusal is blamed on."""

import itertools

import pytest

from mstserver import model
from mstserver.domain.ticks import NO_ROAD
from mstserver.model import BindingRule, RuleKind
from mstserver.model.queries import binding
from mstserver.problem.arrays import DIFFERENT_TEAM, Outcome, Status
from tests.model.helpers import feasible, requiring, settings
from tests.support.problems import make_problem, random_problem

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


CASES = [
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
    problems = (requiring(random_problem(seed, orders=3), range(3)) for seed in itertools.count())
    for problem in itertools.islice((p for p in problems if not feasible(p)), 25):
        rules, minimal = model.binding_rules(problem, settings())
        named = {rule.kind for rule in rules}

        def under(kinds, problem=problem):
            members = {kind: binding._RULES[kind].holders(problem).nonzero()[0] for kind in kinds}
            return feasible(binding._with_only(problem, members))

        assert minimal and not under(named)
        assert all(under(named - {kind}) for kind in named)


def test_a_rule_that_could_not_be_tried_stays_named(monkeypatch):
    """When every trial after the proof times out, no rule is cleared and minimality is not claimed."""
    answers = iter([Status.INFEASIBLE])
    monkeypatch.setattr(binding, "find_feasible", lambda *_: Outcome(next(answers, Status.UNKNOWN)))
    rules, minimal = model.binding_rules(EARLY_JOB_LATE_BREAK, settings())
    assert not minimal and {RuleKind.SHIFT_END, RuleKind.BREAKS} <= {rule.kind for rule in rules}
