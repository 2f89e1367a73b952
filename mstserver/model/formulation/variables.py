"""The model's variables, and the routes that their values describe."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cpmpy as cp

from mstserver.domain.deadline import Deadline
from mstserver.domain.ticks import FOREVER
from mstserver.model.errors import check_time
from mstserver.model.formulation.graph import Graph, PossibleStop
from mstserver.model.formulation.reach import VISIT, owed_breaks, possible_breaks
from mstserver.model.formulation.time_axis import TimeAxis
from mstserver.model.terms import Expression
from mstserver.problem.arrays import BREAK, Problem, Refill, RouteItem, Routes, breaks_of, spans


class Start(NamedTuple):
    """When an order starts, or one visit of a separate order. `time` is free unless `happens`."""

    order: int
    time: Expression
    happens: Expression


@dataclass(eq=False, repr=False)
class Node:
    """A possible visit, a possible refill or a team's base. Times are in steps of the time axis.

    The team is free to leave at `serving + service`.
    """

    number: int
    item: int | Refill | None  # what a route calls it; None at a base
    made_by: dict[int, Expression]  # for each team that may stop here, whether it does
    visited: Expression
    reached: Expression  # the stop's start; at a base, when the team is back
    began: Expression  # the stop's start; at a base, when the team begins
    serving: Expression  # `began`, plus any set-up
    service: int = 0
    setup: int = 0
    sets_up: Expression = None  # whether `setup` is needed; None if that is 0
    arcs_in: list[Arc] = field(default_factory=list)
    arcs_out: list[Arc] = field(default_factory=list)

    @property
    def order(self) -> int:
        """The order that this node visits. A refill or a base has none."""
        assert isinstance(self.item, int)
        return self.item


class Arc(NamedTuple):
    number: int  # its row in the graph's `arcs` and `legs`
    tail: Node
    head: Node
    team: int  # the only team that can take it, or SEVERAL
    duration: int  # the fewest steps
    taken: Expression


class PossibleBreak(NamedTuple):
    number: int  # its row in the problem's `breaks`
    duration: int  # steps
    taken: Expression
    start: Expression
    after: dict[Node, Expression]  # whether it is taken on the way from that node to the next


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
        self.shared: dict[Hashable, Any] = {}
        """Variables that several constraints or costs use, made by whichever needs them first."""

        orders, teams = range(len(problem.order_ids)), range(len(problem.team_ids))
        self.served = [self.boolean(f"served_{i}") for i in orders]
        self.works = [self.boolean(f"works_{k}") for k in teams]
        self.serves: list[dict[int, Expression]] = [{} for _ in orders]
        self.starts: list[list[Start]] = [[] for _ in orders]
        self.visits: list[Node] = []
        visits = (stop for stop in graph.stops if stop.place == VISIT)
        for order, own in itertools.groupby(visits, lambda stop: stop.order):
            self._add_visits(order, list(own))
        self.refills = [self._refill(n, stop) for n, stop in enumerate(graph.stops) if stop.place != VISIT]
        self.stops = self.visits + self.refills
        self.bases = [self._base(k) for k in teams]
        self.nodes = self.stops + self.bases
        self.visits_of, self.refills_of = self._by_team(self.visits), self._by_team(self.refills)
        self.arcs: list[Arc] = []
        rows = zip(
            itertools.count(), *(c.tolist() for c in (*graph.arcs[:3], graph.legs.duration // axis.step))
        )
        for _, arcs_out in itertools.groupby(rows, lambda row: row[1]):
            check_time(deadline)
            self.arcs += [self._arc(*row) for row in arcs_out]
        self.breaks_of = [
            [self._break(k, number) for number in possible_breaks(problem, k) if self.visits_of[k]]
            for k in teams
        ]
        self.breaks = [rest for own in self.breaks_of for rest in own]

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

    def choices(self) -> list[Expression]:
        """The Booleans that decide the routes. Two solutions with the same values have the same routes."""
        return [*(arc.taken for arc in self.arcs), *(b for rest in self.breaks for b in rest.after.values())]

    def routes(self) -> Routes:
        """The routes of the solution that the variables hold."""
        following = {arc.tail: arc.head for arc in self.arcs if arc.taken.value()}
        rests = [node for rest in self.breaks for node, here in rest.after.items() if here.value()]
        routes = []
        for node in self.bases:
            route: list[RouteItem] = []
            while node in following:
                route += [BREAK] * rests.count(node)
                node = following[node]
                if node.item is None:
                    break
                route.append(node.item)
            routes.append(tuple(route))
        return tuple(routes)

    def _add_visits(self, order: int, visits: list[PossibleStop]) -> None:
        serves, starts = self.serves[order], self.starts[order]
        serves.update({k: self.boolean(f"serves_{order}_{k}") for visit in visits for k in visit.bounds})
        for visit in visits:
            number, made_by = len(self.visits), {k: serves[k] for k in visit.bounds}
            if len(made_by) == 1:
                (visited,) = made_by.values()
            else:
                visited = self.served[order] if len(visits) == 1 else self.boolean(f"visited_{number}")
            if self.problem.orders.separate[order]:
                starts.append(Start(order, self._start(f"start_{order}_{number}", [visit]), visited))
            elif not starts:
                starts.append(Start(order, self._start(f"start_{order}", visits), self.served[order]))
            time = starts[-1].time
            node = Node(number, order, made_by, visited, time, time, time, self.axis.steps(visit.service))
            if visit.setup:
                node.setup, node.sets_up = self.axis.steps(visit.setup), self.boolean(f"sets_up_{number}")
                node.serving = self.integer(f"serving_{number}", time.lb, time.ub + node.setup)
            self.visits.append(node)

    def _refill(self, number: int, stop: PossibleStop) -> Node:
        visited, time = self.boolean(f"visited_{number}"), self._start(f"refill_{number}", [stop])
        made_by = {
            k: self.boolean(f"refills_{number}_{k}") if len(stop.bounds) > 1 else visited for k in stop.bounds
        }
        return Node(
            number, Refill(stop.place), made_by, visited, time, time, time, self.axis.steps(stop.service)
        )

    def _start(self, name: str, stops: list[PossibleStop]) -> Expression:
        earliest, latest = zip(*(span for stop in stops for span in stop.bounds.values()), strict=True)
        return self.moment(name, min(earliest), max(latest))

    def _base(self, team: int) -> Node:
        ready, latest = self.problem.teams.ready[team], self.problem.teams.latest_return[team]
        begin = self.moment(f"begin_{team}", ready, latest if self._may_begin_late(team) else ready)
        back, works = self.moment(f"back_{team}", ready, latest), self.works[team]
        return Node(len(self.stops) + team, None, {team: works}, works, back, begin, begin)

    def _may_begin_late(self, team: int) -> bool:
        """Whether any rule or price can make the team begin later than it is ready."""
        problem, most = self.problem, self.problem.teams.max_duration[team]
        if problem.break_rules is not None:
            most = problem.break_rules.skip_if_within[breaks_of(problem, team)].min(initial=most)
        rates, releases = problem.rates, problem.releases
        return bool(
            self.axis.steps(most) < self.axis.horizon
            or (releases is not None and not releases.loaded[team])
            or (rates is not None and rates.working[team] and rates.began[team] >= FOREVER)
        )

    def _by_team(self, nodes: list[Node]) -> list[list[Node]]:
        own: list[list[Node]] = [[] for _ in self.works]
        for node in nodes:
            for k in node.made_by:
                own[k].append(node)
        return own

    def _arc(self, number: int, tail: int, head: int, team: int, duration: int) -> Arc:
        arc = Arc(
            number, self.nodes[tail], self.nodes[head], team, duration, self.boolean(f"arc_{tail}_{head}")
        )
        arc.tail.arcs_out.append(arc)
        arc.head.arcs_in.append(arc)
        return arc

    def _break(self, team: int, number: int) -> PossibleBreak:
        problem, windows = self.problem, spans(self.problem.break_windows, number)
        taken = self.works[team] if number in owed_breaks(problem, team) else self.boolean(f"takes_{number}")
        start = self.moment(f"break_{number}", windows[0][0], windows[-1][1])
        after = {
            node: self.boolean(f"break_{number}_after_{node.number}")
            for node in (self.bases[team], *self.visits_of[team], *self.refills_of[team])
            if node.began.lb + node.service <= start.ub
        }
        return PossibleBreak(number, self.axis.steps(problem.breaks.duration[number]), taken, start, after)
