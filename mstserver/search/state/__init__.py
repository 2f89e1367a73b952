"""Everything that compiled code reads and writes.

A route is a doubly linked list of nodes. Each node has a `Task`, which says what kind of stop it is and what
is done there, and a `LinkedStop`, which says where it stands in the plan. Node `i` is the first visit of
order `i`. Further visits of joint orders follow, and then each team's `begin` and `back`. An order's visits
are always filled in sequence.
"""

from __future__ import annotations

from typing import NamedTuple

from mstserver.search.compiler.layout import Grid, Index, Table
from mstserver.search.state.facts import Order, Rules, Task, Team, Tie, Window
from mstserver.search.state.plan import Item, LinkedStop, Route, Score
from mstserver.search.state.scratch import (
    Change,
    Gap,
    InitialVisit,
    Level,
    Mark,
    OrderMark,
    Run,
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

NEAR, CHANGED, EVERYWHERE = range(3)
"""The reach of a scan: beside the order's neighbours, in the routes this iteration changed, or in all."""

IDLE_PENALTY = 2.0**42
"""Draws a visit to an empty team that lacks `may_idle`. It is no part of a plan's cost."""


class Search(NamedTuple):
    # The problem, shared by all threads.
    rules: Rules
    orders: Table[Order]
    tasks: Table[Task]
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
    stops: Table[LinkedStop]
    routes: Table[Route]
    delivered: Grid[int]  # [team, dimension]
    peak_before: Grid[int]  # [node, dimension]: the largest load up to leaving the node; only with pickups
    peak_after: Grid[int]  # the largest load from leaving it on
    # The plan that annealing last accepted, and the best so far.
    kept_score: Score
    kept_stops: Table[LinkedStop]
    kept_routes: Table[Route]
    kept_delivered: Grid[int]
    best_score: Score
    best_routes: Table[Route]
    best_stops: Table[LinkedStop]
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
    timed_stops: Table[TimedStop]
    stale: Table[Index]
    dirty: Table[Index]
    unsaved: Table[Index]
    pool: Table[Index]
    focus: Table[Index]
    initial_visits: Table[InitialVisit]
    listing: Table[Item]
