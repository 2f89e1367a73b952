"""A plan with what every picture of it needs: colours, times as words, the frozen past and what moved."""

from __future__ import annotations

import colorsys
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from mst.v1.mission_pb2 import Mission, Order
from mst.v1.ofn_pb2 import Ofn
from mst.v1.plan_pb2 import EmptyLeg, Plan, Visit
from mstserver.formats.moments import calendar, on_calendar, spread

# Red means trouble, amber means change and grey means the past, so no team has those.
_PALETTE = ("#2563c9", "#0e8a6d", "#8b46c7", "#c2418c", "#0c86a8", "#5f8a12", "#96582a", "#4b4fb5")
_CROWDED_VISITS = 60


@dataclass(frozen=True)
class Step:
    """One revision to draw. `now` is its moment in mission time: what left before it is frozen."""

    mission: Mission
    plan: Plan
    now: float | None = None
    title: str = ""


class Change(NamedTuple):
    kind: str  # added, moved, shifted or removed
    text: str


Crews = dict[str, dict[str, Visit]]  # by order, then by team


class Scene:
    def __init__(self, step: Step, previous: Step | None = None) -> None:
        self.mission, self.plan, self.now, self.title = step.mission, step.plan, step.now, step.title
        self.anchor = calendar(self.mission)
        self.offset = max(0, self.plan.cycle - 1) * self.mission.period
        self.teams = {team.id: team for team in self.mission.teams}
        self.orders = {order.id: order for order in self.mission.orders}
        self.crews = _crews(self.plan)
        self.crowded = sum(map(len, self.crews.values())) > _CROWDED_VISITS
        self.colours = {route.team: _colour(number) for number, route in enumerate(self.plan.routes)}
        self.before: Crews = {}
        self.changes: dict[str, Change] = {}
        if previous is not None and previous.plan.cycle == self.plan.cycle:
            self.before = _crews(previous.plan)
            self.changes = {o: change for o in self.crews | self.before if (change := self._change(o))}

    def is_frozen(self, leg: Visit | EmptyLeg) -> bool:
        return self.now is not None and leg.departure.points[0] < self.now

    def change_of(self, order: str, team: str) -> str | None:
        """A team that stays on an order has not moved, even if its partner has."""
        if order not in self.changes:
            return None
        old = self.before.get(order, {}).get(team)
        if old is None:
            return self.changes[order].kind
        return "shifted" if _start(old) != _start(self.crews[order][team]) else None

    def lost_by(self, team: str) -> list[Visit]:
        """The visits that a team had before, and no longer has."""
        lost = (order for order in self.changes if team not in self.crews.get(order, {}))
        return [self.before[order][team] for order in lost if team in self.before.get(order, {})]

    def windows(self, order: str) -> list[tuple[float, float]]:
        """In mission time. A cancelled order has none, though its visit may remain in the past."""
        return [
            (
                self.offset + window.open,
                self.offset + window.close if window.HasField("close") else float("inf"),
            )
            for window in self.orders.get(order, Order()).windows
        ]

    def time(self, moment: float) -> str:
        local, first = on_calendar(self.anchor, moment), on_calendar(self.anchor, self.offset)
        if local is None or first is None:
            return number(moment)
        return f"{local:%H:%M}" if local.date() == first.date() else f"{local:%a %H:%M}"

    def fuzzy_time(self, moment: Ofn) -> str:
        earliest, likely, latest = map(self.time, spread(moment))
        return likely if earliest == latest else f"{likely} ({earliest} to {latest})"

    def length(self, duration: float) -> str:
        if self.anchor is None:
            return number(duration)
        minutes = (duration * self.anchor.unit).total_seconds() / 60
        whole = round(minutes)
        return (
            f"{whole // 60} h {whole % 60:02} min"
            if whole >= 120
            else f"{number(round(minutes, 1) if whole < 10 else whole)} min"
        )

    def window_text(self, order: str) -> str:
        return ", ".join(
            f"from {self.time(opening)}"
            if close == float("inf")
            else f"{self.time(opening)} to {self.time(close)}"
            for opening, close in self.windows(order)
        )

    def describe(self, team: str, visit: Visit) -> str:
        """A visit's tooltip."""
        place = "" if visit.location == visit.order else f" at {visit.location}"
        lines = [
            f"{visit.order}{place}, by {' and '.join(dict.fromkeys([team, *self.crews[visit.order]]))}",
            f"Window {self.window_text(visit.order)}" if self.windows(visit.order) else "",
            f"Arrives {self.fuzzy_time(visit.arrival)}",
            f"Starts {self.fuzzy_time(visit.start)}",
            f"Finishes {self.fuzzy_time(visit.finish)}",
            f"Late by {self.length(visit.lateness)}" if visit.lateness else "",
            "Frozen: the team may already have left for it" if self.is_frozen(visit) else "",
            f"Now {self.changes[visit.order].text}" if visit.order in self.changes else "",
        ]
        return "\n".join(filter(None, lines))

    def _change(self, order: str) -> Change | None:
        old, new = self.before.get(order, {}), self.crews.get(order, {})
        was, now = " and ".join(old), " and ".join(new)
        if not new:
            return Change("removed", f"no longer served by {was}")
        start = self.time(min(map(_start, new.values())))
        if not old:
            return Change("added", f"served by {now} at {start}")
        if old.keys() != new.keys():
            return Change("moved", f"served by {now} at {start}, in place of {was}")
        shift = max((_start(new[team]) - _start(old[team]) for team in new), key=abs)
        if not shift:
            return None
        return Change(
            "shifted", f"starts {self.length(abs(shift))} {'later' if shift > 0 else 'earlier'}, at {start}"
        )


def number(value: float) -> str:
    return f"{value:.3f}".rstrip("0").rstrip(".") if abs(value) < 10 else f"{value:.1f}".removesuffix(".0")


def count(amount: int, noun: str) -> str:
    return f"{amount} {noun}{'' if amount == 1 else 's'}"


def _crews(plan: Plan) -> Crews:
    crews: Crews = defaultdict(dict)
    for route in plan.routes:
        for visit in route.visits:
            crews[visit.order][route.team] = visit
    return dict(crews)


def _start(visit: Visit) -> float:
    return spread(visit.start).likely


def _colour(team: int) -> str:
    if team < len(_PALETTE):
        return _PALETTE[team]
    # Steps of the golden ratio keep neighbours apart, over the hues from green to magenta.
    hue = 0.22 + 0.7 * (team * 0.618034 % 1)
    parts = colorsys.hls_to_rgb(hue, (0.33 if hue < 0.55 else 0.47) + 0.05 * (team % 3 - 1), 0.62)
    return "#" + "".join(f"{round(part * 255):02x}" for part in parts)
