"""Brings each mission's events to its subscribers.

The stored log is the truth, and a subscriber is only a position in it. The latest events are also kept in
memory, once for all of a mission's subscribers, so those that keep up cost no reads, and those that fall
behind cost no memory. A position includes the revision's stamp, so that a subscriber whose revision the
database has lost is noticed, and sent a snapshot.
"""

import asyncio
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from grpc import StatusCode

from mstserver.service.access import Grant
from mstserver.service.metrics import Metrics
from mstserver.service.settings import Settings
from mstserver.service.status import CallError
from mstserver.service.storage import Storage
from mstserver.service.tasks import Tasks
from mstserver.store import Event, Head, Store, Unavailable

_RECENT_EVENTS = 16
_BATCH_BYTES = 256 << 10


class Feed:
    """One mission's events. `head` is its latest revision, as far as this server knows."""

    def __init__(self, head: Head, storage: Storage) -> None:
        self.head = head
        self._storage = storage
        # Each event under the revision before it. Together they are an unbroken chain that ends at `head`.
        self._recent: dict[Head, Event] = {}
        self._changed = asyncio.Event()
        self._ending: tuple[StatusCode, str] | None = None
        self._refreshing = asyncio.Lock()
        self.refresh_due = False
        self.subscribers = 0

    async def after(self, position: Head) -> list[Event] | None:
        """Waits for the events that follow a revision. Returns None if it is not in the kept history."""
        while True:
            changed = self._changed
            if event := self._recent.get(position):
                return [event]
            if self._ending:
                raise CallError(*self._ending)
            if position != self.head:
                events = await self._storage.read(Store.events, position, _BATCH_BYTES)
                if events != []:
                    return events
                # The subscriber is at the store's head and the feed is not, so one of them has news.
                await self.refresh()
            await changed.wait()

    def append(self, base: Head, event: Event) -> None:
        """Takes an event that was stored on top of `base`."""
        if base != self.head:
            self.advance(event.head)
            return
        self._recent[base], self.head = event, event.head
        while len(self._recent) > _RECENT_EVENTS or (
            len(self._recent) > 1 and sum(len(kept.data) for kept in self._recent.values()) > _BATCH_BYTES
        ):
            del self._recent[next(iter(self._recent))]
        self._wake()

    def advance(self, head: Head) -> None:
        """Takes a head that the store had a moment ago. Only `refresh` may move the feed back."""
        if head.revision > self.head.revision:
            self._jump(head)

    def end(self, code: StatusCode, message: str) -> None:
        self._ending = code, message
        self._wake()

    def end_deleted(self) -> None:
        self.end(StatusCode.NOT_FOUND, f"The mission {self.head.id!r} was deleted.")

    async def refresh(self) -> None:
        """Reads what other servers stored, once for all subscribers. The next poll makes up for a failure."""
        async with self._refreshing:
            self.refresh_due = False
            with suppress(Unavailable):
                base = self.head
                latest, following = await self._storage.read(Store.next_event, base)
                if latest is None:
                    self.end_deleted()
                elif following and following.head == latest:
                    self.append(base, following)
                elif latest != base:
                    events = await self._storage.read(Store.events, base, _BATCH_BYTES)
                    if events is None and self.head == base:
                        self._jump(latest)
                    for event in events or ():
                        self.append(base, event)
                        base = event.head
                    self.advance(latest)

    def _jump(self, head: Head) -> None:
        self.head = head
        self._recent.clear()
        self._wake()

    def _wake(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()


class Feeds:
    """The feeds of the missions that have subscribers."""

    def __init__(self, storage: Storage, tasks: Tasks, settings: Settings, metrics: Metrics) -> None:
        self._storage = storage
        self._tasks = tasks
        self._most_subscribers = settings.max_subscribers
        self._feeds: dict[int, Feed] = {}
        self._subscribers = 0
        self._by_token: Counter[str] = Counter()
        self._closed = False
        metrics.subscribers.set_function(lambda: self._subscribers)

    @contextmanager
    def subscribe(self, head: Head, grant: Grant) -> Iterator[Feed]:
        if self._by_token[grant.name] >= grant.max_subscribers:
            message = f"This token has its limit of {grant.max_subscribers} subscribers."
            raise CallError(StatusCode.RESOURCE_EXHAUSTED, message)
        if self._subscribers >= self._most_subscribers:
            message = (
                f"This server has its limit of {self._most_subscribers} subscribers (--max-subscribers)."
            )
            raise CallError(StatusCode.RESOURCE_EXHAUSTED, message)
        if head.key not in self._feeds:
            self._feeds[head.key] = Feed(head, self._storage)
            # A revision may have been stored since the head was read, with no feed to tell.
            self.changed(head.key)
        feed = self._feeds[head.key]
        if feed.head != head:
            self.changed(head.key)
        if self._closed:
            self.close()
        feed.subscribers += 1
        self._subscribers += 1
        self._by_token[grant.name] += 1
        try:
            yield feed
        finally:
            feed.subscribers -= 1
            self._subscribers -= 1
            self._by_token[grant.name] -= 1
            if not feed.subscribers:
                del self._feeds[head.key]

    def publish(self, base: Head, event: Event) -> None:
        if feed := self._feeds.get(base.key):
            feed.append(base, event)
            if feed.head != event.head:
                self.changed(base.key)

    def changed(self, key: int) -> None:
        """Has a mission's feed read the store, which may have changed."""
        if (feed := self._feeds.get(key)) and not feed.refresh_due:
            feed.refresh_due = True
            self._tasks.start(feed.refresh())

    async def poll(self) -> None:
        """Finds the changes that nobody announced. Raises `Unavailable` if the database is down."""
        feeds = dict(self._feeds)
        heads = await self._storage.read(Store.heads, list(feeds))
        for key, feed in feeds.items():
            if heads.get(key) != feed.head:
                self.changed(key)

    def close(self) -> None:
        self._closed = True
        for feed in self._feeds.values():
            feed.end(StatusCode.UNAVAILABLE, "The server is shutting down. Resume from your last revision.")
