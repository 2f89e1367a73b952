"""When stops start, and how long they last."""

from __future__ import annotations

import itertools

import cpmpy as cp

from mstserver.model.formulation.variables import Node, RoutingModel
from mstserver.model.terms import (
    Constraints,
    Expression,
    WeightedTerms,
    apart,
    needs_any,
    one_if,
    weighted,
)
from mstserver.problem.arrays import (
    Refill,
    spans,
)


def travel(m: RoutingModel) -> Constraints:
    """arc(u, v) ⇒ start(v) ≥ start(u) + setup(u) + service(u) + the breaks after u + leg(u, v)."""
    rests: dict[Node, WeightedTerms] = {}
    for rest in m.breaks:
        for node, here in rest.after.items():
            rests.setdefault(node, []).append((rest.duration, here))
    for node in m.nodes:
        free, busy = node.serving, node.service
        if node in rests:
            most = free.ub + sum(duration for duration, _ in rests[node])
            free = m.integer(f"rested_{node.number}", free.lb, most)
            yield weighted([(1, node.serving), *rests[node], (-1, free)]) == 0
        yield from (apart(arc.taken, free, arc.head.reached, busy + arc.duration) for arc in node.arcs_out)


def windows(m: RoutingModel) -> Constraints:
    """Domains hold the outer bounds. This closes the gaps between windows, and adds each team's bounds."""
    problem = m.problem
    for start in itertools.chain.from_iterable(m.starts):
        yield from not_between(m, start.happens, start.time, spans(problem.windows, start.order))
    for node, stop in zip(m.stops, m.graph.stops, strict=True):
        if problem.refills is not None and isinstance(node.item, Refill):
            place = problem.refills.offsets[min(node.made_by)] + node.item.place
            yield from not_between(m, node.visited, node.began, spans(problem.refills.windows, place))
        for k, (earliest, latest) in stop.bounds.items():
            if m.axis.at_least(earliest) > node.began.lb:
                yield node.made_by[k].implies(node.began >= m.axis.at_least(earliest))
            if m.axis.at_most(latest) < node.began.ub:
                yield node.made_by[k].implies(node.began <= m.axis.at_most(latest))


def not_between(
    m: RoutingModel, happens: Expression, time: Expression, open_: list[tuple[int, int]]
) -> Constraints:
    for (_, closes), (opens, _) in itertools.pairwise(open_):
        before, after = m.axis.at_most(closes), m.axis.at_least(opens)
        if time.lb < after and before < time.ub:
            yield needs_any(happens, [time <= max(before, time.lb - 1), time >= min(after, time.ub + 1)])


def setup(m: RoutingModel) -> Constraints:
    """A visit has its set-up exactly when the arc to it comes from another location."""
    stays = m.graph.arcs.stays
    for node in m.visits:
        if node.setup:
            yield one_if(node.sets_up, [arc.taken for arc in node.arcs_in if not stays[arc.number]])
            yield weighted([(1, node.began), (node.setup, node.sets_up), (-1, node.serving)]) == 0


def latest_finish(m: RoutingModel) -> Constraints:
    """A visit that starts in a window ends by that window's `latest_finish`."""
    problem = m.problem
    if problem.durations is None:
        return
    for node in m.visits:
        time, finishes = node.began, problem.durations.latest_finish[problem.windows.offsets[node.order] :]
        for (opens, closes), finish in zip(spans(problem.windows, node.order), finishes, strict=False):
            first, last = max(time.lb, m.axis.at_least(opens)), min(time.ub, m.axis.at_most(closes))
            bound = max(m.axis.at_most(finish) - node.service, time.lb - 1)
            if first <= last and bound < last + node.setup:
                yield needs_any(node.visited, [time < first, time > last, node.serving <= bound])


def max_duration(m: RoutingModel) -> Constraints:
    """back − begin ≤ max_duration."""
    for base, limit in zip(m.bases, m.problem.teams.max_duration, strict=True):
        yield apart(base.visited, base.reached, base.began, -m.axis.steps(limit))


def lags(m: RoutingModel) -> Constraints:
    """min_lag ≤ start(second) − start(first) ≤ max_lag, for every pair of starts that happen."""
    for link, (one, other, least, most, _, _) in enumerate(zip(*m.problem.links, strict=True)):
        for pair, (a, b) in enumerate(itertools.product(m.starts[one], m.starts[other])):
            both = m.boolean(f"linked_{link}_{pair}")
            yield cp.any([~a.happens, ~b.happens, both])
            yield apart(both, a.time, b.time, -m.axis.steps(-least))
            yield apart(both, b.time, a.time, -m.axis.steps(most))
