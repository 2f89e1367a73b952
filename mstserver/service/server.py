"""Puts the server together, and takes it apart in the right order."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress

from mstserver.domain.errors import InvalidInput
from mstserver.model import BackendError, require_backend
from mstserver.roads import RouterError, Routers
from mstserver.service.access import Tokens, read_tls
from mstserver.service.calls import Calls
from mstserver.service.feeds import Feeds
from mstserver.service.grpc_server import GrpcServer
from mstserver.service.improver import Improver
from mstserver.service.logs import log
from mstserver.service.methods import Methods
from mstserver.service.metrics import Metrics
from mstserver.service.missions import Missions
from mstserver.service.settings import Address, Settings, StartError
from mstserver.service.storage import Storage
from mstserver.service.tasks import Tasks
from mstserver.service.ticker import Ticker
from mstserver.service.workers.pool import Pool
from mstserver.store import Store, StoreError, Unavailable

# The longest pause between checks of the database, while it is up and while it is down.
_CHECK_SECONDS, _RECHECK_SECONDS = 1.0, 0.1
# What a finished call is given to reach its caller, at the end of a drain.
_SENDING_SECONDS = 2.0


@asynccontextmanager
async def serving(settings: Settings) -> AsyncIterator[Address]:
    """Serves for the length of the block, then drains. Yields the address once a worker is ready."""
    try:
        require_backend(settings.backend)
    except BackendError as error:
        raise StartError(str(error)) from None
    tokens, tls = Tokens(settings.tokens), read_tls(settings)
    metrics, tasks = Metrics(), Tasks()
    async with AsyncExitStack() as stack:
        try:
            store = Store(settings.db, settings.history, settings.db_timeout)
        except StoreError as error:
            raise StartError(str(error)) from None
        storage = Storage(store, settings.db_timeout)
        stack.callback(storage.close)
        try:
            routers = await stack.enter_async_context(
                Routers(settings.router, _log_map, settings.max_message_mb << 20)
            )
        except (InvalidInput, RouterError) as error:
            raise StartError(str(error)) from None
        pool = Pool(settings, metrics, len(tokens))
        stack.push_async_callback(pool.close)
        stack.push_async_callback(tasks.cancel)
        exported = None
        if settings.metrics_listen:
            exported = stack.enter_context(metrics.exported(settings.metrics_listen))

        feeds = Feeds(storage, tasks, settings, metrics)
        missions = Missions(storage, pool, feeds, metrics)
        calls = Calls(Methods(missions, pool, feeds, routers, settings).by_name(), tokens, settings, metrics)
        server = GrpcServer(calls, settings)
        await pool.start()

        loop = asyncio.get_running_loop()

        def on_change(key: int) -> None:
            loop.call_soon_threadsafe(feeds.changed, key)

        store.listen(on_change)
        await server.set_health(True)
        await _check_database(storage, server)
        check_seconds = min(settings.poll_seconds, _CHECK_SECONDS)
        tasks.start(_watch_database(storage, server, check_seconds))
        tasks.start(_poll(feeds, settings.poll_seconds))
        tasks.start(_forget_answers(storage, 3600 * settings.answer_hours))
        tasks.start(Ticker(missions, storage, tasks, settings, metrics).run(check_seconds))
        if settings.improve_seconds:
            tasks.start(Improver(missions, pool, settings, metrics).run())
        web, url = None, ""
        if settings.http:
            # Only a server that speaks HTTP pays for loading it.
            from mstserver.service.web import WebServer

            web = WebServer(calls, tokens, pool, storage, settings)
            stack.push_async_callback(web.close)
            url = await web.start(tls)
        address = Address(await server.start(settings.listen, tls), url)
        log(logging.INFO, "serving", address=address, http=url, metrics=exported, workers=settings.workers)
        try:
            yield address
        finally:
            log(logging.INFO, "draining", calls=calls.unfinished)
            if web:
                web.draining = True
            await _drain(server, calls, feeds, settings.drain_seconds)
    log(logging.INFO, "stopped")


def _log_map(progress: str) -> None:
    log(logging.INFO, "map", progress=progress)


async def _check_database(storage: Storage, server: GrpcServer) -> None:
    was_up = not storage.problem
    await storage.check()
    if was_up != (up := not storage.problem):
        log(logging.WARNING, "database back" if up else "database down", error=storage.problem)
        await server.set_health(up)


async def _watch_database(storage: Storage, server: GrpcServer, seconds: float) -> None:
    while True:
        await asyncio.sleep(min(seconds, _RECHECK_SECONDS) if storage.problem else seconds)
        await _check_database(storage, server)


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


async def _drain(server: GrpcServer, calls: Calls, feeds: Feeds, seconds: float) -> None:
    """Waits for calls, but not for streams that never end or that nobody reads."""
    stopping, give_up = asyncio.create_task(server.stop(seconds)), time.monotonic() + seconds
    feeds.close()
    while calls.unfinished and time.monotonic() < give_up:
        await asyncio.sleep(0.02)
    await server.stop(min(seconds, _SENDING_SECONDS))
    await stopping
