"""The schedule of several routes at the governing durations. It settles the plan's crisp decisions."""

from __future__ import annotations

from collections.abc import Mapping, Set

from mstserver.domain.cost import previous_starts
from mstserver.domain.mission import Lag, Window
from mstserver.domain.past import Past
from mstserver.domain.plan import Day
from mstserver.domain.route import StopKind
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.ticks import FOREVER
from mstserver.schedule.outline import Outline, Step

Visits = Mapping[str, list[Step]]


def settle(day: Day, past: Past, outlines: Mapping[str, Outline]) -> None:
    """Fills in each step's start and hold, and each outline's beginning.

    Routes that no schedule fits are timed without the rules that they cannot keep, for the checker to name.
    """
    visits: dict[str, list[Step]] = {}
    for outline in outlines.values():
        for step in outline.steps:
            if step.order:
                visits.setdefault(step.order.id, []).append(step)
    lags = [lag for link in day.links for lag in link.lags() if lag.after in visits]
    following = [lag for lag in lags if lag.follows]
    for kept, limited in ((lags, True), (lags, False), (following, False), ([], False)):
        if _converges(past, outlines, visits, kept, limited):
            break
    _take_off_late(day, past, outlines, visits)
    for team, outline in outlines.items():
        for step in outline.steps:
            duration = step.stop.service[GOVERNING]
            if order := step.order:
                step.hold = opening_used(order.windows, step.start, 0 if order.start_only else duration)
            elif step.stop.kind == StopKind.REFILL:
                windows = day.teams[team].refills[step.stop.place].windows
                step.hold = max(step.release, opening_used(windows, step.start, duration))
    for lag in kept:
        for step in visits[lag.after]:
            # An instant visit with no lag may come just ahead of the one that it follows, unable to watch it.
            if not lag.follows or not (lag.ticks or step.stop.service[GOVERNING]):
                step.hold = max(step.hold, _lag_floor(past, visits, lag))


def opening_used(windows: tuple[Window, ...], start: int, length: int) -> int:
    """The opening of the window that every sample of a visit, refill or break uses.

    Of the windows that are open by its start, that is the first that holds it, or else overruns the least.
    """
    if len(windows) == 1:
        return windows[0].open
    opened = [(max(0, start + length - close), opening) for opening, close in windows if opening <= start]
    return min(opened)[1] if opened else 0


def _converges(
    past: Past, outlines: Mapping[str, Outline], visits: Visits, lags: list[Lag], limited: bool
) -> bool:
    """Raises starts until joint visits, these lags and, if `limited`, the longest durations all hold."""
    joint = [group for group in visits.values() if _is_joint(group)]
    jumps = 0
    for outline in outlines.values():
        outline.begin = outline.ready
        for step in outline.steps:
            step.floor = 0
            jumps += max(0, len(step.starts) - 1) + sum(len(rest.starts) - 1 for rest in step.breaks.values())
            jumps += step.stop.traffic is not None
    # Each pass carries a delay across one more coupling, and only a jump to a later window starts that anew.
    couplings = len(joint) + len(lags) + len(outlines) + 1
    for _ in range(couplings * (1 + min(jumps, 20))):
        pushed = False
        for outline in outlines.values():
            if limited:
                pushed |= outline.postpone()
            else:
                outline.forward()
        floors = [(group, max(step.start for step in group)) for group in joint]
        floors += [(visits[lag.after], _lag_floor(past, visits, lag)) for lag in lags]
        for group, floor in floors:
            for step in group:
                if step.start < floor:
                    step.floor, pushed = max(step.floor, floor), True
        if not pushed:
            return True
    return False


def _is_joint(group: list[Step]) -> bool:
    return len(group) > 1 and not (group[0].order and group[0].order.separate)


def _lag_floor(past: Past, visits: Visits, lag: Lag) -> int:
    starts = [step.start for step in visits.get(lag.before, ())]
    starts += [stop.start[GOVERNING] for stop in past.visits.get(lag.before, {}).values()]
    return max(starts) + lag.ticks if starts else 0


def _take_off_late(day: Day, past: Past, outlines: Mapping[str, Outline], visits: Visits) -> None:
    """Puts off the beginning of the teams that ask for it, as `problem.arrays.Rates` describes."""
    late = [
        outline
        for team, outline in outlines.items()
        if outline.steps and day.teams[team].takes_off_late and not past.of(team).frozen
    ]
    if not late:
        return
    tied = {key for key, group in visits.items() if _is_joint(group)}
    deadlines: dict[str, int] = {}
    for lag in (lag for link in day.links for lag in link.lags()):
        if lag.before in visits and lag.after in visits:
            tied.update((lag.before, lag.after))
        elif lag.before in visits:
            for stop in past.visits.get(lag.after, {}).values():
                deadlines[lag.before] = min(deadlines.get(lag.before, FOREVER), min(stop.start) - lag.ticks)
    previous = previous_starts(past.teams.values())
    for outline in late:
        limits = [_latest_at_no_cost(step, tied, deadlines, previous) for step in outline.steps]
        outline.begin = max(outline.begin, outline.latest_begin(limits))
        outline.forward()


def _latest_at_no_cost(
    step: Step, tied: Set[str], deadlines: Mapping[str, int], previous: Mapping[str, int]
) -> int:
    order = step.order
    if order is None:
        return FOREVER if step.stop.kind == StopKind.REFILL else step.start
    if order.id in tied:
        return step.start
    limit = min(order.due_for(step.stop.service[GOVERNING]), deadlines.get(order.id, FOREVER))
    promised = previous.get(order.id, FOREVER)
    return max(step.start, min(limit, promised) if step.start <= promised else limit)
