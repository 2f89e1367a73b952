"""Routes as the table of items that compiled code reads and writes."""

from __future__ import annotations

from typing import Any

import numpy as np

from mstserver.problem.arrays import BREAK, Problem, RouteItem, Routes
from mstserver.search.compiler.layout import dtype_of
from mstserver.search.state.plan import BREAK_ITEM, END_ITEM, VISIT_ITEM, Item


def to_listing(problem: Problem, routes: Routes) -> Any:
    """Compiled code checks no index, so whatever is out of range is refused here."""
    if len(routes) != len(problem.team_ids):
        raise ValueError(f"start has {len(routes)} routes for {len(problem.team_ids)} teams")
    entries: list[int] = []
    for route in routes:
        for item in route:
            entries += (BREAK_ITEM, 0) if item is BREAK else (VISIT_ITEM, item)
        entries += END_ITEM, 0
    listing = np.array(entries, np.int64).view(dtype_of(Item))
    orders = listing["order"][listing["kind"] == VISIT_ITEM]
    if ((orders < 0) | (orders >= len(problem.order_ids))).any():
        raise ValueError("start names an order that the problem does not have")
    return listing


def from_listing(listing: Any) -> Routes:
    routes, route = [], list[RouteItem]()
    for kind, order in listing.tolist():
        if kind == END_ITEM:
            routes.append(tuple(route))
            route = []
        else:
            route.append(BREAK if kind == BREAK_ITEM else order)
    return tuple(routes)
