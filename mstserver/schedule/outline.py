"""One team's stops ahead, timed alone at the governing durations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from mstserver.domain.mission import ALWAYS, Break, Order, Window
from mstserver.domain.route import Stop
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.ticks import FOREVER
from mstserver.schedule.passes import earliest_ready, earliest_start, latest_free, latest_start, misses_break

_MOST_POSTPONEMENTS = 2000


@dataclass(slots=True)
class Step:
    """A stop, with the bounds on its start. The passes fill in the rest."""

    stop: Stop
    order: Order | None = None
    starts: tuple[Window, ...] = (ALWAYS,)
    release: int = 0  # of a refill: when the goods of its trip are ready
    breaks: dict[int, Break] = field(default_factory=dict)  # by their positions among the team's
    floor: int = 0  # the start that other routes force on it
    free: int = 0  # when the team turns to the leg
    start: int = 0
    hold: int = 0

    def ready(self, free: int, breaks: Sequence[Break]) -> int:
        return max(self.release, earliest_ready(free, self.stop.travel[GOVERNING], self.stop.traffic, breaks))


@dataclass(slots=True)
class Outline:
    """The last step leads home."""

    steps: list[Step]
    ready: int
    max_duration: int = FOREVER  # from `begin` to the return
    begin: int = 0

    def forward(self) -> int:
        """Starts each step as early as it can after `begin`, also past its windows. Returns the return."""
        free = self.begin
        for step in self.steps:
            ready = max(step.floor, step.ready(free, list(step.breaks.values())))
            step.free, step.start = free, max(ready, earliest_start(step.starts, ready) or 0)
            free = step.start + step.stop.service[GOVERNING]
        return free

    def postpone(self) -> bool:
        """Times the steps, and puts `begin` off as far as the longest duration asks. True if it did."""
        back, first = self.forward(), self.begin
        traffic = self.steps[0].stop.traffic if self.steps else None
        # Under rush hours a later departure may also drive faster, so it can take many steps to be enough.
        for _ in range(_MOST_POSTPONEMENTS if traffic else 1):
            if back - self.begin <= self.max_duration:
                break
            self.begin = back - self.max_duration
            back = self.forward()
            if traffic and self.begin > traffic.starts[-1]:
                break
        return self.begin > first

    def misses_window(self) -> bool:
        return any(
            earliest_start(step.starts, step.start) is None
            or misses_break(step.free, [*step.breaks.values()])
            for step in self.steps
        )

    def latest_begin(self, limits: Sequence[int]) -> int:
        """The last `begin` from which each step starts inside its windows, and by its limit."""
        free = FOREVER
        for step, limit in zip(reversed(self.steps), reversed(limits), strict=True):
            start = latest_start(step.starts, min(limit, free - step.stop.service[GOVERNING]))
            breaks = list(step.breaks.values())
            free = latest_free(start, step.stop.travel[GOVERNING], step.stop.traffic, breaks)
        return free
