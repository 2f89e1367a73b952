"""What is minimised, in order: the prizes forgone, then the cost."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

from mstserver.model.formulation.prizes import prize_levels
from mstserver.model.formulation.variables import RoutingModel
from mstserver.model.terms import Expression, apart, weighted

MILLS = 1000
"""Every price is a whole number of thousandths of a tick."""

Terms = Iterator[tuple[int, Expression]]


def prize_goals(m: RoutingModel) -> list[Expression]:
    """One goal for each level of prizes, over the orders that are in doubt."""
    orders = m.problem.orders
    optional = [i for i, serves in enumerate(m.serves) if serves and not orders.required[i]]
    return [
        weighted((-weight, m.served[i]) for weight, i in zip(level, optional, strict=True))
        for level in prize_levels(orders.prize[optional].tolist())
    ]


def cost_goal(m: RoutingModel) -> Expression:
    """The cost, less a constant and divided by a common factor. Adds the variables that it needs."""
    terms = [*_travel(m), *_fixed_cost(m), *_lateness(m), *_move(m), *_shift(m)]
    unit = math.gcd(*(weight for weight, _ in terms)) or 1
    return weighted((weight // unit, variable) for weight, variable in terms)


def one_goal(goals: list[Expression]) -> Expression | None:
    """Goals in turn as a single sum, in which each outweighs the whole range of those after it."""
    terms: list[tuple[int, Expression]] = []
    for goal in reversed([goal for goal in goals if not isinstance(goal, int)]):
        above = 1 + sum(abs(weight) * (variable.ub - variable.lb) for weight, variable in terms)
        terms += [(above * weight, variable) for weight, variable in zip(*goal.args, strict=True)]
    return weighted(terms) if terms else None


def _mills(price: float) -> int:
    return round(float(price) * MILLS)


def _travel(m: RoutingModel) -> Terms:
    """Each node is charged its cheapest ways in and out, which bounds the cost before any arc is set."""
    out = [min((arc.cost for arc in node.arcs_out), default=0) for node in m.nodes]
    into = [min((arc.cost - out[arc.tail.number] for arc in node.arcs_in), default=0) for node in m.nodes]
    yield from ((MILLS * (out[node.number] + into[node.number]), node.visited) for node in m.nodes)
    yield from ((MILLS * (a.cost - out[a.tail.number] - into[a.head.number]), a.taken) for a in m.arcs)


def _fixed_cost(m: RoutingModel) -> Terms:
    teams = m.problem.teams
    for works, fixed, idle in zip(m.works, teams.fixed_cost, teams.idle_cost, strict=True):
        yield _mills(fixed) - _mills(idle), works


def _lateness(m: RoutingModel) -> Terms:
    """late ≥ start − due, and worst ≥ every late."""
    orders, worst_price = m.problem.orders, _mills(m.problem.prices.worst_lateness)
    every = []
    for start in itertools.chain.from_iterable(m.starts):
        due, price = m.axis.at_most(orders.due[start.order]), _mills(orders.late_price[start.order])
        if start.time.ub > due and (price or worst_price):
            every.append(m.integer(f"late_{start.time.name}", 0, start.time.ub - due))
            m.add([apart(start.happens, start.time, every[-1], -due)])
            yield price * m.axis.step, every[-1]
    if every and worst_price:
        worst = m.integer("worst_lateness", 0, max(late.ub for late in every))
        m.add(worst >= late for late in every)
        yield worst_price * m.axis.step, worst


def _move(m: RoutingModel) -> Terms:
    for serves, previous in zip(m.serves, m.problem.crews.previous_crew, strict=True):
        if previous.any():
            yield from ((_mills(m.problem.prices.move), b) for k, b in serves.items() if not previous[k])


def _shift(m: RoutingModel) -> Terms:
    price = _mills(m.problem.prices.shift)
    for start in itertools.chain.from_iterable(m.starts):
        previous = max(m.axis.at_most(m.problem.orders.previous_start[start.order]), start.time.lb - 1)
        if price and start.time.ub > previous:
            shifted = m.boolean(f"shifted_{start.time.name}")
            m.add([~start.happens | shifted | (start.time <= previous)])
            yield price, shifted
