"""Changes to a live mission. Each carries the path of its field, for error messages."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from mstserver.domain.fetched import Fetched
from mstserver.domain.geometry import SlowArea
from mstserver.domain.mission import Link, Order, Team, Window
from mstserver.domain.network import Edge, Location, NewTraffic
from mstserver.domain.sampling import Duration


class Verdict(IntEnum):
    ACCEPTED = 1
    INFEASIBLE = 2
    UNDECIDED = 3
    REDUCED = 4


@dataclass(frozen=True)
class Change:
    path: str


@dataclass(frozen=True, kw_only=True)
class Request(Change):
    """A change that may be refused. Every other change is a fact."""

    order_id: str
    new_location: Location | None = None
    edges: tuple[tuple[str, Edge], ...] = ()  # each with its path
    fetched: tuple[Fetched, ...] = ()  # the new location's roads, as routers gave them


@dataclass(frozen=True, kw_only=True)
class AddOrder(Request):
    order: Order
    links: tuple[Link, ...] = ()
    wait_until: int | None = None
    displace: bool = False


@dataclass(frozen=True, kw_only=True)
class ChangeOrder(Request):
    fields: Mapping[str, Any]  # new values for fields of `Order`
    keep_old_terms: bool = False
    whole: bool = False  # the values came in an order message, which errors then point into


@dataclass(frozen=True)
class CancelOrder(Change):
    order_id: str


@dataclass(frozen=True)
class SetOnDuty(Change):
    team_id: str
    on_duty: bool


@dataclass(frozen=True)
class AddTeam(Change):
    team: Team


@dataclass(frozen=True)
class ChangeTeam(Change):
    team_id: str
    fields: Mapping[str, Any]  # new values for fields of `Team`
    masked: bool = False  # a mask names the fields, so `exceptions` replace those that the team has


@dataclass(frozen=True)
class Tick(Change):
    """Time has passed, and nothing else is known."""


@dataclass(frozen=True)
class Undo(Change):
    revision: int  # 0 for whichever is the newest


@dataclass(frozen=True)
class AtPosition(Change):
    team_id: str
    location: Location


@dataclass(frozen=True)
class ChangeTravel(Change):
    edges: tuple[tuple[str, Edge], ...]  # each with its path
    factor: float | None
    traffic: NewTraffic | None = None
    area: SlowArea | None = None


@dataclass(frozen=True)
class Report(Change):
    """Says where a team really is at the disturbance's moment."""

    order_id: str
    team_id: str = ""


@dataclass(frozen=True)
class NoShow(Report):
    pass


@dataclass(frozen=True)
class Departed(Report):
    pass


@dataclass(frozen=True)
class Arrived(Report):
    pass


@dataclass(frozen=True)
class Started(Report):
    pass


@dataclass(frozen=True)
class Failed(Report):
    """The team gave up. What remains is the order with this service time and these windows, if given."""

    remaining: Duration | None = None
    windows: tuple[Window, ...] = ()
    later: bool = False  # not in this cycle


@dataclass(frozen=True)
class Finishes(Report):
    """The visit is over, or with `remaining` it is in progress and takes that much longer."""

    remaining: Duration | None = None


@dataclass(frozen=True)
class Disturbance:
    at: int  # in mission time
    changes: tuple[Change, ...]
    cycle: int
    from_now_on: bool = False
    clocked: bool = False  # the moment came from the server's clock
    take_what_fits: bool = False
    max_moves: int | None = None  # None for the mission's
    cycle_given: bool = False  # otherwise a change goes to the cycle that its order names or is in
