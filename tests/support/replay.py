"""Times routes by acting out the day, team by team. Shares no code with the engines or the planner.

Each team drives, rests and works as soon as it can, and waits at the door for the rest of its crew. Rules
that look back, such as a longest day or a lag, are checked in the evening. If one is broken, whoever was too
early gets an appointment, and the day is acted out again.
"""

import itertools
from typing import NamedTuple

from mstserver.domain.ticks import FOREVER


class Broken(Exception):
    """Its text names the rule."""


def demand(holds, rule):
    if not holds:
        raise Broken(rule)


class Call(NamedTuple):
    """A drive, and what the team does on arrival: a visit, a refill, or coming home."""

    kind: str  # "visit", "refill" or "back"
    driving: int
    breaks: list  # (duration, windows) of those taken on the way
    windows: list  # (first start, last start)
    length: int = 0
    order: int | None = None
    due: int = FOREVER  # the last start that is not late


class Tour(NamedTuple):
    """One team's route, as the team sees it."""

    ready: int
    max_duration: int
    speeds: list | None  # (from, hundredths), or None without rush hours
    calls: list


class Diary(NamedTuple):
    """What happened. Both are by team."""

    begin: dict
    starts: dict  # one time for each call; the last is when the team was back


def act_out(tours, together, lags):
    """The diary of the first day that keeps every rule.

    `tours` is by team, `together` holds the orders whose crews start together, and `lags` holds
    (first order, second order, least, most).
    """
    places = {}
    for team, tour in tours.items():
        for position, call in enumerate(tour.calls):
            places.setdefault(call.order, []).append((team, position))
    crews = {order: places[order] for order in together if len(places.get(order, ())) > 1}
    pairs = [
        (a, b, least, most)
        for first, second, least, most in lags
        for a, b in itertools.product(places.get(first, ()), places.get(second, ()))
    ]
    entries = [
        len(w) - 1 for t in tours.values() for c in t.calls for w in (c.windows, *(b[1] for b in c.breaks))
    ]
    # In steady traffic a rule is mended once between two moves to a later window, unless there is no end.
    patience = (1 + len(tours) + len(pairs)) * (1 + sum(entries))
    steady = max((tour.speeds[-1][0] for tour in tours.values() if tour.speeds), default=0)
    appointments, days = {}, 0
    while days <= patience:
        diary = _one_day(tours, crews, appointments)
        too_early = list(_too_early(tours, pairs, diary))
        if not too_early:
            return diary
        days = days + 1 if all(was >= steady for _, was, _ in too_early) else 0
        for who, _, time in too_early:
            appointments[who] = max(time, appointments.get(who, time))
    raise Broken("lags_or_max_duration")


def last_take_off(tour, begin, bounds):
    """Tries later and later begins, alone, until some call starts after its bound."""

    def in_time(begin):
        try:
            starts = _one_day({0: tour}, {}, {(0, "begin"): begin}).starts[0]
        except Broken:
            return False
        return all(start <= bound for start, bound in zip(starts, bounds, strict=True))

    while in_time(begin + 1):
        begin += 1
    return begin


def _too_early(tours, pairs, diary):
    """(who, when it was, when it should have been)."""
    for team, tour in tours.items():
        if diary.starts[team][-1] - diary.begin[team] > tour.max_duration:
            yield (team, "begin"), diary.begin[team], diary.starts[team][-1] - tour.max_duration
    for a, b, least, most in pairs:
        one, other = (diary.starts[team][position] for team, position in (a, b))
        if other - one < least:
            yield b, other, one + least
        if other - one > most:
            yield a, one, other - most


def _one_day(tours, crews, appointments):
    begin = {team: max(tour.ready, appointments.get((team, "begin"), 0)) for team, tour in tours.items()}
    starts, free = {team: [] for team in tours}, dict(begin)
    at_the_door = {}
    moving = list(tours)
    while moving:
        team = moving.pop()
        position = len(starts[team])
        if position == len(tours[team].calls):
            continue
        call, here = tours[team].calls[position], (team, position)
        at_the_door[here] = max(_drive(tours[team].speeds, call, free[team]), appointments.get(here, 0))
        crew = crews.get(call.order, [here])
        if all(member in at_the_door for member in crew):
            calls = [tours[k].calls[n] for k, n in crew]
            start = _wait_for(calls, max(at_the_door[member] for member in crew))
            for (k, _), own in zip(crew, calls, strict=True):
                starts[k].append(start)
                free[k] = start + own.length
                moving.append(k)
    demand(all(len(starts[team]) == len(tour.calls) for team, tour in tours.items()), "deadlock")
    return Diary(begin, starts)


def _wait_for(calls, now):
    """The crew starts at once or when a window opens, whichever first suits every member."""
    for time in (now, *(opens for opens, _ in calls[0].windows if opens > now)):
        if all(any(opens <= time <= closes for opens, closes in call.windows) for call in calls):
            return time
    raise Broken({"visit": "windows", "refill": "refill_windows", "back": "latest_return"}[calls[0].kind])


def _drive(speeds, call, now):
    """The team drives until a break can start, rests, and drives on. In rush hours it goes tick by tick."""
    ahead = call.driving * (100 if speeds else 1)

    def drive(until):
        nonlocal now, ahead
        while ahead > 0 and now < until:
            ticks = 1 if speeds else min(ahead, until - now)
            ahead -= [speed for start, speed in speeds if start <= now][-1] if speeds else ticks
            now += ticks

    for duration, windows in call.breaks:
        rests = next((max(now, opens) for opens, closes in windows if now <= closes), None)
        demand(rests is not None, "break_windows")
        drive(rests)
        now = rests + duration
    drive(FOREVER)
    return now
