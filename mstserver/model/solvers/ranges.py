"""A backend that overflows may call a problem infeasible, so numbers are checked before it sees them."""

from __future__ import annotations

from collections.abc import Iterable

from cpmpy.expressions.core import Expression as CpmpyExpression
from cpmpy.expressions.utils import is_any_list, is_num

from mstserver.model.errors import BackendError
from mstserver.model.solvers.catalogue import BackendInfo
from mstserver.model.terms import Expression


def check_range(expressions: Iterable[Expression], backend: BackendInfo) -> None:
    largest = max(map(_reach, expressions), default=0)
    if largest > backend.largest_integer:
        raise BackendError(
            f"This mission needs integers up to {largest:.3g}, and the backend {backend.name!r} stops at "
            f"{backend.largest_integer:.3g}. Use a coarser resolution, rounder prices or another backend."
        )


def _reach(expression: Expression) -> int:
    """The largest magnitude met in evaluating the expression, whatever the order of its sums."""
    if hasattr(expression, "lb"):
        return max(-expression.lb, expression.ub, 1)
    if not isinstance(expression, CpmpyExpression):
        if is_num(expression):
            return abs(int(expression))
        return max(map(_reach, expression), default=0) if is_any_list(expression) else 0
    if expression.name == "wsum":
        return sum([abs(int(w)) * _reach(term) for w, term in zip(*expression.args, strict=True)])
    parts = [_reach(argument) for argument in expression.args]
    if expression.name in ("sum", "sub", "==", "!=", "<", "<=", ">", ">="):
        return sum(parts)
    bounds = () if expression.name in ("->", "or") else expression.get_bounds()
    return max([*parts, *(abs(int(bound)) for bound in bounds)])
