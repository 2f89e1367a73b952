"""The CPMpy model, which defines the problem: it proves optima and refusals, and explains the refusals.

`graph` decides which visits and arcs can exist, `routing` gives them variables, `constraints` and `objective`
state the rules, and `solvers` runs the result on a backend. `timetable` is a relaxation for quick verdicts.
`fuzzy` stands alone, for any CPMpy model.
Importing CPMpy takes about a second, so only the functions that need it do so.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mstserver.model.graph import fits
from mstserver.model.settings import BackendError, Budget, Conflict, Settings
from mstserver.model.solvers import BackendInfo, backends, load_backend, require_backend
from mstserver.problem.arrays import Outcome, Problem, Routes

__all__ = [
    "BackendError",
    "BackendInfo",
    "Conflict",
    "Settings",
    "backends",
    "conflict",
    "extreme_start",
    "fits",
    "improve",
    "prepare",
    "require_backend",
    "solve",
]


def prepare(backend: str = "ortools") -> None:
    """Loads CPMpy and the backend now, so that no time limit pays for it."""
    load_backend(backend)


def solve(
    problem: Problem,
    settings: Settings,
    *,
    hint: Routes | None = None,
    first_feasible: bool = False,
    on_progress: Callable[[Outcome], None] | None = None,
) -> Outcome:
    """The best routes found in time. The hint may be partial or invalid.

    With `first_feasible` the objective is ignored, so orders that are not required may be left out.
    Otherwise `on_progress` gets each better plan, possibly on the solver's thread.
    """
    budget = _begin(settings)
    from mstserver.model.optimise import optimise
    from mstserver.model.verdicts import decide

    if first_feasible:
        return decide(problem, settings, budget, hint)
    return optimise(problem, settings, budget, hint, on_progress=on_progress)


def conflict(problem: Problem, wanted: Sequence[int], settings: Settings) -> Conflict | None:
    """Other required orders that cannot all be served with `wanted`, even if all the rest are dropped.

    None if no conflict was proved in time, or there is none.
    """
    budget = _begin(settings)
    from mstserver.model.conflicts import find_conflict

    return find_conflict(problem, wanted, settings, budget)


def extreme_start(problem: Problem, order: int, settings: Settings, *, latest: bool) -> int | None:
    """The earliest or latest tick at which the order can start, with every required order served.

    If time runs out this is the best start found, which still holds. For a `separate` order it is the last
    visit's earliest start, or the first visit's latest. Where nothing bounds the latest start, it is some
    start after all other work. None if no plan was found.
    """
    budget = _begin(settings)
    from mstserver.model.extremes import find_extreme_start

    return find_extreme_start(problem, order, settings, budget, latest=latest)


def improve(problem: Problem, routes: Routes, settings: Settings) -> Outcome:
    """Re-optimises a few routes at a time. The routes must hold, and the result is never worse."""
    budget = _begin(settings)
    from mstserver.model.neighbourhoods import improve_by_parts

    return improve_by_parts(problem, routes, settings, budget)


def _begin(settings: Settings) -> Budget:
    budget = Budget.of(settings)
    require_backend(settings.backend)
    return budget
