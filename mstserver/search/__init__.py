"""The compiled search: ruin and recreate under simulated annealing, for every rule of the array problem.

`solve` optimises or repairs, and `insert` only adds to given routes. Neither proves anything. Importing this
package is cheap: Numba is loaded, and the code compiled or read from its cache, on the first call.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mstserver.problem.arrays import Outcome, Problem, Routes
from mstserver.search.cache import is_ready, prepare

__all__ = ["insert", "is_ready", "prepare", "solve"]


def solve(
    problem: Problem,
    *,
    start: Routes | None = None,
    time_limit: float | None,
    iterations: int | None = None,
    threads: int = 1,
    seed: int = 0,
    until_complete: bool = False,
    focus: Sequence[int] = (),
    on_progress: Callable[[Outcome], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Outcome:
    """The best routes found: FEASIBLE, or UNKNOWN if they miss a required order or a `may_idle`.

    The search ends at the first of `time_limit` (seconds, compilation aside), `iterations` (of all threads
    together) and `should_stop`. With `until_complete` it also ends at the first FEASIBLE routes. It works
    most around missing required orders and those in `focus`. `start` may be broken; if it holds, the result
    is no worse. Both callbacks are made on the calling thread. With only `should_stop` it lasts a minute.
    """
    if time_limit is None and iterations is None and should_stop is None:
        raise ValueError("give a time_limit, iterations or should_stop, or the search may never end")
    if threads < 1:
        raise ValueError("threads must be at least 1")
    if not all(0 <= order < len(problem.order_ids) for order in focus):
        raise ValueError("focus names an order that the problem does not have")
    prepare()
    from mstserver.search.driver import Driver, Request

    request = Request(
        start,
        time_limit,
        iterations,
        threads,
        seed,
        until_complete,
        sorted(set(focus)),
        on_progress,
        should_stop,
    )
    return Driver(problem, request).solve()


def insert(problem: Problem, start: Routes) -> Outcome:
    """Keeps what still holds of `start` in its team and sequence, and adds each missing order that fits."""
    prepare()
    from mstserver.search.build import Tables
    from mstserver.search.worker import Worker

    worker = Worker(Tables(problem), start)
    worker.insert_cheapest_first()
    worker.keep()
    return worker.outcome()
