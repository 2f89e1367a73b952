"""Missions, from and to their messages."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from mst.v1 import mission_pb2
from mstserver.domain import validation
from mstserver.domain.calendar import Anchor, Calendar
from mstserver.domain.errors import Fault
from mstserver.domain.mission import (
    ALWAYS,
    LOAD_SCALE,
    Break,
    Grace,
    HouseRule,
    Link,
    Mission,
    Order,
    Prices,
    Team,
    TeamRelation,
)
from mstserver.domain.plan import Day
from mstserver.domain.sampling import Sampling, common_steps
from mstserver.domain.ticks import DEFAULT_RESOLUTION, FOREVER, Scale
from mstserver.wire import calendar, rules
from mstserver.wire.calendar import window_message
from mstserver.wire.network import read_network, write_network
from mstserver.wire.reader import Reader
from mstserver.wire.units import TIME_UNITS

_MOST_QUALIFICATIONS = 30
_HIGHEST_PRIORITY = 1000


Named = TypeVar("Named", Team, Order)


def read_mission(
    message: mission_pb2.Mission, more_faults: Callable[[Mission], Sequence[Fault]] | None = None
) -> Mission:
    """Raises InvalidInput with every fault, and with those that `more_faults` finds in the rest."""
    path = "mission"
    reader = _reader_for(message, path)
    network = read_network(reader, message.network, f"{path}.network")
    period = _read_period(reader, message.period, f"{path}.period")
    anchor = _read_anchor(reader, message.anchor, f"{path}.anchor") if message.HasField("anchor") else None
    reader.calendar = Calendar(reader.scale, period, anchor)
    teams = _by_id(reader, read_team, message.teams, f"{path}.teams")
    orders = _by_id(reader, read_order, message.orders, f"{path}.orders")
    links = read_links(reader, message.links, f"{path}.links")
    mission = Mission(
        id=message.id,
        sampling=reader.sampling,
        network=network,
        teams={team.id: team for team in teams},
        orders={order.id: order for order in orders},
        links=links,
        period=period,
        anchor=anchor,
        prices=_read_prices(reader, message.prices, f"{path}.prices"),
        keep_teams=message.keep_teams,
        rules=tuple(HouseRule(rule.name, dict(rule.parameters)) for rule in message.rules),
        background_gain=reader.number(message.background_gain, f"{path}.background_gain", 0, 1),
        by_reports=bool(reader.count(message.tracking, f"{path}.tracking", mission_pb2.TRACKING_REPORTS)),
        grace=Grace(*(_read_grace(reader, message.grace, name, path) or 0 for name in Grace._fields)),
        max_moves=reader.count(message.max_moves, f"{path}.max_moves")
        if message.HasField("max_moves")
        else None,
        server_clock=message.server_clock,
        fair_shares=rules.read_fair_shares(reader, message.fair_shares, f"{path}.fair_shares"),
    )
    if message.server_clock and not message.HasField("anchor"):
        reader.fault(f"{path}.server_clock", "needs an anchor, to tell what the clock means in mission time")
    for i, team in enumerate(teams):
        reader.add(validation.team_faults(team, network, f"{path}.teams[{i}]"))
    for i, order in enumerate(orders):
        reader.add(validation.order_faults(order, network, mission.teams, f"{path}.orders[{i}]"))
        reader.add(validation.cycle_faults(mission, order.cycle, f"{path}.orders[{i}].cycle"))
    reader.add(validation.link_faults((), links, mission.orders, f"{path}.links"))
    mission = calendar.with_horizon(reader, message, path, mission)
    reader.add(more_faults(mission) if more_faults else ())
    reader.finish()
    return mission


def read_breaks(reader: Reader, messages: Sequence[mission_pb2.Break], path: str) -> tuple[Break, ...]:
    return tuple(
        Break(
            reader.time(rest.duration, f"{path}[{i}].duration", up=True),
            reader.windows(rest.windows, f"{path}[{i}].windows"),
            **rules.break_rules(reader, rest, f"{path}[{i}]"),
        )
        for i, rest in enumerate(messages)
    )


def read_team(reader: Reader, message: mission_pb2.Team, path: str) -> Team:
    breaks = read_breaks(reader, message.breaks, f"{path}.breaks")
    most_visits = reader.count(message.max_visits, f"{path}.max_visits")
    if message.grace.HasField("late"):
        reader.fault(f"{path}.grace.late", "belongs to an order or the mission; a team has `overtime`")
    team = Team(
        id=reader.identifier(message.id, f"{path}.id"),
        qualifications=reader.names(message.qualifications, f"{path}.qualifications"),
        start=message.start,
        end=message.end,
        shift=reader.window(message.shift, f"{path}.shift"),
        breaks=breaks,
        capacity=reader.loads(message.capacity, f"{path}.capacity", up=False),
        max_duration=reader.optional_time(message, "max_duration", path, up=False),
        max_visits=most_visits if message.HasField("max_visits") else None,
        speed_factor=reader.number(message.speed_factor or 1.0, f"{path}.speed_factor", 0.01, 100),
        fixed_cost=reader.time(message.fixed_cost, f"{path}.fixed_cost", up=True),
        grace=_read_grace(reader, message.grace, "overtime", path),
        labels=reader.labels(message.labels, f"{path}.labels"),
        **rules.team_rules(reader, message, path),
    )
    return calendar.with_roster(reader, message, path, team, read_breaks)


def read_order(reader: Reader, message: mission_pb2.Order, path: str) -> Order:
    qualifications = reader.names(message.qualifications, f"{path}.qualifications")
    if len(qualifications) > _MOST_QUALIFICATIONS:
        reader.fault(
            f"{path}.qualifications", f"has {len(qualifications)}, and the most is {_MOST_QUALIFICATIONS}"
        )
    if message.grace.HasField("overtime"):
        reader.fault(f"{path}.grace.overtime", "belongs to a team or the mission; an order has `late`")
    order = Order(
        id=reader.identifier(message.id, f"{path}.id"),
        location=message.location,
        service=reader.duration(message.service, f"{path}.service"),
        windows=reader.windows(message.windows, f"{path}.windows"),
        qualifications=qualifications,
        priority=reader.count(message.priority, f"{path}.priority", _HIGHEST_PRIORITY),
        delivery=reader.loads(message.delivery, f"{path}.delivery", up=True),
        pickup=reader.loads(message.pickup, f"{path}.pickup", up=True),
        allowed_teams=tuple(message.allowed_teams),
        pinned_teams=tuple(message.pinned_teams),
        min_teams=reader.count(message.min_teams, f"{path}.min_teams"),
        mandatory=message.mandatory,
        cycle=message.cycle,
        start_only=message.start_only,
        lateness_cost=reader.price(message.lateness_cost, f"{path}.lateness_cost"),
        separate=message.separate,
        grace=_read_grace(reader, message.grace, "late", path),
        labels=reader.labels(message.labels, f"{path}.labels"),
        **rules.order_rules(reader, message, path),
    )
    return calendar.with_days(reader, message, path, order)


def read_links(reader: Reader, messages: Sequence[mission_pb2.Link], path: str) -> tuple[Link, ...]:
    links = []
    for i, message in enumerate(messages):
        at, count = f"{path}[{i}]", len(reader.faults)
        least, most = -FOREVER, FOREVER
        if message.HasField("min_lag"):
            least = reader.time(message.min_lag, f"{at}.min_lag", up=True, signed=True)
        if message.HasField("max_lag"):
            most = reader.time(message.max_lag, f"{at}.max_lag", up=False, signed=True)
        if least > most and len(reader.faults) == count:
            reader.fault(
                at, f"no whole tick lies between min_lag {message.min_lag:g} and max_lag {message.max_lag:g}"
            )
        if message.first and message.first == message.second:
            reader.fault(f"{at}.second", "an order cannot be linked to itself")
        relation = TeamRelation(reader.count(message.teams, f"{at}.teams", max(TeamRelation)))
        link = Link(message.first, message.second, least, most, relation, message.both_or_neither)
        links.append(link._replace(**rules.link_rules(reader, message, at)))
    return tuple(links)


def write_mission(original: mission_pb2.Mission, day: Day, message: mission_pb2.Mission) -> None:
    """The mission as one cycle has it: the first orders in their given order, then later ones by id."""
    message.CopyFrom(original)
    write_network(original.network, day.network, message.network)
    mission, scale = day.mission, day.mission.scale
    for position, team in enumerate(day.teams.values()):
        if position >= len(original.teams):
            _write_team(mission, team, message.teams.add())
        elif team != mission.teams[team.id]:
            _write_team(mission, team, message.teams[position])
    del message.orders[:]
    for given in original.orders:
        if day.orders.get(given.id) == mission.orders[given.id]:
            message.orders.append(given)
        elif given.id in day.orders:
            write_order(mission, day.orders[given.id], message.orders.add())
    for key in sorted(day.orders.keys() - mission.orders.keys()):
        write_order(mission, day.orders[key], message.orders.add())
    del message.links[:]
    message.links.extend(link_message(scale, link) for link in day.links)


def link_message(scale: Scale, link: Link) -> mission_pb2.Link:
    lags = {"min_lag": link.min_lag, "max_lag": link.max_lag}
    bounds: dict[str, Any] = {name: scale.value(lag) for name, lag in lags.items() if abs(lag) < FOREVER}
    return mission_pb2.Link(
        first=link.first,
        second=link.second,
        teams=mission_pb2.TeamRelation.ValueType(TeamRelation.ANY if link.shipment else link.teams),
        both_or_neither=link.both_or_neither and not link.shipment,
        only_if=link.only_if,
        shipment=link.shipment,
        cargo=map(LOAD_SCALE.value, link.cargo),
        **bounds,
    )


def _reader_for(message: mission_pb2.Mission, path: str) -> Reader:
    """The sampling that everything else is read with depends on a few fields, so those are read first."""
    early = Reader(Sampling(Scale(), 1, 0.0))
    resolution = message.resolution and early.number(message.resolution, f"{path}.resolution", 1e-6, 1000)
    scale = Scale(resolution if resolution and not early.faults else DEFAULT_RESOLUTION)
    risk = early.number(message.risk, f"{path}.risk", 0, 1)
    network = message.network
    counts = {len(network.matrix.samples), len(network.spread.points), *rules.point_counts(message)}
    counts.update(len(edge.time.points) for edge in network.edges)
    for profile in network.profiles:
        counts |= {len(profile.matrix.samples), len(profile.spread.points)}
    reader = Reader(Sampling(scale, common_steps(counts), risk))
    reader.add(early.faults)
    return reader


def _by_id(
    reader: Reader, read: Callable[[Reader, Any, str], Named], messages: Sequence[Any], path: str
) -> list[Named]:
    items = [read(reader, message, f"{path}[{i}]") for i, message in enumerate(messages)]
    first: dict[str, int] = {}
    for i, item in enumerate(items):
        if item.id and first.setdefault(item.id, i) != i:
            reader.fault(f"{path}[{i}].id", f"{item.id!r} is used twice, first at position {first[item.id]}")
    return items


def _read_period(reader: Reader, value: float, path: str) -> int:
    count = len(reader.faults)
    period = reader.time(value, path, up=False)
    if value and count == len(reader.faults) and not 0 < period == reader.scale.up(value):
        reader.fault(
            path, f"must be a whole number of ticks of {reader.scale.resolution:g}, or cycles would drift"
        )
    return period


def _read_grace(reader: Reader, message: mission_pb2.Grace, name: Any, path: str) -> int | None:
    return reader.optional_time(message, name, f"{path}.grace", up=False)


def _read_prices(reader: Reader, message: mission_pb2.Prices, path: str) -> Prices:
    move, shift = (reader.optional_time(message, name, path, up=True) for name in ("move", "shift"))
    return Prices(reader.price(message.worst_lateness, f"{path}.worst_lateness"), move, shift)


def _read_anchor(reader: Reader, message: mission_pb2.Anchor, path: str) -> Anchor | None:
    start = zone = None
    if message.HasField("start"):
        start = reader.timestamp(message.start, f"{path}.start")
    else:
        reader.fault(f"{path}.start", "is required")
    if message.unit not in TIME_UNITS:
        reader.fault(f"{path}.unit", "is required: a second, a minute or an hour")
    try:
        zone = ZoneInfo(message.zone or "UTC")
    except (ZoneInfoNotFoundError, ValueError, OSError, ImportError, TypeError):
        reader.fault(f"{path}.zone", f"{message.zone!r} is not an IANA zone such as 'Europe/Warsaw'")
    return (
        Anchor(start, TIME_UNITS[message.unit], zone)
        if start and zone and message.unit in TIME_UNITS
        else None
    )


def _break_message(scale: Scale, rest: Break) -> mission_pb2.Break:
    windows = [window_message(scale, window) for window in rest.windows]
    message = mission_pb2.Break(duration=scale.value(rest.duration), windows=windows)
    rules.write_break_rules(scale, rest, message)
    return message


def _write_team(mission: Mission, team: Team, message: mission_pb2.Team) -> None:
    scale = mission.scale
    message.CopyFrom(
        mission_pb2.Team(
            id=team.id,
            qualifications=team.qualifications,
            start=team.start,
            end=team.end,
            shift=None if team.shift == ALWAYS else window_message(scale, team.shift),
            breaks=[_break_message(scale, rest) for rest in team.breaks],
            capacity=map(LOAD_SCALE.value, team.capacity),
            max_duration=None if team.max_duration is None else scale.value(team.max_duration),
            max_visits=team.max_visits,
            speed_factor=0 if team.speed_factor == 1 else team.speed_factor,
            fixed_cost=scale.value(team.fixed_cost),
            grace=None if team.grace is None else mission_pb2.Grace(overtime=scale.value(team.grace)),
            labels=dict(team.labels),
        )
    )
    rules.write_team_rules(scale, team, message)
    calendar.write_roster(mission.calendar, team, message, _break_message)


def write_order(mission: Mission, order: Order, message: mission_pb2.Order) -> None:
    scale = mission.scale
    plain = "id location priority min_teams mandatory cycle start_only lateness_cost separate"
    for name in plain.split():
        setattr(message, name, getattr(order, name))
    for name in ("qualifications", "allowed_teams", "pinned_teams"):
        getattr(message, name).extend(getattr(order, name))
    if order.service.points:
        message.service.points.extend(order.service.points)
    message.windows.extend(window_message(scale, window) for window in order.windows)
    message.delivery.extend(map(LOAD_SCALE.value, order.delivery))
    message.pickup.extend(map(LOAD_SCALE.value, order.pickup))
    if order.grace is not None:
        message.grace.late = scale.value(order.grace)
    message.labels.update(order.labels)
    rules.write_order_rules(scale, order, message)
    calendar.write_days(mission.calendar, order, message)
