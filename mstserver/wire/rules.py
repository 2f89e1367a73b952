"""The fields for refills, shipments, set-up, prices by team and fair shares, from and to their messages.

Each reader returns keyword arguments for its record in the domain.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mst.v1 import mission_pb2, ofn_pb2
from mstserver.domain.mission import (
    DRIVING_ONLY,
    LOAD_SCALE,
    Break,
    ByTeam,
    FairShare,
    Order,
    RefillPlace,
    Team,
    TeamCosts,
    TeamRelation,
    Workload,
)
from mstserver.domain.roads import DISTANCE_SCALE
from mstserver.domain.ticks import FOREVER, Scale
from mstserver.wire.calendar import window_message
from mstserver.wire.reader import Reader

_MOST_REFILL_PLACES = 100
_MOST_FAIR_SHARES = 10
_LARGEST_RATE = 1e9
_LONGEST_DISTANCE = 1e11

_WORKLOADS = {
    mission_pb2.WORKLOAD_UNSPECIFIED: Workload.SERVICE,
    mission_pb2.WORKLOAD_SERVICE: Workload.SERVICE,
    mission_pb2.WORKLOAD_VISITS: Workload.VISITS,
    mission_pb2.WORKLOAD_SERVICE_AND_DRIVING: Workload.SERVICE_AND_DRIVING,
}


def point_counts(message: mission_pb2.Mission) -> Iterator[int]:
    """How many points each of the mission's durations has."""
    yield from (len(place.duration.points) for team in message.teams for place in team.refills)
    for order in message.orders:
        yield from (len(order.service.points), len(order.setup.points))
        for durations in (order.service_by_team, order.setup_by_team):
            if durations:
                yield from (len(duration.points) for duration in durations.values())


def break_rules(reader: Reader, message: mission_pb2.Break, path: str) -> dict[str, Any]:
    return {
        "if_back_after": reader.optional_time(message, "if_back_after", path, up=False),
        "if_longer_than": reader.optional_time(message, "if_longer_than", path, up=False),
        "max_load": reader.loads(message.max_load, f"{path}.max_load", up=False),
    }


def team_rules(reader: Reader, message: mission_pb2.Team, path: str) -> dict[str, Any]:
    refills = tuple(
        RefillPlace(
            place.location,
            reader.duration(place.duration, f"{path}.refills[{i}].duration"),
            reader.windows(place.windows, f"{path}.refills[{i}].windows"),
        )
        for i, place in enumerate(reader.at_most(message.refills, _MOST_REFILL_PLACES, f"{path}.refills"))
    )
    farthest = reader.number(message.max_distance, f"{path}.max_distance", 0, _LONGEST_DISTANCE)
    most_refills = reader.count(message.max_refills, f"{path}.max_refills")
    given = {field.name: price for field, price in message.costs.ListFields()}
    prices = {
        name: reader.price(price, f"{path}.costs.{name}", _LARGEST_RATE) for name, price in given.items()
    }
    return {
        "profile": message.profile,
        "type": message.type,
        "costs": TeamCosts(**prices),
        "max_distance": DISTANCE_SCALE.down(farthest) if message.HasField("max_distance") else None,
        "max_driving": reader.optional_time(message, "max_driving", path, up=False),
        "max_overtime": reader.optional_time(message, "max_overtime", path, up=False),
        "leave_late": message.leave_late,
        "refills": refills,
        "max_refills": most_refills if message.HasField("max_refills") else None,
        "stock": reader.loads(message.stock, f"{path}.stock", up=False),
    }


def order_rules(reader: Reader, message: mission_pb2.Order, path: str) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    if message.setup.points:
        fields["setup"] = reader.duration(message.setup, f"{path}.setup")
    for name in ("service_by_team", "setup_by_team"):
        if durations := getattr(message, name):
            fields[name] = _by_team(reader, durations, f"{path}.{name}")
    if message.preferred_teams or message.preference_cost:
        fields["preferred_teams"] = reader.names(message.preferred_teams, f"{path}.preferred_teams")
        fields["preference_cost"] = reader.time(message.preference_cost, f"{path}.preference_cost", up=True)
    fields["release"] = reader.optional_time(message, "release", path, up=True)
    fields["value"] = reader.optional_time(message, "value", path, up=False)
    return fields


