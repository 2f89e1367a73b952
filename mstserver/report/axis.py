"""The schedule's scales: time across, and uncertainty as the thickness of a ribbon."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from mstserver.formats.moments import Spread, spread
from mstserver.report.canvas import MARGIN, WIDTH
from mstserver.report.scene import Scene

LEFT, RIGHT = 140, WIDTH - MARGIN

_MOST_TICKS = 14
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)  # minutes


class Axis:
    """Fits all the scenes given, so that nothing jumps between the revisions of a cycle."""

    def __init__(self, scenes: Sequence[Scene]) -> None:
        moments = [moment for scene in scenes for moment in _moments(scene)]
        self.widest = max((moment.latest - moment.earliest for moment in moments), default=0.0)
        marks = [mark for scene in scenes for mark in _marks(scene) if math.isfinite(mark)]
        times = [time for moment in moments for time in moment] or marks or [scenes[0].offset]
        first, last = min(times), max(times)
        # A window that stays open far beyond the work must not squeeze the work into a corner.
        reach = (last - first) / 4
        times = [first, last, *(mark for mark in marks if first - reach <= mark <= last + reach)]
        pad = (max(times) - min(times)) / 80 or 1.0
        self.first, self.last = min(times) - pad, max(times) + pad

    def x(self, time: float) -> float:
        """Times off the axis land on its ends."""
        return LEFT + (RIGHT - LEFT) * min(1.0, max(0.0, (time - self.first) / (self.last - self.first)))

    def ticks(self, scene: Scene) -> list[tuple[float, str]]:
        least, origin = (self.last - self.first) / _MOST_TICKS, 0.0
        if scene.anchor is None:
            step = _round_step(least)
        else:
            unit, start = scene.anchor.unit.total_seconds() / 60, scene.anchor.local(0)
            minutes = next(
                (m for m in _CLOCK_STEPS if m >= least * unit), 1440 * _round_step(least * unit / 1440)
            )
            step, origin = minutes / unit, -(start.hour * 60 + start.minute + start.second / 60) / unit
        numbers = range(math.ceil((self.first - origin) / step), math.floor((self.last - origin) / step) + 1)
        times = [origin + number * step for number in numbers]
        return [(time, scene.time(time) if scene.anchor else f"{time:.12g}") for time in times]


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= least)


def _moments(scene: Scene) -> Iterator[Spread]:
    for route in scene.plan.routes:
        moments = [route.take_off, *(leg.arrival for leg in route.empty_legs)]
        moments += [
            m for visit in route.visits for m in (visit.departure, visit.arrival, visit.start, visit.finish)
        ]
        moments += [m for rest in route.breaks for m in (rest.start, rest.finish)]
        moments += [m for refill in route.refills for m in (refill.start, refill.finish)]
        yield from (spread(moment) for moment in moments if moment.points)


def _marks(scene: Scene) -> Iterator[float]:
    if scene.now is not None and (not scene.period or 0 <= scene.now - scene.offset <= scene.period):
        yield scene.now
    for order in (*scene.crews, *(unserved.order for unserved in scene.plan.unserved)):
        for window in scene.windows(order):
            yield from window
