"""Puts the server together, and takes it apart in the right order."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from mst.v1 import service_pb2
from mstserver.model import BackendError, require_backend
from mstserver.service.access import Tokens, tls_credentials
from mstserver.service.calls import Calls
from mstserver.service.feeds import Feeds
from mstserver.service.improver import Improver
from mstserver.service.logs import log
from mstserver.service.methods import Methods
from mstserver.service.metrics import Metrics
from mstserver.service.missions import Missions
from mstserver.service.settings import Settings, StartError, split_address
from mstserver.service.storage import Storage
from mstserver.service.tasks import Tasks
from mstserver.service.workers.pool import Pool
from mstserver.store import Store, StoreError, Unavailable

_SERVICE = service_pb2.DESCRIPTOR.services_by_name["PlanningService"]
# The longest pause between checks of the database, while it is up and while it is down.
_CHECK_SECONDS, _RECHECK_SECONDS = 1.0, 0.1


@asynccontextmanager
async def serving(settings: Settings) -> AsyncIterator[str]:
    """Serves for the length of the block, then drains. Yields the address once a worker is ready."""
    try:
        require_backend(settings.backend)
    except BackendError as error:
        raise StartError(str(error)) from None
    tokens, credentials = Tokens(settings.tokens), tls_credentials(settings)
    metrics, tasks = Metrics(), Tasks()
    async with AsyncExitStack() as stack:
        try:
            store = Store(settings.db, settings.history, settings.db_timeout)
        except StoreError as error:
            raise StartError(str(error)) from None
        storage = Storage(store, settings.db_timeout)
        stack.callback(storage.close)
        pool = Pool(settings, metrics)
        stack.push_async_callback(pool.close)
        stack.push_async_callback(tasks.cancel)
        exported = None
        if settings.metrics_listen:
            exported = stack.enter_context(metrics.exported(settings.metrics_listen))

        feeds = Feeds(storage, tasks, settings, metrics)
        missions = Missions(storage, pool, feeds, metrics)
        calls = Calls(tokens, settings, metrics)
        checks = health.aio.HealthServicer()
        server = _grpc_server(settings, calls, Methods(missions, pool, feeds, settings), checks)
        await pool.start()
        address = _bind(server, settings.listen, credentials)

        loop = asyncio.get_running_loop()

        def on_change(key: int) -> None:
            loop.call_soon_threadsafe(feeds.changed, key)

        store.listen(on_change)
        await _set_health(checks, True)
        await _check_database(storage, checks)
        tasks.start(_watch_database(storage, checks, min(settings.poll_seconds, _CHECK_SECONDS)))
        tasks.start(_poll(feeds, settings.poll_seconds))
        tasks.start(_forget_answers(storage, 3600 * settings.answer_hours))
        if settings.improve_seconds:
            tasks.start(Improver(missions, pool, settings, metrics).run())
        await server.start()
        log(logging.INFO, "serving", address=address, metrics=exported, workers=settings.workers)
        try:
            yield address
        finally:
            log(logging.INFO, "draining", calls=calls.unfinished)
            await checks.enter_graceful_shutdown()
            await _drain(server, calls, feeds, settings.drain_seconds)
    log(logging.INFO, "stopped")


def _grpc_server(
    settings: Settings, calls: Calls, methods: Methods, checks: health.aio.HealthServicer
) -> grpc.aio.Server:
    server = grpc.aio.server(
        options=[
            ("grpc.max_receive_message_length", settings.max_message_mb << 20),
            # Otherwise a second server on the same port would silently take a share of the calls.
            ("grpc.so_reuseport", 0),
            # Pings free the streams of subscribers that vanished, and clients may ping to the same end.
            ("grpc.keepalive_time_ms", 60_000),
            ("grpc.keepalive_permit_without_calls", 1),
            ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
            ("grpc.http2.max_pings_without_data", 0),
            # After a restart all subscribers come back at once, and gRPC drops calls past its own backlog.
            ("grpc.server.max_pending_requests", settings.max_subscribers + 1000),
            ("grpc.server.max_pending_requests_hard_limit", settings.max_subscribers + 3000),
        ]
    )
    by_name = methods.by_name()
    handlers = {method.name: calls.handler(method, by_name[method.name]) for method in _SERVICE.methods}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(_SERVICE.full_name, handlers)])
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    reflection.enable_server_reflection(
        [_SERVICE.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME], server
    )
    return server


def _bind(server: grpc.aio.Server, listen: str, credentials: grpc.ServerCredentials | None) -> str:
    try:
        port = (
            server.add_secure_port(listen, credentials) if credentials else server.add_insecure_port(listen)
        )
    except RuntimeError:
        raise StartError(
            f"Cannot listen on {listen}. Is the port in use, or the host not this one?"
        ) from None
    return f"{split_address(listen)[0]}:{port}"


async def _set_health(checks: health.aio.HealthServicer, well: bool) -> None:
    statuses = health_pb2.HealthCheckResponse
    for service in (health.OVERALL_HEALTH, _SERVICE.full_name):
        await checks.set(service, statuses.SERVING if well else statuses.NOT_SERVING)


async def _check_database(storage: Storage, checks: health.aio.HealthServicer) -> None:
    was_up = not storage.problem
    await storage.check()
    if was_up != (up := not storage.problem):
        log(logging.WARNING, "database back" if up else "database down", error=storage.problem)
        await _set_health(checks, up)


async def _watch_database(storage: Storage, checks: health.aio.HealthServicer, seconds: float) -> None:
    while True:
        await asyncio.sleep(min(seconds, _RECHECK_SECONDS) if storage.problem else seconds)
        await _check_database(storage, checks)


async def _poll(feeds: Feeds, seconds: float) -> None:
    while True:
        await asyncio.sleep(seconds)
        with suppress(Unavailable):
            await feeds.poll()


async def _forget_answers(storage: Storage, kept_seconds: float) -> None:
    while True:
        await asyncio.sleep(min(kept_seconds, 60))
        with suppress(Unavailable):
            while await storage.write(Store.forget_answers, time.time() - kept_seconds):
                await asyncio.sleep(0.01)


async def _drain(server: grpc.aio.Server, calls: Calls, feeds: Feeds, seconds: float) -> None:
    """Waits for calls, but not for streams that never end or that nobody reads."""
    stopping = asyncio.create_task(server.stop(seconds))
    feeds.close()
    while calls.unfinished and not stopping.done():
        await asyncio.sleep(0.02)
    await server.stop(min(seconds, 2.0))
    await stopping
