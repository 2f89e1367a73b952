"""The options of a call: those that the caller asks for, within what the host allows."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from mst.v1 import service_pb2
from mstserver import model
from mstserver.domain.deadline import Deadline
from mstserver.domain.errors import CannotPlan, Fault, invalid
from mstserver.domain.plan import Engine
from mstserver.planning.options import Options


class AtMost(float):
    """A default time limit, in seconds, of which a search uses only as much as it gains from."""


FIRST_PLAN_SECONDS = AtMost(10.0)
REPLAN_SECONDS = 2.0

_A_YEAR = 365 * 86400


@dataclass(frozen=True)
class Host:
    """What the server, or the command, allows a call."""

    seconds: float | None = None  # until the answer is due, loading included
    backend: str = "ortools"
    threads: int = 1  # the most that options may ask for
    should_stop: Callable[[], bool] | None = None
    roads: tuple[Any, ...] = ()  # what the routers have answered for the call's new places


def option_faults(options: service_pb2.SolveOptions, host: Host) -> list[Fault]:
    faults = [
        Fault(f"options.{name}", f"must not be negative, and is {getattr(options, name)}")
        for name in ("threads", "seed", "iterations")
        if getattr(options, name) < 0
    ]
    if options.HasField("time_limit") and _seconds(options) <= 0:
        faults.append(Fault("options.time_limit", "must be more than zero"))
    if options.engine not in list(Engine):
        faults.append(Fault("options.engine", f"there is no engine {options.engine}"))
    try:
        model.require_backend(options.backend or host.backend)
    except model.BackendError as error:
        faults.append(Fault("options.backend", str(error)))
    return faults


def check_time_limit(seconds: float) -> None:
    """For the functions that take it as a Python argument."""
    if not 0 < seconds <= _A_YEAR:
        raise invalid("time_limit", f"must be a positive number of seconds, not {seconds}")


class Call:
    """Starts the clock of a call whose options are sound."""

    def __init__(self, host: Host) -> None:
        self.host = host
        # The rest is for checking, storing and sending the answer.
        self.cutoff = math.inf if host.seconds is None else time.monotonic() + host.seconds * 0.85 - 0.03

    @contextmanager
    def planning(self, message: service_pb2.SolveOptions, default_seconds: float) -> Iterator[Options]:
        """The caller's options, within the host's limits. The time limit counts from here."""
        seconds = _seconds(message) if message.HasField("time_limit") else default_seconds
        try:
            yield Options(
                Deadline(time.monotonic() + seconds, self.cutoff, self.host.should_stop),
                backend=message.backend or self.host.backend,
                engine=Engine(message.engine),
                threads=max(1, min(message.threads, self.host.threads)),
                seed=message.seed,
                iterations=message.iterations or None,
                stops_early=isinstance(seconds, AtMost) and not message.iterations,
            )
        except model.BackendError as error:
            raise CannotPlan(str(error)) from error


def _seconds(options: service_pb2.SolveOptions) -> float:
    return options.time_limit.seconds + options.time_limit.nanos / 1e9
