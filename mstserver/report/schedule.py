"""The fuzzy schedule: a lane for each team, whose ribbon widens with uncertainty and narrows at each wait."""

from __future__ import annotations

from collections.abc import Iterator

from mst.v1.plan_pb2 import Route
from mstserver.formats.moments import spread
from mstserver.report.axis import LEFT, RIGHT, Axis
from mstserver.report.canvas import MARGIN, NOTE, WIDTH, chart, clipped, legend, text_width
from mstserver.report.lane import REFILL_SIGN, SIGNS, Lane, window_path
from mstserver.report.markup import Content, Markup, classes, short, tag
from mstserver.report.scene import Scene, Step
from mstserver.report.words import count

_TOP = 50
_MOST_UNSERVED = 8
_LANES_BETWEEN_TIMES = 10
_STATES = {
    "done": "reported done",
    "active": "reported under way",
    "presumed": "presumed from the clock",
    "failed": "failed",
    "cancelled": "cancelled",
}


def schedule_svg(step: Step, previous: Step | None = None) -> str:
    """An SVG document. With `previous`, it marks what has moved since."""
    scene = Scene(step, previous)
    return f"{draw_schedule(scene, Axis([scene]), step.title)}\n"


def draw_schedule(scene: Scene, axis: Axis, title: str | None = None) -> Markup:
    lanes: list[Lane] = []
    y: float = _TOP
    rulers = [y]
    working = [route for route in scene.plan.routes if _has_lane(scene, route)]
    for number, route in enumerate(working):
        if number and number % _LANES_BETWEEN_TIMES == 0:
            y += 24
            rulers.append(y)
        lanes.append(Lane(scene, axis, route, y))
        y = lanes[-1].bottom
    unserved, bottom = _unserved(scene, axis, y)
    bottom = max(bottom, _TOP + 30)
    idle = _idle(scene, {route.team for route in working}, bottom + 20)
    keys, height = legend(_keys(scene, axis, lanes), bottom + (34 if idle else 12))
    lines = "".join(
        f"M{MARGIN} {short(y)}H{RIGHT}" for y in {_TOP, bottom, *rulers, *(n.bottom for n in lanes)}
    )
    content = [
        _past(scene, axis, bottom),
        _grid(scene, axis, rulers, bottom),
        tag("path", class_="rule", d=lines),
        _now(scene, axis, bottom),
        (lane.draw() for lane in lanes),
        _joints(scene, axis, {lane.route.team: lane.middle for lane in lanes}),
        unserved,
        idle,
        keys,
    ]
    description = f"The schedule of {count(len(scene.crews), 'order')} and {count(len(lanes), 'team')}"
    return chart(classes("schedule", crowded=scene.crowded), description, height, content, title)


def _has_lane(scene: Scene, route: Route) -> bool:
    return bool(route.visits or route.empty_legs or route.out or scene.lost_by(route))


def _grid(scene: Scene, axis: Axis, rulers: list[float], bottom: float) -> Iterator[Markup]:
    for time, text in axis.ticks(scene):
        yield tag("path", class_="grid", d=f"M{short(axis.x(time))} {_TOP}V{short(bottom)}")
        x = min(axis.x(time), WIDTH - 2 - text_width(text, NOTE) / 2)
        yield from (tag("text", text, class_="tick", x=x, y=y - 7) for y in rulers)


def _past(scene: Scene, axis: Axis, bottom: float) -> Markup | None:
    if scene.now is None or scene.now <= axis.first:
        return None
    return tag("rect", class_="past", x=LEFT, y=_TOP, width=axis.x(scene.now) - LEFT, height=bottom - _TOP)


def _now(scene: Scene, axis: Axis, bottom: float) -> Markup | None:
    if scene.now is None or not axis.first <= scene.now <= axis.last:
        return None
    text, x = f"now {scene.time(scene.now)}", axis.x(scene.now)
    width = text_width(text, NOTE) + 16
    centre = min(x, WIDTH - 4 - width / 2)
    return tag(
        "g",
        tag("path", d=f"M{short(x)} {_TOP - 3}V{short(bottom)}M{short(x)} {_TOP - 23}v4"),
        tag("rect", x=centre - width / 2, y=_TOP - 42, width=width, height=20, rx=10),
        tag("text", text, x=centre, y=_TOP - 27.5),
        class_="now",
    )


def _together(scene: Scene) -> Iterator[tuple[str, ...]]:
    """Orders with several teams, and pairs of orders that are linked to start at once."""
    yield from ((order,) for order, crew in scene.crews.items() if len(crew) > 1)
    for link in scene.mission.links:
        at_once = link.HasField("min_lag") and link.HasField("max_lag") and link.min_lag == link.max_lag == 0
        if at_once and link.first in scene.crews and link.second in scene.crews:
            yield link.first, link.second


