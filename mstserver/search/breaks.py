"""Breaks. They are not nodes: each stop knows how many its team has taken, and so each leg which it holds."""

from __future__ import annotations

from mstserver.search.native import compiled
from mstserver.search.state import NONE, Search
from mstserver.search.windows import NEVER, earliest_inside, earliest_start

STEPS_PER_ARRANGEMENT = 8
"""For each stop. Dead ends could otherwise take time exponential in the number of breaks."""


@compiled
def rested(search: Search, free: int, first: int, last: int) -> int:
    """When a team that is free at `free` has finished these breaks."""
    offsets = search.break_offsets
    for index in range(first, last):
        start = earliest_inside(search.break_windows, offsets[index], offsets[index + 1], free)
        free = start + search.break_duration[index]
    return free


@compiled
def rest(search: Search, first: int, last: int) -> int:
    total = 0
    for index in range(first, last):
        total += search.break_duration[index]
    return total


@compiled
def arrange_breaks(search: Search, team: int, arrangement: int) -> bool:
    """Writes to `pauses` the numbered one among the ways to take the breaks that suit this route's windows.

    Late breaks come first, since they delay the fewest visits. False if there are not that many ways.
    """
    pauses, facts = search.pauses, search.teams[team]
    length, node = 0, int(facts.begin)
    while node != NONE:
        pauses[length].node = node
        length, node = length + 1, search.stops[node].next
    pauses[0].start, pauses[0].next_break = search.visits[facts.begin].opening, facts.first_break
    position, choice = 1, int(facts.first_break)
    for _ in range(STEPS_PER_ARRANGEMENT * length * (arrangement + 4)):
        search.run.work += 1
        if position == length - 1:
            choice = max(choice, facts.last_break)
        if choice > facts.last_break:
            position -= 1
            if position == 0:
                break
            choice = pauses[position].next_break + 1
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
    before, pause = search.pauses[position - 1], search.pauses[position]
    visit = search.visits[pause.node]
    free = before.start + search.visits[before.node].service
    driven = free + search.stops[pause.node].leg + rest(search, before.next_break, next_break)
    arrival = max(driven, rested(search, free, before.next_break, next_break))
    pause.start, pause.next_break = earliest_start(search, visit, arrival), next_break
    if pause.start > visit.closing:
        return False
    return rested(search, pause.start + visit.service, next_break, last_break) < NEVER
