"""The records that make up a plan."""

from __future__ import annotations

from mstserver.search.compiler.layout import Index, Record

VISIT_ITEM, BREAK_ITEM, REFILL_ITEM, END_ITEM = range(4)
"""The kinds of `Item`. An `END_ITEM` closes each team's route."""


class LinkedStop(Record):
    """A node's place in the plan. `free`, `latest_start` and `busy` are bounds, set by `routes.refresh`."""

    previous: Index
    next: Index
    team: Index  # NONE while it is in no route
    location: Index
    free: int  # the team cannot leave earlier, wherever it takes its breaks
    latest_start: int  # a later start makes the rest of this route late, even without breaks
    latest_free_of_charge: (
        int  # a later start adds lateness to the rest of this route; only with `prices_time`
    )
    leg_cost: float  # from `previous`
    leg: int  # its `leg_duration`
    start: int
    busy: int  # the least driving and service from `begin` up to this start
    next_break: Index  # the team has taken its breaks before this one
    place: Index  # of a refill


class Load(Record):
    """What is on board when the team leaves a node, in one dimension. The rest is about the node's trip."""

    carried: int
    peak_before: int  # the largest load up to this leg
    peak_after: int  # and from it on
    delivered: int
    undelivered: int


class Trip(Record):
    """The trip on which the team leaves a node."""

    release: int  # the latest among its visits after the node
    head: Index  # the `begin` or refill that opens it
    end: Index  # the refill or `back` that closes it


class Route(Record):
    """`visits`, `refills` and `room` are always true. The rest is as of the last `routes.commit`."""

    room: int  # for more deliveries in the first dimension
    visits: Index
    refills: Index
    cost: float
    worst_lateness: int
    wrongly_idle: bool  # is empty, and lacks `may_idle`
    is_overloaded: bool
    is_broken: bool  # by its load or a limit, which even a removal can cause


class Totals(Record):
    """Sums over a route, kept only under `rules.reprices`."""

    visits: int
    service: int
    driving: int
    distance: int
    day_cost: float  # overtime and working time


class Score(Record):
    """`cost` includes the price of `worst_lateness`, the value of absent orders, and `spread_cost`."""

    cost: float
    prize: int
    worst_lateness: int
    required_missing: int
    teams_idle: int  # of those without `may_idle`
    roads_missing: int
    routes_broken: int
    moves: int
    value: float  # of the orders that are served
    spread_cost: float  # this and `excess` are set by `shares.appraise_shares`
    excess: float  # the workload above the limits of fair shares, in typical visits


class Item(Record):
    """An entry of routes on their way to or from Python."""

    kind: int
    index: int  # a visit's order, or a refill's position among its team's places
