"""A made-up street map. Positions are metres east and north of its corner.

north   +--+--+--+======bridge======+--+--+
        |  |  |  |                  |  |  |
        +->+->+->+      river       +--+--+      The street at 600 north is one-way, eastward.
        |  |  |  |                  |  |  |
south   +--+--+--+....cycle path....+--+--+.......cycle path.......[islet]

        [island], 2 km to the south, and [overseas], 110 km to the north: no way leads to either.
"""

import math

import osmium

_LATITUDE, _LONGITUDE = 47.1, 9.3
_METRES_PER_DEGREE = 111_195
_BLOCK = 200

WEST, EAST = (500, 0), (1900, 0)
ONE_WAY_START, ONE_WAY_END = (50, 600), (150, 600)
BRIDGE = (1400, 1000)
ISLAND, ISLET, OVERSEAS = (100, -2000), (4100, 0), (100, 110_000)
FIELD = (500, 2500)


def point(position):
    """Longitude and latitude."""
    east, north = position
    across = _METRES_PER_DEGREE * math.cos(math.radians(_LATITUDE))
    return round(_LONGITUDE + east / across, 6), round(_LATITUDE + north / _METRES_PER_DEGREE, 6)


def addresses():
    """A position in the middle of each block of the streets that run north."""
    avenues = [*range(0, 1001, _BLOCK), *range(1800, 2401, _BLOCK)]
    return [(east, north) for north in range(100, 1000, _BLOCK) for east in avenues]


def write(path):
    ways = [
        *_grid(0, 0, 6, 6),
        *_grid(1800, 0, 4, 6),
        *_grid(0, -2000, 2, 2),
        *_grid(4000, 0, 2, 2),
        *_grid(0, 110_000, 2, 2),
        ([(1000, 1000), BRIDGE, (1800, 1000)], {"highway": "secondary", "bridge": "yes"}),
        ([(1000, 0), (1800, 0)], {"highway": "cycleway", "bridge": "yes"}),
        ([(2400, 0), (4000, 0)], {"highway": "cycleway", "bridge": "yes"}),
    ]
    positions = dict.fromkeys(position for course, _ in ways for position in course)
    nodes = {position: number for number, position in enumerate(positions, 1)}
    with osmium.SimpleWriter(str(path)) as writer:
        for position, number in nodes.items():
            writer.add_node(osmium.osm.mutable.Node(id=number, location=point(position)))
        for number, (course, tags) in enumerate(ways, 1):
            if course[0] == (0, 600):
                tags = tags | {"oneway": "yes"}
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=[nodes[p] for p in course], tags=tags))


def _grid(west, south, columns, rows):
    crossings = [[(west + _BLOCK * c, south + _BLOCK * r) for c in range(columns)] for r in range(rows)]
    return [(street, {"highway": "residential"}) for street in (*crossings, *zip(*crossings, strict=True))]
