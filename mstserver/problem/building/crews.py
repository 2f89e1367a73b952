"""Who may serve each order, and who must."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from mstserver.domain.mission import Team
from mstserver.domain.route import StopKind
from mstserver.problem.arrays import Crews, Flags, Ints
from mstserver.problem.building.terms import Terms, ints


def crew_table(terms: Terms) -> Crews:
    kinds: dict[tuple[str, ...], int] = {}
    kind = [kinds.setdefault(order.qualifications, len(kinds)) for order in terms.orders]
    covers = np.array([[_bits(names, team) for team in terms.teams] for names in kinds], np.int32)
    previous = _previous_crews(terms)
    crews = Crews(
        needs=ints((1 << len(names)) - 1 for names in kinds)[kind],
        min_teams=ints([order.min_teams or 1 for order in terms.orders]),
        covers=covers.reshape(len(kinds), len(terms.teams))[kind],
        allowed=np.ones(terms.shape, np.bool_),
        pinned=np.zeros(terms.shape, np.bool_),
        previous_crew=previous,
    )
    crews.allowed[:, terms.among(terms.day.out)] = False
    shares = terms.past.visits
    for row, order in enumerate(terms.orders):
        if order.allowed_teams:
            crews.allowed[row] &= terms.among(order.allowed_teams)
        if order.pinned_teams:
            crews.pinned[row] = terms.among(order.pinned_teams)
        if order.separate and order.id in shares:
            done = terms.among(shares[order.id])
            crews.needs[row] &= ~np.bitwise_or.reduce(crews.covers[row, done])
            crews.covers[row] &= np.int32(crews.needs[row])
            crews.min_teams[row] = max(1, order.min_teams - done.sum())
            crews.allowed[row, done] = crews.pinned[row, done] = False
    if terms.day.mission.keep_teams:
        overridden = (crews.pinned & ~previous).any(axis=1, keepdims=True)
        crews.pinned[:] |= previous & crews.allowed & ~overridden
    # A pin is the dispatcher's own move, so it is neither priced nor counted.
    previous |= crews.pinned & previous.any(axis=1, keepdims=True)
    _one_team_for_each_shipment(terms, crews)
    return crews


def first_visits(terms: Terms, crews: Crews, committed: Mapping[str, str]) -> Ints:
    """Pins each team to the order that it is driving to."""
    first = np.full(len(terms.teams), -1, np.int64)
    for team, order in committed.items():
        if order in terms.row and crews.allowed[terms.row[order], terms.column[team]]:
            first[terms.column[team]] = terms.row[order]
            crews.pinned[terms.row[order], terms.column[team]] = True
    return first


def _previous_crews(terms: Terms) -> Flags:
    rows, columns = [], []
    for team, progress in terms.past.teams.items():
        column = terms.column[team]
        for stop in progress.ahead:
            row = terms.row.get(stop.order)
            if row is not None and stop.kind == StopKind.VISIT:
                rows.append(row)
                columns.append(column)
    previous = np.zeros(terms.shape, np.bool_)
    previous[rows, columns] = True
    return previous


def _one_team_for_each_shipment(terms: Terms, crews: Crews) -> None:
    for link in terms.shipments:
        rows = [terms.row[order] for order in (link.first, link.second) if order in terms.row]
        able = (crews.allowed[rows] & (crews.covers[rows] == crews.needs[rows, None])).all(axis=0)
        if link.second in terms.carriers:
            able &= terms.among([terms.carriers[link.second]])
        alone = crews.min_teams[rows].max() == 1 and crews.pinned[rows].sum(axis=1).max() <= 1
        crews.allowed[rows] = able & alone


def _bits(names: tuple[str, ...], team: Team) -> int:
    return sum(1 << bit for bit, name in enumerate(names) if name in team.qualifications) if names else 0
