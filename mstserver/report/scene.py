"""One plan, with what its tables and pictures need: who serves what, what has happened, and what changed."""

from __future__ import annotations

import colorsys
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC
from typing import NamedTuple

from mst.v1 import plan_pb2 as pb
from mst.v1.mission_pb2 import TRACKING_REPORTS, Mission, Order, RosterDay, RosterException, Team, Window
from mst.v1.plan_pb2 import EmptyLeg, Plan, PlannedRefill, Route, Unserved, Visit
from mstserver.formats.moments import spread
from mstserver.report.words import (
    Clock,
    listed,
    load_text,
    shortened,
    sorted_labels,
    status_text,
)

# Red means trouble, amber means change and grey means the past, so no team has those.
_PALETTE = ("#2563c9", "#0e8a6d", "#8b46c7", "#c2418c", "#0c86a8", "#5f8a12", "#96582a", "#4b4fb5")
_CROWDED_VISITS = 60
_MOST_TOOLTIP_LABELS = 6


@dataclass(frozen=True)
class Step:
    """One cycle's plan at one revision. `now` is that revision's moment, in mission time."""

    mission: Mission
    plan: Plan
    now: float | None = None
    title: str = ""


class Change(NamedTuple):
    kind: str  # added, moved, shifted or removed
    text: str


class Note(NamedTuple):
    """A few words on a visit. `kind` is the style that the report gives them."""

    text: str
    kind: str = "plain"


Crews = dict[str, dict[str, Visit]]  # by order, then by team
Leg = Visit | EmptyLeg | PlannedRefill  # a drive, and what the team does where it ends


