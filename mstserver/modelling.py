"""The model as a library, with no server: an ordinary `cpmpy.Model` of a mission or a replan.

mission = model_mission("mission.json")
mission.model += mission.serves["boiler"]["u2"]
plan = mission.solve()
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any, TypeVar

import cpmpy as cp
from cpmpy.transformations.get_variables import get_variables
from google.protobuf.message import Message

from mst.v1 import disturbance_pb2, mission_pb2, plan_pb2
from mstserver import rules
from mstserver.domain.deadline import Deadline
from mstserver.domain.disturbance import Disturbance, Request
from mstserver.domain.errors import CannotPlan, InvalidInput, invalid
from mstserver.domain.ofn import OFN
from mstserver.domain.plan import Day, Engine
from mstserver.domain.route import StopKind
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.state import PlanKey, State
from mstserver.formats import read_instance, read_message
from mstserver.formats.messages import to_message
from mstserver.model import BackendError, Settings
from mstserver.model.formulation.assemble import build_model
from mstserver.model.formulation.objective import Cost, one_goal, prize_goals, refill_goal
from mstserver.model.formulation.variables import Node
from mstserver.model.fuzzy import Fuzzy, fuzzy, fuzzyvar
from mstserver.model.queries.best import best_routes, minimise_in_turn
from mstserver.model.terms import Expression, weighted
from mstserver.operations.stateless import sound_mission
from mstserver.planning.disturbances.apply import apply_facts, apply_requests, without_orders
from mstserver.planning.disturbances.facts import repair_after_facts
from mstserver.planning.first_plan import create
from mstserver.planning.options import Options
from mstserver.planning.replan import Replan, Subproblem
from mstserver.problem.arrays import Routes, Status
from mstserver.problem.build import to_sequences
from mstserver.wire.disturbance import read_disturbance
from mstserver.wire.plan import plan_message
from mstserver.wire.route import read_routes

__all__ = [
    "OFN",
    "BackendError",
    "CannotPlan",
    "Fuzzy",
    "InvalidInput",
    "MissionModel",
    "State",
    "Status",
    "adopt",
    "fuzzy",
    "fuzzyvar",
    "model_mission",
    "model_replan",
]

Source = Mapping[str, Any] | str | PathLike[str]
"""A message's fields, as a dict or in a JSON or YAML file."""

_Message = TypeVar("_Message", bound=Message)
_SECONDS_FOR_THE_PLANNER = 10.0
_LONGEST_SECONDS = 365 * 86400


def model_mission(mission: mission_pb2.Mission | Source) -> MissionModel:
    """The model of a mission's first cycle. A file may be in any format that `mst solve` reads."""
    terms = Day.unplanned(sound_mission(_mission(mission), ()), 1)
    mandatory = {key for key, order in terms.orders.items() if order.mandatory}
    return MissionModel(Replan(terms).ask(mandatory, terms.orders.keys()), State(terms.mission, {}), 1)


def adopt(mission: mission_pb2.Mission | Source, routes: Iterable[plan_pb2.Route | Source]) -> State:
    """A live state at time 0, with these routes as its base plan."""
    messages = [_message(route, plan_pb2.Route, f"routes[{n}]") for n, route in enumerate(routes)]
    terms = sound_mission(_mission(mission), messages)
    return create(terms, read_routes(messages, terms), Options.lasting(_SECONDS_FOR_THE_PLANNER))


def model_replan(state: State, disturbance: disturbance_pb2.Disturbance | Source) -> MissionModel:
    """The model of what is left of the disturbed cycle.

    After requests, every promise and every requested order must be served. After facts alone, promises are
    kept as far as possible. Where there are both, the planner first mends the plan for the facts.
    """
    change = read_disturbance(state, _message(disturbance, disturbance_pb2.Disturbance, "disturbance"))
    if change.from_now_on:
        raise invalid("disturbance.from_now_on", "a model covers one cycle; make one for each")
    state = replace(state, now=max(state.now, change.at))
    return MissionModel(_subproblem(state, change), state, change.cycle)


