"""A mission's message in ticks, as the release that wrote format 1 read it. That release has validated it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC

import numpy as np

from mst.v1 import mission_pb2, network_pb2
from mstserver.stored.v2 import calendar_pb2, values_pb2
from mstserver.stored.v2 import mission_pb2 as stored
from mstserver.stored.v2 import network_pb2 as stored_network

_FOREVER = 2**50
_MOST_STEPS = 24
_PER_LOAD = 1 / 0.001
_MICROSECONDS = {
    mission_pb2.TIME_UNIT_SECOND: 10**6,
    mission_pb2.TIME_UNIT_MINUTE: 60 * 10**6,
    mission_pb2.TIME_UNIT_HOUR: 3600 * 10**6,
}


def _round_up(ticks: float) -> int:
    return math.ceil(ticks - 1e-6 - abs(ticks) * 1e-15)


def _price(value: float) -> float:
    return _round_up(value * _PER_LOAD) / _PER_LOAD


class _Ticks:
    """The mission's resolution and its samples of fuzzy durations."""

    def __init__(self, message: mission_pb2.Mission) -> None:
        network = message.network
        counts = {len(network.matrix.samples), len(network.spread.points)}
        counts |= {len(edge.time.points) for edge in network.edges}
        counts |= {len(order.service.points) for order in message.orders}
        steps = {max(1, count // 2 - 1) for count in counts}
        self.sampling = values_pb2.Sampling(
            scale=values_pb2.Scale(resolution=message.resolution or 0.001),
            steps=math.lcm(*steps) if math.lcm(*steps) <= _MOST_STEPS else max(steps),
            risk=message.risk,
        )
        self._per_unit = 1 / self.sampling.scale.resolution

    def up(self, value: float) -> int:
        return _round_up(value * self._per_unit)

    def down(self, value: float) -> int:
        return -self.up(-value)

    def window(self, message: mission_pb2.Window) -> stored.Window:
        close = self.down(message.close) if message.HasField("close") else _FOREVER
        return stored.Window(open=self.up(message.open), close=close)

    def duration(self, points: Sequence[float]) -> values_pb2.Duration:
        even = list(points) or [0.0]
        even = [
            even[i] for i in {1: (0, 0, 0, 0), 2: (0, 0, 1, 1), 3: (0, 1, 1, 2)}.get(len(even), ())
        ] or even
        given, steps = len(even) // 2 - 1, self.sampling.steps
        f, g = even[: given + 1], even[:given:-1]

        def at(function: list[float], position: float) -> int:
            index = math.floor(position)
            low, high = function[index], function[min(index + 1, given)]
            return self.up(low + (high - low) * (position - index))

        positions = [step * given / steps for step in range(steps + 1)]
        ticks = [at(f, x) for x in positions] + [
            at(g, x) for x in (*positions[::-1], self.sampling.risk * given)
        ]
        return values_pb2.Duration(points=points, ticks=ticks)


def stored_mission(message: mission_pb2.Mission) -> stored.Mission:
    ticks, prices = _Ticks(message), message.prices
    return stored.Mission(
        id=message.id,
        sampling=ticks.sampling,
        network=_network(ticks, message.network),
        teams=[_team(ticks, team) for team in message.teams],
        orders=[_order(ticks, order) for order in message.orders],
        links=[_link(ticks, link) for link in message.links],
        period=ticks.down(message.period),
        anchor=_anchor(message.anchor) if message.HasField("anchor") else None,
        prices=stored.Prices(
            worst_lateness=_price(prices.worst_lateness),
            move=ticks.up(prices.move) if prices.HasField("move") else None,
            shift=ticks.up(prices.shift) if prices.HasField("shift") else None,
        ),
        keep_teams=message.keep_teams,
        rules=[stored.HouseRule(name=rule.name, parameters=rule.parameters) for rule in message.rules],
        background_gain=message.background_gain,
    )


def _anchor(message: mission_pb2.Anchor) -> calendar_pb2.Anchor:
    start = message.start.ToDatetime(UTC).isoformat()
    return calendar_pb2.Anchor(start=start, unit=_MICROSECONDS[message.unit], zone=message.zone or "UTC")


def _network(ticks: _Ticks, message: network_pb2.Network) -> stored_network.Network:
    table = None
    if samples := message.matrix.samples:
        size = len(message.locations)
        cells = np.stack([np.array(sample.times, "<f8") for sample in samples])
        cells[:, :: size + 1] = 0
        table = values_pb2.Array(type="<f8", shape=[len(samples), size, size], cells=cells.tobytes())
    return stored_network.Network(
        sampling=ticks.sampling,
        locations=map(_location, message.locations),
        edges=_edges(ticks, message.edges),
        table=table,
        speed=message.speed,
        spread=message.spread.points,
    )


def _location(message: network_pb2.Location) -> stored_network.Location:
    point = [getattr(message, axis) for axis in ("x", "y", "longitude", "latitude") if message.HasField(axis)]
    return stored_network.Location(id=message.id, point=point, geographic=message.HasField("longitude"))


def _edges(ticks: _Ticks, messages: Iterable[network_pb2.Edge]) -> Iterator[stored_network.Edge]:
    for edge in messages:
        time = None if edge.closed else ticks.duration(edge.time.points)
        yield stored_network.Edge(origin=edge.origin, destination=edge.destination, time=time)
        if edge.both_ways and edge.origin != edge.destination:
            yield stored_network.Edge(origin=edge.destination, destination=edge.origin, time=time)


def _team(ticks: _Ticks, message: mission_pb2.Team) -> stored.Team:
    return stored.Team(
        id=message.id,
        qualifications=list(dict.fromkeys(message.qualifications)),
        start=message.start,
        end=message.end,
        shift=ticks.window(message.shift),
        breaks=[
            stored.Break(duration=ticks.up(rest.duration), windows=map(ticks.window, rest.windows))
            for rest in message.breaks
        ],
        capacity=[-_round_up(-load * _PER_LOAD) for load in message.capacity],
        max_duration=ticks.down(message.max_duration) if message.HasField("max_duration") else None,
        max_visits=message.max_visits if message.HasField("max_visits") else None,
        speed_factor=message.speed_factor or 1.0,
        fixed_cost=ticks.up(message.fixed_cost),
    )


def _order(ticks: _Ticks, message: mission_pb2.Order) -> stored.Order:
    return stored.Order(
        id=message.id,
        location=message.location,
        service=ticks.duration(message.service.points),
        windows=map(ticks.window, message.windows),
        qualifications=list(dict.fromkeys(message.qualifications)),
        priority=message.priority,
        delivery=[_round_up(load * _PER_LOAD) for load in message.delivery],
        pickup=[_round_up(load * _PER_LOAD) for load in message.pickup],
        allowed_teams=message.allowed_teams,
        pinned_teams=message.pinned_teams,
        min_teams=message.min_teams,
        mandatory=message.mandatory,
        cycle=message.cycle,
        start_only=message.start_only,
        lateness_cost=_price(message.lateness_cost),
        separate=message.separate,
    )


def _link(ticks: _Ticks, message: mission_pb2.Link) -> stored.Link:
    return stored.Link(
        first=message.first,
        second=message.second,
        min_lag=ticks.up(message.min_lag) if message.HasField("min_lag") else -_FOREVER,
        max_lag=ticks.down(message.max_lag) if message.HasField("max_lag") else _FOREVER,
        teams=stored.TeamRelation.ValueType(message.teams),
        both_or_neither=message.both_or_neither,
    )
