"""One leg with the breaks along it, for many samples of the durations at once."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mstserver.domain.route import Stop


def drive(stop: Stop, free: NDArray, travel: NDArray) -> tuple[NDArray, NDArray, list[NDArray]]:
    """The departure, the arrival and the start of each break, for a team that is free at `free`."""
    departure, begins = np.maximum(free, stop.leave), []
    for pause in stop.breaks:
        begin = np.maximum(free, pause.hold)
        free = begin + pause.duration
        departure = np.where((begin <= departure) & (departure < free), free, departure)
        begins.append(begin)
    clock, left = departure, travel
    for begin, pause in zip(begins, stop.breaks, strict=True):
        interrupts = (clock <= begin) & (begin < clock + left)
        left = np.where(interrupts, left - (begin - clock), left)
        clock = np.where(interrupts, begin + pause.duration, clock)
    return departure, clock + left, begins
