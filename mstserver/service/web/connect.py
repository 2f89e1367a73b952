"""The server's side of the Connect protocol, for unary and server-streaming methods, by POST.

The `connectrpc` package is not used, because it sends a stream's headers only with its first message. A
subscriber that resumes on a quiet mission could not tell that it is connected.
"""

import asyncio
import base64
import json
import struct
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from aiohttp import web
from google.protobuf.json_format import MessageToDict
from grpc import StatusCode

from mstserver.domain.errors import invalid
from mstserver.service.calls import Call, Calls
from mstserver.service.status import CallError
from mstserver.service.web.translator import Translator

# Each message of a stream comes after its flags and its length.
_ENVELOPE = struct.Struct("!BI")
_END_OF_STREAM = 2
_COMPRESS_FROM_BYTES = 1 << 10
_HTTP_STATUS = {
    StatusCode.CANCELLED: 499,
    StatusCode.INVALID_ARGUMENT: 400,
    StatusCode.DEADLINE_EXCEEDED: 504,
    StatusCode.NOT_FOUND: 404,
    StatusCode.ALREADY_EXISTS: 409,
    StatusCode.PERMISSION_DENIED: 403,
    StatusCode.RESOURCE_EXHAUSTED: 429,
    StatusCode.FAILED_PRECONDITION: 400,
    StatusCode.ABORTED: 409,
    StatusCode.OUT_OF_RANGE: 400,
    StatusCode.UNIMPLEMENTED: 501,
    StatusCode.UNAVAILABLE: 503,
    StatusCode.UNAUTHENTICATED: 401,
}


class Connect:
    def __init__(self, calls: Calls, translator: Translator, most_bytes: int) -> None:
        self._calls = calls
        self._translator = translator
        self._most_bytes = most_bytes

    async def answer(self, method: Any, request: web.Request) -> web.StreamResponse:
        # A page cannot send these types to another site without asking first, as it can a form.
        types = [f"application/{'connect+' * method.server_streaming}{codec}" for codec in ("json", "proto")]
        if request.content_type not in types:
            error = CallError(StatusCode.INVALID_ARGUMENT, f"Content-Type must be {' or '.join(types)}.")
            return error_response(error, 415, {"Accept-Post": ", ".join(types)})
        seconds = _timeout(request)
        call = _HttpCall(method, request, seconds, self._translator, self._most_bytes)
        try:
            async with asyncio.timeout(seconds):
                await self._calls.run(call)
        except TimeoutError:
            return await call.end(CallError(StatusCode.DEADLINE_EXCEEDED, "The call's deadline passed."))
        except CallError as error:
            return await call.end(error)
        return await call.end(None)


def error_response(
    error: CallError, status: int | None = None, headers: Mapping[str, str] | None = None
) -> web.Response:
    return web.json_response(
        _error(error), status=status or _HTTP_STATUS.get(error.code, 500), headers=headers
    )


class _HttpCall(Call):
    def __init__(
        self,
        method: Any,
        request: web.Request,
        seconds: float | None,
        translator: Translator,
        most_bytes: int,
    ) -> None:
        super().__init__(method, request.headers, f"http:{request.remote}", seconds)
        self._request = request
        self._translator = translator if request.content_type.endswith("json") else None
        self._most_bytes = most_bytes
        self._body = b""
        # The last header keeps nginx from holding events back.
        self._stream = web.StreamResponse(
            headers={"Content-Type": request.content_type, "X-Accel-Buffering": "no"}
        )

    async def read(self) -> bytes:
        for name, known in (
            ("content-encoding", ("identity", "gzip")),
            ("connect-content-encoding", ("identity",)),
        ):
            if self.headers.get(name, "identity") not in known:
                raise CallError(StatusCode.UNIMPLEMENTED, f"The header {name} must be {' or '.join(known)}.")
        self._check_size(self._request.content_length or 0)
        body = bytearray()
        try:
            while chunk := await self._request.content.read(1 << 16):
                body += chunk
                self._check_size(len(body))
        except web.RequestPayloadError:
            raise invalid("request", "is cut short, or is not encoded as its headers say") from None
        data = _unwrapped(bytes(body)) if self.method.server_streaming else bytes(body)
        if self._translator:
            data = await self._translator.request(self, data)
            self._check_size(len(data))
        return data

    async def begin(self, headers: Mapping[str, str]) -> None:
        self._stream.headers.update(headers)
        await self._stream.prepare(self._request)

    async def write(self, response: bytes) -> None:
        data = await self._translator.response(self, response) if self._translator else response
        if self.method.server_streaming:
            await self._send(0, data)
        else:
            self._body = data

    async def end(self, error: CallError | None) -> web.StreamResponse:
        if self.method.server_streaming:
            with suppress(ConnectionError):
                await self._send(
                    _END_OF_STREAM, json.dumps({"error": _error(error)} if error else {}).encode()
                )
            return self._stream
        if error:
            return error_response(error)
        response = web.Response(
            body=self._body, content_type=self._request.content_type, zlib_executor_size=1 << 16
        )
        if len(self._body) >= _COMPRESS_FROM_BYTES and "gzip" in self.headers.get("accept-encoding", ""):
            response.enable_compression(web.ContentCoding.gzip)
        return response

    async def _send(self, flags: int, data: bytes) -> None:
        await self._stream.prepare(self._request)
        await self._stream.write(_ENVELOPE.pack(flags, len(data)) + data)

    def _check_size(self, size: int) -> None:
        if size > self._most_bytes:
            message = f"The request is larger than {self._most_bytes >> 20} MB (--max-message-mb)."
            raise CallError(StatusCode.RESOURCE_EXHAUSTED, message)


def _timeout(request: web.Request) -> float | None:
    text = request.headers.get("connect-timeout-ms")
    if text is not None and not (text.isascii() and text.isdecimal() and len(text) <= 10):
        raise CallError(
            StatusCode.INVALID_ARGUMENT, "Connect-Timeout-Ms must be a number of up to 10 digits."
        )
    return None if text is None else int(text) / 1000


def _unwrapped(body: bytes) -> bytes:
    if len(body) < _ENVELOPE.size or _ENVELOPE.unpack_from(body) != (0, len(body) - _ENVELOPE.size):
        raise invalid("request", "must be a zero byte, the message's length in four bytes, and the message")
    return body[_ENVELOPE.size :]


def _error(error: CallError) -> dict[str, Any]:
    code = "canceled" if error.code is StatusCode.CANCELLED else error.code.name.lower()
    document: dict[str, Any] = {"code": code, "message": error.message}
    if details := error.details():
        value = base64.b64encode(details.SerializeToString()).decode().rstrip("=")
        document["details"] = [
            {"type": details.DESCRIPTOR.full_name, "value": value, "debug": MessageToDict(details)}
        ]
    return document
