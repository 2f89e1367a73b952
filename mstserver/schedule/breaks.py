"""Decides which breaks a route takes, and on which legs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from mstserver.domain.load import fits
from mstserver.domain.mission import Break, Load, Team
from mstserver.domain.past import Past
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.ticks import FOREVER
from mstserver.schedule.outline import Outline
from mstserver.schedule.passes import earliest_start, misses_break


class _Placement(NamedTuple):
    faults: int  # the windows that it misses, and the breaks with too much on board
    free: int
    counts: tuple[int, ...]  # of the breaks on each leg so far


def place_breaks(
    outline: Outline, past: Past, team: Team, given: Sequence[int], loads: Sequence[Load]
) -> None:
    """Gives the steps their breaks, and the outline the longest duration that those left out allow.

    `given` says how many breaks a sequence has on each leg, and `loads` what is on board there. The sequence
    is followed if it has every break that is owed. Otherwise the fewest that will do are placed.
    """
    numbers = past.breaks_left(team)
    if not numbers:
        return
    breaks = [team.breaks[number] for number in numbers]
    began = past.of(team.id).began if past.of(team.id).frozen else None
    longest = outline.max_duration
    always_owed = max((count for count, rest in enumerate(breaks, 1) if not rest.conditional), default=0)

    def takes(counts: Sequence[int]) -> bool:
        left = iter(zip(numbers, breaks, strict=True))
        for step, count in zip(outline.steps, counts, strict=True):
            step.breaks = dict(next(left) for _ in range(count))
        skipped = breaks[sum(counts) :]
        back_by = min((rest.skip_if_back_by for rest in skipped), default=FOREVER)
        within = min((rest.skip_if_within for rest in skipped), default=FOREVER)
        outline.max_duration = min(longest, within) if began is None else longest
        return not skipped or _is_back_by(outline, back_by if began is None else min(back_by, began + within))

    if always_owed <= sum(given) <= len(breaks) and takes(given):
        return
    for count in range(always_owed, len(breaks) + 1):
        if takes(_soonest_back(outline, breaks[:count], loads)):
            return


def _is_back_by(outline: Outline, limit: int) -> bool:
    """Whether the route alone keeps the limit and its longest duration, with no window lost to that."""
    outline.begin = outline.ready
    outline.forward()
    late_anyway = outline.misses_window()
    for _ in range(2 + sum(len(step.starts) + len(step.breaks) for step in outline.steps)):
        if not outline.postpone():
            in_time = not outline.misses_window() or (late_anyway and outline.begin == outline.ready)
            return in_time and outline.steps[-1].start <= limit
    return False


def _soonest_back(outline: Outline, breaks: Sequence[Break], loads: Sequence[Load]) -> tuple[int, ...]:
    """How many of the breaks to take on each leg, as if the team never waited for another."""
    best = {0: _Placement(0, outline.ready, ())}  # by the number of breaks taken
    for step, load in zip(outline.steps, loads, strict=True):
        reached: dict[int, _Placement] = {}
        for taken, (faults, free, counts) in best.items():
            for until in range(taken, len(breaks) + 1):
                own = breaks[taken:until]
                ready = step.ready(free, own)
                start = earliest_start(step.starts, ready)
                heavy = sum(not fits(load, rest.max_load) for rest in own)
                placement = _Placement(
                    faults + misses_break(free, own) + (start is None) + heavy,
                    max(ready, start or 0) + step.stop.service[GOVERNING],
                    (*counts, len(own)),
                )
                if until not in reached or placement[:2] < reached[until][:2]:
                    reached[until] = placement
        best = reached
    return best[len(breaks)].counts
