"""Which visits and arcs can be part of a plan.

Teams share nodes and arcs where they can. An order has one node for each group of its teams that travel at
one speed and are never in a crew together, so an ordinary order has one node however many teams there are.
Nothing here depends on which orders are required, so one graph serves every subset of them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mstserver.domain.deadline import Deadline
from mstserver.domain.ticks import FOREVER
from mstserver.model.errors import check_time
from mstserver.model.formulation.legs import driving_kinds, team_legs
from mstserver.problem.arrays import Flags, Ints, Problem, Windows, breaks_of, spans

NEVER = 4 * FOREVER
SEVERAL = -1

SECONDS_PER_ARC = 0.00025
"""Building the model and handing it over take under half of this, which leaves the rest to search."""

LARGEST_SURVEY = 3_000_000
"""The most pairs of orders, summed over teams, that `fits` looks at before it simply says no."""

Kept = Mapping[int, Sequence[int]]
"""For some teams, orders that stay with the team. One may directly follow another only as listed."""


class PossibleVisit(NamedTuple):
    order: int
    teams: tuple[int, ...]
    earliest: tuple[int, ...]  # the start's bounds, for each of the teams
    latest: tuple[int, ...]


class Arcs(NamedTuple):
    """Ends are node numbers: the visits, then each team's base, which it both leaves and returns to."""

    tail: Ints
    head: Ints
    team: Ints  # the only team that can take the arc, or SEVERAL
    duration: Ints
    cost: Ints


@dataclass(frozen=True)
class Graph:
    visits: list[PossibleVisit]
    arcs: Arcs


class _Reach(NamedTuple):
    """What one team can do. In the matrices, the last row is its start and the last column its end."""

    orders: Ints
    earliest: Ints
    latest: Ints
    usable: Flags
    duration: Ints
    cost: Ints


def fits(problem: Problem, seconds: float) -> bool:
    """Whether the model can be built and usefully tried in that time, on the default backend."""
    pairs = int((_candidates(problem).sum(axis=0) ** 2).sum())
    if pairs > LARGEST_SURVEY * min(1.0, seconds):
        return False
    return len(build_graph(problem).arcs.tail) * SECONDS_PER_ARC <= seconds


def build_graph(problem: Problem, kept: Kept | None = None, deadline: Deadline | None = None) -> Graph:
    candidates = _candidates(problem)
    reaches = []
    for team in range(len(problem.team_ids)):
        if deadline is not None:
            check_time(deadline)
        reaches.append(_reach(problem, team, np.flatnonzero(candidates[:, team]), (kept or {}).get(team, ())))
    nodes = _nodes(problem, reaches)
    return Graph(nodes, _arcs(nodes, reaches))


def _candidates(problem: Problem) -> Flags:
    """[order, team]: the team could be in the order's crew, if time were no object."""
    crews, orders, teams = problem.crews, problem.orders, problem.teams
    useful = (crews.covers != 0) | crews.pinned | ((crews.needs == 0) | (crews.min_teams > 1))[:, None]
    carries = (orders.delivery[:, None] <= teams.delivery_room) & (orders.pickup[:, None] <= teams.capacity)
    works = teams.max_visits > 0
    for team in np.flatnonzero(np.diff(problem.breaks.offsets)):
        works[team] &= all(spans(problem.break_windows, b) for b in breaks_of(problem, int(team)))
    opens = np.diff(problem.windows.offsets) > 0
    return crews.allowed & useful & carries.all(axis=2) & works & opens[:, None]


def _reach(problem: Problem, team: int, orders: Ints, kept: Sequence[int]) -> _Reach:
    """Bounds come from shortest paths through other visits, as a detour may beat the direct road."""
    teams, places = problem.teams, problem.orders.location[orders]
    exists, duration, cost = team_legs(
        problem, team, np.append(places, teams.start[team]), np.append(places, teams.end[team])
    )
    usable = exists & _in_kept_sequence(orders, kept)
    np.fill_diagonal(usable, False)
    service = np.append(problem.orders.service[orders], 0)
    gap = np.where(usable, service[:, None] + duration, NEVER)

    opens, closes = _padded_windows(problem.windows, orders)
    earliest = _earliest_starts(gap, opens, closes, teams.ready[team])
    # Backwards in time, the latest starts are earliest starts.
    latest = -_earliest_starts(gap.T, -closes, -opens, -teams.latest_return[team])
    usable &= np.append(earliest, teams.ready[team])[:, None] + gap <= np.append(
        latest, teams.latest_return[team]
    )
    usable &= gap + service <= teams.max_duration[team]

    alive = np.flatnonzero(earliest <= latest)
    part = np.ix_(*[np.append(alive, len(orders))] * 2)
    return _Reach(orders[alive], earliest[alive], latest[alive], usable[part], duration[part], cost[part])


