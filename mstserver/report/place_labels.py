"""The names on the map, each put where it crosses the fewest roads and no other name."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mst.v1.mission_pb2 import Team
from mstserver.report.canvas import WIDTH, Box, Space, clipped, text_width
from mstserver.report.markup import Markup, classes, tag
from mstserver.report.positions import Point
from mstserver.report.scene import Scene
from mstserver.roads import route_path

_MOST_LABELS = 400
_SIDES = ((0, -1), (1, 0), (-1, 0), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1))


def place_labels(
    scene: Scene, orders_at: dict[str, list[str]], spots: dict[str, Point], bottom: float
) -> Iterator[Markup]:
    """Names bases, changes and unserved orders first. A crowded map names nothing else."""

    def is_plain(place: str) -> bool:
        orders = orders_at[place]
        return bool(orders) and all(o in scene.crews and o not in scene.changes for o in orders)

    size, gap = (9.5, 10) if scene.crowded else (12, 13)
    shown = [place for place in orders_at if place in spots]
    dots = ((x - gap / 2, y - gap / 2, x + gap / 2, y + gap / 2) for x, y in map(spots.__getitem__, shown))
    space, roads = Space((2, 2, WIDTH - 2, bottom), dots), _road_points(scene, spots)
    for place in sorted(shown, key=is_plain)[:_MOST_LABELS]:
        if scene.crowded and is_plain(place):
            return
        orders = orders_at[place]
        lines = [clipped(line, 150, size) for line in _lines(place, orders, scene.crowded)]
        reach = gap + 4 * (len(orders) != 1 or len(scene.crews.get(orders[0], ())) > 1)
        boxes = _around(spots[place], reach, max(text_width(line, size) for line in lines), size * len(lines))
        if box := next(filter(space.claim, sorted(boxes, key=lambda box: _covered(box, roads))), None):
            yield from _text(lines, box, spots[place], size)


def _text(lines: list[str], box: Box, spot: Point, size: float) -> Iterator[Markup]:
    """Aligns the text towards its place, because the box only estimates the text's width."""
    left, top, right, _ = box
    x = min(max(spot[0], left), right)
    for row, line in enumerate(lines):
        kind = classes("label", minor=row, starts=x == left, ends=x == right)
        yield tag("text", line, class_=kind, x=x, y=top + size * (0.8 + 1.1 * row), font_size=size - row)


def _lines(place: str, orders: list[str], crowded: bool) -> list[str]:
    """The place, and below it the ids by which the schedule knows its orders."""
    if crowded or orders in ([], [place]):
        return orders if len(orders) == 1 else [place]
    return [place, ", ".join(orders)]


def _around(spot: Point, reach: float, width: float, height: float) -> Iterator[Box]:
    for right, down in _SIDES:
        step = reach / math.hypot(right, down)
        x, y = spot[0] + right * (step + width / 2), spot[1] + down * (step + height / 2)
        yield x - width / 2, y - height / 2, x + width / 2, y + height / 2


def _road_points(scene: Scene, spots: dict[str, Point]) -> NDArray[np.float64]:
    """Points along every leg, for names to avoid. A crowded map has roads everywhere, and gives none."""
    points = [np.empty((0, 2))]
    for route in () if scene.crowded else scene.plan.routes:
        path = route_path(route, scene.teams.get(route.team, Team()).start)
        for here, there in pairwise(spots[place] for place in path if place in spots):
            points.append(np.linspace(here, there, 2 + int(math.dist(here, there) / 3)))
    return np.concatenate(points)


def _covered(box: Box, points: NDArray[np.float64]) -> int:
    return int(((points > np.subtract(box[:2], 3)) & (points < np.add(box[2:], 3))).all(axis=1).sum())
