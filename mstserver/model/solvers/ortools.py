"""OR-Tools CP-SAT. The solver is kept between questions, so the model is transformed once."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

from cpmpy.solvers.ortools import CPM_ortools
from cpmpy.transformations.normalize import toplevel_list

from mstserver.domain.deadline import Deadline
from mstserver.model.errors import check_time
from mstserver.model.formulation.hints import Hint
from mstserver.model.solvers.session import OnSolution, Session
from mstserver.model.terms import Expression, is_flat, priced_numbers
from mstserver.problem.arrays import Status

POLL_SECONDS = 0.02

TO_OPTIMISE: dict[str, Any] = {
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "max_presolve_iterations": 1,
    "linearization_level": 1,
    "binary_search_num_conflicts": -1,
}
"""Full presolve takes longer than most of our searches, and the model breaks its own symmetry."""

TO_BISECT = TO_OPTIMISE | {"binary_search_num_conflicts": 200}
"""Without bisecting the objective, lateness, overtime and working time fall by one tick with each solution.

Bisecting comes before the search, and can hold back a first solution for seconds. So it needs one as a hint.
"""

TO_DECIDE = TO_OPTIMISE | {
    "linearization_level": 0,
    "cp_model_presolve": False,
    "use_sat_inprocessing": False,
}
"""Most verdicts take a few hundred conflicts, which is less work than any preparation for them.

Assumptions need presolve off as well: after it, OR-Tools 9.15 may report a core of variables never assumed.
"""


def parameters_for(goal: Expression | None, hint: Hint) -> dict[str, Any]:
    if goal is None:
        return TO_DECIDE
    return TO_BISECT if hint and priced_numbers(goal) else TO_OPTIMISE


class _Solver(CPM_ortools):
    def transform(self, cpm_expr: Any) -> list[Expression]:
        """Nearly all our constraints are flat already, and CPMpy's passes over them outlast most searches."""
        flat: list[Expression] = []
        nested: list[Expression] = []
        for constraint in toplevel_list(cpm_expr):
            (flat if is_flat(constraint) else nested).append(constraint)
        return flat + super().transform(nested)


class OrToolsSession(Session):
    _solver: Any = None
    _posted = 0

    def _minimise(
        self, deadline: Deadline, goal: Expression | None, hint: Hint, on_solution: OnSolution
    ) -> Status:
        solver = self._current()
        if goal is not None:
            solver.minimize(goal)
        solver.solution_hint([variable for variable, _ in hint], [value for _, value in hint])
        return self._run(deadline, display=on_solution, **parameters_for(goal, hint))

    def _assume(self, deadline: Deadline, literals: list[Expression]) -> tuple[Status, list[Expression]]:
        solver = self._current()
        status = self._run(deadline, assumptions=literals, **TO_DECIDE)
        return status, solver.get_core() if status is Status.INFEASIBLE else literals

    def _current(self) -> Any:
        if self._solver is None:
            self._solver = _Solver()
            self._add_circuit()
            self._add_no_overlap()
        self._post(self._solver, self.constraints[self._posted :])
        self._posted = len(self.constraints)
        return self._solver

    def _add_circuit(self) -> None:
        """Redundant, but propagates far better than flow: the routes, end to end, are one circuit."""
        m, literal = self.m, self._solver.solver_var
        after = {base.number: m.bases[(k + 1) % len(m.bases)].number for k, base in enumerate(m.bases)}
        arcs = [(a.tail.number, after.get(a.head.number, a.head.number), literal(a.taken)) for a in m.arcs]
        arcs += [(s.number, after.get(s.number, s.number), literal(~s.visited)) for s in m.nodes]
        if m.arcs:
            self._solver.native_model.add_circuit(arcs)

    def _add_no_overlap(self) -> None:
        """Redundant too: a team does one thing at a time. This shows an overfull hour with no arc set."""
        m, literal, native = self.m, self._solver.solver_var, self._solver.native_model
        for k, nodes in enumerate(m.visits_of):
            check_time(self.deadline)
            busy = []
            for node in nodes:
                away = min((arc.duration for arc in node.arcs_out if k in arc.head.made_by), default=0)
                if length := node.service + away:
                    start, present = literal(node.began), literal(node.made_by[k])
                    busy.append(native.new_optional_fixed_size_interval_var(start, length, present, ""))
            native.add_no_overlap(busy)

    def _run(self, deadline: Deadline, **arguments: Any) -> Status:
        with self._interruptible(deadline):
            self._solver.solve(
                time_limit=check_time(deadline),
                num_workers=max(1, self.settings.threads),
                random_seed=self.seed,
                catch_sigint_signal=False,
                **arguments,
            )
        return self._status(self._solver)

    @contextlib.contextmanager
    def _interruptible(self, deadline: Deadline) -> Iterator[None]:
        done = threading.Event()

        def watch() -> None:
            while not done.wait(POLL_SECONDS):
                if deadline.left == 0:
                    self._solver.ort_solver.stop_search()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()


SESSION = OrToolsSession
