"""Rules between orders. A link to the past becomes a bound on the order that is still open."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from mstserver.domain.mission import Link, TeamRelation, Window
from mstserver.domain.sampling import FASTEST, GOVERNING
from mstserver.domain.ticks import FOREVER
from mstserver.problem.arrays import Crews, Flags, Links, OnlyIf, Orders, SameTeamAsPast
from mstserver.problem.building.terms import Terms, ints


class LinkTables:
    """Narrows `crews.allowed` and `orders.due` in place. `starts` has when each order may still start."""

    def __init__(self, terms: Terms, orders: Orders, crews: Crews, meetings: Mapping[Link, str]) -> None:
        self._terms, self._orders, self._crews, self._meetings = terms, orders, crews, meetings
        self.starts = [order.starts for order in terms.orders]
        self._rows: list[tuple[int, int, int, int, int, bool]] = []
        self._met: list[tuple[int, Flags]] = []
        self._conditions: list[tuple[int, int]] = []
        for link in terms.day.links:
            if link.first in terms.row or link.second in terms.row:
                self._add(link)

    def links(self) -> Links:
        columns = [np.ascontiguousarray(column) for column in np.array(self._rows, np.int64).reshape(-1, 6).T]
        first, second, min_lag, max_lag, relations, both = columns
        return Links(first, second, min_lag, max_lag, relations, both.astype(np.bool_))

    def same_team_as_past(self) -> SameTeamAsPast:
        teams = np.array([flags for _, flags in self._met], np.bool_)
        rows = ints(row for row, _ in self._met)
        return SameTeamAsPast(rows, teams.reshape(len(rows), len(self._terms.teams)))

    def only_if(self) -> OnlyIf | None:
        return OnlyIf(*map(ints, zip(*self._conditions, strict=True))) if self._conditions else None

    def _add(self, link: Link) -> None:
        row, frozen = self._terms.row, self._terms.past.visits
        pair = link.first, link.second
        self._bound_by_past(link)
        if link.only_if and link.second in row and not frozen.keys() & pair:
            if link.first in row:
                self._conditions.append((row[link.second], row[link.first]))
            else:
                self.starts[row[link.second]] = ()
        tied = link.both_or_neither and not frozen.keys() & pair
        relation = TeamRelation.ANY if link.shipment else self._relation(link)
        if link.first not in row or link.second not in row:
            if tied or (link.shipment and link.second in frozen):
                self.starts[row[link.first if link.first in row else link.second]] = ()
        elif not link.shipment or any(link.lags()):
            both = tied and not link.shipment
            self._rows.append((row[link.first], row[link.second], link.min_lag, link.max_lag, relation, both))

    def _bound_by_past(self, link: Link) -> None:
        terms, frozen = self._terms, self._terms.past.visits
        for lag in link.lags():
            if lag.after in terms.row and lag.before in frozen:
                start = max(stop.start[GOVERNING] for stop in frozen[lag.before].values())
                self._bound(lag.after, start + lag.ticks, FOREVER)
            if lag.before in terms.row and lag.after in frozen:
                latest = min(stop.start[FASTEST] for stop in frozen[lag.after].values()) - lag.ticks
                # Cargo on board must be delivered, so its longest ride gives way as a window does.
                if lag.before in terms.carriers and (allowance := terms.day.orders[lag.before].allowance):
                    row = terms.row[lag.before]
                    self._orders.due[row] = min(self._orders.due[row], latest)
                    latest += allowance
                self._bound(lag.before, 0, latest)

    def _bound(self, order: str, earliest: int, latest: int) -> None:
        row = self._terms.row[order]
        cut = (Window(max(w.open, earliest), min(w.close, latest)) for w in self.starts[row])
        self.starts[row] = tuple(window for window in cut if window.open <= window.close)

    def _relation(self, link: Link) -> TeamRelation:
        """Applies the rule on teams to the visits that have started, and returns what is left of it."""
        terms, relation, pair = self._terms, link.teams, (link.first, link.second)
        frozen = terms.past.visits
        if relation == TeamRelation.SAME and frozen.get(pair[0], {}).keys() & frozen.get(pair[1], {}).keys():
            return TeamRelation.ANY
        for own, other in (pair, pair[::-1]):
            if own not in terms.row or other not in frozen:
                continue
            row, met = terms.row[own], terms.among(frozen[other])
            if relation == TeamRelation.DIFFERENT:
                self._crews.allowed[row] &= ~met
            elif relation == TeamRelation.SAME:
                as_planned = other if (met & self._crews.previous_crew[row]).any() else ""
                by_past = other in terms.row and self._meetings.get(link, as_planned) == other
                if by_past or terms.past.settles(terms.day.orders[other], terms.day.teams):
                    self._met.append((row, met))
                    relation = TeamRelation.ANY
        return relation
