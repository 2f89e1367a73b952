"""Lets a repair make visits late and teams work over, and then keeps of that only what the plan uses.

What it keeps is each order's and team's `allowance`. A request works within the allowances, so it makes
nothing late, or later than it is.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from mstserver.domain.cost import overtime, ride_excess
from mstserver.domain.legs import Driver
from mstserver.domain.load import shipments_of
from mstserver.domain.mission import Order, Team
from mstserver.domain.plan import Day
from mstserver.domain.route import lateness
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.ticks import FOREVER, LARGEST_TIME
from mstserver.planning.replan import Replan

Terms = TypeVar("Terms", Order, Team)


def stretched(replan: Replan, orders: frozenset[str]) -> Replan:
    """The replan with its whole grace for these orders, and for the teams in its scope."""
    day, grace = replan.day, replan.day.mission.grace
    late: dict[str, Order] = {}
    for key in orders:
        order = day.orders[key]
        # A team that has arrived keeps its order, and cargo on board is delivered, however late.
        most = (
            LARGEST_TIME if key in replan.unreleasable else grace.late if order.grace is None else order.grace
        )
        bounded = key in replan.carried or (order.due < FOREVER and not order.lateness_cost)
        if most > order.allowance and bounded:
            late[key] = replace(order, allowance=most)
    over: dict[str, Team] = {}
    for key in day.teams if replan.scope is None else replan.scope:
        team = day.teams[key]
        most = max(grace.overtime if team.grace is None else team.grace, _overtime_at_the_door(replan, team))
        if most > team.allowance and key not in day.out:
            over[key] = replace(team, allowance=most)
    if not late and not over:
        return replan
    # What passed the checker under the old terms passes under these, so no route needs another look.
    checked = replan.checked and replace(
        replan.checked,
        orders=_widened(replan.checked.orders, day.orders, late),
        teams=_widened(replan.checked.teams, day.teams, over),
    )
    return replace(
        replan, day=replace(day, orders={**day.orders, **late}, teams={**day.teams, **over}), checked=checked
    )


def _overtime_at_the_door(replan: Replan, team: Team) -> int:
    """How long a team that waits at a door must work over, just to make that visit and get home."""
    day, progress = replan.day, replan.past.of(team.id)
    if progress.heading not in replan.reached or len(day.crews.get(progress.heading, ())) != 1:
        return 0
    visit = progress.ahead[0]
    home = Driver(day.network, team).legs([visit.location, team.end])[0]
    due = replan.past.latest_return(day.mission, team) - team.allowance
    return visit.finish[GOVERNING] + home.travel[GOVERNING] - due if home else 0


def _widened(
    checked: Mapping[str, Terms], present: Mapping[str, Terms], wider: Mapping[str, Terms]
) -> Mapping[str, Terms]:
    return {**checked, **{key: record for key, record in wider.items() if checked.get(key) is present[key]}}


def settled(replan: Replan, plan: Day) -> Day:
    """The plan with allowances that are just what it uses. `replan` is the one that was not stretched."""
    terms, orders, teams = replan.day, {}, {}
    shipments = shipments_of(plan.links)
    for key, order in plan.orders.items():
        if order.allowance:
            stops = [
                s for team in plan.crews.get(key, ()) for s in plan.routes[team].visits if s.order == key
            ]
            used = max((lateness(order, stop) for stop in stops), default=0)
            if (link := shipments.get(key)) and link.second == key:
                used = max(used, ride_excess(plan, link))
            if used != order.allowance:
                orders[key] = _with_allowance(terms.orders[key], used)
    for key, team in plan.teams.items():
        if team.allowance and (used := min(team.allowance, overtime(plan, key))) != team.allowance:
            teams[key] = _with_allowance(terms.teams[key], used)
    if not orders and not teams:
        return plan
    terms = replace(
        terms, orders={**plan.orders, **orders}, teams={**plan.teams, **teams}, unserved=plan.unserved
    )
    # Scheduled once more, as the slack of the visits depends on the allowances.
    stale = {*replan.stale, *(key for key in terms.teams if terms.teams[key] is not replan.day.teams[key])}
    stale.update(
        t for key in orders if orders[key] is not replan.day.orders[key] for t in terms.crews.get(key, ())
    )
    final = replace(replan, day=terms, stale=stale, house_rules=not plan.warnings)
    day, violations = final.finish(final.sequences_of(plan), frozenset(), allow_no_return=True)
    if day is None or violations:
        day = replace(plan, orders=terms.orders, teams=terms.teams)
    return replace(day, engine=plan.engine, optimal=plan.optimal)


def _with_allowance(record: Terms, used: int) -> Terms:
    return record if record.allowance == used else replace(record, allowance=used)
