"""The routes on a plane."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import chain

from mst.v1.plan_pb2 import Route
from mstserver.report.canvas import FACTS, MARGIN, NOTE, WIDTH, chart, clipped, legend
from mstserver.report.markup import Content, Markup, classes, points, short, tag
from mstserver.report.place_labels import place_labels
from mstserver.report.positions import Point, Road, courses, positions
from mstserver.report.scene import Scene, Step, legs
from mstserver.report.words import count

_PADDING = 56
_LEAST_STEP, _LEAST_FOR_AN_ARROW = 1.5, 36  # pixels
_MOST_TEAM_KEYS = 16
_CROSS = "m-4 -4l8 8m0 -8l-8 8"


def map_svg(step: Step, previous: Step | None = None) -> str:
    """An SVG document. With `previous`, it marks what has moved since."""
    return f"{draw_map(Scene(step, previous), step.title)}\n"


def draw_map(scene: Scene, title: str | None = None) -> Markup:
    plane = positions(scene.mission.network)
    shapes = courses(scene.plan, plane)
    pixel, bottom = _fit(list(chain(plane.points.values(), *shapes.values())), 820 if scene.crowded else 640)
    spots = {name: pixel(point) for name, point in plane.points.items()}
    roads = {road: list(map(pixel, course)) for road, course in shapes.items()}
    routes = [route for route in scene.plan.routes if route.visits or route.empty_legs]
    bases = {end for team in scene.mission.teams for end in (team.start, team.end)}
    bases = (bases | {refill.location for route in routes for refill in route.refills}) & spots.keys()
    orders_at: dict[str, list[str]] = defaultdict(list)
    for order, crew in scene.crews.items():
        orders_at[next(iter(crew.values())).location].append(order)
    for entry in scene.plan.unserved:
        if entry.order in scene.orders:
            orders_at[scene.orders[entry.order].location].append(entry.order)
    notes = ["No coordinates: places are arranged by travel time."] if plane.from_times else []
    if missing := len(orders_at.keys() - spots.keys()):
        notes.append(f"Not shown, for lack of coordinates: {count(missing, 'place')}.")
    keys, height = legend(_keys(scene, routes), bottom)
    content = [
        (_route(scene, route, spots, roads) for route in routes),
        (_base(base, spots[base]) for base in sorted(bases)),
        _orders(scene, orders_at, spots),
        place_labels(scene, {base: [] for base in sorted(bases)} | orders_at, spots, bottom),
        tag("text", " ".join(notes), class_="note", x=MARGIN, y=24) if notes else None,
        tag(
            "text",
            clipped(scene.plan.map_credit, WIDTH - 2 * MARGIN, FACTS),
            class_="facts ends credit",
            x=WIDTH - MARGIN,
            y=bottom - 8,
        )
        if shapes
        else None,
        keys,
    ]
    description = f"The routes of {count(len(routes), 'team')}"
    return chart(classes("map", crowded=scene.crowded), description, height, content, title)


def _fit(shown: list[Point], tallest: float) -> tuple[Callable[[Point], Point], float]:
    """A function from the plane to pixels, at one scale both ways and with north up, and the map's height."""
    xs, ys = zip(*shown or [(0, 0)], strict=True)
    west, north, across, along = min(xs), max(ys), max(xs) - min(xs), max(ys) - min(ys)
    scale = 1 / (max(across / (WIDTH - 4 * _PADDING), along / (tallest - 2 * _PADDING)) or 1)
    left = (WIDTH - across * scale) / 2

    def pixel(point: Point) -> Point:
        return left + (point[0] - west) * scale, _PADDING + (north - point[1]) * scale

    return pixel, along * scale + 2 * _PADDING


def _route(scene: Scene, route: Route, spots: dict[str, Point], roads: dict[Road, list[Point]]) -> Markup:
    origin = scene.teams[route.team].start if route.team in scene.teams else ""
    drawn = []
    for position, leg in legs(route):
        here, there = spots.get(origin), spots.get(leg.location)
        if here and there and here != there:
            course = roads.get((route.team, origin, leg.location))
            line = (
                _course([here, *course, there], scene.crowded) if course else _arc(here, there, scene.crowded)
            )
            kind = classes("road", outer=position in (0, len(route.visits)), driven=scene.is_frozen(leg))
            drawn.append(tag("g", line, class_=kind))
        origin = leg.location if there else origin
    name = tag("title", f"{route.team}: {count(len(route.visits), 'visit')}")
    return tag("g", name, drawn, class_="team", color=scene.colours[route.team], data_team=route.team)


def _arc(here: Point, there: Point, crowded: bool) -> Iterator[Markup]:
    """A leg bends to its right, so that the way there and the way back stay apart."""
    across, along = there[0] - here[0], there[1] - here[1]
    length = math.hypot(across, along)
    bend = min(0.07, 16 / length)
    x, y = (here[0] + there[0]) / 2, (here[1] + there[1]) / 2
    ends = [*here, x - along * bend, y + across * bend, *there]
    yield tag("path", class_="line", d="M{} {}Q{} {} {} {}".format(*map(short, ends)))
    if length > _LEAST_FOR_AN_ARROW:
        yield _arrow((x - along * bend / 2, y + across * bend / 2), across, along, crowded)


