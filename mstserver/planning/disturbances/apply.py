"""Applies changes to one cycle's terms. The plan is left as it was, for the engines to mend."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace

from mstserver.domain import validation
from mstserver.domain.disturbance import (
    AddOrder,
    AddTeam,
    AtPosition,
    CancelOrder,
    Change,
    ChangeOrder,
    ChangeTeam,
    ChangeTravel,
    NoShow,
    Report,
    Request,
    SetOnDuty,
    Tick,
)
from mstserver.domain.errors import Fault, InvalidInput
from mstserver.domain.load import plus, shipments_of
from mstserver.domain.mission import Link
from mstserver.domain.network import Edge, Edit, Network
from mstserver.domain.past import Past, Progress
from mstserver.domain.plan import Day
from mstserver.domain.route import Route
from mstserver.domain.sampling import FASTEST
from mstserver.planning.replan import Replan
from mstserver.schedule.freeze import freeze
from mstserver.schedule.record.crews import call_off_unless_at_work
from mstserver.schedule.record.draft import Draft
from mstserver.schedule.record.position import record_position
from mstserver.schedule.record.reports import record
from mstserver.schedule.record.silence import slid

_CANCELLED_KEPT = 50


def apply_facts(before: Day, facts: Sequence[Change], at: int, now: int) -> Replan:
    """`at` is when the facts happened, and `now` when they are replanned for; both are in cycle time."""
    reports = [fact for fact in facts if isinstance(fact, Report)]
    faults = [
        f
        for r in reports
        if r.order_id not in before.cancelled
        for f in _unknown_order(before, r.order_id, r.path)
    ]
    if faults:
        raise InvalidInput(faults)
    # A team may not have heard of a cancellation. Its order is back while the report is recorded.
    revived = {r.order_id: before.cancelled[r.order_id] for r in reports if r.order_id not in before.orders}
    draft = Draft(replace(before, orders={**before.orders, **revived}) if revived else before, now)
    for fact in facts:
        if isinstance(fact, AtPosition):
            record_position(draft, fact, at)
        elif isinstance(fact, Report):
            record(draft, fact, at)
    for key in revived:
        call_off_unless_at_work(draft, key)
    past = freeze(recorded := draft.result(), now)
    day = slid(recorded, past)
    past = past if day is recorded else freeze(day, now)
    withdrawn = {fact.order_id for fact in facts if isinstance(fact, CancelOrder | NoShow)} | revived.keys()
    shipments = dict.fromkeys(link for key, link in shipments_of(day.links).items() if key in withdrawn)
    other_ends = {key for link in shipments for key in link[:2]} - withdrawn
    withdrawn |= other_ends
    warnings = [*draft.warnings, *_cancellation_warnings(day, past, withdrawn, revived.keys())]
    if begun := withdrawn & past.visits.keys():
        day = _with_cancelled_visits(day, begun)
        past = freeze(day, now)
    editor = _Editor(day)
    for fact in facts:
        editor.apply_fact(fact, past)
    day = _cancelled(_with_cargo_kept(editor.result(), shipments, past), other_ends - past.visits.keys())
    warnings += (f"Order {key} is cancelled with the rest of its shipment." for key in sorted(other_ends))
    # A report can take back a visit that was only presumed to have started. Its order stays cancelled.
    cancelled = {stop.order for _, stop in before.visits() if stop.cancelled} if draft.first else set()
    day = _cancelled(day, (cancelled | revived.keys()) - past.visits.keys())
    warnings += _unfinished_warnings(day, day.out - before.out)
    stale = {
        key
        for key, team in day.teams.items()
        if day.route(key) is not before.route(key) or team is not before.teams.get(key, team)
    }
    stale = (
        set(day.teams) if not day.network.keeps_roads_of(before.network) else stale | (day.out ^ before.out)
    )
    return Replan(
        day,
        past,
        before,
        stale,
        commits=False,
        hands_back=False,
        calm=True,
        fair_limits=False,
        reordered=draft.reordered,
        routine=all(isinstance(fact, Report | AtPosition | Tick) for fact in facts),
        warnings=tuple(warnings),
    )


def _cancellation_warnings(day: Day, past: Past, withdrawn: Set[str], revived: Set[str]) -> Iterator[str]:
    for key in sorted(withdrawn):
        for team, stop in past.visits.get(key, {}).items():
            start = day.mission.time_text(stop.start[FASTEST])
            if stop.reports.was_there:
                yield f"Order {key} is cancelled, but team {team} has reported being there from {start}."
            else:
                yield (
                    f"Order {key} is cancelled, but team {team} is presumed to have begun it at {start}. "
                    "No report confirms that visit; it stays in the route, marked as cancelled."
                )
        if key in revived and key not in past.visits:
            yield f"Order {key} has been cancelled."


def _unfinished_warnings(day: Day, out: Set[str]) -> Iterator[str]:
    for team in sorted(out) if day.mission.by_reports else ():
        for stop in day.route(team).visits:
            if stop.reports.was_there and not stop.reports.is_over:
                yield f"Team {team} is out, and is still at {stop.order}. Report it as finished or failed."


def _with_cargo_kept(day: Day, cancelled: Iterable[Link], past: Past) -> Day:
    """Cargo that will not be delivered stays on board, as a pickup does."""
    for link in cancelled:
        if link.first in past.visits and link.second not in past.visits:
            order = day.orders[link.first]
            day = replace(
                day, orders={**day.orders, order.id: replace(order, pickup=plus(order.pickup, link.cargo))}
            )
    return day


def _cancelled(day: Day, keys: Set[str]) -> Day:
    gone = {key: day.orders[key] for key in keys if key in day.orders}
    if not gone:
        return day
    # Only so many are remembered. Those whose windows close first are the least likely to be reported on.
    older = sorted(day.cancelled.values(), key=lambda order: (order.due, order.id), reverse=True)
    cancelled = {order.id: order for order in older[: max(_CANCELLED_KEPT, len(day.orders))]} | gone
    former = {key: teams for key, teams in day.former_teams.items() if key in day.orders or key in cancelled}
    return replace(without_orders(day, gone), cancelled=cancelled, former_teams=former)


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

    def apply_fact(self, fact: Change, past: Past) -> None:
        day = self.day
        match fact:
            case CancelOrder() | NoShow() if self._sound(_unknown_order(day, fact.order_id, fact.path)):
                self._withdraw(fact.order_id, fact.order_id in past.visits)
            case SetOnDuty() | ChangeTeam() if fact.team_id not in day.teams:
                name = "team.id" if isinstance(fact, ChangeTeam) else "team_id"
                self.faults.append(
                    Fault(f"{fact.path}.{name}", f"there is no team {fact.team_id!r} in this cycle")
                )
            case ChangeTeam():
                self._change_team(fact, past.of(fact.team_id))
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
            case ChangeTravel():
                self._change_travel(fact)

    def _change_travel(self, change: ChangeTravel) -> None:
        network, path = self.day.network, change.path
        faults = list(validation.edge_faults(change.edges, network))
        if change.traffic:
            faults += validation.profile_faults(
                change.traffic.profile, network.roads, f"{path}.rush_hours.profile"
            )
        if change.area:
            faults += validation.area_faults(change.area, network, f"{path}.area")
        if not self._sound(faults):
            return
        if change.edges or change.traffic or change.area:
            network = network.edited(
                Edit(None, _bare(change.edges), traffic=change.traffic, area=change.area)
            )
        self._set_network(network if change.factor is None else network.with_factor(change.factor), path)

    def _set_network(self, network: Network, path: str) -> None:
        teams = self.day.teams.values()
        if self._sound(validation.network_faults(network, path)) and self._sound(
            validation.distance_faults(network, teams, path)
        ):
            self.day = replace(self.day, network=network)

    def _change_team(self, change: ChangeTeam, progress: Progress) -> None:
        day, path = self.day, f"{change.path}.team"
        old = day.teams[change.team_id]
        team = replace(old, **change.fields, allowance=0)
        taken = max((pause.number + 1 for stop in progress.frozen for pause in stop.breaks), default=0)
        faults = list(validation.team_faults(team, day.network, path))
        if team.start != old.start and progress.frozen:
            faults.append(Fault(f"{path}.start", "cannot change once the team has begun its day"))
        if team.counts_stock and not old.counts_stock and progress.took_off:
            message = "cannot be given to a team that is out, since what it left with was not recorded"
            faults.append(Fault(f"{path}.{'refills' if team.refills else 'stock'}", message))
        if len(team.breaks) < taken:
            faults.append(
                Fault(f"{path}.breaks", f"must start with the {taken} that the team has already taken")
            )
        if self._sound(faults):
            self.day = replace(day, teams={**day.teams, team.id: team})

    def _withdraw(self, key: str, begun: bool) -> None:
        day = self.day
        if not begun:
            self.day = _cancelled(day, {key})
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
            if order.allowance and order.due != day.orders[order.id].due:
                order = replace(order, allowance=0)  # a new window is a new promise
        for fault in validation.order_faults(order, day.network, day.teams, path):
            named = fault.field if path != request.path else fault.field.replace(".pinned_teams", ".team_ids")
            self.faults.append(Fault(named, fault.message))
        cancelled = {key: gone for key, gone in day.cancelled.items() if key != order.id}
        self.day = replace(day, orders={**day.orders, order.id: order}, cancelled=cancelled)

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
            edit = Edit(location, _bare(request.edges), request.fetched)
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
            self._set_network(network.edited(Edit(location, _bare(request.edges), request.fetched)), path)


def _bare(edges: Iterable[tuple[str, Edge]]) -> tuple[Edge, ...]:
    return tuple(edge for _, edge in edges)