class Scene(Clock):
    def __init__(self, step: Step, previous: Step | None = None) -> None:
        super().__init__(step.mission, step.plan.cycle)
        self.mission, self.plan, self.now, self.title = step.mission, step.plan, step.now, step.title
        self.teams = {team.id: team for team in self.mission.teams}
        self.orders = {order.id: order for order in self.mission.orders}
        self.place_labels = {p.id: p.labels for p in self.mission.network.locations if p.labels}
        self.visits = [(route.team, visit) for route in self.plan.routes for visit in route.visits]
        self.crews = _crews(self.plan)
        self.crowded = len(self.visits) > _CROWDED_VISITS
        self.carries = any(any(visit.load) or visit.cargo for _, visit in self.visits) or any(
            any(route.load) for route in self.plan.routes
        )
        self.colours = {route.team: colour(number) for number, route in enumerate(self.plan.routes)}
        self.before: Crews = {}
        self.changes: dict[str, Change] = {}
        if previous is not None and previous.plan.cycle == self.plan.cycle:
            self.before = _crews(previous.plan)
            self.changes = {o: change for o in self.crews | self.before if (change := self._change(o))}

    def is_frozen(self, leg: Leg) -> bool:
        """Whether the team has left on this leg, by its own report or by the clock."""
        if isinstance(leg, Visit) and (leg.status > pb.VISIT_STATUS_PLANNED or leg.cancelled):
            return True
        if isinstance(leg, Visit) and self.mission.tracking == TRACKING_REPORTS:
            return False
        return self.now is not None and leg.departure.points[0] < self.now

    def state(self, visit: Visit) -> str | None:
        """How to draw a visit: failed, cancelled, done, active or presumed. None if it is only planned."""
        if visit.status == pb.VISIT_STATUS_FAILED:
            return "failed"
        if visit.cancelled:
            return "cancelled"
        if visit.reported and visit.status > pb.VISIT_STATUS_PLANNED:
            return "done" if visit.status == pb.VISIT_STATUS_DONE else "active"
        return "presumed" if self.is_frozen(visit) else None

    def status(self, visit: Visit) -> str:
        if visit.cancelled:
            return "cancelled" if visit.reported else "cancelled, perhaps after a visit"
        return status_text(visit.status, visit.reported) or "presumed under way" * self.is_frozen(visit)

    def progress(self) -> Counter[str]:
        """How many visits have each status, and how many are late."""
        tally = Counter("cancelled" if visit.cancelled else self.status(visit) for _, visit in self.visits)
        tally["late"] = sum(bool(visit.lateness) for _, visit in self.visits if serves(visit))
        del tally[""]
        return +tally

    def notes(self, team: str, visit: Visit) -> Iterator[Note]:
        if state := self.state(visit):
            yield Note(self.status(visit), state)
        if visit.lateness:
            yield Note(f"late by {self.length(visit.lateness)}", "late")
        if serves(visit):
            yield from (Note(f"with {partner}") for partner in self.crews[visit.order] if partner != team)
        if any(visit.setup.points):
            yield Note(f"set-up {self.length(spread(visit.setup).likely)}")

    def on_board(self, stop: Route | Visit | PlannedRefill) -> str:
        """What the team carries as it leaves its start, a visit or a refill."""
        return load_text(stop.load, stop.cargo if isinstance(stop, Visit) else ()) if self.carries else ""

    def labels(self, order: str, location: str = "") -> list[tuple[str, str]]:
        """An order's labels and those of its place."""
        terms = self.orders.get(order, Order())
        return sorted_labels(terms.labels, self.place_labels.get(location or terms.location, {}))

    def change_of(self, order: str, team: str) -> str | None:
        """How an order changed for one team. One that stays on it has not moved, even if its partner has."""
        if order not in self.changes or team not in self.crews.get(order, {}):
            return None
        old = self.before.get(order, {}).get(team)
        if old is None:
            return self.changes[order].kind
        return "shifted" if _start(old) != _start(self.crews[order][team]) else None

    def lost_by(self, route: Route) -> list[Visit]:
        """The visits that were in a team's route at the step before, and no longer are."""
        kept = {visit.order for visit in route.visits}
        lost = (order for order in self.changes if order not in kept)
        return [self.before[order][route.team] for order in lost if route.team in self.before.get(order, {})]

    def windows(self, order: str) -> list[tuple[float, float]]:
        """In mission time. A cancelled order has none, though its visit may remain in the past."""
        spans = [self._span(window) for window in self.orders.get(order, Order()).windows]
        # An order that may be served on several days has windows on each.
        end = self.offset + (self.period or math.inf)
        return [
            (opening, close) for opening, close in spans if opening <= end and close >= self.offset
        ] or spans

    def window_text(self, order: str) -> str:
        return ", ".join(self.span(*window) for window in self.windows(order))

    def shift(self, team: str) -> tuple[float, float]:
        """A team's hours on this day, in mission time: by its last exception, its roster or its own shift."""
        terms = self.teams.get(team, Team())
        usual = [terms.roster[(self.plan.cycle - 1) % len(terms.roster)]] if terms.roster else []
        days: list[RosterDay | RosterException] = [*usual, *filter(self._applies, terms.exceptions)]
        return self._span(days[-1].shift if days and days[-1].HasField("shift") else terms.shift)

    def left_out(self) -> list[Unserved]:
        """The unserved orders, without those that only wait for the horizon to reach their day."""
        return [entry for entry in self.plan.unserved if entry.reason.code != pb.REASON_CODE_BACKLOG]

    def describe(self, team: str, visit: Visit) -> str:
        """A visit's tooltip."""
        place = "" if visit.location == visit.order else f" at {visit.location}"
        labels = self.labels(visit.order, visit.location)[:_MOST_TOOLTIP_LABELS]
        lines = [
            f"{visit.order}{place}, by {team}",
            *(shortened(f"{name}: {text}", 100) for name, text in labels),
            f"Window {self.window_text(visit.order)}" if self.windows(visit.order) else "",
            f"Arrives {self.fuzzy_time(visit.arrival)}",
            f"Starts {self.fuzzy_time(visit.start)}",
            f"Finishes {self.fuzzy_time(visit.finish)}",
            *(note.text[0].upper() + note.text[1:] for note in self.notes(team, visit)),
            f"Leaves with {self.on_board(visit)}" if self.on_board(visit) else "",
            f"Now {self.changes[visit.order].text}" if visit.order in self.changes else "",
        ]
        return "\n".join(filter(None, lines))

    def _applies(self, days: RosterException) -> bool:
        cycle, date = self.plan.cycle, self.plan.date
        begun = days.date <= date if days.date else days.cycle <= cycle
        if days.last_date or (days.date and not days.last_cycle):
            return begun and date <= (days.last_date or days.date)
        return begun and cycle <= (days.last_cycle or days.cycle)

    def _span(self, window: Window) -> tuple[float, float]:
        # In an anchored mission, a window that opens after the first cycle is in mission time already.
        offset = 0 if self.anchor and 0 < self.period <= window.open else self.offset
        opening, close = offset + window.open, offset + window.close if window.HasField("close") else math.inf
        if self.anchor and window.HasField("open_at"):
            opening = self.anchor.time(window.open_at.ToDatetime(UTC))
        if self.anchor and window.HasField("close_at"):
            close = self.anchor.time(window.close_at.ToDatetime(UTC))
        return opening, close

    def _change(self, order: str) -> Change | None:
        old, new = self.before.get(order, {}), self.crews.get(order, {})
        if not new:
            return Change("removed", f"no longer served by {listed(old)}")
        start = self.time(min(map(_start, new.values())))
        if not old:
            return Change("added", f"served by {listed(new)} at {start}")
        if old.keys() != new.keys():
            return Change("moved", f"served by {listed(new)} at {start}, in place of {listed(old)}")
        shift = max((_start(new[team]) - _start(old[team]) for team in new), key=abs)
        if not shift:
            return None
        return Change(
            "shifted", f"starts {self.length(abs(shift))} {'later' if shift > 0 else 'earlier'}, at {start}"
        )


def serves(visit: Visit) -> bool:
    """A failed or cancelled visit stays in its route, and serves no order."""
    return visit.status != pb.VISIT_STATUS_FAILED and not visit.cancelled


def legs(route: Route) -> list[tuple[int, Leg]]:
    """A route's legs in the order driven, each with the number of visits before it."""
    between: list[EmptyLeg | PlannedRefill] = [*route.refills, *route.empty_legs]
    between.sort(key=lambda leg: leg.departure.points[-1])
    numbered: list[tuple[int, Leg]] = [(leg.visits_before, leg) for leg in between]
    return sorted([*numbered, *enumerate(route.visits)], key=lambda item: item[0])


def colour(team: int) -> str:
    if team < len(_PALETTE):
        return _PALETTE[team]
    # Steps of the golden ratio keep neighbours apart, over the hues from green to magenta.
    hue = 0.22 + 0.7 * (team * 0.618034 % 1)
    parts = colorsys.hls_to_rgb(hue, (0.33 if hue < 0.55 else 0.47) + 0.05 * (team % 3 - 1), 0.62)
    return "#" + "".join(f"{round(part * 255):02x}" for part in parts)


def _crews(plan: Plan) -> Crews:
    crews: Crews = defaultdict(dict)
    for route in plan.routes:
        for visit in filter(serves, route.visits):
            crews[visit.order][route.team] = visit
    return dict(crews)


def _start(visit: Visit) -> float:
    return spread(visit.start).likely
