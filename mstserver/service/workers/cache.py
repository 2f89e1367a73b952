"""A worker's copies of the missions that it served last."""

from mstserver.operations import Live
from mstserver.service.workers.messages import Target
from mstserver.store import Head

# A mission's weight is estimated: a few tables over all pairs of locations, and objects for each order
# and team in each cycle.
_BYTES_PER_ROAD = 32
_BYTES_PER_ORDER_OR_TEAM = 8192


class Cache:
    """Holds stored revisions only. The server mirrors it from `news`, and so knows what to send."""

    def __init__(self, most_bytes: int) -> None:
        self._room = most_bytes
        self._copies: dict[int, tuple[Live, int]] = {}
        self._news: dict[int, Head | None] = {}

    def current(self, target: Target) -> Live:
        head, changes = target
        key = head.key
        if changes is None:
            self._copies[key] = self._copies.pop(key)
            return self._copies[key][0]
        if changes.whole:
            parts = {name: data for name, data in changes.parts.items() if data is not None}
            live = Live.load(parts, head.revision)
        else:
            live = self._copies[key][0].advanced(changes.parts, head.revision)
        self.put(head, live)
        return live

    def put(self, head: Head, live: Live) -> None:
        key = head.key
        self._drop(key)
        entries = sum(
            len(day.orders) + len(day.cancelled) + len(day.teams) for day in live.state.days.values()
        )
        weight = _BYTES_PER_ROAD * live.sizes().locations ** 2 + _BYTES_PER_ORDER_OR_TEAM * entries
        self._copies[key] = live, weight
        self._room -= weight
        self._news[key] = head

    def trim(self) -> None:
        """Drops the copies unused for longest. Call it after a job: the next relies on what is left."""
        while self._room < 0 and len(self._copies) > 1:
            self._drop(next(iter(self._copies)))

    def news(self) -> dict[int, Head | None]:
        news, self._news = self._news, {}
        return news

    def _drop(self, key: int) -> None:
        if key in self._copies:
            self._room += self._copies.pop(key)[1]
            self._news[key] = None
