"""One cycle's whole state, and why an order is not served in it. Times are ticks of cycle time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from mstserver.domain.mission import Link, Mission, Order, Team
from mstserver.domain.network import Network
from mstserver.domain.record import Position
from mstserver.domain.route import AT_BASE, Route, Stop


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
    DISPLACED = 11
    FAILED = 12
    MOVES = 13
    VALUE = 14
    DISTANCE = 15
    GOODS = 16
    CARGO = 17
    DAY_OFF = 18
    BACKLOG = 19
    CARRIED = 20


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
    cancelled: Mapping[str, Order] = field(default_factory=dict)  # kept in case a team reports on one
    former_teams: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # that an order was taken from
    positions: Mapping[str, Position] = field(default_factory=dict)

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