def link_rules(reader: Reader, message: mission_pb2.Link, path: str) -> dict[str, Any]:
    """A shipment also has the same team, and both or neither, for the sake of code that asks only that."""
    cargo = reader.loads(message.cargo, f"{path}.cargo", up=True)
    if not message.shipment:
        if cargo:
            reader.fault(f"{path}.cargo", "belongs to a shipment: set `shipment`")
        return {"only_if": message.only_if}
    if message.teams == mission_pb2.TEAM_RELATION_DIFFERENT:
        reader.fault(f"{path}.teams", "one team serves both ends of a shipment")
    if message.max_lag < 0:
        reader.fault(f"{path}.max_lag", "is a shipment's longest ride, so it must not be negative")
    return {"shipment": True, "cargo": cargo, "teams": TeamRelation.SAME, "both_or_neither": True}


def read_fair_shares(
    reader: Reader, messages: Sequence[mission_pb2.FairShare], path: str
) -> tuple[FairShare, ...]:
    shares = []
    for i, message in enumerate(reader.at_most(messages, _MOST_FAIR_SHARES, path)):
        at, limited = f"{path}[{i}]", message.HasField("max_difference")
        if message.measure not in _WORKLOADS:
            reader.fault(f"{at}.measure", f"{message.measure} is not a measure of workload")
        if not limited and not message.price:
            reader.fault(at, "needs a max_difference or a price")
        measure = _WORKLOADS.get(message.measure, Workload.SERVICE)
        if measure == Workload.VISITS:
            limit = math.floor(reader.number(message.max_difference, f"{at}.max_difference", 0, 2**31))
            price = float(reader.time(message.price, f"{at}.price", up=True))
        else:
            limit = reader.time(message.max_difference, f"{at}.max_difference", up=False)
            price = reader.price(message.price, f"{at}.price", _LARGEST_RATE)
        shares.append(FairShare(measure, limit if limited else FOREVER, price))
    return tuple(shares)


def write_break_rules(scale: Scale, rest: Break, message: mission_pb2.Break) -> None:
    _write_times(scale, rest, message, "if_back_after", "if_longer_than")
    message.max_load.extend(map(LOAD_SCALE.value, rest.max_load))


def write_team_rules(scale: Scale, team: Team, message: mission_pb2.Team) -> None:
    message.profile, message.type, message.leave_late = team.profile, team.type, team.leave_late
    if team.costs != DRIVING_ONLY:
        message.costs.CopyFrom(mission_pb2.TeamCosts(**team.costs._asdict()))
    if team.max_distance is not None:
        message.max_distance = DISTANCE_SCALE.value(team.max_distance)
    if team.max_refills is not None:
        message.max_refills = team.max_refills
    _write_times(scale, team, message, "max_driving", "max_overtime")
    for place in team.refills:
        windows = [window_message(scale, window) for window in place.windows]
        duration = ofn_pb2.Ofn(points=place.duration.points) if place.duration.points else None
        message.refills.add(location=place.location, duration=duration, windows=windows)
    message.stock.extend(map(LOAD_SCALE.value, team.stock))


def write_order_rules(scale: Scale, order: Order, message: mission_pb2.Order) -> None:
    if order.setup:
        message.setup.points.extend(order.setup.points)
    for name in ("service_by_team", "setup_by_team"):
        for key, duration in getattr(order, name):
            getattr(message, name)[key].points.extend(duration.points)
    _write_times(scale, order, message, "release", "value")
    message.preferred_teams.extend(order.preferred_teams)
    message.preference_cost = scale.value(order.preference_cost)


def _by_team(reader: Reader, durations: Mapping[str, ofn_pb2.Ofn], path: str) -> ByTeam:
    return tuple((key, reader.duration(durations[key], f'{path}["{key}"]')) for key in sorted(durations))


def _write_times(scale: Scale, record: object, message: object, *names: str) -> None:
    for name in names:
        if (ticks := getattr(record, name)) is not None:
            setattr(message, name, scale.value(ticks))
