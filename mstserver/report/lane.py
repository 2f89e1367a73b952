"""One team's lane of the schedule: labels, its ribbon, and the windows of its visits below."""

from __future__ import annotations

from collections.abc import Iterator

from mst.v1.mission_pb2 import Order, Team
from mst.v1.plan_pb2 import (
    VISIT_STATUS_EN_ROUTE,
    VISIT_STATUS_IN_PROGRESS,
    EmptyLeg,
    PlannedRefill,
    Route,
    Visit,
)
from mstserver.formats.moments import Spread, spread
from mstserver.report.axis import LEFT, RIGHT, Axis
from mstserver.report.canvas import FACTS, MARGIN, NAME, Space, clipped, text_width, wrapped
from mstserver.report.markup import Content, Markup, classes, points, short, tag
from mstserver.report.scene import Scene, legs, serves
from mstserver.report.words import count, shortened, sorted_labels

_MOST_TRACKS = 8
# A sign beside the order's id says what its colour does, for readers who cannot tell the colours apart.
SIGNS = {"done": "✓ ", "active": "▸ ", "failed": "✕ "}
REFILL_SIGN = "m0 -3v6m-3 -3h6"


class Lane:
    def __init__(self, scene: Scene, axis: Axis, route: Route, top: float) -> None:
        self.scene, self.axis, self.route, self.top = scene, axis, route, top
        self._font: float = 9.5 if scene.crowded else 13
        self._pitch = 4 if scene.crowded else 7
        self._thinnest, self._thickest = (5, 18) if scene.crowded else (7, 50)
        if not axis.widest:
            self._thinnest = self._thickest = 10 if scene.crowded else 18
        self.lost, self.off_duty = scene.lost_by(route), self._outside_shift()
        self._labels = self._place_labels()
        self._tracks = self._place_windows()
        label_rows = 1 + max((row for _, _, row in self._labels.values()), default=0)
        self.middle = top + 8 + label_rows * (self._font + 1) + self._thickest / 2
        self._first_track = self.middle + self._thickest / 2 + self._pitch + 2
        self.bottom = (
            self._first_track + self._pitch * max(self._tracks.values(), default=0) + self._pitch + 3
        )

    def draw(self) -> Markup:
        team, size = self.route.team, {"y": self.top, "height": self.bottom - self.top}
        shaded = (tag("rect", class_="off-duty", x=x, width=end - x, **size) for x, end in self.off_duty)
        parts = [self._heading(), shaded, self._ghosts(), self._ribbon(), self._breaks()]
        return tag("g", parts, class_="team", color=self.scene.colours[team], data_team=team)

    def _heading(self) -> Markup:
        route, team = self.route, self.scene.teams.get(self.route.team, Team())
        labels = sorted_labels(team.labels)
        facts = ", ".join([*(text for _, text in labels[:1]), *team.qualifications])
        if route.out or route.overtime:
            facts = "out of service" if route.out else f"{self.scene.length(route.overtime)} over"
        tooltip = [f"{route.team}: {count(len(route.visits), 'visit')}", facts]
        tooltip += [shortened(f"{name}: {text}", 100) for name, text in labels]
        x, room, height = MARGIN + 12, LEFT - MARGIN - 16, self.bottom - self.top - 16
        kind = classes("facts", alarm=route.out or route.overtime)
        lines = wrapped(facts, room, FACTS, 1 if self.scene.crowded else 2)
        return tag(
            "g",
            tag("title", "\n".join(filter(None, tooltip))),
            tag("rect", class_="swatch", x=MARGIN, y=self.top + 8, width=4, height=height, rx=2),
            tag("text", clipped(route.team, room, NAME), class_="name", x=x, y=self.middle - 3),
            (
                tag("text", line, class_=kind, x=x, y=self.middle + 12 + 13 * n)
                for n, line in enumerate(lines)
            ),
        )

    def _outside_shift(self) -> list[tuple[float, float]]:
        opening, close = self.scene.shift(self.route.team)
        spans: list[tuple[float, float]] = (
            [(LEFT, self.axis.x(opening))] if opening > self.scene.offset else []
        )
        spans.append((self.axis.x(close), RIGHT))
        return [(left, right) for left, right in spans if right > left]

    def _ghosts(self) -> Iterator[Markup]:
        for position, old in enumerate(self.lost, len(self.route.visits)):
            note = tag("title", f"{old.order} was here, and is now {self.scene.changes[old.order].text}")
            shape = self._band("ghost", spread(old.start), spread(old.finish))
            yield tag("g", note, shape, self._label(position), class_="lost", data_order=old.order)

    def _ribbon(self) -> Iterator[Markup]:
        route = self.route
        free = None
        services = []
        for position, leg in legs(route):
            departure, arrival = spread(leg.departure), spread(leg.arrival)
            bands = [
                self._band("wait", free or departure, departure),
                self._band("travel", departure, arrival),
            ]
            free = arrival
            if not isinstance(leg, EmptyLeg):
                bands.append(self._band("wait", arrival, spread(leg.start)))
                services.append(self._visit(position, leg) if isinstance(leg, Visit) else self._refill(leg))
                free = spread(leg.finish)
            yield tag("g", bands, class_=classes("leg", frozen=self.scene.is_frozen(leg)))
        # With a roster, the next day does not begin one period after this one.
        if route.laytime.points and free and not self.scene.teams.get(route.team, Team()).roster:
            yield self._laytime(free)
        yield from services

    def _laytime(self, back: Spread) -> Markup:
        """The wait at base until the next cycle, cut off at the end of the axis."""
        again = spread(self.route.take_off).likely + self.scene.mission.period
        share = min(1.0, (self.axis.last - back.likely) / ((again - back.likely) or 1))
        end = Spread(*(time + (again - time) * share for time in back))
        note = tag("title", f"At base until {self.scene.time(again)}, in the next cycle")
        return tag("g", note, self._band("wait", back, end))

    def _visit(self, position: int, visit: Visit) -> Markup:
        scene, start, finish = self.scene, spread(visit.start), spread(visit.finish)
        change = scene.change_of(visit.order, self.route.team) if serves(visit) else None
        return tag(
            "g",
            tag("title", scene.describe(self.route.team, visit)),
            self._windows(position, visit),
            self._band("halo", start, finish) if change else None,
            self._band("service", start, finish),
            self._label(position),
            class_=classes(
                "visit",
                change,
                scene.state(visit),
                frozen=scene.is_frozen(visit),
                unfinished=visit.status in (VISIT_STATUS_EN_ROUTE, VISIT_STATUS_IN_PROGRESS),
                late=visit.lateness,
            ),
            data_order=visit.order,
        )

    def _refill(self, refill: PlannedRefill) -> Markup:
        scene, start, finish = self.scene, spread(refill.start), spread(refill.finish)
        x = (self.axis.x(start.likely) + self.axis.x(finish.likely)) / 2
        load = f"\nLeaves with {scene.on_board(refill)}" if scene.on_board(refill) else ""
        return tag(
            "g",
            tag("title", f"Refill at {refill.location} from {scene.fuzzy_time(refill.start)}{load}"),
            self._band("rest", start, finish),
            tag("circle", class_="rest", cx=x, cy=self.middle, r=5.5),
            tag("path", class_="pause", d=f"M{short(x)} {short(self.middle)}{REFILL_SIGN}"),
            class_=classes("refill", frozen=scene.is_frozen(refill)),
        )

    def _label(self, position: int) -> Markup | None:
        if position not in self._labels:
            return None
        text, x, row = self._labels[position]
        y = self.middle - self._thickest / 2 - 4 - row * (self._font + 1)
        return tag("text", text, class_="label", x=x, y=y, font_size=self._font)

    def _windows(self, position: int, visit: Visit) -> Content:
        if position not in self._tracks:
            return None
        y = self._first_track + self._pitch * self._tracks[position]
        start_only = self.scene.orders.get(visit.order, Order()).start_only
        left, right = spread(visit.start).earliest, spread(visit.start if start_only else visit.finish).latest
        used = f"M{short(self.axis.x(left))} {short(y)}H{short(self.axis.x(right))}"
        brackets = window_path(self.axis, self.scene.windows(visit.order), y, self._pitch * 0.4)
        return tag("path", class_="window", d=brackets), tag("path", class_="used", d=used)

    def _breaks(self) -> Iterator[Markup]:
        for rest in self.route.breaks:
            start, finish = spread(rest.start), spread(rest.finish)
            x = (self.axis.x(start.likely) + self.axis.x(finish.likely)) / 2
            yield tag(
                "g",
                tag("title", f"Break from {self.scene.fuzzy_time(rest.start)}"),
                self._band("rest", start, finish),
                tag("path", class_="pause", d=f"M{short(x - 1.5)} {short(self.middle - 2)}v4m3 0v-4"),
                class_=classes(
                    "break", frozen=self.scene.now is not None and start.earliest < self.scene.now
                ),
            )

    def _band(self, kind: str, begin: Spread, end: Spread) -> Markup | None:
        """The ribbon between two likely times. Its thickness at each end shows that time's uncertainty."""
        left, right = self.axis.x(begin.likely), self.axis.x(end.likely)
        if kind in ("wait", "travel") and right - left < 0.2:
            return None
        right = max(right, left + 2) if kind not in ("wait", "travel") else right
        near, far, y = self._half(begin), self._half(end), self.middle
        corners = [(left, y - near), (right, y - far), (right, y + far), (left, y + near)]
        return tag("polygon", class_=kind, points=points(corners))

    def _half(self, moment: Spread) -> float:
        share = min(1.0, (moment.latest - moment.earliest) / (self.axis.widest or 1))
        return (self._thinnest + (self._thickest - self._thinnest) * share) / 2

    def _place_labels(self) -> dict[int, tuple[str, float, int]]:
        """Each label's text, centre and row. A label that fits in neither of the two rows is left out."""
        space, labels = Space((LEFT, 0, RIGHT + MARGIN, 2)), {}
        visits = sorted(
            enumerate(self.route.visits), key=lambda item: item[1].order not in self.scene.changes
        )
        for position, visit in [*visits, *enumerate(self.lost, len(visits))]:
            text = clipped(visit.order, 130, self._font)
            if position < len(visits):
                late = f" +{self.scene.length(visit.lateness)}" if visit.lateness else ""
                text = f"{SIGNS.get(self.scene.state(visit) or '', '')}{text}{late}"
            half = text_width(text, self._font) / 2 + 1
            x = (self.axis.x(spread(visit.start).likely) + self.axis.x(spread(visit.finish).likely)) / 2
            x = min(max(x, LEFT + half + 1), RIGHT - half)
            row = next((row for row in range(2) if space.claim((x - half, row, x + half, row + 1))), None)
            if row is not None:
                labels[position] = text, x, row
        return labels

    def _place_windows(self) -> dict[int, int]:
        """The track of each visit's windows: the first that is free, or else the one that is free soonest."""
        ends, tracks = [-1.0] * _MOST_TRACKS, {}
        spans = []
        for position, visit in enumerate(self.route.visits):
            if windows := self.scene.windows(visit.order):
                right = max(spread(visit.start).latest, *(close for _, close in windows))
                spans.append((self.axis.x(min(windows)[0]), self.axis.x(right), position))
        for left, right, position in sorted(spans):
            track = next((n for n, end in enumerate(ends) if end + 4 < left), ends.index(min(ends)))
            ends[track], tracks[position] = max(ends[track], right), track
        return tracks


def window_path(axis: Axis, windows: list[tuple[float, float]], y: float, tick: float) -> str:
    """A line for each window, with a tick at each end that is on the axis."""
    path = []
    for window in windows:
        path.append(f"M{short(axis.x(window[0]))} {short(y)}H{short(axis.x(window[1]))}")
        ends = (end for end in window if axis.first <= end <= axis.last)
        path += [f"M{short(axis.x(end))} {short(y - tick)}v{short(2 * tick)}" for end in ends]
    return "".join(path)
