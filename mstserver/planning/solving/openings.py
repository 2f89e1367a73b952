"""Where a plan has room for an order. These are leads for the checker or a decision to confirm.

They are read off the plan's own slack, with no array problem and no travel matrix, so they cost little on a
mission of any size.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mstserver.domain.mission import ALWAYS, Break, Team, Window
from mstserver.domain.route import StopKind
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.ticks import FOREVER, NO_ROAD, at_speed
from mstserver.planning.explain.quick_refusals import can_staff
from mstserver.planning.replan import Replan
from mstserver.problem.arrays import Problem
from mstserver.schedule.breaks import reach


class Opening(NamedTuple):
    cost: float
    earliest: int
    latest: int
    team: str
    stop: int  # how many of the team's stops ahead come before it
    breaks: int  # how many of the next stop's breaks do
    onward: int  # the drive to the next stop


class Openings:
    def __init__(self, replan: Replan, order: str, starts: Window = ALWAYS) -> None:
        """`replan` has the order among its terms but not in its routes. Its own windows are not read."""
        self.replan, self.order, self._starts = replan, replan.day.orders[order], starts
        self._inward, self._outward = replan.day.network.roads_at(self.order.location)
        teams = filter(self._could_help, replan.day.teams.values())
        self.all = sorted(gap for team in teams for gap in self._of_team(team))

    def staffed(self, start: int) -> bool:
        """Whether a whole crew has a gap at this moment."""
        problem, (earliest, latest, team) = self._problem, self._columns
        row, free = problem.order_ids.index(self.order.id), np.zeros(len(problem.team_ids), np.bool_)
        free[team[(earliest <= start) & (start <= latest)]] = True
        return can_staff(problem, row, free & problem.crews.allowed[row])

    @cached_property
    def _problem(self) -> Problem:
        return self.replan.ask(frozenset(), {self.order.id}).problem

    @cached_property
    def _columns(self) -> np.ndarray:
        column = {team: number for number, team in enumerate(self._problem.team_ids)}
        rows = [(gap.earliest, gap.latest, column[gap.team]) for gap in self.all]
        return np.array(rows, np.int64).reshape(-1, 3).T

    def _could_help(self, team: Team) -> bool:
        order = self.order
        if team.id in self.replan.day.out or (order.allowed_teams and team.id not in order.allowed_teams):
            return False
        anyone = not order.qualifications or order.min_teams > 1 or team.id in order.pinned_teams
        return (
            anyone or any(name in team.qualifications for name in order.qualifications)
        ) and self._has_room(team)

    def _has_room(self, team: Team) -> bool:
        day = self.replan.day
        served = day.route(team.id).orders
        if team.max_visits is not None and len(served) >= team.max_visits:
            return False
        return all(
            sum(sum(getattr(day.orders[key], kind)[dimension : dimension + 1]) for key in served) + load
            <= capacity
            for kind in ("delivery", "pickup")
            for dimension, (load, capacity) in enumerate(
                zip(getattr(self.order, kind), team.capacity, strict=False)
            )
            if load
        )

    def _of_team(self, team: Team) -> Iterator[Opening]:
        day, past = self.replan.day, self.replan.past
        progress, (first, last) = past.of(team.id), self._starts
        origin, free = progress.location(team), past.ready(team)
        if not progress.ahead:
            breaks = [team.breaks[number] for number in past.breaks_left(team)]
            saved = 0 if progress.took_off else -team.fixed_cost
            yield from self._between(
                team, 0, origin, free, team.end, past.latest_return(day.mission, team), breaks, saved
            )
        for position, stop in enumerate(progress.ahead):
            if free > last:
                break
            latest = stop.start[GOVERNING] + stop.slack
            if latest >= first and (position or team.id not in self.replan.committed):
                destination = stop.location if stop.kind == StopKind.VISIT else team.end
                breaks = [team.breaks[rest.number] for rest in stop.breaks]
                saved = 0 if progress.under_way and not position else stop.cost
                yield from self._between(team, position, origin, free, destination, latest, breaks, saved)
            origin, free = stop.location, stop.finish[GOVERNING]

    def _between(
        self,
        team: Team,
        position: int,
        origin: str,
        free: int,
        destination: str,
        latest: int,
        breaks: list[Break],
        saved: int,
    ) -> Iterator[Opening]:
        """One gap for each way to share the breaks between the two legs that replace one."""
        place, service = self.replan.day.network.position, self.order.service.ticks[GOVERNING]
        (there, cost_there), (onward, cost_onward) = (
            self._inward[place(origin)],
            self._outward[place(destination)],
        )
        if NO_ROAD in (there, onward):
            return
        cost = (cost_there + cost_onward) / team.speed_factor - saved
        there, onward = at_speed(there, team.speed_factor), at_speed(onward, team.speed_factor)
        for taken in range(len(breaks) + 1):
            earliest = max(reach(free, there, breaks[:taken]) if taken else free + there, self._starts.open)
            limit = min(min(latest, FOREVER) - onward - service, self._starts.close)
            if rest := breaks[taken:]:
                limit = min(limit - sum(b.duration for b in rest), rest[0].starts[-1].close - service)
            if earliest <= limit and earliest < FOREVER:
                yield Opening(cost, earliest, limit, team.id, position, taken, onward)
