"""Reads and changes stored missions: each change is decided in a worker, stored, and only then announced."""

import asyncio
import random
from collections.abc import Callable, Sequence
from typing import NamedTuple
from weakref import WeakValueDictionary

from grpc import StatusCode

from mstserver.domain.errors import invalid
from mstserver.service.feeds import Feeds
from mstserver.service.metrics import Metrics
from mstserver.service.status import CallError, not_found
from mstserver.service.storage import Storage
from mstserver.service.workers.handle import Work, Worker
from mstserver.service.workers.messages import Result, Target
from mstserver.service.workers.pool import Pool
from mstserver.store import Answer, Conflict, Event, Head, Store

_ATTEMPTS = 25


class RequestId(NamedTuple):
    """A request's id, which may be empty, and the digest that tells a repeat from a reuse of the id."""

    text: str
    fingerprint: bytes

    def answer(self, result: Result) -> Answer | None:
        return Answer(self.text, self.fingerprint, result.response) if self.text else None

    def repeat(self, first: Answer) -> Result:
        if first.fingerprint != self.fingerprint:
            raise invalid("request_id", "was already used for a different request to this mission")
        return Result(first.response)


class Expected(NamedTuple):
    """The revision that a caller requires the mission to be at, by number, by id, or both."""

    revision: int | None = None
    revision_id: str = ""

    def check(self, head: Head) -> None:
        if self.revision not in (None, head.revision):
            message = f"The mission is at revision {head.revision}, not {self.revision}."
            raise CallError(StatusCode.ABORTED, message)
        if self.revision_id not in ("", head.revision_id):
            message = f"The mission's revision_id is {head.revision_id!r}, which is not the expected one."
            raise CallError(StatusCode.ABORTED, message)


_ANY_REVISION = Expected()


