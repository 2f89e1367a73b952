"""The earliest schedule at the governing durations. It settles the crisp decisions: windows and holds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from mstserver.domain.mission import Break, Lag, Order, Window, window_from
from mstserver.domain.network import Leg
from mstserver.domain.past import Past
from mstserver.domain.plan import Day
from mstserver.domain.sampling import GOVERNING


@dataclass(slots=True)
class Step:
    """A leg to a visit, or home if there is no order."""

    order: Order | None
    location: str
    leg: Leg
    breaks: dict[int, Break]
    floor: int = 0
    start: int = 0
    hold: int = 0
    rests: list[tuple[int, int]] = field(default_factory=list)  # each break's window opening and start


@dataclass(slots=True)
class Draft:
    steps: list[Step]
    ready: int
    longest: int | None  # None if the team has no limit, or can no longer take off later
    begin: int = 0


def settle(day: Day, past: Past, drafts: Mapping[str, Draft]) -> None:
    """Fills in each step's start, hold and breaks, and each draft's beginning.

    Routes that no schedule fits are timed without the rules that they cannot keep, for the checker to name.
    """
    steps: dict[str, list[Step]] = {}
    for draft in drafts.values():
        for step in draft.steps:
            if step.order:
                steps.setdefault(step.order.id, []).append(step)
    lags = [lag for link in day.links for lag in link.lags() if lag.after in steps]
    following = [lag for lag in lags if lag.follows]
    for kept, limited in ((lags, True), (lags, False), (following, False), ([], False)):
        if _converges(past, drafts, steps, kept, limited):
            break
    for group in steps.values():
        for step in group:
            assert step.order
            step.hold = _opening(step.order.windows, step.start, step.order.length)
    for lag in kept:
        # An instant visit with no lag may come just ahead of the one that it follows, unable to watch it.
        if not lag.follows or not (lag.ticks or day.orders[lag.after].service.ticks[GOVERNING]):
            for step in steps[lag.after]:
                step.hold = max(step.hold, _lag_floor(past, steps, lag))


def _opening(windows: tuple[Window, ...], start: int, length: int) -> int:
    """That of the one window in which faster samples start too, also where windows overlap."""
    if len(windows) == 1:
        return windows[0].open
    opened = [(max(0, start + length - close), opening) for opening, close in windows if opening <= start]
    return min(opened)[1] if opened else 0


def _converges(
    past: Past, drafts: Mapping[str, Draft], steps: Mapping[str, list[Step]], lags: list[Lag], limited: bool
) -> bool:
    joint = [
        group
        for group in steps.values()
        if len(group) > 1 and not (group[0].order and group[0].order.separate)
    ]
    jumps = 0
    for draft in drafts.values():
        draft.begin = draft.ready
        for step in draft.steps:
            step.floor = 0
            jumps += sum(len(rest.starts) - 1 for rest in step.breaks.values())
            jumps += max(0, len(step.order.starts) - 1) if step.order else 0
    # Each pass carries a delay across one more coupling, and only a jump to a later window starts that anew.
    couplings = len(joint) + len(lags) + len(drafts) + 1
    for _ in range(couplings * (1 + min(jumps, 20))):
        pushed = False
        for draft in drafts.values():
            back = _forward(draft)
            if limited and draft.longest is not None and back - draft.begin > draft.longest:
                draft.begin, pushed = back - draft.longest, True
        floors = [(group, max(step.start for step in group)) for group in joint]
        floors += [(steps[lag.after], _lag_floor(past, steps, lag)) for lag in lags]
        for group, floor in floors:
            for step in group:
                if step.start < floor:
                    step.floor, pushed = max(step.floor, floor), True
        if not pushed:
            return True
    return False


def _lag_floor(past: Past, steps: Mapping[str, list[Step]], lag: Lag) -> int:
    starts = [step.start for step in steps.get(lag.before, ())]
    starts += [stop.start[GOVERNING] for stop in past.visits.get(lag.before, {}).values()]
    return max(starts) + lag.ticks if starts else 0


def _forward(draft: Draft) -> int:
    free = draft.begin
    for step in draft.steps:
        rested, driven = free, free + step.leg.travel[GOVERNING]
        step.rests = []
        for rest in step.breaks.values():
            begin = max(rested, (window_from(rest.starts, rested) or rest.starts[-1]).open)
            step.rests.append((_opening(rest.windows, begin, rest.duration), begin))
            rested, driven = begin + rest.duration, driven + rest.duration
        step.start = free = max(rested, driven, step.floor)
        if step.order:
            if window := window_from(step.order.starts, free):
                step.start = max(free, window.open)
            free = step.start + step.order.service.ticks[GOVERNING]
    return free
