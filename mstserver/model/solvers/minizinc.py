"""MiniZinc with Gecode, in a subprocess. Gecode learns nothing from failure, so it is told how to branch."""

from __future__ import annotations

import warnings
from typing import Any

from cpmpy.solvers.minizinc import CPM_minizinc

from mstserver.model.hints import Hint
from mstserver.model.routing import Stop
from mstserver.model.settings import Budget
from mstserver.model.solvers.session import OnSolution, Session
from mstserver.model.terms import Expression
from mstserver.problem.arrays import Status


class _Solver(CPM_minizinc):
    def _post_solve(self, mzn_result: Any, solve_all: bool = False) -> Any:
        # A run that times out while flattening has no statistics, and CPMpy raises without this one.
        mzn_result.statistics.setdefault("time", 0)
        return super()._post_solve(mzn_result, solve_all)


class MiniZincSession(Session):
    def _minimise(
        self, budget: Budget, goal: Expression | None, hint: Hint, on_solution: OnSolution
    ) -> Status:
        solver = _Solver(subsolver="gecode")
        self._post(solver, self.constraints)
        if goal is not None:
            solver.minimize(goal)
        search = self._search(solver, hint, optimising=goal is not None)
        solver.mzn_txt_solve = solver.mzn_txt_solve.replace("solve", f"solve :: {search}", 1)
        solver.has_objective = lambda: goal is not None
        with warnings.catch_warnings():
            # An infeasible problem is an answer, not a fault of the model.
            warnings.filterwarnings("ignore", ".*model inconsistency detected")
            solver.solve(budget.check(), processes=max(1, self.settings.threads), random_seed=self.seed)
        return self._status(solver)

    def _search(self, solver: Any, hint: Hint, optimising: bool) -> str:
        """The hint first, then the crews, then each stop's cheapest arc; times last, at their earliest."""
        m = self.m
        by_time = sorted(m.visits, key=lambda stop: (stop.began.ub, stop.began.lb))
        wanted = [
            *(m.makes(k, stop) for stop in by_time for k in stop.teams),
            *(a.taken for stop in m.bases + by_time for a in sorted(stop.arcs_out, key=lambda a: a.cost)),
            *(here for places in m.break_after.values() for here in places.values()),
        ]
        flags = [variable for variable in m.variables if variable.is_bool()]
        numbers = [variable for variable in m.variables if not variable.is_bool()]
        stages = (
            ("bool", [variable for variable, value in hint if value], "max"),
            ("bool", [] if m.arcs else self._required_crews(by_time), "max"),
            # For a verdict, an order that need not be served is only in the way.
            ("bool", m.served, "max" if optimising else "min"),
            ("bool", wanted, "max"),
            ("bool", flags, "min"),
            ("int", numbers, "min"),
        )
        searches = [
            f"{kind}_search([{','.join(solver.solver_vars(variables))}], input_order, indomain_{side})"
            for kind, variables, side in stages
            if variables
        ]
        return f"seq_search([{','.join(searches)}])"

    def _required_crews(self, stops: list[Stop]) -> list[Expression]:
        """In a timetable these alone show a clash, which Gecode would meet again for each set of the rest."""
        m, stated = self.m, {constraint.name for constraint in self.constraints}
        required = (stop for stop in stops if stop.order is not None and m.served[stop.order].name in stated)
        return [m.makes(k, stop) for stop in required for k in stop.teams]


SESSION = MiniZincSession
