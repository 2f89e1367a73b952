"""Runs a server inside a Python program."""

import asyncio
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from mstserver.service.settings import Address, Settings


@contextmanager
def running_server(**settings: Any) -> Iterator[Address]:
    """Serves from a background thread for the length of a `with` block, and yields the address.

    Keywords are fields of `Settings`. Unless they say otherwise, the server takes a free loopback port, two
    workers and a temporary database. Raises `StartError` if it cannot start. With `http`, such as
    "127.0.0.1:0", the address has the server's URL as its attribute `http`.

        with running_server() as address:
            channel = grpc.insecure_channel(address)
    """
    # Workers and `mst --help` import this package too, and have no use for gRPC's server.
    from mstserver.service.server import serving

    started: Future[Address] = Future()
    stop: Future[None] = Future()

    async def serve(chosen: Settings) -> None:
        try:
            async with serving(chosen) as address:
                started.set_result(address)
                await asyncio.wrap_future(stop)
        except BaseException as error:
            if started.done():
                raise
            started.set_exception(error)

    with tempfile.TemporaryDirectory(prefix="mst-") as folder:
        usual: dict[str, Any] = {"listen": "127.0.0.1:0", "workers": 2, "db": f"sqlite:///{folder}/plans.db"}
        thread = threading.Thread(
            target=asyncio.run, args=(serve(Settings(**usual | settings)),), daemon=True
        )
        thread.start()
        try:
            yield started.result()
        finally:
            stop.set_result(None)
            thread.join()
