"""Turns a problem into the tables that compiled code reads. Nothing here is quadratic in the orders."""

from __future__ import annotations

from typing import Any

import numpy as np

from mstserver.problem.arrays import Problem
from mstserver.search.compiler.layout import Index, contiguous, record, rows, scratch
from mstserver.search.state import NONE, Search
from mstserver.search.state.plan import Item, LinkedStop, Load, Route, Score, Totals, Trip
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
from mstserver.search.tables.orders import largest_crews, order_fields
from mstserver.search.tables.roads import road_fields
from mstserver.search.tables.rules import rules_of
from mstserver.search.tables.tasks import task_fields
from mstserver.search.tables.teams import team_fields, typical_leg

_OWN = ("tasks", "shares")
"""A search writes to these, so each has its own copy."""


def _copy(table: Any) -> Any:
    """Numpy would copy records field by field, which is many times slower."""
    return table.view(np.uint8).copy().view(table.dtype)


class Tables:
    """The problem's part of a `Search`, which all threads share."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        sizes = largest_crews(problem)
        self.owners = np.concatenate([np.arange(len(sizes)), np.repeat(np.arange(len(sizes)), sizes - 1)])
        fields = order_fields(problem, sizes) | team_fields(problem, len(self.owners))
        fields |= task_fields(problem, self.owners, fields["orders"]) | road_fields(problem, fields["teams"])
        fields["sweep"] = contiguous(Index, np.argsort(problem.orders.location, kind="stable"))
        self.rules = rules_of(problem, fields)
        self.fields = fields

    def empty_search(self, tuning: Tuning, listed: int) -> Search:
        """A search with no visits, and room in `listing` for that many entries besides its own."""
        problem, rules, fields = self.problem, self.rules, self.fields
        nodes, orders, teams = rules.node_count, rules.order_count, rules.team_count
        places = int(np.diff(problem.refills.offsets).max(initial=0)) if problem.refills else 0
        room = (8 + 2 * places) * nodes + 1024
        return Search(
            **(fields | {name: _copy(fields[name]) for name in _OWN}),
            rules=rules,
            score=record(
                Score,
                required_missing=np.count_nonzero(problem.orders.required),
                cost=fields["orders"]["value"].sum(),
            ),
            stops=self._stops(),
            routes=rows(Route, teams, room=fields["delivery_room"][:, 0] if rules.dimensions else 0),
            totals=rows(Totals, teams),
            delivered=np.zeros((teams, rules.dimensions), np.int64),
            loads=scratch(Load, nodes if rules.tracks_loads else 0, rules.dimensions),
            trips=scratch(Trip, nodes if rules.has_trips else 0),
            kept_score=record(Score),
            kept_stops=scratch(LinkedStop, nodes),
            kept_routes=scratch(Route, teams),
            kept_totals=scratch(Totals, teams),
            kept_delivered=scratch(int, teams, rules.dimensions),
            best_score=record(Score),
            best_routes=scratch(Route, teams),
            best_stops=scratch(LinkedStop, nodes),
            absent=scratch(Index, 2, orders),
            tuning=tuning,
            run=record(
                Run,
                trail_room=room,
                gap_room=room,
                uneven_seed=NONE,
                unit=typical_leg(problem, problem.roads.cost),
            ),
            trial_totals=record(Totals),
            marks=rows(Mark, nodes),
            team_marks=rows(TeamMark, teams),
            order_marks=rows(OrderMark, orders, position=NONE, given_to=NONE, weight=tuning.first_weight),
            neighbours=scratch(Index, orders, tuning.neighbours),
            nearness=scratch(float, tuning.neighbours),
            nearby=scratch(Index, 2 * nodes + 2),
            noted=scratch(Index, nodes),
            transfers=scratch(Transfer, nodes),
            queue=scratch(Index, nodes),
            trail=scratch(Change, room),
            gaps=scratch(Gap, room),
            job=scratch(Index, orders),
            reached=scratch(Index, orders),
            floors=scratch(float, orders),
            levels=scratch(Level, nodes),
            steps=scratch(Step, nodes),
            timed_stops=scratch(TimedStop, nodes),
            stale=scratch(Index, teams),
            dirty=scratch(Index, teams),
            unsaved=scratch(Index, teams),
            pool=scratch(Index, orders),
            focus=scratch(Index, orders),
            initial_visits=scratch(InitialVisit, orders),
            listing=scratch(Item, nodes + len(problem.breaks.duration) + listed),
        )

    def _stops(self) -> Any:
        problem, teams = self.problem, self.fields["teams"]
        stops = rows(LinkedStop, self.rules.node_count, previous=NONE, next=NONE, team=NONE)
        stops["start"] = self.fields["tasks"]["opening"]
        visits, begins, backs, _ = np.split(stops, len(self.owners) + len(teams) * np.arange(3))
        visits["location"] = problem.orders.location[self.owners]
        begins["location"], backs["location"] = problem.teams.start, problem.teams.end
        begins["team"] = backs["team"] = np.arange(len(teams))
        begins["next"], backs["previous"] = teams["back"], teams["begin"]
        begins["next_break"], backs["next_break"] = teams["first_break"], teams["last_break"]
        backs["leg_cost"] = teams["idle_cost"] - teams["fixed_cost"]
        return stops
