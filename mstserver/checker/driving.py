"""The rules of one leg: its road, its time, and the breaks along it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from operator import ge

from mstserver.checker.finding import Finding
from mstserver.domain.mission import ALWAYS, Team
from mstserver.domain.network import Leg
from mstserver.domain.route import Stop
from mstserver.domain.sampling import FASTEST, GOVERNING, Times
from mstserver.domain.ticks import FOREVER
from mstserver.domain.traffic import FULL_SPEED, Traffic


def leg_findings(stop: Stop, leg: Leg | None, free: Times, now: int) -> Iterator[Finding]:
    if leg is None:
        yield Finding("road", f"has no road to {stop.location}", stop.order)
        return
    if min(stop.departure) < now:
        yield Finding("past", f"leaves for {stop.location} in the past", stop.order)
    if not all(map(ge, stop.departure, free)):
        yield Finding("timing", f"leaves for {stop.location} before it is free", stop.order)
    if stop.leg != leg or not all(_drives_enough(stop, leg, sample) for sample in range(len(leg.travel))):
        yield Finding("timing", f"reaches {stop.location} sooner than the road allows", stop.order)


def _drives_enough(stop: Stop, leg: Leg, sample: int) -> bool:
    left, there = stop.departure[sample], stop.arrival[sample]
    driven = _driving(leg.traffic, left, there)
    for pause in stop.breaks:
        begin = pause.start[sample]
        driven -= _driving(leg.traffic, max(left, begin), min(there, begin + pause.duration))
    return there >= left and driven >= FULL_SPEED * leg.travel[sample]


def _driving(traffic: Traffic | None, begin: int, end: int) -> int:
    """The hundredths of a tick of usual driving that fit between two moments."""
    if traffic is None:
        return FULL_SPEED * max(0, end - begin)
    periods = zip(traffic.starts, (*traffic.starts[1:], FOREVER), traffic.speeds, strict=True)
    return sum(speed * max(0, min(end, until) - max(begin, since)) for since, until, speed in periods)


def break_findings(team: Team, stop: Stop, taken: int, free: Sequence[int], now: int) -> Iterator[Finding]:
    """The first `taken` breaks are past. `free` is empty for a leg under way: the others come after it."""
    for position, pause in enumerate(stop.breaks):
        terms, name = team.breaks[pause.number], f"break {pause.number + 1}"
        end = tuple(start + terms.duration for start in pause.start)
        if position >= taken:
            windows = terms.windows or (ALWAYS,)
            if not any(w.open <= pause.start[FASTEST] and end[GOVERNING] <= w.close for w in windows):
                yield Finding("breaks", f"takes {name} outside its windows", stop.order)
            if min(pause.start) < now or not all(map(ge, pause.start, free)):
                yield Finding("breaks", f"takes {name} before it is free", stop.order)
        free = end
    if not all(map(ge, stop.start, stop.arrival)) or (stop.breaks and not all(map(ge, stop.start, free))):
        yield Finding("timing", f"starts at {stop.location} before it is there and rested", stop.order)
