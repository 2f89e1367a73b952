"""The compiled functions that Python calls. Each takes the address of a search's directory."""

from __future__ import annotations

import gc
from pathlib import Path
from typing import Any

import numba
from numba.core.registry import CPUDispatcher

from mstserver.search.compiler.native import OPTIONS, compiled, inlined, pointer_to, signature_of
from mstserver.search.insertion import warm_start
from mstserver.search.insertion.jobs import gather_job, insert_job, job_value
from mstserver.search.moves import annealing
from mstserver.search.plan import copies
from mstserver.search.plan.refills import drop_needless_refills
from mstserver.search.rules.crews import is_complete, is_placed
from mstserver.search.rules.groups import lacks_prerequisite
from mstserver.search.rules.shares import appraise_shares, fit_guides
from mstserver.search.state import EVERYWHERE, INFINITY, Search

LAY_ROUTES, INSERT_ORDER, KEEP_PLAN, ANNEAL, LIST_BEST = range(5)

GC_THRESHOLD = 200_000
"""Numba makes millions of objects that live on, which the collector would otherwise walk again and again."""

_search_at = pointer_to(Search)


def lay_routes(address: int) -> int:
    """Lays out `listing`. Puts in the pool the orders left with part of a crew or group, and counts them."""
    return int(entry(address, LAY_ROUTES, 0, 0, 0))


def insert_order(address: int, order: int, keep: bool, must_pay: bool) -> float:
    """The cost of serving the order and its prerequisites: zero if they are served, INFINITY if none fits.

    With `must_pay`, orders that are served only for their value have it taken off, and must leave a gain.
    """
    return float(entry(address, INSERT_ORDER, order, int(keep), int(must_pay)))


def keep_plan(address: int, even_if_worse: bool) -> None:
    """Makes the plan that was laid out and filled the kept one, and the best if it is."""
    entry(address, KEEP_PLAN, int(even_if_worse), 0, 0)


def anneal(address: int, iterations: int, work: int) -> None:
    entry(address, ANNEAL, iterations, work, 0)


def list_best(address: int) -> int:
    return int(entry(address, LIST_BEST, 0, 0, 0))


def _dispatch(address: int, operation: int, first: int, second: int, third: int) -> float:
    """One entry serves them all, because each entry is optimised and made machine code with all it calls."""
    search = _search_at(address)
    if operation == LAY_ROUTES:
        return float(_lay_routes(search))
    if operation == INSERT_ORDER:
        return _insert_order(search, first, second != 0, third != 0)
    if operation == LIST_BEST:
        return float(copies.list_best(search))
    if operation == KEEP_PLAN:
        _keep_plan(search, first != 0)
    else:
        annealing.anneal(search, first, second)
    return 0.0


entry: Any = CPUDispatcher(_dispatch, targetoptions=OPTIONS | {"nogil": True})


def load(folder: Path | None) -> None:
    """Loads the entry from the folder, or compiles it and saves it there."""
    if entry.overloads:
        return
    usual_folder, usual_thresholds = numba.config.CACHE_DIR, gc.get_threshold()
    try:
        gc.set_threshold(GC_THRESHOLD)
        if folder is not None:
            # Numba offers no folder for one function, but reads this setting only here.
            numba.config.CACHE_DIR = str(folder)
            entry.enable_caching()
        entry.compile(signature_of(_dispatch))
    finally:
        numba.config.CACHE_DIR = usual_folder
        gc.set_threshold(*usual_thresholds)
    entry.disable_compile()


@compiled
def _tidy(search: Search) -> None:
    fit_guides(search)
    if search.rules.has_refills:
        drop_needless_refills(search)


@inlined
def _lay_routes(search: Search) -> int:
    warm_start.lay_routes(search)
    _tidy(search)
    count = 0
    for order in range(search.rules.order_count):
        is_whole = is_complete(search, order) and not lacks_prerequisite(search, order)
        if is_placed(search, order) and not is_whole:
            search.pool[count], count = order, count + 1
    return count


@inlined
def _insert_order(search: Search, order: int, keep: bool, must_pay: bool) -> float:
    gather_job(search, order)
    if search.run.job_size == 0:
        return 0.0
    fit_guides(search)
    value = job_value(search) if must_pay else INFINITY
    return insert_job(search, value, EVERYWHERE, keep) - (value if value < INFINITY else 0.0)


@inlined
def _keep_plan(search: Search, even_if_worse: bool) -> None:
    search.run.pool_size = search.rules.order_count
    for order in range(search.rules.order_count):
        search.pool[order] = order
    _tidy(search)
    appraise_shares(search)
    copies.keep(search)
    if even_if_worse or copies.is_better(search.score, search.best_score):
        copies.save_best(search)