def _in_kept_sequence(orders: Ints, kept: Sequence[int]) -> Flags:
    if not kept:
        return np.ones((len(orders) + 1,) * 2, bool)
    place = {order: position for position, order in enumerate(kept, start=1)}
    positions = [place.get(order, -1) for order in orders.tolist()]
    tail, head = np.array([*positions, 0])[:, None], np.array([*positions, len(kept) + 1])
    return (tail < 0) | (head < 0) | (head == tail + 1)


def _padded_windows(windows: Windows, owners: Ints) -> tuple[Ints, Ints]:
    """[owner, window], with an owner's last window repeated to fill its row."""
    first, last = windows.offsets[owners], windows.offsets[owners + 1] - 1
    entries = np.minimum(first[:, None] + np.arange((last - first).max(initial=0) + 1), last[:, None])
    return windows.earliest_start[entries], windows.latest_start[entries]


def _earliest_starts(gap: Ints, opens: Ints, closes: Ints, ready: int) -> Ints:
    """Bellman-Ford from the last row of `gap`, waiting for windows. NEVER where no path is in time."""
    starts = np.full(len(opens), NEVER)
    while True:
        arrival = (np.append(starts, ready)[:, None] + gap[:, :-1]).min(axis=0)[:, None]
        sooner = np.where(arrival <= closes, np.maximum(arrival, opens), NEVER).min(axis=1)
        if (sooner == starts).all():
            return starts
        starts = sooner


def _nodes(problem: Problem, reaches: list[_Reach]) -> list[PossibleVisit]:
    bounds: list[dict[int, tuple[int, int]]] = [{} for _ in problem.order_ids]
    for team, reach in enumerate(reaches):
        for order, *span in zip(*(column.tolist() for column in reach[:3]), strict=True):
            bounds[order][team] = (span[0], span[1])
    return [
        PossibleVisit(order, tuple(group), tuple(able[k][0] for k in group), tuple(able[k][1] for k in group))
        for order, able in enumerate(bounds)
        for group in _groups(problem, order, list(able))
    ]


def _groups(problem: Problem, order: int, teams: list[int]) -> list[list[int]]:
    """Teams that can share a node: they drive alike, and no crew holds two, as one would be needless."""
    crews = problem.crews
    if crews.min_teams[order] > 1:
        return [[team] for team in teams]
    covers, pinned, kinds = crews.covers[order].tolist(), crews.pinned[order].tolist(), driving_kinds(problem)

    def may_share(a: int, b: int) -> bool:
        nested = covers[a] & covers[b] in (covers[a], covers[b])
        return nested and kinds[a] == kinds[b] and not pinned[a] and not pinned[b]

    groups: list[list[int]] = []
    for team in teams:
        for group in groups:
            if all(may_share(team, member) for member in group):
                group.append(team)
                break
        else:
            groups.append([team])
    return groups


def _arcs(nodes: list[PossibleVisit], reaches: list[_Reach]) -> Arcs:
    number = {(node.order, team): v for v, node in enumerate(nodes) for team in node.teams}
    rows = [np.empty((5, 0), np.int64)]
    for team, reach in enumerate(reaches):
        ends = np.array([*(number[order, team] for order in reach.orders.tolist()), len(nodes) + team])
        at = np.nonzero(reach.usable)
        teams = np.full(len(at[0]), team)
        rows.append(np.stack([ends[at[0]], ends[at[1]], teams, reach.duration[at], reach.cost[at]]))
    every = np.concatenate(rows, axis=1)
    keys = every[0] * (len(nodes) + len(reaches)) + every[1]
    _, first, teams_able = np.unique(keys, return_index=True, return_counts=True)
    tail, head, only, duration, cost = every[:, first]
    return Arcs(tail, head, np.where(teams_able == 1, only, SEVERAL), duration, cost)
