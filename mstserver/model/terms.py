"""Expressions in the flat forms that CPMpy hands to a solver without further work."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import cpmpy as cp
from cpmpy.expressions.core import Comparison, Operator
from cpmpy.expressions.variables import _BoolVarImpl, _NumVarImpl

Expression = Any
"""A CPMpy expression, or the int or bool that stands for a constant one."""

Constraints = Iterator[Expression]

WeightedTerms = list[tuple[int, Expression]]
"""Weights and variables, for `weighted`."""


def weighted(terms: Iterable[tuple[int, Expression]]) -> Expression:
    """Σ weight · variable; the int 0 if no weight is left."""
    kept = [(weight, variable) for weight, variable in terms if weight]
    return Operator("wsum", [[term[0] for term in kept], [term[1] for term in kept]]) if kept else 0


def difference(a: Expression, b: Expression) -> Expression:
    return Operator("wsum", [[1, -1], [a, b]])


def one_if(condition: Expression, options: list[Expression]) -> Expression:
    """Exactly one of the options if the condition holds, and otherwise none."""
    return weighted([(-1, condition), *((1, option) for option in options)]) == 0


def needs_any(condition: Expression, options: Iterable[Expression]) -> Expression:
    return cp.any([~condition, *options])


def when(condition: Expression, rule: Expression) -> Expression:
    """`condition.implies(rule)`, where the rule may have come out as a plain bool."""
    if isinstance(rule, bool):
        return rule or ~condition
    return condition.implies(rule)


def apart(condition: Expression, before: Expression, after: Expression, gap: int) -> Expression:
    """condition ⇒ after ≥ before + gap, for two variables. Their domains often settle it."""
    if after.lb - before.ub >= gap:
        return True
    if after.ub - before.lb < gap:
        return ~condition
    return condition.implies(difference(after, before) >= gap)


def at_most(condition: Expression, variable: Expression, most: int) -> Expression:
    """condition ⇒ variable ≤ most. Its domain often settles it."""
    if variable.ub <= most:
        return True
    return ~condition if variable.lb > most else condition.implies(variable <= most)


def is_flat(constraint: Expression) -> bool:
    """Whether it is a clause, or a linear bound that may depend on one literal."""
    if type(constraint) is Operator and constraint.name == "->":
        condition, rule = constraint.args
        return isinstance(condition, _BoolVarImpl) and (isinstance(rule, _BoolVarImpl) or _is_linear(rule))
    if type(constraint) is Operator and constraint.name == "or":
        return all(isinstance(option, _BoolVarImpl) for option in constraint.args)
    return _is_linear(constraint)


def _is_linear(rule: Expression) -> bool:
    if type(rule) is not Comparison or rule.name not in ("==", "<=", ">=") or type(rule.args[1]) is not int:
        return False
    left = rule.args[0]
    terms = left.args[1] if type(left) is Operator and left.name == "wsum" else [left]
    return all(isinstance(term, _NumVarImpl) for term in terms)


def priced_numbers(goal: Expression | None) -> list[Expression]:
    """The integer variables that a weighted sum wants small, such as lateness and working time."""
    terms = zip(*goal.args, strict=True) if getattr(goal, "name", "") == "wsum" and goal is not None else ()
    return [term for weight, term in terms if weight > 0 and hasattr(term, "lb") and not term.is_bool()]
