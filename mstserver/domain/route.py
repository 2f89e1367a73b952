"""One team's stops, with their fuzzy schedule. Times are ticks of cycle time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from mstserver.domain.mission import Load, Order, Team
from mstserver.domain.network import Leg
from mstserver.domain.record import NO_REPORTS, Reports, VisitStatus
from mstserver.domain.sampling import GOVERNING, Times
from mstserver.domain.ticks import FOREVER
from mstserver.domain.traffic import Traffic


class StopKind(IntEnum):
    VISIT = 0
    HOME = 1
    EMPTY = 2  # a leg whose visit did not happen, or has not yet
    BREAK = 3  # breaks taken before a leg that has not started
    FAILED = 4  # a visit that the team gave up, and that does not serve its order
    REFILL = 5


class PlannedBreak(NamedTuple):
    """One of the team's breaks, which starts at `hold` or as soon after it as the team is free."""

    number: int
    hold: int
    duration: int
    start: Times = ()


class Stop(NamedTuple):
    """A leg, the breaks along it, and what happens at its end.

    `leave` and `hold` are the plan's crisp decisions: the team does not depart, or start, before them.
    With the durations and the reports they determine the four fuzzy moments.
    """

    kind: StopKind
    order: str  # the order that the leg was meant for, if any
    location: str
    travel: Times
    cost: int  # the most plausible travel time
    service: Times
    leave: int = 0
    hold: int = 0
    breaks: tuple[PlannedBreak, ...] = ()
    departure: Times = ()
    arrival: Times = ()
    start: Times = ()
    finish: Times = ()
    slack: int = FOREVER
    reports: Reports = NO_REPORTS
    status: VisitStatus = VisitStatus.PLANNED  # of a visit, as of its cycle's latest change
    cancelled: bool = False  # its order was withdrawn after it may have started
    distance: int = 0
    toll: int = 0
    traffic: Traffic | None = None  # as it was when the leg was planned
    setup: Times = ()  # the first part of `service`, if any
    place: int = 0  # of a refill: its position among the team's refill places
    stock: Load = ()  # on the first trip of a team that counts its stock: the goods that it took off with
    restock: Load = ()  # of a refill: the goods that the team leaves it with

    @property
    def lasts(self) -> int:
        """At the governing durations. This is not `service` once a report has said otherwise."""
        return self.finish[GOVERNING] - self.start[GOVERNING]

    @property
    def leg(self) -> Leg:
        return Leg(self.travel, self.cost, self.distance, self.toll, self.traffic)


def lateness(order: Order, stop: Stop) -> int:
    """Measured at the finish where the window bounds that, since a report can change a visit's length."""
    end = (stop.start if order.start_only else stop.finish)[GOVERNING]
    return max(0, end - order.last_close)


@dataclass(frozen=True)
class Route:
    """A revision shares the routes that it leaves alone with the one before, and so what they have cached."""

    stops: tuple[Stop, ...] = ()

    def late_visits(self, orders: Mapping[str, Order]) -> tuple[tuple[Stop, int], ...]:
        """Each late visit with its lateness. The answer is kept for as long as the orders stay the same."""
        own = tuple(map(orders.__getitem__, self.orders))
        known, late = vars(self).get("_late_visits", ((), ()))
        if known != own:
            visits = zip(own, self.visits, strict=True)
            late = tuple((stop, ticks) for order, stop in visits if (ticks := lateness(order, stop)))
            vars(self)["_late_visits"] = own, late
        return late

    @cached_property
    def visits(self) -> tuple[Stop, ...]:
        return tuple(stop for stop in self.stops if stop.kind == StopKind.VISIT)

    @cached_property
    def orders(self) -> tuple[str, ...]:
        return tuple(stop.order for stop in self.visits)

    @cached_property
    def reported(self) -> tuple[int, ...]:
        """The positions of the stops that have reports."""
        return tuple(position for position, stop in enumerate(self.stops) if stop.reports != NO_REPORTS)

    @cached_property
    def planned_from(self) -> int:
        """The position from which every stop's status is PLANNED."""
        begun = (position for position, stop in enumerate(self.stops) if stop.status != VisitStatus.PLANNED)
        return max(begun, default=-1) + 1

    @cached_property
    def travel_cost(self) -> int:
        return sum(stop.cost for stop in self.stops)

    @cached_property
    def tolls(self) -> int:
        return sum(stop.toll for stop in self.stops)

    @property
    def distance(self) -> int:
        return sum(stop.distance for stop in self.stops)

    @cached_property
    def take_off(self) -> Times | None:
        return next((stop.departure for stop in self.stops if stop.kind != StopKind.BREAK), None)


AT_BASE = Route()


def set_up_at(team: Team, stops: Iterable[Stop]) -> str | None:
    """The location at which the team needs no set-up after these stops, if there is one."""
    location: str | None = team.start
    for stop in stops:
        if stop.kind not in (StopKind.EMPTY, StopKind.BREAK, StopKind.HOME):
            location = stop.location
        elif stop.location != location:
            location = None
    return location
