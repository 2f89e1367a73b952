"""Reads single values, and collects every fault instead of stopping at the first."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from itertools import pairwise
from typing import TypeVar

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from mst.v1 import mission_pb2, ofn_pb2
from mstserver.domain.calendar import Calendar
from mstserver.domain.errors import Fault, InvalidInput
from mstserver.domain.mission import LOAD_SCALE, Window
from mstserver.domain.network import Labels
from mstserver.domain.ofn import even_form
from mstserver.domain.sampling import Duration, Sampling
from mstserver.domain.ticks import FOREVER, LARGEST_TIME, NO_ROAD

_MOST_FAULTS = 1000
_LARGEST_PRICE = 1e6
_LARGEST_LOAD = 1e10
MOST_LABELS, LONGEST_LABEL_NAME, LONGEST_LABEL = 50, 100, 2000
LATEST_MOMENT = 2**49

Item = TypeVar("Item")


class Reader:
    """A faulty value is read as a harmless one, so that reading can go on. Call `finish` before using any."""

    def __init__(self, sampling: Sampling, calendar: Calendar | None = None) -> None:
        self.sampling, self.scale = sampling, sampling.scale
        self.calendar = calendar or Calendar(self.scale)
        self.faults: list[Fault] = []
        self._durations: dict[tuple[float, ...], Duration] = {}

    def fault(self, path: str, message: str) -> None:
        self.add([Fault(path, message)])

    def add(self, faults: Iterable[Fault]) -> None:
        for fault in faults:
            self.faults.append(fault)
            if len(self.faults) >= _MOST_FAULTS:
                self.finish()

    def finish(self) -> None:
        if self.faults:
            raise InvalidInput(self.faults)

    def number(self, value: float, path: str, least: float, most: float) -> float:
        if least <= value <= most:
            return value
        self.fault(path, out_of_range(value, least, most))
        return max(least, min(0, most))

    def count(self, value: int, path: str, most: int = 2**31 - 1) -> int:
        return int(self.number(value, path, 0, most))

    def at_most(self, items: Sequence[Item], most: int, path: str) -> Sequence[Item]:
        """The items, or none of them if they are too many."""
        if len(items) > most:
            self.fault(path, f"has {len(items)}, and the most is {most}")
        return items if len(items) <= most else ()

    def price(self, value: float, path: str, most: float = _LARGEST_PRICE) -> float:
        return LOAD_SCALE.value(LOAD_SCALE.up(self.number(value, path, 0, most)))

    def time(
        self, value: float, path: str, *, up: bool, signed: bool = False, most: int = LARGEST_TIME
    ) -> int:
        limit = self.scale.value(most)
        if math.isfinite(value) and abs(value) > limit:
            self.fault(
                path, f"{value:g} is more ticks than can be counted; the most is {limit:g} at this resolution"
            )
            return 0
        value = self.number(value, path, -limit if signed else 0, limit)
        return self.scale.up(value) if up else self.scale.down(value)

    def optional_time(self, message: Message, name: str, path: str, *, up: bool) -> int | None:
        """The field of that name, or None if it is not set. `path` is the message's."""
        return self.time(getattr(message, name), f"{path}.{name}", up=up) if message.HasField(name) else None

    def timestamp(self, message: Timestamp, path: str) -> datetime | None:
        if not (0 <= message.seconds < 2**37 and 0 <= message.nanos < 10**9):
            self.fault(path, "must be a valid timestamp from 1970 on")
            return None
        return message.ToDatetime(UTC)

    def moment(self, message: Timestamp, path: str, *, up: bool) -> int:
        """A timestamp in mission time."""
        moment, anchor = self.timestamp(message, path), self.calendar.anchor
        if anchor is None:
            self.fault(path, "the mission has no anchor, so give a number")
        elif moment and moment < anchor.start:
            self.fault(path, f"is before the mission's start, {anchor.start.isoformat()}")
        elif moment:
            return self.time(max(0.0, anchor.time(moment)), path, up=up, most=LATEST_MOMENT)
        return 0

    def dated_window(self, message: mission_pb2.Window, path: str) -> Window:
        """A window that has a timestamp, in mission time."""
        count, opening, close = len(self.faults), 0, FOREVER
        if message.HasField("open_at"):
            opening = self.moment(message.open_at, f"{path}.open_at", up=True)
        if message.HasField("close_at"):
            close = self.moment(message.close_at, f"{path}.close_at", up=False)
        if message.open or message.HasField("close"):
            self.fault(path, "has both numbers and timestamps; give one kind")
        elif count == len(self.faults) and close < opening:
            self.fault(path, "closes before it opens, by the local clock")
        return Window(opening, close)

    def window(self, message: mission_pb2.Window, path: str) -> Window:
        if is_dated(message):
            opening, close = self.dated_window(message, path)
            inside = opening if message.HasField("open_at") else max(0, close - 1)
            offset = self.calendar.offset(self.calendar.cycle_of(inside))
            return Window(max(0, opening - offset), close if close == FOREVER else close - offset)
        opening = self.time(message.open, f"{path}.open", up=True)
        if not message.HasField("close"):
            return Window(opening, FOREVER)
        count = len(self.faults)
        close = self.time(message.close, f"{path}.close", up=False)
        if count == len(self.faults) and message.close < message.open and close < opening:
            self.fault(path, f"closes at {message.close:g}, before it opens at {message.open:g}")
        return Window(opening, close)

    def windows(self, messages: Sequence[mission_pb2.Window], path: str) -> tuple[Window, ...]:
        return tuple(self.window(message, f"{path}[{i}]") for i, message in enumerate(messages))

    def loads(self, values: Sequence[float], path: str, *, up: bool) -> tuple[int, ...]:
        rounding = LOAD_SCALE.up if up else LOAD_SCALE.down
        return tuple(
            rounding(self.number(value, f"{path}[{i}]", 0, _LARGEST_LOAD)) for i, value in enumerate(values)
        )

    def names(self, values: Sequence[str], path: str) -> tuple[str, ...]:
        for i, value in enumerate(values):
            if not value:
                self.fault(f"{path}[{i}]", "is empty")
        return tuple(dict.fromkeys(values))

    def labels(self, labels: Mapping[str, str], path: str) -> Labels:
        """A fault never quotes a label's value, which may be personal."""
        if len(labels) > MOST_LABELS:
            self.fault(path, f"has {len(labels)} labels, and the most is {MOST_LABELS}")
            return ()
        for name, value in labels.items():
            if not 0 < len(name) <= LONGEST_LABEL_NAME:
                self.fault(path, f"a label's name must have from 1 to {LONGEST_LABEL_NAME} characters")
            elif len(value) > LONGEST_LABEL:
                self.fault(
                    f'{path}["{name}"]', f"has {len(value)} characters, and the most is {LONGEST_LABEL}"
                )
        return tuple(sorted(labels.items()))

    def identifier(self, value: str, path: str) -> str:
        if not value:
            self.fault(path, "is required")
        return value

    def points(self, message: ofn_pb2.Ofn, path: str, most: float) -> tuple[float, ...]:
        """A non-negative, positively oriented OFN."""
        points = tuple(message.points)
        problem = _shape_problem(points, most) if points else None
        if problem:
            self.fault(path, problem)
        return () if problem else points

    def duration(self, message: ofn_pb2.Ofn, path: str, *, road: bool = False) -> Duration:
        points = self.points(message, path, self.scale.value(NO_ROAD - 2 if road else LARGEST_TIME))
        if points not in self._durations:
            self._durations[points] = self.sampling.duration(points)
        return self._durations[points]


def is_dated(message: mission_pb2.Window) -> bool:
    return message.HasField("open_at") or message.HasField("close_at")


def out_of_range(value: float, least: float, most: float) -> str:
    if not math.isfinite(value):
        return f"must be a finite number, not {value}"
    if least == 0 and value < 0:
        return f"must not be negative, and is {value:g}"
    return f"must be from {least:g} to {most:g}, not {value:g}"


def _shape_problem(points: tuple[float, ...], most: float) -> str | None:
    try:
        even_form(len(points))
    except ValueError as error:
        return str(error)
    for point in points:
        if math.isfinite(point) and point > most:
            return (
                f"{point:g} is too large: the most is {most:g}, and a coarser resolution allows longer times"
            )
        if not 0 <= point <= most:
            return out_of_range(point, 0, most)
    if any(late < early for early, late in pairwise(points)):
        return "must be positively oriented: its points must not fall"
    return None
