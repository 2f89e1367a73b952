"""Cuts a large plan into districts that threads can improve at once, and joins their routes again."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mstserver.problem.arrays import (
    BREAK,
    Breaks,
    Crews,
    Ints,
    Orders,
    Problem,
    RouteItem,
    Routes,
    Teams,
    Windows,
)
from mstserver.search.tables import Tables

LEAST_ORDERS, LEAST_ROUTES = 200, 6
"""In a district. Smaller ones would have too much border."""


class District(NamedTuple):
    """A problem of its own. `orders` and `teams` map its indices to those of the whole problem."""

    problem: Problem
    routes: Routes
    orders: Ints
    teams: Ints


def count_districts(tables: Tables, routes: Routes, threads: int) -> int:
    """One, if a rule ties routes to each other or an order to a team."""
    problem, rules = tables.problem, tables.fields["rules"]
    is_tied = rules.has_crews or len(problem.links.first) or (rules.prices_time and rules.worst_lateness)
    if is_tied or rules.move or len(problem.same_team_as_past.order) or problem.crews.pinned.any():
        return 1
    return max(1, min(threads, rules.order_count // LEAST_ORDERS, sum(map(bool, routes)) // LEAST_ROUTES))


def split(problem: Problem, routes: Routes, count: int, random: np.random.Generator) -> list[District]:
    """A district gets whole routes that lie near each other, the absent orders there, and idle teams."""
    visits = [[order for order in route if order is not BREAK] for route in routes]
    absent = set(range(len(problem.order_ids))).difference(*visits)
    groups = [_Group(team, orders) for team, orders in enumerate(visits) if orders]
    groups += [_Group(None, [order]) for order in sorted(absent)]
    idle = random.permutation([team for team, orders in enumerate(visits) if not orders]).tolist()
    parts = []
    for number, district in enumerate(_districts(problem, groups, count, random)):
        teams = [group.team for group in district if group.team is not None] + idle[number::count]
        orders = [order for group in district for order in group.orders]
        parts.append(_part(problem, routes, np.array(orders, np.int64), np.array(teams, np.int64)))
    return parts


def join(parts: Sequence[District], found: Sequence[Routes]) -> Routes:
    routes: dict[int, tuple[RouteItem, ...]] = {}
    for part, own in zip(parts, found, strict=True):
        orders = part.orders.tolist()
        for team, route in zip(part.teams.tolist(), own, strict=True):
            routes[team] = tuple([item if item is BREAK else orders[item] for item in route])
    return tuple(routes[team] for team in range(len(routes)))


class _Group(NamedTuple):
    """A route's orders, or one absent order."""

    team: int | None
    orders: list[int]


def _districts(
    problem: Problem, groups: list[_Group], count: int, random: np.random.Generator
) -> list[list[_Group]]:
    """Cuts across the line between two random orders, again and again, and leaves no side empty."""
    if count == 1:
        return [groups]
    location, duration = problem.orders.location, problem.roads.duration
    one, other = (location[groups[pick].orders[0]] for pick in random.choice(len(groups), 2, replace=False))
    side = duration[one, location].astype(np.int64) - duration[other, location]
    groups = sorted(groups, key=lambda group: side[group.orders].mean())
    sizes, left = np.cumsum([len(group.orders) for group in groups]), count // 2
    cut = int(np.clip(np.searchsorted(sizes, sizes[-1] * left / count), left, len(groups) - count + left))
    halves = (groups[:cut], left), (groups[cut:], count - left)
    return [district for half, share in halves for district in _districts(problem, half, share, random)]


def _part(problem: Problem, routes: Routes, orders: Ints, teams: Ints) -> District:
    crews = (column[orders] if column.ndim == 1 else column[orders][:, teams] for column in problem.crews)
    break_offsets, breaks = _entries(problem.breaks.offsets, teams)
    own = Problem(
        order_ids=tuple([problem.order_ids[order] for order in orders.tolist()]),
        team_ids=tuple([problem.team_ids[team] for team in teams.tolist()]),
        roads=problem.roads,
        orders=Orders._make(column[orders] for column in problem.orders),
        windows=_windows(problem.windows, orders),
        crews=Crews._make(crews),
        teams=Teams._make(column[teams] for column in problem.teams),
        breaks=Breaks(break_offsets, problem.breaks.duration[breaks]),
        break_windows=_windows(problem.break_windows, breaks),
        links=problem.links,
        same_team_as_past=problem.same_team_as_past,
        prices=problem.prices,
    )
    index = {order: number for number, order in enumerate(orders.tolist())} | {BREAK: BREAK}
    return District(
        own, tuple(tuple([index[item] for item in routes[team]]) for team in teams), orders, teams
    )


def _windows(windows: Windows, owners: Ints) -> Windows:
    offsets, entries = _entries(windows.offsets, owners)
    return Windows(offsets, windows.earliest_start[entries], windows.latest_start[entries])


def _entries(offsets: Ints, owners: Ints) -> tuple[Ints, Ints]:
    """The offsets of a table that has only these owners' entries, and where those are in the whole."""
    counts = offsets[owners + 1] - offsets[owners]
    own = np.concatenate([[0], np.cumsum(counts)])
    return own, np.repeat(offsets[owners] - own[:-1], counts) + np.arange(own[-1])
