"""Brings each mission's events to its subscribers.

The stored log is the truth, and a subscriber is only a position in it. The latest events are also kept in
memory, once for all of a mission's subscribers, so those that keep up cost no reads, and those that fall
behind cost no memory.
"""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from grpc import StatusCode

from mstserver.service.metrics import Metrics
from mstserver.service.settings import Settings
from mstserver.service.status import CallError
from mstserver.service.storage import Storage
from mstserver.service.tasks import Tasks
from mstserver.store import Head, Store, Unavailable

_RECENT_EVENTS = 16
_BATCH_BYTES = 256 << 10


class Feed:
    """One mission's events."""

    def __init__(self, head: Head, storage: Storage) -> None:
        self._head = head
        self._storage = storage
        self._recent: dict[int, bytes] = {}
        self._changed = asyncio.Event()
        self._ending: tuple[StatusCode, str] | None = None
        self._refreshing = asyncio.Lock()
        self.refresh_due = False
        self.revision = head.revision
        self.subscribers = 0

    async def after(self, revision: int) -> list[bytes] | None:
        """Waits for the events that follow a revision. Returns None if they are no longer kept."""
        while not self._ending and self.revision <= revision:
            await self._changed.wait()
        if event := self._recent.get(revision + 1):
            return [event]
        if self._ending:
            raise CallError(*self._ending)
        # Finding none means that the database went back in time, and only a snapshot can mend that.
        return await self._storage.read(Store.events, self._head.key, revision, _BATCH_BYTES) or None

    def advance(self, revision: int, event: bytes | None = None) -> None:
        if revision <= self.revision:
            return
        self.revision = revision
        if event is not None:
            self._recent[revision] = event
            while len(self._recent) > _RECENT_EVENTS or (
                len(self._recent) > 1 and sum(map(len, self._recent.values())) > _BATCH_BYTES
            ):
                del self._recent[next(iter(self._recent))]
        self._wake()

    def end(self, code: StatusCode, message: str) -> None:
        self._ending = code, message
        self._wake()

    def end_deleted(self) -> None:
        self.end(StatusCode.NOT_FOUND, f"The mission {self._head.id!r} was deleted.")

    async def refresh(self) -> None:
        """Reads what other servers stored, once for all subscribers. The next poll makes up for a failure."""
        key = self._head.key
        async with self._refreshing:
            self.refresh_due = False
            with suppress(Unavailable):
                start = self.revision
                events = await self._storage.read(Store.events, key, start, _BATCH_BYTES)
                for revision, event in enumerate(events or (), start + 1):
                    self.advance(revision, event)
                latest = (await self._storage.read(Store.revisions, [key])).get(key)
                if latest is None:
                    self.end_deleted()
                else:
                    self.advance(latest)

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
        self._closed = False
        metrics.subscribers.set_function(lambda: self._subscribers)

    @contextmanager
    def subscribe(self, head: Head) -> Iterator[Feed]:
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
        feed.advance(head.revision)
        if self._closed:
            self.close()
        feed.subscribers += 1
        self._subscribers += 1
        try:
            yield feed
        finally:
            feed.subscribers -= 1
            self._subscribers -= 1
            if not feed.subscribers:
                del self._feeds[head.key]

    def publish(self, head: Head, event: bytes) -> None:
        if feed := self._feeds.get(head.key):
            feed.advance(head.revision, event)

    def changed(self, key: int) -> None:
        """Takes word that the store may have news of a mission."""
        if (feed := self._feeds.get(key)) and not feed.refresh_due:
            feed.refresh_due = True
            self._tasks.start(feed.refresh())

    async def poll(self) -> None:
        """Finds the changes that nobody announced. Raises `Unavailable` if the database is down."""
        feeds = dict(self._feeds)
        revisions = await self._storage.read(Store.revisions, list(feeds))
        for key, feed in feeds.items():
            if key not in revisions or revisions[key] > feed.revision:
                self.changed(key)

    def close(self) -> None:
        self._closed = True
        for feed in self._feeds.values():
            feed.end(StatusCode.UNAVAILABLE, "The server is shutting down. Resume from your last revision.")
