"""Reads and changes stored missions: each change is decided in a worker, stored, and only then told."""

import asyncio
import random
from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakValueDictionary

from grpc import StatusCode

from mstserver.domain.errors import invalid
from mstserver.service.feeds import Feeds
from mstserver.service.metrics import Metrics
from mstserver.service.status import CallError, not_found
from mstserver.service.storage import Storage
from mstserver.service.workers.handle import Work, Worker
from mstserver.service.workers.messages import Result, State
from mstserver.service.workers.pool import Pool
from mstserver.store import Answer, Conflict, Head, Store

_ATTEMPTS = 25


class Once(NamedTuple):
    """A request's id, which may be empty, and the digest that tells a repeat from a reuse of the id."""

    request_id: str
    fingerprint: bytes

    def answer(self, result: Result) -> Answer | None:
        return Answer(self.request_id, self.fingerprint, result.response) if self.request_id else None

    def repeat(self, first: Answer) -> Result:
        if first.fingerprint != self.fingerprint:
            raise invalid("request_id", "was already used for a different request to this mission")
        return Result(first.response)


class Missions:
    def __init__(self, storage: Storage, pool: Pool, feeds: Feeds, metrics: Metrics) -> None:
        self._storage = storage
        self._pool = pool
        self._feeds = feeds
        self._metrics = metrics
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self.on_improvable: Callable[[Head], None] | None = None

    async def find(self, mission_id: str) -> Head:
        head, _ = await self._storage.read(Store.find, mission_id)
        if head is None:
            raise not_found(mission_id)
        return head

    async def page(self, prefix: str, after: str, count: int) -> list[Head]:
        return await self._storage.read(Store.page, prefix, after, count)

    async def read(self, head: Head, work: Work, expected: int | None = None) -> tuple[Head, Result]:
        """Does work that stores nothing, at `head` or a later revision. Returns the one that it saw."""
        with self._pool.admit(work):
            async with self._pool.lease(work, head.key) as worker:
                head, state = await self._state_for(worker, head)
                _expect(head, expected)
                return head, await worker.run(work, state)

    async def create(self, mission_id: str, work: Work, once: Once) -> Result:
        with self._pool.admit(work):
            async with self._turn(mission_id):
                for _ in range(_ATTEMPTS):
                    head, first = await self._storage.read(Store.find, mission_id, once.request_id)
                    if first:
                        return once.repeat(first)
                    if head:
                        raise CallError(
                            StatusCode.ALREADY_EXISTS, f"There is already a mission {mission_id!r}."
                        )
                    async with self._pool.lease(work) as worker:
                        result = await worker.run(work)
                        if await self._store(worker, mission_id, result, once.answer(result)):
                            return result
        raise _contended()

    async def disturb(self, mission_id: str, work: Work, once: Once, expected: int | None) -> Result:
        with self._pool.admit(work):
            async with self._turn(mission_id):
                for attempt in range(_ATTEMPTS):
                    if result := await self._try_disturbance(mission_id, work, once, expected):
                        return result
                    await asyncio.sleep(random.uniform(0, 0.002 * attempt))
        raise _contended()

    async def improve(self, head: Head, work: Work, on_start: Callable[[Worker], bool]) -> str:
        """Looks for a better plan, unless `on_start` says not to. Returns the outcome, in a word."""
        async with self._pool.lease(work, head.key) as worker:
            head, state = await self._state_for(worker, head)
            if not on_start(worker):
                return "none"
            result = await worker.run(work, state)
            if result.proposal is None:
                return "none"
            turn = self._turn(head.id)
            # A disturbance that is being decided would have to be decided again.
            if turn.locked():
                return "stale"
            async with turn:
                return "stored" if await self._store(worker, head, result, None) else "stale"

    async def delete(self, mission_id: str) -> None:
        key = await self._storage.write(Store.delete, mission_id)
        if key is None:
            raise not_found(mission_id)
        self._feeds.changed(key)

    def _turn(self, mission_id: str) -> asyncio.Lock:
        """Writers of one mission take turns only to save work. It is the store that keeps them correct."""
        return self._locks.setdefault(mission_id, asyncio.Lock())

    async def _try_disturbance(
        self, mission_id: str, work: Work, once: Once, expected: int | None
    ) -> Result | None:
        """Returns None if another replica came first."""
        found, first = await self._storage.read(Store.find, mission_id, once.request_id)
        if found is None:
            raise not_found(mission_id)
        if first:
            return once.repeat(first)
        _expect(found, expected)
        async with self._pool.lease(work, found.key) as worker:
            head, state = await self._state_for(worker, found)
            if head != found:
                # The revisions in between may be this very request, sent to another replica as well.
                _, first = await self._storage.read(Store.find, mission_id, once.request_id)
                if first:
                    return once.repeat(first)
                _expect(head, expected)
            result = await worker.run(work, state)
            answer = once.answer(result)
            if (result.proposal or answer) and not await self._store(worker, head, result, answer):
                return None
        self._metrics.verdicts.labels(result.verdict).inc()
        return result

    async def _state_for(self, worker: Worker, head: Head) -> tuple[Head, State]:
        cached = worker.cached.get(head.key, 0)
        if cached == head.revision:
            self._metrics.states.labels("cached").inc()
            return head, State(head.key, None)
        changes = await self._storage.read(Store.changes, head.key, cached)
        if changes is None:
            raise not_found(head.id)
        self._metrics.states.labels("loaded" if changes.whole else "caught_up").inc()
        return head._replace(revision=changes.revision), State(head.key, changes)

    async def _store(self, worker: Worker, base: Head | str, result: Result, answer: Answer | None) -> bool:
        """Stores a result on top of `base`, or as a new mission if that is an id. False on a conflict.

        If the call is cancelled meanwhile, the write may still land. Subscribers then find it by polling, and
        the worker catches up as it would with another replica's.
        """
        try:
            with self._metrics.commit_seconds.time():
                if isinstance(base, Head):
                    head = await self._storage.write(Store.commit, base, result.proposal, answer)
                else:
                    assert result.proposal
                    head = await self._storage.write(Store.create, base, result.proposal, answer)
        except Conflict:
            self._metrics.conflicts.inc()
            return False
        if result.proposal:
            worker.keep_proposal(head.key, head.revision)
            self._feeds.publish(head, result.proposal.event)
            if result.wants_improvement and self.on_improvable:
                self.on_improvable(head)
        return True


def _expect(head: Head, revision: int | None) -> None:
    if revision is not None and revision != head.revision:
        raise CallError(StatusCode.ABORTED, f"The mission is at revision {head.revision}, not {revision}.")


def _contended() -> CallError:
    message = "Other replicas kept changing the mission first. Nothing was changed; repeat the call."
    return CallError(StatusCode.UNAVAILABLE, message)
