"""Cuts a large plan into districts that threads can improve at once, and joins their routes again."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mstserver.domain.ticks import FOREVER
from mstserver.problem.arrays import (
    BreakRules,
    Breaks,
    Crews,
    Durations,
    Ints,
    Orders,
    Problem,
    Refills,
    Releases,
    RouteItem,
    Routes,
    Teams,
    Windows,
    visits_in,
)
from mstserver.search.borders import Starts, tied_orders, with_borders

LEAST_ORDERS, LEAST_ROUTES = 120, 6
"""In a district. Smaller ones would have too much border."""

LEAST_TIED_ROUTES = 22
"""In a district of a plan with links or crews, where a change needs several suitable teams at once."""


class District(NamedTuple):
    """A problem of its own. `orders` and `teams` map its indices to those of the whole problem."""

    problem: Problem
    routes: Routes
    orders: Ints
    teams: Ints


def count_districts(problem: Problem, routes: Routes, threads: int) -> int:
    """One, if a rule binds all routes at once, or a tied order is absent and might go anywhere."""
    has_cargo = problem.shipments and (problem.shipments.carrier >= 0).any()
    if problem.fair_shares or problem.max_moves < FOREVER or has_cargo:
        return 1
    served = visits_in(itertools.chain(*routes))
    if not np.isin(tied_orders(problem), served).all():
        return 1
    is_tied = len(problem.links.first) or len(served) > len(set(served))
    fleets = sum(map(bool, routes)) // (LEAST_TIED_ROUTES if is_tied else LEAST_ROUTES)
    return max(1, min(threads, len(problem.order_ids) // LEAST_ORDERS, fleets))


def split(
    problem: Problem, routes: Routes, starts: Starts, count: int, random: np.random.Generator
) -> list[District]:
    """A district gets whole routes that lie near each other, the absent orders there, and idle teams."""
    visits = [visits_in(route) for route in routes]
    absent = set(range(len(problem.order_ids))).difference(*visits)
    groups = [_Group(team, orders) for team, orders in enumerate(visits) if orders]
    groups += [_Group(None, [order]) for order in sorted(absent)]
    idle = random.permutation([team for team, orders in enumerate(visits) if not orders]).tolist()
    members, fleets = np.zeros((len(problem.order_ids), count), bool), []
    for number, district in enumerate(_districts(problem, groups, count, random)):
        fleets.append([group.team for group in district if group.team is not None] + idle[number::count])
        members[[order for group in district for order in group.orders], number] = True
    problem = with_borders(problem, routes, starts, members)
    return [
        _district(problem, routes, np.flatnonzero(members[:, number]), np.array(teams, np.int64))
        for number, teams in enumerate(fleets)
    ]


def join(parts: Sequence[District], found: Sequence[Routes]) -> Routes:
    routes: dict[int, tuple[RouteItem, ...]] = {}
    for part, own in zip(parts, found, strict=True):
        orders = part.orders.tolist()
        for team, route in zip(part.teams.tolist(), own, strict=True):
            routes[team] = _renumbered(route, orders)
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


def _district(problem: Problem, routes: Routes, orders: Ints, teams: Ints) -> District:
    crews = (column[orders] if column.ndim == 1 else column[orders][:, teams] for column in problem.crews)
    break_offsets, breaks = _entries(problem.breaks.offsets, teams)
    # The extra entry keeps -1 as it is, and an order of another district becomes -1.
    numbers = np.full(len(problem.order_ids) + 1, -1)
    numbers[orders] = np.arange(len(orders))
    past = _among(problem.same_team_as_past, numbers, "order")
    own = Problem(
        order_ids=tuple([problem.order_ids[order] for order in orders.tolist()]),
        team_ids=tuple([problem.team_ids[team] for team in teams.tolist()]),
        roads=problem.roads,
        orders=Orders._make(column[orders] for column in problem.orders),
        windows=_windows(problem.windows, orders),
        crews=Crews._make(crews),
        teams=Teams._make(
            column[teams] for column in problem.teams._replace(first=numbers[problem.teams.first])
        ),
        breaks=Breaks(break_offsets, problem.breaks.duration[breaks]),
        break_windows=_windows(problem.break_windows, breaks),
        links=_among(problem.links, numbers, "first", "second"),
        same_team_as_past=past._replace(teams=past.teams[:, teams]),
        prices=problem.prices,
        shipments=problem.shipments and _among(problem.shipments, numbers, "pickup", "delivery"),
        only_if=problem.only_if and _among(problem.only_if, numbers, "order", "needs"),
        **_optional_rules(problem, orders, teams, breaks),
    )
    index = numbers.tolist()
    return District(own, tuple(_renumbered(routes[team], index) for team in teams), orders, teams)


def _among(table: Any, numbers: Ints, *ends: str) -> Any:
    """The rows whose orders, in these columns, are all in the district."""
    table = table._replace(**{end: numbers[getattr(table, end)] for end in ends})
    is_inside = np.all([getattr(table, end) >= 0 for end in ends], axis=0)
    return table._make(column[is_inside] for column in table)


def _renumbered(route: Sequence[RouteItem], numbers: list[int]) -> tuple[RouteItem, ...]:
    return tuple([numbers[item] if isinstance(item, int) else item for item in route])


def _optional_rules(problem: Problem, orders: Ints, teams: Ints, breaks: Ints) -> dict[str, Any]:
    """The district's rows of the optional records that name no order."""
    pairs = np.ix_(orders, teams)
    rules: dict[str, Any] = {
        name: rule._make(column[teams] for column in rule)
        for name in ("overtime", "rates", "limits", "on_board")
        if (rule := getattr(problem, name))
    }
    if profiles := problem.profiles:
        rules["profiles"] = profiles._replace(of_team=profiles.of_team[teams])
    if lengths := problem.durations:
        finishes = lengths.latest_finish[_entries(problem.windows.offsets, orders)[1]]
        rules["durations"] = Durations(
            lengths.service[pairs],
            lengths.setup[pairs],
            lengths.set_up_at[teams],
            finishes,
            lengths.due_finish[orders],
        )
    if refills := problem.refills:
        offsets, places = _entries(refills.offsets, teams)
        windows = _windows(refills.windows, places)
        rules["refills"] = Refills(
            offsets, refills.location[places], refills.duration[places], windows, refills.most[teams]
        )
    if releases := problem.releases:
        rules["releases"] = Releases(
            releases.time[orders], releases.loaded[teams], releases.first_trip[pairs]
        )
    if problem.break_rules:
        rules["break_rules"] = BreakRules._make(column[breaks] for column in problem.break_rules)
    if problem.value is not None:
        rules["value"] = problem.value[orders]
    if problem.visit_cost is not None:
        rules["visit_cost"] = problem.visit_cost[pairs]
    return rules


def _windows(windows: Windows, owners: Ints) -> Windows:
    offsets, entries = _entries(windows.offsets, owners)
    return Windows(offsets, windows.earliest_start[entries], windows.latest_start[entries])


def _entries(offsets: Ints, owners: Ints) -> tuple[Ints, Ints]:
    """The offsets of a table that has only these owners' entries, and where those are in the whole."""
    counts = offsets[owners + 1] - offsets[owners]
    own = np.concatenate([[0], np.cumsum(counts)])
    return own, np.repeat(offsets[owners] - own[:-1], counts) + np.arange(own[-1])
