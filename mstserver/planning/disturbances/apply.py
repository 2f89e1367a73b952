"""Applies changes to one cycle's terms. The plan is left as it was, for the engines to mend."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from mstserver.domain import validation
from mstserver.domain.disturbance import (
    AddOrder,
    AddTeam,
    CancelOrder,
    Change,
    ChangeOrder,
    ChangeTravel,
    NoShow,
    Report,
    Request,
    SetOnDuty,
)
from mstserver.domain.errors import Fault, InvalidInput
from mstserver.domain.network import Edge, Edit
from mstserver.domain.plan import Day
from mstserver.domain.route import Route
from mstserver.planning.replan import Replan
from mstserver.schedule.freeze import freeze
from mstserver.schedule.reports import with_report


def apply_facts(before: Day, facts: Sequence[Change], at: int, now: int) -> Replan:
    """`at` is when the facts happened, and `now` when they are replanned for; both are in cycle time."""
    day = before
    unknown = [
        f for fact in facts if isinstance(fact, Report) for f in _unknown_order(day, fact.order_id, fact.path)
    ]
    if unknown:
        raise InvalidInput(unknown)
    reports = [fact for fact in facts if isinstance(fact, Report)]
    for report in reports:
        day = with_report(day, report, at)
    past = freeze(day, now)
    withdrawn = {fact.order_id for fact in facts if isinstance(fact, CancelOrder | NoShow)}
    if begun := withdrawn & past.visits.keys():
        day = _with_cancelled_visits(day, begun)
        past = freeze(day, now)
    editor = _Editor(day)
    for fact in facts:
        editor.apply_fact(fact, past.visits.keys())
    day = editor.result()
    # A report can take back a visit that was only presumed to have started. Its order stays cancelled.
    cancelled = {stop.order for _, stop in before.visits() if stop.cancelled} if reports else set()
    if taken_back := cancelled - past.visits.keys():
        day = without_orders(day, taken_back)
    stale = {team for team in day.teams if day.route(team) is not before.route(team)} | (day.out ^ before.out)
    if not day.network.keeps_roads_of(before.network):
        stale = set(day.teams)
    return Replan(day, past, before, stale, commits=False)


def apply_requests(before: Day, requests: Sequence[Request], now: int) -> Replan:
    editor = _Editor(before)
    for request in requests:
        editor.apply_request(request)
    for request in requests:
        if isinstance(request, AddOrder):
            editor.add_links(request)
    day = editor.result()
    moved = {request.order_id for request in requests if isinstance(request, ChangeOrder)}
    stale = {team for order in moved for team in before.crews.get(order, ())}
    return Replan(day, freeze(before, now), before, stale, moved)


def without_orders(day: Day, gone: Iterable[str]) -> Day:
    gone = set(gone)
    return replace(
        day,
        orders={key: order for key, order in day.orders.items() if key not in gone},
        links=tuple(link for link in day.links if link.first not in gone and link.second not in gone),
        unserved={key: entry for key, entry in day.unserved.items() if key not in gone},
    )


def _with_cancelled_visits(day: Day, orders: set[str]) -> Day:
    routes = dict(day.routes)
    for team in {team for order in orders for team in day.crews[order]}:
        stops = routes[team].stops
        routes[team] = Route(tuple(s._replace(cancelled=True) if s.order in orders else s for s in stops))
    return replace(day, routes=routes)


def _unknown_order(day: Day, order: str, path: str, name: str = "order_id") -> list[Fault]:
    return (
        [] if order in day.orders else [Fault(f"{path}.{name}", f"there is no order {order!r} in this cycle")]
    )


class _Editor:
    """Carries on past a faulty change, so that every fault is named."""

    def __init__(self, day: Day) -> None:
        self.day = day
        self.faults: list[Fault] = []

    def result(self) -> Day:
        if self.faults:
            raise InvalidInput(self.faults)
        return self.day

    def _sound(self, faults: Iterable[Fault]) -> bool:
        count = len(self.faults)
        self.faults.extend(faults)
        return len(self.faults) == count

    def apply_fact(self, fact: Change, begun: Iterable[str]) -> None:
        day = self.day
        match fact:
            case CancelOrder() | NoShow() if self._sound(_unknown_order(day, fact.order_id, fact.path)):
                self._withdraw(fact.order_id, fact.order_id in begun)
            case SetOnDuty() if fact.team_id not in day.teams:
                self.faults.append(
                    Fault(f"{fact.path}.team_id", f"there is no team {fact.team_id!r} in this cycle")
                )
            case SetOnDuty():
                self.day = replace(
                    day, out=day.out - {fact.team_id} if fact.on_duty else day.out | {fact.team_id}
                )
            case AddTeam() if fact.team.id in day.teams:
                self.faults.append(Fault(f"{fact.path}.team.id", f"there is a team {fact.team.id!r} already"))
            case AddTeam() if self._sound(
                validation.team_faults(fact.team, day.network, f"{fact.path}.team")
            ):
                self.day = replace(day, teams={**day.teams, fact.team.id: fact.team})
            case ChangeTravel() if self._sound(validation.edge_faults(fact.edges, day.network)):
                network = day.network.edited(Edit(None, _bare(fact.edges))) if fact.edges else day.network
                network = network if fact.factor is None else network.with_factor(fact.factor)
                if self._sound(validation.network_faults(network, fact.path)):
                    self.day = replace(day, network=network)

    def _withdraw(self, key: str, begun: bool) -> None:
        day = self.day
        if not begun:
            self.day = without_orders(day, [key])
        elif day.orders[key].separate:
            # The shares that have started stay, and now make up the whole order.
            rest = replace(day.orders[key], qualifications=(), pinned_teams=(), min_teams=0)
            self.day = replace(day, orders={**day.orders, key: rest})

    def apply_request(self, request: Request) -> None:
        self._add_location(request)
        day = self.day
        if isinstance(request, AddOrder):
            order, path = request.order, f"{request.path}.order"
            if order.id in day.orders:
                self.faults.append(Fault(f"{path}.id", f"there is an order {order.id!r} already"))
                return
        else:
            assert isinstance(request, ChangeOrder)
            path = f"{request.path}.order" if request.whole else request.path
            if not self._sound(
                _unknown_order(day, request.order_id, path, "id" if request.whole else "order_id")
            ):
                return
            order = replace(day.orders[request.order_id], **request.fields)
        for fault in validation.order_faults(order, day.network, day.teams, path):
            named = fault.field if path != request.path else fault.field.replace(".pinned_teams", ".team_ids")
            self.faults.append(Fault(named, fault.message))
        self.day = replace(day, orders={**day.orders, order.id: order})

    def add_links(self, request: AddOrder) -> None:
        day = self.day
        if request.links and self._sound(
            validation.link_faults(day.links, request.links, day.orders, f"{request.path}.links")
        ):
            self.day = replace(day, links=day.links + request.links)

    def _add_location(self, request: Request) -> None:
        location, network, path = request.new_location, self.day.network, f"{request.path}.new_location"
        if location is None:
            return
        if location.id in network:
            edit = Edit(location, _bare(request.edges))
            if edit not in network.edits and (request.edges or location not in network.locations):
                self.faults.append(
                    Fault(f"{path}.id", f"there is a different location {location.id!r} already")
                )
            return
        placed = next((known.geographic for known in network.locations if known.point), None)
        known = network.index.keys() | {location.id} if request.edges else ()
        if self._sound(
            [
                *validation.location_faults(location, placed, path),
                *validation.edge_faults(request.edges, known),
            ]
        ):
            network = network.edited(Edit(location, _bare(request.edges)))
            if self._sound(validation.network_faults(network, path)):
                self.day = replace(self.day, network=network)


def _bare(edges: Iterable[tuple[str, Edge]]) -> tuple[Edge, ...]:
    return tuple(edge for _, edge in edges)
