"""What a replan's size decides: the engine for a brief step, and the few teams of a large fleet involved."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace

import numpy as np

from mstserver import search
from mstserver.domain.plan import Engine
from mstserver.domain.sequence import orders_in
from mstserver.planning.options import Options
from mstserver.planning.replan import Replan

LARGE = 200
"""From this many promises on, a replan starts with the teams nearby, and does a bounded amount of work."""

_TINY_ORDERS = 10
_TINY_PAIRS = 40  # of an order and a team


def is_large(replan: Replan) -> bool:
    """House rules and fair shares tie every team to every other, so such a mission has no parts."""
    mission = replan.day.mission
    return len(replan.promises) >= LARGE and not replan.has_rules and not mission.fair_shares


def is_tiny(replan: Replan) -> bool:
    """Whether the model finds the best replan about as soon as the search finds a good one."""
    orders = len(replan.movable)
    return orders <= _TINY_ORDERS and orders * len(replan.scope or replan.day.teams) <= _TINY_PAIRS


def brief_engine(replan: Replan, options: Options) -> Engine:
    """The engine for a step that should take only a moment."""
    by_search = not is_tiny(replan) and not replan.needs_model and search.is_ready()
    return Engine.SEARCH if by_search else options.engine


def around(replan: Replan, teams: Set[str], neighbours: int) -> Replan:
    """A replan of these teams, the nearest that could take work from them, and all that are tied to those."""
    scope = {*teams, *_nearest(replan, teams, neighbours)}
    partners: dict[str, list[str]] = {}
    for link in replan.day.links:
        partners.setdefault(link.first, []).append(link.second)
        partners.setdefault(link.second, []).append(link.first)
    pending, crews = list(scope), replan.past.crews_ahead
    while pending:
        for order in orders_in(replan.past.sequences.get(pending.pop(), ())):
            tied = {team for key in (order, *partners.get(order, ())) for team in crews.get(key, ())} - scope
            scope |= tied
            pending += tied
    return replace(replan, scope=frozenset(scope))


def _nearest(replan: Replan, teams: Set[str], count: int) -> list[str]:
    day, past = replan.day, replan.past
    orders = [
        day.orders[stop.order] for t in teams for stop in past.of(t).ahead if stop.order in replan.promises
    ]
    if not count or not orders:
        return []
    position, duration = day.network.position, day.network.matrices(day.teams[min(teams)].profile)[0]
    from_anywhere = duration[:, [position(order.location) for order in orders]].min(axis=1)
    needs = {name for order in orders for name in order.qualifications}
    anyone = any(not order.qualifications for order in orders)
    distances = []
    for key, team in day.teams.items():
        if key not in teams and key not in day.out and (anyone or not needs.isdisjoint(team.qualifications)):
            progress = past.of(key)
            places = [progress.location(team), *(stop.location for stop in progress.ahead[:-1])]
            distances.append((float(np.mean(np.sort(from_anywhere[[*map(position, places)]])[:3])), key))
    return [key for _, key in sorted(distances)[:count]]
