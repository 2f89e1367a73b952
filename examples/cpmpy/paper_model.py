"""Constraints (5) to (22) of Bocewicz et al. (2020) as printed: arcs for each team, and every OFN sample.

Tests and benchmarks import this as their reference. `decide` answers a request against a planned cycle. Where
the printed constraints cannot be taken at their word, or say less than the paper's text, a comment says so.
"""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator, Sequence, Set
from typing import Any, NamedTuple

import cpmpy as cp
from cpmpy.solvers.solver_interface import ExitStatus

from mstserver.domain.disturbance import Request
from mstserver.domain.mission import ALWAYS, Order, Team
from mstserver.domain.plan import Day
from mstserver.domain.record import NO_REPORTS
from mstserver.domain.route import StopKind
from mstserver.domain.sampling import FASTEST, SLOWEST, Times
from mstserver.domain.ticks import FOREVER
from mstserver.model.fuzzy import Fuzzy, fuzzyvar
from mstserver.planning.disturbances.apply import apply_requests
from mstserver.planning.replan import Replan

BASE = 0
"""The paper's N1."""


class Answer(NamedTuple):
    feasible: bool | None  # None: not decided in time
    routes: dict[str, list[str]] | None = None  # each team's orders, the past included


class Node(NamedTuple):
    """The base, a customer, or the end of a leg that one team has started and whose visit has not."""

    location: str
    order: Order | None = None


def decide(
    day: Day,
    now: int,
    requests: Sequence[Request],
    time_limit: float = 60.0,
    solver: str = "ortools",
    **options: Any,
) -> Answer:
    """Whether the requests can be met at `now`, in ticks of cycle time, with every promise of `day` kept.

    The time limit covers building the model. `options` go to the solver, such as `num_workers=1`.
    """
    deadline = time.monotonic() + time_limit
    replan = apply_requests(day, requests, now)
    paper = PaperModel(replan, replan.promises | {request.order_id for request in requests})
    if paper.model.solve(solver, max(0.001, deadline - time.monotonic()), **options):
        return Answer(True, paper.routes())
    return Answer(False if paper.model.status().exitstatus == ExitStatus.UNSATISFIABLE else None)


