"""What the teams have on board and room for, where they can refill, and the shipments."""

from __future__ import annotations

import numpy as np

from mstserver.domain.load import Loads, plus
from mstserver.domain.past import NOT_STARTED
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.ticks import FOREVER
from mstserver.problem.arrays import Ints, OnBoard, Refills, Releases, Shipments
from mstserver.problem.building.terms import Terms, ints, offsets, window_table


class Holds:
    """Each array is by team, and then by dimension."""

    def __init__(self, terms: Terms) -> None:
        self._terms, teams, loads = terms, terms.teams, Loads(terms.day)
        self._has_releases = any(order.release is not None for order in terms.orders)
        matters = terms.dimensions or self._has_releases or any(team.refills for team in teams)
        nothing = loads.trip_so_far(NOT_STARTED)
        self._trips = trips = [loads.trip_so_far(terms.past.of(t.id)) if matters else nothing for t in teams]
        absent = ([s.cargo for s in trip.aboard.cargo if s.second not in terms.row] for trip in trips)
        self.left_on_board = terms.loads([plus(*cargo) for cargo in absent])
        """The cargo whose delivery is not in the problem."""
        whole = terms.loads([team.capacity for team in teams], FOREVER)
        pairs = zip(teams, trips, strict=True)
        counted = np.array(
            [team.counts_stock and trip.loaded_at is not None for team, trip in pairs], np.bool_
        )
        collected = terms.loads([trip.aboard.collected for trip in trips])
        # Reports can show more on board than fits. The team may go on, but take no more.
        room = np.maximum(whole, terms.loads([trip.aboard.load for trip in trips]) * counted[:, None])
        self.capacity = _less(room, self.left_on_board + collected)
        self._collected = np.where(
            whole < FOREVER, _less(whole, self.left_on_board) - self.capacity, collected
        )
        self._stock = terms.loads([trip.aboard.goods for trip in trips])
        # A team that does not count its stock is presumed to have left with whatever fitted until now.
        peak = terms.loads([trip.peak for trip in trips])
        self.delivery_room = np.minimum(
            self.capacity, np.where(counted[:, None], self._stock, _less(whole, peak))
        )
        self.overloaded = (peak > whole).any(axis=1) & ~counted

    def on_board(self) -> OnBoard | None:
        """Beyond `Teams.capacity`, pickups made matter only to a refill and to a break's `max_load`."""
        terms = self._terms
        asked = any(t.refills or any(rest.max_load for rest in t.breaks) for t in terms.teams)
        return (
            OnBoard(self._stock, self._collected)
            if self._stock.any() or (asked and self._collected.any())
            else None
        )

    def refills(self) -> Refills | None:
        teams, index = self._terms.teams, self._terms.day.network.index
        places = [place for team in teams for place in team.refills]
        if not places:
            return None
        pairs = zip(teams, self._trips, strict=True)
        return Refills(
            offsets=offsets(team.refills for team in teams),
            location=ints(index[place.location] for place in places),
            duration=ints(place.duration.ticks[GOVERNING] for place in places),
            windows=window_table([place.starts for place in places]),
            most=ints(
                FOREVER if t.max_refills is None else max(0, t.max_refills - trip.refills)
                for t, trip in pairs
            ),
        )

    def releases(self) -> Releases | None:
        if not self._has_releases:
            return None
        terms = self._terms
        loaded = np.array([trip.loaded_at is not None for trip in self._trips], np.bool_)
        first_trip = np.ones(terms.shape, np.bool_)
        first_trip[np.outer([order.release is not None for order in terms.orders], loaded)] = False
        for k, trip in enumerate(self._trips):
            for key in trip.loaded_for & terms.row.keys():
                first_trip[terms.row[key], k] = trip.can_serve(terms.day.orders[key])
        return Releases(ints(order.release or 0 for order in terms.orders), loaded, first_trip)


def shipments(terms: Terms) -> Shipments | None:
    """One whose pickup is neither made nor in the problem is left out: its delivery has no window."""
    links = [link for link in terms.shipments if link.first in terms.row or link.second in terms.carriers]
    if not links:
        return None
    carriers = (terms.carriers.get(link.second) for link in links)
    return Shipments(
        pickup=ints(terms.row.get(link.first, -1) for link in links),
        delivery=ints(terms.row[link.second] for link in links),
        load=terms.loads([link.cargo for link in links]),
        carrier=ints(-1 if team is None else terms.column[team] for team in carriers),
    )


def _less(limit: Ints, load: Ints) -> Ints:
    return np.where(limit < FOREVER, np.maximum(0, limit - load), FOREVER)
