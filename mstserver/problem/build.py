"""Makes the array problem from one cycle's terms and its frozen past."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import accumulate

import numpy as np

from mstserver.domain.cost import replan_prices
from mstserver.domain.mission import Link, Order, Team, TeamRelation, Window
from mstserver.domain.past import Past
from mstserver.domain.plan import Day
from mstserver.domain.route import StopKind
from mstserver.domain.sampling import FASTEST, GOVERNING
from mstserver.domain.sequence import SequenceItem, VisitSequence, sequence_of
from mstserver.domain.ticks import FOREVER, NO_ROAD, at_speed
from mstserver.problem.arrays import (
    BREAK,
    Breaks,
    Crews,
    Ints,
    Links,
    Orders,
    Prices,
    Problem,
    Roads,
    RouteItem,
    Routes,
    SameTeamAsPast,
    Teams,
    Windows,
)


def build_problem(
    day: Day,
    past: Past,
    orders: Sequence[Order],
    required: Set[str],
    *,
    promised: Set[str] = frozenset(),
    committed: Mapping[str, str] | None = None,
    allow_no_return: bool = False,
    meetings: Mapping[Link, str] | None = None,
) -> Problem:
    """The problem of serving `orders`, none of which the past has settled.

    Of the orders that are not `required`, the `promised` ones outrank all others. `committed` gives, by team,
    the order that it must visit first. With `allow_no_return` any team may be left without work, even if
    it then has no timely way home. Changes to the plan that `past` was cut from are priced.

    A same-team link to a half-served order can be kept by a share that has started or by one that is ahead,
    and a problem allows only one of these. `meetings` names the order whose past keeps such a link, or "" for
    neither. By default it is kept as in the old plan.
    """
    return _Builder(day, past, orders, meetings or {}).problem(
        required, promised, committed or {}, allow_no_return
    )


def to_routes(problem: Problem, sequences: Mapping[str, VisitSequence]) -> Routes:
    """Visits to orders that the problem does not have are left out."""
    index: dict[SequenceItem, RouteItem] = {order: number for number, order in enumerate(problem.order_ids)}
    index[BREAK] = BREAK
    return tuple(
        tuple([index[i] for i in sequences.get(team, ()) if i in index]) for team in problem.team_ids
    )


def to_sequences(problem: Problem, routes: Routes) -> dict[str, VisitSequence]:
    ids = problem.order_ids
    return {
        team: sequence_of([ids[item] if isinstance(item, int) else BREAK for item in route])
        for team, route in zip(problem.team_ids, routes, strict=True)
    }


def _ints(values: Iterable[int]) -> Ints:
    return np.array(list(values), dtype=np.int64)


def _windows(owners: Sequence[Sequence[Window]]) -> Windows:
    flat = [window for windows in owners for window in windows]
    return Windows(
        _ints([0, *accumulate(map(len, owners))]), _ints([w[0] for w in flat]), _ints([w[1] for w in flat])
    )


def _table(rows: Sequence[tuple[int, ...]], width: int, filler: int = 0) -> Ints:
    if not any(rows):
        return np.full((len(rows), width), filler, np.int64)
    padding = (filler,) * width
    return _ints([cell for row in rows for cell in (row + padding)[:width]]).reshape(len(rows), width)


class _Builder:
    def __init__(self, day: Day, past: Past, orders: Sequence[Order], meetings: Mapping[Link, str]) -> None:
        self.day, self.past, self.orders, self.meetings = day, past, orders, meetings
        self.teams = list(day.teams.values())
        self.row = {order.id: number for number, order in enumerate(orders)}
        self.column = {team: number for number, team in enumerate(day.teams)}
        self.shape = len(orders), len(self.teams)
        self.roads = Roads(*day.network.matrices())
        self.starts = [order.starts for order in orders]
        self.dimensions = max((len(team.capacity) for team in self.teams), default=0)
        self.previous_start = [FOREVER] * len(orders)
        self.previous_crew = np.zeros(self.shape, np.bool_)

    def problem(
        self,
        required: Set[str],
        promised: Set[str],
        committed: Mapping[str, str],
        allow_no_return: bool,
    ) -> Problem:
        self._recall_plan()
        crews = self._crews()
        first = np.full(len(self.teams), -1, np.int64)
        for team, order in committed.items():
            if order in self.row and crews.allowed[self.row[order], self.column[team]]:
                first[self.column[team]] = self.row[order]
                crews.pinned[self.row[order], self.column[team]] = True
        links, same_team_as_past = self._links(crews)
        breaks = [[team.breaks[number] for number in self.past.breaks_left(team)] for team in self.teams]
        flat = [rest for own in breaks for rest in own]
        return Problem(
            order_ids=tuple(self.row),
            team_ids=tuple(self.column),
            roads=self.roads,
            orders=self._orders(required, promised),
            windows=_windows(self.starts),
            crews=crews,
            teams=self._teams(first, allow_no_return),
            breaks=Breaks(_ints([0, *accumulate(map(len, breaks))]), _ints(rest.duration for rest in flat)),
            break_windows=_windows([rest.starts for rest in flat]),
            links=links,
            same_team_as_past=same_team_as_past,
            prices=self._prices(),
        )

    def _recall_plan(self) -> None:
        rows, columns, starts = [], [], self.previous_start
        for team, progress in self.past.teams.items():
            column = self.column[team]
            for stop in progress.ahead:
                row = self.row.get(stop.order)
                if row is not None and stop.kind == StopKind.VISIT:
                    rows.append(row)
                    columns.append(column)
                    if starts[row] == FOREVER or starts[row] < stop.start[GOVERNING]:
                        starts[row] = stop.start[GOVERNING]
        self.previous_crew[rows, columns] = True

    def _orders(self, required: Set[str], promised: Set[str]) -> Orders:
        orders, index = self.orders, self.day.network.index
        needed = np.array([order.id in required for order in orders], np.bool_)
        return Orders(
            location=_ints([index[order.location] for order in orders]),
            service=_ints([order.service.ticks[GOVERNING] for order in orders]),
            due=_ints([order.due if order.lateness_cost or order.allowance else FOREVER for order in orders]),
            late_price=np.array([order.lateness_cost for order in orders], np.float64),
            required=needed,
            prize=self._prizes(needed, promised),
            separate=np.array([order.separate for order in orders], np.bool_),
            delivery=_table([order.delivery for order in orders], self.dimensions),
            pickup=_table([order.pickup for order in orders], self.dimensions),
            previous_start=_ints(self.previous_start),
        )

    def _prizes(self, required: np.ndarray, promised: Set[str]) -> Ints:
        """Each tier outweighs all below it: mandatory promises, promises, priority, one more order."""
        prize = np.ones(len(self.orders), np.int64)
        if required.all():
            return prize
        priority = _ints([order.priority for order in self.orders]) * ~required
        if not promised:
            return prize + priority * (1 + np.count_nonzero(~required))
        kept = np.array([order.id in promised for order in self.orders]) & ~required
        mandatory = np.array([order.mandatory for order in self.orders]) & kept
        prize[kept] += priority[kept] * (1 + np.count_nonzero(~kept))
        prize[kept] += prize.sum()
        prize[mandatory] += prize[~mandatory].sum()
        return prize

    def _crews(self) -> Crews:
        kinds: dict[tuple[str, ...], int] = {}
        kind = [kinds.setdefault(order.qualifications, len(kinds)) for order in self.orders]
        covers = np.array([[_bits(names, team) for team in self.teams] for names in kinds], np.int32)
        crews = Crews(
            needs=_ints((1 << len(names)) - 1 for names in kinds)[kind],
            min_teams=_ints([order.min_teams or 1 for order in self.orders]),
            covers=covers.reshape(len(kinds), len(self.teams))[kind],
            allowed=np.ones(self.shape, np.bool_),
            pinned=np.zeros(self.shape, np.bool_),
            previous_crew=self.previous_crew,
        )
        crews.allowed[:, [self.column[team] for team in self.day.out]] = False
        shares = self.past.visits
        for row, order in enumerate(self.orders):
            if order.allowed_teams:
                crews.allowed[row] &= self._among(order.allowed_teams)
            if order.pinned_teams:
                crews.pinned[row] = self._among(order.pinned_teams)
            if order.separate and order.id in shares:
                done = self._among(shares[order.id])
                crews.needs[row] &= ~np.bitwise_or.reduce(crews.covers[row, done])
                crews.covers[row] &= np.int32(crews.needs[row])
                crews.min_teams[row] = max(1, order.min_teams - done.sum())
                crews.allowed[row, done] = crews.pinned[row, done] = False
        if self.day.mission.keep_teams:
            overridden = (crews.pinned & ~self.previous_crew).any(axis=1, keepdims=True)
            crews.pinned[:] |= self.previous_crew & crews.allowed & ~overridden
        # A pin is the dispatcher's own move, so it is neither priced nor counted.
        crews.previous_crew[:] |= crews.pinned & self.previous_crew.any(axis=1, keepdims=True)
        return crews

    def _among(self, teams: Iterable[str]) -> np.ndarray:
        flags = np.zeros(len(self.teams), np.bool_)
        flags[[self.column[team] for team in teams]] = True
        return flags

    def _links(self, crews: Crews) -> tuple[Links, SameTeamAsPast]:
        """A link to the past becomes a bound on the order that is still open."""
        frozen, rows = self.past.visits, []
        same_team_as_past: list[tuple[int, np.ndarray]] = []
        for link in self.day.links:
            pair = link.first, link.second
            relation = link.teams
            for lag in link.lags():
                if lag.after in self.row and lag.before in frozen:
                    self._bound(
                        lag.after,
                        max(s.start[GOVERNING] for s in frozen[lag.before].values()) + lag.ticks,
                        FOREVER,
                    )
                if lag.before in self.row and lag.after in frozen:
                    self._bound(
                        lag.before, 0, min(s.start[FASTEST] for s in frozen[lag.after].values()) - lag.ticks
                    )
            if (
                relation == TeamRelation.SAME
                and frozen.get(pair[0], {}).keys() & frozen.get(pair[1], {}).keys()
            ):
                relation = TeamRelation.ANY
            for own, other in (pair, pair[::-1]):
                if own not in self.row:
                    continue
                if other in frozen and relation == TeamRelation.DIFFERENT:
                    crews.allowed[self.row[own]] &= ~self._among(frozen[other])
                elif other in frozen and relation == TeamRelation.SAME:
                    met = self._among(frozen[other])
                    as_planned = other if (met & self.previous_crew[self.row[own]]).any() else ""
                    by_past = other in self.row and self.meetings.get(link, as_planned) == other
                    if by_past or self.past.settles(self.day.orders[other], self.day.teams):
                        same_team_as_past.append((self.row[own], met))
                        relation = TeamRelation.ANY
                elif link.both_or_neither and other not in self.row and not frozen.keys() & pair:
                    self.starts[self.row[own]] = ()
            if link.first in self.row and link.second in self.row:
                tied = link.both_or_neither and not frozen.keys() & pair
                rows.append(
                    (self.row[link.first], self.row[link.second], link.min_lag, link.max_lag, relation, tied)
                )
        columns = [np.ascontiguousarray(column) for column in np.array(rows, np.int64).reshape(-1, 6).T]
        teams = np.array([flags for _, flags in same_team_as_past], np.bool_).reshape(
            len(same_team_as_past), len(self.teams)
        )
        first, second, min_lag, max_lag, relations, both = columns
        links = Links(first, second, min_lag, max_lag, relations, both.astype(np.bool_))
        return links, SameTeamAsPast(_ints(row for row, _ in same_team_as_past), teams)

    def _bound(self, order: str, earliest: int, latest: int) -> None:
        cut = (Window(max(w.open, earliest), min(w.close, latest)) for w in self.starts[self.row[order]])
        self.starts[self.row[order]] = tuple(window for window in cut if window.open <= window.close)

    def _teams(self, first: Ints, allow_no_return: bool) -> Teams:
        day, past, teams = self.day, self.past, self.teams
        start = [day.network.position(past.of(team.id).location(team)) for team in teams]
        end = [day.network.position(team.end) for team in teams]
        ready = [past.ready(team) for team in teams]
        latest = [past.latest_return(day.mission, team) for team in teams]
        max_visits = np.full(len(teams), len(self.orders), np.int64)
        max_duration = np.full(len(teams), FOREVER, np.int64)
        fixed_cost, idle_cost = np.zeros((2, len(teams)))
        may_idle = np.ones(len(teams), np.bool_)
        capacity = _table([team.capacity for team in teams], self.dimensions, FOREVER)
        delivery_room = capacity.copy()
        for k, team in enumerate(teams):
            progress = past.of(team.id)
            done = [day.orders[stop.order] for stop in progress.frozen if stop.kind == StopKind.VISIT]
            if team.max_visits is not None:
                max_visits[k] = min(len(self.orders), max(0, team.max_visits - len(done)))
            if team.max_duration is not None and not progress.frozen:
                max_duration[k] = team.max_duration
            for dimension in range(len(team.capacity) if done else 0):
                carried, peak = _carried(done, dimension)
                capacity[k, dimension] -= min(carried, team.capacity[dimension])
                delivery_room[k, dimension] -= min(peak, team.capacity[dimension])
                if peak > team.capacity[dimension]:
                    max_visits[k] = 0
            if not progress.took_off:
                fixed_cost[k] = team.fixed_cost
            elif team.id not in day.out:
                way_home = int(self.roads.duration[start[k], end[k]])
                idle_cost[k] = at_speed(int(self.roads.cost[start[k], end[k]]), team.speed_factor)
                stranded = way_home == NO_ROAD or ready[k] + at_speed(way_home, team.speed_factor) > latest[k]
                may_idle[k] = (
                    allow_no_return or not stranded or not any(o in day.orders for o in progress.sequence)
                )
        speed_factor = np.array([team.speed_factor for team in teams], np.float64)
        return Teams(
            start=_ints(start),
            end=_ints(end),
            ready=_ints(ready),
            latest_return=_ints(latest),
            max_duration=max_duration,
            max_visits=max_visits,
            speed_factor=speed_factor,
            fixed_cost=fixed_cost.copy(),
            idle_cost=idle_cost.copy(),
            may_idle=may_idle,
            first=first,
            capacity=capacity,
            delivery_room=delivery_room,
        )

    def _prices(self) -> Prices:
        moving = replan_prices(self.day) if self.past.teams else (0.0, 0.0)
        return Prices(self.day.mission.prices.worst_lateness, *moving)


def _bits(names: tuple[str, ...], team: Team) -> int:
    return sum(1 << bit for bit, name in enumerate(names) if name in team.qualifications) if names else 0


def _carried(done: list[Order], dimension: int) -> tuple[int, int]:
    """The pickups on board after these orders, and the largest load that they alone have caused."""
    load = rise = delivered = 0
    for order in done:
        brought = order.delivery[dimension] if dimension < len(order.delivery) else 0
        delivered += brought
        load += (order.pickup[dimension] if dimension < len(order.pickup) else 0) - brought
        rise = max(rise, load)
    return delivered + load, delivered + rise
