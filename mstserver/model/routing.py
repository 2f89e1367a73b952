"""The model's variables, and the way between their values and routes."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import cpmpy as cp

from mstserver.model.clock import Clock
from mstserver.model.graph import Graph, Node
from mstserver.model.settings import Budget
from mstserver.model.terms import Expression
from mstserver.problem.arrays import BREAK, Problem, RouteItem, Routes, breaks_of, spans


class Start(NamedTuple):
    """When an order starts, or one visit of a separate order. `time` is free unless `happens`."""

    order: int
    time: Expression
    happens: Expression


@dataclass(eq=False, repr=False)
class Stop:
    """A node of the graph, or a team's base. Times are in steps of the model's clock."""

    number: int
    order: int | None  # None at a base
    teams: tuple[int, ...]
    visited: Expression
    reached: Expression  # the visit's start; at a base, when the team is back
    began: Expression  # the visit's start; at a base, when the team begins
    service: int
    arcs_in: list[Arc] = field(default_factory=list)
    arcs_out: list[Arc] = field(default_factory=list)


class Arc(NamedTuple):
    tail: Stop
    head: Stop
    team: int  # the only team that can take it, or SEVERAL
    duration: int  # steps
    cost: int  # ticks
    taken: Expression


class RoutingModel:
    """A `cpmpy.Model` and its variables, indexed like the problem's arrays.

    `served[order]`, `works[team]` and the values of `serves[order]`, a dict by team, are Boolean. A team that
    can never serve an order is missing from its dict. `starts[order]` are in steps of `clock`.
    """

    def __init__(self, problem: Problem, graph: Graph, clock: Clock, budget: Budget) -> None:
        self.problem, self.graph, self.clock = problem, graph, clock
        self.model = cp.Model()
        self.variables: list[Expression] = []
        self.twins: list[list[int]] = []
        """Groups of identical teams, of whose permutations the model keeps only some."""

        orders, teams = range(len(problem.order_ids)), range(len(problem.team_ids))
        self.served = [self.boolean(f"served_{i}") for i in orders]
        self.works = [self.boolean(f"works_{k}") for k in teams]
        self.serves: list[dict[int, Expression]] = [{} for _ in orders]
        self.starts: list[list[Start]] = [[] for _ in orders]
        self.visits: list[Stop] = []
        for order, nodes in itertools.groupby(graph.nodes, lambda node: node.order):
            self._add_visits(order, list(nodes))
        self.bases = [self._base(k) for k in teams]
        self.stops = self.visits + self.bases
        self.stops_of: list[list[Stop]] = [[] for _ in teams]
        """For each team, the visits that it may make."""
        for stop in self.visits:
            for k in stop.teams:
                self.stops_of[k].append(stop)
        self.arcs: list[Arc] = []
        rows = zip(*(column.tolist() for column in graph.arcs), strict=True)
        for _, arcs_out in itertools.groupby(rows, lambda row: row[0]):
            budget.check()
            self.arcs += [self._arc(*row) for row in arcs_out]
        self.break_starts: dict[int, Expression] = {}
        self.break_after: dict[int, dict[int, Expression]] = {}
        """[break][stop number]: the break is taken on the way from that stop to the next."""
        for k in teams:
            for index in breaks_of(problem, k) if self.stops_of[k] else ():
                self._add_break(k, index)

    def add(self, constraints: Iterable[Expression]) -> None:
        self.model.constraints += [
            c if c is not False else cp.BoolVal(c) for c in constraints if c is not True
        ]

    def boolean(self, name: str) -> Expression:
        self.variables.append(cp.boolvar(name=name))
        return self.variables[-1]

    def integer(self, name: str, least: int, most: int) -> Expression:
        self.variables.append(cp.intvar(least, most, name=name))
        return self.variables[-1]

    def moment(self, name: str, earliest: int, latest: int) -> Expression:
        """A time variable between two ticks. Crossed bounds, of an event that cannot be, give one value."""
        least = max(0, self.clock.at_least(earliest))
        return self.integer(name, least, max(least, min(self.clock.horizon, self.clock.at_most(latest))))

    def makes(self, team: int, stop: Stop) -> Expression:
        """Whether one of the stop's teams is the one that stops there."""
        return self.works[team] if stop.order is None else self.serves[stop.order][team]

    def _add_visits(self, order: int, nodes: list[Node]) -> None:
        def start(name: str, among: list[Node], happens: Expression) -> Start:
            earliest, latest = min(min(n.earliest) for n in among), max(max(n.latest) for n in among)
            return Start(order, self.moment(name, earliest, latest), happens)

        serves, starts = self.serves[order], self.starts[order]
        serves.update({k: self.boolean(f"serves_{order}_{k}") for node in nodes for k in node.teams})
        for node in nodes:
            number = len(self.visits)
            if len(node.teams) == 1:
                visited = serves[node.teams[0]]
            else:
                visited = self.served[order] if len(nodes) == 1 else self.boolean(f"visited_{number}")
            if self.problem.orders.separate[order]:
                starts.append(start(f"start_{order}_{number}", [node], visited))
            elif not starts:
                starts.append(start(f"start_{order}", nodes, self.served[order]))
            time, service = starts[-1].time, self.clock.steps(self.problem.orders.service[order])
            self.visits.append(Stop(number, order, node.teams, visited, time, time, service))

    def _base(self, team: int) -> Stop:
        teams = self.problem.teams
        ready, latest = teams.ready[team], teams.latest_return[team]
        # Only a longest duration can make a team begin later than it is ready.
        may_wait = self.clock.steps(teams.max_duration[team]) < self.clock.horizon
        begin = self.moment(f"begin_{team}", ready, latest if may_wait else ready)
        back = self.moment(f"back_{team}", ready, latest)
        return Stop(len(self.visits) + team, None, (team,), self.works[team], back, begin, 0)

    def _arc(self, tail: int, head: int, team: int, duration: int, cost: int) -> Arc:
        taken = self.boolean(f"arc_{tail}_{head}")
        arc = Arc(self.stops[tail], self.stops[head], team, self.clock.steps(duration), cost, taken)
        arc.tail.arcs_out.append(arc)
        arc.head.arcs_in.append(arc)
        return arc

    def _add_break(self, team: int, index: int) -> None:
        windows = spans(self.problem.break_windows, index)
        start = self.break_starts[index] = self.moment(f"break_{index}", windows[0][0], windows[-1][1])
        self.break_after[index] = {
            stop.number: self.boolean(f"break_{index}_after_{stop.number}")
            for stop in (self.bases[team], *self.stops_of[team])
            if stop.began.lb + stop.service <= start.ub
        }

    def routes(self) -> Routes:
        """The routes of the solution that the variables hold."""
        following = {arc.tail.number: arc.head for arc in self.arcs if arc.taken.value()}
        rests = [number for places in self.break_after.values() for number, b in places.items() if b.value()]
        routes = []
        for base in self.bases:
            route: list[RouteItem] = []
            stop = base
            while stop.number in following:
                route += [BREAK] * rests.count(stop.number)
                stop = following[stop.number]
                if stop.order is None:
                    break
                route.append(stop.order)
            routes.append(tuple(route))
        return tuple(routes)
