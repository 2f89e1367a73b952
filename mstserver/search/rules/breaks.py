"""Breaks are not nodes. Each stop counts those taken before it, which tells what breaks a leg holds."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.rules.legs import USUAL_SPEED, arrival, driven_by, least_duration, time_to_drive
from mstserver.search.rules.windows import NEVER, earliest_start
from mstserver.search.state import NONE, Search
from mstserver.search.state.facts import Team

STEPS_PER_ARRANGEMENT = 8
"""For each stop. Dead ends could otherwise take time exponential in the number of breaks."""


@inlined
def _break_start(search: Search, index: int, free: int) -> int:
    for entry in range(search.break_offsets[index], search.break_offsets[index + 1]):
        if free <= search.break_windows[entry].latest_start:
            return max(free, search.break_windows[entry].earliest_start)
    return NEVER


@compiled
def breaks_end(search: Search, free: int, first: int, last: int) -> int:
    """When a team that is free at `free` has finished these breaks."""
    for index in range(first, last):
        free = _break_start(search, index, free) + search.breaks[index].duration
    return free


@compiled
def arrival_with_breaks(search: Search, team: int, free: int, duration: int, first: int, last: int) -> int:
    """`legs.arrival` for a drive that these breaks interrupt. The last of them may end later still."""
    if not search.rules.has_rush_hours:
        for index in range(first, last):
            duration += search.breaks[index].duration
        return free + duration
    hundredths, end = USUAL_SPEED * duration, free
    for index in range(first, last):
        start = _break_start(search, index, end)
        end = start + search.breaks[index].duration
        hundredths += driven_by(search, team, end) - driven_by(search, team, start)
    return time_to_drive(search, team, free, hundredths)


@inlined
def ready_after_leg(search: Search, team: int, free: int, duration: int, first: int, last: int) -> int:
    """When the team has both driven a leg and taken these breaks."""
    if first == last:
        return arrival(search, team, free, duration)
    driven = arrival_with_breaks(search, team, free, duration, first, last)
    return max(driven, breaks_end(search, free, first, last))


@inlined
def longest_day(search: Search, team: Team) -> int:
    """The team's `max_duration`, or less for the breaks that its route skips."""
    skipped = search.stops[team.back].next_break
    if skipped == team.last_break:
        return team.max_duration
    return min(team.max_duration, search.breaks[skipped].max_duration)


@inlined
def owes_break(search: Search, team: Team, next_break: int, back: int) -> bool:
    """Whether the team is back too late to skip its breaks from `next_break` on."""
    return next_break != team.last_break and back > search.breaks[next_break].back_by


@compiled
def arrange_breaks(search: Search, team: int, arrangement: int) -> bool:
    """Writes to `timed_stops` the n-th way to take the breaks that keeps this route's windows.

    Few and late breaks come first, since they delay the fewest visits. False if there is no n-th way.
    """
    timed_stops, facts = search.timed_stops, search.teams[team]
    length, node = 0, int(facts.begin)
    while node != NONE:
        timed_stops[length].node = node
        length, node = length + 1, search.stops[node].next
    last_owed = facts.last_break if facts.last_owed_break == facts.last_break else _last_owed(search, facts)
    timed_stops[0].start, timed_stops[0].next_break = search.tasks[facts.begin].opening, facts.first_break
    position, choice = 1, int(facts.first_break)
    for _ in range(STEPS_PER_ARRANGEMENT * length * (arrangement + 4)):
        search.run.work += 1
        if position == length - 1:
            choice = max(choice, last_owed)
        if choice > facts.last_break:
            position -= 1
            if position == 0:
                break
            choice = timed_stops[position].next_break + 1
        elif not _reaches(search, position, choice, last_owed):
            choice += 1
        elif position < length - 1:
            position += 1
        elif arrangement == 0:
            return True
        else:
            arrangement, choice = arrangement - 1, choice + 1
    return False


@compiled
def _last_owed(search: Search, team: Team) -> int:
    """The end of the breaks that the team cannot skip, given how long its driving and service alone last."""
    busy, node, last_owed = 0, int(team.begin), int(team.last_owed_break)
    while node != NONE:
        busy += least_duration(team, search.stops[node].leg) + search.tasks[node].service
        node = search.stops[node].next
    while last_owed < team.last_break and busy > search.breaks[last_owed].max_duration:
        last_owed += 1
    return last_owed


@inlined
def _reaches(search: Search, position: int, next_break: int, last_owed: int) -> bool:
    """Whether the stop is on time after the breaks up to `next_break`, and the others that are owed fit."""
    before, timed = search.timed_stops[position - 1], search.timed_stops[position]
    stop, task = search.stops[timed.node], search.tasks[timed.node]
    free = before.start + search.tasks[before.node].service
    ready = ready_after_leg(search, stop.team, free, stop.leg, before.next_break, next_break)
    timed.start, timed.next_break = earliest_start(search, task, ready), next_break
    if timed.start > task.closing:
        return False
    if stop.next == NONE:
        return not owes_break(search, search.teams[stop.team], next_break, timed.start)
    return breaks_end(search, timed.start + task.service, next_break, last_owed) < NEVER
