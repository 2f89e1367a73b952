"""Where a plan has room for an order, whatever its windows. These are leads for a decision to confirm."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mstserver.domain.mission import Team
from mstserver.domain.plan import StopKind
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.ticks import FOREVER, NO_ROAD, paced
from mstserver.planning.refusals import can_staff
from mstserver.planning.replan import Replan
from mstserver.schedule.breaks import reach


class Gap(NamedTuple):
    cost: float
    earliest: int
    latest: int
    team: int


class Gaps:
    def __init__(self, replan: Replan, order: str) -> None:
        """`replan` has the order among its terms but not in its routes."""
        question = replan.ask(frozenset(), {order})
        self.replan, self.problem, self.order = replan, question.problem, replan.day.orders[order]
        self.row = self.problem.order_ids.index(order)
        crews = self.problem.crews
        useful = (crews.covers[self.row] > 0) | crews.pinned[self.row]
        anyone = not crews.needs[self.row] or crews.min_teams[self.row] > 1
        teams = (crews.allowed[self.row] & (useful | anyone)).nonzero()[0].tolist()
        self.all = sorted(gap for number in teams for gap in self._of_team(number))
        self._earliest, self._latest, self._team = (
            np.array([gap[1:] for gap in self.all], np.int64).reshape(-1, 3).T
        )

    def staffed(self, start: int) -> bool:
        """Whether a whole crew has a gap at this moment."""
        free = np.zeros(len(self.problem.team_ids), np.bool_)
        free[self._team[(self._earliest <= start) & (start <= self._latest)]] = True
        return can_staff(self.problem, self.row, free)

    def _of_team(self, number: int) -> list[Gap]:
        day, teams, roads = self.replan.day, self.problem.teams, self.problem.roads
        team = day.teams[self.problem.team_ids[number]]
        ahead = self.replan.past.of(team.id).ahead
        if not self._has_room(team):
            return []
        here, service = day.network.position(self.order.location), self.order.service.ticks[GOVERNING]
        # Each next stop: its place, its latest start, its finish, and the breaks before it.
        stops = [
            (
                day.network.position(stop.location if stop.kind == StopKind.VISIT else team.end),
                min(FOREVER, stop.start[GOVERNING] + stop.slack),
                stop.finish[GOVERNING],
                [team.breaks[rest.number] for rest in stop.rests],
            )
            for stop in ahead
        ] or [
            (
                int(teams.end[number]),
                int(teams.latest_return[number]),
                0,
                [team.breaks[n] for n in self.replan.past.breaks_left(team)],
            )
        ]
        origin, free, gaps = int(teams.start[number]), int(teams.ready[number]), []
        for position, (destination, latest, finish, breaks) in enumerate(stops):
            there, onward = int(roads.duration[origin, here]), int(roads.duration[here, destination])
            if max(there, onward) < NO_ROAD and (position or team.id not in self.replan.committed):
                detour = int(roads.cost[origin, here]) + int(roads.cost[here, destination])
                cost = (
                    detour - int(roads.cost[origin, destination])
                    if ahead
                    else detour + teams.fixed_cost[number]
                ) * team.pace
                there, last = paced(there, team.pace), latest - paced(onward, team.pace) - service
                for taken in range(len(breaks) + 1):
                    rest = breaks[taken:]
                    limit = min(
                        [
                            last - sum(b.duration for b in rest),
                            *(b.starts[-1].close - service for b in rest[:1]),
                        ]
                    )
                    gaps.append(Gap(cost, reach(free, there, breaks[:taken]), limit, number))
            origin, free = destination, finish
        return [gap for gap in gaps if gap.earliest <= gap.latest and gap.earliest < FOREVER]

    def _has_room(self, team: Team) -> bool:
        day = self.replan.day
        orders = [self.order, *(day.orders[order] for order in day.route(team.id).orders)]
        if team.max_visits is not None and len(orders) > team.max_visits:
            return False
        return all(
            sum(sum(getattr(order, kind)[dimension : dimension + 1]) for order in orders) <= capacity
            for dimension, capacity in enumerate(team.capacity)
            for kind in ("delivery", "pickup")
        )
