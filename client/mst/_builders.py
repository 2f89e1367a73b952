"""Makes the schema's awkward fields from plain Python values."""

from collections.abc import Iterable, Set
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Any, Literal, SupportsFloat
from zoneinfo import ZoneInfo

from google.protobuf.timestamp_pb2 import Timestamp

from mst.v1.mission_pb2 import Anchor, TimeUnit, Window
from mst.v1.network_pb2 import Matrix
from mst.v1.ofn_pb2 import Ofn
from mst.v1.plan_pb2 import Engine
from mst.v1.service_pb2 import SolveOptions

_DAY = timedelta(days=1)
_UNIT_SECONDS = {TimeUnit.TIME_UNIT_SECOND: 1, TimeUnit.TIME_UNIT_MINUTE: 60, TimeUnit.TIME_UNIT_HOUR: 3600}
_UNITS = {
    "second": TimeUnit.TIME_UNIT_SECOND,
    "minute": TimeUnit.TIME_UNIT_MINUTE,
    "hour": TimeUnit.TIME_UNIT_HOUR,
}
_ENGINES = {"auto": Engine.ENGINE_UNSPECIFIED, "exact": Engine.ENGINE_EXACT, "search": Engine.ENGINE_SEARCH}


def ofn(*points: SupportsFloat | Iterable[SupportsFloat]) -> Ofn:
    """A fuzzy number: `ofn(10)` is crisp, and `ofn(8, 10, 15)` or `ofn((8, 10, 15))` is a triangle."""
    values = [_plain(point) for point in points]
    # Bytes would pass for numbers, and the order of a set is chance.
    if len(values) == 1 and isinstance(values[0], Iterable) and not isinstance(values[0], bytes | Set):
        values = list(values[0])
    if not values or not all(isinstance(value, SupportsFloat) for value in values):
        raise TypeError("ofn takes numbers, or one sequence of numbers")
    return Ofn(points=map(float, values))


def window(
    open: float | datetime | date | time = 0,
    close: float | datetime | date | time | None = None,
    *,
    anchor: Anchor | None = None,
) -> Window:
    """A window, from numbers or, with the mission's anchor, from the calendar.

    A time such as `time(8)` holds on any day. A datetime names its day too, and a date is a whole day.
    """
    if _is_date(open) or _is_date(close):
        return _whole_days(open, close, local_start(anchor).tzinfo)
    opening = _time(open, anchor)
    closing = None if close is None else _time(close, anchor)
    if isinstance(close, time) and closing is not None and closing < opening and anchor:
        closing += _DAY.total_seconds() / _UNIT_SECONDS[anchor.unit]
    return Window(open=opening, close=closing)


def anchor(start: datetime, unit: Literal["second", "minute", "hour"] = "minute") -> Anchor:
    """Makes `start` time 0. If its `tzinfo` is a `ZoneInfo`, mission time follows that zone's clocks."""
    if unit not in _UNITS:
        raise ValueError(f"unit must be one of {', '.join(_UNITS)}, not {unit!r}")
    # Dropping a zone that has no name would put the mission an hour out after a change of clocks.
    zone = getattr(start.tzinfo, "key", None)
    if start.tzinfo and not zone and start.tzinfo.utcoffset(None) is None:
        raise ValueError("start needs a named zoneinfo.ZoneInfo or a fixed offset as its tzinfo")
    return Anchor(start=timestamp(start), unit=_UNITS[unit], zone=zone or "")


def matrix(*tables: Iterable[Iterable[SupportsFloat]]) -> Matrix:
    """Travel times from one square table, or one for each point of a fuzzy number. A row is an origin.

    A table is a list of rows or a numpy array. For a three-dimensional array, write `matrix(*array)`.
    """
    message = Matrix()
    for table in tables:
        rows, times = list(_plain(table)), message.samples.add().times
        for number, row in enumerate(rows):
            # Once the rows are joined, a long one would hide a short one from the server.
            if len(values := list(_plain(row))) != len(rows):
                raise ValueError(f"row {number} has {len(values)} times, in a table of {len(rows)} rows")
            times.extend(values)
    return message


def options(
    *,
    time_limit: float | timedelta | None = None,
    engine: Literal["auto", "exact", "search"] = "auto",
    backend: str = "",
    threads: int = 0,
    seed: int = 0,
    iterations: int = 0,
) -> SolveOptions:
    """How to solve. A number as `time_limit` is seconds. What is left out is the server's choice."""
    if engine not in _ENGINES:
        raise ValueError(f"engine must be one of {', '.join(_ENGINES)}, not {engine!r}")
    message = SolveOptions(
        engine=_ENGINES[engine], backend=backend, threads=threads, seed=seed, iterations=iterations
    )
    if time_limit is not None:
        limit = time_limit if isinstance(time_limit, timedelta) else timedelta(seconds=time_limit)
        message.time_limit.FromTimedelta(limit)
    return message


def timestamp(moment: datetime) -> Timestamp:
    message = Timestamp()
    message.FromDatetime(_aware(moment))
    return message


def _aware(moment: datetime) -> datetime:
    if moment.utcoffset() is None:
        raise ValueError(f"{moment} has no time zone, so it could be any moment; give it a tzinfo")
    return moment


def local_start(anchor: Anchor | None) -> datetime:
    """Time 0, in the mission's zone."""
    if anchor is None or anchor.unit not in _UNIT_SECONDS:
        raise ValueError("a date or a time needs the mission's anchor: pass anchor=mission.anchor")
    return anchor.start.ToDatetime(ZoneInfo(anchor.zone) if anchor.zone else UTC)


def _time(moment: float | date | time, anchor: Anchor | None) -> float:
    if not isinstance(moment, date | time):
        return moment
    start = local_start(anchor)
    assert anchor is not None
    # Datetimes that share a tzinfo subtract by their wall clocks, which is how mission time runs.
    if isinstance(moment, datetime):
        elapsed = _aware(moment).astimezone(start.tzinfo) - start
    elif isinstance(moment, time) and moment.tzinfo is None:
        elapsed = (datetime.combine(start, moment, start.tzinfo) - start) % _DAY
    else:
        raise ValueError(f"{moment} has a zone of its own; a time of day is read in the mission's zone")
    return elapsed.total_seconds() / _UNIT_SECONDS[anchor.unit]


def _is_date(value: object) -> bool:
    return isinstance(value, date) and not isinstance(value, datetime)


def _whole_days(first: Any, last: Any, zone: tzinfo | None) -> Window:
    last = last or first
    if not (_is_date(first) and _is_date(last)):
        raise TypeError("a window of whole days takes one date, or two")
    midnights = (timestamp(datetime.combine(day, time(), zone)) for day in (first, last + _DAY))
    return Window(open_at=next(midnights), close_at=next(midnights))


def _plain(value: Any) -> Any:
    """A numpy value as Python numbers, with no need to import numpy."""
    return value.tolist() if hasattr(value, "tolist") else value
