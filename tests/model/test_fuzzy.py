"""Fuzzy decision variables follow the OFN algebra."""

import operator
import random

import cpmpy as cp
import pytest

from mstserver.domain.ofn import OFN, Orientation
from mstserver.model.fuzzy import fuzzy, fuzzyvar

RELATIONS = [operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge]


def fixed(number):
    """A variable, and the constraint that gives it this value."""
    variable = fuzzyvar(int(number.points.min()), int(number.points.max()), number.steps)
    return variable, variable == number


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_arithmetic(operation):
    """Variables and constants on either side, with different sample counts, give the OFN result."""
    rng = random.Random(0)
    for _ in range(8):
        sign = rng.choice((1, -1))
        a, b = (OFN([sign * rng.randint(1, 9) for _ in range(rng.choice((4, 6)))]) for _ in range(2))
        (x, x_is_a), (y, y_is_b) = fixed(a), fixed(b)
        assert cp.Model(x_is_a, y_is_b).solve()
        for result in (operation(x, y), operation(a, y), operation(x, b)):
            assert result.value().points == pytest.approx(operation(a, b).points)


@pytest.mark.parametrize("relation", RELATIONS)
def test_comparisons_can_be_reified(relation):
    """A comparison, also of quotients, is a Boolean that is true exactly when the OFN comparison is."""
    a, outcomes = OFN([2, 4, 6]), set()
    for b in (a, OFN([2, 5, 6]), OFN([3, 5, 7]), OFN([1, 2, 3]), OFN([6, 4, 2])):
        (x, x_is_a), (y, y_is_b), (z, z_is_set) = fixed(a), fixed(b), fixed(OFN([-1, -2, -4]))
        plain, divided = cp.boolvar(2)
        assert cp.Model(
            x_is_a, y_is_b, z_is_set, plain == relation(x, y), divided == relation(y / z, x / z)
        ).solve()
        assert plain.value() == divided.value() == relation(a, b)
        outcomes.add(plain.value())
    assert outcomes == {True, False}


@pytest.mark.filterwarnings("ignore:.*model inconsistency detected")
def test_an_equation_is_solved_on_every_backend(backend):
    """A + X = C has a negatively oriented solution, and no positively oriented one."""
    x, on = fuzzyvar(0, 300), cp.boolvar()
    equation = [on, on.implies(OFN([78, 80, 95]) + x == 235)]
    assert x.value() is None
    assert cp.Model(equation, x.falls()).solve(backend)
    assert x.value() == OFN([157, 155, 140]) and x.value().orientation is Orientation.NEGATIVE
    assert not cp.Model(equation, x.rises()).solve(backend)


def test_fractions_and_crisp_expressions_are_exact():
    """Division does not truncate, a tenth is a tenth, and a crisp variable may be an operand."""
    x, n = fuzzyvar(0, 100), cp.intvar(0, 100)
    assert cp.Model(x / 2 == OFN([0.5, 1.5, 3.5]), fuzzy(n) * 0.1 >= x, minimize=n).solve()
    assert (x.value(), n.value()) == (OFN([1, 3, 7]), 70)
    assert [sample.value() for sample in (x + n).samples] == [71, 73, 73, 77]
    with pytest.raises(ValueError, match="fractions"):
        _ = (x / 2).samples


def test_a_divisor_that_may_be_zero_is_refused():
    """Definition 3 has no division by a function that reaches zero."""
    for divisor in (fuzzyvar(0, 5), OFN([-1, 1, 2])):
        with pytest.raises(ZeroDivisionError):
            fuzzyvar(1, 5) / divisor
