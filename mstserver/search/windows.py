"""Windows, and the price of a start."""

from __future__ import annotations

from mstserver.domain.ticks import FOREVER
from mstserver.search.layout import Table
from mstserver.search.native import compiled, inlined
from mstserver.search.state import Search, Visit, Window

NEVER = 2 * FOREVER


@compiled
def earliest_inside(windows: Table[Window], first: int, last: int, time: int) -> int:
    for index in range(first, last):
        if time <= windows[index].latest_start:
            return max(time, windows[index].earliest_start)
    return NEVER


@inlined
def earliest_start(search: Search, visit: Visit, time: int) -> int:
    """The first start from `time` on. It is after `visit.closing` if there is none."""
    if visit.has_holes:
        offsets = search.window_offsets
        return earliest_inside(search.windows, offsets[visit.order], offsets[visit.order + 1], time)
    return max(time, visit.opening)


@inlined
def latest_start(search: Search, visit: Visit, time: int) -> int:
    """The last start up to `time`. It is before `visit.opening` if there is none."""
    if visit.has_holes:
        index = search.window_offsets[visit.order + 1] - 1
        while index > search.window_offsets[visit.order] and search.windows[index].earliest_start > time:
            index -= 1
        return min(time, search.windows[index].latest_start)
    return min(time, visit.closing)


@inlined
def start_price(search: Search, visit: Visit, start: int) -> float:
    """`late_price` and `prices.shift`."""
    shift = search.rules.shift if start > visit.previous_start else 0.0
    return visit.late_price * max(0, start - visit.due) + shift
