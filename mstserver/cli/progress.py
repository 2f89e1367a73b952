"""Shows on standard error how a solve is going."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from mst.v1.service_pb2 import StreamSolveResponse
from mstserver.cli.flags import FIRST_PLAN_SECONDS
from mstserver.cli.terminal import say
from mstserver.report.words import number

if TYPE_CHECKING:
    from rich.console import RenderableType

_QUIET_SECONDS = 1.0


class Progress:
    """Notes are always printed. A terminal also gets a bar, once the solve has turned out to be long."""

    def __init__(self, time_limit: float | None) -> None:
        self._time_limit = time_limit or FIRST_PLAN_SECONDS
        self._limit_text = f"{time_limit:g} s" if time_limit else f"at most {FIRST_PLAN_SECONDS} s"
        self._started = time.monotonic()
        self._busy = False
        self._best = "no plan yet"

    def on_step(self, step: StreamSolveResponse) -> None:
        if step.note:
            say(step.note, file=sys.stderr)
            self._busy = True
            return
        if self._busy:
            # What a note announces does not count against the time limit.
            self._started, self._busy = time.monotonic(), False
        unserved = f", {len(step.plan.unserved)} unserved" if step.plan.unserved else ""
        self._best = f"cost {number(step.plan.cost.total)}{unserved}"

    @contextmanager
    def shown(self) -> Iterator[None]:
        if not sys.stderr.isatty():
            yield
            return
        done = threading.Event()
        drawing = threading.Thread(target=self._draw_until, args=(done,), daemon=True)
        drawing.start()
        try:
            yield
        finally:
            done.set()
            drawing.join()

    def _draw_until(self, done: threading.Event) -> None:
        """A short solve does not even import the library that draws."""
        if done.wait(_QUIET_SECONDS):
            return
        from rich.console import Console
        from rich.live import Live

        with Live(console=Console(stderr=True), get_renderable=self._line, transient=True):
            done.wait()

    def _line(self) -> "RenderableType":
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        elapsed = time.monotonic() - self._started
        line = Table.grid(padding=(0, 2))
        if self._busy:
            line.add_row(ProgressBar(total=None, width=30), f"{elapsed:.0f} s")
        else:
            spent = min(elapsed, self._time_limit)
            bar = ProgressBar(self._time_limit, spent, width=30)
            line.add_row(bar, f"{spent:.0f} of {self._limit_text}", self._best)
        return line
