"""Which families of rules a problem uses, so that compiled code can skip the others."""

from __future__ import annotations

from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import numpy as np

from mstserver.domain.ticks import FOREVER
from mstserver.problem.arrays import Flags, Problem, profiles_of
from mstserver.search.compiler.layout import record
from mstserver.search.state import NONE
from mstserver.search.state.facts import (
    REFILL,
    Rules,
)
from mstserver.search.tables.roads import seems_symmetric


def rules_of(problem: Problem, fields: dict[str, Any]) -> Any:
    tasks, teams, prices = fields["tasks"], fields["teams"], problem.prices
    prizes = problem.orders.prize[problem.orders.prize > 0]
    late_prices = tasks["late_price"][tasks["due"] < FOREVER]
    rules = SimpleNamespace(
        order_count=len(problem.order_ids),
        team_count=len(problem.team_ids),
        node_count=len(tasks),
        first_refill=np.count_nonzero(tasks["kind"] != REFILL),
        dimensions=problem.teams.capacity.shape[1],
        tiers=fields["overtime"].shape[1],
        share_count=len(fields["shares"]),
        whole_prize=prizes.sum(),
        least_prize=prizes.min() if len(prizes) else 0,
        max_moves=problem.max_moves,
        worst_lateness=prices.worst_lateness,
        move=prices.move,
        shift=prices.shift,
        least_late_price=late_prices.min() if len(late_prices) else 0.0,
        has_breaks=len(problem.breaks.duration) > 0,
        has_break_loads=(fields["break_loads"] < FOREVER).any(),
        has_crews=(tasks["sibling"] != NONE).any(),
        has_lengths=problem.durations is not None,
        has_limits=problem.limits is not None,
        has_refills=(teams["max_refills"] > 0).any(),
        has_releases=problem.releases is not None,
        has_rush_hours=any(profile.rush_hours for profile in profiles_of(problem)),
        has_shipments=problem.shipments is not None,
        has_values=problem.value is not None or fields["orders"]["must_pay"].any(),
        has_visit_costs=problem.visit_cost is not None,
        bounds_moves=problem.max_moves < FOREVER,
        prices_time=len(late_prices) > 0 or (prices.shift != 0 and (tasks["previous_start"] < FOREVER).any()),
        prices_working=teams["working_price"].any(),
        has_fast_traffic=(teams["least_share"] < 1).any(),
        has_plain_legs=_has_plain_legs(teams),
        teams_differ=_teams_differ(problem, fields["able"]),
        symmetric=seems_symmetric(problem),
    )
    rules.has_trips = rules.has_refills or rules.has_releases
    rules.prices_teams = rules.move != 0 or rules.has_visit_costs
    kinds = (problem.teams.capacity, teams["driving_price"], teams["distance_price"], teams["working_price"])
    rules.prices_routes = rules.has_values or teams["fixed_cost"].any() or not _are_alike(kinds)
    rules.prices_days = rules.tiers > 0 or rules.prices_working
    has_further_loads = (
        rules.has_trips or rules.has_shipments or rules.has_break_loads or bool(problem.on_board)
    )
    rules.tracks_loads = has_further_loads or problem.orders.pickup.any()
    rules.checks_routes = has_further_loads or rules.has_limits
    has_totals = (
        rules.has_lengths or rules.has_limits or rules.share_count > 0 or teams["service_price"].any()
    )
    rules.reprices = has_totals or rules.prices_days
    is_coupled = rules.has_crews or tasks["has_ties"].any() or (teams["max_duration"] < FOREVER).any()
    rules.is_plain = not (
        is_coupled or rules.has_breaks or rules.tracks_loads or rules.prices_time or rules.reprices
    )
    has_other_prices = rules.prices_time or rules.prices_teams or rules.reprices
    rules.prices_detours = not (has_other_prices or rules.checks_routes or rules.has_fast_traffic)
    has_other_limits = rules.dimensions > 1 or rules.bounds_moves or rules.has_rush_hours
    has_other_limits |= (teams["max_visits"] < rules.order_count).any() or (teams["first"] != NONE).any()
    rules.gaps_are_exact = rules.is_plain and not has_other_limits
    rules.allows_exchanges = not (rules.has_trips or rules.has_shipments or rules.move or rules.bounds_moves)
    return record(Rules, **vars(rules))


def _has_plain_legs(teams: Any) -> bool:
    plain = {"speed_factor": 1, "driving_price": 1, "distance_price": 0}
    plain |= {"duration_row": 0, "cost_row": 0, "toll_row": NONE}
    return all((teams[name] == value).all() for name, value in plain.items())


def _teams_differ(problem: Problem, able: Flags) -> bool:
    columns: list[Any] = [*problem.teams, able.T]
    for rule in (problem.overtime, problem.rates, problem.limits, problem.on_board):
        columns += rule or ()
    if problem.profiles:
        columns.append(problem.profiles.of_team)
    if problem.durations:
        columns += problem.durations.service.T, problem.durations.setup.T
    if problem.visit_cost is not None:
        columns.append(problem.visit_cost.T)
    return len(problem.breaks.duration) > 0 or not _are_alike(columns)


def _are_alike(columns: Iterable[Any]) -> bool:
    return all((column == column[:1]).all() for column in columns)
