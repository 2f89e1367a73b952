"""What an engine is asked, and what it answers.

The problem is crisp: durations are the governing sample, in ticks. The past is already folded in, so a team
starts wherever and whenever it is next free. Costs are floats in ticks of travel; every price but
`Rates.distance` is a multiple of 0.001. Arrays are C-contiguous and never written to after the problem is
built. Each rule that most missions lack is a field of `Problem` that is None or empty unless it is in use,
and its record states what it adds to the text below.

A route is a sequence of visits, refills and breaks. Visits and refills are its stops, and a leg leads from
the team's start to each stop in turn, and then to its end.

Timing. Every start is the earliest that meets these lower bounds, and must then meet its upper bounds:

- A working team begins at `begin >= ready` and is free then. It is back at `back`, with
  `back <= latest_return` and `back - begin <= max_duration`.
- A break starts once the team is free of the stop and the breaks before it, inside one of its windows. It
  may interrupt the drive, so with breaks between two stops, the second starts (or the team is back) no
  earlier than both the end of the last break and `free + leg + the breaks' durations`.
- A visit starts inside one of its order's windows. The visits of an order share one start unless the order
  is `separate`. Each visit lasts the whole `service`.
- Routes must not deadlock: visits that start together cannot be in a circular order across routes, even
  where all the durations are zero.

Load. Refills cut a route into trips. A team leaves on each trip with the `delivery` of all that trip's
visits, and keeps each `pickup` until the trip ends. On every leg, the deliveries still on board, the pickups
made and the cargo of shipments together fit `capacity`.

Objective, in order: serve every `required` order (a hard rule); the largest sum of `prize`; the least cost:

- each leg's `at_speed(roads.cost)`, and `fixed_cost` for a team with visits, or `idle_cost` for one without;
- for each start (one per order, or one per visit of a `separate` order): `late_price` for each tick after
  `due`, and `prices.shift` once if it is after `previous_start`;
- `prices.worst_lateness` for each tick of the largest lateness;
- `prices.move` for each move: a visit by a team outside `previous_crew`, for an order that has one;
- what `overtime`, `rates`, `value`, `visit_cost` and `fair_shares` add.

Every cost is that of the earliest schedule, except working time: see `Rates`.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.mission import Workload as Workload
from mstserver.domain.sequence import BREAK as BREAK
from mstserver.domain.sequence import Pause
from mstserver.domain.sequence import Refill as Refill
from mstserver.domain.ticks import FOREVER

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
    prize: Ints  # at least 1, or 0 for an order that is served only if its `Problem.value` pays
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
    first: Ints  # -1, or an order pinned to the team: if it is served, it is the team's first stop
    capacity: Ints  # [team, dimension]: bounds deliveries still on board plus pickups made; may be FOREVER
    delivery_room: Ints  # [team, dimension]: bounds the first trip's deliveries; at most `capacity`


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


class Overtime(NamedTuple):
    """A team with visits pays `price` for each tick that it is back after `after`, summed over the tiers.

    Tiers carry paid overtime, overtime within a grace, and a price on finishing late in the day.
    `latest_return` stays the hard bound.
    """

    after: Ints  # [team, tier]; FOREVER in a tier that the team does not use
    price: Floats  # [team, tier]


class Rates(NamedTuple):
    """What each team with visits pays. Without this record `driving` is 1 and the other prices are 0.

    A leg costs `driving * at_speed(roads.cost) + distance * Profile.distance + Profile.toll`, whenever it is
    driven. An engine may round that to 0.001.

    Working time is `back - began` for a team that has begun. Otherwise it is `back` less the team's late
    take-off: the latest `begin` from which its route, timed alone, keeps every window and is still back at
    the `back` of the earliest schedule. On the way, no visit may become late, get later if it is late, or
    pass its `previous_start` if it did not before. A tied visit may not start later at all: one that starts
    together with another team's, or whose order has a link with a lag to a served order. With single windows
    and none of these limits or rush hours, that gives the least duration of the route. In other cases that
    least duration is a lower bound.
    """

    driving: Floats
    distance: Floats  # for each unit of `Profile.distance`
    service: Floats  # for each tick that its visits last, set-up included
    working: Floats  # for each tick of working time
    began: Ints  # FOREVER for a team that has yet to begin


class Limits(NamedTuple):
    """Bounds on sums over the legs of a team with visits. Each may be FOREVER, or negative if overspent."""

    distance: Ints  # of `Profile.distance`
    driving: Ints  # of `at_speed(roads.duration)`, whatever the rush hours


class RushHours(NamedTuple):
    """From `start[i]` until `start[i + 1]`, or for ever, each tick does `speed[i]` hundredths of driving.

    Let W(t) be the hundredths done from 0 to t, and d the leg's `at_speed(roads.duration)`. A team that is
    free at t reaches the next stop at the first whole tick u with `W(u) >= W(t) + 100 * d + lost`, where
    `lost` sums `W(end) - W(start)` over the breaks between the two stops. This replaces `free + leg + the
    breaks' durations`. A break starts as early as it can, and is never put off to slower traffic.
    """

    start: Ints  # rising, from 0
    speed: Ints  # from 1 to 1000


class Profile(NamedTuple):
    """The roads of one kind of vehicle. A distance or a toll means nothing where `roads` has no road."""

    roads: Roads
    distance: NDArray[np.int32] | None = None  # None: all zero, as no team of the profile counts it
    toll: Floats | None = None  # a cost for each leg that no rate or speed scales. None: all zero
    rush_hours: RushHours | None = None


class Profiles(NamedTuple):
    """Team k drives on `used[of_team[k]]`. `Problem.roads` is `used[0].roads`: a guide to what is near."""

    used: tuple[Profile, ...]
    of_team: Ints


class Durations(NamedTuple):
    """Visits whose length depends on the team, or on the stop before.

    A visit lasts `service`, plus `setup` unless the team's previous stop is at the same location. Set-up is
    the first part of the visit, so windows and lags bound its start. Teams that start together each leave
    when their own visit ends. `Orders.service` is a lower bound, to which `windows` and `due` are fitted.

    A visit must also end by the `latest_finish` of the window in which it starts. Its lateness is the larger
    of `start - due` and `finish - due_finish`, and that of a joint start is the largest of its visits'.
    """

    service: Ints  # [order, team]
    setup: Ints  # [order, team]
    set_up_at: Ints  # [team]: the location that counts as the stop before its first, or -1
    latest_finish: Ints  # for each entry of `Problem.windows`; may be FOREVER
    due_finish: Ints  # [order]; may be FOREVER


class Refills(NamedTuple):
    """Team k may refill at the places `offsets[k]:offsets[k + 1]`, each as often as it likes.

    A refill starts inside one of its place's windows and lasts `duration`. It unloads pickups and spare stock
    and loads the next trip's deliveries. Cargo stays on board. Every refill is followed by a visit before the
    next refill or the end, so only the first trip may be empty. A refill is not a visit, and has no price.
    """

    offsets: Ints
    location: Ints
    duration: Ints
    windows: Windows  # by place
    most: Ints  # [team]: how many refills its route may have; may be FOREVER


class Releases(NamedTuple):
    """When goods can be loaded: the refill that opens a visit's trip starts at `time` or later.

    On the first trip that bounds `begin` instead, unless the team is `loaded` already. A visit can be on the
    first trip only where `first_trip` allows it.
    """

    time: Ints  # [order]; 0 for no bound
    loaded: Flags  # [team]
    first_trip: Flags  # [order, team]


class OnBoard(NamedTuple):
    """What teams that are under way carry until their next refill.

    The first trip leaves with the larger of `stock` and its deliveries, so stock that no visit takes uses up
    room. `Teams.capacity` is already less `collected`: later trips have `capacity + collected`, and on the
    first trip `collected` counts towards a break's `max_load`.
    """

    stock: Ints  # [team, dimension]
    collected: Ints  # [team, dimension]


class Shipments(NamedTuple):
    """One team visits `pickup` and later `delivery`, and carries `load` in between; or neither is served.

    An order is in at most one shipment, and then has a crew of one: `min_teams` is 1, each `allowed` team
    covers it alone, and at most one is pinned. A longest ride is a `max_lag` in `Links`, which has no row for
    a shipment without a lag. Cargo that is on board has no pickup, and only its `carrier` is allowed at the
    delivery. It uses up room from the start until that visit, or to the end if there is none.
    """

    pickup: Ints  # -1 for cargo on board
    delivery: Ints
    load: Ints  # [shipment, dimension]
    carrier: Ints  # the team that has the cargo on board, or -1


class OnlyIf(NamedTuple):
    """`order[i]` is served only if `needs[i]` is."""

    order: Ints
    needs: Ints


class BreakRules(NamedTuple):
    """Breaks that are not always owed, or that need a light load. Rows are those of `Breaks`.

    A route with n `BREAK`s takes the team's first n breaks and skips the others. Each one that it skips adds
    the bounds `back <= skip_if_back_by` and `back - begin <= skip_if_within`, which act just as
    `latest_return` and `max_duration` do. A team may take a break that it could have skipped.
    """

    skip_if_back_by: Ints  # -1 for a break that is always owed; may be FOREVER
    skip_if_within: Ints  # may be FOREVER
    max_load: Ints  # [break, dimension]: bounds the load on the leg that has the break; may be FOREVER


class FairShare(NamedTuple):
    """The spread is the largest workload less the smallest, among the `counted` teams, idle ones included.

    A team's workload is `done` plus that of its route, or `if_idle` if it has no visits. Driving counts as
    each leg's `at_speed(roads.duration)`. The spread is at most `limit`, and each unit of it costs `price`.
    """

    measure: Workload
    counted: Flags  # [team]
    done: Ints  # [team]
    if_idle: Ints  # [team]: `done`, and the way home where driving counts
    limit: int  # may be FOREVER
    price: float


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
    max_moves: int = FOREVER  # a hard bound on the number of moves
    overtime: Overtime | None = None
    rates: Rates | None = None
    limits: Limits | None = None
    profiles: Profiles | None = None  # None: every team drives on `Profile(roads)`
    durations: Durations | None = None
    refills: Refills | None = None
    releases: Releases | None = None
    on_board: OnBoard | None = None
    shipments: Shipments | None = None
    only_if: OnlyIf | None = None
    break_rules: BreakRules | None = None
    value: Floats | None = None  # [order]: a cost that is paid if the order is not served
    visit_cost: Floats | None = None  # [order, team]: a cost for that visit; never negative
    fair_shares: tuple[FairShare, ...] = ()


RouteItem = int | Pause | Refill
"""A visit, given as its order's index; `BREAK` where the team takes its next break; or a refill."""

Routes = tuple[tuple[RouteItem, ...], ...]
"""For each team, its items in sequence. The route of a team without visits is empty."""


def visits_in(route: Iterable[RouteItem]) -> list[int]:
    return [item for item in route if isinstance(item, int)]


class Status(Enum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"  # proved
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Outcome:
    """An engine's answer.

    Routes that come with UNKNOWN hold, but miss a required order, a `may_idle` or a fair share's `limit`.
    """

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


def profiles_of(problem: Problem) -> tuple[Profile, ...]:
    return problem.profiles.used if problem.profiles else (Profile(problem.roads),)


def profile_of(problem: Problem, team: int) -> Profile:
    profiles = problem.profiles
    return Profile(problem.roads) if profiles is None else profiles.used[profiles.of_team[team]]