class Missions:
    def __init__(self, storage: Storage, pool: Pool, feeds: Feeds, metrics: Metrics) -> None:
        self._storage = storage
        self._pool = pool
        self._feeds = feeds
        self._metrics = metrics
        self._locks: WeakValueDictionary[str | tuple[str, str], asyncio.Lock] = WeakValueDictionary()
        self.on_improvable: Callable[[Head], None] | None = None

    async def find(self, mission_id: str) -> Head:
        head, _ = await self._storage.read(Store.find, mission_id)
        if head is None:
            raise not_found(mission_id)
        return head

    async def earlier(self, head: Head, revision: int) -> Head | None:
        """Returns the mission at a revision up to `head`, or None if a stream cannot go on from there."""
        if revision >= head.revision:
            return head if revision == head.revision else None
        return await self._storage.read(Store.earlier, head, revision)

    async def page(self, prefix: str, after: str, count: int) -> list[Head]:
        return await self._storage.read(Store.page, prefix, after, count)

    async def read(self, head: Head, work: Work, expected: Expected = _ANY_REVISION) -> tuple[Head, Result]:
        """Does work that stores nothing, at `head` or a later revision. Returns the one that it saw."""
        with self._pool.admit(work):
            async with self._pool.lease(work, head.key) as worker:
                target = await self._target_for(worker, head)
                expected.check(target.head)
                return target.head, await worker.run(work, target)

    async def read_together(self, head: Head, works: Sequence[Work]) -> list[Result]:
        """Does several reads on one worker, and so at one revision."""
        with self._pool.admit(works[0]):
            async with self._pool.lease(works[0], head.key) as worker:
                target, results = await self._target_for(worker, head), []
                for work in works:
                    results.append(await worker.run(work, target))
                    target = Target(target.head, None)
                return results

    async def create(self, mission_id: str, work: Work, request_id: RequestId) -> Result:
        with self._pool.admit(work):
            async with self._turn(mission_id):
                for _ in range(_ATTEMPTS):
                    head, first = await self._storage.read(Store.find, mission_id, request_id.text)
                    if first:
                        return request_id.repeat(first)
                    if head:
                        raise CallError(
                            StatusCode.ALREADY_EXISTS, f"There is already a mission {mission_id!r}."
                        )
                    # Only calls about this id wait for a router here, and there is no mission for them yet.
                    work = await work.prepared()
                    async with self._pool.lease(work) as worker:
                        result = await worker.run(work)
                        if await self._store(worker, mission_id, result, request_id.answer(result)):
                            return result
        raise _contended()

    async def disturb(self, mission_id: str, work: Work, request_id: RequestId, expected: Expected) -> Result:
        with self._pool.admit(work):
            # Each token has one call at a time in the mission's line, so that a flood delays only its sender.
            async with self._turn((mission_id, work.grant.name)), self._turn(mission_id):
                for attempt in range(_ATTEMPTS):
                    if result := await self._try_disturbance(mission_id, work, request_id, expected):
                        return result
                    await asyncio.sleep(random.uniform(0, 0.002 * attempt))
        raise _contended()

    async def improve(self, head: Head, work: Work, on_start: Callable[[Worker], bool]) -> str:
        """Looks for a better plan, unless `on_start` says not to. Returns the outcome, in a word."""
        async with self._pool.lease(work, head.key) as worker:
            target = await self._target_for(worker, head)
            if not on_start(worker):
                return "none"
            result = await worker.run(work, target)
            if result.proposal is None:
                return "none"
            turn = self._turn(head.id)
            # A disturbance that is being decided would have to be decided again.
            if turn.locked():
                return "stale"
            async with turn:
                return "stored" if await self._store(worker, target.head, result, None) else "stale"

    async def tick(self, head: Head, work: Work) -> str:
        """Tells a mission that time has passed. Returns the outcome, in a word."""
        with self._pool.admit(work):
            async with self._turn(head.id), self._pool.lease(work, head.key) as worker:
                target = await self._target_for(worker, head)
                result = await worker.run(work, target)
                if result.proposal:
                    return "stored" if await self._store(worker, target.head, result, None) else "stale"
        await self._storage.write(Store.postpone_tick, target.head, result.tick_due)
        return "none"

    async def delete(self, mission_id: str) -> None:
        key = await self._storage.write(Store.delete, mission_id)
        if key is None:
            raise not_found(mission_id)
        self._feeds.changed(key)

    def _turn(self, line: str | tuple[str, str]) -> asyncio.Lock:
        """Writers of one mission take turns only to save work. It is the store that keeps them correct."""
        return self._locks.setdefault(line, asyncio.Lock())

    async def _try_disturbance(
        self, mission_id: str, work: Work, request_id: RequestId, expected: Expected
    ) -> Result | None:
        """Returns None if another replica came first."""
        found, first = await self._storage.read(Store.find, mission_id, request_id.text)
        if found is None:
            raise not_found(mission_id)
        if first:
            return request_id.repeat(first)
        expected.check(found)
        async with self._pool.lease(work, found.key) as worker:
            target = await self._target_for(worker, found)
            head = target.head
            if head != found:
                # The revisions in between may be this very request, sent to another replica as well.
                _, first = await self._storage.read(Store.find, mission_id, request_id.text)
                if first:
                    return request_id.repeat(first)
                expected.check(head)
            result = await worker.run(work, target)
            answer = request_id.answer(result)
            if (result.proposal or answer) and not await self._store(worker, head, result, answer):
                return None
        self._metrics.verdicts.labels(result.verdict).inc()
        return result

    async def _target_for(self, worker: Worker, head: Head) -> Target:
        """Returns what brings the worker's copy to `head`, or to a later revision if there is one by now."""
        cached = worker.cached.get(head.key)
        if cached == head:
            self._metrics.states.labels("cached").inc()
            return Target(head, None)
        changes = await self._storage.read(Store.changes, head.key, cached)
        if changes is None:
            raise not_found(head.id)
        self._metrics.states.labels("loaded" if changes.whole else "caught_up").inc()
        return Target(changes.head, changes)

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
            worker.keep_proposal(head)
            if isinstance(base, Head):
                self._feeds.publish(base, Event(head, result.proposal.event))
            if result.wants_improvement and self.on_improvable:
                self.on_improvable(head)
        return True


def _contended() -> CallError:
    message = "Other replicas kept changing the mission first. Nothing was changed; repeat the call."
    return CallError(StatusCode.UNAVAILABLE, message)
