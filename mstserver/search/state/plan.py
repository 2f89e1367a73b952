"""The records that make up a plan."""

from __future__ import annotations

from mstserver.search.compiler.layout import Index, Record

VISIT_ITEM, BREAK_ITEM, END_ITEM = range(3)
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
    leg: int
    start: int
    busy: int  # driving and service from `begin` up to this start
    next_break: int  # the team has taken its breaks before this one


class Route(Record):
    cost: float
    worst_lateness: int
    visits: int
    room: int  # for more deliveries in the first dimension
    wrongly_idle: bool  # is empty, and lacks `may_idle`


class Score(Record):
    """`cost` includes the price of `worst_lateness`."""

    cost: float
    prize: int
    worst_lateness: int
    required_missing: int
    teams_idle: int  # of those without `may_idle`
    roads_missing: int


class Item(Record):
    """An entry of routes on their way to or from Python."""

    kind: int
    order: int  # of a visit