def _joints(scene: Scene, axis: Axis, middles: dict[str, float]) -> Iterator[Markup]:
    for orders in _together(scene):
        visits = [(team, visit) for order in orders for team, visit in scene.crews[order].items()]
        ends = sorted((middles[team], axis.x(spread(visit.start).likely)) for team, visit in visits)
        line = tag("path", d="M" + "L".join(f"{short(x)} {short(y)}" for y, x in ends))
        dots = (tag("circle", cx=x, cy=y, r=2.5 if scene.crowded else 3.5) for y, x in ends)
        yield tag("g", line, dots, class_="joint", data_order=orders[0])


def _unserved(scene: Scene, axis: Axis, top: float) -> tuple[list[Markup], float]:
    """The windows of the first few unserved orders, newly dropped ones first, and the y below them."""
    entries = sorted(scene.plan.unserved, key=lambda entry: entry.order not in scene.changes)
    if not entries:
        return [], top
    drawn = [tag("text", "Unserved", class_="name alarm", x=MARGIN + 12, y=top + 22)]
    if len(entries) > _MOST_UNSERVED:
        drawn.append(
            tag("text", f"{_MOST_UNSERVED} of {len(entries)}", class_="facts", x=MARGIN + 12, y=top + 35)
        )
    y = top
    for entry in entries[:_MOST_UNSERVED]:
        y += 29
        windows = scene.windows(entry.order) or [(-float("inf"), float("inf"))]
        text = clipped(f"{entry.order}: {entry.reason.message}", RIGHT - LEFT - 8, NOTE)
        x = min(axis.x(min(windows)[0]) + 4, RIGHT - text_width(text, NOTE))
        parts = [
            tag("title", f"{entry.order}: {entry.reason.message}"),
            tag("text", text, x=x, y=y - 7),
            tag("path", d=window_path(axis, windows, y, 3)),
        ]
        drawn.append(tag("g", parts, class_="unserved", data_order=entry.order))
    return drawn, y + 12


def _idle(scene: Scene, working: set[str], y: float) -> Markup | None:
    idle = [route.team + " (day off)" * route.off for route in scene.plan.routes if route.team not in working]
    text = clipped(f"{count(len(idle), 'team')} with no work: {', '.join(idle)}", WIDTH - 2 * MARGIN, NOTE)
    return tag("text", text, class_="note idle", x=MARGIN, y=y) if idle else None


def _keys(scene: Scene, axis: Axis, lanes: list[Lane]) -> Iterator[tuple[Content, str]]:
    def bar(kind: str) -> Markup:
        return tag("rect", class_=kind, y=-5, width=24, height=10)

    visits = [visit for _, visit in scene.visits]
    kinds = {scene.change_of(order, team) for order, crew in scene.crews.items() for team in crew}
    yield from ((bar(kind), kind) for kind in ("travel", "service", "wait"))
    if any(route.breaks for route in scene.plan.routes):
        yield [bar("rest"), tag("path", class_="pause", d="M10.5 -2v4m3 0v-4")], "break"
    if any(route.refills for route in scene.plan.routes):
        yield (
            [
                tag("circle", class_="rest", cx=18, r=5.5),
                tag("path", class_="pause", d=f"M18 0{REFILL_SIGN}"),
            ],
            "refill",
        )
    if axis.widest:
        wedge = tag("polygon", class_="travel", points="0,-1 24,-8 24,8 0,1")
        yield wedge, f"thicker is less certain, up to {scene.length(axis.widest)}"
    if any(map(scene.windows, scene.crews)):
        window = (
            tag("path", class_="window", d="M0 0H24M0 -3v6M24 -3v6"),
            tag("path", class_="used", d="M8 0H17"),
        )
        yield window, "window, and the part that may be used"
    if any(_together(scene)):
        dots = (tag("circle", cx=x, r=3) for x in (3, 21))
        yield tag("g", tag("path", d="M3 0H21"), dots, class_="joint"), "joint visit"
    if any(lane.off_duty for lane in lanes):
        yield bar("off-duty"), "off shift"
    states = set(map(scene.state, visits))
    for state, text in _STATES.items():
        if state in states:
            yield tag("g", bar("service"), class_=f"frozen {state}"), SIGNS.get(state, "") + text
    if any(visit.lateness for visit in visits):
        yield tag("g", bar("service"), class_="late"), "late"
    if kinds & {"added", "moved"}:
        yield tag("g", bar("halo"), bar("service"), class_="moved"), "new to the team"
    if "shifted" in kinds:
        yield tag("g", bar("halo"), bar("service"), class_="shifted"), "new time"
    if any(lane.lost for lane in lanes):
        yield bar("ghost"), "was here"
