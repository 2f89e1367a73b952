"""One cycle's terms and past, and the subproblems that can be asked about its future."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

from mstserver import rules
from mstserver.checker import check
from mstserver.domain.load import carriers
from mstserver.domain.mission import Link, Order, TeamRelation
from mstserver.domain.past import Past, Progress
from mstserver.domain.plan import Day, Engine, Reason, ReasonCode, Unserved, Violation
from mstserver.domain.sequence import VisitSequence, only, orders_in
from mstserver.planning.shortcuts import shortcuts
from mstserver.planning.steering import calmed, only_for, with_grace_prices, without_handing_back
from mstserver.problem.arrays import Outcome, Problem, Routes, Status
from mstserver.problem.build import build_problem, to_routes, to_sequences
from mstserver.schedule.freeze import freeze
from mstserver.schedule.scheduler import schedule
from mstserver.schedule.timing import Unschedulable

log = logging.getLogger(__name__)

NOT_FOUND = Reason(ReasonCode.NOT_FOUND, "no plan that serves it was found in the time allowed", proven=False)
_RULES_WAIVED = "The house rules are not kept: after a fact, no plan that keeps them was found."


@dataclass(frozen=True, eq=False)
class Replan:
    """`day` has the new terms and the old routes. A first plan is a replan with an empty past."""

    day: Day
    past: Past = field(default_factory=Past)
    checked: Day | None = None  # the last plan that passed the checker
    stale: Set[str] = frozenset()  # teams to schedule anew even if their sequences stay
    moved: Set[str] = frozenset()  # orders whose terms have changed
    commits: bool = True  # teams keep the visits that they are driving to
    house_rules: bool = True
    fair_limits: bool = True  # the limits of fair shares bind; they do not after a fact
    ignored: Set[str] = frozenset()  # unserved orders that are not to be offered a place
    meetings: Mapping[Link, str] = field(default_factory=dict)  # one choice for each of the `forks`
    max_moves: int | None = None
    hands_back: bool = True  # a visit may return to a team that it was taken from
    calm: bool = False  # no visit goes to another team just to save travel
    scope: frozenset[str] | None = None  # only these teams' routes may change, so nothing is proved
    reordered: Set[str] = frozenset()  # teams with a visit that was put back, in no good place yet
    routine: bool = False  # nothing has happened but progress
    warnings: tuple[str, ...] = ()  # about the changes, for their sender

    @staticmethod
    def of(day: Day, now: int) -> Replan:
        return Replan(day, freeze(day, now), day)

    @cached_property
    def open(self) -> Mapping[str, Order]:
        """The orders of which something is left to plan."""
        begun, orders = self.past.visits, self.day.orders
        return {
            key: order
            for key, order in orders.items()
            if key not in begun or (order.separate and not self.past.settles(order, self.day.teams))
        }

    @cached_property
    def promises(self) -> frozenset[str]:
        return frozenset((self.open.keys() & self.day.crews.keys()) - self.day.unserved.keys())

    @cached_property
    def movable(self) -> frozenset[str]:
        """The promises of the teams in scope."""
        if self.scope is None:
            return self.promises
        sequences = (self.past.sequences.get(team, ()) for team in self.scope)
        return self.promises.intersection(order for sequence in sequences for order in orders_in(sequence))

    @cached_property
    def reached(self) -> frozenset[str]:
        """The open orders at which a team has reported its arrival."""
        waiting = (progress for progress in self.past.teams.values() if progress.heading)
        return frozenset(progress.heading for progress in waiting if progress.ahead[0].reports.was_there)

    @cached_property
    def carried(self) -> frozenset[str]:
        """The promises whose cargo is on board a team that is on duty."""
        on_board = carriers(self.day, self.past).items()
        return self.promises.intersection(key for key, team in on_board if team not in self.day.out)

    @property
    def unreleasable(self) -> frozenset[str]:
        """The promises that are kept whatever else that costs."""
        return self.reached | self.carried

    @cached_property
    def waiting(self) -> frozenset[str]:
        """The unserved orders that would take a place if there were one."""
        asking = (key for key, entry in self.day.unserved.items() if not entry.dropped and key in self.open)
        return frozenset(asking).difference(self.ignored)

    @property
    def has_rules(self) -> bool:
        return self.house_rules and bool(self.day.mission.rules)

    @cached_property
    def needs_model(self) -> bool:
        """Whether a house rule binds that the search does not know."""
        return self.has_rules and rules.needs_model(self.day.mission)

    def sequences(self, keep: Set[str]) -> dict[str, VisitSequence]:
        """The old plan's future, with only these orders, and without the teams that are out."""
        sequences = self.past.sequences.items()
        return {team: () if team in self.day.out else only(sequence, keep) for team, sequence in sequences}

    def sequences_of(self, plan: Day) -> dict[str, VisitSequence]:
        """The future of a plan that was made for this replan."""
        sequences = {}
        for team, route in plan.routes.items():
            frozen = self.past.of(team).frozen
            # The last frozen stop may be a leg under way, which the plan has completed with its visit.
            same = route.stops[: len(frozen)] == frozen
            ahead = route.stops[len(frozen) - (not same) :]
            if not same:
                ahead = (ahead[0]._replace(breaks=ahead[0].breaks[len(frozen[-1].breaks) :]), *ahead[1:])
            sequences[team] = (
                self.past.sequences.get(team, ())
                if route is self.day.route(team)
                else Progress(ahead=ahead).sequence
            )
        return sequences

    def branches(self) -> Iterator[Replan]:
        """One replan for each way to keep the links in `forks`."""
        for choice in product(*self.forks.values()):
            yield replace(self, meetings=dict(zip(self.forks, choice, strict=True))) if choice else self

    def ask(
        self,
        required: Set[str],
        optional: Set[str] = frozenset(),
        promised: Set[str] = frozenset(),
        allow_no_return: bool = False,
        start: Day | None = None,
    ) -> Subproblem:
        """The engines start from the old plan, or from `start`, a plan that was made for this replan."""
        chosen = self._with_ties({*required, *optional, *promised})
        # By id, so that the answer does not depend on the order in which a replica read its parts.
        orders = [self.open[key] for key in sorted(chosen) if key in self.open]
        problem = build_problem(
            self.day,
            self.past,
            orders,
            required,
            promised=promised,
            committed=self.committed,
            allow_no_return=allow_no_return,
            meetings=self.meetings,
            fair_shares=rules.fair_shares(self.day.mission) if self.has_rules else (),
            fair_limits=self.fair_limits,
        )
        sequences = self.sequences_of(start) if start else self.past.sequences
        return Subproblem(self, self._steered(problem), required, allow_no_return, sequences)

    @cached_property
    def committed(self) -> Mapping[str, str]:
        headings = ((team, progress.heading) for team, progress in self.past.teams.items())
        return {
            team: order
            for team, order in headings
            if order
            and order not in self.moved
            and (self.commits or self.past.of(team).ahead[0].reports.was_there)
        }

    @cached_property
    def forks(self) -> Mapping[Link, tuple[str, ...]]:
        """The ways to keep each same-team link to a half-served order.

        An array problem holds only one of them, so a refusal is proved only when every way has failed.
        """
        begun, forks = self.past.visits, {}
        for link in self.day.links:
            pair = link.first, link.second
            if link.teams == TeamRelation.SAME and all(order in self.open for order in pair):
                first, second = (begun.get(order, {}).keys() for order in pair)
                if (first or second) and not first & second:
                    forks[link] = ("", *(order for order in pair if order in begun))
        return forks

    @cached_property
    def detours(self) -> frozenset[str]:
        """Waiting orders that may make it easier to serve the others. A proof must allow for them."""
        if not self.waiting or self.has_rules:
            return self.waiting  # a house rule can make any order helpful
        teams = self.day.teams.values()
        places = [order.location for order in self.open.values()]
        origins = [*places, *(self.past.of(team.id).location(team) for team in teams)]
        waiting = [self.open[key] for key in self.waiting]
        return shortcuts(self.day, waiting, origins, [*places, *(team.end for team in teams)])

    def finish(
        self, sequences: Mapping[str, VisitSequence], required: Set[str], allow_no_return: bool = False
    ) -> tuple[Day | None, list[Violation]]:
        """Schedules and checks. The day is None if the sequences have no schedule at all."""
        try:
            routes = schedule(self.day, self.past, sequences, self.stale, self.moved)
        except Unschedulable as error:
            return None, [error.violation]
        planned = set().union(*sequences.values())
        old, unknown = self.day.unserved, Unserved(NOT_FOUND)
        unserved = {key: old.get(key, unknown) for key in self.open if key not in planned}
        day = replace(self.day, routes=routes, unserved=unserved, optimal=False, warnings=())
        violations = check(
            day, self.past, required, self.checked, allow_no_return, self.max_moves, self.fair_limits
        )
        if not violations and day.mission.rules and (broken := rules.violations(day)):
            return (day, broken) if self.house_rules else (replace(day, warnings=(_RULES_WAIVED,)), [])
        return day, violations

    def _steered(self, problem: Problem) -> Problem:
        problem = with_grace_prices(calmed(problem) if self.calm else problem, self.day)
        if not self.hands_back and self.day.former_teams:
            problem = without_handing_back(problem, self.day.former_teams)
        if self.scope is not None:
            problem = only_for(problem, self.scope)
        return problem if self.max_moves is None else replace(problem, max_moves=self.max_moves)

    def _with_ties(self, chosen: set[str]) -> set[str]:
        """Adds the orders without which a chosen one cannot be served."""
        needs = [(link.second, link.first) for link in self.day.links if link.both_or_neither or link.only_if]
        needs += [(link.first, link.second) for link in self.day.links if link.both_or_neither]
        while more := {needed for order, needed in needs if order in chosen and needed not in chosen}:
            chosen |= more
        return chosen


