"""Networks, from and to their messages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mst.v1 import network_pb2
from mstserver.domain import validation
from mstserver.domain.network import Edge, Location, Network
from mstserver.domain.ofn import even_form
from mstserver.wire.reader import Reader, out_of_range

_FARTHEST = 1e12


def read_network(reader: Reader, message: network_pb2.Network, path: str) -> Network:
    count = len(reader.faults)
    locations = [
        read_location(reader, item, f"{path}.locations[{i}]") for i, item in enumerate(message.locations)
    ]
    if not locations:
        reader.fault(f"{path}.locations", "needs at least one location")
    ids: set[str] = set()
    geographic = next((location.geographic for location in locations if location.point), None)
    for i, location in enumerate(locations):
        if location.id and location.id in ids:
            reader.fault(f"{path}.locations[{i}].id", f"{location.id!r} is used twice")
        ids.add(location.id)
        reader.add(validation.location_faults(location, geographic, f"{path}.locations[{i}]"))
    ids.discard("")
    edges = read_edges(reader, message.edges, f"{path}.edges")
    reader.add(validation.edge_faults(edges, ids))
    table = _read_table(reader, message.matrix, len(locations), f"{path}.matrix")
    speed = reader.number(message.speed, f"{path}.speed", 1e-9, _FARTHEST) if message.speed else 0.0
    spread = reader.points(message.spread, f"{path}.spread", 1000)
    if spread and len(message.matrix.samples) > 1:
        reader.fault(f"{path}.spread", "multiplies a matrix of one sample, and this one has several")
    elif spread and not message.matrix.samples and not message.speed:
        reader.fault(
            f"{path}.spread", "multiplies a matrix or coordinates with a speed, and there is neither"
        )
    if len(reader.faults) > count:
        return Network(reader.sampling, [location for location in locations if location.id])
    network = Network(reader.sampling, locations, (edge for _, edge in edges), table, speed, spread)
    reader.add(validation.network_faults(network, path if table is None else f"{path}.matrix"))
    return network


def read_location(reader: Reader, message: network_pb2.Location, path: str) -> Location:
    name = reader.identifier(message.id, f"{path}.id")
    given = [field for field in ("x", "y", "longitude", "latitude") if message.HasField(field)]
    if given not in ([], ["x", "y"], ["longitude", "latitude"]):
        reader.fault(path, f"has {', '.join(given)}; give x and y, or latitude and longitude")
    labels = reader.labels(message.labels, f"{path}.labels")
    if len(given) != 2:
        return Location(name, labels=labels)
    limits = {"longitude": 180.0, "latitude": 90.0}
    x, y = (
        reader.number(
            getattr(message, field),
            f"{path}.{field}",
            -limits.get(field, _FARTHEST),
            limits.get(field, _FARTHEST),
        )
        for field in given
    )
    return Location(name, (x, y), given[0] == "longitude", labels)


def read_edges(
    reader: Reader, messages: Sequence[network_pb2.Edge], path: str
) -> tuple[tuple[str, Edge], ...]:
    edges = []
    for i, message in enumerate(messages):
        at, origin, destination = f"{path}[{i}]", message.origin, message.destination
        if message.closed == bool(message.time.points):
            reader.fault(f"{at}.time", "is not wanted for a closed road" if message.closed else "is required")
        time = None if message.closed else reader.duration(message.time, f"{at}.time", road=True)
        if origin and origin == destination and (time is None or any(time.ticks)):
            reader.fault(at, "travel within one location is always possible and takes no time")
        edges.append((at, Edge(origin, destination, time)))
        if message.both_ways and origin != destination:
            edges.append((at, Edge(destination, origin, time)))
    return tuple(edges)


def location_message(location: Location) -> network_pb2.Location:
    axes = ("longitude", "latitude") if location.geographic else ("x", "y")
    point: dict[str, Any] = dict(zip(axes, location.point or (), strict=False))
    return network_pb2.Location(id=location.id, labels=dict(location.labels), **point)


def write_network(original: network_pb2.Network, network: Network, message: network_pb2.Network) -> None:
    """The network as it was given, with the locations and roads that have been added or changed since."""
    message.CopyFrom(original)
    message.locations.extend(location_message(edit.location) for edit in network.edits if edit.location)
    edited = {edge[:2]: edge for edit in network.edits for edge in edit.edges}
    if edited:
        del message.edges[:]
    for given in original.edges if edited else ():
        ends = given.origin, given.destination
        kept = [pair for pair in (ends, ends[::-1])[: 1 + given.both_ways] if pair not in edited]
        if kept:
            edge = message.edges.add()
            edge.CopyFrom(given)
            (edge.origin, edge.destination), edge.both_ways = kept[0], len(kept) == 2
    for origin, destination, time in edited.values():
        edge = message.edges.add(origin=origin, destination=destination, closed=time is None)
        if time:
            edge.time.points.extend(time.points)


def _read_table(
    reader: Reader, message: network_pb2.Matrix, size: int, path: str
) -> NDArray[np.float64] | None:
    if not message.samples:
        return None
    count = len(reader.faults)
    try:
        even_form(len(message.samples))
    except ValueError:
        reader.fault(
            f"{path}.samples", f"needs one sample, three, or an even count, not {len(message.samples)}"
        )
    for i, sample in enumerate(message.samples):
        if len(sample.times) != size * size:
            expected = f"{size} locations need {size * size}"
            reader.fault(f"{path}.samples[{i}].times", f"has {len(sample.times)} values, and {expected}")
    if len(reader.faults) > count:
        return None
    table = np.stack([np.array(sample.times, np.float64) for sample in message.samples])
    for i, times in enumerate(table):
        for cell in np.flatnonzero(~(np.isfinite(times) & (times >= 0)))[:20].tolist():
            reader.fault(f"{path}.samples[{i}].times[{cell}]", out_of_range(times[cell], 0, np.inf))
    table[:, :: size + 1] = 0
    for i in range(1, len(table)):
        for cell in np.flatnonzero((table[i] < table[i - 1]) & (table[i] >= 0))[:20].tolist():
            message_text = "is less than in the sample before: travel times must be positively oriented"
            reader.fault(f"{path}.samples[{i}].times[{cell}]", message_text)
    return table.reshape(len(table), size, size)
