"""Where the triangle inequality fails, a visit can make a route quicker. A proof has to allow for that."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import numpy as np

from mstserver.domain.mission import Order
from mstserver.domain.plan import Day
from mstserver.domain.sampling import GOVERNING

_MOST_COMPARISONS = 60_000_000


def shortcuts(
    day: Day, orders: Collection[Order], origins: Iterable[str], ends: Iterable[str]
) -> frozenset[str]:
    """The orders whose visit may make a trip from one of the origins to one of the ends quicker, or possible.

    If there are too many to look at, any of them may.
    """
    network = day.network
    rows, columns = (np.array([*map(network.position, set(places))], np.intp) for places in (origins, ends))
    if len(orders) * len(rows) * len(columns) > _MOST_COMPARISONS:
        return frozenset(order.id for order in orders)
    duration = network.matrices()[0]
    direct = duration[np.ix_(rows, columns)]
    slowest = min((team.speed_factor for team in day.teams.values()), default=1.0)

    def helps(order: Order) -> bool:
        here = network.position(order.location)
        there = duration[rows, here] + np.int64(order.service.ticks[GOVERNING] * slowest)
        return bool((there[:, None] + duration[here, columns] < direct).any())

    return frozenset(order.id for order in orders if helps(order))
