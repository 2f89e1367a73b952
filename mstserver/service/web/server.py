"""Listens for HTTP, and sends each request to a method, a file, or one of two small documents."""

import logging
import socket

from aiohttp import web
from aiohttp.typedefs import Handler
from grpc import StatusCode

from mstserver.service.access import Tls, Tokens
from mstserver.service.calls import SERVICE, Calls
from mstserver.service.logs import log
from mstserver.service.settings import Settings, cannot_listen, split_address
from mstserver.service.status import CallError
from mstserver.service.storage import Storage
from mstserver.service.web.connect import Connect, error_response
from mstserver.service.web.origins import Origins
from mstserver.service.web.pages import Pages, security_headers
from mstserver.service.web.translator import Translator
from mstserver.service.workers.pool import Pool

_METHODS = {f"/{SERVICE.full_name}/{method.name}": method for method in SERVICE.methods}
# Longer than a proxy keeps an idle connection, so that it is the proxy that closes it.
_IDLE_SECONDS = 620
_PROBE_SECONDS = 60
_CLOSING_SECONDS = 1.0


class WebServer:
    def __init__(
        self, calls: Calls, tokens: Tokens, pool: Pool, storage: Storage, settings: Settings
    ) -> None:
        self._tokens = tokens
        self._storage = storage
        self._settings = settings
        self._connect = Connect(calls, Translator(pool), settings.max_message_mb << 20)
        self._origins = Origins(settings)
        self._pages = Pages()
        self._headers = {"Cache-Control": "no-store", "Vary": "Origin", "Server": "mstserver"}
        self._headers |= security_headers(settings.map_tiles)
        self.draining = False
        application = web.Application(middlewares=[self._answer])
        application.on_response_prepare.append(self._add_headers)
        self._runner = web.AppRunner(
            application,
            # A caller that goes away frees its worker, or its place among the subscribers.
            handler_cancellation=True,
            keepalive_timeout=_IDLE_SECONDS,
            shutdown_timeout=_CLOSING_SECONDS,
            access_log=None,
            logger=_DiscreetLogger("aiohttp", logging.WARNING),
        )

    async def start(self, tls: Tls | None) -> str:
        """Returns the server's URL, with the port that was taken."""
        host, port = split_address(self._settings.http)
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            listener = socket.create_server((host.strip("[]"), port), family=family)
        except OSError:
            raise cannot_listen(self._settings.http) from None
        # Connections inherit this. The probes free the streams of phones that vanished.
        if hasattr(socket, "TCP_KEEPIDLE"):
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, _PROBE_SECONDS)
        await self._runner.setup()
        await web.SockSite(
            self._runner, listener, ssl_context=tls.context if tls else None, backlog=1024
        ).start()
        return f"{'https' if tls else 'http'}://{host}:{listener.getsockname()[1]}"

    async def close(self) -> None:
        await self._runner.cleanup()

    @web.middleware
    async def _answer(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Stands in for aiohttp's router, so that no request can avoid the checks."""
        try:
            self._origins.check(request)
            return await self._route(request)
        except CallError as error:
            sender = {name: request.headers.get(name, "")[:200] for name in ("host", "origin")}
            log(logging.INFO, "http refused", code=error.code.name, error=error.message, **sender)
            return error_response(error)

    async def _route(self, request: web.Request) -> web.StreamResponse:
        if request.method == "OPTIONS":
            return web.Response(status=204)
        if self.draining:
            raise CallError(StatusCode.UNAVAILABLE, "The server is shutting down.")
        method = _METHODS.get(request.path)
        if method and request.method == "POST":
            return await self._connect.answer(method, request)
        if method:
            error = CallError(StatusCode.UNIMPLEMENTED, "Call a method by POST.")
            return error_response(error, 405, {"Allow": "POST"})
        if request.method in ("GET", "HEAD") and (response := self._get(request)) is not None:
            return response
        return error_response(CallError(StatusCode.UNIMPLEMENTED, "There is no such page or method."), 404)

    def _get(self, request: web.Request) -> web.Response | None:
        if request.path == "/health":
            down = bool(self._storage.problem)
            return web.json_response(
                {"status": "NOT_SERVING" if down else "SERVING"}, status=503 if down else 200
            )
        if request.path == "/settings.json":
            # The address of the tiles may hold a key, so this needs a token.
            grant = self._tokens.grant(request.headers.get("authorization", ""))
            tiles = {"mapTiles": self._settings.map_tiles, "mapCredit": self._settings.map_credit}
            return web.json_response(
                tiles | {"prefix": grant.prefix, "team": grant.team, "writes": grant.writes}
            )
        return self._pages.answer(request)

    async def _add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        for name, value in (self._headers | self._origins.headers(request)).items():
            response.headers.setdefault(name, value)


class _DiscreetLogger(logging.Logger):
    """aiohttp quotes the line of a request that it cannot parse, which may hold a token or a label."""

    def handle(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        log(logging.WARNING, "http error", error=type(error).__name__ if error else str(record.msg))
