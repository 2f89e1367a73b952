"""Everything that compiled code reads and writes.

Routes are doubly linked lists of nodes. Node `i` is the first visit of order `i`. Further visits of joint
orders follow, and then each team's `begin` and `back`. An order's visits are always filled in sequence.
"""

from __future__ import annotations

from typing import NamedTuple

from mstserver.search.layout import Grid, Index, Record, Table
from mstserver.search.tuning import Tuning

LISTED_BREAK = -1  # a break, in a listing of routes
NONE = -1
INFINITY = float("inf")

MISSING_ROAD = 2.0**48
"""The cost of a leg without a road. Such a leg lasts no time, and exists only halfway through a move."""

NEAR, CHANGED, EVERYWHERE = range(3)
"""The reach of a scan: beside the order's neighbours, in the routes this iteration changed, or in all."""

IDLE_PENALTY = 2.0**42
"""Draws a visit to an empty team that lacks `may_idle`. It is no part of a plan's cost."""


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
    has_paces: bool
    is_plain: bool  # no ties, crews, breaks, pickups, `longest` or prices on time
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
    mate: Index  # the next in a ring of orders that are served all or none; itself if it has no such link
    first_tie: Index
    last_tie: Index  # exclusive, as is every `last_` field
    first_company: Index
    last_company: Index
    required: bool
    separate: bool
    solo: bool  # every valid crew is one team
    anyone: bool  # solo, and every team will do
    has_team_links: bool
    was_planned: bool  # has a `previous_crew`, and moves have a price


class Visit(Record):
    """The fixed facts of a node. Of the visits that share a start, only the first has a price on it."""

    opening: int
    closing: int
    service: int
    due: int
    previous_start: int
    late_price: float
    order: Index  # NONE for a team's `begin` and `back`
    sibling: Index  # the order's next visit, or NONE
    has_holes: bool  # has several windows
    has_ties: bool


class Tie(Record):
    """A link seen from one of its orders. A joint order is tied to itself, so its visits start together."""

    lead: int  # start of other >= start of this + lead
    trail: int  # start of this >= start of other + trail
    other: Index
    teams: Index


class Team(Record):
    longest: int
    most_visits: int
    rest: int  # its breaks' total duration
    pace: float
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


class Stop(Record):
    """A node's place in the plan. `free`, `latest_start` and `busy` are bounds, set by `routes.refresh`."""

    previous: Index
    next: Index
    team: Index  # NONE while it is in no route
    location: Index
    free: int  # the team cannot leave earlier, wherever it takes its breaks
    latest_start: int  # a later start makes the rest of this route late, even without breaks
    free_until: int  # a later start adds lateness to the rest of this route; only with `prices_time`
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
    shirks: bool  # is empty, and lacks `may_idle`


class Score(Record):
    """`cost` includes the price of `worst_lateness`."""

    cost: float
    prize: int
    worst_lateness: int
    required_missing: int
    teams_idle: int  # of those without `may_idle`
    roads_missing: int


class Mark(Record):
    """What `timing.settle` knows of a node during one wave."""

    seen: int  # the last wave that put it on the trail
    queued: int  # the wave in whose queue it waits
    root: Index  # where the chain of pushes that set its start began
    depth: Index  # the length of that chain


class Change(Record):
    """An entry of the trail: what a node held before a trial."""

    start: int
    node: Index
    next_break: Index


class Gap(Record):
    """A place for a visit, and a lower bound on what it adds to the cost."""

    bound: float
    start: int  # the earliest
    free_until: int  # as for a `Stop`
    latest_start: int
    after: Index
    team: Index
    is_sharp: bool  # the bound includes the second visit of a pair


class Transfer(Record):
    """An order on its way to the end of a team's route."""

    order: Index
    team: Index


class Level(Record):
    """One visit in the depth-first search for a job's places."""

    cost: float  # of the levels above
    floor: float  # a bound on the cost of the orders below
    bound: float  # of the gap on trial
    worst_lateness: int
    trail_size: int
    member: int  # the position in `job` of this visit's order
    node: int
    first_gap: int
    last_gap: int
    tries: int
    after: int
    arrangement: int  # of the team's breaks
    is_only_choice: bool  # the gap has no further arrangement
    is_last: bool  # no level can follow


class Step(Record):
    """A level of the best placement so far."""

    node: int
    after: int
    arrangement: int


class Pause(Record):
    """A stop of a route whose breaks are being arranged."""

    start: int
    node: Index
    next_break: Index


