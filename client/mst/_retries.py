"""When to send a call again, and when to give up. The clients do the sending and the sleeping."""

import random
import time
from typing import Any, NamedTuple

from mst._errors import NotFound, Unavailable, translate

DEFAULT_TIMEOUT = 120.0
DEFAULT_PATIENCE = 10.0

# The server keeps back a share of a deadline for its answer, so the time limit alone would be cut short.
_TIME_LIMIT_MARGIN = 1.25
# A longer timeout, such as infinity, overflows in gRPC into a deadline in the past.
_LONGEST_TIMEOUT = 365 * 86400.0


def pause(failures: int) -> float:
    """Seconds to wait. They are random, so that the callers of a lost server do not all return at once."""
    return min(0.05 * 2 ** min(failures, 10), 1.0) * random.uniform(0.5, 1)


class Limits(NamedTuple):
    """A client's `timeout` and `patience`."""

    timeout: float
    patience: float

    def attempts(self, request: Any, timeout: float | None) -> "Attempts":
        """A call with no timeout of its own has the client's, on top of its time limit."""
        if timeout is None:
            time_limit = (
                request.options.time_limit.ToNanoseconds() / 1e9 if hasattr(request, "options") else 0
            )
            timeout = self.timeout + max(0.0, time_limit) * _TIME_LIMIT_MARGIN
        return Attempts(request, timeout, self.patience)


class Attempts:
    """The tries of one call, under one deadline. Every write has a request id, so all can be repeated."""

    def __init__(self, request: Any, timeout: float, patience: float) -> None:
        self._request = request
        self._deadline = time.monotonic() + min(timeout, _LONGEST_TIMEOUT)
        self._patience = patience
        self._give_up: float | None = None
        self._failures = 0

    @property
    def left(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    def pause_after(self, failure: Any) -> float | None:
        """How long to wait before the next try, or None if the work is done. Raises if it is time to stop."""
        error = translate(failure, getattr(self._request, "request_id", ""))
        deleting = self._request.DESCRIPTOR.name == "DeleteMissionRequest"
        if deleting and self._failures and isinstance(error, NotFound):
            # An earlier try may have deleted it and lost the answer.
            return None
        now, seconds = time.monotonic(), pause(self._failures)
        self._failures += 1
        self._give_up = self._give_up or min(now + self._patience, self._deadline)
        if not isinstance(error, Unavailable) or now + seconds >= self._give_up:
            raise error from None
        return seconds