def _course(corners: list[Point], crowded: bool) -> Iterator[Markup]:
    """A leg along its roads, without the corners that are too close together to see."""
    kept = corners[:1]
    for corner in corners[1:-1]:
        if math.dist(corner, kept[-1]) >= _LEAST_STEP:
            kept.append(corner)
    kept.append(corners[-1])
    yield tag("polyline", class_="line", points=points(kept))
    if math.dist(kept[0], kept[-1]) > _LEAST_FOR_AN_ARROW:
        before, after = kept[len(kept) // 2 - 1 : len(kept) // 2 + 1]
        middle = (before[0] + after[0]) / 2, (before[1] + after[1]) / 2
        yield _arrow(middle, after[0] - before[0], after[1] - before[1], crowded)


def _arrow(spot: Point, across: float, along: float, crowded: bool) -> Markup:
    head = "M3 0l-6 -2.5v5z" if crowded else "M5 0l-10 -4.5l2 4.5l-2 4.5z"
    turn = f"rotate({math.degrees(math.atan2(along, across)):.0f})"
    return tag(
        "path", class_="arrow", d=head, transform=f"translate({short(spot[0])} {short(spot[1])}) {turn}"
    )


def _base(name: str, spot: Point) -> Markup:
    return tag(
        "rect", tag("title", name), class_="base", x=spot[0] - 7, y=spot[1] - 7, width=14, height=14, rx=3
    )


def _orders(scene: Scene, orders_at: dict[str, list[str]], spots: dict[str, Point]) -> Iterator[Markup]:
    """Draws a mark for each order. Those that share a place are set in a circle round it."""
    reasons = {entry.order: entry.reason.message for entry in scene.plan.unserved}
    radius = 3.5 if scene.crowded else 6.5
    for place, orders in orders_at.items():
        for number, order in enumerate(orders if place in spots else ()):
            angle, reach = math.tau * number / len(orders), radius if len(orders) > 1 else 0
            x, y = spots[place][0] + reach * math.cos(angle), spots[place][1] + reach * math.sin(angle)
            if order in scene.crews:
                yield _served(scene, order, (x, y), radius)
            else:
                cross = tag("path", d=f"M{short(x)} {short(y)}{_CROSS}")
                yield tag(
                    "g",
                    tag("title", f"{order}: {reasons[order]}"),
                    cross,
                    class_="unserved",
                    data_order=order,
                )


def _served(scene: Scene, order: str, spot: Point, radius: float) -> Markup:
    """A joint visit has a ring for each team."""
    crew, (x, y) = scene.crews[order], spot
    team, visit = next(iter(crew.items()))
    rings = [
        tag("circle", class_="stop", cx=x, cy=y, r=radius * (1 + 0.55 * ring), color=scene.colours[member])
        for ring, member in enumerate(crew)
    ]
    change = scene.changes[order].kind if order in scene.changes else None
    halo = (
        tag("circle", class_="halo", cx=x, cy=y, r=radius * (0.45 + 0.55 * len(crew)) + 1) if change else None
    )
    note = tag("title", scene.describe(team, visit))
    return tag(
        "g",
        note,
        halo,
        reversed(rings),
        class_=classes("visit", change, scene.state(visit), late=visit.lateness),
        data_order=order,
    )


def _keys(scene: Scene, routes: list[Route]) -> Iterator[tuple[Content, str]]:
    def road(kind: str, colour: str | None = None) -> Markup:
        return tag("g", tag("path", class_="line", d="M0 0H24"), class_=kind, color=colour)

    if len(routes) <= _MOST_TEAM_KEYS:
        yield from (
            (road("road", scene.colours[route.team]), clipped(route.team, 150, NOTE)) for route in routes
        )
    yield (
        tag("rect", class_="base", x=10, y=-6, width=12, height=12, rx=3),
        "base or refill" if any(route.refills for route in routes) else "base",
    )
    if any(scene.is_frozen(visit) for route in routes for visit in route.visits):
        yield road("road driven"), "driven, or begun"
    served = [visit for crew in scene.crews.values() for visit in crew.values()]
    states = {*map(scene.state, served), *("late" for visit in served if visit.lateness)}
    for state, text in (("done", "reported done"), ("presumed", "presumed"), ("late", "late")):
        if state in states:
            yield tag("g", tag("circle", class_="stop", cx=16, r=5), class_=state), text
    if any(len(crew) > 1 for crew in scene.crews.values()):
        yield [tag("circle", class_="stop", cx=16, r=radius) for radius in (7, 4)], "joint visit"
    if scene.changes.keys() & scene.crews.keys():
        yield (
            tag("g", (tag("circle", class_=kind, cx=16, r=4) for kind in ("halo", "stop")), class_="moved"),
            "changed",
        )
    if scene.plan.unserved:
        yield tag("g", tag("path", d=f"M16 0{_CROSS}"), class_="unserved"), "unserved"