class Wish(Record):
    """A visit of the routes that the search starts from."""

    order: int
    breaks_before: int
    kept: bool
    tried: bool


class TeamMark(Record):
    ruin: int  # the last iteration that cut a string from it
    stale: bool  # changed since `routes.refresh`
    dirty: bool  # differs from the kept plan
    unsaved: bool  # differs from the best plan


class OrderMark(Record):
    pooled: int  # the last iteration that had it in the pool
    weight: float  # grows each time a required order finds no place
    key: float  # its rank in the pool
    position: Index  # in `absent`, or NONE
    wished_by: Index  # the last team whose given route names it
    has_neighbours: bool


class Run(Record):
    """Counters, and the fill of each scratch table."""

    random: int
    work: int  # roughly, nodes looked at; every loop that could be long is bounded by it
    iteration: int
    improvements: int
    wave: int
    trial_cost: float
    trial_worst_lateness: int
    culprit: int  # the node at which the last wave failed
    wave_size: int
    queue_head: int
    queue_size: int
    trail_size: int
    trail_room: int
    gap_count: int
    gap_room: int
    second: int  # the second visit of the job, if that is a pair; see `pairs`
    second_gaps: int
    lead: int  # as for the `Tie` from the pair's first visit to its second
    trail: int
    transfer_count: int
    district: int  # the order around which seeds are drawn
    favourite: int  # the order that goes back first, or NONE
    job_size: int
    stale_count: int
    dirty_count: int
    unsaved_count: int
    pool_size: int
    focus_count: int
    required_absent: int
    optional_absent: int
    opening: int  # the window of the visit being scanned for, narrowed by its partners
    closing: int
    free_until: int  # a later start makes a partner's route late
    branches: int
    arrangements: int
    job_work: int
    blink_chance: float
    mean_route: float
    temperature: float
    cooling: float
    unit: float  # a typical visit's leg and lateness: the scale of temperatures and weights
    thorough: bool  # try every gap, also where a bound that assumes the triangle inequality rules it out
    daring: bool  # an insertion may use a missing road, in the hope that a later one bridges it
    until_complete: bool


class Search(NamedTuple):
    # The problem, shared by all threads.
    rules: Rules
    orders: Table[Order]
    visits: Table[Visit]
    teams: Table[Team]
    ties: Table[Tie]
    places: Table[int]  # of the orders
    duration: Grid[Index]
    cost: Grid[Index]
    window_offsets: Table[int]
    windows: Table[Window]
    break_duration: Table[int]
    break_offsets: Table[int]
    break_windows: Table[Window]
    covers: Grid[Index]
    able: Grid[bool]  # [order, team]: the team is in some valid crew, as far as is quick to tell
    pinned: Grid[bool]
    previous_crew: Grid[bool]
    same_team_as_past: Grid[bool]
    delivery: Grid[int]
    pickup: Grid[int]
    capacity: Grid[int]
    delivery_room: Grid[int]
    # The plan being changed.
    score: Score
    stops: Table[Stop]
    routes: Table[Route]
    delivered: Grid[int]  # [team, dimension]
    peak_before: Grid[int]  # [node, dimension]: the largest load up to leaving the node; only with pickups
    peak_after: Grid[int]  # the largest load from leaving it on
    # The plan that annealing last accepted, and the best so far.
    kept_score: Score
    kept_stops: Table[Stop]
    kept_routes: Table[Route]
    kept_delivered: Grid[int]
    best_score: Score
    best_routes: Table[Route]
    best_stops: Table[Stop]
    absent: Grid[Index]  # the orders that the kept plan lacks: row 0 optional, row 1 required
    # Scratch.
    tuning: Tuning
    run: Run
    marks: Table[Mark]
    team_marks: Table[TeamMark]
    order_marks: Table[OrderMark]
    neighbours: Grid[Index]
    nearness: Table[float]
    nearby: Table[Index]
    noted: Table[Index]  # for a node in `nearby`, its last position there
    transfers: Table[Transfer]
    queue: Table[Index]
    trail: Table[Change]
    gaps: Table[Gap]
    job: Table[Index]
    floors: Table[float]
    levels: Table[Level]
    steps: Table[Step]
    pauses: Table[Pause]
    stale: Table[Index]
    dirty: Table[Index]
    unsaved: Table[Index]
    pool: Table[Index]
    focus: Table[Index]
    wishes: Table[Wish]
    listing: Table[int]  # routes on their way in or out: each team's length, then its entries
