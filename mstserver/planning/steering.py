"""What a replan adds to the array problem: who may be given which visit, and what a repair must pay."""

from __future__ import annotations

from collections.abc import Mapping, Set
from dataclasses import replace

import numpy as np

from mstserver.domain.plan import Day
from mstserver.domain.ticks import FOREVER
from mstserver.problem.arrays import Overtime, Problem

_GRACE_PRICE = 1000.0
"""For each tick of lateness or overtime within a grace: more than any saving in travel, or any move."""

_CALM_FACTOR = 10.0
"""How many times the usual price a calm replan pays for a move, so that no saving in travel is worth one."""


def with_grace_prices(problem: Problem, day: Day) -> Problem:
    """Prices the use of the allowances, which would otherwise be free."""
    late = np.array([bool(day.orders[key].allowance) for key in problem.order_ids], np.bool_)
    if late.any():
        price = np.where(late, _GRACE_PRICE, problem.orders.late_price)
        problem = replace(problem, orders=problem.orders._replace(late_price=price))
    allowance = np.array([day.teams[key].allowance for key in problem.team_ids], np.int64)
    bounded = (allowance > 0) & (problem.teams.latest_return < FOREVER)
    if bounded.any():
        after = np.where(bounded, problem.teams.latest_return - allowance, FOREVER)
        tiers = [(after[:, None], (bounded * _GRACE_PRICE)[:, None]), *filter(None, [problem.overtime])]
        problem = replace(
            problem, overtime=Overtime(*(np.hstack(columns) for columns in zip(*tiers, strict=True)))
        )
    return problem


def calmed(problem: Problem) -> Problem:
    """Moves and priced lateness weigh against each other as before, and both far more than travel."""
    prices = problem.prices
    move = prices.move and prices.move * _CALM_FACTOR + float(problem.teams.fixed_cost.max(initial=0))
    return replace(
        problem,
        orders=problem.orders._replace(late_price=problem.orders.late_price * _CALM_FACTOR),
        prices=prices._replace(move=move, worst_lateness=prices.worst_lateness * _CALM_FACTOR),
    )


def with_dear_moves(problem: Problem) -> Problem:
    """For a calm problem: a move must save lateness of one and a half times its usual price, a mean leg."""
    move = round(1.5 * problem.prices.move * _GRACE_PRICE / _CALM_FACTOR)
    return replace(problem, prices=problem.prices._replace(move=move))


def without_handing_back(problem: Problem, former: Mapping[str, tuple[str, ...]]) -> Problem:
    """No visit returns to a team that it was taken from, unless a team that has it now cannot keep it."""
    crews, allowed = problem.crews, problem.crews.allowed.copy()
    column = {team: number for number, team in enumerate(problem.team_ids)}
    for row, order in enumerate(problem.order_ids):
        present = crews.previous_crew[row]
        if order in former and present.any() and crews.allowed[row, present].all():
            columns = [column[team] for team in former[order] if team in column]
            allowed[row, columns] &= present[columns] | crews.pinned[row, columns]
    return replace(problem, crews=crews._replace(allowed=allowed))


def only_for(problem: Problem, teams: Set[str]) -> Problem:
    """The other teams get no visits here, as they keep routes that this problem does not know of."""
    inside = np.array([team in teams for team in problem.team_ids], np.bool_)
    own = problem.teams._replace(
        may_idle=problem.teams.may_idle | ~inside, idle_cost=problem.teams.idle_cost * inside
    )
    return replace(problem, teams=own, crews=problem.crews._replace(allowed=problem.crews.allowed & inside))
