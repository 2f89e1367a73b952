"""Which of a mission's profiles take their roads from which router."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from mst.v1 import network_pb2
from mst.v1.mission_pb2 import Mission


class Profile(NamedTuple):
    id: str  # empty for the network's own roads
    path: str
    message: network_pb2.Network | network_pb2.Profile


def profiles(mission: Mission) -> list[Profile]:
    network, path = mission.network, "mission.network"
    others = (Profile(other.id, f"{path}.profiles[{i}]", other) for i, other in enumerate(network.profiles))
    return [Profile("", path, network), *others]


def unfilled(mission: Mission) -> list[Profile]:
    """Those with a router, and no matrix for every place."""
    places = len(mission.network.locations)
    return [
        profile
        for profile in profiles(mission)
        if profile.message.router
        and (not profile.message.matrix.samples or 0 < profile.message.matrix.size < places)
    ]


def lacks_roads(mission: Mission) -> bool:
    return bool(unfilled(mission))


def namesake(profile: Profile, routers: Collection[str]) -> str:
    """The router that goes with a profile that names none, or nothing.

    A profile of the caller's own never gets another's router: a bike would be planned at a car's speed.
    """
    if (profile.id or "car") in routers:
        return profile.id or "car"
    return next(iter(routers)) if len(routers) == 1 and not profile.id else ""


def adopt(mission: Mission, routers: Collection[str]) -> None:
    """Gives each profile that has neither a router nor a matrix its namesake, in place of straight lines."""
    driven = {team.profile for team in mission.teams} or {""}
    for profile in profiles(mission):
        message, name = profile.message, namesake(profile, routers)
        if name and not message.router and not message.matrix.samples and (profile.id or "" in driven):
            message.router, message.speed = name, 0
