"""One leg with the breaks along it, for many samples of the durations at once."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.route import Stop
from mstserver.domain.traffic import FULL_SPEED


def drive(stop: Stop, free: NDArray, travel: NDArray) -> tuple[NDArray, NDArray, list[NDArray]]:
    """The departure, the arrival and the start of each break, for a team that is free at `free`."""
    departure, begins = np.maximum(free, stop.leave), []
    for pause in stop.breaks:
        begin = np.maximum(free, pause.hold)
        free = begin + pause.duration
        departure = np.where((begin <= departure) & (departure < free), free, departure)
        begins.append(begin)
    pauses = [(begin, begin + pause.duration) for begin, pause in zip(begins, stop.breaks, strict=True)]
    if stop.traffic is None:
        return departure, _interrupted(departure, travel, pauses), begins
    # On a clock that counts the driving done, traffic is always the same.
    done_by = stop.traffic.all_done_by
    pauses = [(done_by(begin), done_by(end)) for begin, end in pauses]
    done = _interrupted(done_by(departure), FULL_SPEED * travel.astype(np.int64), pauses)
    return departure, stop.traffic.all_first_ticks(done).astype(departure.dtype), begins


def _interrupted(clock: NDArray, left: NDArray, pauses: list[tuple[NDArray, NDArray]]) -> NDArray:
    """When a drive ends that begins at `clock`, takes `left`, and stands still in the pauses."""
    for begin, end in pauses:
        interrupts = (clock <= begin) & (begin < clock + left)
        left = np.where(interrupts, left - (begin - clock), left)
        clock = np.where(interrupts, end, clock)
    return clock + left