class MissionModel:
    """`model` is the `cpmpy.Model`. Add constraints to it, or replace its objective.

    `served[order]`, `serves[order][team]` and `works[team]` are Boolean, by id, and concern what is not yet
    frozen. `travel` is the most plausible travel time in ticks. `status` tells how the last `solve` ended.
    """

    def __init__(self, subproblem: Subproblem, state: State, cycle: int) -> None:
        self._subproblem, self._state, self._cycle = subproblem, state, cycle
        problem, replan = subproblem.problem, subproblem.replan
        house_rules = rules.constraints(replan.day, replan.past, problem)
        m = self._routing = build_model(problem, house_rules, Deadline(), keep_twins=True)
        # A solver gives values only to variables that some constraint mentions.
        m.add(start.time >= start.time.lb for starts in m.starts for start in starts)
        self._cost = Cost(m)
        self._goals = [*prize_goals(m), self._cost.goal, refill_goal(m)]
        self._objective = one_goal(self._goals)
        if self._objective is not None:
            m.model.minimize(self._objective)
        self._ours = len(m.model.constraints)
        self._proved: Routes | None = None

        self.model: Any = m.model
        self.status = Status.UNKNOWN
        self.served = dict(zip(problem.order_ids, m.served, strict=True))
        self.works = dict(zip(problem.team_ids, m.works, strict=True))
        self.serves = {
            order: {team: able.get(k, cp.BoolVal(False)) for k, team in enumerate(problem.team_ids)}
            for order, able in zip(problem.order_ids, m.serves, strict=True)
        }
        self.travel = weighted(zip(m.graph.legs.travel.tolist(), (arc.taken for arc in m.arcs), strict=True))

    def ticks(self, time: float) -> int:
        """A time in the mission's unit as ticks, rounded down."""
        return self._state.mission.scale.down(time)

    def start(self, order: str, team: str | None = None) -> Expression:
        """The governing start in ticks of cycle time, if served. For a separate order, name the team."""
        m, row = self._routing, self._row(order)
        if m.problem.orders.separate[row] and team is None:
            raise ValueError(f"each team starts order {order!r} at its own time; name the team")
        nodes = [node for node in m.visits if node.order == row] if team is None else self._nodes(team, order)
        return m.axis.origin + m.axis.step * nodes[0].began if nodes else 0

    def arc(self, team: str, origin: str | None, destination: str | None) -> Expression:
        """Whether the team goes straight from one order to another. None is where it starts, or ends."""
        heads = self._nodes(team, destination)
        arcs = [arc for tail in self._nodes(team, origin) for arc in tail.arcs_out if arc.head in heads]
        if not arcs:
            return cp.BoolVal(False)
        return arcs[0].taken & arcs[0].tail.made_by[self._column(team)]

    def solve(
        self, backend: str = "ortools", time_limit: float = 60.0, threads: int = 1, seed: int = 0
    ) -> plan_pb2.Plan | None:
        """The best plan found, checked. If None, `status` says whether that is proved."""
        if not 0 < time_limit <= _LONGEST_SECONDS:
            raise invalid("time_limit", f"must be a positive number of seconds, not {time_limit}")
        settings = Settings(backend=backend, time_limit=time_limit, threads=threads, seed=seed)
        m, objective = self._routing, self.model.objective_
        m.model = self.model
        ours = objective is self._objective and (objective is None or self.model.objective_is_min)
        theirs = [] if objective is None else [objective if self.model.objective_is_min else -objective]
        variables = [*m.variables, *get_variables([self.model.constraints[self._ours :], theirs])]
        solutions: dict[Routes | None, list[Any]] = {None: [None] * len(variables)}
        routes, deadline, hint = None, settings.deadline(), self._subproblem.start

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

    def plan(self) -> plan_pb2.Plan:
        """The solution in the variables, however it was solved, with its fuzzy schedule and checked."""
        return plan_message(self._day(), self._cycle, 1)

    def state(self) -> State:
        """The live state with the solution as its plan, for `model_replan`."""
        day, state = self._day(), self._state
        if state.days:
            return replace(state, days={**state.days, PlanKey(self._cycle): day})
        sequences = to_sequences(self._subproblem.problem, self._routing.routes())
        return create(state.mission, sequences, Options.lasting(_SECONDS_FOR_THE_PLANNER))

    def _day(self) -> Day:
        subproblem = self._subproblem
        if any(works.value() is None for works in self.works.values()):
            raise CannotPlan("the variables hold no solution; solve the model first")
        routes = self._routing.routes()
        sequences = to_sequences(subproblem.problem, routes)
        day, violations = subproblem.replan.finish(sequences, subproblem.required, subproblem.allow_no_return)
        if day is None or violations:
            raise CannotPlan(f"the solution is not a plan: {'; '.join(v.message for v in violations)}")
        self._hold_to_planned_starts(day)
        return replace(day, engine=Engine.EXACT, optimal=routes == self._proved)

    def _hold_to_planned_starts(self, day: Day) -> None:
        """The routes alone decide a plan's starts, and a modeller's constraint may need others."""
        m = self._routing
        planned = [
            (node.began, m.axis.at_least(stop.start[GOVERNING]))
            for team in self.works
            for stop in day.route(team).stops
            if stop.kind == StopKind.VISIT and stop.order in self.served
            for node in self._nodes(team, stop.order)
        ]
        differing = [(time, step) for time, step in planned if time.value() != step]
        theirs = {variable.name for variable in get_variables(self.model.constraints[self._ours :])}
        if any(time.name in theirs for time, _ in differing):
            same = [choice == bool(choice.value()) for choice in m.choices()]
            if not cp.Model(self.model.constraints, same, [time == step for time, step in planned]).solve():
                raise CannotPlan(
                    "an added constraint needs a visit to start later than it can, and a plan never waits "
                    "without cause; state it as a window or a link in the mission"
                )
        for time, step in differing:
            time._value = step

    def _row(self, order: str) -> int:
        if order not in self.served:
            raise KeyError(f"there is no open order {order!r} in this cycle")
        return self._subproblem.problem.order_ids.index(order)

    def _column(self, team: str) -> int:
        if team not in self.works:
            raise KeyError(f"there is no team {team!r} in this cycle")
        return self._subproblem.problem.team_ids.index(team)

    def _nodes(self, team: str, order: str | None) -> list[Node]:
        m, k = self._routing, self._column(team)
        if order is None:
            return [m.bases[k]]
        row = self._row(order)
        return [node for node in m.visits_of[k] if node.order == row]


