"""The compiled functions that Python calls. Each takes the address of a search's directory.

A new one needs a number and a function here, and a branch in `entry.dispatch`.
"""

from __future__ import annotations

from collections.abc import Callable

from mstserver.search.compiler.loader import link

LAY_ROUTES, INSERT_ORDER, KEEP_PLAN, ANNEAL, LIST_BEST = range(5)

_entry: Callable[[int, int, int, int, int], float]


def load(code: bytes) -> None:
    """Makes the other functions usable, from the machine code of `entry.dispatch`."""
    global _entry
    _entry = link(code, integers=4)


def lay_routes(address: int) -> int:
    """Lays out `listing`. Puts in the pool the orders left with part of a crew or group, and counts them."""
    return int(_entry(address, LAY_ROUTES, 0, 0, 0))


def insert_order(address: int, order: int, keep: bool, must_pay: bool) -> float:
    """The cost of serving the order and its prerequisites: zero if they are served, INFINITY if none fits.

    With `must_pay`, orders that are served only for their value have it taken off, and must leave a gain.
    """
    return _entry(address, INSERT_ORDER, order, int(keep), int(must_pay))


def keep_plan(address: int, even_if_worse: bool) -> None:
    """Makes the plan that was laid out and filled the kept one, and the best if it is."""
    _entry(address, KEEP_PLAN, int(even_if_worse), 0, 0)


def anneal(address: int, iterations: int, work: int) -> None:
    _entry(address, ANNEAL, iterations, work, 0)


def list_best(address: int) -> int:
    return int(_entry(address, LIST_BEST, 0, 0, 0))
