"""MiniZinc with Gecode, in a subprocess. Gecode learns nothing from failure, so it is told how to branch."""

from __future__ import annotations

import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from cpmpy.solvers.minizinc import CPM_minizinc
from minizinc.error import MiniZincError

from mstserver.domain.deadline import Deadline
from mstserver.model.errors import check_time
from mstserver.model.formulation.hints import Hint
from mstserver.model.formulation.variables import Node
from mstserver.model.solvers.session import OnSolution, Session
from mstserver.model.terms import Expression, priced_numbers
from mstserver.problem.arrays import Status


class _Solver(CPM_minizinc):
    def _post_solve(self, mzn_result: Any, solve_all: bool = False) -> Any:
        # A run that times out while flattening has no statistics, and CPMpy raises without this one.
        mzn_result.statistics.setdefault("time", 0)
        return super()._post_solve(mzn_result, solve_all)


class MiniZincSession(Session):
    def _minimise(
        self, deadline: Deadline, goal: Expression | None, hint: Hint, on_solution: OnSolution
    ) -> Status:
        solver = _Solver(subsolver="gecode")
        self._post(solver, self.constraints)
        if goal is not None:
            solver.minimize(goal)
        search = self._search(solver, hint, goal)
        solver.mzn_txt_solve = solver.mzn_txt_solve.replace("solve", f"solve :: {search}", 1)
        solver.has_objective = lambda: goal is not None
        options = {"processes": max(1, self.settings.threads), "random_seed": self.seed}
        # MiniZinc's driver runs an event loop of its own, so it needs a thread that has none yet.
        with warnings.catch_warnings(), ThreadPoolExecutor(1) as thread:
            # An infeasible problem is an answer, not a fault of the model.
            warnings.filterwarnings("ignore", ".*model inconsistency detected")
            try:
                thread.submit(solver.solve, check_time(deadline), **options).result()
            except MiniZincError as error:
                # MiniZinc aborts with this exception if the limit falls in some phases of compiling.
                if "Timeout" not in str(error):
                    raise
                return Status.UNKNOWN
        return self._status(solver)

    def _search(self, solver: Any, hint: Hint, goal: Expression | None) -> str:
        """The hint first, then the crews, then each node's cheapest arc; times last, at their earliest."""
        m, cost = self.m, self.m.graph.legs.cost
        by_time = sorted(m.visits, key=lambda node: (node.began.ub, node.began.lb))
        wanted = [
            *(makes for node in by_time for makes in node.made_by.values()),
            *(
                a.taken
                for node in m.bases + by_time
                for a in sorted(node.arcs_out, key=lambda a: cost[a.number])
            ),
            *(here for rest in m.breaks for here in rest.after.values()),
        ]
        flags = [variable for variable in m.variables if variable.is_bool()]
        numbers = [variable for variable in m.variables if not variable.is_bool()]
        stages = (
            ("bool", [variable for variable, value in hint if value], "max"),
            ("bool", [] if m.arcs else self._required_crews(by_time), "max"),
            # For a verdict, an order that need not be served is only in the way.
            ("bool", m.served, "min" if goal is None else "max"),
            ("bool", wanted, "max"),
            ("bool", flags, "min"),
            # Halving what is priced keeps lateness and working time from falling by one tick at a time.
            ("int", priced_numbers(goal), "split"),
            ("int", numbers, "min"),
        )
        searches = [
            f"{kind}_search([{','.join(solver.solver_vars(variables))}], input_order, indomain_{side})"
            for kind, variables, side in stages
            if variables
        ]
        return f"seq_search([{','.join(searches)}])"

    def _required_crews(self, nodes: list[Node]) -> list[Expression]:
        """Required visits go first in a timetable, or Gecode finds their clash anew for each optional set."""
        m, stated = self.m, {constraint.name for constraint in self.constraints}
        required = (node for node in nodes if m.served[node.order].name in stated)
        return [makes for node in required for makes in node.made_by.values()]


SESSION = MiniZincSession
