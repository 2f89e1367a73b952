"""How a call to the model can fail."""

from __future__ import annotations

from mstserver.domain.deadline import Deadline


class BackendError(Exception):
    """The backend is unknown or missing, it failed, or the problem's numbers are beyond its range."""


class OutOfTime(Exception):
    """The deadline passed while a model was being built or handed to a solver."""


def check_time(deadline: Deadline) -> float:
    """Return the seconds left, or raise `OutOfTime`."""
    left = deadline.left
    # MiniZinc takes whole milliseconds, and reads 0 as no limit.
    if left < 0.001:
        raise OutOfTime
    return left
