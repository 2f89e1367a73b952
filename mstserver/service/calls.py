"""What every call goes through: authentication, size limits, parsing, then its status, log and metrics."""

import asyncio
import logging
import time
import traceback
from collections.abc import Awaitable, Callable
from typing import Any

import grpc
from google.protobuf.message import DecodeError, Message
from google.protobuf.message_factory import GetMessageClass

from mstserver.service.access import Grant, Tokens
from mstserver.service.limits import SizeCheck, malformed
from mstserver.service.logs import log
from mstserver.service.metrics import Metrics
from mstserver.service.settings import Settings
from mstserver.service.status import CallError, explain
from mstserver.store import Unavailable

# Larger requests are checked in a thread, so that other calls go on meanwhile.
_INLINE_BYTES = 16 << 10


class Call:
    """One call in progress. `data` is its request as sent, and `notes` go into its line of the log."""

    def __init__(self, context: grpc.aio.ServicerContext) -> None:
        self.context = context
        self.headers = {
            name: text for name, text in context.invocation_metadata() or () if isinstance(text, str)
        }
        remaining = context.time_remaining()
        self.deadline = None if remaining is None else time.monotonic() + remaining
        self.grant = Grant(writes=False)
        self.data = b""
        self.notes: dict[str, object] = {}


# Takes the parsed request. Returns the serialized response, or writes a stream of them to the call's context.
Method = Callable[[Any, Call], Awaitable[bytes | None]]


class Calls:
    def __init__(self, tokens: Tokens, settings: Settings, metrics: Metrics) -> None:
        self._tokens = tokens
        self._settings = settings
        self._metrics = metrics
        self.unfinished = 0

    def handler(self, descriptor: Any, method: Method) -> grpc.RpcMethodHandler:
        request_type = GetMessageClass(descriptor.input_type)
        check = SizeCheck(descriptor.input_type, self._settings)

        def parse(data: bytes) -> Message:
            check(data)
            try:
                return request_type.FromString(data)
            except DecodeError:
                raise malformed() from None

        async def handle(_: object, context: grpc.aio.ServicerContext) -> bytes | None:
            return await self._handle(descriptor.name, parse, method, Call(context))

        # Declared as streams of requests, which is the same on the wire: gRPC then reads no request until it
        # is asked to, so a stranger's is never read at all.
        if descriptor.server_streaming:
            return grpc.stream_stream_rpc_method_handler(handle)
        return grpc.stream_unary_rpc_method_handler(handle)

    async def _handle(
        self, name: str, parse: Callable[[bytes], Message], method: Method, call: Call
    ) -> bytes | None:
        started = time.monotonic()
        code, level = grpc.StatusCode.CANCELLED, logging.INFO
        awaited_in_drain = name != "WatchPlan"
        self.unfinished += awaited_in_drain
        try:
            call.grant = self._tokens.grant(call.headers.get("authorization", ""))
            data = await call.context.read()
            if not isinstance(data, bytes):
                raise malformed()
            call.data = data
            request = parse(data) if len(data) <= _INLINE_BYTES else await asyncio.to_thread(parse, data)
            response = await method(request, call)
            code = grpc.StatusCode.OK
            return response
        except Exception as error:
            status = _status(error, call)
            code, call.notes["error"] = status.code, status.message
            if code is grpc.StatusCode.INTERNAL or isinstance(error, Unavailable):
                level = logging.ERROR
        finally:
            self.unfinished -= awaited_in_drain
            seconds = time.monotonic() - started
            self._metrics.calls.labels(name, code.name).inc()
            self._metrics.call_seconds.labels(name).observe(seconds)
            who = {"peer": call.context.peer(), "token": call.grant.name}
            log(level, "call", method=name, code=code.name, ms=round(1000 * seconds, 2), **who, **call.notes)
        return await call.context.abort(code, status.message, status.trailers())


def _status(error: Exception, call: Call) -> CallError:
    if isinstance(error, Unavailable):
        call.notes["database"] = str(error)
    if status := explain(error):
        return status
    if isinstance(error, grpc.aio.BaseError):
        return CallError(grpc.StatusCode.CANCELLED, "The caller went away.")
    call.notes["traceback"] = "".join(traceback.format_exception(error))
    return CallError(grpc.StatusCode.INTERNAL, "The server failed at this request. Its log has the details.")
