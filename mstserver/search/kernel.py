"""The compiled functions that Python calls. Each takes the address of a search's directory."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numba
from numba.core.registry import CPUDispatcher

from mstserver.search.compiler.native import OPTIONS, Function, compiled, pointer_to, signature_of
from mstserver.search.insertion import warm_start
from mstserver.search.insertion.jobs import gather_job, insert_job, job_value
from mstserver.search.moves import annealing
from mstserver.search.plan import copies
from mstserver.search.plan.refills import drop_needless_refills
from mstserver.search.rules.crews import is_complete, is_placed
from mstserver.search.rules.groups import lacks_prerequisite
from mstserver.search.rules.shares import appraise_shares, fit_guides
from mstserver.search.state import EVERYWHERE, INFINITY, Search

_ENTRIES: list[Any] = []

search_at = pointer_to(Search)


def _entry(function: Function) -> Function:
    _ENTRIES.append(CPUDispatcher(function, targetoptions=OPTIONS | {"nogil": True}))
    return _ENTRIES[-1]


def load(folder: Path | None) -> None:
    """Loads the entries from the folder, or compiles them and saves them there."""
    for entry in _ENTRIES:
        if entry.overloads:
            continue
        if folder is not None:
            # Numba offers no folder for one function, but reads this setting only here.
            usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                entry.enable_caching()
            finally:
                numba.config.CACHE_DIR = usual
        entry.compile(signature_of(entry.py_func))
        entry.disable_compile()


@compiled
def _tidy(search: Search) -> None:
    fit_guides(search)
    if search.rules.has_refills:
        drop_needless_refills(search)


@_entry
def lay_routes(address: int) -> int:
    """Lays out `listing`. Puts in the pool the orders left with part of a crew or group, and counts them."""
    search = search_at(address)
    warm_start.lay_routes(search)
    _tidy(search)
    count = 0
    for order in range(search.rules.order_count):
        is_whole = is_complete(search, order) and not lacks_prerequisite(search, order)
        if is_placed(search, order) and not is_whole:
            search.pool[count], count = order, count + 1
    return count


@_entry
def insert_order(address: int, order: int, keep: bool, must_pay: bool) -> float:
    """The cost of serving the order and its prerequisites: zero if they are served, INFINITY if none fits.

    With `must_pay`, orders that are served only for their value have it taken off, and must leave a gain.
    """
    search = search_at(address)
    gather_job(search, order)
    if search.run.job_size == 0:
        return 0.0
    fit_guides(search)
    value = job_value(search) if must_pay else INFINITY
    return insert_job(search, value, EVERYWHERE, keep) - (value if value < INFINITY else 0.0)


@_entry
def keep_plan(address: int, even_if_worse: bool) -> None:
    """Makes the plan that was laid out and filled the kept one, and the best if it is."""
    search = search_at(address)
    search.run.pool_size = search.rules.order_count
    for order in range(search.rules.order_count):
        search.pool[order] = order
    _tidy(search)
    appraise_shares(search)
    copies.keep(search)
    if even_if_worse or copies.is_better(search.score, search.best_score):
        copies.save_best(search)


@_entry
def anneal(address: int, iterations: int, work: int) -> None:
    annealing.anneal(search_at(address), iterations, work)


@_entry
def list_best(address: int) -> int:
    return copies.list_best(search_at(address))
