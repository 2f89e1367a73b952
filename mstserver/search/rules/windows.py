"""Windows, and the price of a start."""

from __future__ import annotations

from mstserver.domain.ticks import FOREVER
from mstserver.search.compiler.layout import Table
from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.state import Search
from mstserver.search.state.facts import Task, Window

NEVER = 2 * FOREVER


@compiled
def _earliest_inside(windows: Table[Window], first: int, last: int, time: int, length: int) -> int:
    for index in range(first, last):
        window = windows[index]
        start = max(time, window.earliest_start)
        if start <= min(window.latest_start, window.latest_finish - length):
            return start
    return NEVER


@compiled
def _latest_inside(windows: Table[Window], first: int, last: int, time: int, length: int) -> int:
    for index in range(last - 1, first - 1, -1):
        window = windows[index]
        start = min(time, min(window.latest_start, window.latest_finish - length))
        if start >= window.earliest_start:
            return start
    return min(time, windows[first].earliest_start - 1)


@inlined
def earliest_start(search: Search, task: Task, time: int) -> int:
    """The first start from `time` on. It is after `task.closing` if there is none."""
    if task.has_several_windows:
        first, last = search.window_offsets[task.windows], search.window_offsets[task.windows + 1]
        return _earliest_inside(search.windows, first, last, time, task.service)
    return max(time, task.opening)


@inlined
def latest_start(search: Search, task: Task, time: int) -> int:
    """The last start up to `time`. It is before `task.opening` if there is none."""
    if task.has_several_windows:
        first, last = search.window_offsets[task.windows], search.window_offsets[task.windows + 1]
        return _latest_inside(search.windows, first, last, time, task.service)
    return min(time, task.closing)


@inlined
def start_price(search: Search, task: Task, start: int) -> float:
    """`late_price` and `prices.shift`."""
    shift = search.rules.shift if start > task.previous_start else 0.0
    return task.late_price * max(0, start - task.due) + shift
