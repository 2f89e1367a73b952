"""The problem, as records. A `first_` field and its exclusive `last_` field span rows of a table."""

from __future__ import annotations

from mstserver.search.compiler.layout import Index, Kind, Record

BEGIN, VISIT, REFILL, BACK = range(4)
"""The kinds of node. An idle team has only its `BEGIN` and `BACK`."""


class Rules(Record):
    """The problem's sizes and prices, and which families of rules it uses."""

    order_count: int
    team_count: int
    node_count: int
    first_refill: int  # the nodes from this one on are refills
    dimensions: int
    tiers: int  # of overtime
    share_count: int
    max_moves: int
    whole_prize: int
    least_prize: int  # of those above 0
    worst_lateness: float
    move: float
    shift: float
    least_late_price: float  # of the orders that can be late
    has_breaks: bool
    has_break_loads: bool
    has_crews: bool  # some order may have several visits
    has_lengths: bool  # a visit's length depends on its team, or on the stop before
    has_limits: bool  # on distance or driving
    has_refills: bool
    has_releases: bool
    has_rush_hours: bool
    has_shipments: bool
    has_trips: bool  # refills or releases
    has_values: bool
    has_visit_costs: bool
    bounds_moves: bool
    prices_teams: bool  # moves or visit costs
    prices_routes: bool  # it matters to the cost how many teams drive, or which
    prices_time: bool  # some start has a price
    prices_days: bool  # overtime or working time
    prices_working: bool
    tracks_loads: bool  # a route's load does more than fall from its start
    checks_routes: bool  # a trial has to walk its whole route to know whether that holds
    reprices: bool  # a trial has to walk the routes that it changed to know its cost
    has_plain_legs: bool  # a leg is its entry in the matrices
    has_fast_traffic: bool  # at some time of day a leg takes less than its `leg_duration`
    is_plain: bool  # a route's bounds and cost can be updated without walking all of it
    prices_detours: bool  # a visit adds the cost of its legs and no other, and a trial needs no walk
    gaps_are_exact: bool  # a gap that has the time and the room seldom fails another check
    allows_exchanges: bool  # two routes can exchange stretches at about the cost of the legs that change
    teams_differ: bool  # so that it matters which of them drives a route
    symmetric: bool  # as far as a sample shows; a row of a matrix is much quicker to read than a column


class Order(Record):
    prize: int
    load: int  # its delivery in the first dimension
    team_bits: int  # bit `team % 64` of each able team
    needs: int
    service: int  # the least that a visit lasts
    release: int
    due_finish: int
    value: float
    size: float  # its largest share of the fleet's capacity in any dimension
    min_teams: Index
    pins: Index
    other_end: Index  # of its shipment, or NONE
    first_tie: Index
    last_tie: Index
    first_prerequisite: Index
    last_prerequisite: Index
    first_dependant: Index
    last_dependant: Index
    first_past_team_link: Index
    last_past_team_link: Index
    required: bool
    separate: bool
    solo: bool  # every valid crew is one team
    anyone: bool  # solo, and every team will do
    has_team_links: bool
    has_goods: bool  # a delivery or a pickup; cargo does not count
    is_pickup: bool  # of a shipment
    must_pay: bool  # it is served only if that costs less than its value
    was_planned: bool  # has a `previous_crew`, and moves have a price or a bound


class Task(Record):
    """What is done at a node. Of the visits that share a start, only the first has a price on it.

    A refill node takes the task of its place. Under `has_lengths`, `service` follows the visit's position.
    """

    opening: int
    closing: int
    service: int
    due: int
    previous_start: int
    late_price: float
    order: Index  # of a visit; otherwise NONE
    sibling: Index  # the order's next visit, or NONE
    windows: Index  # its row in `window_offsets`
    kind: Kind
    has_several_windows: bool  # or one that also bounds its finish
    has_ties: bool


class Tie(Record):
    """A link seen from one of its orders. A joint order is tied to itself, so its visits start together."""

    lead: int  # start of other >= start of this + lead
    trail: int  # start of this >= start of other + trail
    other: Index
    teams: Index


class Team(Record):
    begin: Index
    back: Index
    first: Index  # the order that must be its first stop, or NONE
    first_break: Index
    last_owed_break: Index  # it may skip those from here on
    last_break: Index
    first_period: Index
    last_period: Index
    first_place: Index  # to refill at
    last_place: Index
    set_up_at: Index
    may_idle: bool
    is_loaded: bool  # so releases do not hold up its first trip
    max_duration: int
    max_visits: int
    fixed_cost: float
    idle_cost: float
    # Where its profile begins in each of the stacked matrices. The last two may be NONE.
    duration_row: Index
    cost_row: Index
    distance_row: Index
    toll_row: Index
    speed_factor: float
    least_share: float  # of a leg's duration that it takes in the fastest traffic
    driving_price: float
    distance_price: float
    service_price: float
    working_price: float
    began: int
    break_time: int  # of the breaks that it always owes
    max_refills: int
    max_distance: int
    max_driving: int


class Window(Record):
    earliest_start: int
    latest_start: int
    latest_finish: int


class Break(Record):
    """`back_by` and `max_duration` bind a route that skips this break and all after it."""

    duration: int
    back_by: int
    max_duration: int


class Period(Record):
    """A stretch of the day with one speed."""

    start: int
    speed: int  # in hundredths
    driven: int  # the hundredths of a tick's driving that can be done before `start`


class Tier(Record):
    """Of overtime."""

    after: int
    price: float


class Hold(Record):
    """A team's room, and what it has on board at `begin`, in one dimension."""

    capacity: int  # with the room that `collected` takes
    first_trip_room: int  # for deliveries
    stock: int
    collected: int
    cargo: int


class Sharer(Record):
    """A team's part in one fair share."""

    done: int
    if_idle: int
    counted: bool
