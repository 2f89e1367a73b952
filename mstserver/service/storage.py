"""The store, for use from the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Concatenate, ParamSpec, TypeVar

from mstserver.store import Store

P = ParamSpec("P")
T = TypeVar("T")
_THREADS = 4


class Storage:
    """Runs methods of `Store` in threads. Reads have their own, so that blocked writes do not stop them."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._readers = ThreadPoolExecutor(_THREADS, "mst-read")
        self._writers = ThreadPoolExecutor(_THREADS, "mst-write")

    async def read(self, method: Callable[Concatenate[Store, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        return await asyncio.wrap_future(self._readers.submit(method, self._store, *args, **kwargs))

    async def write(self, method: Callable[Concatenate[Store, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        return await asyncio.wrap_future(self._writers.submit(method, self._store, *args, **kwargs))

    def close(self) -> None:
        self._readers.shutdown(cancel_futures=True)
        self._writers.shutdown(cancel_futures=True)
        self._store.close()
