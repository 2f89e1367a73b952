"""Networks, from and to their messages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from mst.v1 import disturbance_pb2, network_pb2, ofn_pb2
from mstserver.domain import validation
from mstserver.domain.geometry import SlowArea
from mstserver.domain.network import Edge, Location, Network
from mstserver.domain.roads import DISTANCE_SCALE, Profile
from mstserver.wire.profile import FARTHEST, LONGEST_ROAD, read_profile, write_profile
from mstserver.wire.reader import Reader

_MOST_PROFILES = 100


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
    profiles = {path: read_profile(reader, message, "", len(locations), path)}
    for i, given in enumerate(reader.at_most(message.profiles, _MOST_PROFILES, f"{path}.profiles")):
        at = f"{path}.profiles[{i}]"
        if reader.identifier(given.id, f"{at}.id") and any(
            known.id == given.id for known in profiles.values()
        ):
            reader.fault(f"{at}.id", f"{given.id!r} is used twice")
        profiles[at] = read_profile(reader, given, given.id, len(locations), at)
    names = {profile.id for profile in profiles.values()}
    for at, name in {at: edge.profile for at, edge in edges}.items():
        reader.add(validation.profile_faults(name, names, f"{at}.profile"))
    if len(reader.faults) > count:
        # Enough of a network for the faults of teams and orders to be found too.
        named = [location._replace(point=(0.0, 0.0)) for location in locations if location.id]
        return Network(reader.sampling, named, profiles=[Profile(name) for name in names if name])
    network = Network.of(reader.sampling, locations, (edge for _, edge in edges), list(profiles.values()))
    for at, profile in profiles.items():
        reader.add(
            validation.time_faults(network, profile.id, at if profile.table is None else f"{at}.matrix")
        )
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
            -limits.get(field, FARTHEST),
            limits.get(field, FARTHEST),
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
        length = DISTANCE_SCALE.up(reader.number(message.distance, f"{at}.distance", 0, LONGEST_ROAD))
        toll = reader.optional_time(message, "toll", at, up=True)
        edge = Edge(
            origin, destination, time, message.profile, length if message.HasField("distance") else None, toll
        )
        edges.append((at, edge))
        if message.both_ways and origin != destination:
            edges.append((at, edge._replace(origin=destination, destination=origin)))
    return tuple(edges)


def location_message(location: Location) -> network_pb2.Location:
    axes = ("longitude", "latitude") if location.geographic else ("x", "y")
    point: dict[str, Any] = dict(zip(axes, location.point or (), strict=False))
    return network_pb2.Location(id=location.id, labels=dict(location.labels), **point)


def read_area(reader: Reader, message: disturbance_pb2.SlowArea, path: str) -> SlowArea:
    named = network_pb2.Location()
    named.CopyFrom(message.centre)
    named.id = "centre"
    centre = read_location(reader, named, f"{path}.centre")
    if centre.point is None:
        reader.fault(f"{path}.centre", "is required: give x and y, or latitude and longitude")
    radius = reader.number(message.radius, f"{path}.radius", 1e-9, FARTHEST)
    factor = reader.number(message.factor, f"{path}.factor", 1, 100)
    return SlowArea(centre.point or (0.0, 0.0), centre.geographic, radius, factor)


def write_network(original: network_pb2.Network, network: Network, message: network_pb2.Network) -> None:
    """The network as it was given, with the locations and roads that have been added or changed since."""
    message.CopyFrom(original)
    message.locations.extend(location_message(edit.location) for edit in network.edits if edit.location)
    scale, given = network.sampling.scale, len(original.locations)
    write_profile(scale, network.roads[""], given, message)
    for profile in message.profiles:
        write_profile(scale, network.roads[profile.id], given, profile)
    edges = (edge for roads in network.roads.values() for edge in roads.edited_edges.values())
    edited = {(edge.profile, edge.origin, edge.destination): edge for edge in edges}
    if not edited:
        return
    del message.edges[:]
    for old in original.edges:
        ends = old.origin, old.destination
        kept = [
            pair for pair in (ends, ends[::-1])[: 1 + old.both_ways] if (old.profile, *pair) not in edited
        ]
        if kept:
            rest = message.edges.add()
            rest.CopyFrom(old)
            (rest.origin, rest.destination), rest.both_ways = kept[0], len(kept) == 2
    for edge in edited.values():
        message.edges.add(
            origin=edge.origin,
            destination=edge.destination,
            time=ofn_pb2.Ofn(points=edge.time.points) if edge.time else None,
            closed=edge.time is None,
            profile=edge.profile,
            distance=None if edge.distance is None else DISTANCE_SCALE.value(edge.distance),
            toll=None if edge.toll is None else scale.value(edge.toll),
        )
