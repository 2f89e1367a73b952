"""The gRPC side: the server, with health and reflection, and calls as `calls` takes them."""

from collections.abc import Mapping
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from mstserver.service.access import Tls
from mstserver.service.calls import SERVICE, Call, Calls
from mstserver.service.limits import malformed
from mstserver.service.settings import Settings, cannot_listen, split_address
from mstserver.service.status import CallError


class GrpcServer:
    def __init__(self, calls: Calls, settings: Settings) -> None:
        self._server = grpc.aio.server(
            options=[
                ("grpc.max_receive_message_length", settings.max_message_mb << 20),
                # Otherwise a second server on the same port would silently take a share of the calls.
                ("grpc.so_reuseport", 0),
                # Pings free the streams of subscribers that vanished, and clients may ping to the same end.
                ("grpc.keepalive_time_ms", 60_000),
                ("grpc.keepalive_permit_without_calls", 1),
                ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
                ("grpc.http2.max_pings_without_data", 0),
                # After a restart all subscribers come back at once, and gRPC drops calls past its backlog.
                ("grpc.server.max_pending_requests", settings.max_subscribers + 1000),
                ("grpc.server.max_pending_requests_hard_limit", settings.max_subscribers + 3000),
            ]
        )
        self._health = health.aio.HealthServicer()
        handlers = {method.name: _handler(method, calls) for method in SERVICE.methods}
        self._server.add_generic_rpc_handlers(
            [grpc.method_handlers_generic_handler(SERVICE.full_name, handlers)]
        )
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        names = [SERVICE.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME]
        reflection.enable_server_reflection(names, self._server)

    async def start(self, listen: str, tls: Tls | None) -> str:
        """Returns the address, with the port that was taken."""
        try:
            if tls:
                pairs, mutual = [(tls.key, tls.chain)], tls.authorities is not None
                credentials = grpc.ssl_server_credentials(pairs, tls.authorities, mutual)
                port = self._server.add_secure_port(listen, credentials)
            else:
                port = self._server.add_insecure_port(listen)
        except RuntimeError:
            raise cannot_listen(listen) from None
        await self._server.start()
        return f"{split_address(listen)[0]}:{port}"

    async def set_health(self, serving: bool) -> None:
        statuses = health_pb2.HealthCheckResponse
        for service in (health.OVERALL_HEALTH, SERVICE.full_name):
            await self._health.set(service, statuses.SERVING if serving else statuses.NOT_SERVING)

    async def stop(self, seconds: float) -> None:
        """Refuses new calls, and ends those that are still running after so many seconds."""
        await self._health.enter_graceful_shutdown()
        await self._server.stop(seconds)


class _GrpcCall(Call):
    def __init__(self, method: Any, context: grpc.aio.ServicerContext) -> None:
        headers = {name: text for name, text in context.invocation_metadata() or () if isinstance(text, str)}
        super().__init__(method, headers, context.peer(), context.time_remaining())
        self._context = context
        self.response: bytes | None = None

    async def read(self) -> bytes:
        data = await self._context.read()
        if not isinstance(data, bytes):
            raise malformed()
        return data

    async def begin(self, headers: Mapping[str, str]) -> None:
        await self._context.send_initial_metadata(tuple(headers.items()))

    async def write(self, response: bytes) -> None:
        if self.method.server_streaming:
            await self._context.write(response)
        else:
            self.response = response


def _handler(method: Any, calls: Calls) -> grpc.RpcMethodHandler:
    async def handle(_: object, context: grpc.aio.ServicerContext) -> bytes | None:
        call = _GrpcCall(method, context)
        try:
            await calls.run(call)
        except CallError as error:
            await context.abort(error.code, error.message, error.trailers())
        return call.response

    # Declared as streams of requests, which is the same on the wire: gRPC then reads no request until it
    # is asked to, so one without a valid token is never read at all.
    if method.server_streaming:
        return grpc.stream_stream_rpc_method_handler(handle)
    return grpc.stream_unary_rpc_method_handler(handle)
