"""The teams: where and when each is free, its roads, its limits and its breaks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mstserver.domain.cost import time_costs
from mstserver.domain.legs import Driver
from mstserver.domain.mission import DRIVING_ONLY
from mstserver.domain.route import StopKind
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.ticks import FOREVER
from mstserver.domain.traffic import FREE_FLOW
from mstserver.problem.arrays import (
    BreakRules,
    Breaks,
    Ints,
    Limits,
    Profile,
    Profiles,
    Roads,
    RushHours,
    Teams,
    Windows,
)
from mstserver.problem.building.loads import Holds
from mstserver.problem.building.terms import Terms, ints, offsets, window_table


class WayHome(NamedTuple):
    """What is left of the day of a team that gets no more visits."""

    driving: int = 0
    cost: float = 0.0
    in_time: bool = True


def way_home(terms: Terms, driver: Driver) -> WayHome:
    day, past, team = terms.day, terms.past, driver.team
    progress = past.of(team.id)
    if not progress.took_off or team.id in day.out:
        return WayHome()
    travel, cost = driver.direct(progress.location(team), team.end)
    if travel is None:
        return WayHome(0, cost, False)
    back = (driver.traffic or FREE_FLOW).arrival(past.ready(team), travel)
    in_time = back <= past.latest_return(day.mission, team)
    if team.costs != DRIVING_ONLY:
        last = progress.frozen[-1]
        back = last.finish[GOVERNING] if last.kind == StopKind.HOME else back
        cost += float(sum(time_costs(team, 0, progress.began, back).values()))
    return WayHome(travel, cost, in_time)


def team_table(terms: Terms, holds: Holds, homes: list[WayHome], first: Ints, allow_no_return: bool) -> Teams:
    day, past, teams = terms.day, terms.past, terms.teams
    max_visits = np.full(len(teams), len(terms.orders), np.int64)
    max_duration = np.full(len(teams), FOREVER, np.int64)
    may_idle = np.ones(len(teams), np.bool_)
    for k, team in enumerate(teams):
        progress = past.of(team.id)
        if team.max_visits is not None:
            done = sum(stop.kind == StopKind.VISIT for stop in progress.frozen)
            max_visits[k] = min(len(terms.orders), max(0, team.max_visits - done))
        if team.max_duration is not None and not progress.frozen:
            max_duration[k] = team.max_duration + team.allowance
        if not homes[k].in_time and not allow_no_return:
            may_idle[k] = not any(item in day.orders for item in progress.sequence)
    max_visits[holds.overloaded] = 0
    return Teams(
        start=ints(day.network.position(past.of(team.id).location(team)) for team in teams),
        end=ints(day.network.position(team.end) for team in teams),
        ready=ints(map(past.ready, teams)),
        latest_return=ints(past.latest_return(day.mission, team) for team in teams),
        max_duration=max_duration,
        max_visits=max_visits,
        speed_factor=np.array([team.speed_factor for team in teams], np.float64),
        fixed_cost=np.array([0 if past.of(t.id).took_off else t.fixed_cost for t in teams], np.float64),
        idle_cost=np.array([home.cost for home in homes], np.float64),
        may_idle=may_idle,
        first=first,
        capacity=holds.capacity,
        delivery_room=holds.delivery_room,
    )


def roads_and_profiles(terms: Terms) -> tuple[Roads, Profiles | None]:
    """Only the profiles that some team drives on, with only the matrices that some team needs."""
    names = list(dict.fromkeys(team.profile for team in terms.teams)) or [""]
    measured = {team.profile for team in terms.teams if team.counts_distance}
    used = []
    for name in names:
        roads = terms.day.network.roads[name]
        traffic = roads.traffic
        used.append(
            Profile(
                Roads(*roads.time_matrices()),
                roads.distance_matrix() if name in measured else None,
                roads.toll_matrix() if roads.has_tolls else None,
                RushHours(ints(traffic.starts), ints(traffic.speeds)) if traffic else None,
            )
        )
    if len(used) == 1 and all(part is None for part in used[0][1:]):
        return used[0].roads, None
    return used[0].roads, Profiles(tuple(used), ints(names.index(team.profile) for team in terms.teams))


def limits(terms: Terms) -> Limits | None:
    if all(team.max_distance is None and team.max_driving is None for team in terms.teams):
        return None
    table = Limits(*(np.full(len(terms.teams), FOREVER, np.int64) for _ in Limits._fields))
    for k, team in enumerate(terms.teams):
        frozen = terms.past.of(team.id).frozen
        if team.max_distance is not None:
            table.distance[k] = team.max_distance - sum(stop.distance for stop in frozen)
        if team.max_driving is not None:
            table.driving[k] = team.max_driving - sum(stop.travel[GOVERNING] for stop in frozen)
    return table


def break_tables(terms: Terms, holds: Holds) -> tuple[Breaks, Windows, BreakRules | None]:
    flat = [rest for own in terms.breaks for rest in own]
    breaks = Breaks(offsets(terms.breaks), ints(rest.duration for rest in flat))
    windows = window_table([rest.starts for rest in flat])
    if not any(rest.conditional or rest.max_load for rest in flat):
        return breaks, windows, None
    rules = BreakRules(
        ints(rest.skip_if_back_by for rest in flat),
        ints(rest.skip_if_within for rest in flat),
        terms.loads([rest.max_load for rest in flat], FOREVER),
    )
    for k, team in enumerate(terms.teams):
        own, progress = slice(*breaks.offsets[k : k + 2]), terms.past.of(team.id)
        rules.max_load[own] -= np.where(rules.max_load[own] < FOREVER, holds.left_on_board[k], 0)
        if progress.frozen:
            back_by = progress.began + rules.skip_if_within[own]
            rules.skip_if_back_by[own] = np.minimum(rules.skip_if_back_by[own], back_by)
            rules.skip_if_within[own] = FOREVER
    return breaks, windows, rules