def _subproblem(state: State, change: Disturbance) -> Subproblem:
    day, offset = state.day(change.cycle), state.mission.offset(change.cycle)
    waits = ((key, entry.wait_until) for key, entry in day.unserved.items())
    day = without_orders(day, [key for key, until in waits if until is not None and until < state.now])
    now = max(0, state.now - offset)
    requests = [each for each in change.changes if isinstance(each, Request)]
    if facts := [each for each in change.changes if not isinstance(each, Request)]:
        replan = apply_facts(day, facts, max(0, change.at - offset), now)
        if not requests:
            return replan.ask(frozenset(), replan.waiting, promised=replan.promises, allow_no_return=True)
        day = repair_after_facts(replan, Options.lasting(_SECONDS_FOR_THE_PLANNER))
    replan = apply_requests(day, requests, now)
    wanted = {request.order_id for request in requests}
    if begun := sorted(wanted & replan.past.visits.keys()):
        raise CannotPlan(f"order {begun[0]} may already have started, so it can no longer change")
    return replan.ask(replan.promises | wanted, replan.waiting)


def _mission(source: mission_pb2.Mission | Source) -> mission_pb2.Mission:
    if isinstance(source, str | PathLike):
        return read_instance(source).mission
    return _message(source, mission_pb2.Mission, "mission")


def _message(source: _Message | Source, kind: type[_Message], name: str) -> _Message:
    if isinstance(source, str | PathLike):
        return read_message(source, kind)
    return source if isinstance(source, kind) else to_message(source, kind, name)
