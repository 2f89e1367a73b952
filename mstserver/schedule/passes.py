"""Crisp time along one leg, at the governing durations: a step forwards, and a step backwards.

Placing breaks, settling a schedule, slack and openings all walk a route with these two. A break starts as
early as it can, and may interrupt the drive.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence

from mstserver.domain.mission import Break, Window, window_from
from mstserver.domain.ticks import FOREVER
from mstserver.domain.traffic import FREE_FLOW, FULL_SPEED, Traffic

NEVER = -FOREVER
"""The latest moment for something that cannot be done at all."""


def earliest_start(starts: Sequence[Window], ready: int) -> int | None:
    """The first moment from `ready` on that is in one of the sorted windows."""
    window = window_from(starts, ready)
    return max(ready, window.open) if window else None


def latest_start(starts: Sequence[Window], limit: int) -> int:
    """The last moment up to `limit` that is in one of the sorted windows, or `NEVER`."""
    return next((min(limit, window.close) for window in reversed(starts) if window.open <= limit), NEVER)


def break_starts(free: int, breaks: Sequence[Break]) -> list[int]:
    """When each break starts. One that has missed its windows is taken at once."""
    starts = []
    for rest in breaks:
        starts.append(max(free, earliest_start(rest.starts, free) or 0))
        free = starts[-1] + rest.duration
    return starts


def misses_break(free: int, breaks: Sequence[Break]) -> bool:
    pairs = zip(break_starts(free, breaks), breaks, strict=True)
    return any(window_from(rest.starts, start) is None for start, rest in pairs)


def earliest_ready(free: int, travel: int, traffic: Traffic | None, breaks: Sequence[Break] = ()) -> int:
    """When a team that is free at `free` is at the end of the leg, with its breaks behind it."""
    if traffic is None and not breaks:
        return free + travel
    traffic = traffic or FREE_FLOW
    rested, done = free, traffic.done_by(free) + FULL_SPEED * travel
    for start, rest in zip(break_starts(free, breaks), breaks, strict=True):
        rested = start + rest.duration
        done += traffic.done_by(rested) - traffic.done_by(start)
    return max(rested, traffic.first_tick(done))


def latest_free(ready: int, travel: int, traffic: Traffic | None, breaks: Sequence[Break] = ()) -> int:
    """The last moment at which a team can be free, miss no break, and be at the end of the leg by `ready`."""
    rested, resting = ready, 0
    for rest in reversed(breaks):
        rested, resting = latest_start(rest.starts, rested - rest.duration), resting + rest.duration
    if traffic is None or ready > FOREVER // 2:
        return min(rested, ready - travel - resting)
    latest = min(rested, traffic.last_tick(traffic.done_by(ready) - FULL_SPEED * travel))
    if not breaks or latest < 0:
        return latest
    # The driving that a break loses depends on when it starts, so there is no formula.
    return (
        bisect_right(range(latest + 1), ready, key=lambda t: earliest_ready(t, travel, traffic, breaks)) - 1
    )


def latest_departure(
    arrival: int, travel: int, traffic: Traffic | None, pauses: Sequence[tuple[int, int]] = ()
) -> int:
    """When a team must leave to arrive by then, given the start and the end of each break."""
    if traffic is None and not pauses:
        return arrival - travel
    traffic = traffic or FREE_FLOW
    clock, left = traffic.done_by(arrival), FULL_SPEED * travel
    for start, end in (map(traffic.done_by, pause) for pause in reversed(pauses)):
        if start < clock and end > clock - left:
            left -= max(0, clock - end)
            clock = start
    return traffic.last_tick(clock - left)
