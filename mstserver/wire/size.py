"""Refuses a mission that is too large to plan here, before the memory is spent on it.

The estimate counts only the tables that every plan needs, so it never refuses a mission that would fit.
"""

from __future__ import annotations

import contextlib
import math
import os
import sys
from pathlib import Path

from mst.v1.mission_pb2 import Mission
from mst.v1.network_pb2 import Network, Profile
from mstserver.domain.errors import invalid

_MOST_LOCATIONS = 50_000
"""The travel times between more take over 10 GB, and a minute to work out, before any planning begins."""

_BYTES_PER_ROAD = 4
_BYTES_PER_GIVEN_TIME = 16  # in the message, and once more in the network that is read from it
_BYTES_PER_ORDER_AND_TEAM = 7
_ALWAYS_FITS = 100e6
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def need_room(mission: Mission, path: str = "mission") -> None:
    """Raises InvalidInput for a mission that cannot fit. It only counts, so call it before anything else."""
    network = mission.network
    profiles: dict[str, Network | Profile] = {"": network} | {
        profile.id: profile for profile in network.profiles
    }
    driven = {team.profile for team in mission.teams} or {""}
    measured = {
        team.profile for team in mission.teams if team.costs.distance or team.HasField("max_distance")
    }
    need_room_for(
        f"{path}.network.locations",
        len(network.locations),
        given_tables=sum(map(_given_tables, profiles.values())),
        tables=sum(_tables(profile) for name, profile in profiles.items() if name in driven) + len(measured),
        orders=sum(order.cycle <= 1 and not order.date for order in mission.orders),
        teams=len(mission.teams),
    )


def need_room_for(
    field: str, locations: int, *, given_tables: int = 0, tables: int = 1, orders: int = 0, teams: int = 0
) -> None:
    """The same from counts, for a reader that is about to build `given_tables` matrices."""
    if locations > (most := _most_locations()):
        advice = "split the mission by district, or raise MST_MAX_LOCATIONS"
        raise invalid(field, f"{locations:,} places are more than the limit of {most:,}; {advice}")
    roads = locations**2 * (tables * _BYTES_PER_ROAD + given_tables * _BYTES_PER_GIVEN_TIME)
    crews = orders * teams * _BYTES_PER_ORDER_AND_TEAM
    if roads + crews > _ALWAYS_FITS and roads + crews > (memory := _memory()):
        size = f"{locations:,} places" if roads >= crews else f"{orders:,} orders for {teams:,} teams"
        need = f"at least {(roads + crews) / 1e9:.1f} GB of memory, and there are {memory / 1e9:.1f} GB"
        raise invalid(field if roads >= crews else "", f"{size} need {need}; split the mission by district")


def _given_tables(profile: Network | Profile) -> int:
    """A router is about to give times and distances."""
    matrix = profile.matrix
    return len(matrix.samples) + bool(matrix.distances) + bool(matrix.tolls) or 2 * bool(profile.router)


def _tables(profile: Network | Profile) -> int:
    """Where travel is uncertain, plans are timed with one table and priced with another."""
    is_uncertain = len(set(profile.spread.points)) > 1 or len(profile.matrix.samples) > 1
    return 1 + is_uncertain + 2 * bool(profile.matrix.tolls)


def _most_locations() -> int:
    """The variable is the server's own limit, so here it can only raise ours."""
    stated = os.environ.get("MST_MAX_LOCATIONS", "")
    return max(_MOST_LOCATIONS, int(stated) if stated.isdecimal() and len(stated) < 12 else 0)


def _memory() -> float:
    """The bytes that this process may have: the machine's, or less under a container's or a shell's limit."""
    if sys.platform == "win32":
        return math.inf
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min((limit for limit in limits if limit > 0), default=math.inf)
