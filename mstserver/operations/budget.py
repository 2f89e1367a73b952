"""What a call may spend: the host's limits and the caller's options together."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from mst.v1 import service_pb2
from mstserver import model
from mstserver.domain.errors import CannotPlan, Fault
from mstserver.domain.plan import Engine
from mstserver.planning.effort import Effort

FIRST_PLAN_SECONDS = 10.0
REPLAN_SECONDS = 2.0


@dataclass(frozen=True)
class Budget:
    seconds: float | None = None  # until the answer is due, loading included
    backend: str = "ortools"
    threads: int = 1  # the most that options may ask for
    should_stop: Callable[[], bool] | None = None


def option_faults(options: service_pb2.SolveOptions, budget: Budget) -> list[Fault]:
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
        model.require_backend(options.backend or budget.backend)
    except model.BackendError as error:
        faults.append(Fault("options.backend", str(error)))
    return faults


class Spending:
    """Starts the clock of a call whose options are sound."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        # The rest is for checking, storing and sending the answer.
        self.cutoff = math.inf if budget.seconds is None else time.monotonic() + budget.seconds * 0.85 - 0.03

    @contextmanager
    def on(self, options: service_pb2.SolveOptions, default_seconds: float) -> Iterator[Effort]:
        seconds = _seconds(options) if options.HasField("time_limit") else default_seconds
        try:
            yield replace(
                Effort.lasting(seconds),
                cutoff=self.cutoff,
                backend=options.backend or self.budget.backend,
                engine=Engine(options.engine),
                threads=max(1, min(options.threads, self.budget.threads)),
                seed=options.seed,
                iterations=options.iterations or None,
                should_stop=self.budget.should_stop,
            )
        except model.BackendError as error:
            raise CannotPlan(str(error)) from error


def _seconds(options: service_pb2.SolveOptions) -> float:
    return options.time_limit.seconds + options.time_limit.nanos / 1e9
