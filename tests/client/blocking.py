"""Lets one test drive both clients."""

import asyncio
import inspect
import threading

import mst
from tests.support.servers import PATIENCE


class Blocking:
    """An `AsyncClient` on a loop of its own, called as a `Client` is."""

    def __init__(self, *arguments, **settings):
        async def connect():
            return mst.AsyncClient(*arguments, **settings)

        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._client = self._run(connect())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._run(self._client.close())
        self._run(self._loop.shutdown_asyncgens())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def __getattr__(self, name):
        def call(*arguments, **keywords):
            result = getattr(self._client, name)(*arguments, **keywords)
            return self._iterate(result) if inspect.isasyncgen(result) else self._run(result)

        return call

    def _iterate(self, stream):
        try:
            while (item := self._run(anext(stream, None))) is not None:
                yield item
        finally:
            if self._loop.is_running():
                self._run(stream.aclose())

    def _run(self, awaitable):
        async def wait():
            return await awaitable

        return asyncio.run_coroutine_threadsafe(wait(), self._loop).result(PATIENCE)