class PaperModel:
    """The paper's problem (23): serve these orders, and leave the past as it is.

    `x[k][i, j]`, `y[k][j]`, `w[k][j]` and `s[k]` are the paper's variables, in cycle time (c = 0).
    `travel` is the most plausible travel time in ticks, for those who want an objective; the paper has none.
    """

    def __init__(self, replan: Replan, orders: Set[str]) -> None:
        day, self.replan = replan.day, replan
        self.teams = list(day.teams.values())
        customers = [order for key, order in day.orders.items() if key in orders or key in replan.past.visits]
        _refuse_what_the_paper_lacks(day, customers)
        self.nodes = [Node(self.teams[0].start), *(Node(order.location, order) for order in customers)]
        self.customers = range(1, len(self.nodes))
        self.history = [self._nodes_of_the_past(team) for team in self.teams]
        self.N, self.K = range(len(self.nodes)), range(len(self.teams))
        legs = {
            (i, j): day.network.legs([self.nodes[i].location, self.nodes[j].location], 1.0)[0]
            for i, j in itertools.product(self.N, self.N)
        }
        roads = {pair: leg for pair, leg in legs.items() if leg}
        zero = day.mission.sampling.crisp(0)
        services = [node.order.service.ticks if node.order else zero for node in self.nodes]
        period = self._choose_period_and_unit([leg.travel for leg in roads.values()], services)

        self.T = period // self.unit
        self.d = {pair: self._fuzzy(leg.travel) for pair, leg in roads.items()}
        self.t = [self._fuzzy(service) for service in services]
        steps = day.mission.sampling.steps
        self.x = [{(i, j): cp.boolvar(name=f"x_{k}_{i}_{j}") for i, j in roads} for k in self.K]
        self.y = [[fuzzyvar(0, self.T, steps, f"y_{k}_{j}") for j in self.N] for k in self.K]
        self.w = [[fuzzyvar(0, 2 * self.T, steps, f"w_{k}_{j}") for j in self.N] for k in self.K]
        self.s = [fuzzyvar(0, self.T, steps, f"s_{k}") for k in self.K]
        self.travel = cp.sum(leg.cost * x[pair] for x in self.x for pair, leg in roads.items())
        self.model = cp.Model([*self._past(), *self._routes(), *self._service()])

    def routes(self) -> dict[str, list[str]]:
        routes = {}
        for team, x in zip(self.teams, self.x, strict=True):
            following = {i: j for (i, j), taken in x.items() if taken.value()}
            path = [following.get(BASE, BASE)]
            while path[-1] != BASE:
                path.append(following[path[-1]])
            routes[team.id] = [order.id for j in path if (order := self.nodes[j].order)]
        return routes

    def _past(self) -> Iterator[Any]:
        """(6) to (9): whatever may have happened by t* stays. The text adds that nothing else does."""
        now = self.replan.past.now // self.unit
        for k, team in enumerate(self.teams):
            x, y, w, s, path = self.x[k], self.y[k], self.w[k], self.s[k], self.history[k]
            left = s
            for (i, j), stop in zip(
                itertools.pairwise(path), self.replan.past.of(team.id).frozen, strict=True
            ):
                yield x[i, j]  # (7)
                yield y[j] == self._fuzzy(stop.start)  # (8), and through (11) and (13) also (6) and (9)
                left = y[j] + self.t[j] + w[j]
            heading = self._customer(self.replan.committed.get(team.id))
            if heading is not None:
                yield x[path[-1], heading]  # (7), for the node that the team is headed to
            yield self._enters(k, BASE).implies(left >= now)
            yield from (~self._enters(k, j) for j in self.N[len(self.customers) + 1 :] if j not in path)
            begun = (self._customer(order) for order in self.replan.past.visits)
            yield from (~self._enters(k, j) for j in begun if j not in path)

    def _routes(self) -> Iterator[Any]:
        d, t = self.d, self.t
        for x, y, w, s in zip(self.x, self.y, self.w, self.s, strict=True):
            yield s >= 0  # (5)
            # Printed with "= 1", which would send out a team that has nothing to do.
            yield cp.sum(x[i, j] for i, j in x if i == BASE) <= 1  # (10)
            yield from (x[i, j].implies(y[j] == s + d[i, j]) for i, j in x if i == BASE)  # (11)
            yield from (
                x[i, j].implies(y[j] == y[i] + d[i, j] + t[i] + w[i]) for i, j in x if i != BASE
            )  # (13)
            yield s + self.T == y[BASE] + t[BASE] + w[BASE]  # (16)
            for n in self.N:
                yield y[n] >= 0  # (17)
                yield cp.sum(x[i, j] for i, j in x if i == n) == cp.sum(
                    x[i, j] for i, j in x if j == n
                )  # (18)
                yield y[n] <= self.T  # (19)
                yield ~x[n, n]  # (20)

    def _service(self) -> Iterator[Any]:
        """The paper writes "y > 0" for "the team visits", which would forbid a visit at time 0."""
        for j in self.customers:
            order = self.nodes[j].order
            visits = [self._enters(k, j) for k in self.K]
            for k, q in itertools.combinations(self.K, 2):
                yield (visits[k] & visits[q]).implies(abs(self.y[k][j] - self.y[q][j]) <= 0)  # (12)
            needs = set(order.qualifications)
            for team, visit in zip(self.teams, visits, strict=True):
                if needs and not needs.intersection(team.qualifications):
                    yield ~visit  # (14)
            # Printed with "=", though in the paper's own example the teams have more than is needed.
            yield cp.any(visits)
            for need in sorted(needs):
                yield cp.any(
                    v for team, v in zip(self.teams, visits, strict=True) if need in team.qualifications
                )  # (15)
            opens, closes = order.windows[0] if order.windows else ALWAYS
            # Printed for every team, whether it visits or not.
            for y, visit in zip(self.y, visits, strict=True):
                yield visit.implies(y[j] + self.t[j] <= min(self.T, closes // self.unit))  # (21)
                yield visit.implies(y[j] >= opens // self.unit)  # (22)

    def _enters(self, k: int, j: int) -> Any:
        return cp.any([self.x[k][i, j] for i in self.N if (i, j) in self.d])

    def _customer(self, order: str | None) -> int | None:
        return next((j for j in self.customers if self.nodes[j].order.id == order), None)

    def _nodes_of_the_past(self, team: Team) -> list[int]:
        path = [BASE]
        for stop in self.replan.past.of(team.id).frozen:
            if stop.kind != StopKind.VISIT:
                self.nodes.append(Node(stop.location))
            path.append(self._customer(stop.order) if stop.kind == StopKind.VISIT else len(self.nodes) - 1)
        return path

    def _choose_period_and_unit(self, legs: list[Times], services: list[Times]) -> int:
        """Ticks are divided by their common factor, so that the reference is not slowed by idle digits."""
        past = self.replan.past
        bounds = [tick for node in self.nodes if node.order for w in node.order.windows for tick in w]
        moments = [past.now, *(tick for tick in bounds if tick < FOREVER)]
        moments += [tick for own in past.teams.values() for stop in own.frozen for tick in stop.start]
        longest_leg = max(leg[SLOWEST] for leg in legs)
        long_enough = max(moments) + sum(service[SLOWEST] + longest_leg for service in services)
        period = self.replan.day.mission.period or long_enough
        self.unit = math.gcd(period, *moments, *itertools.chain(*legs, *services)) or 1
        return period

    def _fuzzy(self, ticks: Times) -> Fuzzy:
        return Fuzzy(tick // self.unit for tick in ticks[:-1])


def _is_plain(order: Order) -> bool:
    harmless = (
        "qualifications",
        "priority",
        "mandatory",
        "cycle",
        "min_teams",
        "delivery",
        "pickup",
        "labels",
    )
    terms = {name: getattr(order, name) for name in harmless}
    same = order == Order(order.id, order.location, order.service, order.windows[:1], **terms)
    # Only the passing of time forbids subtours.
    return same and order.min_teams <= 1 and order.service.ticks[FASTEST] > 0


def _refuse_what_the_paper_lacks(day: Day, orders: list[Order]) -> None:
    base = next(iter(day.teams.values())).start
    plain_teams = all(team == Team(team.id, team.qualifications, base, base) for team in day.teams.values())
    plain_orders = all(map(_is_plain, orders))
    reported = any(stop.reports != NO_REPORTS for route in day.routes.values() for stop in route.stops)
    mission, rush_hours = day.mission, day.network.roads[""].traffic
    limits = mission.rules or mission.keep_teams or mission.fair_shares or mission.max_moves is not None
    extras = day.links or day.out or limits or mission.sampling.risk or reported or rush_hours
    if not (plain_teams and plain_orders) or extras:
        raise ValueError(
            "the paper's model has one base, one window and a service time for each order, and no more"
        )
