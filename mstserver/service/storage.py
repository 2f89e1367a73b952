"""The store, for use from the event loop. While the database is down, calls fail at once and do not wait."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, Concatenate, ParamSpec, TypeVar

from mstserver.store import Store, Unavailable

P = ParamSpec("P")
T = TypeVar("T")
_THREADS = 4
# While checks pass, a transaction is given this many time-outs: it may be large, or be waiting for a lock.
_TIMEOUTS_FOR_A_TRANSACTION = 10
_STEPS_IN_A_TIMEOUT = 10


class Storage:
    """Runs methods of `Store` in threads. Reads have their own, so that blocked writes do not stop them.

    `problem` says why the database is down, and is empty while it is up.
    """

    def __init__(self, store: Store, timeout: float) -> None:
        self._store = store
        self._timeout = timeout
        self._readers = ThreadPoolExecutor(_THREADS, "mst-read")
        self._writers = ThreadPoolExecutor(_THREADS, "mst-write")
        self._checker = ThreadPoolExecutor(1, "mst-check")
        self._check: asyncio.Future[None] | None = None
        self._awaited: set[asyncio.Future[Any]] = set()
        self.problem = ""

    async def read(self, method: Callable[Concatenate[Store, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        return await self._run(self._readers, partial(method, self._store, *args, **kwargs))

    async def write(self, method: Callable[Concatenate[Store, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        return await self._run(self._writers, partial(method, self._store, *args, **kwargs))

    async def check(self) -> None:
        """Updates `problem`, within the time-out. If there is one, every call in progress fails."""
        self.problem = await self._find_problem()
        self._store.interrupt(self._timeout * (1 if self.problem else _TIMEOUTS_FOR_A_TRANSACTION))
        if self.problem:
            for future in self._awaited:
                future.cancel()

    def close(self) -> None:
        threads = (self._readers, self._writers, self._checker)
        for each in threads:
            each.shutdown(wait=False, cancel_futures=True)
        self._store.interrupt(0)
        for each in threads:
            each.shutdown()
        self._store.close()

    async def _run(self, threads: ThreadPoolExecutor, method: Callable[[], T]) -> T:
        if self.problem:
            raise Unavailable(self.problem)
        future = asyncio.wrap_future(threads.submit(method))
        self._awaited.add(future)
        try:
            return await future
        except asyncio.CancelledError:
            task = asyncio.current_task()
            if task and task.cancelling():
                raise
            # It was `check` that cancelled the wait, and not the caller.
            raise Unavailable(self.problem) from None
        finally:
            self._awaited.discard(future)

    async def _find_problem(self) -> str:
        # A check that ran out of time is awaited again: it may be on its way to the next of several hosts.
        check = self._check = self._check or asyncio.wrap_future(self._checker.submit(self._store.check))
        # Time is counted in steps, so that a pause of this process is not blamed on the database.
        for _ in range(_STEPS_IN_A_TIMEOUT):
            await asyncio.wait([check], timeout=self._timeout / _STEPS_IN_A_TIMEOUT)
            if check.done():
                self._check = None
                return str(check.exception() or "")
        return f"The database did not answer within {self._timeout:g} s (--db-timeout)."
