"""Routes as the table of items that compiled code reads and writes."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from mstserver.problem.arrays import BREAK, Problem, Refill, RouteItem, Routes
from mstserver.search.compiler.layout import rows
from mstserver.search.state.plan import BREAK_ITEM, END_ITEM, REFILL_ITEM, VISIT_ITEM, Item


def to_listing(problem: Problem, routes: Routes) -> Any:
    """Compiled code checks no index, so whatever is out of range is refused here."""
    if len(routes) != len(problem.team_ids):
        raise ValueError(f"start has {len(routes)} routes for {len(problem.team_ids)} teams")
    kinds, indices = list[int](), list[int]()
    for route in routes:
        kinds += [
            BREAK_ITEM if i is BREAK else REFILL_ITEM if type(i) is Refill else VISIT_ITEM for i in route
        ]
        indices += [0 if i is BREAK else i.place if isinstance(i, Refill) else i for i in route]
        kinds.append(END_ITEM)
        indices.append(0)
    listing = rows(Item, len(kinds), kind=kinds, index=indices)
    kind, index = listing["kind"], listing["index"]
    if ((kind == VISIT_ITEM) & ((index < 0) | (index >= len(problem.order_ids)))).any():
        raise ValueError("start names an order that the problem does not have")
    is_refill = kind == REFILL_ITEM
    teams = np.cumsum(kind == END_ITEM)[is_refill]
    places = np.diff(problem.refills.offsets)[teams] if problem.refills else 0
    if ((index[is_refill] < 0) | (index[is_refill] >= places)).any():
        raise ValueError("start names a refill place that its team does not have")
    return listing


def from_listing(listing: Any) -> Routes:
    kind, indices = listing["kind"], listing["index"].tolist()
    items: list[RouteItem] = list(indices)
    for position in np.flatnonzero(kind == BREAK_ITEM).tolist():
        items[position] = BREAK
    for position in np.flatnonzero(kind == REFILL_ITEM).tolist():
        items[position] = Refill(indices[position])
    ends = np.flatnonzero(kind == END_ITEM).tolist()
    return tuple(tuple(items[before + 1 : end]) for before, end in itertools.pairwise([-1, *ends]))
