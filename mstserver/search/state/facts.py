"""The problem, as records that compiled code reads and never changes."""

from __future__ import annotations

from mstserver.search.compiler.layout import Index, Record

BEGIN, VISIT, BACK = range(3)
"""The kinds of node. An idle team has only its `BEGIN` and `BACK`."""


class Rules(Record):
    """The problem's sizes and prices, and which families of rules it uses."""

    order_count: int
    team_count: int
    node_count: int
    dimensions: int
    worst_lateness: float
    move: float
    shift: float
    least_late_price: float  # of the orders that can be late
    has_pickups: bool
    has_breaks: bool
    prices_time: bool  # some start has a price
    has_crews: bool  # some order may have several visits
    has_speed_factors: bool
    is_plain: bool  # no ties, crews, breaks, pickups, `max_duration` or prices on time
    teams_differ: bool  # so that it matters which of them drives a route
    symmetric: bool  # as far as a sample shows; a row of a matrix is much quicker to read than a column


class Order(Record):
    prize: int
    needs: int
    load: int  # its delivery in the first dimension
    team_bits: int  # bit `team % 64` of each able team
    size: float  # its largest share of the fleet's capacity in any dimension
    min_teams: Index
    pins: Index
    next_in_group: (
        Index  # the next in a ring of orders that are served all or none; itself if it has no such link
    )
    first_tie: Index
    last_tie: Index  # exclusive, as is every `last_` field
    first_past_team_link: Index
    last_past_team_link: Index
    required: bool
    separate: bool
    solo: bool  # every valid crew is one team
    anyone: bool  # solo, and every team will do
    has_team_links: bool
    was_planned: bool  # has a `previous_crew`, and moves have a price


class Task(Record):
    """The fixed facts of a node. Of the visits that share a start, only the first has a price on it."""

    opening: int
    closing: int
    service: int
    due: int
    previous_start: int
    late_price: float
    kind: Index
    order: Index  # of a visit; otherwise NONE
    sibling: Index  # the order's next visit, or NONE
    has_several_windows: bool
    has_ties: bool


class Tie(Record):
    """A link seen from one of its orders. A joint order is tied to itself, so its visits start together."""

    lead: int  # start of other >= start of this + lead
    trail: int  # start of this >= start of other + trail
    other: Index
    teams: Index


class Team(Record):
    max_duration: int
    max_visits: int
    break_time: int  # its breaks' total duration
    speed_factor: float
    fixed_cost: float
    idle_cost: float
    begin: Index
    back: Index
    first: Index
    first_break: Index
    last_break: Index
    may_idle: bool


class Window(Record):
    earliest_start: int
    latest_start: int
