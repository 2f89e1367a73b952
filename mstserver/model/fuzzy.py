"""Ordered fuzzy decision variables for any CPMpy model: the paper's definitions 2 and 3.

A variable is one integer variable for each sample. Arithmetic is exact, because each sample of an expression
is kept as a fraction, and a comparison multiplies out into an ordinary Boolean CPMpy expression.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Iterable
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, NamedTuple

import cpmpy as cp
from cpmpy.expressions.core import Expression as CpmpyExpression
from cpmpy.expressions.utils import argval, get_bounds

from mstserver.domain.ofn import OFN
from mstserver.model.terms import Expression

LARGEST_DENOMINATOR = 10**6
"""A float constant is read as the nearest fraction with no larger denominator, so that 0.1 is one tenth."""


class _Ratio(NamedTuple):
    top: Expression
    bottom: Expression = 1  # always positive


class Fuzzy:
    """An OFN whose samples f(0) … f(1), g(1) … g(0) are CPMpy expressions.

    The other operand may be a `Fuzzy`, an `OFN`, a number or a crisp CPMpy expression. A crisp expression on
    the left must be wrapped, as `fuzzy(x) + y`, because CPMpy's operators do not give way to ours.
    """

    __array_ufunc__ = None  # makes `numpy_scalar + fuzzy` use our reflected operators

    def __init__(self, samples: Iterable[Expression]) -> None:
        self._samples = [s if isinstance(s, _Ratio) else _ratio(s) for s in samples]
        if len(self._samples) < 4 or len(self._samples) % 2:
            raise ValueError(f"an OFN has an even count of at least four samples, not {len(self._samples)}")

    @property
    def steps(self) -> int:
        return len(self._samples) // 2 - 1

    @property
    def samples(self) -> list[Expression]:
        """The samples as integer expressions, for an objective or a crisp constraint."""
        if not all(_is_one(sample.bottom) for sample in self._samples):
            raise ValueError("these samples are fractions; equate them to a fuzzy variable and use that")
        return [sample.top for sample in self._samples]

    def value(self) -> OFN | None:
        """None until a solver has given every variable in it a value."""
        values = [(argval(top), argval(bottom)) for top, bottom in self._samples]
        if any(None in pair for pair in values):
            return None
        return OFN([top / bottom for top, bottom in values])

    def rises(self) -> Expression:
        """The constraint that the number is positively oriented, or crisp."""
        return cp.all([_compare(operator.le, a, b) for a, b in itertools.pairwise(self._samples)])

    def falls(self) -> Expression:
        """The constraint that the number is negatively oriented, or crisp."""
        return (-self).rises()

    def _resampled(self, steps: int) -> list[_Ratio]:
        """On a grid that holds this one. The functions are linear between samples."""
        parts, half = steps // self.steps, self.steps + 1
        result = []
        for function in (self._samples[:half], self._samples[half:]):
            for a, b in itertools.pairwise(function):
                result.append(a)
                result += [
                    _add(_multiply(a, _Ratio(parts - n, parts)), _multiply(b, _Ratio(n, parts)))
                    for n in range(1, parts)
                ]
            result.append(function[-1])
        return result

    def _pairs(self, other: Any) -> list[tuple[_Ratio, _Ratio]]:
        other = fuzzy(other, self.steps)
        steps = math.lcm(self.steps, other.steps)
        return list(zip(self._resampled(steps), other._resampled(steps), strict=True))

    def _holds(self, relation: Callable[[Any, Any], Any], other: Any) -> Expression:
        every = cp.all([_compare(relation, a, b) for a, b in self._pairs(other)])
        return cp.BoolVal(every) if isinstance(every, bool) else every

    def __add__(self, other: Any) -> Fuzzy:
        return Fuzzy(_add(a, b) for a, b in self._pairs(other))

    def __mul__(self, other: Any) -> Fuzzy:
        return Fuzzy(_multiply(a, b) for a, b in self._pairs(other))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Fuzzy:
        return Fuzzy(_Ratio(-top, bottom) for top, bottom in self._samples)

    def __abs__(self) -> Fuzzy:
        return Fuzzy(_Ratio(abs(top), bottom) for top, bottom in self._samples)

    def __sub__(self, other: Any) -> Fuzzy:
        return self + -fuzzy(other, self.steps)

    def __rsub__(self, other: Any) -> Fuzzy:
        return -self + other

    def __truediv__(self, other: Any) -> Fuzzy:
        pairs = self._pairs(other)
        half = len(pairs) // 2
        signs = [_sign(divisor.top for _, divisor in function) for function in (pairs[:half], pairs[half:])]
        return Fuzzy(
            _multiply(a, _Ratio(_times(signs[n // half], b.bottom), _times(signs[n // half], b.top)))
            for n, (a, b) in enumerate(pairs)
        )

    def __rtruediv__(self, other: Any) -> Fuzzy:
        return fuzzy(other, self.steps) / self

    def __eq__(self, other: Any) -> Expression:
        return self._holds(operator.eq, other)

    def __ne__(self, other: Any) -> Expression:
        return ~self._holds(operator.eq, other)

    def __lt__(self, other: Any) -> Expression:
        return self._holds(operator.lt, other)

    def __le__(self, other: Any) -> Expression:
        return self._holds(operator.le, other)

    def __gt__(self, other: Any) -> Expression:
        return self._holds(operator.gt, other)

    def __ge__(self, other: Any) -> Expression:
        return self._holds(operator.ge, other)

    def __repr__(self) -> str:
        return f"Fuzzy([{', '.join(f'{t}' if _is_one(b) else f'({t})/({b})' for t, b in self._samples)}])"


def fuzzyvar(lb: int, ub: int, steps: int = 1, name: str | None = None) -> Fuzzy:
    """A decision variable of any orientation, with `steps + 1` whole samples of f and of g."""
    return Fuzzy(cp.intvar(lb, ub, name=name and f"{name}_{n}") for n in range(2 * steps + 2))


def fuzzy(value: Fuzzy | OFN | Expression | float, steps: int = 1) -> Fuzzy:
    """An OFN as a fuzzy expression, or a crisp number or CPMpy expression as one with this many steps."""
    if isinstance(value, Fuzzy):
        return value
    return Fuzzy(value.points.tolist() if isinstance(value, OFN) else [value] * (2 * steps + 2))


def _ratio(value: Expression) -> _Ratio:
    if isinstance(value, CpmpyExpression):
        return _Ratio(value)
    if isinstance(value, Integral):
        return _Ratio(int(value))
    if isinstance(value, Real):
        return _Ratio(*Fraction(float(value)).limit_denominator(LARGEST_DENOMINATOR).as_integer_ratio())
    raise TypeError(f"a fuzzy sample is a number or a CPMpy expression, not {type(value).__name__}")


def _is_one(value: Expression) -> bool:
    return isinstance(value, int) and value == 1


def _times(a: Expression, b: Expression) -> Expression:
    return 0 if any(isinstance(factor, int) and factor == 0 for factor in (a, b)) else a * b


def _over_common_bottom(a: _Ratio, b: _Ratio) -> tuple[Expression, Expression, Expression]:
    if isinstance(a.bottom, int) and isinstance(b.bottom, int):
        bottom = math.lcm(a.bottom, b.bottom)
        return _times(a.top, bottom // a.bottom), _times(b.top, bottom // b.bottom), bottom
    return _times(a.top, b.bottom), _times(b.top, a.bottom), a.bottom * b.bottom


def _add(a: _Ratio, b: _Ratio) -> _Ratio:
    left, right, bottom = _over_common_bottom(a, b)
    return _Ratio(left + right, bottom)


def _multiply(a: _Ratio, b: _Ratio) -> _Ratio:
    return _Ratio(_times(a.top, b.top), a.bottom * b.bottom)


def _compare(relation: Callable[[Any, Any], Any], a: _Ratio, b: _Ratio) -> Expression:
    return relation(*_over_common_bottom(a, b)[:2])


def _sign(function: Iterable[Expression]) -> int:
    """Definition 3 divides only by functions that are nowhere zero, which the bounds must show."""
    bounds = [get_bounds(sample) for sample in function]
    if all(least > 0 for least, _ in bounds):
        return 1
    if all(most < 0 for _, most in bounds):
        return -1
    raise ZeroDivisionError("the bounds of the divisor's f or g do not keep it away from zero")
