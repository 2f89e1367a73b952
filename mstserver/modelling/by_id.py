"""A model's variables by the mission's ids, over all its cycles or in one of them."""

from __future__ import annotations

from collections.abc import Sequence

import cpmpy as cp

from mstserver.model.formulation.variables import Node, RoutingModel
from mstserver.model.terms import Expression
from mstserver.planning.week.span import Span


class VariablesById:
    """`served[order]`, `serves[order][team]` and `works[team]` are Boolean, and concern what is not frozen.

    Over several cycles, a recurring order is served if each of its visits is, and a team serves an order, or
    works, if it does so in any of them.
    """

    def __init__(self, m: RoutingModel, span: Span, cycles: Sequence[int]) -> None:
        self._routing, self._offset = m, span.vehicles.offset(cycles[0])
        self._vehicles: dict[str, list[int]] = {}  # by team: one for each cycle
        for k, name in enumerate(m.problem.team_ids):
            cycle, team = span.vehicles.real.get(name, (span.cycles[0], name))
            if cycle in cycles:
                self._vehicles.setdefault(team, []).append(k)
        self._rows: dict[str, list[int]] = {}  # by order: one, or one for each visit of a series
        whole = len(cycles) == len(span.cycles)
        for row, name in enumerate(m.problem.order_ids):
            if whole or set(span.named[name].cycles).intersection(cycles):
                self._rows.setdefault(span.key(name), []).append(row)

        self.works = {team: _any([m.works[k] for k in own]) for team, own in self._vehicles.items()}
        self.serves = {
            order: {
                team: _any([m.serves[i][k] for i in rows for k in own if k in m.serves[i]])
                for team, own in self._vehicles.items()
            }
            for order, rows in self._rows.items()
        }
        self.served = {
            order: _all([m.served[i] for i in rows]) if whole else _any(list(self.serves[order].values()))
            for order, rows in self._rows.items()
        }

    def start(self, order: str, team: str | None = None) -> Expression:
        """The governing start if served, in ticks from the start of the first cycle.

        For a separate order, name the team.
        """
        m, (row, *others) = self._routing, self._rows_of(order)
        if others:
            raise ValueError(f"order {order!r} has a visit in several cycles; use `on(cycle).start`")
        if m.problem.orders.separate[row] and team is None:
            raise ValueError(f"each team starts order {order!r} at its own time; name the team")
        nodes = [node for node in m.visits if node.order == row]
        if team is not None:
            nodes = [node for node in nodes if not node.made_by.keys().isdisjoint(self._vehicles_of(team))]
        return m.axis.origin - self._offset + m.axis.step * nodes[0].began if nodes else 0

    def arc(self, team: str, origin: str | None, destination: str | None) -> Expression:
        """Whether the team goes straight from one order to another. None is where it starts, or ends."""
        options = []
        for k in self._vehicles_of(team):
            heads = self._nodes(k, destination)
            arcs = (arc for tail in self._nodes(k, origin) for arc in tail.arcs_out if arc.head in heads)
            options += [arc.taken & arc.tail.made_by[k] for arc in arcs]
        return _any(options)

    def _rows_of(self, order: str) -> list[int]:
        if order not in self._rows:
            raise KeyError(f"there is no open order {order!r} in this cycle")
        return self._rows[order]

    def _vehicles_of(self, team: str) -> list[int]:
        if team not in self._vehicles:
            raise KeyError(f"there is no team {team!r} in this cycle")
        return self._vehicles[team]

    def _nodes(self, vehicle: int, order: str | None) -> list[Node]:
        m = self._routing
        if order is None:
            return [m.bases[vehicle]]
        rows = self._rows_of(order)
        return [node for node in m.visits_of[vehicle] if node.order in rows]


def _any(options: list[Expression]) -> Expression:
    return options[0] if len(options) == 1 else cp.any(options) if options else cp.BoolVal(False)


def _all(parts: list[Expression]) -> Expression:
    return parts[0] if len(parts) == 1 else cp.all(parts)
