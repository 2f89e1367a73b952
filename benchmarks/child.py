"""The process of one run. It reads its job from stdin, and reports fields as lines of JSON."""

import importlib
import json
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

MARK = "fields: "


def report(**fields: object) -> None:
    """Adds to the run's row. A later value replaces an earlier one, and a killed run keeps its last."""
    print(MARK + json.dumps(fields), flush=True)


@contextmanager
def solving(limit: float) -> Iterator[None]:
    """Reports how long the block took, and ends the process if that is far more than the limit."""
    # With no handler the signal is fatal, so it also stops native code that never returns to Python.
    signal.setitimer(signal.ITIMER_REAL, 1.5 * limit + 10)
    started = time.perf_counter()
    yield
    report(elapsed=time.perf_counter() - started)
    signal.setitimer(signal.ITIMER_REAL, 0)


def main() -> None:
    job = json.load(sys.stdin)
    # Libraries size their thread pools on import, so this comes first.
    os.sched_setaffinity(0, {job["core"]})
    module, function = job["function"].rsplit(".", 1)
    getattr(importlib.import_module(f"benchmarks.{module}"), function)(**job["arguments"])


if __name__ == "__main__":
    main()
