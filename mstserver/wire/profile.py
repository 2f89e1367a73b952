"""What a network, or one of its profiles, says of its roads as a whole: tables, speed and rush hours."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mst.v1 import network_pb2
from mstserver.domain.ofn import even_form
from mstserver.domain.roads import Profile, Roads
from mstserver.domain.ticks import FOREVER, LARGEST_TIME, Scale, round_down
from mstserver.domain.traffic import FULL_SPEED, RushHour, Traffic
from mstserver.wire.reader import Reader, out_of_range

FARTHEST = 1e12
LONGEST_ROAD = 2e6
_MOST_RUSH_HOURS = 1000

Described = network_pb2.Network | network_pb2.Profile


def read_profile(reader: Reader, message: Described, name: str, locations: int, path: str) -> Profile:
    matrix, at, routed = message.matrix, f"{path}.matrix", bool(message.router)
    size = reader.count(matrix.size, f"{at}.size", locations) or locations
    speed = reader.number(message.speed, f"{path}.speed", 1e-9, FARTHEST) if message.speed else 0.0
    spread = reader.points(message.spread, f"{path}.spread", 1000)
    if routed and message.speed:
        reader.fault(f"{path}.speed", "the router gives the times, so leave this out")
    elif routed and (len(matrix.samples) != 1 or size < locations):
        advice = f"give --router {message.router}=..., or one whole table of times"
        reader.fault(f"{path}.router", f"needs the router {message.router!r}: {advice}")
    elif spread and len(matrix.samples) > 1:
        reader.fault(f"{path}.spread", "multiplies a matrix of one sample, and this one has several")
    elif spread and not matrix.samples and not message.speed:
        reader.fault(
            f"{path}.spread", "multiplies a matrix or coordinates with a speed, and there is neither"
        )
    return Profile(
        id=name,
        table=_read_times(reader, matrix, size, at, routed),
        speed=speed,
        spread=spread,
        distances=_read_square(reader, matrix.distances, size, f"{at}.distances", LONGEST_ROAD, routed),
        tolls=_read_square(reader, matrix.tolls, size, f"{at}.tolls", reader.scale.value(LARGEST_TIME)),
        traffic=read_traffic(reader, message.rush_hours, f"{path}.rush_hours"),
        router=message.router,
    )


def read_traffic(reader: Reader, messages: Sequence[network_pb2.RushHour], path: str) -> Traffic | None:
    count, rush_hours = len(reader.faults), []
    for i, message in enumerate(reader.at_most(messages, _MOST_RUSH_HOURS, path)):
        at = f"{path}[{i}]"
        opening = reader.time(message.open, f"{at}.open", up=True)
        close = reader.optional_time(message, "close", at, up=True)
        if close is not None and message.close <= message.open:
            reader.fault(at, f"must close after it opens at {message.open:g}, not at {message.close:g}")
        factor = reader.number(message.speed_factor, f"{at}.speed_factor", 0.01, 10)
        rush_hours.append(
            (RushHour(opening, FOREVER if close is None else close, round_down(factor * FULL_SPEED)), i)
        )
    if len(reader.faults) == count:
        for (earlier, i), (later, j) in pairwise(sorted(rush_hours)):
            if later.open < earlier.close:
                reader.fault(f"{path}[{j}]", f"overlaps the rush hour at position {i}")
    return Traffic.of(period for period, _ in rush_hours) if len(reader.faults) == count else None


def write_profile(scale: Scale, roads: Roads, given: int, message: Described) -> None:
    """Brings a profile's message up to date. It was given with that many locations."""
    matrix = message.matrix
    if roads.size > given and roads.profile.router:
        times, distances = roads.routed_tables()
        matrix.size = 0
        matrix.samples[0].times[:], matrix.distances[:] = times.ravel().tolist(), distances.ravel().tolist()
        if matrix.tolls:
            tolls = np.reshape(matrix.tolls, (given, given))
            matrix.tolls[:] = np.pad(tolls, (0, roads.size - given)).ravel().tolist()
    elif roads.size > given and (matrix.samples or matrix.distances or matrix.tolls):
        matrix.size = matrix.size or given
    if roads.traffic != roads.profile.traffic:
        del message.rush_hours[:]
        for opening, close, speed in roads.traffic.rush_hours() if roads.traffic else ():
            until = None if close == FOREVER else scale.value(close)
            message.rush_hours.add(open=scale.value(opening), close=until, speed_factor=speed / FULL_SPEED)


def _read_times(
    reader: Reader, message: network_pb2.Matrix, size: int, path: str, routed: bool
) -> NDArray[np.float64] | None:
    if not message.samples:
        return None
    count = len(reader.faults)
    try:
        even_form(len(message.samples))
    except ValueError:
        reader.fault(
            f"{path}.samples", f"needs one sample, three, or an even count, not {len(message.samples)}"
        )
    for i, sample in enumerate(message.samples):
        _check_size(reader, sample.times, size, f"{path}.samples[{i}].times")
    if len(reader.faults) > count:
        return None
    table = np.stack([np.fromiter(sample.times, np.float64, size * size) for sample in message.samples])
    for i, times in enumerate(table):
        _check_cells(reader, times, f"{path}.samples[{i}].times", np.inf, routed)
    table[:, :: size + 1] = 0
    for i in range(1, len(table)):
        for cell in np.flatnonzero((table[i] < table[i - 1]) & (table[i] >= 0))[:20].tolist():
            text = "is less than in the sample before: travel times must be positively oriented"
            reader.fault(f"{path}.samples[{i}].times[{cell}]", text)
    return table.reshape(len(table), size, size)


def _read_square(
    reader: Reader, values: Sequence[float], size: int, path: str, most: float, routed: bool = False
) -> NDArray[np.float64] | None:
    if not values or not _check_size(reader, values, size, path):
        return None
    cells = np.fromiter(values, np.float64, len(values))
    _check_cells(reader, cells, path, most, routed)
    cells[:: size + 1] = 0
    return cells.reshape(size, size)


def _check_size(reader: Reader, values: Sequence[float], size: int, path: str) -> bool:
    if len(values) != size * size:
        reader.fault(path, f"has {len(values)} values, and {size} locations need {size * size}")
    return len(values) == size * size


def _check_cells(reader: Reader, cells: NDArray[np.float64], path: str, most: float, routed: bool) -> None:
    """A router marks a missing road as infinite."""
    sound = np.isfinite(cells) & (cells >= 0) & (cells <= most)
    for cell in np.flatnonzero(~(sound | (cells == np.inf) if routed else sound))[:20].tolist():
        reader.fault(f"{path}[{cell}]", out_of_range(cells[cell], 0, most))