@dataclass(frozen=True, eq=False)
class Subproblem:
    replan: Replan
    problem: Problem
    required: Set[str]
    allow_no_return: bool
    sequences: Mapping[str, VisitSequence]  # to start from

    @property
    def size(self) -> int:
        return len(self.problem.order_ids)

    @cached_property
    def start(self) -> Routes:
        """The routes to start from, which may no longer hold."""
        return to_routes(self.problem, self.sequences)

    def rows(self, orders: Iterable[str]) -> list[int]:
        return sorted(map(self.problem.order_ids.index, orders))

    def answer(self, outcome: Outcome, engine: Engine) -> Day | None:
        """The engine's routes as a checked plan, if they are one."""
        if outcome.routes is None or outcome.status not in (Status.FEASIBLE, Status.OPTIMAL):
            return None
        sequences = to_sequences(self.problem, outcome.routes)
        if self.replan.scope is not None:
            sequences = {**self.sequences, **{team: sequences[team] for team in self.replan.scope}}
        day, violations = self.replan.finish(sequences, self.required, self.allow_no_return)
        if day is None or violations:
            # The search does not know the house rules. Anything else is a fault of the engine.
            if engine == Engine.EXACT or not self.replan.needs_model:
                log.error(
                    "The checker refused routes from the %s engine: %s", engine.name.lower(), violations
                )
            return None
        whole = self.replan.waiting.issubset(self.problem.order_ids) and not self.replan.forks
        whole = whole and self.replan.scope is None
        return replace(day, engine=engine, optimal=outcome.status == Status.OPTIMAL and whole)
