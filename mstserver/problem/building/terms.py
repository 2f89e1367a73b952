"""What every part of the builder reads, and helpers that make arrays."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate

import numpy as np

from mstserver.domain.legs import Driver
from mstserver.domain.load import carriers
from mstserver.domain.mission import Load, Order, Window
from mstserver.domain.past import Past
from mstserver.domain.plan import Day
from mstserver.problem.arrays import Flags, Ints, Windows


class Terms:
    """The orders and teams of a problem, in the order of its rows and columns."""

    def __init__(self, day: Day, past: Past, orders: Sequence[Order]) -> None:
        self.day, self.past, self.orders = day, past, orders
        self.teams = list(day.teams.values())
        self.drivers = [Driver(day.network, team) for team in self.teams]
        self.row = {order.id: number for number, order in enumerate(orders)}
        self.column = {team: number for number, team in enumerate(day.teams)}
        self.shape = len(orders), len(self.teams)
        self.carriers = carriers(day, past)
        self.shipments = [link for link in day.links if link.shipment and link.second in self.row]
        self.breaks = [[team.breaks[number] for number in past.breaks_left(team)] for team in self.teams]
        self._sets: dict[tuple[str, ...], Flags] = {}

    def among(self, teams: Iterable[str]) -> Flags:
        """A flag for each team. The array is shared, so it must not be written to."""
        key = tuple(teams)
        if (flags := self._sets.get(key)) is None:
            flags = self._sets[key] = np.zeros(len(self.teams), np.bool_)
            flags[[self.column[team] for team in key]] = True
        return flags

    @cached_property
    def dimensions(self) -> int:
        """How many dimensions of load some team is bound in."""
        loads = [team.capacity for team in self.teams]
        loads += [rest.max_load for own in self.breaks for rest in own]
        if any(team.counts_stock for team in self.teams):
            loads += [order.delivery for order in self.orders]
        return max(map(len, loads), default=0)

    def loads(self, rows: Sequence[Load], filler: int = 0) -> Ints:
        width = self.dimensions
        if not any(rows):
            return np.full((len(rows), width), filler, np.int64)
        padding = (filler,) * width
        return ints([cell for row in rows for cell in (row + padding)[:width]]).reshape(len(rows), width)


def ints(values: Iterable[int]) -> Ints:
    return np.array(list(values), dtype=np.int64)


def offsets(owners: Iterable[Sequence[object]]) -> Ints:
    return ints([0, *accumulate(map(len, owners))])


def window_table(owners: Sequence[Sequence[Window]]) -> Windows:
    flat = [window for windows in owners for window in windows]
    return Windows(offsets(owners), ints([w[0] for w in flat]), ints([w[1] for w in flat]))
