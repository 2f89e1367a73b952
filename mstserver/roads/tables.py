"""Fills in a mission's matrices."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Collection, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from mst.v1.mission_pb2 import Mission
from mst.v1.network_pb2 import Location, Matrix
from mstserver.domain.errors import Fault, InvalidInput, invalid
from mstserver.roads import bad_places
from mstserver.roads.profiles import Profile, profiles, unfilled
from mstserver.roads.router import Router, Table, together
from mstserver.wire.size import need_room_for
from mstserver.wire.units import TIME_UNITS

_LOCATIONS = "mission.network.locations"
_BYTES_PER_ROAD = 16


async def fill(mission: Mission, routers: Mapping[str, Router], most_bytes: int) -> None:
    """Changes nothing unless it succeeds."""
    wanting, locations = unfilled(mission), mission.network.locations
    if not wanting or not locations:
        return
    _need_room(len(locations), len(wanting), most_bytes)
    by_edge = {
        end for edge in mission.network.edges if not edge.closed for end in (edge.origin, edge.destination)
    }
    points = np.array([point_of(location) for location in locations])
    if faults := list(_faults(mission, wanting, routers, points, by_edge)):
        raise InvalidInput(faults)
    names = list(dict.fromkeys(profile.message.router for profile in wanting))
    tables = dict(zip(names, await together(_table(routers[name], points) for name in names), strict=True))
    in_use = [profile for profile in wanting if _is_driven(mission, profile)] or wanting
    served = np.any([_served(mission, profile, tables[profile.message.router]) for profile in in_use], axis=0)
    served[: _given_size(mission)] = True
    if bad := [i for i in np.flatnonzero(~served).tolist() if locations[i].id not in by_edge]:
        places = [bad_places.Place(f"{_LOCATIONS}[{i}]", locations[i].id, complex(points[i])) for i in bad]
        raise await bad_places.refusal(places, (routers[profile.message.router] for profile in in_use))
    unit = TIME_UNITS[mission.anchor.unit].seconds
    matrices = [
        await asyncio.to_thread(_matrix, profile.message.matrix, tables[profile.message.router], unit)
        for profile in wanting
    ]
    for profile, matrix in zip(wanting, matrices, strict=True):
        profile.message.matrix.CopyFrom(matrix)


def point_of(location: Location) -> complex:
    """NaN unless it is on the globe."""
    given = location.HasField("latitude") and location.HasField("longitude")
    if given and abs(location.latitude) <= 90 and abs(location.longitude) <= 180:
        return complex(location.longitude, location.latitude)
    return complex(math.nan)


def unknown_router(path: str, name: str, routers: Collection[str]) -> Fault:
    known = f"there is only {', '.join(map(repr, routers))}" if routers else "none is configured"
    return Fault(path, f"there is no router {name[:64]!r}: {known}. Routers are named with --router")


def _need_room(places: int, tables: int, most_bytes: int) -> None:
    if places > (most := math.isqrt(most_bytes // (_BYTES_PER_ROAD * tables))):
        limit = f"{most_bytes >> 20} MB, enough for {most:,}"
        raise invalid(
            _LOCATIONS, f"the tables of {places:,} places pass the limit of {limit}; split the mission"
        )
    need_room_for(_LOCATIONS, places, given_tables=2 * tables)


def _faults(
    mission: Mission,
    wanting: list[Profile],
    routers: Collection[str],
    points: NDArray,
    by_edge: Collection[str],
) -> Iterator[Fault]:
    if mission.anchor.unit not in TIME_UNITS:
        yield Fault("mission.anchor", "is required, with a unit: a router gives its times in seconds")
    for _, path, message in wanting:
        if message.router not in routers:
            yield unknown_router(f"{path}.router", message.router, routers)
        matrix = message.matrix
        sizes = [len(sample.times) for sample in matrix.samples]
        if matrix.ByteSize() and (
            sizes != [matrix.size**2] or matrix.tolls or len(matrix.distances) not in (0, *sizes)
        ):
            yield Fault(
                f"{path}.matrix", "a router can complete only one sample of `size` places, without tolls"
            )
    for i in np.flatnonzero(np.isnan(points)).tolist():
        location, path = mission.network.locations[i], f"{_LOCATIONS}[{i}]"
        if 90 < abs(location.latitude) <= 180 and abs(location.longitude) <= 90:
            yield Fault(
                f"{path}.latitude", f"must be from -90 to 90; in {location.id!r} the two seem swapped"
            )
        elif location.id not in by_edge and i >= _given_size(mission):
            yield Fault(path, f"{location.id!r} {bad_places.NO_COORDINATES}")


def _given_size(mission: Mission) -> int:
    """How many of the first places have their roads already, in a routed profile that a team drives on."""
    given = (p.message.matrix for p in profiles(mission) if p.message.router and _is_driven(mission, p))
    return max(
        (matrix.size or len(mission.network.locations) for matrix in given if matrix.samples), default=0
    )


def _is_driven(mission: Mission, profile: Profile) -> bool:
    return any(team.profile == profile.id for team in mission.teams)


async def _table(router: Router, points: NDArray[np.complex128]) -> Table:
    located = ~np.isnan(points)
    found = await router.table(points[located], points[located])
    if located.all():
        return found
    table = np.full((2, len(points), len(points)), np.inf)
    table[:, np.outer(located, located)] = found.reshape(2, -1)
    return table


def _served(mission: Mission, profile: Profile, table: Table) -> NDArray[np.bool_]:
    """The places with a road to and from a base, so a mission may span islands with teams of their own."""
    both_ways = np.isfinite(table[0]) & np.isfinite(table[0].T)
    teams = [team for team in mission.teams if team.profile == profile.id] or mission.teams
    ends = {end for team in teams for end in (team.start, team.end)}
    bases = np.array([location.id in ends for location in mission.network.locations])
    if bases.all():
        return both_ways.diagonal()
    hubs = np.flatnonzero(bases & both_ways[:, ~bases].any(axis=1))
    if not len(hubs):
        # It is then the base that is misplaced, unless it has as many neighbours as any place.
        hubs = (2 * both_ways.sum(axis=1) + bases).argmax(keepdims=True)
    return np.asarray(both_ways[hubs].any(axis=0))


def _matrix(given: Matrix, table: Table, unit: int) -> Matrix:
    """The roads that were given stay as they are."""
    matrix, size = Matrix(), given.size
    layers = (
        (matrix.samples.add().times, table[0] / unit, given.samples[0].times if given.samples else ()),
        (matrix.distances, table[1], given.distances),
    )
    for field, values, kept in layers:
        rounded = values.round(6)
        np.fill_diagonal(rounded, 0)
        if kept:
            rounded[:size, :size] = np.reshape(kept, (size, size))
        for row in rounded:
            field.extend(row.tolist())
    return matrix
