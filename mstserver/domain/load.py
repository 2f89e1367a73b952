"""What a team has on board along its route.

Refills cut a route into trips. Goods are loaded for one trip, pickups stay on board until it ends, and the
cargo of a shipment stays until it is delivered.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from mstserver.domain.mission import Link, Load, Order, Team
from mstserver.domain.past import Past, Progress
from mstserver.domain.plan import Day
from mstserver.domain.route import Stop, StopKind
from mstserver.domain.sampling import FASTEST


def plus(*loads: Load) -> Load:
    return tuple(map(sum, zip_longest(*loads, fillvalue=0)))


def minus(load: Load, taken: Load) -> Load:
    """What is left, which is never less than nothing."""
    return tuple(max(0, have - take) for have, take in zip_longest(load, taken, fillvalue=0))


def largest(*loads: Load) -> Load:
    return tuple(map(max, zip_longest(*loads, fillvalue=0)))


def fits(load: Load, limit: Load) -> bool:
    return all(amount <= most for amount, most in zip(load, limit, strict=False))


def shipments_of(links: Iterable[Link]) -> dict[str, Link]:
    """Each shipment, under the ids of both its orders."""
    return {order: link for link in links if link.shipment for order in (link.first, link.second)}


def trips_of(stops: Sequence[Stop]) -> list[range]:
    """The positions of each trip's stops. A refill is the last stop of the trip that it ends."""
    ends = [position + 1 for position, stop in enumerate(stops) if stop.kind == StopKind.REFILL]
    return list(map(range, [0, *ends], [*ends, len(stops)]))


class Aboard(NamedTuple):
    goods: Load = ()  # yet to be delivered on this trip, or spare
    collected: Load = ()
    cargo: tuple[Link, ...] = ()

    @property
    def load(self) -> Load:
        return plus(self.goods, self.collected, *(shipment.cargo for shipment in self.cargo))


class TripSoFar(NamedTuple):
    """The trip that a team is on at the end of its past."""

    aboard: Aboard
    peak: Load  # the greatest load of the trip until now
    refills: int  # how many the team has made
    loaded_at: int | None  # None if the team has yet to load for it
    loaded_for: frozenset[str]  # the orders that the plan had on this trip

    def can_serve(self, order: Order) -> bool:
        """Whether the order's own goods, if it has any, are on board or can still be loaded."""
        if order.release is None or self.loaded_at is None:
            return True
        return order.release <= self.loaded_at and order.id in self.loaded_for


class Loads:
    def __init__(self, day: Day) -> None:
        self.orders, self.shipments = day.orders, shipments_of(day.links)

    def deliveries(self, stops: Iterable[Stop]) -> Load:
        return plus(*(self.orders[stop.order].delivery for stop in stops if stop.kind == StopKind.VISIT))

    def along(self, stops: Sequence[Stop]) -> list[Aboard]:
        """What is on board on the leg to each stop, and then after the last."""
        states, cargo = [], tuple[Link, ...]()
        for trip in trips_of(stops):
            own = stops[trip.start : trip.stop]
            loaded = stops[trip.start - 1].restock if trip.start else _first_stock(own)
            aboard = Aboard(largest(loaded, self.deliveries(own)), (), cargo)
            for stop in own:
                states.append(aboard)
                if stop.kind == StopKind.VISIT:
                    aboard = self._after(aboard, self.orders[stop.order])
            cargo = aboard.cargo
        return [*states, aboard]

    def trip_so_far(self, progress: Progress) -> TripSoFar:
        frozen = list(progress.frozen)
        *earlier, current = trips_of(frozen)
        ahead = progress.ahead[: trips_of(progress.ahead)[0].stop]
        if not progress.took_off:
            return TripSoFar(Aboard(), (), 0, None, frozenset())
        if earlier:
            loaded_at = frozen[current.start - 1].start[FASTEST]
        else:
            loaded_at = next(stop.departure[FASTEST] for stop in frozen if stop.kind != StopKind.BREAK)
            frozen[0] = frozen[0]._replace(stock=_first_stock([*frozen, *ahead]))
        states = self.along(frozen)[current.start :]
        planned = frozenset(stop.order for stop in (*frozen[current.start :], *ahead))
        return TripSoFar(states[-1], largest(*(s.load for s in states)), len(earlier), loaded_at, planned)

    def stocked(self, team: Team, progress: Progress, future: Sequence[Stop]) -> list[Stop]:
        """The stops ahead, with what a team that counts its stock loads for each trip."""
        past, stops = len(progress.frozen), [*progress.frozen, *future]
        first, *later = trips_of(stops)
        planned = [*progress.frozen, *progress.ahead]
        states = self.along(stops)

        def goods(trip: range) -> Load:
            needed = self.deliveries(stops[trip.start : trip.stop])
            return _topped_up(team, needed, largest(*(s.load for s in states[trip.start : trip.stop])))

        stock = _first_stock(planned[: trips_of(planned)[0].stop]) if progress.took_off else goods(first)
        for position in first[past:]:
            stops[position] = stops[position]._replace(stock=stock)
        for trip in later:
            if trip.start > past:
                stops[trip.start - 1] = stops[trip.start - 1]._replace(restock=goods(trip))
        return stops[past:]

    def _after(self, aboard: Aboard, order: Order) -> Aboard:
        cargo = aboard.cargo
        if shipment := self.shipments.get(order.id):
            others = tuple(other for other in cargo if other is not shipment)
            cargo = (*others, shipment) if order.id == shipment.first else others
        return Aboard(minus(aboard.goods, order.delivery), plus(aboard.collected, order.pickup), cargo)


def carriers(day: Day, past: Past) -> Mapping[str, str]:
    """For each order whose cargo has been picked up and not delivered, the team that has it on board."""
    return dict(_carried(day, past))


def _carried(day: Day, past: Past) -> Iterator[tuple[str, str]]:
    for link in day.links:
        if link.shipment and link.first in past.visits and link.second not in past.visits:
            yield link.second, next(iter(past.visits[link.first]))


def _first_stock(stops: Iterable[Stop]) -> Load:
    """Any stop of the first trip can say this, since a report may replace the others."""
    return largest(*(stop.stock for stop in stops))


def _topped_up(team: Team, needed: Load, peak: Load) -> Load:
    """The goods that a trip needs, and spare ones up to the team's `stock`, as far as there is room."""
    spare = list(minus(team.stock, needed))
    for limit in (team.capacity, *(rest.max_load for rest in team.breaks)):
        for dimension, room in enumerate(minus(limit, peak)[: min(len(limit), len(spare))]):
            spare[dimension] = min(spare[dimension], room)
    return plus(needed, tuple(spare))
