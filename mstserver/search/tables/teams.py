"""The tables about teams: their facts, breaks, room, overtime and fair shares."""

from __future__ import annotations

from typing import Any

import numpy as np

from mstserver.domain.ticks import FOREVER, NO_ROAD
from mstserver.problem.arrays import Problem, Workload
from mstserver.search.compiler.layout import contiguous, rows, unused
from mstserver.search.state import NONE
from mstserver.search.state.facts import (
    Break,
    Hold,
    Sharer,
    Team,
    Tier,
)
from mstserver.search.state.scratch import (
    Share,
)


def team_fields(problem: Problem, visit_count: int) -> dict[str, Any]:
    table, rules, overtime = _teams(problem, visit_count), problem.break_rules, problem.overtime
    can_refill = table["max_refills"] > 0
    return {
        "teams": table,
        "breaks": _add_breaks(problem, table),
        "break_loads": contiguous(int, rules.max_load) if rules else unused(int),
        "holds": _holds(problem),
        "delivery_room": contiguous(int, np.where(can_refill[:, None], FOREVER, problem.teams.delivery_room)),
        "overtime": rows(Tier, overtime.after.shape, **overtime._asdict()) if overtime else unused(Tier),
        **_shares(problem),
    }


def _teams(problem: Problem, visit_count: int) -> Any:
    teams, count = problem.teams, len(problem.team_ids)
    table = rows(
        Team,
        count,
        begin=visit_count + np.arange(count),
        back=visit_count + count + np.arange(count),
        first=teams.first,
        may_idle=teams.may_idle,
        max_duration=teams.max_duration,
        max_visits=teams.max_visits,
        fixed_cost=teams.fixed_cost,
        idle_cost=teams.idle_cost,
        speed_factor=teams.speed_factor,
        driving_price=1,
        set_up_at=problem.durations.set_up_at if problem.durations else NONE,
        is_loaded=problem.releases.loaded if problem.releases else False,
    )
    table["began"] = FOREVER
    if rates := problem.rates:
        table["driving_price"], table["distance_price"] = rates.driving, rates.distance
        table["service_price"], table["working_price"], table["began"] = (
            rates.service,
            rates.working,
            rates.began,
        )
    table["max_distance"], table["max_driving"] = problem.limits or (FOREVER, FOREVER)
    if refills := problem.refills:
        table["first_place"], table["last_place"] = refills.offsets[:-1], refills.offsets[1:]
        table["max_refills"] = np.where(np.diff(refills.offsets) > 0, refills.most, 0)
    return table


def _add_breaks(problem: Problem, teams: Any) -> Any:
    """Notes each team's breaks in the teams' table, and returns the breaks' own."""
    offsets, durations, rules = problem.breaks.offsets, problem.breaks.duration, problem.break_rules
    table = rows(Break, len(durations), duration=durations)
    teams["first_break"], teams["last_break"], teams["last_owed_break"] = (
        offsets[:-1],
        offsets[1:],
        offsets[1:],
    )
    if rules:
        for team in np.flatnonzero(np.diff(offsets)):
            own = slice(offsets[team], offsets[team + 1])
            table["back_by"][own] = np.minimum.accumulate(rules.skip_if_back_by[own][::-1])[::-1]
            table["max_duration"][own] = np.minimum.accumulate(rules.skip_if_within[own][::-1])[::-1]
            teams["last_owed_break"][team] = offsets[team] + np.count_nonzero(table["back_by"][own] < 0)
    total = np.concatenate([[0], np.cumsum(durations)])
    teams["break_time"] = total[teams["last_owed_break"]] - total[teams["first_break"]]
    return table


def _holds(problem: Problem) -> Any:
    teams, shipments = problem.teams, problem.shipments
    table = rows(Hold, teams.capacity.shape, capacity=teams.capacity, first_trip_room=teams.delivery_room)
    if problem.on_board:
        table["stock"], table["collected"] = problem.on_board
        table["capacity"] += problem.on_board.collected
    if shipments:
        on_board = shipments.carrier != NONE
        np.add.at(table["cargo"], shipments.carrier[on_board], shipments.load[on_board])
    return table


def _shares(problem: Problem) -> dict[str, Any]:
    """A share among fewer than two teams has no spread."""
    shares = [share for share in problem.fair_shares if np.count_nonzero(share.counted) > 1]
    table, sharers = rows(Share, len(shares)), rows(Sharer, (len(shares), len(problem.team_ids)))
    for row, teams, share in zip(table, sharers, shares, strict=True):
        row["measure"], row["limit"], row["price"] = share.measure, share.limit, share.price
        row["teams"], row["typical"] = (
            np.count_nonzero(share.counted),
            _typical_workload(problem, share.measure),
        )
        teams["done"], teams["if_idle"], teams["counted"] = share.done, share.if_idle, share.counted
    return {"shares": table, "sharers": sharers}


def _typical_workload(problem: Problem, measure: Workload) -> float:
    if measure == Workload.VISITS or not problem.order_ids:
        return 1.0
    driving = typical_leg(problem, problem.roads.duration) if measure == Workload.SERVICE_AND_DRIVING else 0
    return max(1.0, float(problem.orders.service.mean()) + driving)


def typical_leg(problem: Problem, matrix: Any) -> float:
    """A rough guess before there is a plan: legs shrink with the square root of the number of orders."""
    locations = problem.orders.location
    legs = matrix[locations[:-1], locations[1:]]
    legs = legs[legs != NO_ROAD]
    return max(1.0, float(legs.mean()) * min(1, 3 / len(legs) ** 0.5)) if len(legs) else 1.0
