"""How much of a mission counts against a server's limits: only work that is still to be done."""

from __future__ import annotations

from typing import NamedTuple

from mstserver.domain.plan import Day, ReasonCode
from mstserver.domain.record import VisitStatus
from mstserver.domain.state import State
from mstserver.planning.week import cycles as week
from mstserver.planning.week import places


class Sizes(NamedTuple):
    locations: int
    orders: int
    teams: int


def held(state: State) -> Sizes:
    """The most that any one plan holds."""
    each = ((len(day.network.locations), len(day.orders), len(day.teams)) for day in state.days.values())
    return Sizes(*map(max, zip(*each, strict=True)))


def in_use(state: State) -> Sizes:
    """The most that any plan of a cycle that is not over has open, with the places that this needs."""
    base = state.base(state.cycle + 1)
    days = (day for key, day in state.days.items() if key.cycle >= state.cycle or day is base)
    return Sizes(*map(max, zip(*map(_open, days), strict=True)))


def _open(day: Day) -> Sizes:
    ahead = {stop.order for _, stop in day.visits() if stop.status != VisitStatus.DONE and not stop.cancelled}
    ahead.update(key for key in day.unserved if not week.has_code(day, key, ReasonCode.CARRIED))
    used = {day.orders[key].location for key in ahead}.union(*map(places.team_places, day.teams.values()))
    return Sizes(len(used & day.network.index.keys()), len(ahead), len(day.teams))
