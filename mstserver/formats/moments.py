"""A plan's fuzzy moments as the three figures that people read."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from mst.v1 import mission_pb2
from mst.v1.ofn_pb2 import Ofn
from mstserver.domain.calendar import Anchor
from mstserver.wire.units import TIME_UNITS


class Spread(NamedTuple):
    earliest: float
    likely: float
    latest: float


def spread(moment: Ofn) -> Spread:
    """The likely value is the middle of the most plausible ones."""
    points = moment.points
    return Spread(points[0], (points[(len(points) - 1) // 2] + points[len(points) // 2]) / 2, points[-1])


def calendar(mission: mission_pb2.Mission) -> Anchor | None:
    if not mission.HasField("anchor"):
        return None
    anchor = mission.anchor
    return Anchor(anchor.start.ToDatetime(UTC), TIME_UNITS[anchor.unit], ZoneInfo(anchor.zone or "UTC"))


def on_calendar(anchor: Anchor | None, time: float) -> datetime | None:
    """The moment in the mission's zone, to the nearest second. None with no anchor, or past the last year."""
    if anchor is None or not anchor.covers(time):
        return None
    return (anchor.local(time) + timedelta(milliseconds=500)).replace(microsecond=0)
