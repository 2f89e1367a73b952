"""The plan checker. It reads the domain alone, and shares no code with the engines or the scheduler.

`routes` walks each team's route, with the rules in `driving`, `stops`, `load` and `shift`. `orders`, `links`
and `shares` have the rules that span routes.
"""

from __future__ import annotations

from collections.abc import Set

from mstserver.checker.load import cargo_changes
from mstserver.checker.orders import move_violations, order_violations
from mstserver.checker.routes import route_violations
from mstserver.checker.shares import share_violations
from mstserver.domain.past import Past
from mstserver.domain.plan import Day, Violation


def check(
    day: Day,
    past: Past | None = None,
    required: Set[str] = frozenset(),
    checked: Day | None = None,
    allow_no_return: bool = False,
    max_moves: int | None = None,
    fair_limits: bool = True,
) -> list[Violation]:
    """Every rule that the plan breaks after its past.

    `required` orders must be served. What the plan shares with `checked`, a plan that has passed, is not read
    again. With `allow_no_return`, a team may be left with no work and no timely way home.
    `max_moves` bounds the visits that go to another team than in the plan that `past` was cut from.
    Without `fair_limits`, as after a fact, workloads may be as uneven as they come.
    """
    past = past or Past()
    if checked is None or not day.network.keeps_roads_of(checked.network):
        teams, orders = set(day.teams) | set(day.routes), set(day.orders)
    else:
        known = checked.orders
        orders = {key for key, order in day.orders.items() if known.get(key) is not order}
        orders |= known.keys() - day.orders.keys()
        teams = {team for order in orders for team in day.crews.get(order, ())} | (day.out ^ checked.out)
        teams |= {team for team in day.teams if day.route(team) is not checked.route(team)}
        teams |= {key for key, team in day.teams.items() if checked.teams.get(key) is not team}
        orders.update(order for team in teams for plan in (day, checked) for order in plan.route(team).orders)
    strangers = [
        Violation(
            "unknown",
            f"team {team} visits {order}, and one of the two is not in this cycle",
            (order,),
            (team,),
        )
        for team in sorted(teams)
        for order in day.route(team).orders
        if order not in day.orders or team not in day.teams
    ]
    if strangers:
        return strangers
    cargo = cargo_changes(day)
    found = [
        fault
        for team in day.teams
        if team in teams
        for fault in route_violations(day, past, team, cargo, allow_no_return)
    ]
    if fair_limits:
        found += share_violations(day, past)
    if max_moves is not None:
        found += move_violations(day, past, orders, max_moves)
    return found + list(order_violations(day, past, orders, required))
