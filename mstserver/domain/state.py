"""A live mission: every cycle's plan at one revision."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

from mstserver.domain.mission import Link, Mission
from mstserver.domain.plan import Day, Reason, ReasonCode, Unserved
from mstserver.domain.roster import DEFAULT_HORIZON, falls_on, has_roster, team_on

IN_BACKLOG = Unserved(
    Reason(ReasonCode.BACKLOG, "it is beyond the horizon, and not planned yet", proven=False)
)

_MOST_DERIVED = 128
_derived: WeakKeyDictionary[Day, dict[int, Day] | None] = WeakKeyDictionary()


class PlanKey(NamedTuple):
    """Names a plan: that of one cycle, or a base plan that repeats from a cycle until the next base plan."""

    cycle: int
    base: bool = False


@dataclass(frozen=True, eq=False)
class State:
    """Where cycles differ by a roster or a recurrence, a base plan has no routes, and only terms.

    A cycle that has no plan of its own then takes its terms from it, with every order in the backlog.
    """

    mission: Mission
    days: Mapping[PlanKey, Day]
    now: int = 0  # the latest moment of any revision, in mission time
    clocked: bool = False  # that moment came from the server's clock
    links: tuple[Link, ...] = ()  # between orders that are now in different cycles; a `Day` has the others
    first_kept: int = 1  # retention has removed the cycles before this one

    @property
    def cycle(self) -> int:
        return self.mission.cycle_of(self.now)

    @property
    def horizon(self) -> range:
        """The cycles that are planned together."""
        length = (self.mission.horizon or DEFAULT_HORIZON) if self.mission.period else 1
        return range(self.cycle, self.cycle + length)

    @cached_property
    def cycles(self) -> list[int]:
        """Those that have a plan of their own, in order."""
        return sorted(key.cycle for key in self.days if not key.base)

    @cached_property
    def homes(self) -> Mapping[str, int]:
        """The cycle of each order in `links`. An order that was carried over is in the last that has it."""
        linked = {order for link in self.links for order in (link.first, link.second)}
        return {
            key: cycle for cycle in self.cycles if linked for key in self.day(cycle).orders.keys() & linked
        }

    def day(self, cycle: int) -> Day:
        return self.days.get(PlanKey(cycle)) or _on_cycle(self.base(cycle), cycle)

    def base(self, cycle: int) -> Day:
        return self.days[next(key for key in self._base_keys if key.cycle <= max(cycle, self.first_kept))]

    def time_in(self, cycle: int) -> int:
        """The latest moment in that cycle's time, or 0 if the cycle has not begun."""
        return max(0, self.now - self.mission.offset(cycle))

    def with_days(self, days: Mapping[int, Day]) -> State:
        return replace(self, days={**self.days, **{PlanKey(cycle): day for cycle, day in days.items()}})

    @cached_property
    def _base_keys(self) -> list[PlanKey]:
        return sorted((key for key in self.days if key.base), reverse=True)


def varies(base: Day) -> bool:
    """Whether the cycles of a base plan differ from each other."""
    if base not in _derived:
        uneven = any(map(has_roster, base.teams.values())) or any(o.recurrence for o in base.orders.values())
        _derived[base] = {} if uneven else None
    return _derived[base] is not None


def _on_cycle(base: Day, cycle: int) -> Day:
    """Remembered, so that a plan that has not changed stays the same object."""
    known = _derived[base] if varies(base) else None
    if known is None:
        return base
    if cycle not in known:
        if len(known) >= _MOST_DERIVED:
            known.clear()
        calendar = base.mission.calendar
        orders = {key: order for key, order in base.orders.items() if falls_on(order, cycle)}
        known[cycle] = replace(
            base,
            teams={key: team_on(team, cycle, calendar) for key, team in base.teams.items()},
            orders=orders,
            links=tuple(link for link in base.links if link.first in orders and link.second in orders),
            unserved=dict.fromkeys(orders, IN_BACKLOG),
        )
    return known[cycle]
