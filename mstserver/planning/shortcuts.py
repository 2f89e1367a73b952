"""Orders that can make it easier to serve others. A proof that leaves an order out must know that it cannot.

Mostly a visit only takes time and room. But where the triangle inequality fails it can make a route quicker
or shorter, and under some rules it can help in other ways.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.legs import Driver
from mstserver.domain.mission import Order, Team
from mstserver.domain.plan import Day
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.ticks import FOREVER, NO_ROAD

_MOST_COMPARISONS = 60_000_000


def shortcuts(
    day: Day, orders: Collection[Order], origins: Iterable[str], ends: Iterable[str]
) -> frozenset[str]:
    """Those of the orders that may help a team on its way from one of the origins to one of the ends.

    If there are too many to look at, any of them may.
    """
    network, everything = day.network, frozenset(order.id for order in orders)
    refills = {(p.location, p.duration.ticks[GOVERNING]) for team in day.teams.values() for p in team.refills}
    depots = {place for place, _ in refills}
    rows, columns = (np.array([*map(network.position, {*own, *depots})], np.intp) for own in (origins, ends))
    tables = list(_tables(day))
    if len(tables) * len(orders) * len(rows) * len(columns) > _MOST_COMPARISONS or _any_may_help(day):
        return everything
    found = set(_helps_by_rule(day, orders)) & everything
    for matrix, driving_per_tick in tables:
        beats_direct = partial(_beats_direct, matrix, matrix[np.ix_(rows, columns)], rows, columns)
        # A refill needs a visit after it, so any visit may be what lets a team take that way.
        if any(beats_direct(network.position(place), ticks * driving_per_tick) for place, ticks in refills):
            return everything
        for order in orders:
            if beats_direct(network.position(order.location), order.shortest * driving_per_tick):
                found.add(order.id)
    # A shipment is served whole.
    found.update(
        key for link in day.links if link.shipment and not found.isdisjoint(link[:2]) for key in link[:2]
    )
    return everything & found


def _beats_direct(
    matrix: NDArray, direct: NDArray, rows: NDArray, columns: NDArray, stop: int, stay: float
) -> bool:
    there = matrix[rows, stop] + np.int64(stay)
    return bool((there[:, None] + matrix[stop, columns] < direct).any())


def _tables(day: Day) -> Iterator[tuple[NDArray, float]]:
    """Each matrix that bounds some team, with the least of it that one tick at a stop could have covered."""
    by_profile: dict[str, list[Team]] = {}
    for team in day.teams.values():
        by_profile.setdefault(team.profile, []).append(team)
    for profile, teams in by_profile.items():
        roads = day.network.roads[profile]
        duration = roads.time_matrices()[0]
        only_driving = any(team.max_driving is not None for team in teams)
        yield duration, 0.0 if only_driving else min(Driver(day.network, team).slowest for team in teams)
        if any(team.max_distance is not None for team in teams):
            yield np.where(duration < NO_ROAD, roads.distance_matrix(), NO_ROAD), 0.0


def _any_may_help(day: Day) -> bool:
    """A visit can even workloads out, put a break off to slower traffic, or let a team unload for one."""
    return any(share.limit < FOREVER for share in day.mission.fair_shares) or any(
        day.network.roads[team.profile].traffic or (team.refills and rest.max_load)
        for team in day.teams.values()
        for rest in team.breaks
    )


def _helps_by_rule(day: Day, orders: Collection[Order]) -> Iterator[str]:
    """A visit can save another's set-up, be its condition, or take goods or cargo off a team that is out."""
    at_place = Counter(order.location for order in day.orders.values() if order.setup or order.setup_by_team)
    ids = {order.id for order in orders}
    carries_spare = any(team.counts_stock for team in day.teams.values()) and (
        any(order.pickup for order in day.orders.values())
        or any(link.cargo for link in day.links)
        or any(rest.max_load for team in day.teams.values() for rest in team.breaks)
    )
    for order in orders:
        others_set_up = at_place[order.location] > bool(order.setup or order.setup_by_team)
        if others_set_up or (carries_spare and order.delivery):
            yield order.id
    for link in day.links:
        if link.only_if and link.second not in ids:
            yield link.first
        if link.shipment and link.first not in ids and link.first in day.crews:
            yield link.second
