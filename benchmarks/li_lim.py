"""Reads Li and Lim's pickups and deliveries, for the checks and the peers."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

VEHICLE_COST = 10_000
"""More than any plan's distance differs by, so that fewer vehicles win."""


class Node(NamedTuple):
    """Node 0 is the depot. A pickup names its `delivery` and a delivery its `pickup`; the other is 0."""

    number: int
    x: int
    y: int
    load: int
    opening: int
    close: int
    service: int
    pickup: int
    delivery: int


class Instance(NamedTuple):
    vehicles: int
    capacity: int
    nodes: list[Node]

    def distances(self) -> NDArray[np.float64]:
        x, y = np.array([(node.x, node.y) for node in self.nodes]).T
        return np.hypot(x[:, None] - x, y[:, None] - y)

    def shipments(self) -> list[tuple[Node, Node]]:
        return [(node, self.nodes[node.delivery]) for node in self.nodes if node.delivery]


def read(path: str | Path) -> Instance:
    head, *rows = (list(map(int, line.split())) for line in Path(path).read_text().strip().splitlines())
    return Instance(head[0], head[1], [Node(*row) for row in rows])


def written(routes: list[list[int]]) -> str:
    return "".join(
        f"Route #{number}: {' '.join(map(str, route))}\n" for number, route in enumerate(routes, 1)
    )
