import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mstserver import OFN, Orientation

numbers = st.sampled_from([1, 2, 3, 4, 6]).flatmap(
    lambda count: st.lists(st.integers(-50, 50), min_size=count, max_size=count).map(OFN)
)
seeded = settings(derandomize=True, max_examples=60, deadline=None)


@pytest.mark.parametrize(
    ("points", "even"),
    [(5, [5] * 4), ([1, 2], [1, 1, 2, 2]), ([1, 2, 4], [1, 2, 2, 4]), ([4, 3, 2, 1], [4, 3, 2, 1])],
)
def test_short_forms_expand_to_the_even_form(points, even):
    """One point is crisp, two an interval, and three a triangle."""
    assert OFN(points).points.tolist() == even


@pytest.mark.parametrize("points", [[], [1, 2, 3, 4, 5], [1, float("nan")], [float("inf")], [[1, 2]]])
def test_malformed_points_are_refused(points):
    """Odd counts above three, nothing, and non-finite values are no OFN."""
    with pytest.raises(ValueError, match="OFN"):
        OFN(points)


@seeded
@given(numbers, numbers)
def test_subtraction_undoes_addition(a, c):
    """A − A = 0, and A + X = C has the solution C − A: the support does not grow."""
    assert a - a == 0
    assert (a + (c - a)).resample(2) == c.resample(2)


@seeded
@given(numbers, numbers, st.sampled_from([0, 0.25, 0.5, 1]))
def test_sums_hold_between_samples(a, b, level):
    """Numbers with different sample counts add up at every level."""
    assert (a + b).f(level) == pytest.approx(a.f(level) + b.f(level))
    assert (a + b).g(level) == pytest.approx(a.g(level) + b.g(level))


def test_products_and_quotients_act_on_each_sample():
    """Definition 3, with plain numbers on either side."""
    a, b = OFN([2, 4, 8]), OFN([4, 2, 1])
    assert a * b == 8
    assert a / b == OFN([0.5, 2, 8])
    assert 8 / a == b
    assert np.float64(10) - a == OFN([8, 6, 2])
    assert -a == -1 * a


@pytest.mark.parametrize("divisor", [0, [0, 1, 2], [-1, 1, 2]])
def test_a_divisor_that_reaches_zero_is_refused(divisor):
    """That includes a function that changes sign between two samples."""
    with pytest.raises(ZeroDivisionError):
        OFN(1) / OFN(divisor)


def test_the_order_is_partial():
    """A comparison holds only if it holds for every sample."""
    a, b = OFN([1, 5, 9]), OFN([2, 4, 10])
    assert not (a <= b or a >= b or a == b)
    assert a != b
    assert a < a + 1 and a <= a and a + 1 > a and not a < a
    assert {OFN(3), OFN([3] * 6), 3.0} == {3.0}


@pytest.mark.parametrize(
    ("points", "expected"),
    [([3], "crisp"), ([1, 2, 2], "positive"), ([157, 155, 140], "negative"), ([1, 3, 2], "improper")],
)
def test_orientation(points, expected):
    """Rising samples are positive, falling ones negative."""
    assert OFN(points).orientation is Orientation(expected)


@pytest.mark.parametrize("points", [[8, 10, 12, 16], [16, 12, 10, 8]])
def test_membership_and_cuts_do_not_depend_on_orientation(points):
    """A trapezoid has the membership and the cuts of the classical fuzzy number."""
    number = OFN(points)
    assert [number.membership(x) for x in (7, 8, 9, 10, 11, 15, 17)] == [0, 0, 0.5, 1, 1, 0.25, 0]
    assert [number.cut(level) for level in (0, 0.5, 1)] == [(8, 16), (9, 14), (10, 12)]
    assert number.defuzzify() == 11.5


def test_resampling_keeps_the_functions():
    """A finer grid has the same value, and a coarser one keeps the ends and the core."""
    assert OFN([0, 4, 8]).resample(2).points.tolist() == [0, 2, 4, 4, 6, 8]
    assert OFN([0, 3, 4, 4, 5, 8]).resample(1).points.tolist() == [0, 4, 4, 8]
