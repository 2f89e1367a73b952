"""A model that its user may change, and the checked plans that its solutions describe."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import cpmpy as cp
from cpmpy.transformations.get_variables import get_variables

from mst.v1 import plan_pb2
from mstserver import rules
from mstserver.domain.deadline import Deadline
from mstserver.domain.errors import CannotPlan
from mstserver.domain.plan import Day, Engine
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.state import State
from mstserver.model import Settings
from mstserver.model.formulation.assemble import build_model
from mstserver.model.formulation.objective import CostGoal, one_goal, prize_goals, refill_goal
from mstserver.model.queries.best import best_routes, minimise_in_turn
from mstserver.model.terms import Expression, weighted
from mstserver.modelling.by_id import VariablesById
from mstserver.modelling.extent import Extent
from mstserver.operations.host import check_time_limit
from mstserver.problem.arrays import Routes, Status
from mstserver.problem.build import to_sequences
from mstserver.wire.plan import plan_message


class MissionModel:
    """`model` is the `cpmpy.Model`. Add constraints to it, or replace its objective.

    `served`, `serves`, `works`, `start` and `arc` are its variables by id. `cycles` are those that it covers,
    `travel` is the most plausible travel time in ticks, and `status` tells how the last `solve` ended.
    """

    def __init__(self, extent: Extent) -> None:
        problem, replan = extent.subproblem.problem, extent.subproblem.replan
        house_rules = rules.constraints(replan.day, replan.past, problem)
        m = self._routing = build_model(problem, house_rules, Deadline(), keep_twins=True)
        # A solver gives values only to variables that some constraint mentions.
        m.add(start.time >= start.time.lb for starts in m.starts for start in starts)
        self._extent, self._cost = extent, CostGoal(m)
        self._goals = [*prize_goals(m), self._cost.goal, refill_goal(m)]
        self._objective = one_goal(self._goals)
        if self._objective is not None:
            m.model.minimize(self._objective)
        self._ours = len(m.model.constraints)
        self._proved: Routes | None = None

        self.model: Any = m.model
        self.status = Status.UNKNOWN
        self.cycles = tuple(extent.span.cycles)
        self._by_id = VariablesById(m, extent.span, self.cycles)
        self.served, self.serves, self.works = self._by_id.served, self._by_id.serves, self._by_id.works
        self.travel = weighted(zip(m.graph.legs.travel.tolist(), (arc.taken for arc in m.arcs), strict=True))

    def start(self, order: str, team: str | None = None) -> Expression:
        """The governing start if served, in ticks from the start of the first of `cycles`."""
        return self._by_id.start(order, team)

    def arc(self, team: str, origin: str | None, destination: str | None) -> Expression:
        """Whether the team goes straight from one order to another. None is where it starts, or ends."""
        return self._by_id.arc(team, origin, destination)

    def on(self, cycle: int) -> VariablesById:
        """`served`, `serves`, `works`, `start` and `arc` for one of `cycles`, in that cycle's time."""
        return VariablesById(self._routing, self._extent.span, [self._known(cycle)])

    def ticks(self, time: float) -> int:
        """A time in the mission's unit as ticks, rounded down."""
        return self._extent.span.state.mission.scale.down(time)

    def solve(
        self, backend: str = "ortools", time_limit: float = 60.0, threads: int = 1, seed: int = 0
    ) -> plan_pb2.Plan | None:
        """The first cycle's part of the best plan found. If None, `status` says whether that is proved."""
        check_time_limit(time_limit)
        settings = Settings(backend=backend, time_limit=time_limit, threads=threads, seed=seed)
        m, objective = self._routing, self.model.objective_
        m.model = self.model
        ours = objective is self._objective and (objective is None or self.model.objective_is_min)
        theirs = [] if objective is None else [objective if self.model.objective_is_min else -objective]
        variables = [*m.variables, *get_variables([self.model.constraints[self._ours :], theirs])]
        solutions: dict[Routes | None, list[Any]] = {None: [None] * len(variables)}
        routes, deadline, hint = None, settings.deadline(), self._extent.subproblem.start

        def remember() -> None:
            nonlocal routes
            routes = m.routes()
            solutions[routes] = [variable.value() for variable in variables]

        if ours:
            outcome = best_routes(m, self._goals, self._cost, settings, deadline, hint, on_solution=remember)
            self.status, routes = outcome.status, outcome.routes
        else:
            self.status = minimise_in_turn(m, theirs, settings, deadline, hint, remember)
        # A later run that fails clears the solution of an earlier one.
        for variable, value in zip(variables, solutions[routes], strict=True):
            variable._value = value
        if self.status in (Status.INFEASIBLE, Status.UNKNOWN):
            return None
        unchanged = ours and len(self.model.constraints) == self._ours
        self._proved = routes if unchanged and self.status is Status.OPTIMAL else None
        return self.plan()

    def plan(self, cycle: int | None = None) -> plan_pb2.Plan:
        """The solution in the variables, however it was solved, as a checked plan of one of `cycles`."""
        cycle = self.cycles[0] if cycle is None else self._known(cycle)
        return plan_message(self._extent.planned(self._merged_day()).day(cycle), cycle, 1)

    def state(self) -> State:
        """The live state with the solution as its plan, for `model_replan`."""
        return self._extent.live(self._merged_day())

    def _known(self, cycle: int) -> int:
        if cycle not in self.cycles:
            raise KeyError(f"the model has the cycles {', '.join(map(str, self.cycles))}, and not {cycle!r}")
        return cycle

    def _merged_day(self) -> Day:
        m, subproblem = self._routing, self._extent.subproblem
        if any(works.value() is None for works in m.works):
            raise CannotPlan("the variables hold no solution; solve the model first")
        routes = m.routes()
        sequences = to_sequences(subproblem.problem, routes)
        day, violations = subproblem.replan.finish(sequences, subproblem.required, subproblem.allow_no_return)
        if day is None or violations:
            raise CannotPlan(f"the solution is not a plan: {'; '.join(v.message for v in violations)}")
        self._hold_to_planned_starts(day)
        return replace(day, engine=Engine.EXACT, optimal=routes == self._proved)

    def _hold_to_planned_starts(self, day: Day) -> None:
        """The routes alone decide a plan's starts, and a modeller's constraint may need others."""
        m, planned = self._routing, []
        for k, team in enumerate(m.problem.team_ids):
            starts = {stop.order: stop.start[GOVERNING] for stop in day.route(team).visits}
            made = (node for node in m.visits_of[k] if node.made_by[k].value())
            planned += [
                (node.began, m.axis.at_least(starts[m.problem.order_ids[node.order]])) for node in made
            ]
        differing = [(time, step) for time, step in planned if time.value() != step]
        theirs = {variable.name for variable in get_variables(self.model.constraints[self._ours :])}
        if any(time.name in theirs for time, _ in differing):
            same = [choice == bool(choice.value()) for choice in m.choices()]
            if not cp.Model(self.model.constraints, same, [time == step for time, step in planned]).solve():
                raise CannotPlan(
                    "an added constraint needs a visit to start later than it can, or sooner than its team's "
                    "take-off allows; state it as a window or a link in the mission"
                )
        for time, step in differing:
            time._value = step
