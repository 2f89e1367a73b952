"""Routes as the table of items that compiled code reads and writes."""

from __future__ import annotations

from typing import Any

import numpy as np

from mstserver.problem.arrays import BREAK, Problem, Refill, RouteItem, Routes
from mstserver.search.compiler.layout import dtype_of
from mstserver.search.state.plan import BREAK_ITEM, END_ITEM, REFILL_ITEM, VISIT_ITEM, Item


def to_listing(problem: Problem, routes: Routes) -> Any:
    """Compiled code checks no index, so whatever is out of range is refused here."""
    if len(routes) != len(problem.team_ids):
        raise ValueError(f"start has {len(routes)} routes for {len(problem.team_ids)} teams")
    places = np.diff(problem.refills.offsets).tolist() if problem.refills else [0] * len(routes)
    entries: list[int] = []
    for route, place_count in zip(routes, places, strict=True):
        for item in route:
            if item is BREAK:
                entries += BREAK_ITEM, 0
            elif not isinstance(item, Refill):
                entries += VISIT_ITEM, item
            elif 0 <= item.place < place_count:
                entries += REFILL_ITEM, item.place
            else:
                raise ValueError("start names a refill place that its team does not have")
        entries += END_ITEM, 0
    listing = np.array(entries, np.int64).view(dtype_of(Item))
    orders = listing["index"][listing["kind"] == VISIT_ITEM]
    if ((orders < 0) | (orders >= len(problem.order_ids))).any():
        raise ValueError("start names an order that the problem does not have")
    return listing


def from_listing(listing: Any) -> Routes:
    routes, route = [], list[RouteItem]()
    for kind, index in listing.tolist():
        if kind == END_ITEM:
            routes.append(tuple(route))
            route = []
        else:
            route.append(index if kind == VISIT_ITEM else BREAK if kind == BREAK_ITEM else Refill(index))
    return tuple(routes)
