"""Breaks are not nodes. Each stop counts those taken before it, which tells what breaks a leg holds."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled
from mstserver.search.rules.legs import arrival
from mstserver.search.rules.windows import NEVER, earliest_inside, earliest_start
from mstserver.search.state import NONE, Search

STEPS_PER_ARRANGEMENT = 8
"""For each stop. Dead ends could otherwise take time exponential in the number of breaks."""


@compiled
def breaks_end(search: Search, free: int, first: int, last: int) -> int:
    """When a team that is free at `free` has finished these breaks."""
    offsets = search.break_offsets
    for index in range(first, last):
        start = earliest_inside(search.break_windows, offsets[index], offsets[index + 1], free)
        free = start + search.break_duration[index]
    return free


@compiled
def break_time(search: Search, first: int, last: int) -> int:
    total = 0
    for index in range(first, last):
        total += search.break_duration[index]
    return total


@compiled
def arrange_breaks(search: Search, team: int, arrangement: int) -> bool:
    """Writes to `timed_stops` the n-th way to take the breaks that keeps this route's windows.

    Late breaks come first, since they delay the fewest visits. False if there are not that many ways.
    """
    timed_stops, facts = search.timed_stops, search.teams[team]
    length, node = 0, int(facts.begin)
    while node != NONE:
        timed_stops[length].node = node
        length, node = length + 1, search.stops[node].next
    timed_stops[0].start, timed_stops[0].next_break = search.tasks[facts.begin].opening, facts.first_break
    position, choice = 1, int(facts.first_break)
    for _ in range(STEPS_PER_ARRANGEMENT * length * (arrangement + 4)):
        search.run.work += 1
        if position == length - 1:
            choice = max(choice, facts.last_break)
        if choice > facts.last_break:
            position -= 1
            if position == 0:
                break
            choice = timed_stops[position].next_break + 1
        elif not _reaches(search, position, choice, facts.last_break):
            choice += 1
        elif position < length - 1:
            position += 1
        elif arrangement == 0:
            return True
        else:
            arrangement, choice = arrangement - 1, choice + 1
    return False


@compiled
def _reaches(search: Search, position: int, next_break: int, last_break: int) -> bool:
    """Whether the stop is on time after the breaks up to `next_break`, and the others still fit."""
    before, timed = search.timed_stops[position - 1], search.timed_stops[position]
    stop, task = search.stops[timed.node], search.tasks[timed.node]
    free = before.start + search.tasks[before.node].service
    driven = arrival(search, stop.team, free, stop.leg) + break_time(search, before.next_break, next_break)
    ready = max(driven, breaks_end(search, free, before.next_break, next_break))
    timed.start, timed.next_break = earliest_start(search, task, ready), next_break
    if timed.start > task.closing:
        return False
    return breaks_end(search, timed.start + task.service, next_break, last_break) < NEVER
