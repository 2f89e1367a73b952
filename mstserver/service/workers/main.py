"""A worker process: runs one job after another until the server goes."""

import gc
import mmap
import pickle
import resource
import signal
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from mstserver.service.workers import lifeline
from mstserver.service.workers.messages import LENGTH, Done, Step, encode


class _Channel:
    def __init__(self, descriptor: int) -> None:
        self._socket = socket.socket(fileno=descriptor)
        self._socket.set_inheritable(False)
        self._incoming = self._socket.makefile("rb")
        # Engines report steps from threads of their own.
        self._sending = threading.Lock()

    def receive(self) -> Any:
        header = self._incoming.read(LENGTH.size)
        if not header:
            raise EOFError
        return pickle.loads(self._incoming.read(LENGTH.unpack(header)[0]))

    def send(self, message: Step | Done) -> None:
        with self._sending:
            self._socket.sendall(encode(message))


def _limit_memory(most_bytes: int) -> None:
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))
    # If the whole machine runs short, Linux is to kill a worker and spare the server.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


def main(channel_descriptor: int, flag_descriptor: int) -> None:
    lifeline.hold()
    # A service manager may signal every process at once, and the server needs its workers to drain.
    signal.signal(signal.SIGTERM, lambda *_: None)
    channel = _Channel(channel_descriptor)
    stop_flag = mmap.mmap(flag_descriptor, 1)
    setup = channel.receive()
    _limit_memory(setup.memory_bytes)
    # A verdict makes thousands of objects and frees them again. Collecting among them would find nothing,
    # and would bring on full collections, which walk every cached mission. Imports leave no garbage either.
    gc.set_threshold(10_000)
    gc.disable()
    # The solvers take seconds to load, so the lifeline and the limit come first.
    from mstserver.service.workers.jobs import Runner

    runner = Runner(setup, lambda: stop_flag[0] != 0, channel.send)
    started = runner.warm_up()
    # Otherwise each full collection walks every object of the solvers' modules, in the middle of a verdict.
    gc.freeze()
    gc.enable()
    channel.send(started)
    while True:
        channel.send(runner.run(channel.receive()))


if __name__ == "__main__":
    with suppress(EOFError, ConnectionError):
        main(int(sys.argv[1]), int(sys.argv[2]))
