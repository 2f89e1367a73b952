"""One model on one backend, asked several questions."""

from __future__ import annotations

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from cpmpy.solvers.solver_interface import ExitStatus
from cpmpy.transformations.normalize import toplevel_list

from mstserver.domain.deadline import Deadline
from mstserver.model.errors import BackendError, OutOfTime, check_time
from mstserver.model.formulation.hints import Hint
from mstserver.model.formulation.variables import RoutingModel
from mstserver.model.settings import Settings
from mstserver.model.solvers.catalogue import BackendInfo
from mstserver.model.solvers.ranges import check_range
from mstserver.model.terms import Expression
from mstserver.problem.arrays import Status

BATCH = 500
"""Constraints between two looks at the clock."""

STATUSES = {
    ExitStatus.OPTIMAL: Status.OPTIMAL,
    ExitStatus.FEASIBLE: Status.FEASIBLE,
    ExitStatus.UNSATISFIABLE: Status.INFEASIBLE,
    ExitStatus.UNKNOWN: Status.UNKNOWN,
}

OnSolution = Callable[[], None] | None


class Session(ABC):
    """Methods may raise `OutOfTime` or `BackendError`. A backend adds `_minimise`, and perhaps `_assume`."""

    def __init__(self, m: RoutingModel, settings: Settings, info: BackendInfo, deadline: Deadline) -> None:
        self.m, self.settings, self.info, self.deadline = m, settings, info, deadline
        self.has_cores = "assumptions" in info.supports
        # Every backend takes a seed in this range.
        self.seed = settings.seed % (2**31 - 1)
        self.constraints: list[Expression] = []
        check_range(m.variables, info)
        self.add(m.model.constraints)

    def add(self, constraints: list[Expression]) -> None:
        flat = toplevel_list(constraints)
        for batch in self._batches(flat):
            check_range(batch, self.info)
        self.constraints += flat

    def solve(
        self, deadline: Deadline, goal: Expression | None, hint: Hint, on_solution: OnSolution = None
    ) -> Status:
        """Minimises the goal. Without one, any solution is optimal. The variables hold the solution."""
        check_range([goal], self.info)
        with self._failures():
            status = self._minimise(deadline, goal, hint, on_solution)
        return Status.OPTIMAL if goal is None and status is Status.FEASIBLE else status

    def assume(self, deadline: Deadline, literals: list[Expression]) -> tuple[Status, list[Expression]]:
        """Whether the literals can all be true, and if not, some of them that already cannot."""
        with self._failures():
            return self._assume(deadline, literals)

    @abstractmethod
    def _minimise(
        self, deadline: Deadline, goal: Expression | None, hint: Hint, on_solution: OnSolution
    ) -> Status: ...

    def _assume(self, deadline: Deadline, literals: list[Expression]) -> tuple[Status, list[Expression]]:
        lasting = self.constraints
        self.constraints = lasting + literals
        try:
            return self._minimise(deadline, None, [], None), literals
        finally:
            self.constraints = lasting

    def _batches(self, constraints: Sequence[Expression]) -> Iterator[Sequence[Expression]]:
        for at in range(0, len(constraints), BATCH):
            check_time(self.deadline)
            yield constraints[at : at + BATCH]

    def _post(self, solver: Any, constraints: Sequence[Expression]) -> None:
        # CPMpy reads back only the variables that it knows, and a variable may be in no constraint.
        solver.user_vars.update(self.m.variables)
        for batch in self._batches(constraints):
            solver.add(batch)

    @staticmethod
    def _status(solver: Any) -> Status:
        return STATUSES[solver.status().exitstatus]

    @contextlib.contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (OutOfTime, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # A panic in Pumpkin's Rust is not an Exception.
            raise BackendError(f"The backend {self.info.name!r} failed: {error!r}") from error
