"""Bounds on what teams do over their whole routes."""

from __future__ import annotations

import numpy as np

from mstserver.domain.ticks import FOREVER
from mstserver.model.formulation import sums
from mstserver.model.formulation.variables import RoutingModel
from mstserver.model.terms import (
    Constraints,
    WeightedTerms,
    weighted,
)
from mstserver.problem.arrays import (
    Workload,
)


def max_visits(m: RoutingModel) -> Constraints:
    yield from _at_most(sums.counts(m.visits_of), m.problem.teams.max_visits.tolist())


def max_refills(m: RoutingModel) -> Constraints:
    if m.problem.refills is not None:
        yield from _at_most(sums.counts(m.refills_of), m.problem.refills.most.tolist())


def _at_most(totals: list[WeightedTerms], limits: list[int]) -> Constraints:
    yield from (
        weighted(own) <= most for own, most in zip(totals, limits, strict=True) if own and len(own) > most
    )


def total_time(m: RoutingModel) -> Constraints:
    """Redundant: all stops, legs and breaks fit the working teams' days. It refutes a full day quickly."""
    longest = (m.axis.steps(ticks) for ticks in m.problem.teams.max_duration)
    days = [min(base.reached.ub - base.began.lb, most) for base, most in zip(m.bases, longest, strict=True)]
    if not m.arcs or max(days) >= m.axis.horizon:
        return
    terms = sums.over_arcs(m, [arc.duration for arc in m.arcs])
    terms += [(node.service, node.visited) for node in m.stops] + [(v.setup, v.sets_up) for v in m.visits]
    terms += [(rest.duration, rest.taken) for rest in m.breaks]
    terms += [(-steps, works) for steps, works in zip(days, m.works, strict=True)]
    # Rounding down keeps it true, and within the range of every backend.
    divisor = 1 + sum(abs(steps) for steps, _ in terms) // 2**30
    yield weighted((steps // divisor, variable) for steps, variable in terms) <= 0


def limits(m: RoutingModel) -> Constraints:
    """works ⇒ Σ distance ≤ its limit, and Σ driving ≤ its limit."""
    if (table := m.problem.limits) is None:
        return
    for totals, bounds, unit in (
        (sums.distance, table.distance, 1),
        (sums.driving, table.driving, m.axis.step),
    ):
        for k in np.flatnonzero(bounds < FOREVER).tolist():
            own, most = totals(m)[k], int(bounds[k]) // unit
            if most < sum(weight * variable.ub for weight, variable in own):
                yield weighted(own) <= most if most >= 0 else ~m.works[k]


def fair_shares(m: RoutingModel, *, with_driving: bool = True) -> Constraints:
    """The largest workload less the smallest is at most the limit."""
    for number, share in enumerate(m.problem.fair_shares):
        if share.limit < FOREVER and (with_driving or share.measure != Workload.SERVICE_AND_DRIVING):
            unit, spread = sums.spread(m, number)
            yield spread.ub <= share.limit // unit or spread <= share.limit // unit
