"""The CPMpy model, which defines the problem: it proves optima and refusals, and explains the refusals.

`formulation` turns a problem into a model, `solvers` runs a model on a backend, and `queries` puts the two
together to answer the functions below. `fuzzy` stands alone, for any CPMpy model.
Importing CPMpy takes about a second, so only the functions that need it do so.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mstserver.domain.deadline import Deadline
from mstserver.model.answers import Binding, BindingRule, Conflict, RuleKind
from mstserver.model.errors import BackendError
from mstserver.model.formulation.graph import fits
from mstserver.model.settings import Settings
from mstserver.model.solvers.catalogue import BackendInfo, backends, require_backend
from mstserver.model.solvers.loading import load_backend
from mstserver.problem.arrays import Outcome, Problem, Routes

__all__ = [
    "BackendError",
    "BackendInfo",
    "Binding",
    "BindingRule",
    "Conflict",
    "RuleKind",
    "Settings",
    "backends",
    "binding_rules",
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
    deadline = _begin(settings)
    from mstserver.model.queries.best import find_best
    from mstserver.model.queries.feasible import find_feasible

    if first_feasible:
        return find_feasible(problem, settings, deadline, hint)
    return find_best(problem, settings, deadline, hint, on_progress=on_progress)


def conflict(problem: Problem, wanted: Sequence[int], settings: Settings) -> Conflict | None:
    """Other required orders that cannot all be served with `wanted`, even if all the rest are dropped.

    None if no conflict was proved in time, or there is none.
    """
    deadline = _begin(settings)
    from mstserver.model.queries.conflicts import find_conflict

    return find_conflict(problem, wanted, settings, deadline)


def binding_rules(problem: Problem, settings: Settings) -> Binding | None:
    """The rules that keep the required orders from all being served. None unless that is proved in time.

    The problem is solved again for each rule, so it should hold few orders besides those of a conflict.
    """
    deadline = _begin(settings)
    from mstserver.model.queries.binding import find_binding

    return find_binding(problem, settings, deadline)


def extreme_start(problem: Problem, order: int, settings: Settings, *, latest: bool) -> int | None:
    """The earliest or latest tick at which the order can start, with every required order served.

    If time runs out this is the best start found, which still holds. For a `separate` order it is the last
    visit's earliest start, or the first visit's latest. Where nothing bounds the latest start, it is some
    start after all other work. None if no plan was found.
    """
    deadline = _begin(settings)
    from mstserver.model.queries.start_bounds import find_extreme_start

    return find_extreme_start(problem, order, settings, deadline, latest=latest)


def improve(problem: Problem, routes: Routes, settings: Settings) -> Outcome:
    """Re-optimises a few routes at a time. The routes must hold, and the result is never worse."""
    deadline = _begin(settings)
    from mstserver.model.queries.neighbourhoods import improve_by_parts

    return improve_by_parts(problem, routes, settings, deadline)


def _begin(settings: Settings) -> Deadline:
    deadline = settings.deadline()
    require_backend(settings.backend)
    return deadline
