"""A relaxation without arcs: who serves what and when, with each team's visits far enough apart in time.

Every plan is a timetable, so if there is no timetable there is no plan. Where windows are narrow, few pairs
of visits can clash, and this decides in a fraction of the whole model's time. It ignores breaks,
longest days, limits on driving, the time that refills take and house rules. It takes each leg to be the
quickest path in the best traffic. So a timetable need not be a plan.
"""

from __future__ import annotations

import functools
import itertools

import cpmpy as cp
import numpy as np

from mstserver.domain.deadline import Deadline
from mstserver.model.formulation.assemble import add_families
from mstserver.model.formulation.constraints import crews, loads, paths, times, totals
from mstserver.model.formulation.graph import Graph, build_graph
from mstserver.model.formulation.legs import NEVER
from mstserver.model.formulation.symmetry import break_symmetry
from mstserver.model.formulation.time_axis import make_time_axis
from mstserver.model.formulation.variables import Node, RoutingModel
from mstserver.model.terms import Constraints, Expression, apart
from mstserver.problem.arrays import Ints, Problem, Routes

FAMILIES = (
    crews.required,
    paths.one_team,
    crews.crews,
    crews.no_needless_team,
    times.windows,
    times.latest_finish,
    totals.max_visits,
    loads.capacity,
    loads.shipments,
    times.lags,
    crews.team_links,
    crews.both_or_neither,
    crews.only_if,
    crews.same_team_as_past,
    crews.max_moves,
    totals.max_refills,
    functools.partial(totals.fair_shares, with_driving=False),
)
"""The families that stay true of every plan when the arcs are taken away."""

TIMETABLE_SHARE = 0.7
"""The share of a call's time that may go to the timetable."""

FEWEST_ORDERS = 20
"""Below this, the whole model is as quick."""

MOST_NODES = 400
CLAUSES_PER_ARC = 3
"""With more than this, the whole model is the smaller of the two."""


def build_timetable(problem: Problem, deadline: Deadline) -> RoutingModel | None:
    """Return None where the whole model would be as quick. Raises `OutOfTime`."""
    if not FEWEST_ORDERS <= len(problem.order_ids) <= MOST_NODES:
        return None
    graph = build_graph(problem, deadline)
    if len(graph.stops) > MOST_NODES:
        return None
    m = RoutingModel(problem, graph.without_arcs(), make_time_axis(problem, graph), deadline)
    sequence = _Sequence(m, _least_gaps(graph)[: len(m.visits), : len(m.visits)] // m.axis.step)
    if sequence.shared.sum() > CLAUSES_PER_ARC * len(graph.arcs.tail):
        return None
    add_families(m, (*FAMILIES, sequence.one_at_a_time, sequence.first), deadline)
    break_symmetry(m)
    return m


def timetable_routes(m: RoutingModel) -> Routes:
    """Each team's visits by their starts, in the solution that the variables hold."""

    def route(team: int) -> tuple[int, ...]:
        made = [node for node in m.visits_of[team] if node.made_by[team].value()]
        made.sort(key=lambda node: (node.began.value(), node.service))
        return tuple(node.order for node in made)

    return tuple(route(team) for team in range(len(m.bases)))


def _least_gaps(graph: Graph) -> Ints:
    """[u, v]: the fewest ticks from the start at u to a later one at v, on any path of arcs."""
    count, arcs = len(graph.stops), graph.arcs
    service = np.array([stop.service for stop in graph.stops], np.int64)
    inner = (arcs.tail < count) & (arcs.head < count)
    gaps = np.full((count, count), NEVER)
    gaps[arcs.tail[inner], arcs.head[inner]] = service[arcs.tail[inner]] + graph.legs.duration[inner]
    for via in range(count):
        np.minimum(gaps, gaps[:, via, None] + gaps[via], out=gaps)
    return gaps


class _Sequence:
    """The constraints that stand in for the arcs."""

    def __init__(self, m: RoutingModel, gaps: Ints) -> None:
        self.gaps = gaps.tolist()
        earliest = np.array([node.began.lb for node in m.visits], np.int64)
        latest = np.array([node.began.ub for node in m.visits], np.int64)
        settled = latest[:, None] + gaps <= earliest
        member = np.zeros((len(m.visits), len(m.bases)))
        for node in m.visits:
            member[node.number, list(node.made_by)] = 1
        self.shared = np.triu(member @ member.T, 1) * ~(settled | settled.T)
        """[u, v]: how many teams could make both, for visits that may clash."""

    def one_at_a_time(self, m: RoutingModel) -> Constraints:
        """makes(k, u) ∧ makes(k, v) ⇒ start(v) ≥ start(u) + gap(u, v) ∨ start(u) ≥ start(v) + gap(v, u)."""
        for pair in np.argwhere(self.shared).tolist():
            u, v = (m.visits[number] for number in pair)
            ways = []
            for before, after in itertools.permutations((u, v)):
                if after.began.ub - before.began.lb >= self.gaps[before.number][after.number]:
                    ways.append(m.boolean(f"before_{before.number}_{after.number}"))
                    yield self._follows(ways[-1], before, after)
            yield from (cp.any([~u.made_by[k], ~v.made_by[k], *ways]) for k in u.made_by if k in v.made_by)

    def first(self, m: RoutingModel) -> Constraints:
        for k, order in enumerate(m.problem.teams.first.tolist()):
            for head, other in itertools.product(
                (s for s in m.visits_of[k] if s.order == order), m.visits_of[k]
            ):
                if other is not head:
                    both = m.boolean(f"after_first_{k}_{other.number}")
                    yield cp.any([~head.made_by[k], ~other.made_by[k], both])
                    yield self._follows(both, head, other)

    def _follows(self, condition: Expression, before: Node, after: Node) -> Expression:
        return apart(condition, before.began, after.began, self.gaps[before.number][after.number])
