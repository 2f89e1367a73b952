"""Missions in the town, and plain questions to its routers."""

import json
from urllib.request import urlopen

import numpy as np

from mst.v1 import mission_pb2, network_pb2
from mstserver import roads
from tests.roads import town


def location(name, position):
    longitude, latitude = town.point(position)
    return network_pb2.Location(id=name, latitude=latitude, longitude=longitude)


def mission_at(*positions, base=town.WEST, unit=mission_pb2.TIME_UNIT_SECOND, name="town"):
    """A van at the base, and an order at each position. The places are `base`, `p1`, `p2` and so on."""
    mission = mission_pb2.Mission(id=name)
    mission.anchor.unit = unit
    mission.anchor.start.FromJsonString("2031-03-03T08:00:00Z")
    mission.network.router = "car"
    mission.network.locations.append(location("base", base))
    mission.teams.add(id="van", start="base", end="base")
    for number, position in enumerate(positions, 1):
        mission.network.locations.append(location(f"p{number}", position))
        mission.orders.add(id=f"o{number}", location=f"p{number}")
    return mission


def filled(mission, *specs):
    with roads.Blocking(specs) as routers:
        routers.fill(mission)
    return mission


def times(holder):
    return _square(holder.matrix.samples[0].times)


def distances(holder):
    return _square(holder.matrix.distances)


def osrm_table(url, positions):
    """Seconds and kilometres, from one request that shares no code with the product."""
    places = ";".join("{},{}".format(*town.point(position)) for position in positions)
    with urlopen(f"{url}/table/v1/driving/{places}?annotations=duration,distance") as response:
        answer = json.load(response)
    return np.array(answer["durations"]), np.array(answer["distances"]) / 1000


def _square(values):
    return np.reshape(values, (round(len(values) ** 0.5), -1))
