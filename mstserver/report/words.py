"""Times, days, loads and labels in words, the same in the terminal and in the report."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta

from mst.v1 import plan_pb2 as pb
from mst.v1.mission_pb2 import Mission, Window
from mst.v1.ofn_pb2 import Ofn
from mstserver.formats.moments import calendar, on_calendar, spread

_STATUSES = {
    pb.VISIT_STATUS_EN_ROUTE: "on the way",
    pb.VISIT_STATUS_IN_PROGRESS: "on site",
    pb.VISIT_STATUS_DONE: "done",
    pb.VISIT_STATUS_FAILED: "failed",
}
# Where there is room for only a few labels, those whose names hold these words come first.
_TELLING_LABELS = ("name", "customer", "client", "patient", "address")


class Clock:
    """Writes mission time as the clock shows it on one cycle's day, or as numbers if there is no anchor."""

    def __init__(self, mission: Mission, cycle: int = 1) -> None:
        self.anchor, self.period = calendar(mission), mission.period
        self.offset = max(0, cycle - 1) * self.period

    def time(self, moment: float) -> str:
        """A moment on another day than the cycle's has its date too."""
        local, first = on_calendar(self.anchor, moment), on_calendar(self.anchor, self.offset)
        if local and first and local.date() == first.date():
            return f"{local:%H:%M}"
        if local and first and abs(local - first) < timedelta(days=6):
            return f"{local:%a %H:%M}"
        return self.dated_time(moment)

    def dated_time(self, moment: float) -> str:
        local = on_calendar(self.anchor, moment)
        return f"{local:%a} {local.day} {local:%b %H:%M}" if local else number(moment)

    def fuzzy_time(self, moment: Ofn) -> str:
        earliest, likely, latest = map(self.time, spread(moment))
        return likely if earliest == latest else f"{likely} ({earliest} to {latest})"

    def span(self, opening: float, close: float) -> str:
        return (
            f"from {self.time(opening)}"
            if close == math.inf
            else f"{self.time(opening)} to {self.time(close)}"
        )

    def window(self, window: Window) -> str:
        """Takes a window in cycle time."""
        close = window.close if window.HasField("close") else math.inf
        return self.span(self.offset + window.open, self.offset + close)

    def length(self, duration: float) -> str:
        if self.anchor is None:
            return number(duration)
        minutes = (duration * self.anchor.unit).total_seconds() / 60
        whole = round(minutes)
        if whole >= 120:
            return f"{whole // 60} h {whole % 60:02} min"
        return (
            "under 0.1 min"
            if 0 < minutes < 0.05
            else f"{number(round(minutes, 1) if whole < 10 else whole)} min"
        )

    def date(self, cycle: int) -> str:
        """As in `Mon 1 Mar`. Empty with no anchor, or where several cycles may start on one day."""
        if self.anchor is None or 0 < self.period < timedelta(days=1) / self.anchor.unit:
            return ""
        local = on_calendar(self.anchor, max(0, cycle - 1) * self.period)
        return f"{local:%a} {local.day} {local:%b}" if local else ""

    def day(self, cycle: int) -> str:
        return self.date(cycle) or f"cycle {cycle}"

    def on_day(self, cycle: int) -> str:
        """Words to append to a phrase. Empty in a mission of a single day."""
        return f" {'on' if self.date(cycle) else 'in'} {self.day(cycle)}" if self.period else ""


def number(value: float) -> str:
    return f"{value:.3f}".rstrip("0").rstrip(".") if abs(value) < 10 else f"{value:.1f}".removesuffix(".0")


def count(amount: int, noun: str) -> str:
    return f"{amount} {noun}{'' if amount == 1 else 's'}"


def listed(names: Iterable[str]) -> str:
    *first, last = list(names) or ["nobody"]
    return f"{', '.join(first)} and {last}" if first else last


def shortened(text: str, most: int) -> str:
    """On one line, in at most so many characters."""
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most - 1].rstrip()}…"


def status_text(status: pb.VisitStatus.ValueType, reported: bool) -> str:
    """Empty for a visit that its team has not left for."""
    text = _STATUSES.get(status, "")
    return f"presumed {text}" if text and not reported else text


def load_text(load: Sequence[float], cargo: Sequence[str] = ()) -> str:
    """What is on board: an amount for each dimension, and the orders that shipments are bound for."""
    amounts = " / ".join(map(number, load))
    return ", ".join(filter(None, [amounts, f"cargo for {listed(cargo)}" if cargo else ""]))


def cost_items(cost: pb.Cost) -> dict[str, float]:
    """The parts of a plan's total that are not zero. Empty where driving is all that it pays for."""
    items = {field.name.replace("_", " "): value for field, value in cost.items.ListFields()}
    return items if items.keys() - {"driving"} else {}


def sorted_labels(*maps: Mapping[str, str]) -> list[tuple[str, str]]:
    """The labels that have a value, each once. A message keeps them in no order."""

    def rank(label: tuple[str, str]) -> tuple[int, tuple[str, str]]:
        telling = (n for n, word in enumerate(_TELLING_LABELS) if word in label[0].lower())
        return next(telling, len(_TELLING_LABELS)), label

    return sorted({label for labels in maps for label in labels.items() if label[1]}, key=rank)
