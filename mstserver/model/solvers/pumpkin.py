"""Pumpkin, a lazy-clause solver with 32-bit integers and one thread."""

from __future__ import annotations

from typing import Any

from cpmpy.solvers.pumpkin import CPM_pumpkin

from mstserver.model.hints import Hint
from mstserver.model.settings import Budget
from mstserver.model.solvers.session import OnSolution, Session
from mstserver.model.terms import Expression
from mstserver.problem.arrays import Status


class PumpkinSession(Session):
    _assuming: Any = None

    def _minimise(
        self, budget: Budget, goal: Expression | None, hint: Hint, on_solution: OnSolution
    ) -> Status:
        # Optimising leaves its bounds in the solver, so each goal gets a new one.
        solver = self._new_solver()
        if goal is not None and not solver.native_model.is_inconsistent():
            solver.minimize(goal)
            # Pumpkin takes only integers as a warm start, and `solution_hint` does not convert Booleans.
            solver._solhint = {solver.to_pum_ivar(variable): value for variable, value in hint} or None
        solver.solve(time_limit=budget.check())
        return self._status(solver)

    def _assume(self, budget: Budget, literals: list[Expression]) -> tuple[Status, list[Expression]]:
        solver = self._assuming = self._assuming or self._new_solver()
        if solver.native_model.is_inconsistent():
            return Status.INFEASIBLE, []
        solver.solve(time_limit=budget.check(), assumptions=literals)
        status = self._status(solver)
        return status, solver.get_core() if status is Status.INFEASIBLE else literals

    def _new_solver(self) -> Any:
        solver = CPM_pumpkin(seed=self.seed)
        solver.solver_vars(self.m.variables)
        self._post(solver, self.constraints)
        return solver


SESSION = PumpkinSession
