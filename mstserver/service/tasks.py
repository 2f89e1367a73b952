"""Background tasks that are not lost, and not silent when they fail."""

import asyncio
import logging
import traceback
from collections.abc import Coroutine
from typing import Any

from mstserver.service.logs import log


class Tasks:
    def __init__(self) -> None:
        self._running: set[asyncio.Task[None]] = set()

    def start(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._running.add(task)
        task.add_done_callback(self._ended)

    async def cancel(self) -> None:
        while self._running:
            for task in self._running:
                task.cancel()
            await asyncio.wait(self._running)

    def _ended(self, task: asyncio.Task[None]) -> None:
        self._running.discard(task)
        if not task.cancelled() and (error := task.exception()):
            log(logging.ERROR, "task failed", traceback="".join(traceback.format_exception(error)))
