"""The model's variables, and the routes that their values describe."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import cpmpy as cp

from mstserver.domain.deadline import Deadline
from mstserver.model.errors import check_time
from mstserver.model.formulation.graph import Graph, PossibleVisit
from mstserver.model.formulation.time_axis import TimeAxis
from mstserver.model.terms import Expression
from mstserver.problem.arrays import BREAK, Problem, RouteItem, Routes, breaks_of, spans


class Start(NamedTuple):
    """When an order starts, or one visit of a separate order. `time` is free unless `happens`."""

    order: int
    time: Expression
    happens: Expression


@dataclass(eq=False, repr=False)
class Node:
    """A possible visit or a team's base, with its variables. Times are in steps of the time axis."""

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
    tail: Node
    head: Node
    team: int  # the only team that can take it, or SEVERAL
    duration: int  # steps
    cost: int  # ticks
    taken: Expression


class RoutingModel:
    """A `cpmpy.Model` and its variables, indexed like the problem's arrays.

    `served[order]`, `works[team]` and the values of `serves[order]`, a dict by team, are Boolean. A team that
    can never serve an order is missing from its dict. `starts[order]` are in steps of `axis`.
    """

    def __init__(self, problem: Problem, graph: Graph, axis: TimeAxis, deadline: Deadline) -> None:
        self.problem, self.graph, self.axis = problem, graph, axis
        self.model = cp.Model()
        self.variables: list[Expression] = []
        self.twins: list[list[int]] = []
        """Groups of identical teams, of whose permutations the model keeps only some."""

        orders, teams = range(len(problem.order_ids)), range(len(problem.team_ids))
        self.served = [self.boolean(f"served_{i}") for i in orders]
        self.works = [self.boolean(f"works_{k}") for k in teams]
        self.serves: list[dict[int, Expression]] = [{} for _ in orders]
        self.starts: list[list[Start]] = [[] for _ in orders]
        self.visits: list[Node] = []
        for order, visits in itertools.groupby(graph.visits, lambda visit: visit.order):
            self._add_visits(order, list(visits))
        self.bases = [self._base(k) for k in teams]
        self.nodes = self.visits + self.bases
        self.visits_of: list[list[Node]] = [[] for _ in teams]
        """For each team, the visits that it may make."""
        for node in self.visits:
            for k in node.teams:
                self.visits_of[k].append(node)
        self.arcs: list[Arc] = []
        rows = zip(*(column.tolist() for column in graph.arcs), strict=True)
        for _, arcs_out in itertools.groupby(rows, lambda row: row[0]):
            check_time(deadline)
            self.arcs += [self._arc(*row) for row in arcs_out]
        self.break_starts: dict[int, Expression] = {}
        self.break_after: dict[int, dict[int, Expression]] = {}
        """[break][node number]: the break is taken on the way from that node to the next."""
        for k in teams:
            for index in breaks_of(problem, k) if self.visits_of[k] else ():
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
        """A time variable between two ticks. If they cross, the event cannot happen, and gets one value."""
        least = max(0, self.axis.at_least(earliest))
        return self.integer(name, least, max(least, min(self.axis.horizon, self.axis.at_most(latest))))

    def makes(self, team: int, node: Node) -> Expression:
        """Whether the team, which must be one of the node's, stops there."""
        return self.works[team] if node.order is None else self.serves[node.order][team]

    def _add_visits(self, order: int, visits: list[PossibleVisit]) -> None:
        def start(name: str, among: list[PossibleVisit], happens: Expression) -> Start:
            earliest, latest = min(min(n.earliest) for n in among), max(max(n.latest) for n in among)
            return Start(order, self.moment(name, earliest, latest), happens)

        serves, starts = self.serves[order], self.starts[order]
        serves.update({k: self.boolean(f"serves_{order}_{k}") for visit in visits for k in visit.teams})
        for visit in visits:
            number = len(self.visits)
            if len(visit.teams) == 1:
                visited = serves[visit.teams[0]]
            else:
                visited = self.served[order] if len(visits) == 1 else self.boolean(f"visited_{number}")
            if self.problem.orders.separate[order]:
                starts.append(start(f"start_{order}_{number}", [visit], visited))
            elif not starts:
                starts.append(start(f"start_{order}", visits, self.served[order]))
            time, service = starts[-1].time, self.axis.steps(self.problem.orders.service[order])
            self.visits.append(Node(number, order, visit.teams, visited, time, time, service))

    def _base(self, team: int) -> Node:
        teams = self.problem.teams
        ready, latest = teams.ready[team], teams.latest_return[team]
        # Only a longest duration can make a team begin later than it is ready.
        may_wait = self.axis.steps(teams.max_duration[team]) < self.axis.horizon
        begin = self.moment(f"begin_{team}", ready, latest if may_wait else ready)
        back = self.moment(f"back_{team}", ready, latest)
        return Node(len(self.visits) + team, None, (team,), self.works[team], back, begin, 0)

    def _arc(self, tail: int, head: int, team: int, duration: int, cost: int) -> Arc:
        taken = self.boolean(f"arc_{tail}_{head}")
        arc = Arc(self.nodes[tail], self.nodes[head], team, self.axis.steps(duration), cost, taken)
        arc.tail.arcs_out.append(arc)
        arc.head.arcs_in.append(arc)
        return arc

    def _add_break(self, team: int, index: int) -> None:
        windows = spans(self.problem.break_windows, index)
        start = self.break_starts[index] = self.moment(f"break_{index}", windows[0][0], windows[-1][1])
        self.break_after[index] = {
            node.number: self.boolean(f"break_{index}_after_{node.number}")
            for node in (self.bases[team], *self.visits_of[team])
            if node.began.lb + node.service <= start.ub
        }

    def routes(self) -> Routes:
        """The routes of the solution that the variables hold."""
        following = {arc.tail.number: arc.head for arc in self.arcs if arc.taken.value()}
        rests = [number for places in self.break_after.values() for number, b in places.items() if b.value()]
        routes = []
        for base in self.bases:
            route: list[RouteItem] = []
            node = base
            while node.number in following:
                route += [BREAK] * rests.count(node.number)
                node = following[node.number]
                if node.order is None:
                    break
                route.append(node.order)
            routes.append(tuple(route))
        return tuple(routes)
