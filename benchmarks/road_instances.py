"""Makes working days from the buildings of a map, with OSRM's times by car, which differ by direction.

    python -m benchmarks.road_instances liechtenstein.osm.pbf FOLDER/roads --clients 280 350 430

Writes each as a VRPLIB instance with time windows, in whole seconds. The roads are real, and carry the map's
licence and credit. The jobs and their windows are drawn at random.
"""

import argparse
import random
import re
from pathlib import Path

import numpy as np
import osmium
import vrplib

from mst.v1.mission_pb2 import TIME_UNIT_MINUTE, Mission
from mstserver import InvalidInput, roads

Point = tuple[float, float]  # longitude and latitude

SHIFT = 7 * 60, 18 * 60
ORDERS_PER_TEAM = 8  # which leaves teams to spare


def buildings(map_file: Path) -> list[Point]:
    """A corner of each."""
    ways = osmium.FileProcessor(map_file).with_locations().with_filter(osmium.filter.KeyFilter("building"))
    corners = (way.nodes[0].location for way in ways if way.is_way())
    return sorted({(round(corner.lon, 6), round(corner.lat, 6)) for corner in corners if corner.valid()})


def addresses(every: list[Point], count: int, seed: int, routers: roads.Blocking) -> list[Point]:
    """So many buildings that a car can reach. The first is the depot, near the middle."""
    points = random.Random(seed).sample(every, count + count // 4 + 10)
    middle = np.median(points, axis=0)
    points.insert(0, points.pop(int(np.hypot(*(points - middle).T).argmin())))
    try:
        routers.fill(day(points, seed))
    except InvalidInput as error:
        bad = {int(index) for fault in error.faults for index in re.findall(r"locations\[(\d+)", fault.field)}
        if not bad:
            raise
        points = [point for index, point in enumerate(points) if index not in bad]
    return points[:count]


def job(draw: random.Random, widths: tuple[int, ...] = (60, 120, 180)) -> dict:
    """From 10 to 30 minutes of work, inside a window that opens on the half hour."""
    width = draw.choice(widths)
    opening = draw.randrange(SHIFT[0] + 30, SHIFT[1] - 30 - width + 1, 30)
    window = {"open": opening, "close": opening + width}
    return {"service": {"points": [draw.randrange(10, 31, 5)]}, "windows": [window]}


def day(points: list[Point], seed: int, team_cost: float = 0) -> Mission:
    """An order at each point but the first, in minutes since midnight. Its roads are the router `car`'s."""
    draw, mission = random.Random(seed), Mission(id=f"roads-{len(points)}-{seed}")
    mission.anchor.unit = TIME_UNIT_MINUTE
    mission.anchor.start.FromJsonString("2031-03-03T00:00:00Z")
    mission.network.router = "car"
    for number, (longitude, latitude) in enumerate(points):
        mission.network.locations.add(id=f"p{number}", latitude=latitude, longitude=longitude)
        if number:
            mission.orders.add(id=f"o{number}", location=f"p{number}", **job(draw))
    shift = {"open": SHIFT[0], "close": SHIFT[1]}
    for number in range(len(points) // ORDERS_PER_TEAM + 2):
        mission.teams.add(id=f"t{number}", start="p0", end="p0", shift=shift, fixed_cost=team_cost)
    return mission


def minutes(mission: Mission) -> np.ndarray:
    return np.reshape(mission.network.matrix.samples[0].times, (len(mission.network.locations), -1))


def write_vrplib(mission: Mission, path: Path) -> None:
    """Here a window bounds the start of the work, and not its end."""
    services = np.array([0, *(order.service.points[0] for order in mission.orders)], int)
    windows = np.array([SHIFT, *((o.windows[0].open, o.windows[0].close) for o in mission.orders)], int)
    windows[:, 1] -= services
    data = {
        "NAME": path.stem,
        "COMMENT": "Road times from map data (c) OpenStreetMap contributors, ODbL",
        "TYPE": "VRPTW",
        "DIMENSION": len(services),
        "VEHICLES": len(mission.teams),
        "CAPACITY": len(services),
        "EDGE_WEIGHT_TYPE": "EXPLICIT",
        "EDGE_WEIGHT_FORMAT": "FULL_MATRIX",
        "EDGE_WEIGHT_SECTION": np.rint(minutes(mission) * 60).astype(int),
        "NODE_COORD_SECTION": [(place.longitude, place.latitude) for place in mission.network.locations],
        "DEMAND_SECTION": np.sign(services),
        "SERVICE_TIME_SECTION": services * 60,
        "TIME_WINDOW_SECTION": (windows - SHIFT[0]) * 60,
        "DEPOT_SECTION": [1, -1],
    }
    vrplib.write_instance(path, data)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("map", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--clients", type=int, nargs="+", default=[280, 350, 430])
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    every = buildings(args.map)
    with roads.Blocking([f"car=map:{args.map}"]) as routers:
        for clients in args.clients:
            seed = args.seed * 10_000 + clients
            routers.fill(mission := day(addresses(every, clients + 1, seed, routers), seed))
            write_vrplib(mission, path := args.folder / f"VRPTW-roads-{clients}-{args.seed}.vrp")
            print(path)


if __name__ == "__main__":
    main()
