"""Splits prizes into levels of small weights, since huge ones overflow some backends and slow the rest."""

from __future__ import annotations

import math

SMALL = 10**6
"""Weights that sum to no more than this are solved as one level."""


def prize_levels(prizes: list[int]) -> list[list[int]]:
    """Lists of weights. Comparing two sets of orders level by level is comparing their sums of prizes."""
    levels: list[list[int]] = []
    for level in _split(prizes):
        if levels:
            above = sum(level) + 1
            merged = [high * above + low for high, low in zip(levels[-1], level, strict=True)]
            if sum(merged) <= SMALL:
                levels[-1] = merged
                continue
        levels.append(level)
    return levels


def _split(prizes: list[int]) -> list[list[int]]:
    """If the remainders of some divisor sum to less than it, the quotients outrank the remainders."""
    unit = math.gcd(*prizes)
    if unit == 0:
        return []
    prizes = [prize // unit for prize in prizes]
    values = sorted(set(prizes) - {0})
    rises = [value - values[0] for value in values]
    for divisor in sorted({*values, *rises, math.gcd(*rises), math.gcd(*values[1:])} - {0, 1}, reverse=True):
        remainders = [prize % divisor for prize in prizes]
        if sum(remainders) < divisor:
            return _split([prize // divisor for prize in prizes]) + _split(remainders)
    return [prizes]
