"""Everything that compiled code reads and writes.

A route is a doubly linked list of nodes. Each node has a `Task`, which says what kind of stop it is and what
is done there, and a `LinkedStop`, which says where it stands in the plan. Node `i` is the first visit of
order `i`. Further visits of joint orders follow, then each team's `begin` and `back`, and last a stock of
nodes for refills. An order's visits are always filled in sequence.
"""

from __future__ import annotations

from typing import NamedTuple

from mstserver.search.compiler.layout import Grid, Index, Table
from mstserver.search.state.facts import (
    Break,
    Hold,
    Order,
    Period,
    Rules,
    Sharer,
    Task,
    Team,
    Tie,
    Tier,
    Window,
)
from mstserver.search.state.plan import Item, LinkedStop, Load, Route, Score, Totals, Trip
from mstserver.search.state.scratch import (
    Change,
    Gap,
    InitialVisit,
    Level,
    Mark,
    OrderMark,
    Run,
    Share,
    Step,
    TeamMark,
    TimedStop,
    Transfer,
)
from mstserver.search.state.tuning import Tuning

NONE = -1  # as an index: there is no such node, team or order
INFINITY = float("inf")

MISSING_ROAD = 2.0**48
"""The cost of a leg without a road. Such a leg lasts no time, and exists only halfway through a move."""

NEAR, CHANGED, HOME, EVERYWHERE = range(4)
"""Where a scan looks: beside the order's neighbours, in the changed routes, its previous crew's, or all."""

IDLE_PENALTY = 2.0**42
"""Draws a visit to an empty team that lacks `may_idle`. It is no part of a plan's cost."""


class Search(NamedTuple):
    # The problem, shared by all threads.
    rules: Rules
    orders: Table[Order]
    teams: Table[Team]
    ties: Table[Tie]
    prerequisites: Table[Index]  # the orders without which an order may not be served
    dependants: Table[Index]  # the other way round
    locations: Table[int]  # of the orders
    sweep: Table[Index]  # the orders by location, which `locality` makes a tour of the map
    duration: Grid[Index]  # the profiles' matrices, one below the other
    cost: Grid[Index]
    distance: Grid[Index]
    toll: Grid[float]
    periods: Table[Period]
    window_offsets: Table[int]  # a row for each order, then for each refill place
    windows: Table[Window]
    breaks: Table[Break]
    break_offsets: Table[int]
    break_windows: Table[Window]
    break_loads: Grid[int]  # [break, dimension]
    refill_tasks: Table[Task]  # by place
    refill_locations: Table[int]
    covers: Grid[Index]  # [order, team], as are the grids down to `visit_cost`
    able: Grid[bool]  # the team is in some valid crew, as far as is quick to tell
    pinned: Grid[bool]
    previous_crew: Grid[bool]
    first_trip: Grid[bool]
    service: Grid[int]
    setup: Grid[int]
    visit_cost: Grid[float]
    same_team_as_past: Grid[bool]
    delivery: Grid[int]  # [order, dimension]
    pickup: Grid[int]
    cargo: Grid[int]  # what a shipment's end adds to the load; negative at its delivery
    holds: Grid[Hold]  # [team, dimension]
    delivery_room: Grid[int]  # for the whole route, so FOREVER for a team that can refill
    overtime: Grid[Tier]  # [team, tier]
    sharers: Grid[Sharer]  # [share, team]
    # The plan being changed.
    score: Score
    tasks: Table[Task]
    stops: Table[LinkedStop]
    routes: Table[Route]
    totals: Table[Totals]
    delivered: Grid[int]  # [team, dimension]
    loads: Grid[Load]  # [node, dimension]; only with `tracks_loads`
    trips: Table[Trip]  # by node; only with `has_trips`
    # The plan that annealing last accepted, and the best so far.
    kept_score: Score
    kept_stops: Table[LinkedStop]
    kept_routes: Table[Route]
    kept_totals: Table[Totals]
    kept_delivered: Grid[int]
    best_score: Score
    best_routes: Table[Route]
    best_stops: Table[LinkedStop]
    absent: Grid[Index]  # the orders that the kept plan lacks: row 0 optional, row 1 required
    # Scratch.
    tuning: Tuning
    run: Run
    shares: Table[Share]
    trial_totals: Totals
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
    reached: Table[Index]
    floors: Table[float]
    levels: Table[Level]
    steps: Table[Step]
    timed_stops: Table[TimedStop]
    stale: Table[Index]
    dirty: Table[Index]
    unsaved: Table[Index]
    pool: Table[Index]
    focus: Table[Index]
    initial_visits: Table[InitialVisit]
    listing: Table[Item]
