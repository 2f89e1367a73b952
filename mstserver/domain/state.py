"""A live mission: every cycle's plan at one revision."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from mstserver.domain.mission import Link, Mission
from mstserver.domain.plan import Day


class PlanKey(NamedTuple):
    """Names a plan: that of one cycle, or a base plan that repeats from a cycle until the next base plan."""

    cycle: int
    base: bool = False


@dataclass(frozen=True, eq=False)
class State:
    mission: Mission
    days: Mapping[PlanKey, Day]
    now: int = 0  # the latest moment of any revision, in mission time
    clocked: bool = False  # that moment came from the server's clock
    links: tuple[Link, ...] = ()  # those whose orders may be in different cycles; a `Day` has the others
    first_kept: int = 1  # retention has removed the cycles before this one

    @property
    def cycle(self) -> int:
        return self.mission.cycle_of(self.now)

    def day(self, cycle: int) -> Day:
        return self.days.get(PlanKey(cycle)) or self.base(cycle)

    def base(self, cycle: int) -> Day:
        return self.days[max(plan_key for plan_key in self.days if plan_key.base and plan_key.cycle <= cycle)]
