"""What is minimised, in order: the prizes forgone, the cost, and the number of refills."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mstserver.domain.ticks import FOREVER
from mstserver.model.formulation import sums
from mstserver.model.formulation.prizes import prize_levels
from mstserver.model.formulation.variables import Node, RoutingModel
from mstserver.model.terms import Expression, apart, weighted

MILLS = 1000
"""Every price is a whole number of thousandths of a tick."""

Charges = Iterator[tuple[int, Expression | None]]
"""Mills for each unit of a variable, or with None, mills that every plan pays."""


def prize_goals(m: RoutingModel) -> list[Expression]:
    """One goal for each level of prizes, over the orders that are in doubt."""
    orders = m.problem.orders
    optional = [i for i, serves in enumerate(m.serves) if serves and not orders.required[i]]
    return [
        weighted((-weight, m.served[i]) for weight, i in zip(level, optional, strict=True))
        for level in prize_levels(orders.prize[optional].tolist())
    ]


class CostGoal:
    """`goal` is the cost, less a constant and divided by a common factor. Adds the variables that it needs.

    The model may shorten a working day by putting starts off in ways that a plan does not. So where working
    time has a price, the model's least cost for some routes is only a lower bound on their true cost.
    """

    def __init__(self, m: RoutingModel) -> None:
        charges = [charge for family in _CHARGES for charge in family(m)]
        terms = [(mills, variable) for mills, variable in charges if variable is not None]
        self._constant = sum(mills for mills, variable in charges if variable is None)
        self._unit = math.gcd(*(mills for mills, _ in terms)) or 1
        self.goal = weighted((mills // self._unit, variable) for mills, variable in terms)
        legs = m.graph.legs.cost * MILLS
        self._rounding = len(m.nodes) * float(np.abs(legs - legs.round()).max(initial=0))

    def reaches(self, cost: float) -> bool:
        """Whether the solution in the variables costs at least this much, up to the rounding of legs."""
        goal = self.goal if isinstance(self.goal, int) else int(self.goal.value())
        return goal * self._unit + self._constant + self._rounding + 0.01 >= cost * MILLS * (1 - 1e-12)


def refill_goal(m: RoutingModel) -> Expression:
    """A refill has no price, but one that nothing needs has no place in a plan."""
    return weighted((1, node.visited) for node in m.refills)


def one_goal(goals: list[Expression]) -> Expression | None:
    """Goals in turn as a single sum, in which each outweighs the whole range of those after it."""
    terms: list[tuple[int, Expression]] = []
    for goal in reversed([goal for goal in goals if not isinstance(goal, int)]):
        above = 1 + sum(abs(weight) * (variable.ub - variable.lb) for weight, variable in terms)
        terms += [(above * weight, variable) for weight, variable in zip(*goal.args, strict=True)]
    return weighted(terms) if terms else None


def _mills(price: float) -> int:
    return round(float(price) * MILLS)


def _travel(m: RoutingModel) -> Charges:
    yield from sums.over_arcs(m, [_mills(price) for price in m.graph.legs.cost.tolist()])


def _fixed_cost(m: RoutingModel) -> Charges:
    teams = m.problem.teams
    for works, fixed, idle in zip(m.works, teams.fixed_cost, teams.idle_cost, strict=True):
        yield from ((_mills(fixed) - _mills(idle), works), (_mills(idle), None))


def _value(m: RoutingModel) -> Charges:
    if m.problem.value is not None:
        for served, value in zip(m.served, m.problem.value, strict=True):
            yield from ((-_mills(value), served), (_mills(value), None))


def _visit_cost(m: RoutingModel) -> Charges:
    if (costs := m.problem.visit_cost) is not None:
        yield from ((_mills(costs[i, k]), b) for i, serves in enumerate(m.serves) for k, b in serves.items())


def _service(m: RoutingModel) -> Charges:
    if (rates := m.problem.rates) is not None and rates.service.any():
        for rate, terms in zip(rates.service, sums.service(m), strict=True):
            yield from ((_mills(rate) * m.axis.step * steps, variable) for steps, variable in terms)


def _lateness(m: RoutingModel) -> Charges:
    """late ≥ start − due, late ≥ finish − due_finish, and worst ≥ every late."""
    orders, durations, worst_price = (
        m.problem.orders,
        m.problem.durations,
        _mills(m.problem.prices.worst_lateness),
    )
    visits: dict[str, list[Node]] = {}
    for node in m.visits:
        visits.setdefault(node.began.name, []).append(node)
    every = []
    for start in itertools.chain.from_iterable(m.starts):
        bounds = [(start.happens, start.time, int(orders.due[start.order]))]
        for node in visits[start.time.name] if durations is not None else ():
            assert durations is not None
            due = int(durations.due_finish[start.order]) - node.service * m.axis.step
            bounds.append((node.visited, node.serving, due))
        price, most = (
            _mills(orders.late_price[start.order]),
            max(t.ub - m.axis.at_most(due) for _, t, due in bounds),
        )
        if most > 0 and (price or worst_price):
            late = m.integer(f"late_{start.time.name}", 0, most)
            m.add(apart(happens, time, late, -m.axis.at_most(due)) for happens, time, due in bounds)
            every.append(late)
            yield price * m.axis.step, late
    if every and worst_price:
        worst = m.integer("worst_lateness", 0, max(late.ub for late in every))
        m.add(worst >= late for late in every)
        yield worst_price * m.axis.step, worst


def _overtime(m: RoutingModel) -> Charges:
    if (tiers := m.problem.overtime) is not None:
        for base, afters, prices in zip(m.bases, tiers.after.tolist(), tiers.price, strict=True):
            for after, price in zip(afters, prices, strict=True):
                yield from _back_after(m, base, after, _mills(price))


def _working_time(m: RoutingModel) -> Charges:
    """works ⇒ working ≥ back − begin."""
    if (rates := m.problem.rates) is None:
        return
    for k, base in enumerate(m.bases):
        price = _mills(rates.working[k])
        if rates.began[k] < FOREVER:
            yield from _back_after(m, base, int(rates.began[k]), price)
        elif price and m.visits_of[k]:
            working = m.integer(f"working_{k}", 0, base.reached.ub - base.began.lb)
            m.add([base.visited.implies(weighted([(1, working), (-1, base.reached), (1, base.began)]) >= 0)])
            # Redundant, but it bounds the cost before the times are set.
            busy = [
                *sums.service(m)[k],
                *sums.least_driving(m)[k],
                *((b.duration, b.taken) for b in m.breaks_of[k]),
            ]
            m.add([weighted([(-1, working), *busy]) <= 0])
            yield price * m.axis.step, working


def _back_after(m: RoutingModel, base: Node, tick: int, price: int) -> Charges:
    """works ⇒ over ≥ back − tick. The time before the team is even ready is a fixed charge."""
    back = base.reached
    step = max(back.lb, m.axis.at_most(tick))
    yield price * max(0, m.axis.tick(back.lb) - tick), base.visited
    if price and back.ub > step:
        over = m.integer(f"over_{len(m.variables)}", 0, back.ub - step)
        m.add([apart(base.visited, back, over, -step)])
        yield price * m.axis.step, over


def _move(m: RoutingModel) -> Charges:
    yield from ((_mills(m.problem.prices.move), member) for _, member in sums.moves(m))


def _shift(m: RoutingModel) -> Charges:
    price = _mills(m.problem.prices.shift)
    for start in itertools.chain.from_iterable(m.starts):
        previous = max(m.axis.at_most(m.problem.orders.previous_start[start.order]), start.time.lb - 1)
        if price and start.time.ub > previous:
            shifted = m.boolean(f"shifted_{start.time.name}")
            m.add([~start.happens | shifted | (start.time <= previous)])
            yield price, shifted


def _uneven_shares(m: RoutingModel) -> Charges:
    for number, share in enumerate(m.problem.fair_shares):
        if share.price:
            unit, spread = sums.spread(m, number)
            yield _mills(share.price) * unit, spread


_CHARGES = (
    _travel,
    _fixed_cost,
    _value,
    _visit_cost,
    _service,
    _lateness,
    _overtime,
    _working_time,
    _move,
    _shift,
    _uneven_shares,
)
