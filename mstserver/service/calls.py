"""What every call goes through, by gRPC or HTTP: token, size limits and parsing, then log and metrics."""

import asyncio
import logging
import time
import traceback
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from google.protobuf.message import DecodeError, Message
from google.protobuf.message_factory import GetMessageClass
from grpc import StatusCode

from mst.v1 import service_pb2
from mstserver.service.access import Grant, Tokens
from mstserver.service.limits import SizeCheck, malformed
from mstserver.service.logs import log
from mstserver.service.metrics import Metrics
from mstserver.service.settings import Settings
from mstserver.service.status import CallError, explain
from mstserver.store import Unavailable

SERVICE: Any = service_pb2.DESCRIPTOR.services_by_name["PlanningService"]
# Larger requests are checked in a thread, so that other calls go on meanwhile.
_INLINE_BYTES = 16 << 10


class Call(ABC):
    """One call in progress. Each transport has a subclass, which takes and gives serialized protobuf.

    `data` is the request, and `notes` go into the call's line of the log.
    """

    def __init__(self, method: Any, headers: Mapping[str, str], peer: str, seconds: float | None) -> None:
        self.method = method
        self.headers = headers
        self.peer = peer
        self.deadline = None if seconds is None else time.monotonic() + seconds
        self.grant = Grant(writes=False)
        self.data = b""
        self.notes: dict[str, object] = {}

    @abstractmethod
    async def read(self) -> bytes:
        """Returns the request. It is called only once the caller's token has been accepted."""

    @abstractmethod
    async def begin(self, headers: Mapping[str, str]) -> None:
        """Sends a stream's headers ahead of its first message."""

    @abstractmethod
    async def write(self, response: bytes) -> None:
        """Sends the response, or the next one of a stream."""


# Takes the parsed request. Returns the serialized response, or writes a stream of them to the call.
Method = Callable[[Any, Call], Awaitable[bytes | None]]


class Calls:
    def __init__(
        self, methods: Mapping[str, Method], tokens: Tokens, settings: Settings, metrics: Metrics
    ) -> None:
        self._methods = methods
        self._checks = {method.name: SizeCheck(method.input_type, settings) for method in SERVICE.methods}
        self._tokens = tokens
        self._metrics = metrics
        self.unfinished = 0

    async def run(self, call: Call) -> None:
        """Answers a call, or raises `CallError`."""
        name, started = call.method.name, time.monotonic()
        code, level = StatusCode.CANCELLED, logging.INFO
        awaited_in_drain = name != "WatchPlan"
        self.unfinished += awaited_in_drain
        try:
            call.grant = self._tokens.grant(call.headers.get("authorization", ""))
            call.grant.require_method(name)
            call.data = await call.read()
            inline = len(call.data) <= _INLINE_BYTES
            request = self._parse(call) if inline else await asyncio.to_thread(self._parse, call)
            if name not in self._methods:
                raise CallError(StatusCode.UNIMPLEMENTED, f"This server does not implement {name}.")
            if (response := await self._methods[name](request, call)) is not None:
                await call.write(response)
            code = StatusCode.OK
        except Exception as error:
            status = _status(error, call)
            code, call.notes["error"] = status.code, status.for_log()
            if code is StatusCode.INTERNAL or isinstance(error, Unavailable):
                level = logging.ERROR
            raise status from None
        finally:
            self.unfinished -= awaited_in_drain
            seconds = time.monotonic() - started
            self._metrics.calls.labels(name, code.name).inc()
            self._metrics.call_seconds.labels(name).observe(seconds)
            who = {"peer": call.peer, "token": call.grant.name}
            log(level, "call", method=name, code=code.name, ms=round(1000 * seconds, 2), **who, **call.notes)

    def _parse(self, call: Call) -> Message:
        self._checks[call.method.name](call.data)
        try:
            return GetMessageClass(call.method.input_type).FromString(call.data)
        except DecodeError:
            raise malformed() from None


def _status(error: Exception, call: Call) -> CallError:
    if isinstance(error, Unavailable):
        call.notes["database"] = str(error)
    if status := explain(error):
        return status
    call.notes["traceback"] = "".join(traceback.format_exception(error))
    return CallError(StatusCode.INTERNAL, "The server failed at this request. Its log has the details.")
