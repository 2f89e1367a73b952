"""The prize and the cost of routes that hold.

A solver's starts need not be those of the earliest schedule, so its objective is not the cost of its routes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from mstserver.domain.ticks import FOREVER
from mstserver.problem.arrays import (
    FairShare,
    Outcome,
    Problem,
    Routes,
    Status,
    Workload,
    profile_of,
    visits_in,
)
from mstserver.problem.earliest import EarliestSchedule, LegAndStop
from mstserver.problem.legs import at_team_speed


def appraise(problem: Problem, routes: Routes, status: Status) -> Outcome:
    """Raises `earliest.NoSchedule` if the routes cannot be timed."""
    schedule = EarliestSchedule(problem, routes)
    served = [bool(crew) for crew in schedule.crews]
    costs = [*_start_costs(schedule), problem.prices.move * count_moves(problem, routes)]
    for team, stages in enumerate(schedule.stages):
        costs += _route_costs(schedule, team) if stages else [problem.teams.idle_cost[team]]
    if problem.value is not None:
        costs += [value for value, done in zip(problem.value, served, strict=True) if not done]
    costs += [share.price * spread(share, schedule.stages) for share in problem.fair_shares]
    return Outcome(status, routes, sum(problem.orders.prize[served].tolist()), math.fsum(costs))


def count_moves(problem: Problem, routes: Routes) -> int:
    """The visits by a team outside `previous_crew`, for orders that have one."""
    previous = problem.crews.previous_crew
    strangers = [i for team, route in enumerate(routes) for i in visits_in(route) if not previous[i, team]]
    return int(previous[strangers].any(axis=1).sum())


def spread(share: FairShare, stages: list[list[LegAndStop]]) -> int:
    """`stages` are by team."""
    loads = [workload(share, team, own) for team, own in enumerate(stages) if share.counted[team]]
    return max(loads, default=0) - min(loads, default=0)


def workload(share: FairShare, team: int, stages: list[LegAndStop]) -> int:
    if not stages:
        return int(share.if_idle[team])
    lengths = [stage.length for stage in stages if stage.event.kind == "visit"]
    ahead = len(lengths) if share.measure == Workload.VISITS else sum(lengths)
    if share.measure == Workload.SERVICE_AND_DRIVING:
        ahead += sum(stage.driving for stage in stages)
    return int(share.done[team]) + ahead


def _start_costs(schedule: EarliestSchedule) -> Iterator[float]:
    orders, prices, worst = schedule.problem.orders, schedule.problem.prices, 0
    for event, due in schedule.due.items():
        start, order = schedule.times[event], event.number
        worst = max(worst, start - due)
        yield orders.late_price[order] * max(0, start - due)
        yield prices.shift * (start > orders.previous_start[order])
    yield prices.worst_lateness * worst


def _route_costs(schedule: EarliestSchedule, team: int) -> Iterator[float]:
    problem, stages, back = schedule.problem, schedule.stages[team], schedule.back(team)
    rates, profile = problem.rates, profile_of(problem, team)
    yield problem.teams.fixed_cost[team]
    for stage in stages:
        leg = stage.origin, stage.location
        travel = int(at_team_speed(problem, team, profile.roads.cost[leg]))
        yield travel if rates is None else rates.driving[team] * travel
        if rates is not None and profile.distance is not None:
            yield rates.distance[team] * int(profile.distance[leg])
        if profile.toll is not None:
            yield profile.toll[leg]
        if stage.event.kind == "visit" and rates is not None:
            yield rates.service[team] * stage.length
        if stage.event.kind == "visit" and problem.visit_cost is not None:
            yield problem.visit_cost[stage.event.number, team]
    if problem.overtime is not None:
        tiers = zip(problem.overtime.after[team].tolist(), problem.overtime.price[team], strict=True)
        yield from (price * max(0, back - after) for after, price in tiers)
    if rates is not None and rates.working[team]:
        began = int(rates.began[team])
        yield rates.working[team] * (back - (began if began < FOREVER else schedule.late_take_off(team)))
