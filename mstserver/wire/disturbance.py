"""Disturbances, from their messages."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from mst.v1 import disturbance_pb2, network_pb2, service_pb2
from mstserver.domain import validation
from mstserver.domain.disturbance import (
    AddOrder,
    AddTeam,
    Arrived,
    AtPosition,
    CancelOrder,
    Change,
    ChangeOrder,
    ChangeTeam,
    ChangeTravel,
    Departed,
    Disturbance,
    Failed,
    Finishes,
    NoShow,
    Report,
    Request,
    SetOnDuty,
    Started,
    Tick,
    Undo,
)
from mstserver.domain.mission import Order, Team
from mstserver.domain.network import NewTraffic
from mstserver.domain.state import State
from mstserver.wire import calendar
from mstserver.wire.mission import read_links, read_order, read_team
from mstserver.wire.network import read_area, read_edges, read_location
from mstserver.wire.profile import read_traffic
from mstserver.wire.reader import LATEST_MOMENT, Reader

_CLOCK_SKEW_SECONDS = 60

Timed = disturbance_pb2.Disturbance | service_pb2.SuggestWindowsRequest


def read_disturbance(state: State, message: disturbance_pb2.Disturbance) -> Disturbance:
    path, mission = "disturbance", state.mission
    reader = Reader(mission.sampling, mission.calendar)
    at, clocked = _read_at(reader, state, message, f"{path}.")
    timely = not reader.faults
    read = [_read_change(reader, change, f"{path}.changes[{i}]") for i, change in enumerate(message.changes)]
    if not read:
        reader.fault(f"{path}.changes", "needs at least one change")
    changes = tuple(change for change in read if change)
    for change in changes if len(read) > 1 else ():
        if isinstance(change, Undo):
            reader.fault(change.path, "must be the only change")
    if mission.server_clock and changes and all(isinstance(change, Request) for change in changes):
        at = max(at, state.now)  # the server's own ticks may be a little ahead of the caller's clock
    cycle = calendar.read_cycle(reader, message, f"{path}.")
    reader.add(validation.cycle_faults(mission, cycle, f"{path}.cycle"))
    current = mission.cycle_of(at)
    disturbance = Disturbance(
        at, changes, max(cycle, current), message.from_now_on, clocked, cycle_given=cycle > 0
    )
    if timely:
        if 0 < cycle < current:
            reader.fault(f"{path}.cycle", f"cycle {cycle} is over: the moment is in cycle {current}")
        _check_scope(reader, state, disturbance, f"{path}.{message.WhichOneof('moment')}")
    reader.finish()
    return disturbance


def read_suggestion(reader: Reader, state: State, message: service_pb2.SuggestWindowsRequest) -> Disturbance:
    at, clocked = _read_at(reader, state, message, "")
    timely = not reader.faults
    request = replace(_read_add_order(reader, message.add_order, "add_order"), wait_until=None)
    if not (request.order.last_cycle or request.order.dated or message.add_order.order.date):
        request = replace(request, order=replace(request.order, cycle=0))
    disturbance = Disturbance(at, (request,), state.mission.cycle_of(at), clocked=clocked)
    if timely:
        _check_scope(reader, state, disturbance, str(message.WhichOneof("moment")))
    return disturbance


def clock_time(state: State) -> int:
    """The server's clock in mission time. It never goes back, whatever the zone's clocks do."""
    anchor = state.mission.anchor
    assert anchor
    return max(state.now, min(LATEST_MOMENT, state.mission.scale.up(anchor.time(datetime.now(UTC)))))


def _read_at(reader: Reader, state: State, message: Timed, prefix: str) -> tuple[int, bool]:
    anchor, kind = state.mission.anchor, message.WhichOneof("moment")
    path, value = f"{prefix}{kind}", message.at
    if kind is None:
        return (clock_time(state), True) if anchor else (state.now, False)
    if kind == "at_time":
        moment = reader.timestamp(message.at_time, path)
        if anchor is None:
            reader.fault(path, "the mission has no anchor, so give `at` as a number")
        elif moment and moment < anchor.start:
            reader.fault(path, f"is before the mission's start, {anchor.start.isoformat()}")
        elif moment:
            value = max(0.0, anchor.time(moment))
            # In the hour that the clocks repeat, a later moment can read as an earlier time.
            if moment.astimezone(anchor.zone).fold:
                value = max(value, state.mission.scale.value(state.now))
    at = reader.time(value, path, up=True, most=LATEST_MOMENT)
    if state.mission.cycle_of(at) >= 2**31 - 100:
        reader.fault(path, "is past the last cycle that can be counted")
    if state.mission.server_clock and anchor:
        ahead = state.mission.scale.value(at) - anchor.time(datetime.now(UTC))
        if ahead * anchor.unit.total_seconds() > _CLOCK_SKEW_SECONDS:
            reader.fault(
                path,
                "is in the future by the server's clock; to change a later day, give its `cycle` or `date`",
            )
    return at, False


def _check_scope(reader: Reader, state: State, disturbance: Disturbance, moment_path: str) -> None:
    text = state.mission.scale.text
    if disturbance.at < state.now and any(isinstance(change, Request) for change in disturbance.changes):
        reader.fault(
            moment_path, f"time never runs backwards: {text(disturbance.at)} is before {text(state.now)}"
        )
    for change in disturbance.changes:
        if isinstance(change, Report | AtPosition | Tick) and disturbance.cycle != state.mission.cycle_of(
            disturbance.at
        ):
            reader.fault(change.path, "a report belongs to the cycle of its moment")
        if not isinstance(change, AddOrder):
            continue
        calendar.check_cycles(reader, state.mission, disturbance, change)
        if change.wait_until is not None and (len(disturbance.changes) > 1 or disturbance.from_now_on):
            reader.fault(
                f"{change.path}.wait_until", "an order can wait only if it is the one change, to one cycle"
            )
        elif change.wait_until is not None and change.wait_until < disturbance.at:
            reader.fault(
                f"{change.path}.wait_until", f"is before the disturbance's moment, {text(disturbance.at)}"
            )


def _read_change(reader: Reader, change: disturbance_pb2.Change, path: str) -> Change | None:
    kind = change.WhichOneof("kind")
    if kind is None:
        reader.fault(path, "is empty, or of a kind that this server does not know")
        return None
    message, path = getattr(change, kind), f"{path}.{kind}"
    for name in ("order_id", "team_id") if kind.startswith("team") else ("order_id",):
        if hasattr(message, name):
            reader.identifier(getattr(message, name), f"{path}.{name}")
    match kind:
        case "add_order":
            return _read_add_order(reader, message, path)
        case "change_order":
            return _read_change_order(reader, message, path)
        case "change_window":
            fields = calendar.window_fields(reader, message.windows, f"{path}.windows")
            return ChangeOrder(
                path, order_id=message.order_id, fields=fields, keep_old_terms=message.keep_old_terms
            )
        case "pin_order":
            pins = {"pinned_teams": tuple(message.team_ids)}
            return ChangeOrder(path, order_id=message.order_id, fields=pins, keep_old_terms=True)
        case "cancel_order":
            return CancelOrder(path, message.order_id)
        case "no_show":
            return NoShow(path, message.order_id, message.team_id)
        case "team_out" | "team_back":
            return SetOnDuty(path, message.team_id, kind == "team_back")
        case "add_team":
            return AddTeam(path, read_team(reader, message.team, f"{path}.team"))
        case "change_travel":
            return _read_change_travel(reader, message, path)
        case "arrived":
            return Arrived(path, message.order_id, message.team_id)
        case "finished":
            return Finishes(path, message.order_id, message.team_id)
        case "departed":
            return Departed(path, message.order_id, message.team_id)
        case "started":
            return Started(path, message.order_id, message.team_id)
        case "failed":
            remaining = reader.duration(message.remaining, f"{path}.remaining")
            windows = reader.windows(message.windows, f"{path}.windows")
            given_time = remaining if remaining.points else None
            return Failed(path, message.order_id, message.team_id, given_time, windows, message.later)
        case "position":
            return _read_position(reader, message, path)
        case "change_team":
            team = read_team(reader, message.team, f"{path}.team")
            fields = _changed_fields(reader, message, team, "team", path)
            return ChangeTeam(path, team.id, fields, bool(message.update_mask.paths))
        case "tick":
            return Tick(path)
        case "undo":
            return Undo(path, message.revision)
        case "overrun":
            if not message.remaining.points:
                reader.fault(f"{path}.remaining", "is required")
            return Finishes(
                path,
                message.order_id,
                message.team_id,
                reader.duration(message.remaining, f"{path}.remaining"),
            )
    raise AssertionError(f"no reader for a change of kind {kind}")


def _read_change_travel(reader: Reader, message: disturbance_pb2.ChangeTravel, path: str) -> ChangeTravel:
    if not message.ListFields():
        reader.fault(path, "needs edges or a factor, rush_hours or an area")
    factor = traffic = area = None
    if message.HasField("factor"):
        factor = reader.number(message.factor, f"{path}.factor", 0.01, 100)
    if message.HasField("rush_hours"):
        hours = read_traffic(reader, message.rush_hours.rush_hours, f"{path}.rush_hours.rush_hours")
        traffic = NewTraffic(message.rush_hours.profile, hours)
    if message.HasField("area"):
        area = read_area(reader, message.area, f"{path}.area")
    return ChangeTravel(path, read_edges(reader, message.edges, f"{path}.edges"), factor, traffic, area)


def _read_position(reader: Reader, message: disturbance_pb2.Position, path: str) -> AtPosition:
    named = network_pb2.Location(id=message.location.id or "here")
    named.MergeFrom(message.location)
    location = read_location(reader, named, f"{path}.location")._replace(id=message.location.id)
    if not location.id and location.point is None:
        reader.fault(f"{path}.location", "is required: give coordinates, or the id of a location")
    return AtPosition(path, reader.identifier(message.team_id, f"{path}.team_id"), location)


def _read_add_order(reader: Reader, message: disturbance_pb2.AddOrder, path: str) -> AddOrder:
    order = read_order(reader, message.order, f"{path}.order")
    links = read_links(reader, message.links, f"{path}.links")
    for i, link in enumerate(links):
        if order.id not in link[:2]:
            reader.fault(f"{path}.links[{i}]", f"must have the new order {order.id!r} at one end")
    return AddOrder(
        path,
        order_id=order.id,
        order=order,
        links=links,
        displace=message.displace,
        wait_until=calendar.read_wait(reader, message, path),
        **_place(reader, message, path),
    )


def _read_change_order(reader: Reader, message: disturbance_pb2.ChangeOrder, path: str) -> ChangeOrder:
    order = read_order(reader, message.order, f"{path}.order")
    fields = _changed_fields(reader, message, order, "order", path)
    place = _place(reader, message, path)
    return ChangeOrder(
        path, order_id=order.id, fields=fields, keep_old_terms=message.keep_old_terms, whole=True, **place
    )


def _changed_fields(
    reader: Reader, message: Any, record: Order | Team, kind: str, path: str
) -> dict[str, Any]:
    """The record's values for the fields that the mask names, or else for those that are set."""
    given = getattr(message, kind)
    changeable = set(given.DESCRIPTOR.fields_by_name) - {"id", "recurrence"}
    names = list(message.update_mask.paths) or [f.name for f, _ in given.ListFields() if f.name in changeable]
    for name in names:
        if name not in changeable:
            article = "an" if kind == "order" else "a"
            reader.fault(
                f"{path}.update_mask", f"{name!r} is not a field of {article} {kind} that can change"
            )
    if not names:
        reader.fault(f"{path}.{kind}", "sets no field to change")
    return calendar.changed_fields(record, [name for name in names if name in changeable])


def _place(
    reader: Reader, message: disturbance_pb2.AddOrder | disturbance_pb2.ChangeOrder, path: str
) -> dict[str, Any]:
    edges, location = read_edges(reader, message.edges, f"{path}.edges"), None
    if message.HasField("new_location"):
        location = read_location(reader, message.new_location, f"{path}.new_location")
    for at in dict.fromkeys(at for at, edge in edges if location is None or location.id not in edge[:2]):
        reader.fault(at, "must lead to or from `new_location`; other roads change by `change_travel`")
    return {"new_location": location, "edges": edges}
