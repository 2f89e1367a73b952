"""What an engine is asked, and what it answers.

The problem is crisp: durations are the governing sample, in ticks. The past is already folded in, so a team
starts wherever and whenever it is next free. Costs are floats in ticks of travel; every price is a multiple
of 0.001. Arrays are C-contiguous and never written to after the problem is built.

Timing. Every start is the earliest that meets these lower bounds, and must then meet its upper bounds:

- A working team begins at `begin >= ready` and is free then. It is back at `back`, with
  `back <= latest_return` and `back - begin <= max_duration`.
- A break starts once the team is free of the visit and the breaks before it, inside one of its windows. It
  may interrupt the drive, so with breaks between two stops, the second starts (or the team is back) no
  earlier than both the end of the last break and `free + leg + the breaks' durations`.
- A visit starts inside one of its order's windows. The visits of an order share one start unless the order
  is `separate`. Each visit lasts the whole `service`.
- Routes must not deadlock: visits that start together cannot be in a circular order across routes, even
  where all the durations are zero.

Objective, in order: serve every `required` order (a hard rule); the largest sum of `prize`; the least cost:

- each leg's `at_speed(roads.cost)`, and `fixed_cost` for a team with visits, or `idle_cost` for one without;
- for each start (one per order, or one per visit of a `separate` order): `late_price` for each tick after
  `due`, and `prices.shift` once if it is after `previous_start`;
- `prices.worst_lateness` for each tick of the largest lateness;
- `prices.move` for each visit by a team outside `previous_crew`, for an order that has one.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.sequence import BREAK as BREAK
from mstserver.domain.sequence import Pause

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

ANY_TEAM, SAME_TEAM, DIFFERENT_TEAM = 0, 1, 2


class Roads(NamedTuple):
    """Square matrices over locations, with a zero diagonal and `NO_ROAD` in both where there is no road.

    The last row and column are zero: that location is the start or end of an open route. A team's leg is
    `at_speed(entry, speed_factor)`. The two may be the same array.
    """

    duration: NDArray[np.int32]
    cost: NDArray[np.int32]


class Windows(NamedTuple):
    """Hard bounds on starts. Owner i has the entries `offsets[i]:offsets[i + 1]`, sorted and disjoint.

    An owner with no entries cannot start at all. `latest_start` may be `FOREVER`.
    """

    offsets: Ints
    earliest_start: Ints
    latest_start: Ints


class Orders(NamedTuple):
    location: Ints
    service: Ints
    due: Ints  # a later start is late; FOREVER where lateness is not allowed, and so not priced
    late_price: Floats
    required: Flags
    prize: Ints  # at least 1
    separate: Flags
    delivery: Ints  # [order, dimension]; every visiting team carries the whole load
    pickup: Ints  # [order, dimension]
    previous_start: Ints  # FOREVER for an order that was not planned before


class Crews(NamedTuple):
    """Who may serve an order. Its crew is the set of teams that visit it, each once.

    A crew is valid when it holds only `allowed` teams and all `pinned` ones, the OR of its `covers` equals
    `needs`, it has at least `min_teams` members, and no member but a pinned one could leave without breaking
    one of the last two.
    """

    needs: Ints  # one bit for each qualification that the order requires
    min_teams: Ints  # at least 1
    covers: NDArray[np.int32]  # [order, team]: the bits of `needs` that the team has
    allowed: Flags  # [order, team]
    pinned: Flags  # [order, team]
    previous_crew: Flags  # [order, team]


class Teams(NamedTuple):
    """A team without visits takes no breaks and is bound by no time, but must have `may_idle`."""

    start: Ints
    end: Ints
    ready: Ints
    latest_return: Ints  # may be FOREVER
    max_duration: Ints  # may be FOREVER
    max_visits: Ints
    speed_factor: Floats
    fixed_cost: Floats
    idle_cost: Floats
    may_idle: Flags
    first: Ints  # -1, or an order pinned to the team: if it is served, it is the team's first visit
    capacity: Ints  # [team, dimension]: bounds deliveries still on board plus pickups made; may be FOREVER
    delivery_room: Ints  # [team, dimension]: bounds the sum of deliveries; at most `capacity`


class Breaks(NamedTuple):
    """Team k has the breaks `offsets[k]:offsets[k + 1]`. If it has visits it takes them all, in order."""

    offsets: Ints
    duration: Ints


class Links(NamedTuple):
    """Lags and team rules bind only when both orders are served, and lags bind every pair of their visits."""

    first: Ints
    second: Ints
    min_lag: Ints  # start of second - start of first; may be negative, or -FOREVER
    max_lag: Ints  # may be negative, or FOREVER
    teams: Ints  # SAME_TEAM: the crews share a team. DIFFERENT_TEAM: they share none.
    both_or_neither: Flags


class SameTeamAsPast(NamedTuple):
    """Same-team links to the past: if `order[i]` is served, its crew includes one of `teams[i]`."""

    order: Ints
    teams: Flags  # [entry, team]


class Prices(NamedTuple):
    worst_lateness: float
    move: float
    shift: float


@dataclass(frozen=True)
class Problem:
    order_ids: tuple[str, ...]
    team_ids: tuple[str, ...]
    roads: Roads
    orders: Orders
    windows: Windows
    crews: Crews
    teams: Teams
    breaks: Breaks
    break_windows: Windows
    links: Links
    same_team_as_past: SameTeamAsPast
    prices: Prices


RouteItem = int | Pause
"""A visit, given as its order's index, or `BREAK` where the team takes its next break."""

Routes = tuple[tuple[RouteItem, ...], ...]
"""For each team, its stops in sequence."""


def visits_in(route: Iterable[RouteItem]) -> list[int]:
    return [item for item in route if isinstance(item, int)]


class Status(Enum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"  # proved
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Outcome:
    """An engine's answer. Routes that come with UNKNOWN hold, but miss a required order or a `may_idle`."""

    status: Status
    routes: Routes | None = None
    prize: int = 0
    cost: float = 0.0
    iterations: int = 0


def spans(windows: Windows, owner: int) -> list[tuple[int, int]]:
    entries = slice(windows.offsets[owner], windows.offsets[owner + 1])
    return list(
        zip(windows.earliest_start[entries].tolist(), windows.latest_start[entries].tolist(), strict=True)
    )


def breaks_of(problem: Problem, team: int) -> range:
    return range(problem.breaks.offsets[team], problem.breaks.offsets[team + 1])
