"""The rules of what one team carries: its capacity, its stock, and when goods are released."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile

from mstserver.checker.finding import Finding
from mstserver.domain.mission import LOAD_SCALE, Load, Order, Team
from mstserver.domain.past import Progress
from mstserver.domain.plan import Day
from mstserver.domain.route import Stop, StopKind
from mstserver.domain.sampling import FASTEST
from mstserver.domain.ticks import FOREVER

Cargo = Mapping[str, tuple[int, Load]]
"""For each order of a shipment: 1 if it picks the cargo up or -1 if it delivers it, and the cargo."""


def cargo_changes(day: Day) -> Cargo:
    ends = (
        (link, end) for link in day.links if link.shipment for end in ((link.first, 1), (link.second, -1))
    )
    return {order: (sign, link.cargo) for link, (order, sign) in ends}


def load_findings(day: Day, team: Team, progress: Progress, first: int, cargo: Cargo) -> Iterator[Finding]:
    """The stops from `first` on are ahead. A trip that has left keeps the goods that it left with."""
    stops = day.route(team.id).stops
    refills = [position for position, stop in enumerate(stops) if stop.kind == StopKind.REFILL]
    last = next(stop.order for stop in reversed(stops) if stop.kind == StopKind.VISIT)
    if team.max_refills is not None and len(refills) > team.max_refills and refills[-1] >= first:
        yield Finding("refill", f"refills more than {team.max_refills} times", last)
    for head, end in zip([-1, *refills], [*refills, len(stops) - 1], strict=True):
        if end >= first:
            trip = _Trip(day, team, progress, range(head + 1, end + 1), first)
            yield from trip.releases()
            limits = (team.capacity, *(rest.max_load for rest in team.breaks))
            width = max(map(len, limits))
            if team.counts_stock:
                width = max([width, *(len(order.delivery) for order in trip.visits.values())])
            for dimension in range(width):
                yield from trip.loads(dimension, cargo, last)


class _Trip:
    def __init__(self, day: Day, team: Team, progress: Progress, positions: range, first: int) -> None:
        self.day, self.team, self.positions, self.first = day, team, positions, first
        self.stops = stops = day.route(team.id).stops
        self.visits = {i: day.orders[stops[i].order] for i in positions if stops[i].kind == StopKind.VISIT}
        self.refill = stops[positions.start - 1] if positions.start else None
        self.has_left = positions.start <= first if self.refill else progress.took_off
        old = (*progress.frozen, *progress.ahead)[positions.start :] if self.has_left else ()
        self.planned = _through_first_refill(old)
        self.past_breaks = {pause.number for stop in progress.frozen for pause in stop.breaks}

    def releases(self) -> Iterator[Finding]:
        leaving = next(stop for stop in self.stops if stop.kind != StopKind.BREAK)
        loaded = self.refill.start[FASTEST] if self.refill else leaving.departure[FASTEST]
        planned = {stop.order for stop in self.planned}
        for position, order in self.visits.items():
            if order.release is None or position < self.first:
                continue
            if self.has_left and (order.id not in planned or order.release > loaded):
                yield Finding("goods", f"left without the goods of {order.id}", order.id)
            elif order.release > loaded:
                moment = self.day.mission.time_text(order.release)
                yield Finding(
                    "release", f"loads the goods of {order.id} before their release at {moment}", order.id
                )

    def loads(self, dimension: int, cargo: Cargo, last: str) -> Iterator[Finding]:
        team, stops, text = self.team, self.stops, LOAD_SCALE.text
        goods = needed = sum(_amount(order.delivery, dimension) for order in self.visits.values())
        if team.counts_stock:
            own = self.planned if self.has_left else [stops[position] for position in self.positions]
            stocks = [self.refill.restock] if self.refill else [stop.stock for stop in own]
            stock = max((_amount(load, dimension) for load in stocks), default=0)
            ahead = [o for i, o in self.visits.items() if i >= self.first and _amount(o.delivery, dimension)]
            if ahead and needed > stock:
                what = (
                    f"{text(needed)} in dimension {dimension + 1} on a trip for which it loaded {text(stock)}"
                )
                yield Finding("goods", f"delivers {what}", ahead[-1].id)
            goods = max(stock, needed)
        earlier = [stop.order for stop in stops[: self.positions.start] if stop.kind == StopKind.VISIT]
        load, peak = goods + sum(_cargo_change(cargo, order, dimension) for order in earlier), 0
        capacity = room = team.capacity[dimension] if dimension < len(team.capacity) else FOREVER
        for position in self.positions:
            if team.counts_stock and self.has_left and position <= self.first:
                # Reports can show more on board than fits. The team may go on, but take no more.
                peak, room = load, max(capacity, load)
            peak = max(peak, load)
            if position >= self.first:
                yield from self._rests_light(stops[position], dimension, load)
            if order := self.visits.get(position):
                load += _change(order, cargo, dimension)
        if peak > room:
            most = text(capacity)
            yield Finding(
                "capacity", f"carries {text(peak)} in dimension {dimension + 1}, over its {most}", last
            )

    def _rests_light(self, stop: Stop, dimension: int, load: int) -> Iterator[Finding]:
        for pause in stop.breaks:
            limit = self.team.breaks[pause.number].max_load
            if dimension < len(limit) and load > limit[dimension] and pause.number not in self.past_breaks:
                what = f"{LOAD_SCALE.text(load)} on board, over its {LOAD_SCALE.text(limit[dimension])}"
                yield Finding("breaks", f"takes break {pause.number + 1} with {what}", stop.order)


def _through_first_refill(stops: Sequence[Stop]) -> Sequence[Stop]:
    return stops[: 1 + sum(1 for _ in takewhile(lambda stop: stop.kind != StopKind.REFILL, stops))]


def _amount(load: Load, dimension: int) -> int:
    return load[dimension] if dimension < len(load) else 0


def _cargo_change(cargo: Cargo, order: str, dimension: int) -> int:
    sign, load = cargo.get(order, (0, ()))
    return sign * _amount(load, dimension)


def _change(order: Order, cargo: Cargo, dimension: int) -> int:
    own = _amount(order.pickup, dimension) - _amount(order.delivery, dimension)
    return own + _cargo_change(cargo, order.id, dimension)
