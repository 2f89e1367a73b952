"""Windows, and the price of a start."""

from __future__ import annotations

from mstserver.domain.ticks import FOREVER
from mstserver.search.compiler.layout import Table
from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.state import Search
from mstserver.search.state.facts import Task, Window

NEVER = 2 * FOREVER


@compiled
def earliest_inside(windows: Table[Window], first: int, last: int, time: int) -> int:
    for index in range(first, last):
        if time <= windows[index].latest_start:
            return max(time, windows[index].earliest_start)
    return NEVER


@inlined
def earliest_start(search: Search, task: Task, time: int) -> int:
    """The first start from `time` on. It is after `task.closing` if there is none."""
    if task.has_several_windows:
        offsets = search.window_offsets
        return earliest_inside(search.windows, offsets[task.order], offsets[task.order + 1], time)
    return max(time, task.opening)


@inlined
def latest_start(search: Search, task: Task, time: int) -> int:
    """The last start up to `time`. It is before `task.opening` if there is none."""
    if task.has_several_windows:
        index = search.window_offsets[task.order + 1] - 1
        while index > search.window_offsets[task.order] and search.windows[index].earliest_start > time:
            index -= 1
        return min(time, search.windows[index].latest_start)
    return min(time, task.closing)


@inlined
def start_price(search: Search, task: Task, start: int) -> float:
    """`late_price` and `prices.shift`."""
    shift = search.rules.shift if start > task.previous_start else 0.0
    return task.late_price * max(0, start - task.due) + shift
