"""Decides which calls may wait for a worker, and whose turn it is.

There are two lanes. Long solves may hold only some of the workers; verdicts and reads may take any, and go
first. Within a lane tokens take turns, and none can shut the others out of the queue or the workers.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import count

from grpc import StatusCode

from mstserver.service.settings import Settings
from mstserver.service.status import CallError
from mstserver.service.workers.handle import Work

# Besides their number, the bytes of a lane's requests are bounded: by this many of the largest.
_LARGEST_REQUESTS = 8


class Lane:
    """The calls of one lane that have or await a worker, by the name of their token."""

    def __init__(self, most_calls: int, most_bytes: int) -> None:
        self._most_calls = most_calls
        self._most_bytes = most_bytes
        self.calls: Counter[str] = Counter()
        self.request_bytes: Counter[str] = Counter()

    def has_room(self, work: Work, tokens: int) -> bool:
        """A token that is within its equal share gets in even when others have filled the lane."""
        name, size = work.grant.name, len(work.request)
        if self.calls.total() < self._most_calls and self.request_bytes.total() + size <= self._most_bytes:
            return True
        return (
            tokens > 1
            and self.calls[name] * tokens < self._most_calls
            and (self.request_bytes[name] + size) * tokens <= self._most_bytes
        )


class Shares:
    def __init__(self, settings: Settings, tokens: int) -> None:
        self._settings = settings
        self._tokens = tokens
        most_bytes = _LARGEST_REQUESTS * settings.max_message_mb << 20
        self.quick = Lane(settings.workers + settings.max_queue, most_bytes)
        self.long = Lane(settings.long_lane + settings.max_queue, most_bytes)
        self._turns = count(1)
        self._last_turn: Counter[str] = Counter()

    @contextmanager
    def admit(self, work: Work) -> Iterator[None]:
        lane, name = self.long if work.long else self.quick, work.grant.name
        if self.quick.calls[name] + self.long.calls[name] >= work.grant.max_calls:
            message = (
                f"This token has its limit of {work.grant.max_calls} calls in progress. Try again later."
            )
            raise CallError(StatusCode.RESOURCE_EXHAUSTED, message)
        if not lane.has_room(work, self._tokens):
            message = "The server's queue is full (--max-queue). Try again later."
            raise CallError(StatusCode.RESOURCE_EXHAUSTED, message)
        lane.calls[name] += 1
        lane.request_bytes[name] += len(work.request)
        try:
            yield
        finally:
            lane.calls[name] -= 1
            lane.request_bytes[name] -= len(work.request)

    def pick(self, waiting: list[Work], running: Collection[Work]) -> int | None:
        """Returns the index of the work that gets a free worker, or None if all of it must wait."""
        held = Counter(work.grant.name for work in running)
        turns = [
            (work.long, held[work.grant.name], self._last_turn[work.grant.name], index)
            for index, work in enumerate(waiting)
        ]
        for *_, index in sorted(turns):
            if self._may_start(waiting[index], running):
                self._last_turn[waiting[index].grant.name] = next(self._turns)
                return index
        return None

    def _may_start(self, work: Work, running: Collection[Work]) -> bool:
        if work.long and sum(other.long for other in running) >= self._settings.long_lane:
            return False
        own = [other for other in running if other.grant.name == work.grant.name]
        if len(own) >= work.grant.max_workers:
            return False
        if self._tokens < 2 or len(own) + 1 < self._settings.workers:
            return True
        # The token would hold every worker. That is allowed only so that its long solves do not stop its own
        # verdicts, and only for a call that soon gives the worker back.
        return not work.prolonged and all(other.long or other.prolonged for other in own)
