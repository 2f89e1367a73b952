"""Prometheus metrics. No label holds a caller's text, so their number is bounded and they reveal nothing."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    start_http_server,
)

from mstserver.service.settings import StartError, split_address

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300)


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        own: dict[str, Any] = {"namespace": "mst", "registry": self._registry}
        timed: dict[str, Any] = {"buckets": _SECONDS, **own}
        self.calls = Counter("calls", "Calls that ended.", ["method", "code"], **own)
        self.call_seconds = Histogram("call_seconds", "The length of calls.", ["method"], **timed)
        self.job_seconds = Histogram("job_seconds", "Time spent in a worker.", ["operation"], **timed)
        self.commit_seconds = Histogram("commit_seconds", "Time spent storing a decision.", **timed)
        self.verdicts = Counter("verdicts", "Verdicts given, without repeats.", ["verdict"], **own)
        self.conflicts = Counter("conflicts", "Decisions that another replica overtook.", **own)
        self.states = Counter("states", "How workers came by a mission's state.", ["source"], **own)
        self.improvements = Counter("improvements", "Background improvements.", ["outcome"], **own)
        self.ticks = Counter("ticks", "Ticks of missions on the server's clock.", ["outcome"], **own)
        self.worker_exits = Counter("worker_exits", "Workers that had to be replaced.", ["cause"], **own)
        self.workers = Gauge("workers", "Workers that have started.", ["state"], **own)
        self.copies = Gauge("cached_missions", "Copies of missions in the workers.", **own)
        self.admitted = Gauge("admitted_calls", "Calls that have or await a worker.", ["lane"], **own)
        self.subscribers = Gauge("subscribers", "Open WatchPlan streams.", **own)

    @contextmanager
    def exported(self, address: str) -> Iterator[str]:
        """Serves the metrics over HTTP, and yields the address."""
        host, port = split_address(address)
        try:
            server, _ = start_http_server(port, host.strip("[]"), self._registry)
        except OSError as error:
            raise StartError(f"Cannot serve metrics on {address}: {error.strerror}.") from None
        try:
            yield f"{host}:{server.server_port}"
        finally:
            # This wakes its thread, which would otherwise notice the request to stop only at its next poll.
            with suppress(OSError):
                server.socket.shutdown(socket.SHUT_RDWR)
            server.shutdown()
            server.server_close()
