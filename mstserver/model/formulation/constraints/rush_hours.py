"""Legs under rush hours. Each time t gets a second variable W(t), and in those the arcs are linear again.

`times.travel` still holds, with every leg at the best speed of the day.
"""

from __future__ import annotations

import itertools
import math
from bisect import bisect_right

from mstserver.domain.traffic import FULL_SPEED, Traffic
from mstserver.model.formulation.variables import Node, RoutingModel
from mstserver.model.terms import (
    Constraints,
    Expression,
    apart,
    difference,
    needs_any,
    weighted,
)
from mstserver.problem.arrays import (
    profile_of,
    spans,
)
from mstserver.problem.earliest import traffic_of


def rush_hours(m: RoutingModel) -> Constraints:
    """arc(u, v) ⇒ W(start(v)) ≥ W(end(u)) + the W lost in breaks after u + 100 · leg(u, v)."""
    driving = m.graph.legs.driving
    for profile in m.problem.profiles.used if m.problem.profiles else ():
        if profile.rush_hours is None:
            continue
        teams = {k for k in range(len(m.bases)) if profile_of(m.problem, k) is profile}
        w = _Progress(m, traffic_of(profile))
        lost: dict[Node, list[Expression]] = {}
        for rest in (rest for k in sorted(teams) for rest in m.breaks_of[k]):
            for node, here in rest.after.items():
                loss = w.new(0, rest.duration * max(w.traffic.speeds) // w.unit)
                lost.setdefault(node, []).append(loss)
                yield here.implies(
                    weighted([(1, loss), (1, w.at(rest.start)), (-1, w.at(rest.start, rest.duration))]) == 0
                )
        for node in m.nodes:
            if node.arcs_out and min(node.made_by) in teams:
                leaves = w.total([w.at(node.serving, node.service), *lost.get(node, ())])
                for arc in node.arcs_out:
                    needed = int(driving[arc.number]) * FULL_SPEED // w.unit
                    yield apart(arc.taken, leaves, w.at(arc.head.reached), needed)


def prompt_breaks(m: RoutingModel) -> Constraints:
    """A break is not put off to slower traffic: it starts when the team is free, or when a window opens."""
    for k, own in enumerate(m.breaks_of):
        if profile_of(m.problem, k).rush_hours is None:
            continue
        for before, rest in zip([None, *own], own, strict=False):
            openings = (m.axis.at_least(opens) for opens, _ in spans(m.problem.break_windows, rest.number))
            moments = [rest.start == step for step in openings if rest.start.lb <= step <= rest.start.ub]
            if before is not None:
                moments.append(difference(rest.start, before.start) <= before.duration)
            waited = m.boolean(f"waited_for_{rest.number}")
            yield needs_any(waited, moments)
            for node, here in rest.after.items():
                yield needs_any(here, [waited, difference(rest.start, node.serving) <= node.service])


class _Progress:
    """Variables for W, less W at the origin and divided by `unit`. A step of the time axis is one tick."""

    def __init__(self, m: RoutingModel, traffic: Traffic) -> None:
        self.m, self.traffic = m, traffic
        self.unit = math.gcd(FULL_SPEED, *traffic.speeds)
        self._known: dict[tuple[str, int], Expression] = {}

    def at(self, time: Expression, offset: int = 0) -> Expression:
        """W(time + offset)."""
        if (time.name, offset) not in self._known:
            done = self._known[time.name, offset] = self.new(
                *(self._of(t + offset) for t in (time.lb, time.ub))
            )
            self.m.add(self._pieces(time, offset, done))
        return self._known[time.name, offset]

    def total(self, parts: list[Expression]) -> Expression:
        if len(parts) == 1:
            return parts[0]
        total = self.new(sum(part.lb for part in parts), sum(part.ub for part in parts))
        self.m.add([weighted([(-1, total), *((1, part) for part in parts)]) == 0])
        return total

    def new(self, least: int, most: int) -> Expression:
        return self.m.integer(f"progress_{len(self.m.variables)}", least, most)

    def _of(self, step: int) -> int:
        origin = self.m.axis.origin
        return (self.traffic.done_by(origin + step) - self.traffic.done_by(origin)) // self.unit

    def _pieces(self, time: Expression, offset: int, done: Expression) -> Constraints:
        """W is a straight line in each period, and the time is in exactly one of them."""
        traffic, zero = self.traffic, self.m.axis.origin + offset
        periods = range(
            bisect_right(traffic.starts, zero + time.lb) - 1, bisect_right(traffic.starts, zero + time.ub)
        )
        firsts = [time.lb, *(traffic.starts[period] - zero for period in periods[1:]), time.ub + 1]
        within = [self.m.boolean(f"{done.name}_in_{period}") for period in periods]
        yield weighted((1, flag) for flag in within) == 1
        for flag, period, (first, beyond) in zip(within, periods, itertools.pairwise(firsts), strict=True):
            speed = traffic.speeds[period] // self.unit
            yield flag.implies(time >= first)
            yield flag.implies(time <= beyond - 1)
            yield flag.implies(
                weighted([(1, done), (-speed, time)]) == self._of(first + offset) - speed * first
            )
