"""Routes with their fuzzy schedule, and one cycle's whole state. Times are ticks of cycle time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from mstserver.domain.mission import Link, Mission, Order, Team
from mstserver.domain.network import Network
from mstserver.domain.sampling import Times
from mstserver.domain.ticks import FOREVER


class StopKind(IntEnum):
    VISIT = 0
    HOME = 1
    EMPTY = 2  # a leg whose visit did not happen, or has not yet
    REST = 3  # breaks taken before a leg that has not started


class Rest(NamedTuple):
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
    cost: int
    service: Times
    leave: int = 0
    hold: int = 0
    rests: tuple[Rest, ...] = ()
    departure: Times = ()
    arrival: Times = ()
    start: Times = ()
    finish: Times = ()
    slack: int = FOREVER
    arrived: int | None = None  # reported
    started_by: int | None = None  # the moment of a report that the visit is in progress or over
    cancelled: bool = False  # its order was withdrawn after it may have started
    ends: Times = ()  # what that report said of its end

    @property
    def reported(self) -> bool:
        return self.arrived is not None or self.started_by is not None


@dataclass(frozen=True)
class Route:
    stops: tuple[Stop, ...] = ()

    @cached_property
    def visits(self) -> tuple[Stop, ...]:
        return tuple(stop for stop in self.stops if stop.kind == StopKind.VISIT)

    @cached_property
    def orders(self) -> tuple[str, ...]:
        return tuple(stop.order for stop in self.visits)

    @cached_property
    def travel_cost(self) -> int:
        return sum(stop.cost for stop in self.stops)

    @property
    def take_off(self) -> Times | None:
        return next((stop.departure for stop in self.stops if stop.kind != StopKind.REST), None)


AT_BASE = Route()


class ReasonCode(IntEnum):
    QUALIFICATION = 1
    TEAMS = 2
    UNREACHABLE = 3
    WINDOW = 4
    SHIFT = 5
    CAPACITY = 6
    CONFLICT = 7
    STARTED = 8
    NOT_FOUND = 9
    RULES = 10


class Reason(NamedTuple):
    code: ReasonCode
    message: str
    proven: bool = True
    orders: tuple[str, ...] = ()
    teams: tuple[str, ...] = ()
    qualifications: tuple[str, ...] = ()
    minimal: bool = False


class Unserved(NamedTuple):
    reason: Reason
    wait_until: int | None = None  # in mission time
    dropped: bool = False  # by a refused change: it is not offered a place again


class Violation(NamedTuple):
    rule: str
    message: str
    orders: tuple[str, ...] = ()
    teams: tuple[str, ...] = ()


class Engine(IntEnum):
    NONE = 0
    EXACT = 1
    SEARCH = 2


@dataclass(frozen=True, eq=False)
class Day:
    """One cycle: its terms and its plan. Every order is either in the routes, as a promise, or unserved."""

    mission: Mission
    network: Network
    teams: Mapping[str, Team]
    orders: Mapping[str, Order]
    links: tuple[Link, ...]
    out: frozenset[str] = frozenset()
    routes: Mapping[str, Route] = field(default_factory=dict)
    unserved: Mapping[str, Unserved] = field(default_factory=dict)
    engine: Engine = Engine.NONE
    optimal: bool = False
    warnings: tuple[str, ...] = ()

    @staticmethod
    def unplanned(mission: Mission, cycle: int | None) -> Day:
        """The terms of a cycle as the mission was created, or with None those of the base plan."""
        orders = {key: order for key, order in mission.orders.items() if order.cycle in (0, cycle)}
        links = tuple(link for link in mission.links if link.first in orders and link.second in orders)
        return Day(mission, mission.network, mission.teams, orders, links)

    def route(self, team: str) -> Route:
        return self.routes.get(team, AT_BASE)

    def visits(self) -> Iterator[tuple[str, Stop]]:
        return ((team, stop) for team, route in self.routes.items() for stop in route.visits)

    @cached_property
    def crews(self) -> Mapping[str, tuple[str, ...]]:
        """The teams that visit each served order."""
        crews: dict[str, tuple[str, ...]] = {}
        for team, route in self.routes.items():
            alone = (team,)
            for order in route.orders:
                crews[order] = crews[order] + alone if order in crews else alone
        return crews
