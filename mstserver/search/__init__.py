"""The compiled search: ruin and recreate under simulated annealing, for every rule of the array problem.

`solve` optimises or repairs, and `insert` only adds to given routes. Neither proves anything. Importing this
package is cheap: the code is compiled, or read from its cache, on the first call.

`driver` sets the course of a search, and `runner` runs its threads. `kernel` is their way into compiled
code, where each part uses only those after it: `entry`, `moves`, `insertion`, `plan`, `rules`, `state`,
`compiler`.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence

from mstserver.problem.arrays import Outcome, Problem, Routes
from mstserver.search import kernel
from mstserver.search.compiler.cache import is_ready, load_once

__all__ = ["insert", "is_ready", "prepare", "solve"]


def prepare() -> None:
    """Loads the compiled search, compiling it first if no process has."""
    load_once(_compile, kernel.load)


def _compile() -> bytes:
    from mstserver.search.compiler.lowering import machine_code
    from mstserver.search.entry import dispatch

    return machine_code(dispatch)


def solve(
    problem: Problem,
    *,
    start: Routes | None = None,
    time_limit: float | None,
    iterations: int | None = None,
    threads: int = 1,
    seed: int = 0,
    until_complete: bool = False,
    until_settled: bool = False,
    focus: Sequence[int] = (),
    on_progress: Callable[[Outcome], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Outcome:
    """The best routes found: FEASIBLE, or UNKNOWN if they miss a required order or a `may_idle`.

    The search ends at the first of `time_limit` (seconds, compilation aside), `iterations` (of all threads
    together) and `should_stop`. With `until_complete` it also ends at the first FEASIBLE routes, and with
    `until_settled` once it has such routes and has stopped gaining. It works most around missing required
    orders and those in `focus`. `start` may be broken; if it holds, the result is no worse. Both callbacks
    are made on the calling thread. With only `should_stop` it lasts a minute.
    """
    if time_limit is None and iterations is None and should_stop is None:
        raise ValueError("give a time_limit, iterations or should_stop, or the search may never end")
    if threads < 1:
        raise ValueError("threads must be at least 1")
    if not all(0 <= order < len(problem.order_ids) for order in focus):
        raise ValueError("focus names an order that the problem does not have")
    prepare()
    from mstserver.search import driver
    from mstserver.search.runner import SearchOptions

    request = SearchOptions(
        start,
        time_limit,
        iterations,
        threads,
        seed,
        until_complete,
        until_settled,
        sorted(set(focus)),
        on_progress,
        should_stop,
    )
    return driver.solve(problem, request)


def insert(
    problem: Problem,
    start: Routes,
    *,
    time_limit: float | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Outcome:
    """Keeps what still holds of `start` in its team and sequence, and adds each missing order that fits.

    It adds no more after `time_limit` (seconds, compilation aside), or once `should_stop` says so.
    """
    prepare()
    from mstserver.search.tables import Tables
    from mstserver.search.worker import Worker

    end = math.inf if time_limit is None else time.monotonic() + time_limit
    worker = Worker(Tables(problem), start)
    worker.insert_cheapest_first(lambda: time.monotonic() >= end or bool(should_stop and should_stop()))
    worker.keep()
    return worker.outcome()
