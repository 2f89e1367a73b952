"""Pumpkin, a lazy-clause solver with 32-bit integers and one thread."""

from __future__ import annotations

import contextlib
from typing import Any

import cpmpy as cp
from cpmpy.solvers.pumpkin import CPM_pumpkin

from mstserver.domain.deadline import Deadline
from mstserver.model.errors import OutOfTime, check_time
from mstserver.model.formulation.hints import Hint
from mstserver.model.solvers.ranges import check_range
from mstserver.model.solvers.session import OnSolution, Session
from mstserver.model.terms import Expression
from mstserver.problem.arrays import Status

OWN_SEARCH_SHARE = 0.2
OWN_SEARCH_SECONDS = 0.5
"""Pumpkin's own optimiser takes the hint, and settles a small problem within this."""

PROBE_SHARE = 0.25


class PumpkinSession(Session):
    _assuming: Any = None

    def _minimise(
        self, deadline: Deadline, goal: Expression | None, hint: Hint, on_solution: OnSolution
    ) -> Status:
        # Optimising leaves its bounds in the solver, so each goal gets a new one.
        solver = self._new_solver()
        if goal is None or solver.native_model.is_inconsistent():
            solver.solve(time_limit=check_time(deadline))
            return self._status(solver)
        # Each way of optimising compares the goal with a number as large as itself.
        check_range([goal <= goal.get_bounds()[1], goal >= goal.get_bounds()[0]], self.info)
        solver.minimize(goal)
        # Pumpkin takes only integers as a warm start, and `solution_hint` does not convert Booleans.
        solver._solhint = {solver.to_pum_ivar(variable): value for variable, value in hint} or None
        solver.solve(time_limit=min(check_time(deadline) * OWN_SEARCH_SHARE, OWN_SEARCH_SECONDS))
        if self._status(solver) is Status.UNKNOWN:
            solver.solve(time_limit=check_time(deadline))
        if self._status(solver) is not Status.FEASIBLE:
            return self._status(solver)
        return self._bisect(goal, deadline, list(solver.user_vars))

    def _bisect(self, goal: Expression, deadline: Deadline, variables: list[Expression]) -> Status:
        """Asks for much better solutions. Pumpkin asks for one unit less, so lateness falls by ticks."""
        best, values = goal.value(), [variable.value() for variable in variables]
        # No solution is as good as `proved`, and none as good as `hopeless` was found in time.
        proved = hopeless = goal.get_bounds()[0] - 1
        with contextlib.suppress(OutOfTime):
            solver = self._new_solver()
            while proved < best - 1:
                last = hopeless >= best - 1
                bound = best - 1 if last else best - max(1, (best - hopeless) // 4)
                probe = cp.boolvar()
                solver.add(probe.implies(goal <= bound))
                solver.solve(
                    time_limit=check_time(deadline) * (1 if last else PROBE_SHARE), assumptions=[probe]
                )
                if self._status(solver) is Status.FEASIBLE:
                    best, values = goal.value(), [variable.value() for variable in variables]
                    hopeless = proved if best <= hopeless else hopeless
                else:
                    hopeless = bound
                    proved = bound if self._status(solver) is Status.INFEASIBLE else proved
        for variable, value in zip(variables, values, strict=True):
            variable._value = value
        return Status.OPTIMAL if proved >= best - 1 else Status.FEASIBLE

    def _assume(self, deadline: Deadline, literals: list[Expression]) -> tuple[Status, list[Expression]]:
        solver = self._assuming = self._assuming or self._new_solver()
        if solver.native_model.is_inconsistent():
            return Status.INFEASIBLE, []
        solver.solve(time_limit=check_time(deadline), assumptions=literals)
        status = self._status(solver)
        return status, solver.get_core() if status is Status.INFEASIBLE else literals

    def _new_solver(self) -> Any:
        solver = CPM_pumpkin(seed=self.seed)
        solver.solver_vars(self.m.variables)
        self._post(solver, self.constraints)
        return solver


SESSION = PumpkinSession
