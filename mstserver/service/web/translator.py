"""Converts between JSON and protobuf without holding up the event loop."""

import asyncio
from collections.abc import Callable

from mstserver.service.calls import Call
from mstserver.service.json_codec import from_json, to_json
from mstserver.service.workers.handle import Work
from mstserver.service.workers.messages import Operation
from mstserver.service.workers.pool import Pool

# Small messages are converted on the spot, and middling ones in a thread. JSON can swell many times over when
# it is parsed, so large ones go to a worker, whose memory and time are limited.
_INLINE_BYTES, _THREAD_BYTES = 4 << 10, 256 << 10
_WORKER_SECONDS = 60.0
_SHARED_EVENTS, _SHARED_BYTES = 32, 4 << 20


class Translator:
    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._events: dict[bytes, asyncio.Future[bytes]] = {}

    async def request(self, call: Call, data: bytes) -> bytes:
        name = call.method.input_type.full_name
        if len(data) <= _THREAD_BYTES:
            return await _convert(from_json, name, data)
        return (await self._pool.run(_work(Operation.FROM_JSON, call, name, data))).response

    async def response(self, call: Call, data: bytes) -> bytes:
        if call.method.name != "WatchPlan":
            return await self._to_json(call, data)
        # An event is converted once for all of its subscribers.
        conversion = self._events.get(data)
        if conversion is None:
            conversion = self._events[data] = asyncio.ensure_future(self._to_json(call, data))
            conversion.add_done_callback(lambda done: self._trim(data, done))
        return await asyncio.shield(conversion)

    async def _to_json(self, call: Call, data: bytes) -> bytes:
        name = call.method.output_type.full_name
        if len(data) <= _THREAD_BYTES:
            return await _convert(to_json, name, data)
        # The call has had its effect by now, so a full queue must not refuse it.
        work = _work(Operation.TO_JSON, call, name, data)
        async with self._pool.lease(work) as worker:
            return (await worker.run(work)).response

    def _trim(self, data: bytes, conversion: asyncio.Future[bytes]) -> None:
        if conversion.cancelled() or conversion.exception():
            self._events.pop(data, None)
        while len(self._events) > _SHARED_EVENTS or sum(map(len, self._events)) > _SHARED_BYTES:
            del self._events[next(iter(self._events))]


async def _convert(convert: Callable[[str, bytes], bytes], name: str, data: bytes) -> bytes:
    return convert(name, data) if len(data) <= _INLINE_BYTES else await asyncio.to_thread(convert, name, data)


def _work(operation: Operation, call: Call, name: str, data: bytes) -> Work:
    return Work(operation, name.encode() + b" " + data, _WORKER_SECONDS, call.deadline, grant=call.grant)
