"""Quick refusals: proofs that an order cannot be served even if the teams have nothing else to do."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.mission import LOAD_SCALE
from mstserver.domain.plan import Reason, ReasonCode
from mstserver.domain.ticks import FOREVER, NO_ROAD
from mstserver.planning.replan import Subproblem
from mstserver.problem.arrays import Flags, Ints, Problem


def quick_refusal(subproblem: Subproblem, row: int) -> Reason | None:
    return _Case(subproblem, row).refusal()


def can_staff(problem: Problem, row: int, teams: Flags) -> bool:
    """Whether some of these teams make a crew for the order."""
    crews = problem.crews
    covered = int(np.bitwise_or.reduce(crews.covers[row, teams], initial=0))
    enough = np.count_nonzero(teams) >= crews.min_teams[row]
    return bool(covered == crews.needs[row] and enough and not (crews.pinned[row] & ~teams).any())


class _Case:
    def __init__(self, subproblem: Subproblem, row: int) -> None:
        self.problem, self.row, self.day = subproblem.problem, row, subproblem.replan.day
        self.order = self.day.orders[self.problem.order_ids[row]]
        self.here = int(self.problem.orders.location[row])
        span = slice(*self.problem.windows.offsets[row : row + 2])
        self.opens = self.problem.windows.earliest_start[span]
        self.closes = self.problem.windows.latest_start[span]

    def refusal(self) -> Reason | None:
        problem, row = self.problem, self.row
        teams = problem.crews.allowed[row]
        if not can_staff(problem, row, teams):
            return self._no_crew(teams)
        teams = teams & (problem.teams.max_visits > 0)
        if not can_staff(problem, row, teams):
            return self._reason(ReasonCode.TEAMS, "the teams that could serve it can make no more visits")
        room = (problem.orders.delivery[row] <= problem.teams.delivery_room) & (
            problem.orders.pickup[row] <= problem.teams.capacity
        )
        if not can_staff(problem, row, teams & room.all(axis=1)):
            load = ", ".join(
                map(LOAD_SCALE.text, np.maximum(problem.orders.delivery[row], problem.orders.pickup[row]))
            )
            message = f"its load ({load}) is more than the teams that could serve it have room for"
            return self._reason(ReasonCode.CAPACITY, message, teams & ~room.all(axis=1))
        teams = teams & room.all(axis=1)
        if not len(self.opens):
            return self._no_window()
        duration = problem.roads.duration
        direct = duration[problem.teams.start, self.here], duration[self.here, problem.teams.end]
        if self._timing(teams, *direct) is None:
            return None
        # The direct roads need not be the quickest, so a proof takes the best way through other orders.
        there, back = (
            self._quickest(duration.T)[problem.teams.start],
            self._quickest(duration)[problem.teams.end],
        )
        return self._timing(teams, there, back)

    def _timing(self, teams: Flags, there: NDArray, back: NDArray) -> Reason | None:
        problem, row, text = self.problem, self.row, self.day.mission.time_text
        connected = (there < NO_ROAD) & (back < NO_ROAD)
        if not can_staff(problem, row, teams & connected):
            message = f"no road takes the teams that could serve it to {self.order.location} and home again"
            return self._reason(ReasonCode.UNREACHABLE, message, teams & ~connected)
        teams = teams & connected
        there, back = (
            np.ceil(ticks / problem.teams.speed_factor - 0.01).astype(np.int64) for ticks in (there, back)
        )
        arrival, service = problem.teams.ready + there, int(problem.orders.service[row])
        in_time = arrival <= self.closes[-1]
        if not can_staff(problem, row, teams & in_time):
            start = self._gathered(teams, arrival)
            latest = int(self.closes[-1])
            event, length = "start" if self.order.start_only else "finish", self.order.length
            message = f"the earliest possible {event} is {text(start + length)}"
            message += f", and it must {event} by {text(latest + length)}"
            return self._reason(ReasonCode.WINDOW, message, teams & ~in_time)
        teams = teams & in_time
        start = np.maximum(
            arrival, self.opens[np.minimum(np.searchsorted(self.closes, arrival), len(self.opens) - 1)]
        )
        home = (start + service + back <= problem.teams.latest_return) & (
            there + service + back <= problem.teams.max_duration
        )
        if not can_staff(problem, row, teams & home):
            message = "the teams that could serve it would overrun their shift, cycle or longest duration"
            return self._reason(ReasonCode.SHIFT, message, teams & ~home)
        return None

    def _gathered(self, teams: Flags, arrival: Ints) -> int:
        """The first moment by which a whole crew can have arrived."""
        moments = np.unique(arrival[teams]).tolist()
        return next(m for m in moments if can_staff(self.problem, self.row, teams & (arrival <= m)))

    def _quickest(self, duration: NDArray) -> Ints:
        """Least times from the order to everywhere, by way of other open orders; NO_ROAD or more if none."""
        index = self.day.network.index
        stations = np.unique([index[order.location] for order in self.day.orders.values()])
        best = np.where(duration[self.here] < NO_ROAD, duration[self.here].astype(np.int64), FOREVER)
        fresh = stations[best[stations] < FOREVER]
        while len(fresh):
            before = best.copy()
            for block in np.array_split(fresh, 1 + len(fresh) * len(best) // 1_000_000):
                roads = duration[block].astype(np.int64)
                by_way = np.where(roads < NO_ROAD, roads + best[block, None], FOREVER)
                best = np.minimum(best, by_way.min(axis=0, initial=FOREVER))
            fresh = stations[best[stations] < before[stations]]
        return np.where(best < FOREVER, np.minimum(best, NO_ROAD - 1), NO_ROAD)

    def _no_crew(self, teams: Flags) -> Reason:
        problem, row, order = self.problem, self.row, self.order
        lacking = problem.crews.needs[row] & ~np.bitwise_or.reduce(
            problem.crews.covers[row, teams], initial=0
        )
        if missing := tuple(name for bit, name in enumerate(order.qualifications) if lacking >> bit & 1):
            known = {name for team in self.day.teams.values() for name in team.qualifications}
            who = "no team" if known.isdisjoint(missing) else "no team that is on duty and may visit"
            message = f"{who} has the qualification {', '.join(missing)}"
            return self._reason(ReasonCode.QUALIFICATION, message)._replace(qualifications=missing)
        if (barred := problem.crews.pinned[row] & ~teams).any():
            return self._reason(ReasonCode.TEAMS, "it is pinned to a team that cannot visit", barred)
        counts = problem.crews.min_teams[row], np.count_nonzero(teams)
        return self._reason(ReasonCode.TEAMS, "it needs {} team(s), and {} may visit".format(*counts), teams)

    def _no_window(self) -> Reason:
        if self.order.starts:
            return self._reason(ReasonCode.RULES, "its links to visits that have started leave it no time")
        service = self.day.mission.scale.text(self.order.length)
        return self._reason(
            ReasonCode.WINDOW, f"its service can take {service}, longer than any of its windows"
        )

    def _reason(self, code: ReasonCode, message: str, teams: Flags | None = None) -> Reason:
        involved = () if teams is None else tuple(self.problem.team_ids[k] for k in teams.nonzero()[0])
        return Reason(code, message, orders=(self.order.id,), teams=involved)
